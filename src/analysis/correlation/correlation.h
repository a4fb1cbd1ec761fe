/* The steady autocorrelation of f, the sum over clusters of a function of size:
 *
 *     C(t) = cov(f(0), f(t)) / var f,    and its integral, the correlation time. */
#ifndef ANALYSIS_CORRELATION_CORRELATION_H
#define ANALYSIS_CORRELATION_CORRELATION_H

#include "analysis/survival.h"

typedef struct {
    const double *values; /* of one cluster, at sizes 0 ... M; whole numbers, so f is exact */
    number_span times;
    size_t curve_points; /* without times: the method chooses so many, by cf_span_choose_times */
} correlation_question;

typedef struct {
    bounded mean, variance, time;
    bounded *curve; /* at each time, given or chosen; in the job's memory */
} correlation_answer;

/* On the configuration chain, to the tolerance. Writes "states". `from` may be NULL. */
cf_status cf_correlation_exactly(const analysis *job, const correlation_question *asked,
                                 const char *from, correlation_answer *answer);

#endif
