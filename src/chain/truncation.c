#include "chain/truncation.h"

#include "base/minmax.h"
#include "numeric/double_double.h"

#include <string.h>

enum {
    FIRST_SLOTS = 1024
};

typedef enum {
    ON_FRONTIER,
    KEPT,
    IN_TARGET
} standing;

struct known_state {
    standing where;
    uint32_t place; /* among the kept: its own, or on the frontier that of its parent */
    uint16_t lost[2], gained[2]; /* by the move from that parent */
    double exit, absorption, start;
    /* On the frontier, these are sums over the moves from kept states: of what flows in, and of the
     * rates back. */
    importance weight;
    double returning;
};

struct kept_state {
    size_t first_run;
    uint32_t known, row;
    int distinct, clusters;
};

/* A pass over the frontier keeps the states that have this share of the greatest importance. */
static const double LOWERING = 0.6;

/* A move out of the frontier costs this much, where one that is solved for costs 1. */
static const double FRONTIER_WORK = 0.02;

/* A state that seldom moves back to the kept ones is on its way elsewhere, and matters less than
 * they do. So it is taken to be visited at most this often for each move into it. */
static const double MOST_STAYS = 3;

/* These keep the sums finite. */
static const double MOST_PROMISE = 1e30;
static const double MOST_PRIORITY = 1e290;

static void read_kept(const truncation *set, size_t place, chain_state *state) {
    const kept_state *own = &set->kept[place];
    state->tagged[0] = state->tagged[1] = 0;
    state->rest.total = set->rates.particles;
    state->rest.distinct = own->distinct;
    memcpy(state->rest.runs, set->runs + own->first_run, (size_t)own->distinct * sizeof *set->runs);
}

static uint64_t key_after(uint64_t key, const event *change) {
    return key + size_key(change->gained[0]) + size_key(change->gained[1]) -
           size_key(change->lost[0]) - size_key(change->lost[1]);
}

/* A move out of a state that is kept always leads to one that is known. */
static known_state *state_after(const truncation *set, size_t place, const event *change) {
    const uint64_t key = key_after(set->table.keys[set->kept[place].known], change);
    return &set->known[*key_slot(&set->table, key) - 1];
}

static const event_list *moves_of(truncation *set, size_t place, chain_state *state) {
    read_kept(set, place, state);
    cf_events_list(&set->rates, CF_CHAIN_CONFIGURATION, state, &set->lists[0]);
    return &set->lists[0];
}

/* Makes room for one more known state. The table stays under half full. */
static cf_status make_room(truncation *set) {
    key_table *table = &set->table;
    const size_t count = set->known_count + 1;
    set->known =
        cf_arena_grow(set->memory, set->known, count, sizeof *set->known, &set->known_capacity);
    table->keys =
        cf_arena_grow(set->memory, table->keys, count, sizeof *table->keys, &set->key_capacity);
    if (2 * count > table->mask) {
        table->mask = table->mask > 0 ? 4 * table->mask + 3 : FIRST_SLOTS - 1;
        table->slots = NEW(set->memory, uint32_t, table->mask + 1);
        for (size_t which = 0; set->memory->status == CF_OK && which < set->known_count; which++) {
            *key_slot(table, table->keys[which]) = (uint32_t)which + 1;
        }
    }
    return set->memory->status;
}

static known_state describe(truncation *set, const chain_state *state) {
    if (cf_condition_holds(set->target, &state->rest)) {
        return (known_state){IN_TARGET};
    }
    known_state made = {ON_FRONTIER, .start = set->start(set->start_data, state)};
    event_list *list = &set->lists[1];
    cf_events_list(&set->rates, CF_CHAIN_CONFIGURATION, state, list);
    set->work += FRONTIER_WORK * (double)list->count;
    for (const event *change = list->events; change < list->events + list->count; change++) {
        chain_state next;
        cf_event_apply(state, change, &next);
        made.exit += change->rate;
        made.absorption += cf_condition_holds(set->target, &next.rest) ? change->rate : 0;
    }
    return made;
}

static cf_status add_known(truncation *set, uint64_t key, known_state state) {
    TRY(make_room(set));
    set->known[set->known_count] = state;
    set->table.keys[set->known_count] = key;
    *key_slot(&set->table, key) = (uint32_t)++set->known_count;
    return CF_OK;
}

/* The rate of the event that undoes this one. */
static double rate_back(const rate_table *rates, const partition *before, const event *change) {
    const int *lost = change->lost;
    const int *gained = change->gained;
    const double first = cf_partition_count(before, gained[0]) + 1;
    if (gained[1] == 0) {
        return rates_split(rates, lost[0], lost[1]) * first;
    }
    const double second = cf_partition_count(before, gained[1]) + 1;
    return rates_merge(rates, gained[0], gained[1]) *
           (gained[0] == gained[1] ? first * (first + 1) / 2 : first * second);
}

static void add_flow(occupancy from, double exit, double rate, occupancy *to) {
    to->visits += from.visits * (rate / exit);
    to->share += from.share * rate;
}

static void pass_on(const truncation *set, size_t place, const partition *parts,
                    const event *change) {
    const known_state *from = &set->known[set->kept[place].known];
    known_state *to = state_after(set, place, change);
    if (to->where == ON_FRONTIER) {
        add_flow(from->weight.transient, from->exit, change->rate, &to->weight.transient);
        add_flow(from->weight.settled, from->exit, change->rate, &to->weight.settled);
        const double stays =
            MOST_STAYS * fmax(set->promise[larger(change->lost[0], change->lost[1])], 1);
        to->returning += fmax(rate_back(&set->rates, parts, change), to->exit / stays);
    }
}

/* Of a state on the frontier. A transient flow passes through once. In equilibrium, what flows in
 * from the kept states flows back to them, however often it goes elsewhere and returns. */
static importance foresee(const truncation *set, const known_state *state) {
    const importance flows = state->weight;
    const double back = state->returning > 0 ? fmin(state->returning, state->exit) : state->exit;
    return (importance){{flows.transient.visits + state->start,
                         (flows.transient.share + state->start / set->mean) / state->exit},
                        {flows.settled.visits * (state->exit / back), flows.settled.share / back}};
}

/* To its visits this adds its share of the time; how often it leads straight into the target; and,
 * if one stay in it outlasts the mean, its weight in the variance. */
static double priority(const truncation *set, const known_state *state) {
    if (state->where != ON_FRONTIER) {
        return 0;
    }
    const importance own = foresee(set, state);
    const double share = own.transient.share + own.settled.share;
    const double sum = own.transient.visits + own.settled.visits +
                       share * (1 + set->mean * state->absorption + 1 / (state->exit * set->mean));
    return DBL_MIN +
           fmin(sum * set->promise[larger(state->gained[0], state->gained[1])], MOST_PRIORITY);
}

/* Its neighbours become known, and take their part of its importance. */
static cf_status keep_known(truncation *set, size_t known, const partition *parts) {
    const size_t place = set->size;
    const size_t runs = set->run_count + (size_t)parts->distinct;
    set->kept =
        cf_arena_grow(set->memory, set->kept, place + 1, sizeof *set->kept, &set->kept_capacity);
    set->runs = cf_arena_grow(set->memory, set->runs, runs, sizeof *set->runs, &set->run_capacity);
    TRY(set->memory->status);
    set->kept[set->size++] = (kept_state){set->run_count, (uint32_t)known, 0, parts->distinct,
                                          cf_partition_clusters(parts)};
    memcpy(set->runs + set->run_count, parts->runs, (size_t)parts->distinct * sizeof *set->runs);
    set->run_count = runs;
    set->known[known].weight = foresee(set, &set->known[known]);
    set->known[known].where = KEPT;
    set->known[known].place = (uint32_t)place;
    chain_state state;
    const event_list *list = moves_of(set, place, &state);
    set->work += (double)list->count;
    for (const event *change = list->events; change < list->events + list->count; change++) {
        const uint64_t key = key_after(set->table.keys[known], change);
        if (*key_slot(&set->table, key) == 0) {
            chain_state next;
            cf_event_apply(&state, change, &next);
            known_state found = describe(set, &next);
            found.place = (uint32_t)place;
            for (int which = 0; which < 2; which++) {
                found.lost[which] = (uint16_t)change->lost[which];
                found.gained[which] = (uint16_t)change->gained[which];
            }
            TRY(add_known(set, key, found));
        }
        pass_on(set, place, &state.rest, change);
    }
    return CF_OK;
}

cf_status cf_truncation_create(arena *owner, const cf_model *model, const condition *target,
                               start_law *start, const void *start_data, truncation *set) {
    *set = (truncation){owner, target, start, start_data, .mean = 1};
    TRY(cf_rates_tabulate(owner, model, 1, &set->rates));
    for (int which = 0; which < 2; which++) {
        set->lists[which].events = NEW(owner, event, cf_events_most(&set->rates));
    }
    set->promise = NEW(owner, double, model->max_size + 1);
    return make_room(set);
}

cf_status cf_truncation_keep(truncation *set, const partition *parts) {
    const uint64_t key = partition_key(parts);
    chain_state state = {{0}};
    cf_partition_copy(parts, &state.rest);
    TRY(*key_slot(&set->table, key) == 0 ? add_known(set, key, describe(set, &state)) : CF_OK);
    const size_t known = *key_slot(&set->table, key) - 1;
    const bool wanted = set->known[known].where == ON_FRONTIER && set->work < set->most_work;
    return wanted ? keep_known(set, known, parts) : CF_OK;
}

/* A counting sort, by falling number of clusters. */
static cf_status number_rows(truncation *set) {
    SCRATCH(scratch, set->memory->context);
    const int particles = set->rates.particles;
    uint32_t *next = NEW(&scratch, uint32_t, particles + 1);
    TRY(scratch.status);
    for (const kept_state *own = set->kept; own < set->kept + set->size; own++) {
        next[own->clusters - 1]++;
    }
    for (int clusters = particles - 1; clusters > 0; clusters--) {
        next[clusters] += next[clusters + 1];
    }
    for (kept_state *own = set->kept; own < set->kept + set->size; own++) {
        own->row = next[own->clusters]++;
    }
    return CF_OK;
}

/* With no entries yet, it only counts the row's. */
static void fill_row(truncation *set, size_t place, sparse_chain *matrix) {
    const size_t row = set->kept[place].row;
    chain_state state;
    const event_list *list = moves_of(set, place, &state);
    double_double absorption = {0, 0};
    size_t count = 0;
    for (const event *change = list->events; change < list->events + list->count; change++) {
        const known_state *next = state_after(set, place, change);
        if (next->where == IN_TARGET) {
            compensated_add(&absorption, change->rate);
        } else if (next->where == KEPT && matrix->rate != NULL) {
            matrix->column[matrix->start[row] + count] = set->kept[next->place].row;
            matrix->rate[matrix->start[row] + count] = change->rate;
        }
        count += next->where == KEPT;
    }
    matrix->absorption[row] = to_double(absorption);
    if (matrix->rate == NULL) {
        matrix->start[row + 1] = count;
    } else {
        cf_sparse_finish_row(matrix, row);
    }
}

cf_status cf_truncation_assemble(arena *owner, truncation *set, sparse_chain *matrix,
                                 double **start) {
    *start = NEW(owner, double, set->size);
    TRY(cf_sparse_create(owner, set->size, matrix));
    TRY(number_rows(set));
    for (size_t place = 0; place < set->size; place++) {
        (*start)[set->kept[place].row] = set->known[set->kept[place].known].start;
        fill_row(set, place, matrix);
    }
    TRY(cf_sparse_allocate_entries(owner, matrix));
    for (size_t place = 0; place < set->size; place++) {
        fill_row(set, place, matrix);
    }
    return cf_context_poll(owner->context);
}

size_t cf_truncation_row(const truncation *set, size_t place) {
    return set->kept[place].row;
}

size_t cf_truncation_place(const truncation *set, size_t row) {
    size_t place = 0;
    while (set->kept[place].row != row) {
        place++;
    }
    return place;
}

static double frontier_importance(const truncation *set, double *most) {
    double sum = 0;
    *most = 0;
    for (const known_state *own = set->known; own < set->known + set->known_count; own++) {
        const double visits = priority(set, own);
        sum += visits;
        *most = visits > *most ? visits : *most;
    }
    return sum;
}

/* A size that is common, such as a magic one, may be made only through rare ones. A state with one
 * of those stands for the states behind it, which matter more by the ratio of the mean counts. */
static void find_promise(truncation *set, const importance *by_row) {
    double *counts = set->promise;
    double most = 0;
    memset(counts, 0, (size_t)(set->rates.max_size + 1) * sizeof *counts);
    for (const kept_state *own = set->kept; own < set->kept + set->size; own++) {
        const part_run *runs = set->runs + own->first_run;
        for (int run = 0; run < own->distinct; run++) {
            counts[runs[run].size] +=
                (by_row[own->row].transient.share + by_row[own->row].settled.share) *
                runs[run].count;
        }
    }
    for (int size = set->rates.max_size; size >= 0; size--) {
        most = fmax(most, counts[size]);
        set->promise[size] = counts[size] > 0 ? fmin(most / counts[size], MOST_PROMISE) : 1;
    }
}

double cf_truncation_weigh(truncation *set, const importance *by_row, double mean) {
    known_state *const end = set->known + set->known_count;
    double most = 0;
    set->mean = mean;
    find_promise(set, by_row);
    for (known_state *own = set->known; own < end; own++) {
        own->weight = own->where == KEPT ? by_row[set->kept[own->place].row] : (importance){0};
        own->returning = 0;
    }
    for (size_t place = 0; place < set->size; place++) {
        chain_state state;
        const event_list *list = moves_of(set, place, &state);
        for (const event *change = list->events; change < list->events + list->count; change++) {
            pass_on(set, place, &state.rest, change);
        }
    }
    return frontier_importance(set, &most);
}

static cf_status keep_from_frontier(truncation *set, size_t known) {
    const known_state *own = &set->known[known];
    const event change = {.lost = {own->lost[0], own->lost[1]},
                          .gained = {own->gained[0], own->gained[1]}};
    chain_state parent;
    chain_state state;
    read_kept(set, own->place, &parent);
    cf_event_apply(&parent, &change, &state);
    return keep_known(set, known, &state.rest);
}

static bool has_room(const truncation *set, size_t size) {
    return set->size < size && set->work < set->most_work;
}

/* A pass goes on through the states that it finds itself, and so can follow a long path. */
cf_status cf_truncation_grow(truncation *set, size_t size, double aim, double *leak) {
    double most = 0;
    *leak = frontier_importance(set, &most);
    while (*leak > aim && has_room(set, size)) {
        for (size_t known = 0; known < set->known_count && has_room(set, size); known++) {
            const bool wanted = priority(set, &set->known[known]) >= LOWERING * most;
            TRY(wanted ? keep_from_frontier(set, known) : CF_OK);
        }
        *leak = frontier_importance(set, &most);
        TRY(cf_context_progress(set->memory->context, "choosing states",
                                (double)set->size / (double)size));
    }
    return CF_OK;
}
