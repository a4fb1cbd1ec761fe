/* The root of a function between two points where its signs differ. */
#ifndef NUMERIC_ROOT_H
#define NUMERIC_ROOT_H

#include "base/context.h"

/* Unlike GSL's, these functions can fail or be cancelled, and nothing aborts. */
typedef cf_status root_function(void *data, double x, double *value);

typedef struct {
    double x[2], value[2];
} root_bracket;

/* Narrows the bracket until it is under `width`, or a value is within `small` of 0. */
cf_status cf_root_find(root_function *function, void *data, root_bracket *bracket, double width,
                       double small, double *root);

#endif
