/* The answer of a fit. estimate.c and consequences.c find it, and write.c turns it into a result.
 */
#ifndef ANALYSIS_FIT_ANSWER_H
#define ANALYSIS_FIT_ANSWER_H

#include "analysis/fit/counts/peak.h"
#include "analysis/fit/sample.h"

static const double INTERVAL_DROP = 1.9207294103470630;

enum {
    FITTED_PARAMETERS = 1
};

/* A best value, and its 95% interval. */
typedef struct {
    double value, low, high;
} interval_estimate;

/* The figures that follow from the parameters. */
enum {
    CONSEQUENCE_P2,
    CONSEQUENCE_SEPARATION,
    CONSEQUENCE_RECURRENCE,
    CONSEQUENCE_RATE_SCALE,
    CONSEQUENCES
};

/* The fit of one group, or of all groups pooled. With no observation, its figures are NaN. */
typedef struct {
    const fit_sample *sample;
    const likelihood *data;
    likelihood_peak peak;
    double log_likelihood;
    goodness_of_fit goodness;
    interval_estimate consequences[CONSEQUENCES]; /* NaN where they would take too long */
} sample_fit;

typedef struct {
    sample_fit pooled;
    size_t group_count;
    sample_fit *groups;
    double groups_log_likelihood; /* with parameters of its own for each group */
    chi_square_test groups_test;  /* of the hypothesis that they share their parameters */
} fit_answer;

static inline bool has_measured_time(const cf_fit_request *request) {
    return request->separation_time > 0 || request->recurrence_time > 0;
}

cf_status cf_fit_estimate(arena *owner, const cf_fit_request *request, const data_set *data,
                          fit_answer *answer);

/* Fills in the consequences of a fit that has its peak. */
cf_status cf_fit_consequences(const cf_fit_request *request, sample_fit *fit);

void cf_fit_write_input(const data_set *data, const note_list *notes, cf_result *result);
cf_status cf_fit_write(const cf_fit_request *request, const fit_answer *answer, cf_result *result);

#endif
