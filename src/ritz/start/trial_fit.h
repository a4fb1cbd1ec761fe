/* A start for conjugate gradients that is already right to several digits.
 *
 * The time to absorption varies smoothly with the state. So a function from trial_function.h is
 * added to the mean field chain's time, and fitted by least squares to A f = 1 on a sample of
 * states. That costs less than one step of the iteration, and saves most of them. No error bound
 * depends on it.
 *
 * The bracket's Galerkin trial (ritz/polynomial) would serve as well on a tagged chain, but has no
 * form for a lumped one. */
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

/* A basis function: profile(level) u_first u_second. */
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
    double *profiles; /* polynomials in the level, with a row for each level */
    basis_term *terms;
    size_t term_count;
} trial_fit;

/* Whether a fit would repay its cost. */
bool cf_trial_pays(cf_context *context, const block_chain *blocks);

/* `class_times` are the mean field chain's. `coarse_square` gets an estimate of <r^2> for those
 * alone. */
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
