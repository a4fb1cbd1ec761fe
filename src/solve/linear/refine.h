/* Iterative refinement, with a proven bound on the error of every entry.
 *
 * A^-1 has no negative entry. So for any g with Ag > 0, the error of a solution with residual r is
 * at most max(|r| / Ag) g in every state: apply A^-1 to |r| <= max(|r| / Ag) Ag. With g the
 * solution itself, that is the max-norm bound. */
#ifndef SOLVE_LINEAR_REFINE_H
#define SOLVE_LINEAR_REFINE_H

#include "solve/linear/inverse.h"

/* Entries this far below the scale of the right side are bounded only absolutely. */
#define NEGLIGIBLE_SHARE 1e-300

typedef struct {
    size_t size;
    const double *exit; /* 0 marks an entry that is no state */
    inverse *approximate;
    /* r = b - A (high + low), and a bound on its rounding error. */
    cf_status (*residual)(void *data, const double *b, const double *high, const double *low,
                          double *r, double *rounding);
    void *data;
    bool plain_residual; /* it is summed in doubles, so its rounding may be what limits the bound */
} refinable_system;

enum {
    REFINE_VECTORS = 7
};

/* Solves for b >= 0. On success error <= tolerance x, but for negligible entries. */
cf_status cf_refine(const refinable_system *system, const double *b, double tolerance, double *x,
                    double *error);

/* The residual of stored rows, in residual.c. `exit_low` is what rounding took from each exit rate.
 */
cf_status cf_residual_prepare(arena *owner, const sparse_chain *chain, double **exit_low);
cf_status cf_residual(const cf_context *context, const sparse_chain *rows, const double *exit_low,
                      const double *b, const double *high, const double *low, double *r,
                      double *rounding);

#endif
