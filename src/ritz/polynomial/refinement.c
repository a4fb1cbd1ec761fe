#include "ritz/polynomial/refinement.h"

#include "base/forecast.h"
#include "base/memory.h"

enum {
    CLASS_BYTES = 256,
    LEAST_TERMS = 4,
    MOST_FUNCTIONS = 5000 /* profiles times monomials */
};

/* Each trial has GROWTH times the terms of the last. Its cost goes as their square, so all earlier
 * trials together cost half as much. One that is too dear shrinks by RETREAT, down to
 * LEAST_GROWTH. */
static const double GROWTH = 1.75;
static const double LEAST_GROWTH = 1.2;
static const double RETREAT = 0.9;

/* Choosing the statistics may take this share of the work that is left. */
static const double LINEAR_SHARE = 0.6;

static const double USUAL_LINEAR_PENALTY = 1e-7;

cf_status cf_refinement_create(arena *owner, const coarse_space *space, const double *rough_times,
                               double seconds, trial_refinement *refinement) {
    *refinement = (trial_refinement){owner, .linear_penalty = USUAL_LINEAR_PENALTY,
                                     .work_left = work_of_seconds(seconds)};
    /* For the table of classes, and a trial's coefficients. */
    const double bytes = (double)tags_count(space->sizes) * CLASS_BYTES;
    TRY(cf_memory_require(owner->context, bytes, "the table of the tagged sizes", NULL));
    TRY(cf_classes_create(owner, space, rough_times, &refinement->classes));
    return cf_classes_poisson(owner, &refinement->classes, (poisson_request){NULL, 1, 1},
                              &refinement->law, &refinement->scales);
}

static cf_status create_trial(arena *owner, const class_table *classes,
                              const statistic_set *statistics, int requested_terms,
                              polynomial_trial *trial) {
    *trial = (polynomial_trial){classes, requested_terms};
    TRY(cf_monomials_create(owner, statistics, classes->cap, requested_terms, &trial->terms));
    trial->coefficients = NEW(owner, double, classes->count *(size_t)trial->terms.count);
    return owner->status;
}

static cf_status choose_statistics(trial_refinement *refinement, bool *afforded) {
    SCRATCH(scratch, refinement->memory->context);
    statistic_set candidates;
    polynomial_trial linear;
    TRY(cf_statistics_candidates(&scratch, &refinement->classes, &candidates));
    TRY(create_trial(&scratch, &refinement->classes, &candidates, candidates.count + 1, &linear));
    const double work = cf_galerkin_work(&linear);
    *afforded = work <= LINEAR_SHARE * refinement->work_left &&
                cf_galerkin_bytes(&linear, 1) <= cf_memory_left(scratch.context);
    if (!*afforded) {
        return CF_OK;
    }
    refinement->work_left -= work;
    TRY(cf_galerkin_solve(&refinement->law, refinement->linear_penalty, &linear));
    return cf_statistics_principal(refinement->memory, &linear, &refinement->statistics);
}

cf_status cf_refinement_next(arena *owner, trial_refinement *refinement, trial_cost *cost,
                             const void *data, polynomial_trial *trial, bool *found) {
    const class_table *classes = &refinement->classes;
    const int last = refinement->requested_terms;
    const int wanted = last == 0 ? 1 : larger(LEAST_TERMS, (int)(GROWTH * last));
    TRY(last == 1 ? choose_statistics(refinement, found) : CF_OK);
    const int most = last == 1 && !*found ? 0 : owner->context->thresholds.most_terms;
    *found = false;
    for (int requested_terms = smaller(wanted, most);
         !*found && requested_terms > LEAST_GROWTH * last;
         requested_terms = (int)(RETREAT * requested_terms)) {
        cf_arena_close(owner);
        TRY(create_trial(owner, classes, &refinement->statistics, requested_terms, trial));
        *found =
            trial->terms.count * cf_profiles_count(classes, requested_terms) <= MOST_FUNCTIONS &&
            cost(data, trial) <= refinement->work_left;
        refinement->requested_terms = *found ? requested_terms : last;
    }
    if (*found) {
        cf_forecast(owner->context, cost(data, trial) / (1e9 * WORK_PER_NANOSECOND),
                    "a larger --tol is quicker, and --method formula gives the means at once");
    }
    return CF_OK;
}
