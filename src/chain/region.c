#include "chain/region.h"

#include "base/minmax.h"

typedef struct {
    const region *states;
    region_visitor *visit;
    void *data;
    size_t row;
    bool going;
    chain_state state;
} traversal;

/* Adds runs of sizes up to `largest`, in the order of the ranks. */
static void descend(traversal *walk, int left, int largest, int clusters) {
    const partition_box *box = &walk->states->box;
    partition *parts = &walk->state.rest;
    if (left == 0) {
        if (clusters >= box->least[MEASURE_CLUSTERS] &&
            !cf_condition_holds(walk->states->target, parts)) {
            walk->going = walk->visit(walk->data, walk->row++, &walk->state);
        }
        return;
    }
    const int room = box->most[MEASURE_CLUSTERS] - clusters;
    /* The particles that must be left for the counted size, which may then not be passed over. */
    const int reserved = box->counted <= largest ? box->counted * box->least[MEASURE_COUNT] : 0;
    const int least =
        larger(larger(clusters == 0 ? box->least[MEASURE_LARGEST] : 1, (left + room - 1) / room),
               reserved > 0 ? box->counted : 1);
    const int most =
        smaller(smaller(largest, left), left + clusters + 1 - box->least[MEASURE_CLUSTERS]);
    for (int size = least; size <= most && walk->going; size++) {
        const bool counted = size == box->counted;
        /* With fewer copies than this, the smaller parts could not hold the rest. */
        const int fewest =
            larger(larger(1, left - room * (size - 1)), counted ? box->least[MEASURE_COUNT] : 1);
        const int copies = smaller(room, counted ? smaller(left / size, box->most[MEASURE_COUNT])
                                                 : (left - reserved) / size);
        for (int count = fewest; count <= copies && walk->going; count++) {
            parts->runs[parts->distinct++] = (part_run){size, count};
            descend(walk, left - count * size, size - 1, clusters + count);
            parts->distinct--;
        }
    }
}

void cf_region_visit(const region *states, region_visitor *visit, void *data) {
    traversal walk = {states, visit, data, 0, true, .state.rest.total = states->model->particles};
    if (states->box.most[MEASURE_CLUSTERS] > 0) {
        descend(&walk, states->model->particles, states->box.most[MEASURE_LARGEST], 0);
    }
}

static bool count_state(void *data, size_t row, const chain_state *state) {
    size_t *counts = data;
    (void)state;
    counts[0] = row + 1;
    return counts[0] <= counts[1];
}

void cf_region_count(region *states, size_t most) {
    size_t counts[2] = {0, most};
    cf_region_visit(states, count_state, counts);
    states->size = counts[0];
}

uint32_t cf_region_row(const region *states, const partition *parts) {
    return cf_condition_holds(states->target, parts)
               ? SPARSE_NONE
               : *key_slot(&states->table, partition_key(parts)) - 1;
}

typedef struct {
    cf_context *context;
    const region *states;
    sparse_chain *matrix;
    event_list list;
    bool collided;
} assembly;

static bool keep_going(const assembly *work, size_t row) {
    return row % 1024 != 0 ||
           cf_context_progress(work->context, "assembling",
                               (double)row / (double)work->states->size) == CF_OK;
}

/* The first pass enters a state in the hash table, and reserves an entry for each event. Those into
 * the target are dropped in the second. */
static bool index_state(void *data, size_t row, const chain_state *state) {
    assembly *work = data;
    work->states->table.keys[row] = partition_key(&state->rest);
    uint32_t *slot = key_slot(&work->states->table, work->states->table.keys[row]);
    work->collided |= *slot != 0;
    *slot = (uint32_t)row + 1;
    cf_events_list(&work->states->rates, CF_CHAIN_CONFIGURATION, state, &work->list);
    work->matrix->start[row + 1] = work->list.count;
    return keep_going(work, row);
}

static bool fill_state(void *data, size_t row, const chain_state *state) {
    assembly *work = data;
    sparse_chain *matrix = work->matrix;
    size_t entry = matrix->start[row];
    double_double absorption = {0, 0};
    cf_events_list(&work->states->rates, CF_CHAIN_CONFIGURATION, state, &work->list);
    for (const event *change = work->list.events; change < work->list.events + work->list.count;
         change++) {
        chain_state next;
        cf_event_apply(state, change, &next);
        const uint32_t target = cf_region_row(work->states, &next.rest);
        if (target == SPARSE_NONE) {
            compensated_add(&absorption, change->rate);
        } else {
            matrix->column[entry] = target;
            matrix->rate[entry++] = change->rate;
        }
    }
    matrix->start[row + 1] = entry;
    matrix->absorption[row] = to_double(absorption);
    cf_sparse_finish_row(matrix, row);
    return keep_going(work, row);
}

cf_status cf_region_assemble(arena *owner, region *states, sparse_chain *matrix) {
    cf_context *context = owner->context;
    TRY(cf_rates_tabulate(owner, states->model, 1, &states->rates));
    states->table.mask = ((size_t)4 << ilogb((double)states->size + 1)) - 1;
    states->table.keys = NEW(owner, uint64_t, states->size);
    states->table.slots = NEW(owner, uint32_t, states->table.mask + 1);
    assembly work = {
        context, states, matrix, {.events = NEW(owner, event, cf_events_most(&states->rates))}};
    TRY(cf_sparse_create(owner, states->size, matrix));
    cf_region_visit(states, index_state, &work);
    TRY(cf_context_poll(context));
    if (work.collided) {
        return FAIL(context, CF_ERROR_TOO_LARGE, "two states share a 64-bit key; use a smaller N");
    }
    TRY(cf_sparse_allocate_entries(owner, matrix));
    cf_region_visit(states, fill_state, &work);
    return cf_context_poll(context);
}
