/* PETSc's calls and objects, under this project's statuses and arenas. */
#ifndef MPI_PETSC_H
#define MPI_PETSC_H

#include "base/arena.h"

#include <petscksp.h>
#include <petscsf.h>

/* Returns early if a call into PETSc fails. */
#define PETSC(context, call) TRY(petsc_status((context), (call)))

cf_status petsc_status(cf_context *context, PetscErrorCode code);

/* Destroys a Vec, Mat, KSP or the like when the arena closes. */
cf_status petsc_own(arena *owner, void *object);

/* Makes a solver that the caller sets up, before KSPSetFromOptions lets the user's options in. */
cf_status petsc_solver_create(arena *owner, KSPType type, PCType preconditioner, KSP *solver);

/* Solves to a relative tolerance, unless the user gave one, and counts the steps. */
cf_status petsc_solve(cf_context *context, KSP solver, double tolerance, Vec b, Vec x,
                      int *iterations, bool *converged);

#endif
