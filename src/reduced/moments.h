/* The means of products of basis functions on one level, with no state visited: section 3 of
 * docs/methods/reduced.md.
 *
 * A monomial a stands for the U-statistic F_a, the coefficient of theta^a in the product over the
 * clusters of (1 + theta . phi(x)). An event concerns one cluster or two, so it contributes a
 * factor of degree at most 2 to that product. Those monomials are called its features. */
#ifndef REDUCED_MOMENTS_H
#define REDUCED_MOMENTS_H

#include "reduced/level.h"
#include "ritz/basis/circle.h"

/* One way to write a monomial as a feature times another monomial. */
typedef struct {
    int feature, quotient;
} factorisation;

typedef struct {
    int count, degree;
    int statistics;
    int features; /* 1, then each statistic, and then the products of two */
    struct feature_pair {
        int first, second; /* as features */
    } * pairs;
    struct basis_term {
        const factorisation *ways; /* by the degree of the feature */
        int way_count[3];          /* with features up to each degree */
        int exponent;              /* of the statistic in ways[1] */
        int height;                /* the most that the degree of a multiple exceeds its own */
        double factorial;          /* a!; the variance of F_a is about its inverse */
    } * terms;
    monomial_set monomials;
} level_basis;

cf_status cf_level_basis_create(arena *owner, int count, level_basis *basis);

/* The levels on either side of a mean. */
typedef enum {
    SAME_LEVEL,
    LOWER_LEVEL,
    UPPER_LEVEL,
    NEIGHBOURS
} level_side;

typedef struct {
    const cf_model *model; /* gives the rates */
    const level_basis *basis;
    const size_law
        *laws[NEIGHBOURS];  /* with no neighbour, the events that lead there are left out */
    const double *observed; /* by size: the terms of a sum g; or NULL */
    double negligible;      /* the chance of a size, or of two that have one sum */
    /* Results, count by count, which must come zeroed: <F F>; <F rate F> for all events; and the
     * same with the second F taken after a merge, or after a split. */
    double *gram, *within, *down, *up;
    double *product;     /* <F g F>, if there is a g */
    double *sizes;       /* <m_x F>, with a row for each size up to the largest; or NULL */
    double cancellation; /* the factor by which the rule magnifies rounding */
    double outside;      /* the share of merges that make a size which the lower level leaves out */
    double operations;
} level_moments;

/* Takes an aligned array out of storage, which may be NULL if only its length is wanted. */
static inline double *take_doubles(double *storage, size_t *used, size_t count) {
    double *taken = storage != NULL ? storage + *used : NULL;
    *used += (count + POINTS - 1) / POINTS * POINTS;
    return taken;
}

/* The doubles of workspace that a level needs. */
size_t cf_moments_room(const level_moments *level);

/* Runs on any thread. */
void cf_moments_find(simd_level simd, double *work, level_moments *level);

/* ---- moments_kernel.c ------------------------------------------------------------------------ */

/* The pairs x + y = sum, for x from `first`. */
typedef struct {
    int sum, first, count;
} pair_run;

/* features[f * run.count + k] = weights[k] times feature f of the k-th pair. `functions` has a row
 * of `stride` values for each statistic, after one for the constant. */
typedef void feature_kernel(const level_basis *basis, const double *functions, size_t stride,
                            pair_run run, const double *weights, double *features);

/* A table of the features of an event, before it and after, at some nodes. */
typedef struct {
    const at_points *entries;
    size_t stride;  /* between entries */
    int degrees[2]; /* of the features in its rows, and in its columns */
    int columns;    /* 0 if it is symmetric, and packed by rows up to the diagonal */
} node_table;

/* One more cluster: powers = the coefficients of (one cluster's series)^exponent, from those of the
 * power before. Only rows of at least this height are made. `constant` is the first coefficient. */
typedef void power_kernel(const level_basis *basis, node_table cluster, int exponent, int height,
                          const at_points *constant, const at_points *before, at_points *powers);

/* sums += the real part of the product of the powers and the table, added over the nodes. With
 * `symmetric`, only the lower triangle. */
typedef void product_kernel(const level_basis *basis, const at_points *powers, node_table event,
                            bool symmetric, double *sums);

/* rows[k] = rows[0] z^k, for k < count. Each row has `groups` entries. */
typedef void geometric_kernel(const at_points *z, size_t groups, size_t count, at_points *rows);

SIMD_DECLARE(geometric_kernel, cf_geometric_kernel);
SIMD_DECLARE(feature_kernel, cf_feature_kernel);
SIMD_DECLARE(power_kernel, cf_power_kernel);
SIMD_DECLARE(product_kernel, cf_product_kernel);

#endif
