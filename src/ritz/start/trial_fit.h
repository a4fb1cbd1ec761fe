/* A start for the iteration that is already right to several digits.
 *
 * The time to absorption varies smoothly with the state. So to the coarse chain's time we add a
 * trial function (ritz/start/trial_function.h), and fit it by least squares to A f = 1 on a sample
 * of the states. That costs less than a step of the iteration, and saves most of them. No error
 * bound rests on it. */
#ifndef RITZ_START_TRIAL_FIT_H
#define RITZ_START_TRIAL_FIT_H

#include "ritz/start/trial_function.h"

enum {
    PROFILE_DEGREES = 7,
    MOST_PROFILES = 28
};

/* A state of the sample; see sample.c. */
typedef struct {
    int tail_mass;
    uint32_t head, tail;
    double weight; /* in a sum over the sample */
} block_draw;

cf_status cf_blocks_sample(cf_context *context, const block_chain *blocks, size_t count,
                           block_draw *draws);

void cf_blocks_drawn_state(const block_chain *blocks, const block_draw *draw, chain_state *state);

/* profile(level) u_first u_second */
typedef struct {
    int profile, first, second;
} basis_term;

typedef struct {
    const block_chain *blocks;
    const double *class_times;
    block_draw *draws;
    size_t draw_count;
    trial_function function;
    int profile_count;
    double *profiles; /* functions of the level, by its place and then by number */
    basis_term *terms;
    size_t term_count;
} trial_fit;

/* Whether a fit would repay its cost. */
bool cf_trial_pays(cf_context *context, const block_chain *blocks);

/* `coarse_square` estimates the weighted square of the residual without the fit. */
cf_status cf_trial_fit(arena *owner, const block_chain *blocks, const double *class_times,
                       trial_function *function, double *coarse_square);

/* Chooses the statistics, profiles and terms to suit the draws. In trial_basis.c. */
cf_status cf_trial_choose_basis(arena *owner, size_t most_terms, trial_fit *fit);

/* One state's equation: A applied to each term, and then 1 - A (class times). In
 * trial_fit_kernel.c. */
typedef void trial_fit_kernel(const trial_fit *fit, const chain_state *state,
                              const event_list *list, double *entries);
SIMD_DECLARE(trial_fit_kernel, cf_trial_equation);

#endif
