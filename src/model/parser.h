/* muparser, for C. Its own C interface cannot turn off the optimiser, lets a failed allocation
 * escape, and passes its errors through a buffer that all threads share. */
#ifndef MODEL_PARSER_H
#define MODEL_PARSER_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct parser parser;

typedef struct {
    const char *name;
    double *value; /* read at each evaluation */
    bool used;     /* set by the parser: the text names it */
} parser_variable;

typedef enum {
    PARSE_OK,
    PARSE_OUT_OF_MEMORY,
    PARSE_RESERVED_NAME,
    PARSE_UNKNOWN_NAME,
    PARSE_ENDS_TOO_SOON,
    PARSE_MISSING_OPERATOR,
    PARSE_STRAY_PARENTHESIS,
    PARSE_WRONG_ARGUMENTS,
    PARSE_MISSING_ELSE,
    PARSE_OTHER_ERROR
} parse_outcome;

/* After a syntax error, `place` is its offset in the text, or negative if it has none. After a
 * reserved name, it is that of the variable in its list. */
parse_outcome cf_parser_create(const char *text, parser_variable *variables, size_t count,
                               parser **made, int *place);
void cf_parser_destroy(parser *compiled);

/* Each operation is done in double precision, in the order written. The value is NaN if any
 * operation gives a NaN. What ?:, && or || does not need is not evaluated. */
double cf_parser_evaluate(const parser *compiled);

#ifdef __cplusplus
}
#endif

#endif
