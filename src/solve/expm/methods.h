/* The ways to apply exp(-A t), each in a file of its own. */
#ifndef SOLVE_EXPM_METHODS_H
#define SOLVE_EXPM_METHODS_H

#include "solve/expm/expm.h"

/* A law at one time. Each entry, and what is absorbed, is right to a relative error, but for a mass
 * of `stray` in all. */
typedef struct {
    double time;
    double *law;
    double absorbed;
    double relative, stray;
} checkpoint;

/* Sets all of a point but its survival and density. The law may already be the point's. */
void cf_checkpoint_read(const checkpoint *from, size_t size, expm_point *point);

/* ---- Steps of Z = I - A / r, which move a checkpoint on ------------------------------------- */

/* What one step adds to the relative error: an estimate, since roundings mostly cancel. */
#define STEP_ROUNDING (4 * ROUNDOFF)

/* A mass that may be dropped, as a share of the least probability that matters. */
#define NEGLIGIBLE_MASS 1e-24

typedef struct {
    const expm_problem *problem;
    double rate; /* r, at least every rate of exit */
    double *exit, *absorption;
    double most_absorption;
    sparse_chain inflows; /* if the chain has no operator */
    /* The rest are laid out for the operator, if there is one. */
    size_t length;
    double *current, *next, *sum;
    double *drain; /* the rate of absorption over r; negative where there is no state */
    double weight; /* of the current term in the sum */
} stepper;

cf_status cf_stepper_create(arena *owner, const expm_problem *problem, stepper *made);

cf_status cf_uniformise(stepper *self, double duration, checkpoint *now);

/* Needs the operator. If its error would pass the allowance, it leaves the checkpoint as it is. */
cf_status cf_chebyshev_step(stepper *self, double duration, double allowance, checkpoint *now,
                            bool *taken);

/* ---- The limit: a law that keeps its shape, and decays at one rate -------------------------- */

typedef struct {
    checkpoint from; /* the limit, scaled to the law at the time when it was reached */
    double decay;
    double spread; /* relative, of the decay and of each entry */
} limit_law;

/* Whether a law has the shape of an earlier one, as nearly as it must have that of a limit. */
bool cf_limit_is_plausible(const stepper *steps, const checkpoint *now, const double *earlier);

/* Solves for the limit if it is not given, and tells whether the checkpoint has reached it. */
cf_status cf_limit_find(arena *owner, const stepper *steps, const checkpoint *now, limit_law *limit,
                        bool *reached);

void cf_limit_at(const limit_law *limit, size_t size, double time, expm_point *point);

/* ---- Methods whose cost hardly grows with the time ------------------------------------------ */

typedef struct squaring squaring;

double cf_squaring_bytes(size_t states);
cf_status cf_squaring_create(arena *owner, stepper *steps, squaring **made);
cf_status cf_squaring_at(squaring *self, double time, expm_point *point);

typedef struct rational rational;

/* It serves the times after the origin, which must outlive it. It also gives a density. */
cf_status cf_rational_create(arena *owner, const stepper *steps, const checkpoint *origin,
                             rational **made);
cf_status cf_rational_at(rational *self, double time, expm_point *point);

#endif
