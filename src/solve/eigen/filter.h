/* A polynomial in a stored matrix A = diag(d) - R that is small on an ellipse, and grows outside it
 * (Manteuffel 1977). The ellipse holds the unwanted eigenvalues. With its centre e and half-axes a
 * and b, the polynomials are Chebyshev's:
 *
 *     p_(k+1) = 2 (e - A) p_k / (a + b) - (a - b) p_(k-1) / (a + b).               (1)
 *
 * The degree that is needed grows as the root of the ellipse's length. That is set by the fastest
 * states, where the slow modes are often negligible. So for a vector with the Ritz value s, states
 * whose d is over some ceiling c may be slowed down. In (1), A then stands for
 *
 *     s + min(1, c / d) (A - s),                                                   (2)
 *
 * which has the same eigenvector if s is its eigenvalue.
 *
 * The polynomials are applied to a panel of several vectors at once, which costs little more than
 * one. */
#ifndef SOLVE_EIGEN_FILTER_H
#define SOLVE_EIGEN_FILTER_H

#include "solve/eigen/eigen.h"

#include <complex.h>

enum {
    PANEL = 8 /* vectors */
};

typedef struct {
    double left, right; /* its ends on the real axis */
    double height;      /* b */
} ellipse;

/* The logarithm of the factor that each degree gains at this point, against the ellipse. */
double cf_filter_growth(ellipse unwanted, double complex point);

/* A matrix, and room for two panels on each thread. */
typedef struct {
    cf_context *context;
    const sparse_chain *matrix;
    int threads;
    double *room;
} panel_operator;

cf_status cf_panels_create(arena *owner, const sparse_chain *matrix, panel_operator *made);

typedef struct {
    ellipse unwanted;
    double ceiling; /* c; infinite for none */
} chebyshev_filter;

/* Vectors lie one after another, and their count is a multiple of PANEL. */
cf_status cf_filter_apply(const panel_operator *by, chebyshev_filter filter, int degree,
                          size_t count, const eigenvalue *values, double *vectors);

/* images = (diag(d) + sign R) vectors */
cf_status cf_panels_multiply(const panel_operator *by, double sign, size_t count,
                             const double *vectors, double *images);

/* A bound on the modulus of every eigenvalue of (2), for s = 0. */
double cf_panels_radius(const panel_operator *by, double ceiling);

/* y = keep y + (own + own_exit d) x + gather R x, with d and R as (2) changes them. Each state has
 * PANEL consecutive entries. In filter_kernel.c. */
typedef struct {
    double keep, own, own_exit, gather;
    double ceiling;
    double shifts[PANEL]; /* s */
} panel_step;

typedef void panel_kernel(const sparse_chain *matrix, panel_step step, const double *x, double *y);
SIMD_DECLARE(panel_kernel, cf_panel_step);

#endif
