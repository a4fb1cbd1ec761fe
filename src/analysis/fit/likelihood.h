/* The likelihood of counts of clusters, over a family of models that differ in a = exp(x). */
#ifndef ANALYSIS_FIT_LIKELIHOOD_H
#define ANALYSIS_FIT_LIKELIHOOD_H

#include "io/table/counts_file.h"
#include "model/model.h"
#include "numeric/bounded.h"

typedef struct {
    cf_context *context;
    cf_model_spec spec;
    int min_visible;
    cluster_counts counts;
    wide observations;
    const cf_model *unit; /* the model at a = 1 */
    bool proportional;    /* F / C has been proportional to a in every model built so far */
} likelihood;

/* The law of the number of visible clusters, at one a. */
typedef struct {
    double x;
    wide *chances;   /* NULL where the family has no balanced model */
    int mode;        /* the likeliest number */
    double rounding; /* relative, that the rates leave in the weight of a state */
} count_law;

/* 0 where the error leaves the sign open. */
static inline int bounded_sign(bounded number) {
    return (number.value > number.error) - (number.value < -number.error);
}

/* Refuses an a at which the family has no balanced model. */
cf_status cf_likelihood_model(arena *owner, const likelihood *family, double x, cf_model **model);

cf_status cf_likelihood_law(arena *owner, likelihood *family, double x, count_law *law);

/* The log-likelihood. */
double cf_likelihood_value(const likelihood *family, const count_law *law);

/* Its change from one law to another, which keeps its digits however large the two values are. */
bounded cf_likelihood_gain(const likelihood *family, const count_law *from, const count_law *to);

/* Its derivative in x. The error is infinite where there is none. */
cf_status cf_likelihood_score(likelihood *family, double x, bounded *score);

/* slopes.c */

/* d log w_i / dx in slopes[1 ... M], for the family's model at x. The error is that of their sum
 * over the clusters of any state. */
cf_status cf_likelihood_slopes(const likelihood *family, const cf_model *model, double x,
                               double *slopes, double *error);

/* peak.c */

typedef struct {
    bounded best;    /* the x of greatest likelihood */
    bounded ends[2]; /* of its 95% likelihood-ratio interval */
    count_law law;   /* at the best x */
    int edge;        /* -1 or 1 if the best lies at that end of the search; else 0 */
    bool open[2];    /* whether each end of the interval is an end of the search */
    double rival;    /* the x of another peak that fits about as well; NaN if none */
} likelihood_peak;

cf_status cf_likelihood_maximise(arena *owner, likelihood *family, likelihood_peak *peak);

#endif
