/* Van der Vorst's BiCGStab, for an operator that is already preconditioned. Its vectors may be
 * shared among ranks. */
#ifndef SOLVE_LINEAR_BICGSTAB_H
#define SOLVE_LINEAR_BICGSTAB_H

#include "base/context.h"

enum {
    BICGSTAB_SPARES = 3
};

typedef struct {
    cf_context *context;
    size_t size;
    cf_status (*apply)(void *data, const double *x, double *image);
    void *data;
    const double *measure; /* the residual is weighted by this, entry by entry */
    double enough;         /* it stops when no weighted entry is larger, */
    double reduction;      /* or when their norm has fallen by this factor */
    int plain_steps;       /* of Richardson's iteration, to try first */
    double *residual;      /* the right side, at first */
    double *solution;      /* 0, at first */
    double *spares[BICGSTAB_SPARES];
    double *best; /* if not NULL, gets the solution of least residual */
} krylov_problem;

/* The caller checks the true residual. `iterations` is counted up, and `poor` is set if the
 * residual does not fall far. */
cf_status cf_bicgstab(const krylov_problem *problem, int *iterations, bool *poor);

#endif
