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
} galerkin_system;

/* A trial with more terms gets more profiles. */
cf_status cf_profiles_create(arena *owner, const class_table *classes, int requested_terms,
                             profile_table *profiles);

int cf_profiles_count(const class_table *classes, int requested_terms);

/* `gram` is computed only `for_curve`. */
cf_status cf_galerkin_project(arena *owner, const polynomial_trial *trial,
                              const profile_table *profiles, bool for_curve,
                              galerkin_system *system);

/* Adds the penalty of (12) to the energy: `weight` times the mean square of each term's magnitude
 * under the Poisson law. This and the next two are in best_trial.c. */
cf_status cf_galerkin_penalise(const polynomial_trial *trial, const poisson_law *law, double weight,
                               const profile_table *profiles, const galerkin_system *system);

/* Sets the trial's coefficients by solving (12). */
cf_status cf_galerkin_solve(const poisson_law *law, double penalty, polynomial_trial *trial);

/* The work of that. Work is time, in units of one floating-point operation of a large matrix
 * product. */
double cf_galerkin_work(const polynomial_trial *trial);

/* The memory of a projection with this many matrices. */
double cf_galerkin_bytes(const polynomial_trial *trial, int matrices);

#endif
