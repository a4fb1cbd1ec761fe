/* The chain that the frames of a movie observe, exact or reduced, in its symmetric form.
 *
 * With u for the root of the steady law, A = -diag(u) Q diag(u)^-1 is symmetric, and A u = 0. The
 * coordinates are ordered by their number of clusters K. docs/methods/fit.md has the method. */
#ifndef ANALYSIS_FIT_MOVIES_CHAIN_H
#define ANALYSIS_FIT_MOVIES_CHAIN_H

#include "analysis/fit/likelihood.h"
#include "markov/sparse.h"
#include "partition/partition.h"
#include "solve/tridiagonal/tridiagonal.h"

typedef struct {
    size_t first, end;
} row_range;

/* The configurations of an exact chain. */
typedef struct {
    uint32_t *row_of_rank; /* SPARSE_NONE for one that is left out */
    size_t *first_run;     /* by row, with one more for the end */
    part_run *runs;
    /* Both are NULL under perfect detection. */
    double *chances; /* to see a cluster, by its size */
    double *shown;   /* by y and row: the chance to see y clusters */
} state_list;

typedef struct {
    sparse_chain matrix; /* A = diag(exit) - rates; a reduced chain has rates of either sign */
    level_span clusters;
    size_t *level_starts; /* by K, with one more for the end */
    double *root, *log_root;
    state_list states;
    double rounding; /* the relative error of the rates */
    double work;     /* about the nanoseconds that it took to make */
    double radius;   /* no eigenvalue is larger */
    /* From the mixing time on, two frames are independent. It is infinite until it is found. */
    double mixing_time, longest_probed;
} movie_chain;

static inline row_range level_rows(const movie_chain *chain, int clusters) {
    return clusters < chain->clusters.first || clusters > chain->clusters.last
               ? (row_range){0, 0}
               : (row_range){chain->level_starts[clusters], chain->level_starts[clusters + 1]};
}

/* exact.c. It keeps the levels up to `needed`, and those after them until the steady law has fallen
 * to `negligible`. The matrix and its rows depend continuously on the model. */
cf_status cf_movie_exact_chain(arena *owner, const cf_model *model, int needed, double negligible,
                               movie_chain *chain);

/* reduced.c. The levels that were `seen` get the functions of the rung in this place; far ones,
 * fewer. */
cf_status cf_movie_reduced_chain(arena *owner, const cf_model *model, level_span clusters,
                                 level_span seen, int place, movie_chain *chain);

/* Widens the range until it has every level whose steady probability is not negligible. */
cf_status cf_movie_cover_steady_state(cf_context *context, const cf_model *model,
                                      level_span *clusters);

/* emission.c */

/* Makes an exact chain's clusters hard to see. */
cf_status cf_movie_detect(arena *owner, const cf_model *model, detection visibility,
                          movie_chain *chain);

/* Multiplies each entry by the chance that its row shows this frame. */
void cf_movie_observe(const movie_chain *chain, const movie_frame *frame, size_t stride,
                      double *vector);

#endif
