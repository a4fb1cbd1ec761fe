/* The peak of a likelihood, and the points on which the search for it rests. */
#ifndef ANALYSIS_FIT_PEAK_H
#define ANALYSIS_FIT_PEAK_H

#include "analysis/fit/likelihood.h"

/* Of the log-likelihood, from the peak to the ends of the interval: half the 95% point of the
 * chi-square law with one degree of freedom. */
static const double INTERVAL_DROP = 1.9207294103470630;

/* A stretch of x over which the log-likelihood is within that drop of its greatest. */
typedef struct {
    bounded ends[2];
    bool open[2]; /* whether each end is an end of the search */
} region_piece;

typedef struct {
    size_t piece_count;
    region_piece *pieces; /* of the 95% likelihood-ratio region, by rising x */
    bounded best;         /* the x of greatest likelihood */
    bounded ends[2];      /* of the interval that spans the region */
    count_law law;        /* at the best x */
    int edge;             /* -1 or 1 if the best lies at that end of the search; else 0 */
    bool open[2];         /* whether each end of the interval is an end of the search */
    /* The x of the next highest peak, or NaN; and how much lower it is. An end of the search counts
     * only if it fits about as well. */
    double rival, rival_drop;
} likelihood_peak;

cf_status cf_likelihood_maximise(arena *owner, const likelihood *data, likelihood_peak *peak);

/* profile.c */

typedef struct {
    arena *memory;
    const likelihood *data;
    count_law *points;
    int first, last; /* of the points, which ascend in x and all have a model */
} profile;

/* Points that leave every peak between two of them, or at an end. */
cf_status cf_profile_create(arena *owner, const likelihood *data, profile *curve);

static inline bounded profile_rise(const profile *curve, int from, int to) {
    return cf_likelihood_gain(curve->data, &curve->points[from], &curve->points[to]);
}

int cf_profile_highest(const profile *curve, int first, int last);

#endif
