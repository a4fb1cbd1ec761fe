/* A chain's matrix over all ranks. Each rank unranks its own rows, and generates only those. */
#ifndef MPI_ASSEMBLED_H
#define MPI_ASSEMBLED_H

#include "chain/chain.h"
#include "mpi/petsc.h"
#include "solve/linear/refine.h"

typedef struct {
    inverse interface; /* first, so that it converts back; a scaled solve by PETSc */
    sparse_chain own;  /* this rank's rows of the chain, with global columns */
    /* Its rows of the matrix to solve with, A or its transpose. Their columns number first its own
     * states, and then the ghosts. */
    sparse_chain rows;
    double *exit_low;
    size_t first;
    PetscInt *ghosts;
    size_t ghost_count;
    Vec ghosted;
    double *extended[2]; /* own entries and ghosts */
    Mat matrix;
    KSP krylov;
    Vec b, x;
} spread_matrix;

/* Narrows the chain to this rank's share of its rows. */
void assembled_share(const cf_context *context, cf_chain *chain);

cf_status assembled_create(arena *owner, const cf_chain *chain, bool transposed, bool symmetric,
                           spread_matrix **made);

/* The state that a column of the rows stands for. */
PetscInt assembled_global(const spread_matrix *self, uint32_t column);

/* Gives own entries followed by their ghosts, in extended[which]. */
cf_status assembled_extend(const spread_matrix *self, const double *values, int which);

/* One Gauss-Seidel sweep on each rank's rows. b may be NULL, for 0. */
cf_status assembled_sweep(const spread_matrix *self, const double *b, double *x);

/* Sets PETSc's matrix to diag(left) A diag(right). */
cf_status assembled_scale(spread_matrix *self, const double *left, const double *right);

/* x = right (that matrix)^-1 left b. */
cf_status assembled_solve(spread_matrix *self, const double *left, const double *right,
                          const double *b, double *x);

refinable_system assembled_system(spread_matrix *self);

#endif
