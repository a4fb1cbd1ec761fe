/* The maximum of a log-likelihood L over x = log a, and the 95% confidence region around it. */
#ifndef ANALYSIS_FIT_PEAK_H
#define ANALYSIS_FIT_PEAK_H

#include "analysis/fit/likelihood.h"

/* The region is where L is within this of its maximum: half the 95% point of the chi-square law
 * with one degree of freedom (Wilks 1938). */
static const double INTERVAL_DROP = 1.9207294103470630;

enum {
    FITTED_PARAMETERS = 1 /* the search varies a, and leaves the others as they were set */
};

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

cf_status cf_likelihood_maximise(arena *owner, const likelihood *data, likelihood_peak *peak);

/* 0 where the error leaves the sign open. */
static inline int bounded_sign(bounded number) {
    return (number.value > number.error) - (number.value < -number.error);
}

/* scan.c */

/* Values of L, so close together that each peak lies between two of them, or at an end. */
typedef struct {
    arena *memory;
    const likelihood *data;
    likelihood_point *points;
    int first, last; /* of the points, which rise in x and all have a model */
} likelihood_scan;

cf_status cf_scan_create(arena *owner, const likelihood *data, likelihood_scan *scan);

static inline bounded scan_rise(const likelihood_scan *scan, int from, int to) {
    return likelihood_difference(scan->data, &scan->points[from], &scan->points[to]);
}

int cf_scan_highest(const likelihood_scan *scan, int first, int last);

#endif
