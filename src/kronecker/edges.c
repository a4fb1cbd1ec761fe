/* Builds V: the edges and runs between heads, in equation (7) of docs/methods/kronecker.md. For
 * each kind of merge, the heads before it and after it are two lists in the same order; see
 * heads_with_part.h. */
#include "base/minmax.h"
#include "kronecker/heads_with_part.h"
#include "kronecker/labels.h"

/* Builds the list of the merges out of one group of heads, with one shift. */
typedef struct {
    const block_chain *blocks;
    const head_index *index;
    const label_table *labels;
    int mass, parity;
    head_edge *edges; /* NULL while they are only counted */
    head_run *runs;
    size_t edge_count, run_count;
} linker;

/* The heads that hold both merging clusters. `outer` lists those with the first, and `inner` picks
 * among them those with the second. So the n-th is outer[inner[n]], or outer[n] if the second is in
 * the tail. */
typedef struct {
    const listed_head *outer, *inner;
    uint32_t copies[2]; /* tagged clusters of that size, before and after; 1 if untagged */
} origins;

static void add_edges(linker *work, merge_kind kind, origins from, head_list into) {
    const rate_table *rates = &work->blocks->rates;
    if (rates_merge(rates, kind.i, kind.j) == 0 && rates_split(rates, kind.i, kind.j) == 0) {
        return;
    }
    const label_block labels = work->labels->kinds[label_kind_place(work->labels, kind)];
    /* Two equal parts were counted as m and m - 1, and so each pair twice. */
    const bool twice = !kind.tagged && kind.i == kind.j;
    for (uint32_t n = 0; work->edges != NULL && n < into.length; n++) {
        const listed_head inner = from.inner != NULL ? from.inner[n] : (listed_head){n, 1};
        const listed_head outer = from.outer[inner.place];
        const uint32_t merges = from.copies[0] * outer.count * inner.count >> twice;
        const head_edge label =
            labels.first + merges * labels.splits + from.copies[1] * into.heads[n].count;
        work->edges[work->edge_count + n] = outer.place |
                                            (head_edge)into.heads[n].place << EDGE_AFTER_MERGE |
                                            label << (2 * EDGE_HEAD_BITS);
    }
    work->edge_count += into.length;
}

static int group_without(const linker *work, int size) {
    return factor_group(work->mass - size, !work->parity);
}

static int group_after(const linker *work, int j) {
    return j > work->blocks->cut ? factor_group(work->mass, !work->parity)
                                 : factor_group(work->mass + j, work->parity);
}

static void link_free(linker *work, int i, int j) {
    const head_index *index = work->index;
    const int own = factor_group(work->mass, work->parity);
    const origins from = {
        cf_heads_with_part(index, own, i).heads,
        j > work->blocks->cut ? cf_heads_with_part(index, group_without(work, i), j).heads : NULL,
        {1, 1}};
    add_edges(work, (merge_kind){false, i, j}, from,
              cf_heads_with_part(index, group_after(work, j), i + j));
}

static void link_tagged(linker *work, int size, int partner, int j) {
    const head_index *index = work->index;
    const int own = factor_group(work->mass, work->parity);
    const bool of_head = j > work->blocks->cut;
    const origins from = {
        of_head ? cf_heads_with_part(index, own, j).heads
                : cf_heads_with_tags(index, own, size, partner).heads,
        of_head ? cf_heads_with_tags(index, group_without(work, j), size, partner).heads : NULL,
        {size == partner ? 2 : 1, size + j == partner ? 2 : 1}};
    add_edges(work, (merge_kind){true, size, j}, from,
              cf_heads_with_tags(index, group_after(work, j), size + j, partner));
}

/* The merges of a part j with every cluster of the head. `room` is the head's mass without j. */
static void link_partner(linker *work, int j, int room) {
    const factor *heads = &work->blocks->heads;
    const int most = heads->max_size - j;
    for (int i = larger(j, work->blocks->cut + 1); i <= smaller(room, most); i++) {
        link_free(work, i, j);
    }
    for (int tagged[2] = {0, 0};
         tags_next((tag_space){heads->tags, room, heads->max_size}, tagged);) {
        if (tagged[0] <= most) {
            link_tagged(work, tagged[0], tagged[1], j);
        }
        if (tagged[1] > tagged[0] && tagged[1] <= most) {
            link_tagged(work, tagged[1], tagged[0], j);
        }
    }
}

/* Two parts of the tail become a new part of every head. */
static void link_new_part(linker *work, int size) {
    const head_list into =
        cf_heads_with_part(work->index, factor_group(work->mass + size, !work->parity), size);
    for (uint32_t n = 0; n < into.length;) {
        head_run run = {n, into.heads[n].place, 0, into.heads[n].count};
        for (; n < into.length && into.heads[n].place == run.after + run.length &&
               into.heads[n].count == run.count;
             n++) {
            run.length++;
        }
        if (work->runs != NULL) {
            work->runs[work->run_count] = run;
        }
        work->run_count++;
    }
}

static void link_shift(linker *work, int shift) {
    const rate_table *rates = &work->blocks->rates;
    const int cut = work->blocks->cut;
    if (shift == 0) {
        for (int j = cut + 1; j <= smaller(work->mass, rates->max_size); j++) {
            link_partner(work, j, work->mass - j);
        }
    } else if (shift <= cut) {
        link_partner(work, shift, work->mass);
    } else {
        link_new_part(work, shift);
    }
}

/* A rank needs the edges out of its own heads, and those into them. */
static bool is_needed(const block_chain *blocks, int mass) {
    const size_t tiles = blocks->task_start[blocks->interface.tasks];
    const int tail_mass = blocks->rates.particles - mass;
    return tiles > 0 && tail_mass >= blocks->tiles[0].group / 2 &&
           tail_mass <= blocks->tiles[tiles - 1].group / 2 + 2 * blocks->cut;
}

/* The first pass stores the length of list k in start[k + 1]. The second, once the edges are
 * allocated, fills them. */
static cf_status link_groups(const linker *common) {
    const block_chain *blocks = common->blocks;
    const rate_table *rates = &blocks->rates;
    cf_context *context = blocks->interface.context;
    const double work_in_all = 100.0 * factor_members(&blocks->heads);
#pragma omp parallel for num_threads(cf_context_threads_for(context, work_in_all)) schedule(dynamic)
    for (int group = factor_group(rates->particles, 1); group >= 0; group--) {
        const int mass = group / 2;
        const int most_shift =
            smaller(smaller(2 * blocks->cut, rates->max_size), rates->particles - mass);
        const bool wanted = is_needed(blocks, mass) && !cf_context_interrupted(context);
        for (int shift = 0; wanted && shift <= most_shift; shift++) {
            const size_t list = blocks_edge_list(blocks, group, shift);
            linker work = {blocks, common->index, common->labels, mass, group % 2};
            if (blocks->edges != NULL) {
                work.edges = blocks->edges + blocks->edge_start[list];
                work.runs = blocks->runs + blocks->run_start[list];
            }
            link_shift(&work, shift);
            if (blocks->edges == NULL) {
                blocks->edge_start[list + 1] = work.edge_count;
                blocks->run_start[list + 1] = work.run_count;
            }
        }
    }
    return cf_context_poll(context);
}

cf_status cf_blocks_link_heads(arena *owner, block_chain *blocks) {
    const size_t lists = blocks_edge_list(blocks, factor_group(blocks->rates.particles + 1, 0), 0);
    SCRATCH(scratch, owner->context);
    label_table labels;
    head_index index;
    const linker common = {blocks, &index, &labels};
    blocks->edge_start = NEW(owner, size_t, lists + 1);
    blocks->run_start = NEW(owner, size_t, lists + 1);
    TRY(cf_labels_create(owner, &scratch, blocks, &labels));
    TRY(cf_head_index_create(&scratch, blocks, &index));
    TRY(link_groups(&common));
    for (size_t list = 0; list < lists; list++) {
        blocks->edge_start[list + 1] += blocks->edge_start[list];
        blocks->run_start[list + 1] += blocks->run_start[list];
    }
    blocks->edges = NEW(owner, head_edge, blocks->edge_start[lists]);
    blocks->runs = NEW(owner, head_run, blocks->run_start[lists]);
    TRY(owner->status);
    return link_groups(&common);
}
