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
    double steps; /* the time so far, times the fastest rates that counted */
} checkpoint;

/* The true law is within `error` of `law` in each state, but for a mass of `stray` in all. */
typedef struct {
    double *law, *error;
    double stray;
    bounded absorbed;
    bounded density; /* if the method has a better one than the law gives */
} bounded_law;

/* Sets all but the density. The two laws may be the same vector. */
void cf_checkpoint_read(const checkpoint *from, size_t size, bounded_law *point);

/* ---- Steps of Z = I - A / r, which move a checkpoint on ------------------------------------- */

/* What one step adds to the relative error: an estimate, since roundings mostly cancel. */
#define STEP_ROUNDING (4 * ROUNDOFF)

/* A mass that may be dropped, as a share of the least probability that matters. */
#define NEGLIGIBLE_MASS 1e-24

typedef struct {
    const expm_problem *problem;
    cf_context *context;
    size_t size;
    double rate; /* r, at least every rate of exit */
    double *exit, *absorption;
    double most_absorption;
    sparse_chain inflows; /* if the chain has no operator */
    double *current, *next, *sum;
    double weight; /* of the current term in the sum */
} stepper;

cf_status cf_stepper_create(arena *owner, const expm_problem *problem, stepper *made);

cf_status cf_uniformise(stepper *self, double duration, checkpoint *now);

/* In poisson.c. */
typedef struct {
    size_t count;
    double *weights;
    double *beyond; /* the sum of the weights after each */
} poisson_law;

cf_status cf_poisson_law(arena *owner, double expected, poisson_law *made);

/* A chain on 0 ... count - 1 that moves one up or down; from the last state, up is lost. */
typedef struct {
    size_t count;
    const double *up, *down;
} birth_death;

/* Moves its law on in time. `dwell`, unless NULL, gains the mean time spent in each state. */
cf_status cf_birth_death_evolve(cf_context *context, const birth_death *chain, double duration,
                                double *law, double *dwell);

/* ---- A polynomial expansion on the operator, which serves a whole stretch of time ----------- */

/* Figures of a law, before the observer's. */
enum {
    FIGURE_MASS,
    FIGURE_FLOW, /* into absorption */
    OWN_FIGURES
};

typedef struct expansion expansion;

cf_status cf_expansion_create(arena *owner, stepper *steps, expansion **made);

/* Covers a stretch after the checkpoint, of about `most_steps` or up to the limit, with an absolute
 * error of at most about the allowance times its mass. It takes the checkpoint to the end, unless
 * that is the latest time and no law is handed on. */
cf_status cf_expansion_cover(expansion *self, double limit, double most_steps, double allowance,
                             checkpoint *now);

/* For the last stretch. `self` may be NULL. */
bool cf_expansion_covers(const expansion *self, double time);

/* Sets the figures, and of the point its stray mass and what is absorbed. */
cf_status cf_expansion_at(expansion *self, double time, bounded *figures, bounded_law *point);

/* ---- exit_levels.c: how fast the states are that hold a law's mass -------------------------- */

enum {
    EXIT_LEVELS = 640 /* 32 for each factor of 2, down from r; the last takes all that are slower */
};

typedef struct {
    const stepper *steps;
    double rising[EXIT_LEVELS][2]; /* the least and the most share of an exit rate that goes up */
    double dwelling[EXIT_LEVELS];  /* the law in which the chain settles, if that is known */
} exit_levels;

cf_status cf_exit_levels_create(const stepper *steps, exit_levels *made);

/* The sum of the values at each level, over all ranks. */
void cf_exit_levels_sum(const exit_levels *self, const double *values, double sums[EXIT_LEVELS]);

/* The least rate above which the levels have at most this mass. */
double cf_exit_levels_cap(const exit_levels *self, const double sums[EXIT_LEVELS], double mass);

/* Bounds the real parts of the eigenvalues, on the states that are no faster than the cap. */
double cf_exit_levels_radius(const exit_levels *self, double cap);

/* ---- The limit: a law that keeps its shape, and decays at one rate -------------------------- */

typedef struct {
    checkpoint from; /* the limit, scaled to the law at the time when it was reached */
    double decay;
    double spread; /* relative, of the decay and of each entry */
    double mass;
} limit_law;

/* Whether a law has the shape of an earlier one, as nearly as it must have that of a limit. */
bool cf_limit_is_plausible(const stepper *steps, const checkpoint *now, const double *earlier);

/* Solves for the limit if it is not given, and tells whether the checkpoint has reached it. */
cf_status cf_limit_find(arena *owner, const stepper *steps, const checkpoint *now, limit_law *limit,
                        bool *reached);

void cf_limit_at(const limit_law *limit, size_t size, double time, bounded_law *point);

/* ---- Methods whose cost hardly grows with the time ------------------------------------------ */

typedef struct squaring squaring;

double cf_squaring_bytes(size_t states);
cf_status cf_squaring_create(arena *owner, stepper *steps, squaring **made);
cf_status cf_squaring_at(squaring *self, double time, bounded_law *point);

typedef struct rational rational;

/* It serves the times after the origin, which must outlive it. It also gives a density. */
cf_status cf_rational_create(arena *owner, const stepper *steps, const checkpoint *origin,
                             rational **made);
cf_status cf_rational_at(rational *self, double time, bounded_law *point);

#endif
