/* The density of a time, from its samples x_1 ... x_n, by a kernel estimate:
 *
 *     f(t) = (1 / n) sum_i k((x_i - t) / h) / h,
 *     k(u) = (15 / 32) (1 - u^2) (3 - 7 u^2) for |u| <= 1.
 *
 * k is the Epanechnikov kernel of order four, so the bias is O(h^4). The time scales of one chain
 * may differ by many orders of magnitude, so each t has a bandwidth h of its own. */
#ifndef ANALYSIS_SIMULATE_DENSITY_H
#define ANALYSIS_SIMULATE_DENSITY_H

#include "analysis/survival.h"

typedef struct {
    double bandwidth;
    double count;        /* of the samples within h of t */
    double sum, squares; /* of k, and of k^2, over them */
} kernel_sums;

/* k(0), the most that one sample adds to the sum. */
static const double KERNEL_PEAK = 45.0 / 32;

/* How many of the sorted values are at most `limit`. */
size_t cf_count_up_to(number_span sorted, double limit);

/* The samples come in several lists, each of them sorted. */
kernel_sums cf_kernel_sums(const number_span *lists, size_t list_count, double time,
                           double bandwidth);

/* The same, with a bandwidth whose bias is small beside the standard error. Only samples within
 * `reach` of the time are read; it must be positive, and at most the time. */
kernel_sums cf_kernel_estimate(const number_span *lists, size_t list_count, double time,
                               double reach);

#endif
