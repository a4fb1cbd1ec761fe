#include "space/groups.h"

#include "base/minmax.h"

#include <omp.h>

enum {
    MOST_GROUPS = 8192
};

/* Solutions vary fastest among small sizes, so size k falls in bin number SPACING sqrt(k). */
static const double SPACING = 5;

struct grouping {
    state_groups groups;
    int least_clusters, clusters_per_bin;
    int size_bins;
    int *bin_of; /* by size */
    uint16_t *group_of;
    event *events; /* by thread */
    size_t most_events;
};

static int group_at(const struct grouping *rule, int clusters, int leading) {
    return (clusters - rule->least_clusters) / rule->clusters_per_bin * rule->size_bins +
           rule->bin_of[leading];
}

static int leading_size(const chain_state *state) {
    return state->tagged[0] > 0 ? larger(state->tagged[0], state->tagged[1])
                                : state->rest.runs[0].size;
}

static void place_in_group(const void *data, const visited_state *at) {
    const struct grouping *rule = data;
    rule->group_of[at->place] =
        (uint16_t)group_at(rule, cf_partition_clusters(&at->state->rest), leading_size(at->state));
}

static cf_status find_groups(state_space *space) {
    const rate_table *rates = &space->chain.rates;
    const int cap = rates->max_size;
    arena *owner = space->memory;
    struct grouping *rule = space->grouping = NEW(owner, struct grouping, 1);
    TRY(owner->status);
    rule->bin_of = NEW(owner, int, cap + 1);
    rule->group_of = NEW(owner, uint16_t, space->length);
    rule->most_events = cf_events_most(rates);
    rule->events = NEW(owner, event, (size_t)space->product->threads * rule->most_events);
    TRY(owner->status);
    for (int size = 2; size <= cap; size++) {
        const bool further = floor(SPACING * sqrt(size)) > floor(SPACING * sqrt(size - 1));
        rule->bin_of[size] = rule->bin_of[size - 1] + further;
    }
    rule->size_bins = rule->bin_of[cap] + 1;
    rule->least_clusters = larger((rates->particles + cap - 1) / cap - space->chain.sizes.tags, 0);
    const int span = rates->particles - rule->least_clusters;
    rule->clusters_per_bin = span / (MOST_GROUPS / rule->size_bins) + 1;
    const int cluster_bins = span / rule->clusters_per_bin + 1;
    rule->groups = (state_groups){(size_t)cluster_bins * (size_t)rule->size_bins,
                                  2 * (size_t)rule->size_bins - 1, rule->group_of};
    return space_visit(space, "grouping states", place_in_group, rule);
}

cf_status cf_groups_find(const generator *chain, state_groups *groups) {
    state_space *space = chain->data;
    TRY(space->grouping == NULL ? find_groups(space) : CF_OK);
    *groups = space->grouping->groups;
    return CF_OK;
}

/* The event may take away the largest cluster. */
static int leading_size_after(const chain_state *state, const event *change) {
    if (state->tagged[0] > 0) {
        return larger(change->tagged[0], change->tagged[1]);
    }
    const part_run *runs = state->rest.runs;
    const bool gone = change->lost[0] == runs[0].size && runs[0].count == 1;
    const int kept = !gone ? runs[0].size : state->rest.distinct > 1 ? runs[1].size : 0;
    return larger(kept, larger(change->gained[0], change->gained[1]));
}

void cf_groups_add_moves(const generator *chain, size_t place, double share, double *row) {
    const state_space *space = chain->data;
    const struct grouping *rule = space->grouping;
    chain_state state;
    event_list list = {.events = rule->events + (size_t)omp_get_thread_num() * rule->most_events};
    cf_block_states_at(&space->states, place, &state);
    cf_events_list(&space->chain.rates, space->chain.kind, &state, &list);
    const int clusters = cf_partition_clusters(&state.rest);
    for (const event *change = list.events; change < list.events + list.count; change++) {
        const int gained = (change->gained[0] > 0) + (change->gained[1] > 0) -
                           (change->lost[0] > 0) - (change->lost[1] > 0);
        const int target = group_at(rule, clusters + gained, leading_size_after(&state, change));
        row[target - rule->group_of[place]] += share * change->rate;
    }
}
