/* The corrections of pcg.c, found by a Krylov solver of PETSc's on a shell matrix. */
#ifndef MPI_SHELL_H
#define MPI_SHELL_H

#include "solve/pcg/pcg.h"

typedef struct shell_solver shell_solver;

cf_status shell_create(arena *owner, const pcg_problem *problem, shell_solver **solver);

/* An pcg_corrector, for a shell_solver. */
cf_status shell_correct(void *data, const pcg_correction *request, int *iterations);

#endif
