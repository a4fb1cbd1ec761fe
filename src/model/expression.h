/* A user's formula in i, j, a and N, compiled by muparser. */
#ifndef MODEL_EXPRESSION_H
#define MODEL_EXPRESSION_H

#include "base/arena.h"
#include "model/parser.h"

typedef struct {
    parser *parser;
    double i, j, a, particles;
    bool uses_a;
} expression;

/* `option` names the formula in messages. Without `of_pairs` there is no variable j. */
cf_status cf_expression_compile(arena *owner, const char *option, const char *text, bool of_pairs,
                                expression **compiled);

double cf_expression_value(expression *formula, int i, int j);

#endif
