/* A state space, or the part of it that is kept, in the form that the solvers take. */
#include "markov/vectors.h"
#include "space/state_space.h"

#include <omp.h>
#include <string.h>

enum {
    MOST_GROUPS = 8192
};

/* Times vary fastest among small sizes, so a size k falls in band number SPACING sqrt(k). */
static const double SPACING = 5;

/* The slowest modes of these chains are nearly functions of the number of clusters and of the
 * leading size: that of the larger tagged cluster, or else of the largest. */
struct grouping {
    int least_clusters, clusters_in_level;
    int bands;
    int *band_of; /* by size */
    uint16_t *group_of;
    event *events; /* by thread */
    size_t most_events;
};

typedef struct {
    state_space *space;
    const bool *keep;
} kept_space;

static state_space *space_of(const generator *form) {
    return ((const kept_space *)form->data)->space;
}

static int group_at(const struct grouping *rule, int clusters, int leading) {
    return (clusters - rule->least_clusters) / rule->clusters_in_level * rule->bands +
           rule->band_of[leading];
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
    rule->band_of = NEW(owner, int, cap + 1);
    rule->group_of = NEW(owner, uint16_t, space->length);
    rule->most_events = cf_events_most(rates);
    rule->events = NEW(owner, event, (size_t)space->product->threads * rule->most_events);
    TRY(owner->status);
    for (int size = 2; size <= cap; size++) {
        const bool further = floor(SPACING * sqrt(size)) > floor(SPACING * sqrt(size - 1));
        rule->band_of[size] = rule->band_of[size - 1] + further;
    }
    rule->bands = rule->band_of[cap] + 1;
    rule->least_clusters = larger((rates->particles + cap - 1) / cap - space->chain.sizes.tags, 0);
    const int span = rates->particles - rule->least_clusters;
    rule->clusters_in_level = span / (MOST_GROUPS / rule->bands) + 1;
    const int levels = span / rule->clusters_in_level + 1;
    space->groups = (state_groups){(size_t)levels * (size_t)rule->bands,
                                   2 * (size_t)rule->bands - 1, rule->group_of};
    return space_visit(space, "grouping states", place_in_group, rule);
}

static cf_status group(const generator *form, state_groups *groups) {
    state_space *space = space_of(form);
    TRY(space->grouping == NULL ? find_groups(space) : CF_OK);
    *groups = space->groups;
    return CF_OK;
}

/* After an event, which may take away the largest cluster. */
static int leading_size_after(const chain_state *state, const event *change) {
    if (state->tagged[0] > 0) {
        return larger(change->tagged[0], change->tagged[1]);
    }
    const part_run *runs = state->rest.runs;
    const bool gone = change->lost[0] == runs[0].size && runs[0].count == 1;
    const int kept = !gone ? runs[0].size : state->rest.distinct > 1 ? runs[1].size : 0;
    return larger(kept, larger(change->gained[0], change->gained[1]));
}

static void add_moves(const generator *form, size_t place, double share, double *row) {
    const state_space *space = space_of(form);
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

typedef struct {
    const double *breaking;
    double *rates;
} split_listing;

static void sum_splits(const void *data, const visited_state *at) {
    const split_listing *work = data;
    const chain_state *state = at->state;
    double rate = work->breaking[state->tagged[0]] + work->breaking[state->tagged[1]];
    for (int run = 0; run < state->rest.distinct; run++) {
        rate += state->rest.runs[run].count * work->breaking[state->rest.runs[run].size];
    }
    work->rates[at->place] = rate;
}

static cf_status rising(const generator *form, double *rates) {
    const state_space *space = space_of(form);
    split_listing work = {space->chain.rates.breaking};
    work.rates = rates;
    return space_visit(space, "walking the states", sum_splits, &work);
}

static cf_status assemble_rows(generator *form, const bool *keep) {
    const cf_chain *chain = &space_of(form)->chain;
    sparse_chain *matrix = NEW(form->memory, sparse_chain, 1);
    TRY(form->memory->status);
    SCRATCH(scratch, form->memory->context);
    sparse_chain whole;
    TRY(keep == NULL ? cf_chain_assemble(form->memory, chain, matrix)
                     : cf_chain_assemble(&scratch, chain, &whole));
    TRY(keep == NULL ? CF_OK : cf_sparse_restrict(form->memory, &whole, keep, NULL, matrix));
    form->matrix = matrix;
    return CF_OK;
}

static cf_status assemble(generator *form) {
    const state_space *space = space_of(form);
    const size_t rows = space->chain.count;
    SCRATCH(scratch, form->memory->context);
    size_t *place = NULL;
    size_t kept = 0;
    bool *keep = NEW(&scratch, bool, rows);
    TRY(scratch.status);
    TRY(cf_blocks_places(form->memory, space->blocks, &space->chain, &place));
    for (size_t row = 0; row < rows; row++) {
        keep[row] = form->live[place[row]];
        place[kept] = place[row];
        kept += keep[row];
    }
    TRY(assemble_rows(form, kept < rows ? keep : NULL));
    form->place = place;
    return CF_OK;
}

static cf_status weigh(const generator *form, double *weights) {
    const kept_space *self = form->data;
    const state_space *space = self->space;
    cf_context *context = form->memory->context;
    if (space->blocks == NULL) {
        SCRATCH(scratch, context);
        double *all = NEW(&scratch, double, space->length);
        TRY(scratch.status);
        TRY(cf_weights_fill(context, &space->chain, all));
        cf_kept_compact(self->keep, space->length, all);
        memcpy(weights, all, form->size * sizeof *weights);
        return CF_OK;
    }
    if (space->weights != NULL) {
        cf_vector_scale(context, space->length, 1, space->weights, weights);
    } else {
        TRY(cf_bipartite_describe(space->product, NULL, NULL, weights));
    }
    cf_generator_mask(form, weights);
    return CF_OK;
}

cf_status cf_space_generator(state_space *space, const bool *keep, generator **form) {
    static const operator_services services = {assemble, group, add_moves, rising};
    kept_space *self = NEW(space->memory, kept_space, 1);
    generator *made = *form = NEW(space->memory, generator, 1);
    TRY(space->memory->status);
    *self = (kept_space){space, keep};
    *made = (generator){space->memory,  space->length,
                        space->product, .balanced = model_is_balanced(space->chain.model),
                        .weigh = weigh, .data = self};
    if (space->blocks != NULL) {
        made->live = keep != NULL ? keep : space->is_state;
        made->services = &services;
        return CF_OK;
    }
    TRY(assemble_rows(made, keep));
    made->size = made->matrix->size;
    return CF_OK;
}

void cf_kept_compact(const bool *keep, size_t rows, double *values) {
    for (size_t row = 0, kept = 0; keep != NULL && row < rows; row++) {
        values[kept] = values[row];
        kept += keep[row];
    }
}

/* An entry that is 0 is not written, so that a vector of few entries takes no memory. */
static void fill_others(const state_space *space, const bool *keep, double filler, double *values) {
    for (size_t place = 0; keep != NULL && place < space->length; place++) {
        if (!keep[place] && space->is_state[place] && values[place] != filler) {
            values[place] = filler;
        }
    }
}

void cf_space_compact(const state_space *space, const bool *keep, double *values) {
    if (space->blocks != NULL) {
        fill_others(space, keep, 0, values);
    } else {
        cf_kept_compact(keep, space->length, values);
    }
}

void cf_space_expand(const state_space *space, const bool *keep, double filler, double *values) {
    if (space->blocks != NULL || keep == NULL) {
        fill_others(space, keep, filler, values);
        return;
    }
    size_t kept = 0;
    for (size_t row = 0; row < space->length; row++) {
        kept += keep[row];
    }
    for (size_t row = space->length; row-- > 0;) {
        values[row] = keep[row] ? values[--kept] : filler;
    }
}
