/* Galerkin's method for A f = 1, on the products of profiles with monomials: equation (12) of
 * docs/methods/bracket.md.
 *
 * Any trial function gives a true bracket, so these matrices may leave out classes and sizes of
 * negligible weight. */
#ifndef RITZ_POLYNOMIAL_GALERKIN_H
#define RITZ_POLYNOMIAL_GALERKIN_H

#include "ritz/polynomial/trial.h"

typedef struct {
    int count;
    double *values; /* a row for each class */
} profile_table;

typedef struct {
    size_t order;   /* a basis function's index is profile * terms.count + monomial */
    double *energy; /* <f, A g> */
    double *load;   /* <1, f> */
    /* For a survival curve. */
    double *gram;       /* <f, g> */
    double *absorption; /* <kappa, f> */
    double *exits;      /* by class, the mean rate of leaving it */
} galerkin_system;

/* A trial with more terms gets more profiles. */
cf_status cf_profiles_create(arena *owner, const class_table *classes, int requested_terms,
                             profile_table *profiles);

int cf_profiles_count(const class_table *classes, int requested_terms);

/* Changes to a basis of the same functions that is nearly orthonormal under p_c (1 + kappa), by
 * Cholesky QR. Where the weight lies on a few sizes, the polynomials are nearly dependent, and
 * rounding would hide most of their span. */
cf_status cf_profiles_orthogonalise(const class_table *classes, const profile_table *profiles);

/* `gram` is computed only `for_curve`. */
cf_status cf_galerkin_project(arena *owner, const polynomial_trial *trial,
                              const profile_table *profiles, bool for_curve,
                              galerkin_system *system);

/* For each basis function, the size of the terms that are summed in its diagonal entry of the
 * energy, and of the Gram matrix: equation (47). This and the next two are in best_trial.c. */
cf_status cf_galerkin_term_sizes(const polynomial_trial *trial, const poisson_law *law,
                                 const profile_table *profiles, const galerkin_system *system,
                                 double *energy, double *gram);

/* Sets the trial's coefficients by solving (12). */
cf_status cf_galerkin_solve(const poisson_law *law, double penalty, polynomial_trial *trial);

/* The work of that. Work is time, in units of one floating-point operation of a large matrix
 * product. */
double cf_galerkin_work(const polynomial_trial *trial);

/* The memory of a projection with this many matrices. */
double cf_galerkin_bytes(const polynomial_trial *trial, int matrices);

#endif
