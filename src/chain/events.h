/* The transitions out of a state. Assembly, export and search all take them from here. */
#ifndef CHAIN_EVENTS_H
#define CHAIN_EVENTS_H

#include "chain/kinds.h"
#include "chain/rates.h"
#include "chain/tags.h"

typedef struct {
    int tagged[2];  /* together: (k, 0); apart: k1 <= k2; otherwise (0, 0) */
    partition rest; /* the untagged clusters */
} chain_state;

typedef struct {
    double rate;
    int tagged[2];          /* afterwards */
    int lost[2], gained[2]; /* sizes of untagged clusters; 0 for none */
} event;

/* Each event has a positive rate, and no two lead to the same state. */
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

/* The rate of absorption that these tagged sizes have. */
static inline double rates_absorption(const rate_table *rates, cf_chain_kind kind,
                                      const int tagged[2]) {
    return chain_is_together(kind) ? rates->parting[tagged[0]]
                                   : rates_merge(rates, tagged[0], tagged[1]);
}

#endif
