/* One side of `times`: the spells together, or those apart. */
#ifndef ANALYSIS_TIMES_SPELL_H
#define ANALYSIS_TIMES_SPELL_H

#include "analysis/chain_generator.h"
#include "analysis/spell_source.h"
#include "analysis/survival.h"
#include "ritz/trial_function.h"
#include "solve/pcg/pcg.h"

typedef struct {
    const char *name; /* "separation" or "recurrence" */
    bool together;
    bool exponential; /* known to be, with no solve */
    bool automatic;   /* the method may give way to a cheaper one */
    cf_method method;
    cf_chain_kind kind;
    cf_solver choice;
    double tolerance; /* left for the solver */
    bool stiff;       /* conjugate gradients have failed */
    double mean;
    double residual, error; /* NaN where the method gives none */
    double lower;           /* on the residual, under bounds */
    solver_record record;
} spell;

static inline bool spell_has_chain(const spell *side) {
    return side->method == CF_METHOD_TAGGED || side->method == CF_METHOD_LUMPED;
}

cf_status cf_spell_plan(const analysis *job, const cf_times_request *request, bool together,
                        spell *side);

/* What `auto` turns to where the tagged chain is out of reach. */
cf_method cf_spell_fallback(cf_context *context, const cf_model *model);

/* A bracket on the residual time, or only its lower end. Needs detailed balance. */
cf_status cf_spell_bounds(const analysis *job, const spell_source *source, spell *side);

/* The residual time by conjugate gradients, with no matrix. Needs detailed balance. */
cf_status cf_spell_average(const analysis *job, const spell_source *source, spell *side);

/* Its two halves, between which a team puts its own operator and corrector into the problem. */
typedef struct {
    block_chain *blocks;
    trial_function trial;
    pcg_problem problem;
    double scale; /* of the rates */
    double build_seconds;
} spell_operator;

cf_status cf_spell_operator_create(arena *owner, const spell_source *source, const spell *side,
                                   spell_operator *made);
cf_status cf_spell_operator_solve(spell_operator *prepared, spell *side);

/* Bounds the norm of A^-1 for spells apart, with rates times `scale`. Infinite for those together.
 */
cf_status cf_spell_bound_inverse(cf_context *context, const spell_source *source, const spell *side,
                                 double scale, double *bound);

/* Sets the residual time and its error, from this rank's share of the states. */
void cf_spell_average_entries(const cf_context *context, const spell_source *source, size_t count,
                              const double *weights, const double *time, const double *error,
                              spell *side);

/* The residual time from the time in every state, which `per_state` adds to the result. */
cf_status cf_spell_entries(const analysis *job, const spell_source *source, bool per_state,
                           spell *side);

/* The first of those two where it applies and succeeds, and otherwise the second. */
cf_status cf_spell_solve(const analysis *job, const spell_source *source, bool per_state,
                         spell *side);

/* Adds the survival of a spell, from its start, to the result. */
cf_status cf_spell_survival(const analysis *job, const spell_source *source, number_span times,
                            const spell *side);

/* Whether every state of the spell's chain has a rate of absorption. */
bool cf_spell_absorbs_everywhere(const cf_model *model, bool together);

#endif
