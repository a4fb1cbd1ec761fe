/* The score dL/dx from values of L alone, by Richardson extrapolation. This is the one place where
 * a fit takes finite differences.
 *
 * The slopes s(h) = (L(x + h) - L(x)) / h are interpolated by a polynomial in h, whose value at
 * h = 0 is the score. The steps alternate in sign, so that a kink cannot pass for a smooth curve,
 * and one side is enough where the family ends.
 *
 * cf_differentiate limits the degree, and so needs shorter steps, which magnify rounding errors.
 * With it one fit of sizes in eight would miss the default tolerance. */
#include "analysis/fit/counts/counts.h"

enum {
    MOST_STEPS = 52 /* the last is about 1e-12, where rounding has taken over */
};

static const double FIRST_STEP = 0.4;
static const double STEP_RATIO = -0.6;

/* A search for the root needs few digits of a score that is far from 0. */
static const double RELATIVE_TOLERANCE = 1e-3;

/* Lagrange's formula at h = 0. The error is that which the slopes pass on. */
static bounded extrapolate(int count, const double *steps, const bounded *slopes) {
    bounded sum = {0, 0};
    for (int i = 0; i < count; i++) {
        double weight = 1;
        for (int j = 0; j < count; j++) {
            weight *= j != i ? steps[j] / (steps[j] - steps[i]) : 1;
        }
        sum.value += weight * slopes[i].value;
        sum.error +=
            fabs(weight) * (slopes[i].error + 2 * count * ROUNDOFF * fabs(slopes[i].value));
    }
    return sum;
}

cf_status cf_score_by_differences(const likelihood *data, double x, bounded *score) {
    SCRATCH(scratch, data->context);
    likelihood_point centre;
    double steps[MOST_STEPS];
    bounded slopes[MOST_STEPS];
    double previous = HUGE_VAL;
    double change = HUGE_VAL;
    *score = (bounded){0, HUGE_VAL};
    TRY(cf_counts_at(&scratch, data, x, &centre));
    for (int place = 0, count = 0; centre.law != NULL && place < MOST_STEPS; place++) {
        likelihood_point moved;
        TRY(cf_counts_at(&scratch, data, x + FIRST_STEP * pow(STEP_RATIO, place), &moved));
        const bounded rise = cf_counts_difference(data, &centre, &moved);
        if (!isfinite(rise.value)) {
            continue;
        }
        /* The step that a took, once it was rounded. */
        const double step = steps[count] = log1p((exp(moved.x) - exp(x)) / exp(x));
        slopes[count++] = (bounded){rise.value / step, rise.error / fabs(step)};
        const bounded limit = extrapolate(count, steps, slopes);
        /* One change may be small by chance, so the one before it counts too. */
        const double truncation = fmax(fabs(limit.value - previous), fabs(step) * change);
        change = fabs(limit.value - previous);
        previous = limit.value;
        if (truncation + limit.error < score->error) {
            *score = (bounded){limit.value, truncation + limit.error};
        }
        if (truncation <= limit.error || score->error < RELATIVE_TOLERANCE * fabs(score->value)) {
            break;
        }
    }
    return CF_OK;
}
