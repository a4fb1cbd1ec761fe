/* A chain with its rates stored by rows. Its matrix is A = diag(exit) - rates, which is minus the
 * generator without the absorbing state. The rates of absorption are stored too, so that no solver
 * has to find them by subtraction. */
#ifndef MARKOV_SPARSE_H
#define MARKOV_SPARSE_H

#include "base/arena.h"

typedef struct halo halo;

typedef struct {
    size_t size;
    size_t *start;    /* row i has entries start[i] ... start[i + 1] - 1 */
    uint32_t *column; /* ascending within a row, and never the row itself */
    double *rate;     /* positive */
    double *absorption;
    double *exit; /* absorption plus the row's rates */
    /* A distributed matrix has some of the rows, and other ranks have those before and after. Its
     * columns number all the states, unless it has a halo. */
    bool distributed;
    size_t before, after;
    halo *halo;
} sparse_chain;

/* The system diag(left) A diag(right), for the Krylov solver of a distributed matrix. */
typedef struct {
    const double *left, *right;
    bool symmetric;
    int iterations; /* counted up */
    bool converged;
} scaled_system;

/* The halo of some rows is the states of other ranks that they read. Their columns number their
 * own states first, and then the halo. */
struct halo {
    int64_t *states;
    double *extended[2];
    /* Puts a vector's own entries, and then those of the halo, in extended[which]. */
    cf_status (*extend)(const halo *self, const double *values, int which);
    /* x = A^-1 b, roughly. */
    cf_status (*solve)(halo *self, scaled_system *system, const double *b, double *x);
};

static inline size_t sparse_whole_size(const sparse_chain *chain) {
    return chain->before + chain->size + chain->after;
}

/* The state that a column stands for. */
static inline size_t sparse_state(const sparse_chain *rows, size_t column) {
    return rows->halo == NULL    ? column
           : column < rows->size ? rows->before + column
                                 : (size_t)rows->halo->states[column - rows->size];
}

#define SPARSE_MOST_STATES 4e9
#define SPARSE_NONE UINT32_MAX

double cf_sparse_bytes(double states, double entries);

/* Allocates the arrays that have an entry for each row. */
cf_status cf_sparse_create(arena *owner, size_t size, sparse_chain *chain);

/* Given each row's length in start[row + 1], makes the offsets and allocates the entries. */
cf_status cf_sparse_allocate_entries(arena *owner, sparse_chain *chain);

/* Sorts a filled row by column, and sums its exit rate. */
void cf_sparse_finish_row(sparse_chain *chain, size_t row);

/* The chain on the states to keep; moves to the others become absorption. `place`, unless NULL,
 * gets each old state's new number, or SPARSE_NONE. Both cover the states of all ranks. */
cf_status cf_sparse_restrict(arena *owner, const sparse_chain *chain, const bool *keep,
                             uint32_t *place, sparse_chain *part);

/* The chain with `shift` added to every rate of absorption; shares the moves. */
cf_status cf_sparse_shift(arena *owner, const sparse_chain *chain, double shift,
                          sparse_chain *shifted);

/* Lists the moves into each state, in place of those out of it; shares the other arrays. */
cf_status cf_sparse_transpose(arena *owner, const sparse_chain *chain, sparse_chain *transposed);

/* The rows of A or of its transpose, ready to be applied: with a halo, if they are distributed. */
cf_status cf_sparse_rows(arena *owner, const sparse_chain *chain, bool transposed,
                         sparse_chain *rows);

/* Points `values` at a vector that the columns of these rows can index. */
cf_status cf_sparse_extend(const sparse_chain *rows, int which, const double **values);

/* 0 if there is no such move. */
double cf_sparse_rate(const sparse_chain *chain, size_t from, size_t to);

/* The levels of a breadth-first search: their number, and the states in the largest. Each level
 * separates the graph. The chain must not be distributed. */
typedef struct {
    double depth, width;
} sparse_levels;

cf_status cf_sparse_levels(cf_context *context, const sparse_chain *chain, sparse_levels *levels);

#endif
