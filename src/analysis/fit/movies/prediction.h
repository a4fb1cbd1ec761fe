/* What the model predicts for the counts in two frames of one movie. */
#ifndef ANALYSIS_FIT_MOVIES_PREDICTION_H
#define ANALYSIS_FIT_MOVIES_PREDICTION_H

#include "analysis/fit/movies/movies.h"

typedef struct {
    const movie_chain *chain;
    double rate_scale;
    int least, count; /* of the counts y that the chain can show */
    double *law;      /* the steady one, from the least y */
    double mean, variance;
    int degree;
    double *moments; /* by y, n and y': (E_y u)^T T_n (E_y' u) */
    double *coefficients, known_time;
    int known_degree;
} count_prediction;

/* For frames that are up to `longest` apart. It borrows the chain. */
cf_status cf_prediction_create(arena *owner, movie_chain *chain, double rate_scale, double longest,
                               count_prediction *made);

/* The law of the count, from the least, so long after a frame with this count. */
void cf_prediction_after(count_prediction *model, int count, double time, double *law);

/* `work` has room for a law. */
double cf_prediction_covariance(count_prediction *model, double time, double *work);

#endif
