/* The proof of the error of an average time, under detailed balance. Inner products have the
 * weights w, in which A is symmetric. For any trial function f, with residual r = 1 - A f,
 *
 *     <1, A^-1 1> = L + <r, A^-1 r>,   where L = <1, f> + <f, r>,                 (1)
 *     0 <= <r, A^-1 r> <= <r^2, g / Ag>,   for any g > 0 with Ag > 0.             (2)
 *
 * The term in (2), called the gap, is also at most <r, r> times any bound on the norm of A^-1. We
 * take the best of that, g = 1 and g = f.
 *
 * For (1), expand 1 = A f + r. For (2), A has no positive entry off its diagonal, so
 * <v, A v> >= <v^2, Ag / g> for every v; now invert both sides. */
#ifndef SOLVE_PCG_VARIATIONAL_BOUND_H
#define SOLVE_PCG_VARIATIONAL_BOUND_H

#include "markov/bipartite.h"
#include "numeric/double_double.h"

enum {
    /* States are summed in plain doubles this many at a time, and those sums in double-double. */
    VARIATIONAL_PIECE = 256
};

typedef struct {
    bool absorbs_everywhere; /* so that g = 1 serves */
    double inverse_norm;     /* bounds the norm of A^-1; may be infinite */
} variational_limits;

/* Weighted sums over states. `slack` is |r| plus the bound on its rounding. */
typedef enum {
    SUM_WEIGHT,
    SUM_VALUE,         /* f + f r */
    SUM_ROUNDING,      /* f times the rounding of r */
    SUM_SLACK,         /* slack^2 */
    SUM_BY_ABSORPTION, /* slack^2 / A1 */
    SUM_BY_TRIAL,      /* slack^2 f / Af */
    VARIATIONAL_SUMS
} variational_sum;

typedef struct {
    double_double sums[VARIATIONAL_SUMS];
    double deficit; /* the largest 1 - Af, rounding included */
} variational_sums;

typedef struct {
    variational_sums *by_task; /* by task */
    void *residual;            /* gets scale * r / d on the even states */
    double scale;
    bool single;
} bound_evaluation;

/* A bipartite_visitor, for a bound_evaluation. */
SIMD_DECLARE(bipartite_visitor, cf_variational_visit);

typedef struct {
    double sums[VARIATIONAL_SUMS];
    double gap;      /* bounds <r, A^-1 r>; infinite if no g serves */
    double rounding; /* bounds the error of L */
} variational_bound;

/* From the sums of every task, over all ranks. */
variational_bound cf_variational_bound(const cf_context *context, const variational_limits *limits,
                                       const variational_sums *by_task, size_t count);

#endif
