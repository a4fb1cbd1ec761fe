/* How well a model explains the counts: their histogram beside the expected one, and Pearson's
 * statistic, the sum of (observed - expected)^2 / expected. */
#include "analysis/fit/counts/counts.h"
#include "base/minmax.h"

static const double LEAST_EXPECTED = 5;  /* cells in a bin, the usual rule for Pearson's test */
static const double LEAST_LISTED = 0.01; /* expected cells, for an empty row of the histogram */

/* Neighbouring rows are pooled until each bin expects five cells. The rows are all the counts there
 * can be, so the two outer bins hold the tails that no cell reached. */
static chi_square_test pearson(const double *observed, const double *expected, int rows,
                               int fitted) {
    chi_square_test test = {0, -1 - fitted};
    double bin[2] = {0, 0};
    int tail = rows; /* the last bin starts here or earlier */
    double in_tail = 0;
    while (tail > 0 && in_tail < LEAST_EXPECTED) {
        in_tail += expected[--tail];
    }
    for (int row = 0; row < rows; row++) {
        bin[0] += observed[row];
        bin[1] += expected[row];
        if ((bin[1] >= LEAST_EXPECTED && row < tail) || row + 1 == rows) {
            test.statistic += (bin[0] - bin[1]) * (bin[0] - bin[1]) / bin[1];
            test.freedom++;
            bin[0] = bin[1] = 0;
        }
    }
    return test;
}

cf_status cf_counts_compare(arena *owner, const likelihood *data, const likelihood_point *point,
                            int fitted, const goodness_of_fit *pooled, goodness_of_fit *goodness) {
    const count_sample *sample = data->sample;
    const stratum_law *law = point->law;
    const int most = data->particles.most / sample->model->min_visible;
    SCRATCH(scratch, owner->context);
    double *observed = NEW(&scratch, double, most + 1);
    double *expected = NEW(&scratch, double, most + 1);
    TRY(scratch.status);
    for (const stratum *each = sample->strata; each < sample->strata + sample->count;
         each++, law++) {
        for (int clusters = law->first; clusters <= law->last; clusters++) {
            observed[clusters] += stratum_cells(each, clusters);
            expected[clusters] +=
                cf_wide_value(cf_wide_multiply(each->observations, law_probability(law, clusters)));
        }
    }
    int first = pooled != NULL ? (int)pooled->abscissae[0] : most;
    int last = pooled != NULL ? (int)pooled->abscissae[pooled->rows - 1] : 0;
    for (int clusters = 0; pooled == NULL && clusters <= most; clusters++) {
        if (observed[clusters] > 0 || expected[clusters] > LEAST_LISTED) {
            first = smaller(first, clusters);
            last = clusters;
        }
    }
    const size_t rows = (size_t)(last - first) + 1;
    *goodness =
        (goodness_of_fit){rows, NEW(owner, double, rows), NEW(owner, double, rows),
                          NEW(owner, double, rows), pearson(observed, expected, most + 1, fitted)};
    TRY(owner->status);
    for (int clusters = first; clusters <= smaller(last, most); clusters++) {
        goodness->abscissae[clusters - first] = clusters;
        goodness->observed[clusters - first] = observed[clusters];
        goodness->expected[clusters - first] = expected[clusters];
    }
    return CF_OK;
}
