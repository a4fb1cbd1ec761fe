/* For counts whose only parameter is a: every peak of the log-likelihood L over x = log a, and the
 * whole confidence region, to the tolerance. */
#ifndef ANALYSIS_FIT_COUNTS_PEAK_H
#define ANALYSIS_FIT_COUNTS_PEAK_H

#include "analysis/fit/counts/counts.h"

typedef struct {
    bounded x;
    int edge; /* -1 or 1 if the search ended there, so that a stands for 0 or infinity; else 0 */
} search_result;

typedef struct {
    search_result best;
    size_t end_count;
    const search_result *ends; /* two for each piece of the region, by rising x */
    /* The x of the next highest peak, or NaN; and how much lower it is. An edge of the search
     * counts as a peak only if it lies in the region. */
    double second, second_drop;
} likelihood_peak;

/* The region is where L is within `drop` of its maximum. */
cf_status cf_counts_maximise(arena *owner, const likelihood *data, double drop,
                             likelihood_peak *peak);

/* 0 where the error leaves the sign open. */
static inline int bounded_sign(bounded number) {
    return (number.value > number.error) - (number.value < -number.error);
}

/* scan.c */

/* Values of L, so close together that each peak lies between two of them, or at an end. */
typedef struct {
    arena *memory;
    const likelihood *data;
    double drop;
    likelihood_point *points;
    int first, last; /* of the points, which rise in x and all have a model */
} likelihood_scan;

cf_status cf_scan_create(arena *owner, const likelihood *data, double drop, likelihood_scan *scan);

static inline bounded scan_rise(const likelihood_scan *scan, int from, int to) {
    return cf_counts_difference(scan->data, &scan->points[from], &scan->points[to]);
}

int cf_scan_highest(const likelihood_scan *scan, int first, int last);

#endif
