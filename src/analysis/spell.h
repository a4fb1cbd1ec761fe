/* One side of `times`: the spells together, or those apart. */
#ifndef ANALYSIS_SPELL_H
#define ANALYSIS_SPELL_H

#include "analysis/chain_solver.h"
#include "analysis/spell_source.h"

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
