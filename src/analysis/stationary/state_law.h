/* Two laws on the states of a chain: p*, the steady state given the spell; and the law of arrival,
 * which is where spells start. Each is computed for one state at a time, so an export need store
 * neither. */
#ifndef ANALYSIS_STATIONARY_STATE_LAW_H
#define ANALYSIS_STATIONARY_STATE_LAW_H

#include "analysis/stationary/stationary_source.h"
#include "chain/weights.h"

typedef struct {
    const spell_source *source;
    const cf_chain *chain;
    weight_table powers;
    wide total_weight, total_arrival;
} state_law;

/* The source needs its pair law, except for the configuration chain. */
cf_status cf_state_law_create(arena *owner, const spell_source *source, const cf_chain *chain,
                              state_law *law);

/* Finds whichever source the chain needs, and then the laws. */
cf_status cf_state_law_find(const analysis *job, const char *from, const cf_chain *chain,
                            state_law *law);

double cf_state_weight(const state_law *law, const chain_state *state);
double cf_state_arrival(const state_law *law, const chain_state *state, double absorption);

/* Either law, over a space of the chain. If some states cannot occur, `possible` marks the others;
 * else it is NULL. */
cf_status cf_state_law_fill(arena *owner, const state_law *law, const state_space *space,
                            bool arrival, double **values, bool **possible);

#endif
