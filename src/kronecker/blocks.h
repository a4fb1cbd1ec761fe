/* The matrix-free form of a chain.
 *
 * Cut each state into a head (its tagged clusters, and its parts above `cut`) and a tail (its parts
 * up to `cut`). The states whose tails have one mass r and one parity are, on each side of the
 * bipartite graph, a dense block X_r with a row for each tail and a column for each head of mass
 * N - r. Every event moves some mass s between tail and head, and its rate is a tail factor times
 * a head factor. So the rates act as a sum of Kronecker products,
 *
 *     (R X)_r = sum over terms of  U X_(r - s) V^T,
 *
 * where U and V are small and sparse. For merges, with the splits as their mirror images:
 *
 *     s            the tail's moves, U          the head's edges, V
 *     0            two parts merge              none
 *     0            none                         two clusters merge
 *     1 ... cut    loses a part s               a cluster grows by s
 *     ... 2 cut    loses two parts, of sum s    gains a part s
 *
 * U combines whole rows, and V whole columns. So the kernel takes a tile of rows, combines source
 * rows, transposes them, and combines columns: each step is plain vector arithmetic. In the first
 * and last lines V only moves runs of neighbouring columns, and needs no transposing. Nothing is
 * stored for a state; the tables grow as the numbers of heads and tails. */
#ifndef KRONECKER_BLOCKS_H
#define KRONECKER_BLOCKS_H

#include "chain/weights.h"
#include "kronecker/factor.h"
#include "markov/bipartite.h"
#include "markov/communicator.h"

enum {
    MOST_CUT = 10,
    MOST_MOVES = MOST_CUT * MOST_CUT / 4,
    MOST_TERMS = 2 * (2 * MOST_CUT + 2),
    TILE_ROWS = 16,
    MOST_TASKS = 1024,
    LEAST_RUN = 256, /* short rows are shown to a visitor together */
    EDGE_HEAD_BITS = 22,
    EDGE_LABEL_BITS = 20
};

/* A merge in the head, and with it the split that undoes it: the places of the two heads in their
 * groups, and a label that indexes both rates. */
typedef uint64_t head_edge;

typedef enum {
    EDGE_BEFORE_MERGE = 0,
    EDGE_AFTER_MERGE = EDGE_HEAD_BITS
} edge_end;

static inline size_t edge_head(head_edge edge, edge_end end) {
    return (edge >> end) & ((1U << EDGE_HEAD_BITS) - 1);
}

static inline size_t edge_label(head_edge edge) {
    return edge >> (2 * EDGE_HEAD_BITS);
}

/* Neighbouring heads that gain a part, stay neighbours, and then hold `count` such parts. */
typedef struct {
    uint32_t before, after, length, count;
} head_run;

/* Forward, the rate is the first of these times the ways to pick the lost parts. The second undoes
 * the move. */
typedef struct {
    int lost[2], gained[2];
    double rates[3];        /* by orientation */
    double followed_change; /* in a lumped chain */
} tail_move;

typedef struct {
    bool merge;
    int shift;       /* the mass s; a merge moves it to the head, and a split to the tail */
    bool has_edges;  /* otherwise it has runs or, with no shift, the head stays as it is */
    bool head_flips; /* the head's parity changes; otherwise the tail's does */
    int move_count;
    tail_move moves[MOST_MOVES];
} block_term;

/* A function of the state: head[h] + tail[t] + sum over j of cross[j - 1][h] * (parts j in t).
 * What is NULL counts as 0. */
typedef struct {
    double *head, *tail, *cross;
} block_form;

typedef struct {
    int group; /* of tails */
    uint32_t first;
    int rows;
    uint32_t task;
    double density; /* the mean weight of its states, times the number of all states */
} block_tile;

typedef struct {
    bipartite_chain interface; /* first, so that the interface converts back */
    cf_chain_kind kind;
    rate_table rates;
    int cut;
    factor heads, tails;
    size_t head_stride, tail_stride; /* between sizes, in tables by size and member */
    size_t *block_start[2];          /* by side and group of tails */

    /* Tails, by size - 1 and member: with a part more or less, and the parts that they have. */
    uint32_t *with_part, *without_part;
    uint16_t *parts;

    /* Heads: edges and runs by the group before the merge and the shift, and rates by label. */
    size_t *edge_start, *run_start;
    head_edge *edges;
    head_run *runs;
    double *label_rates[3]; /* split, merge, and their geometric mean */
    float *single_label_rates[2];
    tag_space sizes;
    uint32_t *head_class; /* the place of its tagged sizes */

    block_form exit;
    block_form absorption; /* in a lumped chain, times the followed pairs */
    block_form followed;   /* S or D in a lumped chain */

    /* A state's weight is block * head * tail, times its followed pairs. */
    double *block_weight, *head_weight, *tail_weight;

    int term_count;
    block_term terms[MOST_TERMS]; /* those that a lumped chain scales come first */
    int scaled_terms;
    /* A task is a run of tiles, with sums of its own. */
    block_tile *tiles;
    size_t *task_start;
    bipartite_sums *task_sums;
    double *task_class_sums;
    size_t most_columns; /* padded */
    double *workspace;

    /* Among several ranks, each has a run of the tails, and its tiles and vectors cover only their
     * rows. */
    uint32_t own_tails[2];   /* the first, and the end */
    size_t own_start[2];     /* by side */
    size_t *rank_start[2];   /* by side and rank */
    uint32_t *row_offset[2]; /* if not NULL, where the row of each tail lies in a source */
} block_chain;

/* A thread's workspace holds seven arrays of vectors, one entry a column, or six and five runs;
 * and a vector for each small size. */
static inline size_t blocks_workspace_doubles(size_t columns) {
    return (columns * 7 + MOST_CUT) * 8 + (size_t)5 * LEAST_RUN;
}

static inline size_t blocks_edge_list(const block_chain *blocks, int group, int shift) {
    return (size_t)group * (size_t)(2 * blocks->cut + 1) + (size_t)shift;
}

/* The heads that go with a group of tails on one side. */
static inline int blocks_head_group(const block_chain *blocks, int side, int tail_group) {
    return factor_group(blocks->rates.particles - tail_group / 2, (side ^ tail_group) & 1);
}

/* Where a tail's row starts, within the whole of a side. */
static inline size_t blocks_row_start(const block_chain *blocks, int side, int group,
                                      uint32_t tail) {
    const size_t columns =
        factor_group_size(&blocks->heads, blocks_head_group(blocks, side, group));
    return blocks->block_start[side][group] + (tail - blocks->tails.first[group]) * columns;
}

/* Where a tile starts, within a whole vector of this rank. */
static inline size_t blocks_tile_start(const block_chain *blocks, int side,
                                       const block_tile *tile) {
    return bipartite_offset(&blocks->interface, side) +
           blocks_row_start(blocks, side, tile->group, tile->first) - blocks->own_start[side];
}

/* Of all ranks. */
static inline double blocks_states(const block_chain *blocks) {
    const int ranks = rank_count(blocks->interface.context);
    return (double)(blocks->rank_start[0][ranks] + blocks->rank_start[1][ranks]);
}

static inline bool blocks_owns_tail(const block_chain *blocks, uint32_t tail) {
    return tail >= blocks->own_tails[0] && tail < blocks->own_tails[1];
}

/* The group of tails that a term reads, or -1 if there is none. */
static inline int blocks_source_group(const block_chain *blocks, const block_term *term,
                                      int group) {
    const int mass = group / 2 + (term->merge ? -term->shift : term->shift);
    return mass < 0 || mass > blocks->rates.particles
               ? -1
               : factor_group(mass, (group & 1) ^ !term->head_flips);
}

typedef struct {
    int cut;
    double bytes; /* of the tables, without any vector */
} block_plan;

typedef enum {
    FEW_PRODUCTS, /* as from a fitted start */
    MANY_PRODUCTS
} block_use;

/* Chooses the cut that costs least, among those whose tables can be indexed. */
cf_status cf_blocks_plan(cf_context *context, const cf_model *model, cf_chain_kind kind,
                         block_use use, block_plan *plan);

/* All rates are multiplied by `scale`. */
cf_status cf_blocks_create(arena *owner, const cf_model *model, cf_chain_kind kind, int cut,
                           double scale, block_chain **blocks);

/* The interface's step and inspection, for tasks first ... end - 1, and a whole step's sums. */
void cf_blocks_step_tasks(const block_chain *blocks, const bipartite_step *step, bool measured,
                          size_t first, size_t end);
void cf_blocks_inspect_tasks(const block_chain *blocks, const bipartite_inspection *inspection,
                             int side, size_t first, size_t end);
void cf_blocks_add_tasks(const block_chain *blocks, double *class_sums, bipartite_sums *sums);

/* Shows the tail of every remote row that a task reads, some more than once. In share.c. */
typedef void source_visitor(void *data, int group, uint32_t tail);
void cf_blocks_visit_sources(const block_chain *blocks, size_t task, source_visitor *visit,
                             void *data);

/* The parts of construction: share.c, terms.c, tails.c, labels.c, edges.c and forms.c. */
cf_status cf_blocks_share_out(arena *owner, size_t tiles, block_chain *blocks);
void cf_blocks_list_terms(block_chain *blocks);
cf_status cf_blocks_index_tails(arena *owner, block_chain *blocks);
double cf_blocks_count_labels(int particles, int max_size, int tags, int cut);
cf_status cf_blocks_link_heads(arena *owner, block_chain *blocks);
cf_status cf_blocks_fill_forms(arena *owner, const cf_model *model, block_chain *blocks);

/* The work on one tile, in step_kernel.c, compensated_kernel.c and inspect_kernel.c. */
typedef void block_step_kernel(const block_chain *blocks, const block_tile *tile,
                               const bipartite_step *step, void *workspace, bipartite_sums *sums,
                               double *class_sums);
typedef void block_inspect_kernel(const block_chain *blocks, const block_tile *tile, int side,
                                  const bipartite_inspection *inspection, void *workspace);
SIMD_DECLARE(block_step_kernel, cf_blocks_step_float);
SIMD_DECLARE(block_step_kernel, cf_blocks_step_double);
SIMD_DECLARE(block_step_kernel, cf_blocks_step_compensated);
SIMD_DECLARE(block_inspect_kernel, cf_blocks_inspect);

#endif
