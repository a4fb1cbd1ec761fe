/* Frames are dependent, so the movies are cut into segments that nearly are not. The spread of a
 * sum is then found from that of its parts in the segments. */
#ifndef ANALYSIS_FIT_MOVIES_SEGMENTS_H
#define ANALYSIS_FIT_MOVIES_SEGMENTS_H

#include "analysis/fit/likelihood.h"

/* For the ratio of the sums of x and of n over the segments. */
typedef struct {
    double x, n, xx, xn, nn;
    double segments;     /* with a term in them */
    double own_x, own_n; /* of the segment that is still open */
} ratio_sums;

void cf_ratio_close_segment(ratio_sums *sums);

/* A 95% interval for a correlation x / n. */
void cf_ratio_correlation_interval(const ratio_sums *sums, double *low, double *high);

/* A 95% interval for a count x among n. */
void cf_ratio_count_interval(const ratio_sums *sums, double *low, double *high);

enum {
    RESIDUALS = 7
};

/* For sums of residuals, whose means are 0 if the model holds. */
typedef struct {
    double sums[RESIDUALS], products[RESIDUALS][RESIDUALS];
    double variances[RESIDUALS]; /* the model's, summed over the terms */
    double segments;
    double own[RESIDUALS]; /* of the segment that is still open */
} residual_sums;

void cf_residuals_close_segment(residual_sums *sums);

chi_square_test cf_residuals_test(const residual_sums *sums);

#endif
