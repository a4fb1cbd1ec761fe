/* The chain projected on the products of a few profiles over the classes with a trial's monomials.
 * Its matrices follow from the product formula. No bound rests on them: any trial gives a true
 * bracket, so they leave out whatever does not matter. */
#ifndef RITZ_POLYNOMIAL_GALERKIN_H
#define RITZ_POLYNOMIAL_GALERKIN_H

#include "ritz/polynomial/trial.h"

typedef struct {
    int count;
    double *values; /* a row for each class */
} profile_table;

typedef struct {
    size_t order;   /* a function is numbered by its profile, and then by its monomial */
    double *energy; /* <f, A g> */
    double *load;   /* <1, f> */
    /* For a survival curve. */
    double *mass;   /* <f, g> */
    double *inflow; /* <kappa, f> */
} galerkin_system;

/* The constant and the rate of absorption are among them. There are more at a higher level. */
cf_status cf_profiles_create(arena *owner, const class_table *classes, int level,
                             profile_table *profiles);

int cf_profiles_count(const class_table *classes, int level);

cf_status cf_galerkin_project(arena *owner, const polynomial_trial *trial,
                              const profile_table *profiles, bool for_curve,
                              galerkin_system *system);

/* Adds to the energy `weight` times the mean square of each term under the Poisson law. This and
 * the next are in best_trial.c. */
cf_status cf_galerkin_penalise(const polynomial_trial *trial, const poisson_law *law, double weight,
                               const profile_table *profiles, const galerkin_system *system);

/* Sets the coefficients to those with the largest 2 <1, f> - <f, A f>, less such a penalty. */
cf_status cf_galerkin_solve(const poisson_law *law, double penalty, polynomial_trial *trial);

/* What that costs, in the floating-point operations that a large matrix product does meanwhile. */
double cf_galerkin_work(const polynomial_trial *trial);

/* The memory of a projection with this many matrices. */
double cf_galerkin_bytes(const polynomial_trial *trial, int matrices);

#endif
