/* One side of `times`: the spells together, or those apart. */
#ifndef ANALYSIS_SPELL_H
#define ANALYSIS_SPELL_H

#include "analysis/chain_solver.h"
#include "analysis/configuration_law.h"
#include "equilibrium/equilibrium.h"

/* The steady state that the spells are drawn from: one of the two pointers is set. */
typedef struct {
    const equilibrium *theory;
    const configuration_law *law;
    pair_law pair;
    double error; /* relative, of its probabilities */
} spell_source;

typedef struct {
    const char *name; /* "separation" or "recurrence" */
    bool together;
    cf_method method;
    cf_chain_kind kind;
    cf_solver choice;
    double tolerance; /* left for the solver */
    double mean;
    double residual, error; /* NaN where the method gives none */
    solver_record record;
} spell;

/* Refuses a model in which pairs never meet, or never part. */
cf_status cf_spell_check(cf_context *context, const cf_model *model);

/* Finds the steady state, the chance of being together, and the flux. */
cf_status cf_spell_source(const analysis *job, const char *from, cf_solver solver,
                          spell_source *source);

/* p* on the spell's chain. `possible` is left NULL if no true weight is 0. */
cf_status cf_spell_weights(arena *owner, const spell_source *source, const cf_chain *chain,
                           double **weights, bool **possible);

/* The residual time by conjugate gradients, with no matrix. Needs detailed balance. */
cf_status cf_spell_average(const analysis *job, const spell_source *source, spell *side);

/* The residual time from the time in every state, which `per_state` adds to the result. */
cf_status cf_spell_entries(const analysis *job, const spell_source *source, bool per_state,
                           spell *side);

/* The first of those two where it applies and succeeds, and otherwise the second. */
cf_status cf_spell_solve(const analysis *job, const spell_source *source, bool per_state,
                         spell *side);

/* Whether every state of the spell's chain has a rate of absorption. */
bool cf_spell_absorbs_everywhere(const cf_model *model, bool together);

#endif
