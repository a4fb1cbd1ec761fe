/* The statistics of the steady state, which each method fills in by its own means. */
#ifndef ANALYSIS_STATIONARY_STATIONARY_H
#define ANALYSIS_STATIONARY_STATIONARY_H

#include "analysis/analysis.h"

/* Arrays have N entries, for sizes or cluster counts 1 ... N, and live in the result. */
typedef struct {
    double *distribution; /* of the number of clusters K; NULL if it was not worked out */
    double *separation_rate, *formation_rate;
    double cluster_mean, cluster_variance, cluster_variance_error;
    wide *mean_counts; /* at 1 ... M */
    double *variance, *variance_error;
    double *covariance; /* N by N; NULL unless asked for */
    double *largest;    /* NULL if it was not worked out */
    double error;       /* relative, beyond the model's own rounding */
} stationary_statistics;

cf_status cf_stationary_by_matrix(const analysis *job, const cf_stationary_request *request,
                                  stationary_statistics *statistics);

cf_status cf_stationary_by_formula(const analysis *job, const cf_stationary_request *request,
                                   stationary_statistics *statistics);

cf_status cf_asymptotic_check(const analysis *job, const cf_stationary_request *request);
cf_status cf_asymptotic_compare(const analysis *job, const stationary_statistics *statistics);

/* The mean and variance of K from its law, centred on the mode so that nothing cancels. */
void cf_statistics_from_law(const cf_model *model, stationary_statistics *statistics);

/* Bounds the error of a variance that is a mean square about some centre, less the square of the
 * mean's shift from it. */
double cf_statistics_variance_error(const cf_model *model, const stationary_statistics *statistics,
                                    double mean_square);

#endif
