/* PETSc's implementation of markov/communicator.h and of space/backend.h. */
#ifndef MPI_BACKEND_H
#define MPI_BACKEND_H

#include "mpi/petsc.h"
#include "space/backend.h"

cf_status assembled_localise(arena *owner, const sparse_chain *chain, bool transposed,
                             sparse_chain *rows);

cf_status shell_share(arena *owner, block_chain *blocks, bipartite_chain **product);
cf_status shell_solve(block_chain *blocks, pcg_problem problem, pcg_solution *solution,
                      double *bytes_sent);

#endif
