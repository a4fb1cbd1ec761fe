#include "analysis/simulate/density.h"

#include <math.h>

enum {
    MOST_HALVINGS = 40,
    FEW_SAMPLES = 10
};

/* Two bandwidths disagree if their estimates are this many standard errors apart. */
static const double DISAGREEMENT = 4;

size_t cf_count_up_to(number_span sorted, double limit) {
    size_t low = 0;
    for (size_t high = sorted.count; low < high;) {
        const size_t middle = (low + high) / 2;
        if (sorted.values[middle] <= limit) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

kernel_sums cf_kernel_sums(const number_span *lists, size_t list_count, double time,
                           double bandwidth) {
    kernel_sums sums = {.bandwidth = bandwidth};
    for (const number_span *list = lists; list < lists + list_count; list++) {
        const size_t end = cf_count_up_to(*list, time + bandwidth);
        for (size_t place = cf_count_up_to(*list, time - bandwidth); place < end; place++) {
            const double u = (list->values[place] - time) / bandwidth;
            const double weight = 15.0 / 32 * (1 - u * u) * (3 - 7 * u * u);
            sums.count++;
            sums.sum += weight;
            sums.squares += weight * weight;
        }
    }
    return sums;
}

/* Compares sum / h for the two bandwidths. The standard error is that of the narrower one, with two
 * more samples at its centre so that an empty window has one too. */
static bool agree(kernel_sums wider, kernel_sums narrower) {
    return fabs(wider.sum * (narrower.bandwidth / wider.bandwidth) - narrower.sum) <=
           DISAGREEMENT * sqrt(narrower.squares + 2 * KERNEL_PEAK * KERNEL_PEAK);
}

/* Lepski's rule: double h for as long as the estimate agrees with those of all smaller h. The bias
 * is then at most a few standard errors, and halving h once divides it by 16. Window n has
 * h = reach / 2^n, down to one that holds only a few samples. */
kernel_sums cf_kernel_estimate(const number_span *lists, size_t list_count, double time,
                               double reach) {
    kernel_sums windows[MOST_HALVINGS + 1];
    int narrowest = 0;
    windows[0] = cf_kernel_sums(lists, list_count, time, reach);
    do {
        narrowest++;
        windows[narrowest] = cf_kernel_sums(lists, list_count, time, ldexp(reach, -narrowest));
    } while (narrowest < MOST_HALVINGS && windows[narrowest].count > FEW_SAMPLES);
    for (int wider = narrowest - 1; wider >= 0; wider--) {
        for (int narrower = wider + 1; narrower <= narrowest; narrower++) {
            if (!agree(windows[wider], windows[narrower])) {
                return windows[wider + 2 < narrowest ? wider + 2 : narrowest];
            }
        }
    }
    return windows[1];
}
