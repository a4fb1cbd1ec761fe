/* The exponential of a movie's chain, by the series of Tal-Ezer and Kosloff:
 *
 *     exp(-t A) = the sum of c_n T_n(1 - 2 A / r),   c_n = (2 - [n = 0]) exp(-z) I_n(z),     (1)
 *
 * where r is the chain's radius, and z = r t / 2. No T_n has a norm over 1, so the terms that are
 * left out add up to at most the sum of their c_n. That sum is called the tail. */
#ifndef ANALYSIS_FIT_MOVIES_CHEBYSHEV_H
#define ANALYSIS_FIT_MOVIES_CHEBYSHEV_H

#include "analysis/fit/movies/chain.h"
#include "solve/eigen/filter.h"

#define LEAST_TAIL 1e-280

/* Sets the root and the radius of a new chain. The radius is raised by the factor `slack`, which
 * changes nothing but the rounding. */
cf_status cf_chebyshev_prepare(arena *owner, double slack, movie_chain *chain);

/* Looks for the mixing time, if that would spare a long series for times up to `longest`. Gives the
 * longest time that then needs a series; or refuses it, if the chain is too stiff. */
cf_status cf_chebyshev_reach(cf_context *context, movie_chain *chain, double longest,
                             double *reach);

/* The least degree that leaves no more than this tail. */
int cf_chebyshev_degree(const movie_chain *chain, double time, double tail);

/* c_0 ... c_degree, scaled to the sum 1. */
void cf_chebyshev_coefficients(const movie_chain *chain, double time, int degree,
                               double *coefficients);

/* `work` has room for two panels, and the first holds the vectors x. Call this for the degrees 0,
 * 1, 2, ... in turn. It returns T_degree x. */
const double *cf_chebyshev_term(const cf_context *context, const movie_chain *chain, int degree,
                                double *work);

/* The same panel, with each vector summed by its own row of `degree + 1` coefficients. */
void cf_chebyshev_sum(cf_context *context, const movie_chain *chain, int degree,
                      const double *coefficients, double *work, double *sum);

/* The nanoseconds of one term, for a panel. */
static inline double term_work(const movie_chain *chain) {
    return 0.6 * (double)chain->matrix.start[chain->matrix.size] + 5.0 * (double)chain->matrix.size;
}

#endif
