#include "analysis/fit/movies/segments.h"

#include <gsl/gsl_cdf.h>

static const double UPPER_LEVEL = 0.975;
static const double LEAST_VARIANCE = 3; /* about the events on which a residual must rest */

/* An event that happens not to occur leaves a residual with too little spread. So the model's own
 * variance is added, with the weight of so many segments. */
static const double MODEL_SEGMENTS = 4;

void cf_ratio_close_segment(ratio_sums *sums) {
    sums->x += sums->own_x;
    sums->n += sums->own_n;
    sums->xx += sums->own_x * sums->own_x;
    sums->xn += sums->own_x * sums->own_n;
    sums->nn += sums->own_n * sums->own_n;
    sums->segments += sums->own_n > 0;
    sums->own_x = sums->own_n = 0;
}

/* Of x / n, from two segments or more. */
static double ratio_variance(const ratio_sums *sums) {
    const double ratio = sums->x / sums->n;
    const double squares = sums->xx - 2 * ratio * sums->xn + ratio * ratio * sums->nn;
    return fmax(squares, 0) * sums->segments / (sums->segments - 1) / (sums->n * sums->n);
}

void cf_ratio_correlation_interval(const ratio_sums *sums, double *low, double *high) {
    const double half = sums->segments < 2 ? HUGE_VAL
                                           : gsl_cdf_tdist_Pinv(UPPER_LEVEL, sums->segments - 1) *
                                                 sqrt(ratio_variance(sums));
    *low = fmax(sums->x / sums->n - half, -1);
    *high = fmin(sums->x / sums->n + half, 1);
}

/* Wilson's interval, for as many independent trials as would have the same variance (Korn and
 * Graubard 1998). */
void cf_ratio_count_interval(const ratio_sums *sums, double *low, double *high) {
    if (sums->segments < 2) {
        *low = 0;
        *high = sums->n;
        return;
    }
    const double share = sums->x / sums->n;
    const double trials = fmin(sums->n, share * (1 - share) / ratio_variance(sums));
    const double spread = pow(gsl_cdf_tdist_Pinv(UPPER_LEVEL, sums->segments - 1), 2) / trials;
    const double half = sqrt(spread * (share * (1 - share) + spread / 4));
    *low = fmin(sums->n * fmax(share + spread / 2 - half, 0) / (1 + spread), sums->x);
    *high = fmax(sums->n * fmin((share + spread / 2 + half) / (1 + spread), 1), sums->x);
}

void cf_residuals_close_segment(residual_sums *sums) {
    for (int row = 0; row < RESIDUALS; row++) {
        sums->sums[row] += sums->own[row];
        for (int column = 0; column < RESIDUALS; column++) {
            sums->products[row][column] += sums->own[row] * sums->own[column];
        }
    }
    memset(sums->own, 0, sizeof sums->own);
    sums->segments++;
}

/* T = sums^T products^-1 sums, by elimination. For k residuals in B segments, T / B has the beta
 * law of Hotelling's test, which Bartlett's factor turns into a chi-square. A residual is left out
 * if it rests on too few events, or the segments are too few for it. */
chi_square_test cf_residuals_test(const residual_sums *sums) {
    residual_sums left = *sums;
    double form = 0;
    int used = 0;
    for (int row = 0; row < RESIDUALS; row++) {
        left.products[row][row] += MODEL_SEGMENTS / sums->segments * sums->variances[row];
    }
    for (int pivot = 0; pivot < RESIDUALS && 2 * (used + 1) <= sums->segments; pivot++) {
        const double square = left.products[pivot][pivot];
        if (!(sums->variances[pivot] >= LEAST_VARIANCE)) {
            continue;
        }
        form += left.sums[pivot] * left.sums[pivot] / square;
        used++;
        for (int row = pivot + 1; row < RESIDUALS; row++) {
            const double factor = left.products[row][pivot] / square;
            left.sums[row] -= factor * left.sums[pivot];
            for (int column = pivot + 1; column < RESIDUALS; column++) {
                left.products[row][column] -= factor * left.products[pivot][column];
            }
        }
    }
    const double unexplained = fmax(1 - form / sums->segments, DBL_EPSILON);
    return (chi_square_test){used > 0 ? -(sums->segments - 1 - used / 2.0) * log(unexplained) : 0,
                             used};
}
