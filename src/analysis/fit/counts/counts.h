/* The likelihood of counts of clusters, and of their sizes, in cells that are independent draws
 * from the steady state. K is the number of clusters that are seen in a cell. A stratum is the
 * cells that have one N, and so share one law of K. */
#ifndef ANALYSIS_FIT_COUNTS_COUNTS_H
#define ANALYSIS_FIT_COUNTS_COUNTS_H

#include "analysis/fit/likelihood.h"

/* The model at a = 1, for one N. */
typedef struct {
    int particles;
    series weights;
    wide *by_clusters; /* the partition function Z_(N,K) of the states with K clusters, */
    bool *known;       /* where it has been needed, */
    double rounding;   /* and its relative error */
} reference_model;

/* What all the groups share. */
typedef struct {
    const model_family *family;
    detection visibility;
    /* F / C has been proportional to a in every model so far. Then w_i is a^(1 - i) times its value
     * at a = 1, and Z_(N,K) is a^(K - N) times its own. */
    bool proportional;
    size_t reference_count;
    reference_model *references; /* by rising N */
} count_model;

typedef struct {
    reference_model *reference;
    int first, last; /* the least K that was seen, and the greatest */
    double *cells;   /* with each K, from `first` */
    wide observations;
    double *sizes;  /* the clusters of each size, in all cells; NULL unless sizes were given */
    double *masses; /* then, the cells in which each number of particles was seen */
} stratum;

/* The sample of a likelihood. */
typedef struct {
    count_model *model;
    size_t count;
    stratum *strata;       /* by rising N */
    double log_factorials; /* as in a batch */
} count_sample;

/* The law of K in one stratum, at one a. */
typedef struct {
    int first, last;     /* outside these, no cell was seen and the probability is negligible */
    wide *probabilities; /* from `first` */
    int mode;
    double rounding; /* the relative error of each weight, before they are normalised */
    bounded sizes;   /* the log-likelihood of the sizes, given the counts */
} stratum_law;

static inline double stratum_cells(const stratum *data, int clusters) {
    return clusters >= data->first && clusters <= data->last ? data->cells[clusters - data->first]
                                                             : 0;
}

static inline wide law_probability(const stratum_law *law, int clusters) {
    return clusters >= law->first && clusters <= law->last
               ? law->probabilities[clusters - law->first]
               : cf_wide(0);
}

/* Whether p_K is proportional to a^K. Then the law of K is an exponential family in log a, and the
 * log-likelihood is concave. */
static inline bool is_exponential(const count_model *model) {
    return model->proportional && detection_is_perfect(model->visibility);
}

typedef struct {
    double x;               /* log a */
    double value;           /* L */
    const stratum_law *law; /* for each stratum; NULL where the family has no model */
} likelihood_point;

/* load.c: reads the request's table of counts, sizes or movies, and says what was read. */
cf_status cf_observations_load(arena *owner, const load_request *asked, data_source *source);

/* strata.c: completes a source that has its observations, as one of independent cells. */
cf_status cf_stills_source(arena *owner, const model_family *family, detection visibility,
                           data_source *source);

/* law.c */

/* Leaves the probabilities NULL where the family has no model. */
cf_status cf_stratum_law(arena *owner, count_model *shared, const stratum *data,
                         const parameter_list *parameters, stratum_law *law);

/* For an exponential family: about the log a at which the mean of K is that of the cells. */
cf_status cf_stratum_guess(cf_context *context, const stratum *data, double *x);

/* likelihood.c */
extern const likelihood_methods cf_count_methods;

cf_status cf_counts_evaluate(arena *owner, const likelihood *data, const parameter_list *parameters,
                             likelihood_point *point);

/* The same with a = exp(x), and the other parameters as they were set. */
cf_status cf_counts_at(arena *owner, const likelihood *data, double x, likelihood_point *point);

/* L(to) - L(from), with its error. With many cells L is huge, so that subtracting two values would
 * lose most digits. */
bounded cf_counts_difference(const likelihood *data, const likelihood_point *from,
                             const likelihood_point *to);

/* The score dL / d log a, with an infinite error where there is none. */
cf_status cf_counts_score(const likelihood *data, double x, bounded *sum);

/* Whether L is concave in log a, by the models that have been made so far. */
bool cf_counts_is_concave(const likelihood *data);

/* A log a near the peak, if L is sure to be concave before any model is made; otherwise NaN. */
cf_status cf_counts_guess(const likelihood *data, double *x);

/* score.c */
cf_status cf_score_by_differences(const likelihood *data, double x, bounded *score);

/* goodness.c: the histogram of K, and Pearson's test. */
cf_status cf_counts_compare(arena *owner, const likelihood *data, const fit_setting *at,
                            const goodness_of_fit *pooled, goodness_of_fit *goodness);

#endif
