/* How well a model explains the counts: their histogram beside the expected one, and Pearson's
 * statistic, the sum of (observed - expected)^2 / expected. */
#include "analysis/fit/counts/counts.h"
#include "base/minmax.h"

static const double LEAST_EXPECTED = 5;  /* cells in a bin, the usual rule for Pearson's test */
static const double LEAST_LISTED = 0.01; /* expected cells, for an empty row of the histogram */

/* Neighbouring rows are pooled until each bin expects five cells. The rows are all the counts there
 * can be, so the two outer bins hold the tails that no cell reached. */
static void add_pearson(const double *observed, const double *expected, int rows,
                        chi_square_test *test) {
    test->freedom--; /* the bins add up to the cells */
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
            test->statistic += (bin[0] - bin[1]) * (bin[0] - bin[1]) / bin[1];
            test->freedom++;
            bin[0] = bin[1] = 0;
        }
    }
}

/* Wilson's 95% interval on a count of cells. */
static void add_interval(comparison *table, size_t row, double cells) {
    const double z = 1.959963984540054;
    const double seen = table->observed[row];
    const double spread = z * sqrt(seen * (1 - seen / cells) + z * z / 4);
    table->low[row] = fmax((seen + z * z / 2 - spread) / (1 + z * z / cells), 0);
    table->high[row] = (seen + z * z / 2 + spread) / (1 + z * z / cells);
}

cf_status cf_counts_compare(arena *owner, const likelihood *data, const fit_setting *at,
                            const goodness_of_fit *pooled, goodness_of_fit *goodness) {
    const count_sample *sample = data->sample;
    const comparison *like = cf_comparison_find(pooled, "histogram");
    const int most = data->particles.most / sample->model->visibility.min_visible;
    SCRATCH(scratch, owner->context);
    likelihood_point point;
    TRY(cf_counts_evaluate(&scratch, data, &at->parameters, &point));
    const stratum_law *law = point.law;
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
    int first = like != NULL ? (int)like->abscissae[0] : most;
    int last = like != NULL ? (int)like->abscissae[like->rows - 1] : 0;
    for (int clusters = 0; like == NULL && clusters <= most; clusters++) {
        if (observed[clusters] > 0 || expected[clusters] > LEAST_LISTED) {
            first = smaller(first, clusters);
            last = clusters;
        }
    }
    comparison *table =
        cf_comparison_add(owner, goodness, "histogram", "clusters", (size_t)(last - first) + 1);
    TRY(owner->status);
    for (int clusters = first; clusters <= last; clusters++) {
        const size_t row = (size_t)(clusters - first);
        table->abscissae[row] = clusters;
        table->observed[row] = clusters <= most ? observed[clusters] : 0;
        table->expected[row] = clusters <= most ? expected[clusters] : 0;
        add_interval(table, row, data->observations);
    }
    add_pearson(observed, expected, most + 1, &goodness->test);
    return CF_OK;
}
