/* Subspace iteration with a Chebyshev filter (Rutishauser 1970; Saad 1984). A round filters a block
 * of vectors, which starts at random, and takes its Ritz vectors. The filter damps all that lies
 * past the last Ritz value.
 *
 * The block finds every repeat of a rate. Its cost grows as the root of the fastest rate over the
 * distance from a wanted rate to the last. So a block that ends inside a cluster is doubled, and a
 * stiff chain is given up. */
#ifndef SOLVE_EIGEN_SUBSPACE_ITERATION_H
#define SOLVE_EIGEN_SUBSPACE_ITERATION_H

#include "solve/eigen/eigen.h"
#include "solve/eigen/filter.h"

typedef struct {
    arena *memory;
    const sparse_chain *matrix; /* scaled to be symmetric, or as near that as can be */
    bool symmetric;
    double *seconds; /* what may still be spent; the rounds take their cost off it */
    panel_operator panels;
    chebyshev_filter filter;
    uint64_t random;
    int idle; /* rounds that gained nothing */
    /* The Ritz pairs, by rising rate. A complex pair has the real and the imaginary part of one
     * vector. */
    size_t count;
    eigenvalue *values; /* their `error` is the norm of the residual */
    double *vectors, *residuals;
    double *aims; /* the caller's, for those norms; infinite for a pair that is not wanted */
} ritz_block;

static inline double complex block_value(const ritz_block *block, size_t which) {
    return block->values[which].rate + block->values[which].frequency * (double complex)I;
}

/* The vectors with which a search for so many eigenvalues begins. */
size_t cf_block_count_for(size_t wanted);

/* Fills in the rest of a block that has its first four fields. */
cf_status cf_block_start(ritz_block *block, size_t count);

/* products[j * count + i] = x_i . y_j, for two sets of as many vectors as the block has. */
void cf_block_products(const ritz_block *block, const double *x, const double *y, double *products);

/* The degree of the filter that would meet the aims; 0 if they are met. */
double cf_block_degree(const ritz_block *block);

/* One round. It is CF_ERROR_ACCURACY once the aims are out of reach in the time that is left. */
cf_status cf_block_improve(ritz_block *block);

/* Filters every vector, until the first `wanted` have gained this logarithm. */
cf_status cf_block_advance(ritz_block *block, size_t wanted, double gain);

#endif
