/* One side of `times`: the spells together, or those apart. */
#ifndef ANALYSIS_TIMES_SPELL_H
#define ANALYSIS_TIMES_SPELL_H

#include "analysis/stationary/stationary_source.h"
#include "analysis/survival.h"
#include "ritz/coarse/coarse_space.h"
#include "ritz/start/trial_function.h"

typedef struct {
    const char *name; /* "separation" or "recurrence" */
    bool exponential; /* known to be, with no solve */
    bool automatic;   /* the method may give way to a cheaper one */
    bool hurried;     /* the method was left to `auto` */
    bool per_state;   /* adds the time from each state to the result */
    cf_method method;
    cf_chain_kind kind;
    cf_solver choice;
    double tolerance; /* left for the solver */
    double mean;
    double residual, error; /* NaN where the method gives none */
    double lower;           /* on the residual, under bounds, where the pair can be blocked */
    int degree;             /* of the trial behind the bounds */
    solver_record record;
} spell;

static inline bool spell_has_chain(const spell *side) {
    return side->method == CF_METHOD_TAGGED || side->method == CF_METHOD_LUMPED;
}

static inline coarse_space spell_coarse_space(const spell_source *source, const spell *side) {
    return cf_coarse_space(source->theory, &source->pair, side->kind);
}

/* ---- chooser.c ------------------------------------------------------------------------------- */

/* Chooses the method, and refuses what cannot fit before any work starts. */
cf_status cf_spell_plan(const analysis *job, const cf_times_request *request, bool together,
                        spell *side);

/* Finds the residual time, if the method gives one. */
cf_status cf_spell_solve(const analysis *job, const spell_source *source, spell *side);

/* ---- bounds.c: with no chain, under detailed balance ----------------------------------------- */

bool cf_spell_has_bounds(const cf_model *model);

/* Refuses what is past their limits. */
cf_status cf_spell_require_bounds(const analysis *job, bool curve, const spell *side);

cf_status cf_spell_bracket(const analysis *job, const spell_source *source, spell *side);

/* Changes the side only if the bracket meets the tolerance within that effort. */
cf_status cf_spell_try_bracket(const analysis *job, const spell_source *source, double seconds,
                               spell *side);

cf_status cf_spell_projected_survival(const analysis *job, const spell_source *source,
                                      number_span times, const spell *side);

/* ---- average.c: by conjugate gradients, under detailed balance ------------------------------- */

typedef struct {
    block_chain *blocks;
    trial_function trial;
    pcg_problem problem;
    double scale; /* of the rates */
} spell_operator;

/* Whether the corrections can be found in floats. */
cf_status cf_spell_suits_floats(cf_context *context, const cf_model *model, const spell *side,
                                bool *suits);

cf_status cf_spell_operator_create(arena *owner, const spell_source *source, const spell *side,
                                   bool single, spell_operator *made);

cf_status cf_spell_average(const analysis *job, const spell_source *source, bool single,
                           spell *side);

/* ---- entries.c: with a vector over the states ------------------------------------------------ */

/* From the time in every state. */
cf_status cf_spell_entries(const analysis *job, const spell_source *source, spell *side);

/* By conjugate gradients on a distributed matrix. */
cf_status cf_spell_stored_average(const analysis *job, const spell_source *source, spell *side);

/* Adds the survival of a spell, from its start, to the result. */
cf_status cf_spell_survival(const analysis *job, const spell_source *source, number_span times,
                            const spell *side);

#endif
