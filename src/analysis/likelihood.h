/* The likelihood of counts of clusters, over a family of models that differ in a. */
#ifndef ANALYSIS_LIKELIHOOD_H
#define ANALYSIS_LIKELIHOOD_H

#include "io/counts_file.h"
#include "model/model.h"

typedef struct {
    cf_context *context;
    cf_model_spec spec;
    int min_visible;
    cluster_counts counts;
    double *log_law; /* of the number of visible clusters, at the a last evaluated */
} likelihood;

/* The model at a = exp(x). */
cf_status cf_likelihood_model(arena *owner, const likelihood *family, double x, cf_model **model);

/* The log-likelihood at a = exp(x); minus infinity where the family has no balanced model. */
cf_status cf_likelihood_at(likelihood *family, double x, double *value);

typedef struct {
    double x, value;
    double low, high; /* the 95% likelihood-ratio interval, in x */
    int edge;         /* -1 or 1 if the best lies at that end of the search; else 0 */
    bool open[2];     /* whether each end of the interval is an end of the search */
    double rival;     /* the x of another peak that fits about as well; NaN if none */
} likelihood_peak;

cf_status cf_likelihood_maximise(likelihood *family, likelihood_peak *peak);

#endif
