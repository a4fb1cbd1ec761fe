/* A first rate scale. The covariance of the counts falls at first at the rate g^T A g / g^T g, for
 * g = u times the mean count of each state, less its steady mean. That is matched to the data. */
#include "analysis/fit/movies/movies.h"

typedef struct {
    double variance, rate;
} count_decay;

static cf_status predict_decay(cf_context *context, const movie_chain *chain, count_decay *decay) {
    SCRATCH(scratch, context);
    const sparse_chain *matrix = &chain->matrix;
    const state_list *states = &chain->states;
    double *g = NEW(&scratch, double, matrix->size);
    TRY(scratch.status);
    double mean = 0;
    for (int clusters = chain->clusters.first; clusters <= chain->clusters.last; clusters++) {
        const row_range rows = level_rows(chain, clusters);
        for (size_t row = rows.first; row < rows.end; row++) {
            g[row] = states->shown == NULL ? clusters : 0;
            for (int seen = 1; states->shown != NULL && seen <= clusters; seen++) {
                g[row] += seen * states->shown[(size_t)seen * matrix->size + row];
            }
            mean += g[row] * chain->root[row] * chain->root[row];
        }
    }
    double form = 0;
    *decay = (count_decay){0, 0};
    for (size_t row = 0; row < matrix->size; row++) {
        g[row] = (g[row] - mean) * chain->root[row];
    }
    for (size_t row = 0; row < matrix->size; row++) {
        double image = matrix->exit[row] * g[row];
        for (size_t entry = matrix->start[row]; entry < matrix->start[row + 1]; entry++) {
            image -= matrix->rate[entry] * g[matrix->column[entry]];
        }
        form += g[row] * image;
        decay->variance += g[row] * g[row];
    }
    decay->rate = form / decay->variance;
    return CF_OK;
}

/* Half the mean square of the change over so many frames. Half a change is added, so it is never 0;
 * with no such frames it is infinite. */
static double semivariance(const movie_stratum *own, size_t lag) {
    double sum = 0.5;
    double pairs = 0;
    for (size_t which = 0; which < own->count; which++) {
        const movie_frame *frames = own->movies[which]->frames;
        for (size_t place = lag; place < own->movies[which]->count; place++) {
            pairs++;
            sum += pow(frames[place].clusters - frames[place - lag].clusters, 2);
        }
    }
    return sum / pairs / 2;
}

cf_status cf_movies_guess(const likelihood *data, const parameter_list *parameters,
                          double *rate_scale) {
    const movie_sample *sample = data->sample;
    movie_stratum *own = sample->strata;
    for (movie_stratum *other = own; other < sample->strata + sample->count; other++) {
        own = other->frames - (double)other->count > own->frames - (double)own->count ? other : own;
    }
    const cf_status status = cf_stratum_chain(data, own, parameters, own->method);
    *rate_scale = NAN;
    if (status != CF_OK) {
        return status == CF_ERROR_INPUT ? CF_OK : status;
    }
    count_decay decay;
    TRY(predict_decay(data->context, &own->chain, &decay));
    /* Missed clusters add the same noise at every lag, so two lags are compared. */
    const double most = 0.9; /* of the variance */
    const double first = semivariance(own, 1);
    const double later = semivariance(own, 3);
    const double growth =
        own->hidden && isfinite(later) ? fmax(later - first, first / 20) / 2 : first;
    const double guess = -log1p(-fmin(growth / decay.variance, most)) / decay.rate;
    *rate_scale = (isfinite(guess) && guess > 0 ? guess : 1) /
                  (sample->usual_step > 0 ? sample->usual_step : 1);
    return CF_OK;
}
