/* The block operator over all ranks, behind the interface that it has on one. Its vectors and
 * tasks are this rank's own, and its sums are the whole team's. */
#ifndef MPI_DISTRIBUTED_OPERATOR_H
#define MPI_DISTRIBUTED_OPERATOR_H

#include "kronecker/blocks.h"

typedef struct {
    bipartite_chain interface;
    double bytes_fetched; /* by this rank */
} spread_chain;

/* `buffer_entries` bounds each round of fetching. */
cf_status spread_create(arena *owner, block_chain *blocks, size_t buffer_entries,
                        spread_chain **made);

#endif
