/* The data of a fit, by group and by replicate. Rows of two tables belong together if their labels
 * agree. */
#ifndef ANALYSIS_FIT_SAMPLE_H
#define ANALYSIS_FIT_SAMPLE_H

#include "analysis/fit/likelihood.h"

enum {
    MOST_SOURCES = 2 /* counts, sizes or movies; and spells */
};

/* Data that share their parameters. Its log-likelihood is the sum of its terms'. */
typedef struct {
    const char *group; /* NULL for all groups pooled */
    size_t count;      /* of terms, each with some observations; it may be 0 */
    const likelihood *terms[MOST_SOURCES];
    double skipped;
} fit_sample;

typedef struct {
    size_t source_count;
    data_source sources[MOST_SOURCES];
    fit_sample pooled;
    size_t group_count, replicate_count; /* each is 0 unless it was asked for */
    fit_sample *groups, *replicates;
} data_set;

/* Adds the newest source to the pooled sample. It must have some observations. */
cf_status cf_samples_pool(arena *owner, data_set *data);

/* Makes the groups and the replicates, once all sources are there. */
cf_status cf_samples_divide(arena *owner, data_set *data);

/* The term that counts cells or frames, if there is one; otherwise that of the spells. */
static inline const likelihood *leading_term(const fit_sample *sample) {
    return sample->terms[0];
}

bool cf_sample_has_times(const fit_sample *sample);

/* As the methods of a likelihood. */
cf_status cf_sample_evaluate(const fit_sample *sample, const fit_setting *at, double *value);
cf_status cf_sample_refine(const fit_sample *sample, const fit_setting *at, double *error);
cf_status cf_sample_guess_rate_scale(const fit_sample *sample, const parameter_list *parameters,
                                     double *rate_scale);
cf_status cf_sample_compare(arena *owner, const fit_sample *sample, const fit_setting *at,
                            const goodness_of_fit *pooled, goodness_of_fit *goodness);

#endif
