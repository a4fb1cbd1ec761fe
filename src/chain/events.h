/* The transitions out of a state. Assembly, export and search all take them from here. */
#ifndef CHAIN_EVENTS_H
#define CHAIN_EVENTS_H

#include "chain/rates.h"

typedef struct {
    int tagged[2]; /* together: (k, 0); apart: k1 <= k2; otherwise (0, 0) */
    partition rest;
} chain_state;

typedef struct {
    double rate;
    int tagged[2];          /* afterwards */
    int lost[2], gained[2]; /* parts of the rest; 0 for none */
} event;

/* Each event has a positive rate, and leads to a different state. */
typedef struct {
    size_t count;
    event *events;
    double absorption;
} event_list;

/* No state has more events than this. */
size_t cf_events_most(const rate_table *rates);

void cf_events_list(const rate_table *rates, cf_chain_kind kind, const chain_state *state,
                    event_list *list);

void cf_event_apply(const chain_state *state, const event *change, chain_state *next);

/* The whole configuration, tagged clusters included. */
void cf_state_configuration(const chain_state *state, partition *whole);

/* The ordered pairs of particles that a lumped chain follows: S together, D apart. */
double cf_state_followed_pairs(cf_chain_kind kind, const partition *whole);

static inline int chain_tags(cf_chain_kind kind) {
    return kind == CF_CHAIN_TOGETHER ? 1 : kind == CF_CHAIN_APART ? 2 : 0;
}

static inline bool chain_is_lumped(cf_chain_kind kind) {
    return kind == CF_CHAIN_LUMPED_TOGETHER || kind == CF_CHAIN_LUMPED_APART;
}

#endif
