/* An assembled chain. Its matrix is A = diag(exit) - rates: minus the generator, without the
 * absorbing state. The rates of absorption are kept, so that no solver has to subtract for them. */
#ifndef MARKOV_SPARSE_H
#define MARKOV_SPARSE_H

#include "base/arena.h"

typedef struct {
    size_t size;
    size_t *start;    /* row i has entries start[i] ... start[i + 1] - 1 */
    uint32_t *column; /* ascending within a row, and never the row itself */
    double *rate;     /* positive */
    double *absorption;
    double *exit; /* absorption plus the row's rates */
} sparse_chain;

#define SPARSE_MOST_STATES 4e9
#define SPARSE_NONE UINT32_MAX

double cf_sparse_bytes(double states, double entries);

/* Allocates what has one entry a row. */
cf_status cf_sparse_create(arena *owner, size_t size, sparse_chain *chain);

/* Given each row's length in start[row + 1], makes the offsets and allocates the entries. */
cf_status cf_sparse_allocate_entries(arena *owner, sparse_chain *chain);

/* Sorts a filled row by column, and sums its exit rate. */
void cf_sparse_finish_row(sparse_chain *chain, size_t row);

/* The chain on the states to keep; moves to the others become absorption. `place` gets each old
 * state's new row, or SPARSE_NONE. */
cf_status cf_sparse_restrict(arena *owner, const sparse_chain *chain, const bool *keep,
                             uint32_t *place, sparse_chain *part);

/* The chain with `shift` added to every rate of absorption; shares the moves. */
cf_status cf_sparse_shift(arena *owner, const sparse_chain *chain, double shift,
                          sparse_chain *shifted);

/* Lists the moves into each state, in place of those out of it; shares the other arrays. */
cf_status cf_sparse_transpose(arena *owner, const sparse_chain *chain, sparse_chain *transposed);

/* 0 if there is no such move. */
double cf_sparse_rate(const sparse_chain *chain, size_t from, size_t to);

#endif
