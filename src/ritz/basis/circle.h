#ifndef RITZ_BASIS_CIRCLE_H
#define RITZ_BASIS_CIRCLE_H

#include "ritz/basis/poisson.h"

#include <complex.h>

enum {
    POINTS = 8,
    POINT_REALS = 2 * POINTS
};

typedef struct {
    double real[POINTS], imaginary[POINTS];
} at_points;

typedef struct {
    double complex factor;
    int step;
} contour_node;

typedef struct {
    int order;
    double complex *roots;
    contour_node *nodes;
    double *tails;
} circle_rule;

cf_status cf_circle_create(arena *owner, const poisson_law *law, int order, circle_rule *rule);

static inline double complex circle_power(const circle_rule *rule, const contour_node *node,
                                          int exponent) {
    return rule->roots[(int64_t)node->step * exponent % rule->order];
}

#endif
