/* What coagfrag-mpi adds to a communicator. All else is the same for one rank as for many. */
#ifndef SPACE_BACKEND_H
#define SPACE_BACKEND_H

#include "kronecker/blocks.h"
#include "solve/pcg/pcg.h"

typedef struct {
    struct communicator communicator; /* first, so that a context's converts back */
    bool assembled;                   /* the caller wants the matrix even under detailed balance */
    bool may_go_alone; /* the user set no option of the solver, so a failed solve may be redone
                          serially */
    /* The product over all ranks, of blocks that are shared among them. */
    cf_status (*share_operator)(arena *owner, block_chain *blocks, bipartite_chain **product);
    /* As cf_pcg_solve, on blocks that are shared among the ranks. */
    cf_status (*solve_pcg)(block_chain *blocks, pcg_problem problem, pcg_solution *solution,
                           double *bytes_sent);
} backend;

/* NULL for a process on its own. */
static inline const backend *backend_of(const cf_context *context) {
    return (const backend *)context->communicator;
}

static inline bool backend_may_retry(const cf_context *context) {
    return context->communicator != NULL && backend_of(context)->may_go_alone;
}

/* Whether jobs use the stored matrix: if the user asked for it, or set an option of PETSc's solver.
 * Conjugate gradients are the exception, since PETSc can run them on the Kronecker operator. */
static inline bool backend_stores(const cf_context *context) {
    const backend *ranks = backend_of(context);
    return ranks != NULL && (ranks->assembled || !ranks->may_go_alone);
}

/* For a job that ranks can share only matrix-free: why they cannot, or NULL. */
static inline const char *backend_needs_operator(const cf_context *context) {
    return backend_stores(context) ? "this job is distributed only on the shell matrix, with "
                                     "PETSc's solver left as it is"
                                   : NULL;
}

#endif
