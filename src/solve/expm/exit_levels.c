/* A level is a band of exit rates, read off the leading bits of the double. */
#include "markov/vectors.h"
#include "solve/expm/methods.h"

#include <string.h>

enum {
    DROPPED_BITS = 47, /* of the 52 in the mantissa */
    PIECES = 16,
    COPIES = 4, /* of the sums, since neighbours are often on one level */
    TILTS = 40  /* tried on either side of 1 */
};

static const double TILT_STEP = 1.15;

static int64_t bits_of(double rate) {
    int64_t bits = 0;
    memcpy(&bits, &rate, sizeof bits);
    return bits >> DROPPED_BITS;
}

static size_t level_of(int64_t top, double exit) {
    const int64_t level = top - bits_of(exit);
    return (size_t)(level < EXIT_LEVELS ? level : EXIT_LEVELS - 1);
}

/* Every rate of the level is under this. */
static double ceiling_of(const exit_levels *self, size_t level) {
    const int64_t bits = (bits_of(self->steps->rate) - (int64_t)level + 1) << DROPPED_BITS;
    double rate = 0;
    memcpy(&rate, &bits, sizeof rate);
    return fmin(rate, self->steps->rate);
}

void cf_exit_levels_sum(const exit_levels *self, const double *values, double sums[EXIT_LEVELS]) {
    const stepper *steps = self->steps;
    const int64_t top = bits_of(steps->rate);
    double parts[PIECES][EXIT_LEVELS];
#pragma omp parallel for num_threads(steps->problem->chain->blocks->threads)
    for (size_t piece = 0; piece < PIECES; piece++) {
        double own[COPIES][EXIT_LEVELS] = {{0}};
        const size_t end = steps->size * (piece + 1) / PIECES;
        for (size_t place = steps->size * piece / PIECES; place < end; place++) {
            own[place % COPIES][level_of(top, steps->exit[place])] += values[place];
        }
        for (size_t level = 0; level < EXIT_LEVELS; level++) {
            parts[piece][level] = (own[0][level] + own[1][level]) + (own[2][level] + own[3][level]);
        }
    }
    for (size_t level = 0; level < EXIT_LEVELS; level++) {
        sums[level] = 0;
        for (size_t piece = 0; piece < PIECES; piece++) {
            sums[level] += parts[piece][level];
        }
    }
    allreduce_sum(steps->context, sums, EXIT_LEVELS);
}

double cf_exit_levels_cap(const exit_levels *self, const double sums[EXIT_LEVELS], double mass) {
    size_t level = 0;
    for (double above = sums[0]; level + 1 < EXIT_LEVELS && above <= mass;) {
        above += sums[++level];
    }
    return ceiling_of(self, level);
}

static void find_rising_shares(exit_levels *self, const double *rates) {
    const stepper *steps = self->steps;
    const int64_t top = bits_of(steps->rate);
    for (size_t level = 0; level < EXIT_LEVELS; level++) {
        self->rising[level][0] = 1;
    }
    for (size_t place = 0; place < steps->size; place++) {
        if (steps->exit[place] > 0) {
            double *range = self->rising[level_of(top, steps->exit[place])];
            const double share = rates[place] / steps->exit[place];
            range[0] = share < range[0] ? share : range[0];
            range[1] = at_least(share, range[1]);
        }
    }
    for (size_t level = 0; level < EXIT_LEVELS; level++) {
        self->rising[level][0] = 1 - allreduce_max(steps->context, 1 - self->rising[level][0]);
        self->rising[level][1] = allreduce_max(steps->context, self->rising[level][1]);
    }
}

cf_status cf_exit_levels_create(const stepper *steps, exit_levels *made) {
    const generator *chain = steps->problem->chain;
    const double *settled = steps->problem->stationary;
    *made = (exit_levels){steps};
    TRY(chain->services->rising(chain, steps->current));
    find_rising_shares(made, steps->current);
    if (settled == NULL && !chain->balanced) {
        return CF_OK;
    }
    TRY(settled == NULL ? chain->weigh(chain, steps->current) : CF_OK);
    cf_exit_levels_sum(made, settled != NULL ? settled : steps->current, made->dwelling);
    const double total = weighted_sum(EXIT_LEVELS, made->dwelling, NULL);
    for (size_t level = 0; level < EXIT_LEVELS && total > 0; level++) {
        made->dwelling[level] /= total;
    }
    return CF_OK;
}

/* Gershgorin's discs, after a similarity that multiplies the rates downwards by a tilt, and divides
 * those upwards by it. Where the chain drifts, that is well under twice the exit rate. */
double cf_exit_levels_radius(const exit_levels *self, double cap) {
    double best = 2 * cap;
    for (int power = -TILTS; power <= TILTS; power++) {
        const double tilt = pow(TILT_STEP, power);
        double radius = cap;
        for (size_t level = 0; level < EXIT_LEVELS; level++) {
            const double *range = self->rising[level];
            const double share = range[tilt < 1];
            if (ceiling_of(self, level) <= cap && range[0] <= range[1]) {
                radius =
                    fmax(radius, ceiling_of(self, level) * (1 + tilt * (1 - share) + share / tilt));
            }
        }
        best = fmin(best, radius);
    }
    return best;
}
