/* The edges between heads.
 *
 * An edge stores no rate. Its label stands for a kind of merge and for the numbers of ways in which
 * the merge and the split can happen, and few labels recur, so their rates stay in the cache. */
#include "base/minmax.h"
#include "chain/blocks/blocks.h"

#include <string.h>

/* Cluster i of the head takes in j: a part of the head if j > cut, and of the tail if not. With
 * i = 0, two parts of the tail become the head's new part j. */
typedef struct {
    bool tagged;
    int i, j;
} merge_kind;

typedef struct {
    int particles, max_size, tags, cut;
} label_space;

/* One more than the most ways in which the merge, and the split, can happen in one head. */
typedef struct {
    double merges, splits;
} label_range;

static bool occurs(const label_space *space, merge_kind kind) {
    if (kind.tagged) {
        return space->tags > 0 && kind.i > 0;
    }
    return kind.i == 0 ? kind.j > space->cut && kind.j <= 2 * space->cut
                       : kind.i > space->cut && kind.j <= kind.i;
}

static label_range range_of(const label_space *space, merge_kind kind) {
    const double mass = space->particles;
    const double partners = kind.j > space->cut && kind.i > 0 ? floor(mass / kind.j) : 1;
    if (kind.tagged) {
        return (label_range){space->tags * partners + 1, space->tags + 1};
    }
    const double merges = kind.i == 0           ? 1
                          : kind.j > space->cut ? floor(mass * mass / (4.0 * kind.i * kind.j))
                                                : floor(mass / kind.i);
    return (label_range){fmax(merges, partners * (partners - 1) / 2 * (kind.i == kind.j)) + 1,
                         floor(mass / (kind.i + kind.j)) + 1};
}

typedef struct {
    uint32_t first, splits;
} label_block;

typedef struct {
    block_chain *blocks;
    label_block *labels; /* by kind_place */
    size_t *next_edge;   /* by blocks_edge_list */
    bool counting;
} linker;

static size_t kind_place(const block_chain *blocks, merge_kind kind) {
    return 2 * rates_place(&blocks->rates, kind.i, kind.j) + kind.tagged;
}

/* The head's factor of the rate, for one way to split ([0]) and one way to merge ([1]). */
static void unit_rates(const block_chain *blocks, merge_kind kind, double unit[2]) {
    const int i = kind.i;
    const int whole = kind.i + kind.j;
    unit[0] = i == 0 ? 1 : rates_split(&blocks->rates, i, kind.j);
    unit[1] = i == 0 ? 1 : rates_merge(&blocks->rates, i, kind.j);
    if (kind.tagged) {
        unit[0] *= i == kind.j ? 2 : 1;
        unit[0] *=
            blocks->heads.tags == 2 ? (double)i / whole : i * (i - 1.0) / (whole * (whole - 1.0));
    }
}

static void fill_labels(const linker *work, merge_kind kind, size_t first, label_range range) {
    const size_t splits = (size_t)range.splits;
    double unit[2];
    unit_rates(work->blocks, kind, unit);
    work->labels[kind_place(work->blocks, kind)] = (label_block){(uint32_t)first, (uint32_t)splits};
    for (size_t label = 0; label < (size_t)(range.merges * range.splits); label++) {
        const size_t ways[2] = {label % splits, label / splits};
        for (int merge = 0; merge < 2; merge++) {
            const double rate = unit[merge] * (double)ways[merge];
            work->blocks->label_rates[merge][first + label] = rate;
            work->blocks->single_label_rates[merge][first + label] = (float)fmin(rate, FLT_MAX);
        }
    }
}

/* Counts the labels, and fills in their rates if there is a linker. */
static double lay_out_labels(const label_space *space, const linker *work) {
    double count = 0;
    for (int i = 0; i < space->max_size; i++) {
        for (int choice = 2; i + choice / 2 <= space->max_size; choice++) {
            const merge_kind kind = {choice % 2 == 1, i, choice / 2};
            if (occurs(space, kind)) {
                const label_range range = range_of(space, kind);
                if (work != NULL) {
                    fill_labels(work, kind, (size_t)count, range);
                }
                count += range.merges * range.splits;
            }
        }
    }
    return count;
}

double cf_blocks_count_labels(int particles, int max_size, int tags, int cut) {
    return lay_out_labels(&(label_space){particles, max_size, tags, cut}, NULL);
}

typedef struct {
    const linker *work;
    const chain_state *state;
    int mass, parity;
    uint32_t place;
} origin;

/* Carries out a merge, and returns the number of ways to undo it. */
static int merge_clusters(const chain_state *state, merge_kind kind, int cut, chain_state *next) {
    const int whole = kind.i + kind.j;
    cf_partition_copy(&state->rest, &next->rest);
    memcpy(next->tagged, state->tagged, sizeof next->tagged);
    cf_partition_change(kind.i > 0 && kind.j > cut ? kind.j : 0, -1, &next->rest);
    if (kind.tagged) {
        const int partner = state->tagged[0] + state->tagged[1] - kind.i;
        next->tagged[0] = partner > 0 ? smaller(whole, partner) : whole;
        next->tagged[1] = whole + partner - next->tagged[0];
        return whole == partner ? 2 : 1;
    }
    cf_partition_change(kind.i, -1, &next->rest);
    cf_partition_change(whole, 1, &next->rest);
    return cf_partition_count(&next->rest, whole);
}

static void add_edge(const origin *from, merge_kind kind, int ways) {
    const linker *work = from->work;
    const block_chain *blocks = work->blocks;
    const bool within_head = kind.i > 0 && kind.j > blocks->cut;
    const int shift = within_head ? 0 : kind.j;
    if (ways == 0 || kind.i + kind.j > blocks->rates.max_size ||
        from->mass + shift > blocks->rates.particles ||
        (kind.i > 0 && rates_merge(&blocks->rates, kind.i, kind.j) == 0 &&
         rates_split(&blocks->rates, kind.i, kind.j) == 0)) {
        return;
    }
    const size_t list = blocks_edge_list(blocks, factor_group(from->mass, from->parity), shift);
    const size_t edge = work->next_edge[list]++;
    if (work->counting) {
        return;
    }
    chain_state next;
    const int splits = merge_clusters(from->state, kind, blocks->cut, &next);
    const head_edge target = cf_factor_place(&blocks->heads, &next, from->mass + shift,
                                             from->parity ^ (kind.j > blocks->cut));
    const label_block labels = work->labels[kind_place(blocks, kind)];
    const head_edge label = labels.first + (uint32_t)ways * labels.splits + (uint32_t)splits;
    blocks->edges[edge] = from->place | target << EDGE_AFTER_MERGE | label << (2 * EDGE_HEAD_BITS);
}

/* `copies` clusters of one size take in each small part, and each large part from `partner` on. */
static void add_cluster(const origin *from, bool tagged, int size, int copies,
                        const part_run *partner) {
    const partition *large = &from->state->rest;
    for (int j = 1; j <= from->work->blocks->cut; j++) {
        add_edge(from, (merge_kind){tagged, size, j}, copies);
    }
    for (; partner < large->runs + large->distinct; partner++) {
        const bool own_run = !tagged && partner->size == size;
        add_edge(from, (merge_kind){tagged, size, partner->size},
                 own_run ? copies * (copies - 1) / 2 : copies * partner->count);
    }
}

/* A rank needs the edges out of its own heads, and those into them. */
static bool is_needed(const block_chain *blocks, int mass) {
    const size_t tiles = blocks->task_start[blocks->interface.tasks];
    const int tail_mass = blocks->rates.particles - mass;
    return tiles > 0 && tail_mass >= blocks->tiles[0].group / 2 &&
           tail_mass <= blocks->tiles[tiles - 1].group / 2 + 2 * blocks->cut;
}

static void link_head(void *data, uint32_t member, int mass, int parity, const chain_state *state) {
    const linker *work = data;
    const block_chain *blocks = work->blocks;
    const int *tagged = state->tagged;
    const origin from = {work, state, mass, parity,
                         member - blocks->heads.first[factor_group(mass, parity)]};
    if (!is_needed(blocks, mass)) {
        return;
    }
    if (tagged[0] > 0) {
        add_cluster(&from, true, tagged[0], tagged[0] == tagged[1] ? 2 : 1, state->rest.runs);
    }
    if (tagged[1] > tagged[0]) {
        add_cluster(&from, true, tagged[1], 1, state->rest.runs);
    }
    for (int run = 0; run < state->rest.distinct; run++) {
        const part_run *clusters = &state->rest.runs[run];
        add_cluster(&from, false, clusters->size, clusters->count, clusters);
    }
    for (int j = blocks->cut + 1; j <= 2 * blocks->cut; j++) {
        add_edge(&from, (merge_kind){false, 0, j}, 1);
    }
}

cf_status cf_blocks_link_heads(arena *owner, block_chain *blocks) {
    const label_space space = {blocks->rates.particles, blocks->rates.max_size, blocks->heads.tags,
                               blocks->cut};
    const size_t lists = blocks_edge_list(blocks, factor_group(space.particles + 1, 0), 0);
    const double labels = lay_out_labels(&space, NULL);
    SCRATCH(scratch, owner->context);
    linker work = {.blocks = blocks, .counting = true};
    work.labels =
        NEW(&scratch, label_block, 2 * rates_place(&blocks->rates, space.max_size + 1, 0));
    work.next_edge = NEW(&scratch, size_t, lists);
    TRY(scratch.status);
    blocks->edge_start = NEW(owner, size_t, lists + 1);
    for (int merge = 0; merge < 2; merge++) {
        blocks->label_rates[merge] = NEW(owner, double, labels);
        blocks->single_label_rates[merge] = NEW(owner, float, labels);
    }
    TRY(owner->status);
    (void)lay_out_labels(&space, &work);
    TRY(cf_factor_visit(owner->context, &blocks->heads, link_head, &work));
    for (size_t list = 0; list < lists; list++) {
        blocks->edge_start[list + 1] = blocks->edge_start[list] + work.next_edge[list];
        work.next_edge[list] = blocks->edge_start[list];
    }
    blocks->edges = NEW(owner, head_edge, blocks->edge_start[lists]);
    TRY(owner->status);
    work.counting = false;
    return cf_factor_visit(owner->context, &blocks->heads, link_head, &work);
}
