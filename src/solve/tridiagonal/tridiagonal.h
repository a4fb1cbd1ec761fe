/* A block tridiagonal matrix R that acts as a generator does, but may have entries of any sign.
 *
 * Its rows fall into levels. The first coordinate of a level stands for the constant function, so
 * a law, which is a row vector, has the probability of the level there. R conserves the sum of
 * those: in every row, the first columns of `up` and `down` add up to that of `within`. */
#ifndef SOLVE_TRIDIAGONAL_TRIDIAGONAL_H
#define SOLVE_TRIDIAGONAL_TRIDIAGONAL_H

#include "base/arena.h"

/* R has `down`, minus `within`, and `up` in this level's rows. Each is stored row by row. */
typedef struct {
    size_t start, width; /* of its coordinates in a vector */
    double *down, *within, *up;
} level_blocks;

typedef struct {
    int count;
    level_blocks *levels; /* the first has no `down`, and the last no `up` */
    size_t size;
    double *operations; /* the solvers add their floating-point operations to this */
} level_matrix;

typedef struct {
    int first, last;
} level_span;

static inline size_t span_size(const level_matrix *matrix, level_span span) {
    const level_blocks *last = &matrix->levels[span.last];
    return last->start + last->width - matrix->levels[span.first].start;
}

/* Makes a level absorbing: it keeps the probability that reaches it, and nothing else. */
void cf_levels_absorb(level_matrix *matrix, int level);

/* The LU factors of shift - R on some levels. What leaves those levels is lost. */
typedef struct {
    const level_matrix *matrix;
    level_span span;
    double shift;
    double **inverse, **rise; /* by level: W = S^-1 for the Schur complement S; up W of the next */
    /* If not NULL, vectors are divided by a scale for each level, and this holds the scale of the
     * next level over that of each. */
    const double *ratios;
    double *work;
} level_factors;

/* The shift must be positive. Call cf_blas_prepare first. */
cf_status cf_levels_factorise(arena *owner, const level_matrix *matrix, level_span span,
                              double shift, level_factors *factors);

/* The factors of all levels, at a shift so small that 1 / shift stands for an infinite time. */
cf_status cf_levels_factorise_at_zero(arena *owner, const level_matrix *matrix,
                                      level_factors *factors);

/* x = x (shift - R)^-1, where x starts at the first level of the span. */
void cf_levels_solve(const level_factors *factors, double *x);

/* The law with law R = 0. */
cf_status cf_levels_stationary(cf_context *context, const level_matrix *matrix, double *law);

/* The sum of a law's probabilities on some levels. */
double cf_levels_mass(const level_matrix *matrix, level_span span, const double *law);

#endif
