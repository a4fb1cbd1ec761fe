#include "chain/events.h"

#include "base/minmax.h"

size_t cf_events_most(const rate_table *rates) {
    const int cap = rates->max_size;
    const int distinct = smaller(cap, (int)sqrt(2.0 * rates->particles));
    const int merges = distinct * (distinct + 1) / 2;
    const int splits = smaller(rates->particles, cap * (cap + 1) / 2) / 2;
    const int of_tags = 2 * distinct + smaller(rates->particles, 2 * cap);
    return (size_t)merges + (size_t)splits + (size_t)of_tags;
}

static void add(event change, event_list *list) {
    if (change.rate > 0) {
        list->events[list->count++] = change;
    }
}

/* In a lumped chain, an event between sizes i and j parts or joins 2ij of the `followed` pairs.
 * That share of its rate goes to absorption, and the rest is returned. If `followed` is 0, all is
 * returned. */
static double surviving_rate(double rate, int i, int j, double followed, event_list *list) {
    if (followed == 0) {
        return rate;
    }
    const double settled = 2.0 * i * j;
    list->absorption += rate * (settled / followed);
    return rate * ((followed - settled) / followed);
}

static void list_merges(const rate_table *rates, const chain_state *state, double followed,
                        event_list *list) {
    const part_run *end = state->rest.runs + state->rest.distinct;
    for (const part_run *first = state->rest.runs; first < end; first++) {
        for (const part_run *second = first; second < end; second++) {
            const int i = first->size;
            const int j = second->size;
            const double rate = rates_merge(rates, i, j) * pairs_between(first, second);
            add((event){surviving_rate(rate, i, j, followed, list),
                        {state->tagged[0], state->tagged[1]},
                        {i, j},
                        {i + j, 0}},
                list);
        }
    }
}

static void list_splits(const rate_table *rates, const chain_state *state, double followed,
                        event_list *list) {
    for (int run = 0; run < state->rest.distinct; run++) {
        const part_run whole = state->rest.runs[run];
        for (int i = 1, j = whole.size - 1; i <= j; i++, j--) {
            const double rate = rates_split(rates, i, j) * whole.count;
            add((event){surviving_rate(rate, i, j, followed, list),
                        {state->tagged[0], state->tagged[1]},
                        {whole.size, 0},
                        {i, j}},
                list);
        }
    }
}

static event tagged_event(double rate, int size, int partner, int lost, int gained) {
    const bool swap = partner > 0 && partner < size;
    return (event){rate, {swap ? partner : size, swap ? size : partner}, {lost, 0}, {gained, 0}};
}

/* The merges and splits of the tagged cluster `size`. If the two tagged sizes are equal, each event
 * counts twice. */
static void list_tagged(const rate_table *rates, const chain_kind *kind, const partition *rest,
                        int size, int partner, event_list *list) {
    const double copies = size == partner ? 2 : 1;
    for (int run = 0; run < rest->distinct; run++) {
        const int j = rest->runs[run].size;
        const double rate = copies * rates_merge(rates, size, j) * rest->runs[run].count;
        add(tagged_event(rate, size + j, partner, j, 0), list);
    }
    for (int kept = 1; kept < size; kept++) {
        const int shed = size - kept;
        const double chance = kind->retention(size, kept);
        const double twice_frag = rates_split(rates, kept, shed) * (kept == shed ? 2 : 1);
        add(tagged_event(copies * twice_frag * chance, kept, partner, 0, shed), list);
    }
}

void cf_events_list(const rate_table *rates, cf_chain_kind kind, const chain_state *state,
                    event_list *list) {
    const int first = state->tagged[0];
    const int second = state->tagged[1];
    const double followed = chain_is_lumped(kind) ? chain_followed_pairs(kind, &state->rest) : 0;
    list->count = 0;
    list->absorption = 0;
    list_splits(rates, state, chain_is_together(kind) ? followed : 0, list);
    list_merges(rates, state, chain_is_together(kind) ? 0 : followed, list);
    if (first > 0) {
        list_tagged(rates, kind_of(kind), &state->rest, first, second, list);
        list->absorption = rates_absorption(rates, kind, state->tagged);
    }
    if (second > first) {
        list_tagged(rates, kind_of(kind), &state->rest, second, first, list);
    }
}

void cf_event_apply(const chain_state *state, const event *change, chain_state *next) {
    cf_partition_copy(&state->rest, &next->rest);
    for (int which = 0; which < 2; which++) {
        next->tagged[which] = change->tagged[which];
        cf_partition_change(change->lost[which], -1, &next->rest);
        cf_partition_change(change->gained[which], 1, &next->rest);
    }
}

void cf_state_configuration(const chain_state *state, partition *whole) {
    cf_partition_copy(&state->rest, whole);
    cf_partition_change(state->tagged[0], 1, whole);
    cf_partition_change(state->tagged[1], 1, whole);
}
