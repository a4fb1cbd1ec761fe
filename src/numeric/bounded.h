/* A number with a bound on its absolute error. */
#ifndef NUMERIC_BOUNDED_H
#define NUMERIC_BOUNDED_H

#include "numeric/double_double.h"

#include <stddef.h>

typedef struct {
    double value, error;
} bounded;

/* The sum of values times weights, to a rounding or two if no term is negative. NULL weighs all by
 * 1. */
static inline double weighted_sum(size_t count, const double *values, const double *weights) {
    double_double sum = {0, 0};
    for (size_t which = 0; which < count; which++) {
        compensated_add(&sum, weights != NULL ? values[which] * weights[which] : values[which]);
    }
    return to_double(sum);
}

#endif
