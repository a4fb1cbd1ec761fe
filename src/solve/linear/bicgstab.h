/* Van der Vorst's BiCGStab, for an operator that is already preconditioned. */
#ifndef SOLVE_LINEAR_BICGSTAB_H
#define SOLVE_LINEAR_BICGSTAB_H

#include "base/context.h"

typedef struct {
    cf_context *context;
    size_t size;
    size_t padding; /* entries that `apply` may read past the end of a vector */
    cf_status (*apply)(void *data, const double *x, double *image);
    void *data;
    const double *scale;  /* each entry is measured against its scale */
    int *iterations;      /* counted up */
    int *shortfalls;      /* counted up if the residual does not fall far */
    const double *enough; /* the residual that will do in each entry; or NULL */
} krylov_problem;

enum {
    BICGSTAB_VECTORS = 7
};

/* Replaces b by the best solution found. It may fall short: the caller checks the true residual. */
cf_status cf_bicgstab(const krylov_problem *problem, double *b);

#endif
