/* A user's formula in the sizes i and j, in N, and in the parameters. muparser compiles it. */
#ifndef MODEL_EXPRESSION_H
#define MODEL_EXPRESSION_H

#include "model/family.h"
#include "model/parser.h"

typedef struct {
    parser *parser;
    double i, j, particles, parameters[MOST_PARAMETERS]; /* the parser reads these */
    bool uses[MOST_PARAMETERS];                          /* whether the formula names each */
} expression;

typedef struct {
    const char *option; /* names the formula in messages */
    const char *text;
    bool of_pairs;  /* without it there is no variable j */
    bool of_target; /* with it there is no variable i either */
} expression_source;

cf_status cf_expression_compile(arena *owner, expression_source source, int particles,
                                const parameter_list *parameters, expression **compiled);

double cf_expression_value(expression *formula, int i, int j);

/* The length of the name that starts the text: a letter, and then letters, digits and _. */
size_t cf_name_length(const char *text);

#endif
