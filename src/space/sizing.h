/* The memory that a solve will need, known before any of it is built. */
#ifndef SPACE_SIZING_H
#define SPACE_SIZING_H

#include "chain/count.h"
#include "solve/linear/solvers.h"

typedef enum {
    WANT_AVERAGE,     /* one weighted average; under detailed balance it needs no matrix */
    WANT_ENTRIES,     /* every entry, with no matrix if the solver iterates */
    WANT_EVOLUTION,   /* the law at later times, likewise */
    WANT_EIGENVALUES, /* the same, for the default number of modes */
    WANT_STATIONARY, /* the stationary vector; with no matrix if the chain is plainly irreducible */
    WANT_MATRIX      /* any of these from the matrix, with its transpose */
} solve_goal;

typedef struct {
    cf_chain_kind kind;
    cf_solver solver;
    solve_goal goal;
} solve_plan;

bool cf_sizing_is_matrix_free(const cf_context *context, const cf_model *model, solve_plan plan);

/* Whether a linear solve that could do without its matrix should. Under a tight cap, or a kernel of
 * few events, the matrix is small, and its Gauss-Seidel sweeps cross a long chain at once. */
cf_status cf_sizing_prefers_operator(cf_context *context, const cf_model *model, solve_plan plan,
                                     bool *prefers);

cf_status cf_sizing_bytes(cf_context *context, const cf_model *model, solve_plan plan,
                          double *bytes);

/* The same, for a chain whose size is known. */
cf_status cf_sizing_bytes_of(cf_context *context, const cf_model *model, solve_plan plan,
                             const chain_size *size, double *bytes);

/* Refuses a plan that cannot fit, with its size, the largest N that would, and the `other` way. */
cf_status cf_sizing_require(cf_context *context, const cf_model *model, solve_plan plan,
                            const char *other);

/* Refuses a direct solver that cannot fit on this many states of some part of a chain. */
cf_status cf_sizing_require_direct(cf_context *context, const cf_model *model, cf_solver solver,
                                   double states);

#endif
