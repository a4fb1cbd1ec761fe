/* A x = b or A^T x = b, for b >= 0, with an error for every entry. linear.c only chooses; each
 * method has a file of its own. */
#ifndef SOLVE_LINEAR_LINEAR_H
#define SOLVE_LINEAR_LINEAR_H

#include "solve/linear/solvers.h"

typedef struct {
    cf_solver choice;
    double tolerance;
    bool transposed;
    bool guessed;  /* x comes in with about the right orders of magnitude; only if matrix-free */
    double solves; /* how many iterative solves one factorisation would save; 0 counts as 1 */
    bool stiff;    /* too much so for the methods that refine their solution */
    const size_t *only_trap; /* NULL, or the row of the one metastable state of a stiff chain */
} linear_request;

typedef struct linear_solver linear_solver;

/* The solver lives until its owner closes. Every state must be able to reach absorption. */
cf_status cf_linear_create(arena *owner, const sparse_chain *matrix, linear_request request,
                           linear_solver **solver);

/* The same, for a generator of either form. */
cf_status cf_linear_create_for(arena *owner, generator *chain, linear_request request,
                               linear_solver **solver);

/* On success error <= tolerance x in every entry that is not negligible. x or the error may be
 * b, and a NULL b is 1 in every state. */
cf_status cf_linear_solve(linear_solver *solver, const double *b, double *x, double *error);

typedef struct {
    cf_solver solver;
    int iterations;
    double factor_entries; /* 0 for a method without factors */
    double build_seconds, solve_seconds;
} solver_record;

solver_record cf_linear_record(const linear_solver *solver);

#endif
