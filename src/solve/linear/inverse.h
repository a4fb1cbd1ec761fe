/* The interface of the methods that solve A x = b on a stored matrix. */
#ifndef SOLVE_LINEAR_INVERSE_H
#define SOLVE_LINEAR_INVERSE_H

#include "markov/generator.h"
#include "numeric/blas.h"

/* No scale is smaller, so that a rate times a scale stays clear of underflow. */
#define LEAST_SCALE 1e-260

typedef struct inverse inverse;

struct inverse {
    cf_context *context;
    /* x = A^-1 b, roughly, for refine.c to correct. `scale` has the size of each entry of the
     * solution, against which an iteration weighs its error. It is NULL while that is not known. */
    cf_status (*apply)(inverse *self, const double *b, const double *scale, double *x);
    /* Or NULL. A method that never subtracts needs no refinement: for b >= 0 it gives x, and the
     * error of each entry. */
    cf_status (*solve)(inverse *self, const double *b, double tolerance, double *x, double *error);
    int iterations;
    bool poor; /* the last `apply` did not converge */
    double factor_entries;
};

typedef struct {
    const sparse_chain *chain;
    bool transposed;          /* solve A^T x = b */
    const sparse_chain *rows; /* of A or of its transpose, from cf_sparse_rows */
    bool one_thread; /* for GTH, since the threads of BLAS change last digits, and spin when idle */
    const size_t *only_trap; /* as in a linear_request */
} inverse_problem;

typedef cf_status inverse_opener(arena *owner, const inverse_problem *problem, inverse **made);

inverse_opener cf_umfpack_open, cf_cholmod_open, cf_gth_open, cf_gauss_seidel_open,
    cf_aggregation_open;

enum {
    GAUSS_SEIDEL_VECTORS = 6, /* that its BiCGStab holds */
    GTH_MOST_STATES = 40000
};

/* For aggregation: marks at most `most` further states in which the chain is caught for very many
 * jumps, treating those already marked as absorbing. */
cf_status cf_metastable_add(cf_context *context, const sparse_chain *chain, size_t most,
                            bool *is_metastable, size_t *added);

/* The relative error of an entry from GTH elimination. The proven bound grows as n^3 roundings, but
 * the errors seen stay far below this estimate. */
double cf_gth_rounding(size_t states);

/* factor A^-1, row by row, into a zeroed matrix. */
cf_status cf_gth_invert(cf_context *context, const sparse_chain *chain, double factor,
                        double *matrix);

/* One Gauss-Seidel sweep on A x = b, up each rank's rows and down again. b may be NULL, for 0. */
cf_status cf_gauss_seidel_sweep(cf_context *context, const sparse_chain *rows, const double *b,
                                double *x);

#endif
