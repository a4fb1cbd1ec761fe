#include "analysis/simulate/long_run.h"

enum {
    LONG_BATCHES = 32
};

/* If short batches are independent, long ones give about the same error. Chance hardly ever makes
 * it this many times larger. */
static const double CORRELATED = 1.6;

const ratio_definition cf_ratios[RATIOS] = {
    {NULL, NULL, TIME, EVENTS},
    {"p2", "p2_stderr", TOGETHER_TIME, TIME},
    {"separation.mean", "separation.stderr", TOGETHER_TIME, SPELLS},
    {"recurrence.mean", "recurrence.stderr", APART_TIME, SPELLS},
    {"clusters.mean", "clusters.stderr", CLUSTER_TIME, TIME},
    {"tagged.p2", "tagged.p2_stderr", TAGGED_TOGETHER_TIME, TIME},
    {"tagged.separation.mean", "tagged.separation.stderr", TAGGED_TOGETHER_TIME, TAGGED_SPELLS},
    {"tagged.recurrence.mean", "tagged.recurrence.stderr", TAGGED_APART_TIME, TAGGED_SPELLS},
};

static double sum_of(const long_run *run, int total, int first, int count) {
    double sum = 0;
    for (int batch = first; batch < first + count; batch++) {
        sum += run->batches[batch][total];
    }
    return sum;
}

/* With totals y_b and x_b in each of B batches, r = Y / X has the variance
 * B / (B - 1) sum_b ((y_b - r x_b) / X)^2. */
static estimate estimate_ratio(const long_run *run, const ratio_definition *ratio, int batches) {
    const int length = SHORT_BATCHES / batches;
    const double divisor = run->totals[ratio->denominator];
    const double value = run->totals[ratio->numerator] / divisor;
    double squares = 0;
    for (int first = 0; first < SHORT_BATCHES; first += length) {
        const double y = sum_of(run, ratio->numerator, first, length);
        const double x = sum_of(run, ratio->denominator, first, length);
        squares += pow((y - value * x) / divisor, 2);
    }
    return (estimate){value, sqrt(squares * batches / (batches - 1))};
}

void cf_batch_means(long_run *run) {
    for (int total = 0; total < TOTALS; total++) {
        run->totals[total] = sum_of(run, total, 0, SHORT_BATCHES);
    }
    for (int which = 0; which < RATIOS; which++) {
        run->ratios[which] = estimate_ratio(run, &cf_ratios[which], LONG_BATCHES);
    }
    for (int which = RATIO_P2; which <= MEAN_CLUSTERS; which++) {
        const estimate fine = estimate_ratio(run, &cf_ratios[which], SHORT_BATCHES);
        run->correlated |=
            run->ratios[which].error > CORRELATED * fine.error + TOTALS_ROUNDING * fine.value;
    }
}
