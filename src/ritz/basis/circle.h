/* The trapezoid rule on the unit circle, for a coefficient of exp(sum of lambda_x z^x - total)
 * times a polynomial: equation (35) of docs/methods/bracket.md.
 *
 * The series is real, so each node but z = 1 also stands for its conjugate, and the caller takes
 * the real part. */
#ifndef RITZ_BASIS_CIRCLE_H
#define RITZ_BASIS_CIRCLE_H

#include "ritz/basis/poisson.h"

#include <complex.h>

enum {
    POINTS = 8, /* values of z that are evaluated together */
    POINT_REALS = 2 * POINTS
};

/* A complex number at each of POINTS values of z. BLAS sees it as POINT_REALS doubles. */
typedef struct {
    double real[POINTS], imaginary[POINTS];
} at_points;

typedef struct {
    double complex factor; /* the node's weight, doubled if it stands for its conjugate too */
    int step;              /* z = roots[step] */
} circle_node;

typedef struct {
    int order;             /* q, which is odd */
    double complex *roots; /* the q-th roots of unity */
    circle_node *nodes;    /* by falling modulus of the weight, padded with 0 to groups of POINTS */
    double *weight_tails;  /* for each group, the sum of those moduli from it on; then 0 */
} circle_rule;

cf_status cf_circle_create(arena *owner, const poisson_law *law, int order, circle_rule *rule);

/* z^exponent at a node. */
static inline double complex circle_power(const circle_rule *rule, const circle_node *node,
                                          int exponent) {
    return rule->roots[(int64_t)node->step * exponent % rule->order];
}

#endif
