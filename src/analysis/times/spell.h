/* A spell is the time for which two given particles stay together (separation), or apart
 * (recurrence). Its residual is the mean time that is left of it, seen at a random moment. */
#ifndef ANALYSIS_TIMES_SPELL_H
#define ANALYSIS_TIMES_SPELL_H

#include "analysis/stationary/stationary_source.h"
#include "analysis/survival.h"
#include "ritz/coarse/coarse_space.h"
#include "ritz/start/trial_function.h"

typedef struct {
    const char *name;     /* "separation" or "recurrence" */
    bool exponential;     /* it is known to be, with no solve */
    bool automatic;       /* the method was left to `auto` */
    bool has_curve;       /* a survival curve is wanted */
    bool curve_has_chain; /* that curve may be taken from the chain */
    bool per_state;       /* adds the time from each state to the result */
    cf_method method;
    cf_chain_kind kind;
    cf_solver choice;
    double tolerance;          /* left for the solver */
    double chain_seconds;      /* if automatic, an estimate for solving the tagged chain */
    double projection_seconds; /* allowed for a curve with no chain, before the chain's; or 0 */
    double mean;
    double residual, error; /* NaN where the method gives none */
    double lower;           /* a bound on the residual, if a size cap can keep the pair apart */
    int degree;             /* of the trial function behind a bracket */
    solver_record record;
} spell;

static inline bool spell_has_chain(const spell *self) {
    return self->method == CF_METHOD_TAGGED || self->method == CF_METHOD_LUMPED;
}

static inline coarse_space spell_coarse_space(const spell_source *source, const spell *self) {
    return cf_coarse_space(source->theory, &source->pair, self->kind);
}

/* ---- chooser.c ------------------------------------------------------------------------------- */

/* Chooses the method, and refuses what cannot fit before any work starts. */
cf_status cf_spell_plan(const analysis *job, const cf_times_request *request, bool together,
                        spell *self);

/* Finds the residual time, if the method gives one. */
cf_status cf_spell_solve(const analysis *job, const spell_source *source, spell *self);

/* Adds the survival curve to the result. It comes after cf_spell_solve. */
cf_status cf_spell_curve(const analysis *job, const spell_source *source, number_span times,
                         const spell *self);

/* ---- bounds.c: with no chain, under detailed balance ----------------------------------------- */

bool cf_spell_has_bounds(const cf_model *model);

/* Refuses a model that is too large for a bracket. */
cf_status cf_spell_require_bounds(const analysis *job, const spell *self);

cf_status cf_spell_bracket(const analysis *job, const spell_source *source, spell *self);

/* CF_ERROR_ACCURACY, unless the bracket meets the tolerance in the time of the chain. */
cf_status cf_spell_try_bracket(const analysis *job, const spell_source *source, spell *self);

cf_status cf_spell_projected_survival(const analysis *job, const spell_source *source,
                                      number_span times, const spell *self);

/* CF_ERROR_ACCURACY, unless that curve meets the tolerance in `projection_seconds`. */
cf_status cf_spell_try_projected_survival(const analysis *job, const spell_source *source,
                                          number_span times, const spell *self);

/* ---- average.c: by conjugate gradients, under detailed balance ------------------------------- */

typedef struct {
    block_chain *blocks;
    trial_function trial;
    pcg_problem problem;
    double scale; /* of the rates */
} spell_operator;

/* Whether the corrections can be found in floats. */
cf_status cf_spell_suits_floats(cf_context *context, const cf_model *model, const spell *self,
                                bool *suits);

cf_status cf_spell_operator_create(arena *owner, const spell_source *source, const spell *self,
                                   bool single, spell_operator *made);

cf_status cf_spell_average(const analysis *job, const spell_source *source, bool single,
                           spell *self);

/* ---- entries.c: with a vector over the states ------------------------------------------------ */

/* From the time in every state. */
cf_status cf_spell_entries(const analysis *job, const spell_source *source, spell *self);

/* By conjugate gradients on a distributed matrix. */
cf_status cf_spell_stored_average(const analysis *job, const spell_source *source, spell *self);

/* Adds the survival of a spell, from its start, to the result. */
cf_status cf_spell_survival(const analysis *job, const spell_source *source, number_span times,
                            const spell *self);

#endif
