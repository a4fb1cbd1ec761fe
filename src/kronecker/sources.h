/* A strip, which is LANES rows of a block, and the rows that each term reads for it. Equations are
 * those of docs/methods/kronecker.md. */
#ifndef KRONECKER_SOURCES_H
#define KRONECKER_SOURCES_H

#include "kronecker/blocks.h"
#include "kronecker/vector.h"

typedef struct {
    const block_chain *blocks;
    int parity, tail_group, head_group;
    uint32_t first_tail, first_head;
    int rows;
    size_t columns;
    size_t start;         /* of its first row, in this rank's half of a vector */
    vector *sum, *buffer; /* by column, so that each row is a lane */
    vector *parts;        /* by size - 1: how many each row has */
    real *result;         /* by row */
    size_t stride;        /* between its rows */
} strip;

/* One move of U, applied to a strip: each lane's source row, and its entry (6). */
typedef struct {
    indices offset; /* within the source block */
    vector rate;
    vector followed; /* the source tails' part of P, in a scaled term */
} strip_move;

typedef struct {
    int count;
    strip_move of[MOST_MOVES];
} move_list;

/* One term, as it applies to every strip of a block. */
typedef struct {
    const block_term *kind;
    const real *values; /* of the source block */
    size_t columns;
    uint32_t first_tail;
    const uint32_t *row_offset; /* under MPI, where each tail's row lies; or NULL */
    const double *followed;     /* in a scaled term, the source heads' part of P; or NULL */
    const real *rates;          /* by label */
    const head_edge *edges, *end;
    const head_run *runs, *runs_end;
    head_run all_columns; /* the one run of a term that leaves the head as it is */
    edge_end own_end, source_end;
    bool times_count, times_root_count; /* a run's rate is 1, times either of these */
} source_term;

/* The terms in which some head of a block takes part. Those that are scaled come first. */
typedef struct {
    orientation rates;
    int count, scaled;
    source_term of[MOST_TERMS];
} term_list;

INLINE real run_rate(const source_term *term, const head_run *run) {
    return term->times_root_count ? (real)sqrt(run->count)
           : term->times_count    ? (real)run->count
                                  : 1;
}

/* Room for a vector past the end of each row. */
INLINE size_t stride_of(size_t columns) {
    return ((columns - 1) / LANES + 2) * LANES;
}

/* The strip from this row of a tile, with its arrays in the workspace. The buffer comes last, since
 * it must hold the longest source row. */
INLINE strip strip_at(const block_chain *blocks, const block_tile *tile, int parity, int row,
                      void *workspace) {
    const int heads = blocks_head_group(blocks, parity, tile->group);
    const size_t columns = factor_group_size(&blocks->heads, heads);
    const uint32_t tail = tile->first + (uint32_t)row;
    vector *parts = workspace;
    for (int size = 0; size < blocks->cut; size++) {
        parts[size] = load_counts(blocks->parts + (size_t)size * blocks->tail_stride + tail);
    }
    vector *sum = parts + MOST_CUT;
    return (strip){
        .blocks = blocks,
        .parity = parity,
        .tail_group = tile->group,
        .head_group = heads,
        .first_tail = tail,
        .first_head = blocks->heads.first[heads],
        .rows = tile->rows - row < LANES ? tile->rows - row : LANES,
        .columns = columns,
        .start = blocks_row_start(blocks, parity, tile->group, tail) - blocks->own_start[parity],
        .parts = parts,
        .sum = sum,
        .result = (real *)(sum + stride_of(columns)),
        .buffer = sum + 2 * stride_of(columns),
        .stride = stride_of(columns),
    };
}

/* Equation (6): takes `lost` parts from each lane's tail, and gives it `gained`. The rate counts
 * the ways to choose the lost parts; for the transpose, the ways to choose the gained ones. A lane
 * that cannot move reads the block's first row, at rate 0. Returns whether any lane can move. */
INLINE bool move_tails(const strip *out, const tail_move *move, int lost, int gained,
                       orientation rates, const source_term *term, strip_move *into) {
    const block_chain *blocks = out->blocks;
    vector ways = where(first_lanes((size_t)out->rows), (vector){0} + 1);
    for (int which = 0; which < lost; which++) {
        ways *= out->parts[move->lost[which] - 1] -
                (real)(which == 1 && move->lost[0] == move->lost[1]);
    }
    const real unit = (real)move->rates[rates];
    if (!any_lane(ways > 0) || unit == 0) {
        return false;
    }
    vector back = where(ways > 0, (vector){0} + 1);
    for (int which = 0; rates != RATES_FORWARD && which < gained; which++) {
        back *= out->parts[move->gained[which] - 1] +
                (real)(1 + (which == 1 && move->gained[0] == move->gained[1]));
    }
    into->rate = unit * (rates == RATES_FORWARD      ? ways
                         : rates == RATES_TRANSPOSED ? back
                                                     : root(where(ways > 0, ways * back)));
    /* An impossible step gives tail 0, which is safe to look up further. */
    indices tails = (indices){EACH_LANE(LANE_NUMBER, 0)} + out->first_tail;
    for (int which = 0; which < lost + gained; which++) {
        const int size = which < lost ? move->lost[which] : move->gained[which - lost];
        const uint32_t *table = (which < lost ? blocks->without_part : blocks->with_part) +
                                (size_t)(size - 1) * blocks->tail_stride;
        tails = which == 0 ? load_indices(table + out->first_tail) : look_up(table, tails);
    }
    into->offset =
        (indices) __builtin_convertvector(ways > 0, indices) &
        (term->row_offset != NULL ? look_up(term->row_offset, tails)
                                  : (tails - term->first_tail) * (uint32_t)term->columns);
    return true;
}

/* Specialises move_tails for each number of parts lost and gained. */
INLINE bool find_move(const strip *out, const tail_move *move, orientation rates,
                      const source_term *term, strip_move *into) {
    const int lost = (move->lost[0] > 0) + (move->lost[1] > 0);
    const int gained = (move->gained[0] > 0) + (move->gained[1] > 0);
#define SHAPE(lost_parts, gained_parts)                                                            \
    case 3 * (lost_parts) + (gained_parts):                                                        \
        return move_tails(out, move, lost_parts, gained_parts, rates, term, into)
    switch (3 * lost + gained) {
        SHAPE(0, 1);
        SHAPE(0, 2);
        SHAPE(1, 0);
        SHAPE(1, 2);
        SHAPE(2, 0);
        SHAPE(2, 1);
    default:
        return move_tails(out, move, 0, 0, rates, term, into);
    }
#undef SHAPE
}

/* Finds a term's V. Returns false if it is empty. */
INLINE bool find_heads(const strip *out, const block_term *term, int source_heads,
                       orientation rates, source_term *found) {
    const block_chain *blocks = out->blocks;
    const size_t list =
        blocks_edge_list(blocks, term->merge ? out->head_group : source_heads, term->shift);
    found->edges = blocks->edges + blocks->edge_start[list];
    found->end = blocks->edges + blocks->edge_start[list + 1];
    found->own_end = term->merge ? EDGE_BEFORE_MERGE : EDGE_AFTER_MERGE;
    found->source_end = term->merge ? EDGE_AFTER_MERGE : EDGE_BEFORE_MERGE;
#ifdef KERNEL_FLOAT
    found->rates = blocks->single_label_rates[term->merge == (rates == RATES_FORWARD)];
#else
    found->rates =
        blocks->label_rates[rates == RATES_SYMMETRIC ? 2 : term->merge == (rates == RATES_FORWARD)];
#endif
    found->all_columns = (head_run){0, 0, (uint32_t)out->columns, 1};
    found->runs = term->shift > 0 ? blocks->runs + blocks->run_start[list] : &found->all_columns;
    found->runs_end =
        term->shift > 0 ? blocks->runs + blocks->run_start[list + 1] : found->runs + 1;
    found->times_count = term->merge != (rates == RATES_FORWARD);
    found->times_root_count = rates == RATES_SYMMETRIC;
    return term->has_edges ? found->edges < found->end : found->runs < found->runs_end;
}

INLINE bool find_term(const strip *out, int which, const real *source, orientation rates,
                      source_term *found) {
    const block_chain *blocks = out->blocks;
    found->kind = &blocks->terms[which];
    const int group = blocks_source_group(blocks, found->kind, out->tail_group);
    if (group < 0) {
        return false;
    }
    const int heads = blocks_head_group(blocks, !out->parity, group);
    found->columns = factor_group_size(&blocks->heads, heads);
    found->first_tail = blocks->tails.first[group];
    found->row_offset = blocks->row_offset[!out->parity];
    found->values =
        source + (found->row_offset != NULL ? 0 : blocks->block_start[!out->parity][group]);
    found->followed =
        which < blocks->scaled_terms ? blocks->followed.head + blocks->heads.first[heads] : NULL;
    return find_heads(out, found->kind, heads, rates, found);
}

/* The terms for a block, given any of its strips. If `source` is NULL the list is empty. */
static inline void find_terms(const strip *out, const real *source, orientation rates,
                              term_list *terms) {
    terms->rates = rates;
    terms->count = terms->scaled = 0;
    for (int which = 0; source != NULL && which < out->blocks->term_count; which++) {
        terms->count += find_term(out, which, source, rates, &terms->of[terms->count]);
        terms->scaled = which < out->blocks->scaled_terms ? terms->count : terms->scaled;
    }
}

/* Finds a term's U on a strip. Returns false if it is empty. */
INLINE bool find_moves(const strip *out, const source_term *term, orientation rates,
                       move_list *moves) {
    const block_term *kind = term->kind;
    strip_move *next = moves->of;
    for (const tail_move *move = kind->moves; move < kind->moves + kind->move_count; move++) {
        if (term->followed != NULL) {
            next->followed = load_doubles(out->blocks->followed.tail + out->first_tail) +
                             (real)move->followed_change;
        }
        next += find_move(out, move, rates, term, next);
    }
    moves->count = (int)(next - moves->of);
    return moves->count > 0;
}

#endif
