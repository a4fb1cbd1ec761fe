#include "ritz/polynomial/refinement.h"

#include "base/memory.h"
#include "numeric/blas.h"

enum {
    CLASS_BYTES = 256,
    LEAST_TERMS = 4,
    MOST_FUNCTIONS = 5000 /* profiles times monomials */
};

/* A rung costs the square of its terms, so all those before it cost half as much. */
static const double GROWTH = 1.75;
static const double LEAST_GROWTH = 1.2;
static const double RETREAT = 0.9;

/* The survey of the sums may take this share of what is left. */
static const double SURVEY_SHARE = 0.6;

static const double USUAL_SURVEY_PENALTY = 1e-7;

cf_status cf_ladder_create(arena *owner, const coarse_space *space, const double *rough_times,
                           double seconds, trial_ladder *ladder) {
    *ladder = (trial_ladder){owner, .survey_penalty = USUAL_SURVEY_PENALTY,
                             .left = 2e9 * WORK_PER_NANOSECOND * seconds};
    /* The table, and a trial's coefficients. */
    const double bytes = (double)tags_count(space->sizes) * CLASS_BYTES;
    TRY(cf_memory_require(owner->context, bytes, "the table of the tagged sizes", NULL));
    TRY(cf_classes_create(owner, space, rough_times, &ladder->classes));
    return cf_classes_poisson(owner, &ladder->classes, (poisson_request){NULL, 1, 1}, &ladder->law,
                              &ladder->scales);
}

static cf_status create_trial(arena *owner, const class_table *classes, const sum_family *sums,
                              int level, polynomial_trial *trial) {
    *trial = (polynomial_trial){classes, level};
    TRY(cf_monomials_create(owner, sums, classes->cap, level, &trial->terms));
    trial->coefficients = NEW(owner, double, classes->count *(size_t)trial->terms.count);
    return owner->status;
}

static cf_status choose_sums(trial_ladder *ladder, bool *afforded) {
    SCRATCH(scratch, ladder->memory->context);
    sum_family survey;
    polynomial_trial linear;
    TRY(cf_sums_survey(&scratch, &ladder->classes, &survey));
    TRY(create_trial(&scratch, &ladder->classes, &survey, survey.count + 1, &linear));
    const double work = cf_galerkin_work(&linear);
    *afforded = work <= SURVEY_SHARE * ladder->left &&
                cf_galerkin_bytes(&linear, 1) <= cf_memory_left(scratch.context);
    if (!*afforded) {
        return CF_OK;
    }
    ladder->left -= work;
    TRY(cf_galerkin_solve(&ladder->law, ladder->survey_penalty, &linear));
    return cf_sums_principal(ladder->memory, &linear, &ladder->sums);
}

cf_status cf_ladder_climb(arena *owner, trial_ladder *ladder, rung_cost *cost, const void *data,
                          polynomial_trial *trial, bool *found) {
    const class_table *classes = &ladder->classes;
    const int last = ladder->level;
    const int wanted = last == 0 ? 1 : larger(LEAST_TERMS, (int)(GROWTH * last));
    TRY(last == 1 ? choose_sums(ladder, found) : CF_OK);
    const int most = last == 1 && !*found ? 0 : owner->context->thresholds.most_terms;
    *found = false;
    for (int level = smaller(wanted, most); !*found && level > LEAST_GROWTH * last;
         level = (int)(RETREAT * level)) {
        cf_arena_close(owner);
        TRY(create_trial(owner, classes, &ladder->sums, level, trial));
        *found = trial->terms.count * cf_profiles_count(classes, level) <= MOST_FUNCTIONS &&
                 cost(data, trial) <= ladder->left;
        ladder->level = *found ? level : last;
    }
    return CF_OK;
}
