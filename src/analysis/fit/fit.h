/* The parts of a fit's result. */
#ifndef ANALYSIS_FIT_FIT_H
#define ANALYSIS_FIT_FIT_H

#include "analysis/fit/peak.h"

typedef struct {
    likelihood data;
    likelihood_peak peak;
} sample_fit;

/* fit.c: fits one group, or every group pooled, and writes the result. */
cf_status cf_fit_sample(arena *owner, const cf_fit_request *request, sample_fit *sample,
                        cf_result *result);

void cf_fit_write_interval(cf_result *result, const char *name, const char *interval_name,
                           double value, const double ends[2]);

/* goodness.c */

/* Adds up the cells of every N with first ... last clusters, from place 0. */
void cf_fit_histogram(const sample_fit *sample, int first, int last, double *observed,
                      double *expected);

/* The histogram, and Pearson's test. */
cf_status cf_fit_write_goodness(const sample_fit *sample, cf_result *result);

void cf_fit_note_goodness(cf_result *result);

/* The chance of a chi-square above this. */
double cf_chi_square_tail(double statistic, int freedom);

/* consequences.c: P2, the two mean times and the scale of time, each with its interval. */
cf_status cf_fit_write_consequences(const cf_fit_request *request, const sample_fit *sample,
                                    cf_result *result);

/* groups.c: a fit for each group, and the test that they share one a. The result holds the pooled
 * fit. */
cf_status cf_fit_compare_groups(fit_family *family, const cf_fit_request *request,
                                const observations *seen, cf_result *result);

#endif
