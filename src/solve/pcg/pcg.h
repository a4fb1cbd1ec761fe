/* The average time to absorption under detailed balance, by preconditioned conjugate gradients.
 * conjugate_gradients.c has the iteration, and variational_bound.h proves its error. */
#ifndef SOLVE_PCG_PCG_H
#define SOLVE_PCG_PCG_H

#include "solve/linear/inverse.h"
#include "solve/pcg/variational_bound.h"

/* The Galerkin projection of the chain on the functions of the class. */
typedef struct {
    const double *weight, *time; /* of each class */
    inverse *factors;            /* of the projected matrix; NULL does without corrections */
    double inverse_absorption;   /* about the average of 1 / A1; infinite if A1 can be 0 */
    variational_limits limits;
} coarse_chain;

/* Asks for trial += (I - T T)^-1 residual / scale, on the even states. */
typedef struct {
    const void *residual; /* in the precision of the corrections */
    void *even, *odd;     /* room for a vector of each parity, in that precision */
    double *trial;
    double scale;
    double reduction;          /* by which the residual should fall */
    const double *class_flows; /* the sum of w d over the even states of each class */
} pcg_correction;

typedef cf_status pcg_corrector(void *data, const pcg_correction *request, int *iterations);

/* A start that should be better than the coarse chain's. */
typedef struct {
    cf_status (*fill)(const void *data, double *trial); /* on the even states; NULL for none */
    const void *data;
    double coarse_square; /* about <r, r> from the coarse chain's start */
} pcg_start;

typedef struct {
    bipartite_chain *chain;
    coarse_chain coarse;
    pcg_start start;
    double tolerance; /* relative */
    bool single;      /* find the corrections to f in floats */
    const char *stage;
    pcg_corrector *corrector; /* in place of our conjugate gradients; or NULL */
    void *corrector_data;
} pcg_problem;

typedef struct {
    double value, error;
    int iterations;
} pcg_solution;

double cf_pcg_bytes(double states);

cf_status cf_pcg_solve(const pcg_problem *problem, pcg_solution *solution);

/* The preconditioned residual is r + correction(class): r, with most of its average over each class
 * replaced by the coarse chain's response to it. `class_sums` are those of w d r. */
cf_status cf_coarse_correct(const pcg_problem *problem, const double *class_flows,
                            const double *class_sums, double *correction);

/* The same average from a distributed matrix, with these weights. In stored.c. */
cf_status cf_pcg_solve_stored(cf_context *context, const sparse_chain *chain, const double *weights,
                              const variational_limits *limits, double tolerance,
                              pcg_solution *solution);

/* trial += step * direction */
typedef struct {
    double step;
    bool last; /* of its round */
    bool single;
    double *trial;
    const void *direction;
} pcg_update;

typedef void pcg_updater(const pcg_update *update, size_t first, size_t end);
SIMD_DECLARE(pcg_updater, cf_pcg_advance);

#endif
