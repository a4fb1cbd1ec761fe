/* The ways to apply exp(-A t), each in a file of its own. */
#ifndef SOLVE_EXPM_METHODS_H
#define SOLVE_EXPM_METHODS_H

#include "solve/expm/expm.h"

/* A law at one time. Each entry, and the absorbed mass, has a `relative` error. Besides that there
 * are errors whose magnitudes add up to `absolute`. */
typedef struct {
    double time;
    double *law;
    double absorbed;
    double relative, absolute;
    double steps; /* the steps of uniformisation that would have led here */
} checkpoint;

/* A law with an error for each entry, and further errors that add up to `absolute`. */
typedef struct {
    double *law, *error;
    double absolute;
    bounded absorbed;
    bounded density; /* if the method has a better one than the law gives */
} bounded_law;

/* Sets all but the density. The two laws may be the same vector. */
void cf_checkpoint_read(const checkpoint *from, size_t size, bounded_law *point);

/* ---- Steps of Z = I - A / r, which move a law in time --------------------------------------- */

/* What one step adds to the relative error: an estimate, since roundings mostly cancel. */
#define STEP_ROUNDING (4 * ROUNDOFF)

/* A mass that may be dropped, as a share of the least probability that matters. */
#define NEGLIGIBLE_MASS 1e-24

typedef struct {
    const expm_problem *problem;
    cf_context *context;
    size_t size;
    double rate; /* r, above every rate of exit */
    double *exit, *absorption;
    double most_absorption;
    double *current, *next, *sum;
    double weight; /* of the current term in the sum */
} stepper;

cf_status cf_stepper_create(arena *owner, const expm_problem *problem, stepper *made);

/* Applies a product from `current` into `next`, and then swaps the two. */
cf_status cf_stepper_advance(stepper *self, generator_product product);

/* Leaves the time of the checkpoint to the caller. */
cf_status cf_uniformise(stepper *self, double duration, checkpoint *now);

/* In poisson.c. */
typedef struct {
    size_t count;
    double *weights;
    double *beyond; /* the sum of the weights after each */
} poisson_law;

cf_status cf_poisson_law(arena *owner, double expected, poisson_law *made);

/* A process on 0 ... count - 1 that moves one up or down; from the last state, up is lost. */
typedef struct {
    size_t count;
    double *up, *down;
} birth_death;

/* Moves its law on in time. `occupation`, unless NULL, gains the mean time spent in each state. */
cf_status cf_birth_death_evolve(cf_context *context, const birth_death *process, double duration,
                                double *law, double *occupation);

/* ---- expansion.c: one series for a whole interval of time, on a matrix-free generator ------ */

/* The observables that come before the observer's. */
enum {
    OBSERVED_MASS,
    OBSERVED_FLOW, /* into absorption */
    OWN_OBSERVABLES
};

typedef struct expansion expansion;

cf_status cf_expansion_create(arena *owner, stepper *steps, expansion **made);

/* Finds the series from the checkpoint up to `end`, or for about `most_steps` of uniformisation if
 * that is much less. Its absolute error is at most about the tolerance times the mass. It moves
 * the checkpoint to where it ends, unless that is the latest time and no law is needed. */
cf_status cf_expansion_cover(expansion *self, double end, double most_steps, double tolerance,
                             checkpoint *now);

/* Whether the last series holds at this time. `self` may be NULL. */
bool cf_expansion_covers(const expansion *self, double time);

/* Sets the observables, and the point's absorbed mass and absolute error. */
cf_status cf_expansion_at(expansion *self, double time, bounded *observables, bounded_law *point);

/* ---- exit_bins.c: how fast the states are that hold the mass of a law ---------------------- */

enum {
    EXIT_BINS = 640 /* 32 for each factor of 2, down from r; the last takes all that are slower */
};

typedef struct {
    const stepper *steps;
    double rising[EXIT_BINS][2];    /* the least and the most share of an exit rate that goes up */
    double steady_state[EXIT_BINS]; /* its mass in each bin; 0 if it is not known */
} exit_bins;

cf_status cf_exit_bins_create(const stepper *steps, exit_bins *made);

/* The sum of the values in each bin, over all ranks. */
void cf_exit_bins_sum(const exit_bins *self, const double *values, double sums[EXIT_BINS]);

/* The least rate above which the bins have at most this mass. */
double cf_exit_bins_cutoff(const exit_bins *self, const double sums[EXIT_BINS], double mass);

/* Bounds the real parts of the eigenvalues, on the states that are no faster than the cutoff. */
double cf_exit_bins_radius(const exit_bins *self, double cutoff);

/* ---- The limit: a law that keeps its shape, and decays at one rate -------------------------- */

typedef struct {
    checkpoint from; /* the limit, scaled to the law at the time when it was reached */
    double decay;
    double spread; /* relative, of the decay and of each entry */
    double mass;
} limit_law;

/* Whether a law has stopped changing its shape between two times, and so may be at its limit. */
bool cf_limit_is_plausible(const stepper *steps, const checkpoint *now, const double *other);

/* Whether a law will still be far from the given stationary one, after so many more intervals like
 * that since the earlier law. */
bool cf_limit_is_out_of_reach(const stepper *steps, const checkpoint *now, const double *earlier,
                              double intervals);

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
