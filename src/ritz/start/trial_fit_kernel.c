/* One row of the least-squares problem. Compiled for each level of vector instructions. */
#include "ritz/start/trial_fit.h"

#include <string.h>

/* The sum of rate u u^T over some states of one level. */
typedef struct {
    long level;
    quadratic_form moments;
} level_sum;

static inline void add_level(const trial_fit *fit, const level_sum *sum,
                             quadratic_form *by_profile) {
    const double *profiles =
        fit->profiles + trial_place(&fit->function, sum->level) * (size_t)fit->profile_count;
    for (int profile = 0; profile < fit->profile_count; profile++) {
        for (int which = 0; which < STATISTICS; which++) {
            sums_add(profiles[profile], &sum->moments.rows[which],
                     &by_profile[profile].rows[which]);
        }
    }
}

static long level_after(const block_chain *blocks, long level, const event *change) {
    if (!chain_is_lumped(blocks->kind)) {
        return (long)tags_place(blocks->sizes, change->tagged);
    }
    const long joined =
        (long)change->lost[0] * change->lost[1] - (long)change->gained[0] * change->gained[1];
    return chain_is_together(blocks->kind) ? level + joined : level - joined;
}

void SIMD_NAME(cf_trial_equation)(const trial_fit *fit, const chain_state *state,
                                  const event_list *list, double *entries) {
    const block_chain *blocks = fit->blocks;
    const cluster_sums *of_size = fit->function.of_size;
    const cluster_sums own = trial_statistics(&fit->function, &state->rest);
    const double time = fit->class_times[tags_place(blocks->sizes, state->tagged)];
    quadratic_form by_profile[MOST_PROFILES];
    memset(by_profile, 0, (size_t)fit->profile_count * sizeof *by_profile);
    level_sum alike = {trial_level(blocks, state)};
    double exit = list->absorption;
    double residual = 1 - list->absorption * time;
    for (const event *change = list->events; change < list->events + list->count; change++) {
        cluster_sums next = own;
        for (int which = 0; which < 2; which++) {
            sums_add(-1, &of_size[change->lost[which]], &next);
            sums_add(1, &of_size[change->gained[which]], &next);
        }
        const long level = level_after(blocks, alike.level, change);
        if (level == alike.level) {
            form_add_square(-change->rate, &next, &alike.moments);
        } else {
            level_sum other = {level};
            form_add_square(-change->rate, &next, &other.moments);
            add_level(fit, &other, by_profile);
            residual -=
                change->rate * (time - fit->class_times[tags_place(blocks->sizes, change->tagged)]);
        }
        exit += change->rate;
    }
    form_add_square(exit, &own, &alike.moments);
    add_level(fit, &alike, by_profile);
    for (const basis_term *term = fit->terms; term < fit->terms + fit->term_count; term++) {
        *entries++ = by_profile[term->profile].rows[term->first].of[term->second];
    }
    *entries = residual;
}
