/* The likelihood of counts of clusters, over a family of models that differ in a = exp(x). */
#ifndef ANALYSIS_FIT_LIKELIHOOD_H
#define ANALYSIS_FIT_LIKELIHOOD_H

#include "io/counts/observations.h"
#include "model/model.h"
#include "numeric/bounded.h"

/* What every group shares at one N. */
typedef struct {
    int particles;
    series weights; /* at a = 1 */
    /* Z_(N,K) at a = 1, where it is known. For a proportional family, that at any a follows. */
    wide *by_clusters;
    bool *known;
    double rounding;
} unit_model;

typedef struct {
    cf_context *context;
    cf_model_spec spec;
    int min_visible;
    bool proportional; /* F / C has been proportional to a in every model built so far */
    size_t unit_count;
    unit_model *units; /* by rising N */
} fit_family;

/* The cells of one N. */
typedef struct {
    unit_model *unit;
    int first, last; /* the counts that were seen lie here */
    double *cells;   /* from `first` */
    wide observations;
    double *sizes; /* the clusters of each size, in all cells; NULL unless sizes were given */
} stratum;

typedef struct {
    fit_family *family;
    size_t count;
    stratum *strata; /* by rising N */
    double observations;
    double symmetry; /* as in a cell_group */
} likelihood;

/* The law of the number of visible clusters, at one N and one a. */
typedef struct {
    int first, last; /* outside these it has no weight that counts, and no cell */
    wide *chances;   /* from `first` */
    int mode;
    double rounding; /* relative, in the weight of a count */
    bounded given;   /* the log-likelihood of the sizes, given the counts */
} stratum_law;

typedef struct {
    double x;
    stratum_law *parts; /* one for each stratum; NULL where the family has no balanced model */
} count_law;

static inline double stratum_cells(const stratum *data, int clusters) {
    return clusters >= data->first && clusters <= data->last ? data->cells[clusters - data->first]
                                                             : 0;
}

static inline wide law_chance(const stratum_law *law, int clusters) {
    return clusters >= law->first && clusters <= law->last ? law->chances[clusters - law->first]
                                                           : cf_wide(0);
}

/* 0 where the error leaves the sign open. */
static inline int bounded_sign(bounded number) {
    return (number.value > number.error) - (number.value < -number.error);
}

/* Whether the law of K is an exponential family in x, so that the log-likelihood is concave. */
static inline bool family_is_exponential(const fit_family *family) {
    return family->proportional && family->min_visible == 1;
}

/* family.c */

/* Makes a unit for each N that was seen. */
cf_status cf_family_prepare(arena *owner, const observations *seen, fit_family *family);

/* Refuses an a at which the family has no balanced model. */
cf_status cf_family_model(arena *owner, const fit_family *family, int particles, double x,
                          cf_model **model);

/* A model for its weights alone; NULL where the family has no balanced one. */
cf_status cf_family_member(arena *owner, fit_family *family, const unit_model *unit, double x,
                           cf_model **model);

enum {
    EVERY_GROUP = -1
};

cf_status cf_likelihood_create(arena *owner, fit_family *family, const observations *seen,
                               int group, likelihood *made);

/* The median N of the cells that have a pair, or 1 if none has. */
int cf_likelihood_particles(const likelihood *data);

/* stratum_law.c */

cf_status cf_stratum_law(arena *owner, const fit_family *family, const stratum *data,
                         const cf_model *model, stratum_law *law);

/* growth[K - first] = the mean, given K, of the sum of the slopes over the clusters. Adds a
 * multiple of the size to the slopes, which changes every growth alike; and adds to their error. */
cf_status cf_stratum_growth(const fit_family *family, const stratum *data, const cf_model *model,
                            const stratum_law *law, double *slopes, double *growth, double *error);

/* For an exponential family: about the x at which the mean count is that of the cells. */
cf_status cf_stratum_guess(cf_context *context, const stratum *data, double *x);

/* likelihood.c */

cf_status cf_likelihood_law(arena *owner, const likelihood *data, double x, count_law *law);

/* The log-likelihood. */
double cf_likelihood_value(const likelihood *data, const count_law *law);

/* Its change from one law to another, which keeps its digits however large the two values are. */
bounded cf_likelihood_gain(const likelihood *data, const count_law *from, const count_law *to);

/* Its derivative in x. The error is infinite where there is none. */
cf_status cf_likelihood_score(const likelihood *data, double x, bounded *score);

/* slopes.c */

/* d log w_i / dx in slopes[1 ... M], for the family's model at x. The error is that of their sum
 * over the clusters of any state. */
cf_status cf_likelihood_slopes(const fit_family *family, const cf_model *model, double x,
                               double *slopes, double *error);

#endif
