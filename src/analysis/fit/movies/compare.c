/* How well a model explains movies, by their counts: the histogram, the autocorrelation, the
 * changes between frames, and a test on residuals. */
#include "analysis/fit/movies/prediction.h"
#include "analysis/fit/movies/segments.h"
#include "base/minmax.h"

#include <stdlib.h>

enum {
    MOST_LAGS = 40,     /* in steps of the usual time between frames */
    LATER = 4,          /* frames, for the residual that tests a longer memory */
    LEAST_SEGMENT = 10, /* frames */
};

static const double CORRELATION_TIMES = 5; /* in a segment, for the intervals */
static const double LEAST_LISTED = 0.01;   /* expected changes, for an empty row */

typedef enum {
    RISE,
    FALL,
    RISE_BY_COUNT,
    FALL_BY_COUNT,
    LATER_BY_COUNT,
    FIRST_COUNT,
    LEAP
} residual;

typedef struct {
    const movie_sample *sample;
    const comparison *histogram, *correlation;
    double lag_step;
    int most_change;
    /* One array has them all: by row of the histogram, by lag, and by change from -most_change. */
    size_t sum_count;
    ratio_sums *counts, *lags, *changes;
    double *expected_changes;
    double *covariances, *variances; /* by lag: the expected sums over its pairs */
    residual_sums residuals;
    /* Of the present stratum. */
    count_prediction model;
    double *law;
    double *pairs, *lag_sums; /* by lag */
} comparer;

static void add_residual(comparer *work, int which, double value, double variance) {
    work->residuals.own[which] += value;
    work->residuals.variances[which] += variance;
}

/* How high a count is. It is held within 1, since the test loses its level if a residual is skewed.
 */
static double bounded_score(const count_prediction *model, const movie_frame *frame) {
    return tanh((frame->clusters - model->mean) / sqrt(model->variance + DBL_MIN));
}

static void add_change(comparer *work, const movie_frame *before) {
    count_prediction *model = &work->model;
    const int change = before[1].clusters - before->clusters;
    double chances[3] = {0, 0, 0}; /* of a rise, a fall, and a change by two or more */
    cf_prediction_after(model, before->clusters, before[1].time - before->time, work->law);
    for (int place = 0; place < model->count; place++) {
        const int possible = model->least + place - before->clusters;
        work->expected_changes[work->most_change + possible] += work->law[place];
        chances[0] += possible > 0 ? work->law[place] : 0;
        chances[1] += possible < 0 ? work->law[place] : 0;
        chances[2] += abs(possible) > 1 ? work->law[place] : 0;
    }
    work->changes[work->most_change + change].own_x++;
    const double score = bounded_score(model, before);
    const double surprises[3] = {(change > 0) - chances[0], (change < 0) - chances[1],
                                 (abs(change) > 1) - chances[2]};
    for (int way = 0; way < 3; way++) {
        const double variance = chances[way] * (1 - chances[way]);
        add_residual(work, way < 2 ? RISE + way : LEAP, surprises[way], variance);
        if (way < 2) {
            add_residual(work, RISE_BY_COUNT + way, surprises[way] * score,
                         variance * score * score);
        }
    }
}

static void add_later_frame(comparer *work, const movie_frame *before) {
    count_prediction *model = &work->model;
    double mean = 0; /* of the change */
    double square = 0;
    cf_prediction_after(model, before->clusters, before[LATER].time - before->time, work->law);
    for (int place = 0; place < model->count; place++) {
        const int change = model->least + place - before->clusters;
        mean += work->law[place] * change;
        square += work->law[place] * change * change;
    }
    const double score = bounded_score(model, before);
    add_residual(work, LATER_BY_COUNT, (before[LATER].clusters - before->clusters - mean) * score,
                 (square - mean * mean) * score * score);
}

/* The pairs of this frame with itself and the later ones. */
static void add_pairs(comparer *work, const movie_frame *frame, const movie_frame *end) {
    const double first = frame->clusters - work->model.mean;
    for (const movie_frame *other = frame; other < end; other++) {
        const double place = round((other->time - frame->time) / work->lag_step);
        if (place >= (double)work->correlation->rows) {
            return;
        }
        const size_t lag = (size_t)place;
        const double second = other->clusters - work->model.mean;
        if (lag > 0 || other == frame) {
            work->lags[lag].own_x += first * second;
            work->lags[lag].own_n += (first * first + second * second) / 2;
            work->pairs[lag]++;
            work->lag_sums[lag] += other->time - frame->time;
        }
    }
}

/* Whether a segment ends with this frame, if each has at least `length` of them. */
static bool ends_segment(size_t place, size_t count, double length) {
    const size_t segments = (size_t)fmax((double)count / length, 1);
    return (place + 1) * segments / count > place * segments / count;
}

/* If every cluster is seen, the count is nearly a Markov chain. The residuals then have little
 * memory, and their segments can be short. */
static void add_movie(comparer *work, const movie *shot, double memory) {
    const count_prediction *model = &work->model;
    const size_t changes = 2 * (size_t)work->most_change + 1;
    const double length = fmax(LEAST_SEGMENT, CORRELATION_TIMES * memory);
    const double test_length = model->chain->states.shown != NULL ? length : 2 * LEAST_SEGMENT;
    double frames = 0;
    double steps = 0;
    add_residual(work, FIRST_COUNT, shot->frames->clusters - model->mean, model->variance);
    for (size_t place = 0; place < shot->count; place++) {
        const movie_frame *frame = &shot->frames[place];
        const double row = frame->clusters - work->histogram->abscissae[0];
        if (row >= 0 && row < (double)work->histogram->rows) {
            work->counts[(size_t)row].own_x++;
        }
        frames++;
        add_pairs(work, frame, shot->frames + shot->count);
        if (place + 1 < shot->count) {
            add_change(work, frame);
            steps++;
        }
        if (place + LATER < shot->count) {
            add_later_frame(work, frame);
        }
        if (ends_segment(place, shot->count, test_length)) {
            cf_residuals_close_segment(&work->residuals);
        }
        if (ends_segment(place, shot->count, length)) {
            for (size_t sum = 0; sum < work->sum_count; sum++) {
                ratio_sums *own = &work->counts[sum];
                own->own_n += sum < work->histogram->rows        ? frames
                              : sum + changes >= work->sum_count ? steps
                                                                 : 0;
                cf_ratio_close_segment(own);
            }
            frames = steps = 0;
        }
    }
}

/* The correlation time of the counts, in frames, as if their covariance fell exponentially. */
static double memory_in_frames(comparer *work) {
    const double near = cf_prediction_covariance(&work->model, work->lag_step, work->law);
    const double far = cf_prediction_covariance(&work->model, LATER * work->lag_step, work->law);
    const double faint = 1e-3 * work->model.variance;
    return far > faint ? (LATER - 1) / fmax(log(near / far), DBL_EPSILON) : 0;
}

static cf_status add_stratum(const likelihood *data, movie_stratum *own, const fit_setting *at,
                             comparer *work) {
    SCRATCH(scratch, data->context);
    const size_t lags = work->correlation->rows;
    double longest = fmax((double)lags, LATER) * work->lag_step;
    for (size_t which = 0; which < own->count; which++) {
        const movie_frame *frames = own->movies[which]->frames;
        for (size_t place = 1; place < own->movies[which]->count; place++) {
            longest =
                fmax(longest, frames[place].time - frames[place > LATER ? place - LATER : 0].time);
        }
    }
    TRY(cf_stratum_chain(data, own, &at->parameters, own->method));
    TRY(cf_prediction_create(&scratch, &own->chain, at->rate_scale, longest, &work->model));
    work->law = NEW(&scratch, double, work->model.count);
    work->pairs = NEW(&scratch, double, lags);
    work->lag_sums = NEW(&scratch, double, lags);
    TRY(scratch.status);
    const double memory = memory_in_frames(work);
    for (size_t which = 0; which < own->count; which++) {
        add_movie(work, own->movies[which], memory);
    }
    for (size_t lag = 0; lag < lags; lag++) {
        /* A lag without pairs still gets its prediction. */
        const double pairs = fmax(work->pairs[lag], DBL_EPSILON);
        const double time =
            work->pairs[lag] > 0 ? work->lag_sums[lag] / pairs : (double)lag * work->lag_step;
        work->covariances[lag] +=
            pairs * (lag > 0 ? cf_prediction_covariance(&work->model, time, work->law)
                             : work->model.variance);
        work->variances[lag] += pairs * work->model.variance;
    }
    return CF_OK;
}

/* Up to half the longest movie. */
static comparison *add_correlation(arena *owner, const movie_sample *sample,
                                   const comparison *pooled, goodness_of_fit *goodness) {
    double span = 0;
    for (const movie_stratum *own = sample->strata; own < sample->strata + sample->count; own++) {
        for (size_t which = 0; which < own->count; which++) {
            const movie *shot = own->movies[which];
            span = fmax(span, shot->frames[shot->count - 1].time - shot->frames[0].time);
        }
    }
    const double step = sample->usual_step > 0 ? sample->usual_step : 1;
    const size_t rows =
        pooled != NULL ? pooled->rows : (size_t)fmin(fmax(ceil(span / step / 2), 1), MOST_LAGS) + 1;
    comparison *made = cf_comparison_add(owner, goodness, "correlation", "lag", rows);
    for (size_t lag = 0; made != NULL && lag < rows; lag++) {
        made->abscissae[lag] = pooled != NULL ? pooled->abscissae[lag] : (double)lag * step;
    }
    return made;
}

static cf_status add_changes(arena *owner, const comparer *work, const comparison *pooled,
                             goodness_of_fit *goodness) {
    int most = pooled != NULL ? (int)pooled->rows / 2 : 1;
    for (int change = -work->most_change; pooled == NULL && change <= work->most_change; change++) {
        const int place = work->most_change + change;
        if (work->changes[place].x > 0 || work->expected_changes[place] > LEAST_LISTED) {
            most = larger(most, abs(change));
        }
    }
    comparison *made =
        cf_comparison_add(owner, goodness, "changes", "change", 2 * (size_t)most + 1);
    TRY(owner->status);
    for (int row = 0; row <= 2 * most; row++) {
        const int place = work->most_change + row - most;
        made->abscissae[row] = row - most;
        if (abs(row - most) <= work->most_change) {
            made->observed[row] = work->changes[place].x;
            made->expected[row] = work->expected_changes[place];
            cf_ratio_count_interval(&work->changes[place], &made->low[row], &made->high[row]);
        }
    }
    return CF_OK;
}

cf_status cf_movies_compare(arena *owner, const likelihood *data, const fit_setting *at,
                            const goodness_of_fit *pooled, goodness_of_fit *goodness) {
    SCRATCH(scratch, data->context);
    const movie_sample *sample = data->sample;
    const chi_square_test earlier = goodness->test; /* Pearson's test needs independent cells */
    TRY(data->stills->methods->compare(owner, data->stills, at, pooled, goodness));
    const comparison *histogram = cf_comparison_find(goodness, "histogram");
    const comparison *correlation =
        add_correlation(owner, sample, cf_comparison_find(pooled, "correlation"), goodness);
    TRY(owner->status);
    const size_t changes = 2 * (size_t)data->particles.most + 1;
    comparer work = {sample,
                     histogram,
                     correlation,
                     correlation->abscissae[1],
                     data->particles.most,
                     histogram->rows + correlation->rows + changes};
    work.counts = NEW(&scratch, ratio_sums, work.sum_count);
    work.expected_changes = NEW(&scratch, double, changes);
    work.covariances = NEW(&scratch, double, correlation->rows);
    work.variances = NEW(&scratch, double, correlation->rows);
    TRY(scratch.status);
    work.lags = work.counts + histogram->rows;
    work.changes = work.lags + correlation->rows;
    for (movie_stratum *own = sample->strata; own < sample->strata + sample->count; own++) {
        TRY(add_stratum(data, own, at, &work));
    }
    for (size_t row = 0; row < histogram->rows; row++) {
        cf_ratio_count_interval(&work.counts[row], &histogram->low[row], &histogram->high[row]);
    }
    for (size_t lag = 0; lag < correlation->rows; lag++) {
        correlation->observed[lag] = work.lags[lag].x / work.lags[lag].n;
        correlation->expected[lag] = work.covariances[lag] / work.variances[lag];
        cf_ratio_correlation_interval(&work.lags[lag], &correlation->low[lag],
                                      &correlation->high[lag]);
    }
    const chi_square_test test = cf_residuals_test(&work.residuals);
    goodness->test =
        (chi_square_test){earlier.statistic + test.statistic, earlier.freedom + test.freedom};
    return add_changes(owner, &work, cf_comparison_find(pooled, "changes"), goodness);
}
