/* The proof of the error of a residual time, under detailed balance.
 *
 * For any trial f with r = 1 - A f, the average of the true times is L + <r, A^-1 r>, where
 * L = <1, f> + <f, r>; and 0 <= <r, A^-1 r> <= <r^2, g / Ag> for any g > 0 with Ag > 0. It is also
 * at most <r, r> times any bound on the norm of A^-1.
 *
 * The identity is <1, A^-1 1> expanded with 1 = A f + r. For the inequality, A is symmetric with no
 * positive entry off its diagonal, so <v, A v> >= <v^2, Ag / g> for every v; now invert both. */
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
} variational_tally;

typedef struct {
    variational_tally *tallies; /* by task */
    void *residual;             /* gets scale * r / d on side 0 */
    double scale;
    bool single;
} variational_survey;

/* A bipartite_visitor, for a variational_survey. */
SIMD_DECLARE(bipartite_visitor, cf_variational_visit);

typedef struct {
    double sums[VARIATIONAL_SUMS];
    double gap;      /* bounds <r, A^-1 r>; infinite if no g serves */
    double rounding; /* bounds the error of L */
} variational_bound;

/* From the tallies of every rank. */
variational_bound cf_variational_bound(const cf_context *context, const variational_limits *limits,
                                       const variational_tally *tallies, size_t count);

#endif
