/* The chain projected on the products of a few profiles over the classes with a trial's monomials.
 * Its matrices follow from the product formula. No bound rests on them: any trial gives a true
 * bracket, so they leave out whatever does not matter. */
#ifndef RITZ_POLYNOMIAL_GALERKIN_H
#define RITZ_POLYNOMIAL_GALERKIN_H

#include "ritz/polynomial/poisson.h"
#include "ritz/polynomial/trial.h"

typedef struct {
    int count;
    double *values; /* a row for each class */
} profile_table;

typedef struct {
    size_t order;   /* a function is numbered by its profile, and then by its monomial */
    double *energy; /* <f, A g> */
    double *mass;   /* <f, g>, if it was asked for */
    double *load;   /* <1, f> */
} galerkin_system;

/* The constant and the rate of absorption are among them. There are more for more `terms`. */
cf_status cf_profiles_create(arena *owner, const class_table *classes, int terms,
                             profile_table *profiles);

int cf_profiles_count(const class_table *classes, int terms);

cf_status cf_galerkin_project(arena *owner, const polynomial_trial *trial,
                              const profile_table *profiles, bool with_mass,
                              galerkin_system *system);

/* Sets the coefficients to those with the largest 2 <1, f> - <f, A f>, less a penalty on the size
 * of the terms under the Poisson law. In best_trial.c. */
cf_status cf_galerkin_solve(const poisson_law *law, double penalty, polynomial_trial *trial);

/* What that costs, in the floating-point operations that a large matrix product does meanwhile. */
double cf_galerkin_work(const polynomial_trial *trial);

#endif
