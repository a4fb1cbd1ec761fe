/* The Kronecker operator over all ranks, behind the interface that it has on one. Its vectors and
 * tasks are this rank's own, and its sums are over all ranks. */
#ifndef MPI_DISTRIBUTED_OPERATOR_H
#define MPI_DISTRIBUTED_OPERATOR_H

#include "kronecker/blocks.h"

typedef struct {
    bipartite_chain interface;
    double bytes_fetched; /* by this rank */
} distributed_operator;

/* `buffer_entries` bounds each round of fetching. */
cf_status distributed_operator_create(arena *owner, block_chain *blocks, size_t buffer_entries,
                                      distributed_operator **made);

#endif
