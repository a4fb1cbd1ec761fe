/* The means of f (1 + r) and of r^2 in each class, where r = 1 - A f, when the untagged clusters
 * have independent Poisson counts with means l_x = lambda_x z^x.
 *
 * The section "Mecke's formula" of docs/methods/bracket.md derives them, and its symbols and
 * equation numbers are used here. The results are
 *
 *     E f (1 + r) = E f + sum over g of E[D^g f X_g],                                     (29)
 *     E r^2 = Q(X) + sum over x of (l_x E a1(x)^2 + f^T B(x) a1(x)) + f^T G f,            (30)
 *
 * where f and a1 also stand for vectors of coefficients. Call cf_mecke_create once. Then for each
 * group of POINTS values of z, call cf_mecke_set_points and cf_mecke_evaluate.
 *
 * Only sums and products are taken, so on a majorant the same code bounds the size of every
 * term. */
#ifndef RITZ_CONTOUR_MECKE_H
#define RITZ_CONTOUR_MECKE_H

#include "ritz/basis/circle.h"
#include "ritz/polynomial/trial.h"

enum {

    /* Sums over the sizes are taken in blocks, or as several partial sums, so that no term is
     * rounded many times. */
    SIZE_BLOCK = 128,
    PARTIAL_SUMS = 16
};

typedef struct {
    const polynomial_trial *trial;
    const poisson_law *law;
    int cutoff; /* the largest size in the sums over x and y */
    int threads;
    /* These do not depend on z. */
    double *f_by_sizes;   /* a copy of f, in the order that mecke_row gives */
    double *a0;           /* equation (17), with a row for each class */
    double *split_rates;  /* the sum over splits in (18), by d and x */
    double *pair_squares; /* lambda_x lambda_y psi_a psi_b, summed by a, b and x + y */
    int pair_sizes;       /* the largest x + y */
    /* These are at the current points. Sizes start from 1. */
    at_points *moments;         /* E u^g, products of two monomials included */
    at_points *weighted_powers; /* l_x phi(x)^g, by x and g */
    at_points *cross_form;      /* B_ab(x) of (32), by b, x and a */
    at_points *pair_sums;       /* V_dg of (28), by d and g */
    at_points *trial_form;      /* G of (33), but for an antisymmetric part */
    struct mecke_buffers *thread_buffers;
    at_points *partial_sums; /* of V and W */
} mecke_tables;

/* Only the listed classes can be evaluated later. */
cf_status cf_mecke_create(arena *owner, const polynomial_trial *trial, const poisson_law *law,
                          int sizes, const size_t *classes, size_t count, mecke_tables *tables);

/* Fills the tables for new points. powers[x] is z^x, up to twice the law's largest size. `limits`
 * lowers the cutoff at each point. */
cf_status cf_mecke_set_points(mecke_tables *tables, const at_points *powers,
                              const int limits[POINTS]);

/* Receives (29) and (30) for one class. It is called on several threads. */
typedef void mecke_callback(void *data, size_t class, const at_points *value,
                            const at_points *square);

/* For the progress report, `progress` has the share of all work that is done, and that of this
 * call. */
cf_status cf_mecke_evaluate(const mecke_tables *tables, const size_t *classes, size_t count,
                            const double progress[2], mecke_callback *take, void *data);

/* nu of (39): the most roundings that any term meets, counting those of its rates and means. */
double cf_mecke_roundings(const polynomial_trial *trial, const poisson_law *law);

/* The work of cf_mecke_set_points, and of one class, in the unit of cf_galerkin_work. */
double cf_mecke_table_work(const polynomial_trial *trial, int sizes);
double cf_mecke_class_work(const polynomial_trial *trial, int sizes, size_t class);

double cf_mecke_bytes(const polynomial_trial *trial, int sizes);

#endif
