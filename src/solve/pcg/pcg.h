/* The average time to absorption under detailed balance, by conjugate gradients, with a bound.
 *
 * For any trial f with r = 1 - A f, the average of the true times is L + <r, A^-1 r>, where
 * L = <1, f> + <f, r>; and 0 <= <r, A^-1 r> <= <r^2, g / Ag> for any g > 0 with Ag > 0. It is also
 * at most <r, r> times any bound on the norm of A^-1. */
#ifndef SOLVE_PCG_PCG_H
#define SOLVE_PCG_PCG_H

#include "base/arena.h"
#include "markov/bipartite.h"
#include "numeric/double_double.h"
#include "solve/linear/inverse.h"

/* The chain seen on its classes alone: its Galerkin projection. */
typedef struct {
    const double *weight, *time; /* of each class */
    inverse *factors;            /* of the projected matrix; NULL does without corrections */
    double inverse_absorption;   /* about the average of 1 / A1; infinite if A1 can be 0 */
    double inverse_norm;         /* bounds the norm of A^-1; may be infinite */
} coarse_chain;

/* Asks for trial += (I - T T)^-1 residual / scale, on side 0. */
typedef struct {
    const void *residual; /* in the precision of the corrections */
    void *near, *far;     /* room for a vector on each side, in that precision */
    double *trial;
    double scale;
    double reduction;          /* by which the residual should fall */
    const double *class_flows; /* the sum of w d over side 0 of each class */
} pcg_correction;

typedef cf_status pcg_corrector(void *data, const pcg_correction *request, int *iterations);

/* A start that should be better than the coarse chain's. */
typedef struct {
    cf_status (*fill)(const void *data, double *trial); /* on side 0; NULL for none */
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

double cf_pcg_bytes(double states, bool single);

cf_status cf_pcg_solve(const pcg_problem *problem, pcg_solution *solution);

/* The preconditioned residual is r + correction(class): r, with most of its average over each class
 * replaced by the coarse chain's response to it. `class_sums` are those of w d r. */
cf_status cf_coarse_correct(const pcg_problem *problem, const double *class_flows,
                            const double *class_sums, double *correction);

/* Weighted sums over states. `slack` is |r| plus the bound on its rounding. */
typedef enum {
    SUM_WEIGHT,
    SUM_VALUE,         /* f + f r */
    SUM_ROUNDING,      /* f times the rounding of r */
    SUM_SLACK,         /* slack^2 */
    SUM_BY_ABSORPTION, /* slack^2 / A1 */
    SUM_BY_TRIAL,      /* slack^2 f / Af */
    VARIATIONAL_SUMS
} variational_sum;

typedef struct {
    double_double sums[VARIATIONAL_SUMS];
    double deficit; /* the largest 1 - Af, rounding included */
} variational_tally;

typedef struct {
    variational_tally *tallies; /* by task */
    void *residual;             /* gets scale * r / d on side 0 */
    double scale;
    bool single;
} pcg_survey;

/* A bipartite_visitor, for an pcg_survey. */
SIMD_DECLARE(bipartite_visitor, cf_variational_visit);

typedef struct {
    double sums[VARIATIONAL_SUMS];
    double gap;      /* bounds <r, A^-1 r>; infinite if no g serves */
    double rounding; /* bounds the error of L */
} variational_bound;

/* The bound, from the tallies of every rank. In variational_bound.c, as is the next. */
variational_bound cf_variational_bound(const cf_context *context, const coarse_chain *limits,
                                       const variational_tally *tallies, size_t count);

/* The value and its bound for any trial, given all of this rank's states as one run. */
pcg_solution cf_variational_judge(const cf_context *context, const coarse_chain *limits,
                                  const bipartite_run *states);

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
