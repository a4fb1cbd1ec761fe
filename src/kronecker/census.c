/* Sums of a vector against the counts of clusters. A state's count is its head's plus its tail's,
 * so the row sums and column sums of each tile are enough. */
#include "base/minmax.h"
#include "kronecker/states.h"

#include <string.h>

enum {
    MOST_PIECES = 32,
    PIECE_STATES = 16, /* a piece has at least this many states for each of its sums */
    /* Columns at a time. */
    SPAN = 128,
    COPIES = 4 /* of each sum by K, so that neighbouring columns do not wait on one address */
};

/* The sums of one piece of the vector. Terms are added in plain doubles, which are flushed into the
 * compensated sums about every 2,000 states. */
typedef struct {
    const block_states *states;
    const double *values;
    size_t count, pending;
    double *plain;
    double_double *sums;
} partial_sums;

static void flush(partial_sums *work) {
    const size_t particles = (size_t)work->states->blocks->rates.particles;
    double *copies = work->plain + work->count;
    for (size_t entry = 0; entry < COPIES * particles; entry++) {
        work->plain[entry / COPIES] += copies[entry];
        copies[entry] = 0;
    }
    for (size_t which = 0; which < work->count; which++) {
        compensated_add(&work->sums[which], work->plain[which]);
        work->plain[which] = 0;
    }
    work->pending = 0;
}

static void note_terms(partial_sums *work, size_t terms) {
    work->pending += terms;
    if (work->pending >= (size_t)COPIES * 4 * SPAN) {
        flush(work);
    }
}

/* Adds `count` entries of a row to their column sums, to the sums by K, and to the sums for the
 * sizes in the row's tail. */
static void add_row(partial_sums *work, size_t tail, size_t head, size_t place, size_t count,
                    double *restrict columns) {
    const block_chain *blocks = work->states->blocks;
    const uint16_t *of_heads = work->states->clusters + head;
    double *by_size = work->plain + blocks->rates.particles;
    const double *terms = work->values + place;
    double total = 0;
#pragma omp simd simdlen(8) reduction(+ : total)
    for (size_t column = 0; column < count; column++) {
        columns[column] += terms[column];
        total += terms[column];
    }
    size_t clusters = 0;
    size_t largest = 0;
    for (size_t size = 0; size < (size_t)blocks->cut; size++) {
        const uint16_t parts = blocks->parts[size * blocks->tail_stride + tail];
        clusters += parts;
        largest = parts > 0 ? size : largest;
        by_size[size] += parts * total;
    }
    /* The largest cluster is in the tail only if the head is empty, and that head is alone in its
     * group. */
    by_size[(size_t)blocks->rates.max_size + largest] += of_heads[0] == 0 ? total : 0;
    double *copies = work->plain + work->count + COPIES * clusters - COPIES;
    for (size_t column = 0; column < count; column++) {
        copies[COPIES * (size_t)of_heads[column] + column % COPIES] += terms[column];
    }
    note_terms(work, count);
}

static void add_tile(partial_sums *work, const block_tile *tile, int parity) {
    const block_states *states = work->states;
    const block_chain *blocks = states->blocks;
    const uint32_t *heads = blocks->heads.first + blocks_head_group(blocks, parity, tile->group);
    const size_t start = blocks_tile_start(blocks, parity, tile);
    const size_t width = heads[1] - heads[0];
    double *by_size = work->plain + blocks->rates.particles;
    for (size_t done = 0; done < width; done += SPAN) {
        const size_t count = width - done < SPAN ? width - done : SPAN;
        double columns[SPAN];
        memset(columns, 0, count * sizeof *columns);
        for (size_t row = 0; row < (size_t)tile->rows; row++) {
            add_row(work, tile->first + row, heads[0] + done, start + row * width + done, count,
                    columns);
        }
        for (size_t column = 0, head = heads[0] + done; column < count; column++, head++) {
            int largest = 0;
            for (const part_run *run = states->runs + states->start[head] + 1;
                 run < states->runs + states->start[head + 1]; run++) {
                by_size[run->size - 1] += run->count * columns[column];
                largest = larger(largest, run->size);
            }
            by_size[blocks->rates.max_size + largest - 1] += largest > 0 ? columns[column] : 0;
        }
    }
}

/* With a gap, so that no two pieces share a cache line. */
static size_t stride_of(const block_chain *blocks) {
    return COPIES * (size_t)blocks->rates.particles + census_size(&blocks->rates) + TILE_ROWS;
}

static size_t pieces_of(const block_chain *blocks) {
    const size_t pieces = bipartite_length(&blocks->interface) / (PIECE_STATES * stride_of(blocks));
    return pieces < MOST_PIECES ? pieces + 1 : MOST_PIECES;
}

cf_status cf_block_census_prepare(arena *owner, block_states *states) {
    const size_t entries = pieces_of(states->blocks) * stride_of(states->blocks);
    states->plain_sums = NEW(owner, double, entries);
    states->sums = NEW(owner, double_double, entries);
    return owner->status;
}

cf_status cf_block_census(const block_states *states, const double *values, double *sums) {
    const block_chain *blocks = states->blocks;
    const size_t tasks = blocks->interface.tasks;
    const size_t count = census_size(&blocks->rates);
    const size_t stride = stride_of(blocks);
    const size_t pieces = pieces_of(blocks);
    double *plain = states->plain_sums;
    double_double *parts = memset(states->sums, 0, pieces * stride * sizeof *parts);
    cf_context *context = blocks->interface.context;
#pragma omp parallel for num_threads(blocks->interface.threads) schedule(dynamic)
    for (size_t piece = 0; piece < pieces; piece++) {
        partial_sums work = {
            states, values, count, 0, plain + piece * stride, parts + piece * stride};
        for (size_t tile = blocks->task_start[tasks * piece / pieces];
             tile < blocks->task_start[tasks * (piece + 1) / pieces]; tile++) {
            add_tile(&work, &blocks->tiles[tile], 0);
            add_tile(&work, &blocks->tiles[tile], 1);
        }
        flush(&work);
    }
    for (size_t which = 0; which < count; which++) {
        sums[which] = 0;
        for (size_t piece = 0; piece < pieces; piece++) {
            sums[which] += to_double(parts[piece * stride + which]);
        }
    }
    allreduce_sum(context, sums, count);
    return cf_context_poll(context);
}
