/* A first guess at the slowest mode of a large chain in detailed balance.
 *
 * Each step of ARPACK costs a whole solve, and close rates take many steps. Conjugate gradients on
 * the Rayleigh quotient cost one product a step, and leave ARPACK little to do but confirm. */
#ifndef SOLVE_EIGEN_RAYLEIGH_QUOTIENT_H
#define SOLVE_EIGEN_RAYLEIGH_QUOTIENT_H

#include "markov/generator.h"

typedef struct {
    const generator *chain; /* matrix-free */
    const double *roots; /* of the weights; vectors are scaled by them, which makes A symmetric */
    const double *exit;
    void (*project)(const void *data, double *vector); /* takes out the modes already found */
    const void *data;
    double tolerance; /* on the residual, relative to the rate */
} rayleigh_problem;

/* Improves the mode in place. It may stop short of the tolerance, and then says so. */
cf_status cf_rayleigh_minimise(const rayleigh_problem *problem, double *mode, double *rate,
                               bool *converged);

#endif
