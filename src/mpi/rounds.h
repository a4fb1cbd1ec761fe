/* Which remote rows a rank's tasks read, in rounds that each fit a bounded buffer. A row is the
 * entries of a vector that share a tail; see kronecker/blocks.h.
 *
 * The graph has no small separators, so all that a rank reads in one product is much of the whole
 * vector. Its tasks are therefore taken a few at a time, and only their sources are fetched. Rows
 * differ in length, so they travel as whole pages. */
#ifndef MPI_ROUNDS_H
#define MPI_ROUNDS_H

#include "kronecker/blocks.h"
#include "mpi/petsc.h"

enum {
    PAGE_ENTRIES = 64
};

/* Where a remote row lands, counted from the first fetched page. */
typedef struct {
    uint32_t tail, offset;
} landing;

typedef struct {
    size_t first_task, end_task;
    PetscSFNode *pages; /* their owners, and their places there */
    size_t page_count;
    landing *rows;
    size_t row_count;
} fetch_round;

typedef struct {
    size_t count; /* the same on every rank; some may be empty */
    fetch_round *rounds;
    size_t most_pages;
} fetch_plan;

/* For the steps on one parity. A round has at most `most_entries`, unless one task needs more. */
cf_status rounds_plan(arena *owner, const block_chain *blocks, int parity, size_t most_entries,
                      fetch_plan *plan);

#endif
