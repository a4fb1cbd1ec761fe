/* A histogram over the exit rates. The bin of a rate is read off the leading bits of its double. */
#include "markov/vectors.h"
#include "solve/expm/methods.h"

#include <string.h>

enum {
    DROPPED_BITS = 47, /* of the 52 in the mantissa */
    PIECES = 16,
    COPIES = 4, /* of the sums, since neighbours are often in one bin */
    TILTS = 40  /* tried above 1, and as many below */
};

static const double TILT_STEP = 1.15;

static int64_t bits_of(double rate) {
    int64_t bits = 0;
    memcpy(&bits, &rate, sizeof bits);
    return bits >> DROPPED_BITS;
}

static size_t bin_of(int64_t top, double exit) {
    const int64_t bin = top - bits_of(exit);
    return (size_t)(bin < EXIT_BINS ? bin : EXIT_BINS - 1);
}

/* Every rate of the bin is under this. */
static double ceiling_of(const exit_bins *self, size_t bin) {
    const int64_t bits = (bits_of(self->steps->rate) - (int64_t)bin + 1) << DROPPED_BITS;
    double rate = 0;
    memcpy(&rate, &bits, sizeof rate);
    return fmin(rate, self->steps->rate);
}

void cf_exit_bins_sum(const exit_bins *self, const double *values, double sums[EXIT_BINS]) {
    const stepper *steps = self->steps;
    const int64_t top = bits_of(steps->rate);
    double parts[PIECES][EXIT_BINS];
#pragma omp parallel for num_threads(                                                              \
    cf_context_threads_for(steps->context, 4.0 * (double)steps->size))
    for (size_t piece = 0; piece < PIECES; piece++) {
        double own[COPIES][EXIT_BINS] = {{0}};
        const size_t end = steps->size * (piece + 1) / PIECES;
        for (size_t place = steps->size * piece / PIECES; place < end; place++) {
            own[place % COPIES][bin_of(top, steps->exit[place])] += values[place];
        }
        for (size_t bin = 0; bin < EXIT_BINS; bin++) {
            parts[piece][bin] = (own[0][bin] + own[1][bin]) + (own[2][bin] + own[3][bin]);
        }
    }
    for (size_t bin = 0; bin < EXIT_BINS; bin++) {
        sums[bin] = 0;
        for (size_t piece = 0; piece < PIECES; piece++) {
            sums[bin] += parts[piece][bin];
        }
    }
    allreduce_sum(steps->context, sums, EXIT_BINS);
}

double cf_exit_bins_cutoff(const exit_bins *self, const double sums[EXIT_BINS], double mass) {
    size_t bin = 0;
    for (double above = sums[0]; bin + 1 < EXIT_BINS && above <= mass;) {
        above += sums[++bin];
    }
    return ceiling_of(self, bin);
}

static void find_rising_shares(exit_bins *self, const double *rates) {
    const stepper *steps = self->steps;
    const int64_t top = bits_of(steps->rate);
    for (size_t bin = 0; bin < EXIT_BINS; bin++) {
        self->rising[bin][0] = 1;
    }
    for (size_t place = 0; place < steps->size; place++) {
        if (steps->exit[place] > 0) {
            double *range = self->rising[bin_of(top, steps->exit[place])];
            const double share = rates[place] / steps->exit[place];
            range[0] = share < range[0] ? share : range[0];
            range[1] = at_least(share, range[1]);
        }
    }
    for (size_t bin = 0; bin < EXIT_BINS; bin++) {
        self->rising[bin][0] = 1 - allreduce_max(steps->context, 1 - self->rising[bin][0]);
        self->rising[bin][1] = allreduce_max(steps->context, self->rising[bin][1]);
    }
}

cf_status cf_exit_bins_create(const stepper *steps, exit_bins *made) {
    const generator *chain = steps->problem->chain;
    const double *stationary = steps->problem->stationary;
    *made = (exit_bins){steps};
    TRY(chain->structure->rising(chain, steps->current));
    find_rising_shares(made, steps->current);
    if (stationary == NULL && !chain->balanced) {
        return CF_OK;
    }
    TRY(stationary == NULL ? chain->weigh(chain, steps->current) : CF_OK);
    cf_exit_bins_sum(made, stationary != NULL ? stationary : steps->current, made->steady_state);
    const double total = weighted_sum(EXIT_BINS, made->steady_state, NULL);
    for (size_t bin = 0; bin < EXIT_BINS && total > 0; bin++) {
        made->steady_state[bin] /= total;
    }
    return CF_OK;
}

/* Gershgorin's theorem, after a diagonal similarity that divides the rates up by a tilt q and
 * multiplies those down by it. A state with a share u of its exit rate d going up then gives
 * d (1 + q (1 - u) + u / q). Where the chain drifts, the best q makes that well under 2 d. */
double cf_exit_bins_radius(const exit_bins *self, double cutoff) {
    double best = 2 * cutoff;
    for (int power = -TILTS; power <= TILTS; power++) {
        const double tilt = pow(TILT_STEP, power);
        double radius = cutoff;
        for (size_t bin = 0; bin < EXIT_BINS; bin++) {
            const double *range = self->rising[bin];
            const double share = range[tilt < 1];
            if (ceiling_of(self, bin) <= cutoff && range[0] <= range[1]) {
                radius =
                    fmax(radius, ceiling_of(self, bin) * (1 + tilt * (1 - share) + share / tilt));
            }
        }
        best = fmin(best, radius);
    }
    return best;
}
