/* The generator of a chain as a matrix-free operator. docs/methods/kronecker.md derives it, and its
 * equations are cited here by number.
 *
 * A state is a tail, which is its parts up to the size `cut`, and a head, which is its larger parts
 * and its tagged clusters. Heads and tails are each grouped by mass, and by the parity of their
 * number of parts (factor.h). A vector is held in two halves, one for each parity of the whole
 * state. Within a half, each group of tails has a dense block X, with a row for each tail and a
 * column for each head that completes it to N particles.
 *
 * Every event leads to the other parity, and its rate is a tail's factor times a head's. So the
 * matrix R of rates is a sum of Kronecker products, called terms:
 *
 *     (R x)_block = sum over the terms of  U X_(source block) V^T.                       (5)
 *
 * A term shifts a mass s between tail and head. These are the merges, and each has a term for the
 * split that reverses it:
 *
 *     s                    U: the tail                    V: the head
 *     0                    two parts merge                is unchanged
 *     0                    is unchanged                   two clusters merge (edges)
 *     1 ... cut            loses a part s                 a cluster grows by s (edges)
 *     cut + 1 ... 2 cut    loses two parts, of sum s      gains a part s (runs)
 *
 * Nothing is stored for a state. The tables grow with the numbers of heads and of tails. */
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
    LEAST_RUN = 256, /* an inspection joins short rows until it has this many states */
    EDGE_HEAD_BITS = 22,
    EDGE_LABEL_BITS = 20
};

/* An entry of V, in equation (7): a merge in the head, which also serves for the reverse split.
 * From the low bits up, it has the column before the merge, the column after it, and a label that
 * indexes both rates. */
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

/* A piece of V: `length` consecutive columns from `before` each gain a part, and become those from
 * `after`, which have `count` such parts. */
typedef struct {
    uint32_t before, after, length, count;
} head_run;

/* A piece of U, in equation (6). The tail loses and gains up to two parts, where size 0 means
 * none. */
typedef struct {
    int lost[2], gained[2];
    double rates[3];        /* gamma of (6), by orientation */
    double followed_change; /* what it adds to P, in a scaled term of (11) */
} tail_move;

/* One Kronecker product in (5). */
typedef struct {
    bool merge;      /* or a split */
    int shift;       /* the mass s; a merge moves it to the head, and a split to the tail */
    bool has_edges;  /* otherwise V has runs or, with no shift, is the identity */
    bool head_flips; /* the head's parity changes; otherwise the tail's does */
    int move_count;
    tail_move moves[MOST_MOVES];
} block_term;

/* A diagonal matrix in the form of (9). For head h and tail t, with m_j parts of size j in t, its
 * entry is head[h] + tail[t] + the sum over j of m_j cross[j - 1][h]. A NULL array counts as 0. */
typedef struct {
    double *head, *tail, *cross;
} block_diagonal;

/* Up to TILE_ROWS consecutive rows of a block. The same tile serves both parities. */
typedef struct {
    int group;      /* of tails */
    uint32_t first; /* the tail of its first row */
    int rows;
    uint32_t task;
    double density; /* the mean weight of its states, times the number of all states */
} block_tile;

typedef struct {
    bipartite_chain interface; /* first, so that a pointer to it converts to the whole */
    cf_chain_kind kind;
    rate_table rates;
    int cut;
    factor heads, tails;
    size_t head_stride, tail_stride; /* the row lengths of tables by size and head, or tail */
    size_t *block_start[2];          /* by parity and group of tails */

    /* By size - 1 and tail: the tail with one more such part, that with one fewer, and the
     * count. */
    uint32_t *with_part, *without_part;
    uint16_t *parts;

    /* V. The lists of edges and of runs are indexed by blocks_edge_list. */
    size_t *edge_start, *run_start;
    head_edge *edges;
    head_run *runs;
    double *label_rates[3]; /* by label: of the split, of the merge, and their geometric mean */
    float *single_label_rates[2]; /* the first two again, in floats */
    tag_space sizes;
    uint32_t *head_class; /* by head: the index of its tagged sizes */

    block_diagonal exit;
    block_diagonal absorption; /* in a lumped chain, this is multiplied by P */
    block_diagonal followed;   /* P, the followed pairs of a lumped chain */

    /* Equation (10): a state's weight is the product of these, and in a lumped chain of P too. */
    double *block_weight, *head_weight, *tail_weight;

    int term_count;
    block_term terms[MOST_TERMS]; /* the scaled ones of (11) come first */
    int scaled_terms;             /* 0 unless the chain is lumped */
    /* A task is the consecutive tiles that one thread takes at a time. Each has its own sums. */
    block_tile *tiles;
    size_t *task_start;
    bipartite_sums *task_sums;
    double *task_class_sums;
    size_t most_columns; /* of any block, with padding */
    double *workspace;

    /* Under MPI a rank owns consecutive tails, and its tiles and vectors cover only their rows. */
    uint32_t own_tails[2];   /* the first, and the end */
    size_t own_start[2];     /* by parity: where its share starts in the whole half */
    size_t *rank_start[2];   /* the same for every rank, and then the end */
    uint32_t *row_offset[2]; /* under MPI: where each tail's row lies in a source vector */
} block_chain;

/* The doubles in one thread's workspace. The kernels need at most seven arrays of SIMD vectors with
 * an entry for each column, one vector for each size up to the cut, and five runs. */
static inline size_t blocks_workspace_doubles(size_t columns) {
    return (columns * 7 + MOST_CUT) * 8 + (size_t)5 * LEAST_RUN;
}

/* The list of the merges with this shift, out of this group of heads. */
static inline size_t blocks_edge_list(const block_chain *blocks, int group, int shift) {
    return (size_t)group * (size_t)(2 * blocks->cut + 1) + (size_t)shift;
}

/* The group of heads that completes a group of tails to states of this parity. */
static inline int blocks_head_group(const block_chain *blocks, int parity, int tail_group) {
    return factor_group(blocks->rates.particles - tail_group / 2, (parity ^ tail_group) & 1);
}

/* Equation (4): where a tail's row starts, in the half of this parity over all ranks. */
static inline size_t blocks_row_start(const block_chain *blocks, int parity, int group,
                                      uint32_t tail) {
    const size_t columns =
        factor_group_size(&blocks->heads, blocks_head_group(blocks, parity, group));
    return blocks->block_start[parity][group] + (tail - blocks->tails.first[group]) * columns;
}

/* Where a tile starts in this rank's vector of both parities. */
static inline size_t blocks_tile_start(const block_chain *blocks, int parity,
                                       const block_tile *tile) {
    return bipartite_offset(&blocks->interface, parity) +
           blocks_row_start(blocks, parity, tile->group, tile->first) - blocks->own_start[parity];
}

/* The number of states, over all ranks. */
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
    FEW_PRODUCTS, /* as in conjugate gradients from a fitted start */
    MANY_PRODUCTS
} block_use;

/* Chooses the cut that costs least, among those whose tables can be indexed. */
cf_status cf_blocks_plan(cf_context *context, const cf_model *model, cf_chain_kind kind,
                         block_use use, block_plan *plan);

/* All rates are multiplied by `scale`. */
cf_status cf_blocks_create(arena *owner, const cf_model *model, cf_chain_kind kind, int cut,
                           double scale, block_chain **blocks);

/* The pieces of a step and of an inspection, which MPI calls between its messages. The first two
 * run tasks first ... end - 1. If `measured`, each task keeps its sums, and the third adds them
 * up. */
void cf_blocks_step_tasks(const block_chain *blocks, const bipartite_step *step, bool measured,
                          size_t first, size_t end);
void cf_blocks_inspect_tasks(const block_chain *blocks, const bipartite_inspection *inspection,
                             int parity, size_t first, size_t end);
void cf_blocks_add_tasks(const block_chain *blocks, double *class_sums, bipartite_sums *sums);

/* Visits each row of another rank that a task reads, some more than once. In share.c. */
typedef void source_visitor(void *data, int group, uint32_t tail);
void cf_blocks_visit_sources(const block_chain *blocks, size_t task, source_visitor *visit,
                             void *data);

/* The stages of cf_blocks_create, in share.c, terms.c, tails.c, labels.c, edges.c and
 * diagonals.c. */
cf_status cf_blocks_share_out(arena *owner, size_t tiles, block_chain *blocks);
void cf_blocks_list_terms(block_chain *blocks);
cf_status cf_blocks_index_tails(arena *owner, block_chain *blocks);
double cf_blocks_count_labels(int particles, int max_size, int tags, int cut);
cf_status cf_blocks_link_heads(arena *owner, block_chain *blocks);
cf_status cf_blocks_fill_diagonals(arena *owner, const cf_model *model, block_chain *blocks);

/* The work on one tile, in step_kernel.c, compensated_kernel.c and inspect_kernel.c. */
typedef void block_step_kernel(const block_chain *blocks, const block_tile *tile,
                               const bipartite_step *step, void *workspace, bipartite_sums *sums,
                               double *class_sums);
typedef void block_inspect_kernel(const block_chain *blocks, const block_tile *tile, int parity,
                                  const bipartite_inspection *inspection, void *workspace);
SIMD_DECLARE(block_step_kernel, cf_blocks_step_float);
SIMD_DECLARE(block_step_kernel, cf_blocks_step_double);
SIMD_DECLARE(block_step_kernel, cf_blocks_step_compensated);
SIMD_DECLARE(block_inspect_kernel, cf_blocks_inspect);

#endif
