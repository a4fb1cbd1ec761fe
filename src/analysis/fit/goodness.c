/* How well the best a explains the counts. */
#include "analysis/fit/fit.h"

#include "base/minmax.h"

#include <gsl/gsl_cdf.h>

static const double LEAST_EXPECTED = 5;  /* cells in a bin, the usual rule for Pearson's test */
static const double LEAST_LISTED = 0.01; /* expected cells, for an empty row of the histogram */
static const double BAD_FIT = 0.01;      /* a smaller p-value gets a note */

double cf_chi_square_tail(double statistic, int freedom) {
    /* So far out the chance underflows, and GSL would treat trouble there by aborting. */
    const bool far_out = statistic > 10.0 * freedom + 1500;
    return freedom < 1 ? (double)NAN : far_out ? 0 : gsl_cdf_chisq_Q(statistic, freedom);
}

/* Pearson's test, with neighbouring counts pooled until each bin expects five cells. The rows are
 * all the counts there can be, so the two outer bins hold the tails that no cell reached. */
static void test_fit(cf_result *result, const double *observed, const double *expected, int rows,
                     bool fitted) {
    double bin[2] = {0, 0};
    double statistic = 0;
    int freedom = -1 - fitted;
    int tail = rows; /* the last bin starts here or earlier */
    double in_tail = 0;
    while (tail > 0 && in_tail < LEAST_EXPECTED) {
        in_tail += expected[--tail];
    }
    for (int row = 0; row < rows; row++) {
        bin[0] += observed[row];
        bin[1] += expected[row];
        if ((bin[1] >= LEAST_EXPECTED && row < tail) || row + 1 == rows) {
            statistic += (bin[0] - bin[1]) * (bin[0] - bin[1]) / bin[1];
            bin[0] = bin[1] = 0;
            freedom++;
        }
    }
    cf_result_set_number(result, "p_value", cf_chi_square_tail(statistic, freedom));
    cf_result_set_number(result, "chi_square", freedom < 1 ? (double)NAN : statistic);
    cf_result_set_integer(result, "degrees_of_freedom", (uint64_t)(freedom > 0 ? freedom : 0));
}

void cf_fit_note_goodness(cf_result *result) {
    const double p = cf_result_number(result, "p_value");
    if (isnan(p)) {
        cf_result_note(result,
                       "There are too few cells, or too few different counts, to test the fit.");
    } else if (p < BAD_FIT) {
        cf_result_note(
            result,
            "The model fits badly (p = %.1g): no a explains these counts, so do not trust the "
            "interval or the times. Try another kernel, a cap, or --min-visible.",
            p);
    }
}

void cf_fit_histogram(const sample_fit *sample, int first, int last, double *observed,
                      double *expected) {
    for (size_t which = 0; which < sample->data.count; which++) {
        const stratum *data = &sample->data.strata[which];
        const stratum_law *law = &sample->peak.law.parts[which];
        for (int clusters = larger(first, law->first); clusters <= smaller(last, law->last);
             clusters++) {
            observed[clusters - first] += stratum_cells(data, clusters);
            expected[clusters - first] +=
                cf_wide_value(cf_wide_multiply(data->observations, law_chance(law, clusters)));
        }
    }
}

cf_status cf_fit_write_goodness(const sample_fit *sample, cf_result *result) {
    const likelihood *data = &sample->data;
    const int most = data->strata[data->count - 1].unit->particles / data->family->min_visible;
    SCRATCH(scratch, data->family->context);
    double *observed = NEW(&scratch, double, most + 1);
    double *expected = NEW(&scratch, double, most + 1);
    TRY(scratch.status);
    cf_fit_histogram(sample, 0, most, observed, expected);
    int first = most;
    int last = 0;
    for (int clusters = 0; clusters <= most; clusters++) {
        if (observed[clusters] > 0 || expected[clusters] > LEAST_LISTED) {
            first = smaller(first, clusters);
            last = clusters;
        }
    }
    const int rows = last - first + 1;
    double *index = cf_result_add_vector(result, "histogram.clusters", (size_t)rows);
    cf_result_set_vector(result, "histogram.expected", expected + first, (size_t)rows);
    cf_result_set_vector(result, "histogram.observed", observed + first, (size_t)rows);
    TRY(result->memory.status);
    for (int row = 0; row < rows; row++) {
        index[row] = first + row;
    }
    test_fit(result, observed, expected, most + 1, sample->peak.edge == 0);
    return CF_OK;
}
