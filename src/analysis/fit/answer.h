/* The answer of a fit. estimate.c and groups.c find it, and write.c turns it into a result. */
#ifndef ANALYSIS_FIT_ANSWER_H
#define ANALYSIS_FIT_ANSWER_H

#include "analysis/fit/counts/peak.h"
#include "analysis/fit/search.h"

/* A 95% region is where L is within this of its maximum: half the 95% point of the chi-square law
 * with one degree of freedom (Wilks 1938). */
static const double INTERVAL_DROP = 1.9207294103470630;

/* The fit of one sample. With no observation, its figures are NaN. */
typedef struct {
    const fit_sample *sample;
    /* If a is the only parameter, `peak` has the whole region, and there may be no search. */
    likelihood_peak peak;
    fit_search *search;
    fit_setting best;
    double log_likelihood, log_likelihood_error;
    interval_estimate a, free[MOST_FREE];
    interval_estimate consequences[CONSEQUENCES]; /* NaN where they would take too long */
    interval_estimate ratio, separation_ratio;    /* over those of the reference group */
    goodness_of_fit goodness;
} sample_fit;

typedef struct {
    const fit_plan *plan;
    sample_fit pooled;
    size_t group_count;
    sample_fit *groups;
    double groups_log_likelihood; /* with parameters of its own for each group */
    chi_square_test groups_test;  /* of the hypothesis that they share a */
    /* With replicates: phi, and the degrees of freedom nu of its estimate. Otherwise 1 and 0. */
    double dispersion;
    int dispersion_freedom;
    size_t replicate_count;
    double drop; /* that bounds the regions */
} fit_answer;

/* ---- estimate.c: one sample ------------------------------------------------------------------ */

/* Finds its peak, unless it has no observation. */
cf_status cf_fit_peak(arena *owner, const fit_plan *plan, const fit_sample *sample,
                      sample_fit *fit);

/* Adds the intervals, and the comparison with the data. */
cf_status cf_fit_complete(arena *owner, const fit_plan *plan, double drop,
                          const goodness_of_fit *pooled, sample_fit *fit);

/* In consequences.c: their ranges over a region of a alone. */
cf_status cf_consequences_over(predictor *work, const likelihood_peak *peak,
                               interval_estimate figures[CONSEQUENCES]);

/* ---- groups.c: all the samples --------------------------------------------------------------- */

cf_status cf_fit_estimate(arena *owner, const fit_plan *plan, const data_set *data,
                          fit_answer *answer);

/* The chance of so large a statistic. With a `dispersion_freedom`, by the F law. */
double cf_p_value(chi_square_test test, double dispersion, int dispersion_freedom);

/* ---- write.c and notes.c --------------------------------------------------------------------- */

void cf_fit_write_input(const data_set *data, const note_list *notes, cf_result *result);
void cf_fit_write(const fit_answer *answer, cf_result *result);
cf_status cf_fit_write_notes(const fit_answer *answer, cf_result *result);

/* a = exp(x), and its absolute error. */
static inline bounded strength_of(search_result found) {
    const double a = exp(found.x.value);
    return found.edge == 0 ? (bounded){a, expm1(found.x.error) * a}
                           : (bounded){found.edge < 0 ? 0 : HUGE_VAL, NAN};
}

#endif
