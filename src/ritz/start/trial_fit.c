#include "ritz/start/trial_fit.h"

#include "base/memory.h"
#include "base/minmax.h"
#include "numeric/least_squares.h"

#include <omp.h>

enum {
    MOST_TERMS_FITTED = 255,
    DRAWS_PER_TERM = 32
};

typedef struct {
    const trial_fit *fit;
    event *events; /* by thread */
    size_t most_events;
} equations;

bool cf_trial_pays(cf_context *context, const block_chain *blocks) {
    /* A lumped chain of few sizes has about as many levels as states. */
    const double levels = 0.5 * blocks->rates.particles * blocks->rates.max_size;
    const double least = context->thresholds.least_fitted_start;
    return blocks_states(blocks) >= fmax(least, chain_is_lumped(blocks->kind) ? 100 * levels : 0) &&
           cf_memory_require_blas(context, 0) == CF_OK;
}

static void make_equation(const void *data, size_t equation, double *entries) {
    const equations *work = data;
    const trial_fit *fit = work->fit;
    const block_chain *blocks = fit->blocks;
    chain_state state;
    event_list list = {.events = work->events + (size_t)omp_get_thread_num() * work->most_events};
    cf_blocks_drawn_state(blocks, &fit->draws[equation], &state);
    cf_events_list(&blocks->rates, blocks->kind, &state, &list);
    SIMD_SELECT(blocks->interface.context->simd, cf_trial_equation)(fit, &state, &list, entries);
    const double root = sqrt(fit->draws[equation].weight);
    for (size_t entry = 0; entry <= fit->term_count; entry++) {
        entries[entry] *= root;
    }
}

/* Sums the terms into one form for each level. */
static void collect_terms(const trial_fit *fit, const double *coefficients) {
    const trial_function *function = &fit->function;
    for (long place = 0; place < function->levels; place++) {
        const double *profiles = fit->profiles + place * fit->profile_count;
        cluster_sums *rows = function->forms[place].rows;
        rows[0].of[0] = fit->class_times[chain_is_lumped(fit->blocks->kind) ? 0 : place];
        for (size_t which = 0; which < fit->term_count; which++) {
            const basis_term *term = &fit->terms[which];
            rows[term->first].of[term->second] += coefficients[which] * profiles[term->profile];
        }
    }
}

cf_status cf_trial_fit(arena *owner, const block_chain *blocks, const double *class_times,
                       trial_function *function, double *coarse_square) {
    cf_context *context = owner->context;
    SCRATCH(scratch, context);
    /* 4,000 draws for a million states, which cost about one step. Larger chains spend a smaller
     * share. */
    trial_fit fit = {blocks, class_times, .draw_count = (size_t)(40 * cbrt(blocks_states(blocks)))};
    fit.draws = NEW(&scratch, block_draw, fit.draw_count);
    TRY(scratch.status);
    TRY(cf_blocks_sample(context, blocks, fit.draw_count, fit.draws));
    TRY(cf_trial_choose_basis(
        owner, (size_t)smaller(MOST_TERMS_FITTED, (int)fit.draw_count / DRAWS_PER_TERM), &fit));
    const int threads = cf_context_threads_for(context, 3000 * (double)fit.draw_count);
    equations work = {&fit, .most_events = cf_events_most(&blocks->rates)};
    work.events = NEW(&scratch, event, (size_t)threads * work.most_events);
    double *coefficients = NEW(&scratch, double, fit.term_count);
    TRY(scratch.status);
    const least_squares_problem problem = {fit.draw_count, fit.term_count, make_equation, &work,
                                           threads};
    TRY(cf_least_squares(context, &problem, coefficients, coarse_square));
    collect_terms(&fit, coefficients);
    /* A polynomial can be huge in states too rare to have been drawn, so it is clipped. */
    for (size_t class = 0; class < blocks->interface.classes; class ++) {
        fit.function.most = fmax(fit.function.most, 10 * class_times[class]);
    }
    *function = fit.function;
    return CF_OK;
}
