/* Iterative refinement, with a proven bound on the error of every entry.
 *
 * A^-1 has no negative entry. Call g a supersolution if A g > 0. Applying A^-1 to
 * |r| <= max(|r| / Ag) Ag shows that a solution with residual r has, in every state,
 *
 *     error <= max(|r| / Ag) g.                                                   (1)
 *
 * If b > 0, the solution x is itself a supersolution. Otherwise, or if that is not enough, one is
 * found by solving A g = d x roughly. */
#ifndef SOLVE_LINEAR_REFINE_H
#define SOLVE_LINEAR_REFINE_H

#include "solve/linear/inverse.h"

/* Entries this far below the scale of the right side are bounded only absolutely. */
#define NEGLIGIBLE_SHARE 1e-300

/* Asks for x = A^-1 r, roughly. */
typedef struct {
    double *r;           /* may be overwritten */
    const double *scale; /* the size of each entry of the solution; NULL for the first */
    /* A residual of `share` times this will do, in every state. NULL stands for d times the scale,
     * and a share of 0 for no goal. */
    const double *enough;
    double share;
    double *x;
    bool poor; /* set by a method that did not converge */
} correction_request;

typedef struct {
    cf_context *context;
    size_t size;
    const double *exit; /* 0 marks an entry that is not a state */
    cf_status (*correct)(void *data, correction_request *request);
    /* r = b - A (high + low), for high >= 0, and a bound on its rounding error. With no low part, r
     * need not be better than doubles make it, and b may be NULL for 0. */
    cf_status (*residual)(void *data, const double *b, const double *high, const double *low,
                          double *r, double *rounding);
    void *data;
    bool rough_start; /* the first solution has only the orders of magnitude */
} refinable_system;

enum {
    REFINE_VECTORS = 3
};

/* Work for the solves of one system. The last vector is made only if it is needed. */
typedef struct {
    arena *memory;
    double *low, *r;
    double *supersolution;
} refine_vectors;

/* Solves for b >= 0, which is scaled and then put back. On success error <= tolerance x, but for
 * negligible entries. With `guessed`, x comes in as the first solution. */
cf_status cf_refine(const refinable_system *system, refine_vectors *vectors, double *b,
                    bool guessed, double tolerance, double *x, double *error);

/* The residual of stored rows, in residual.c. `exit_low` is what rounding took from each exit. */
cf_status cf_residual_prepare(arena *owner, const sparse_chain *chain, double **exit_low);
cf_status cf_residual(const cf_context *context, const sparse_chain *rows, const double *exit_low,
                      const double *b, const double *high, const double *low, double *r,
                      double *rounding);

#endif
