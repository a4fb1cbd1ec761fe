/* A x = b or A^T x = b on an assembled chain, for b >= 0, with an error for every entry.
 * This file only chooses; each method has a file of its own. */
#ifndef SOLVE_LINEAR_LINEAR_H
#define SOLVE_LINEAR_LINEAR_H

#include "solve/linear/inverse.h"

typedef struct {
    inverse_problem problem; /* `rows` is filled in */
    cf_solver choice;
    size_t most_direct; /* `auto` starts with UMFPACK up to this many states */
    double tolerance;

    /* Set by the solver, and kept from one right side to the next. */
    arena memory, method_memory;
    sparse_chain transpose;
    double *exit_low; /* what rounding left out of each exit rate */
    int rung;
    cf_solver method;
    inverse *opened;
} linear_solver;

/* The solver lives until its owner closes. Every state must be able to reach absorption. */
cf_status cf_linear_create(arena *owner, const sparse_chain *chain, bool transposed,
                           cf_solver choice, double tolerance, linear_solver **solver);

/* On success error <= tolerance x in every entry that is not negligible. Under `auto`, a method
 * that misses the tolerance gives way to a surer one. */
cf_status cf_linear_solve(linear_solver *solver, const double *b, double *x, double *error);

const char *cf_solver_name(cf_solver solver);

#endif
