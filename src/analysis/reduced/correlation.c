/* The steady autocorrelation of a sum g over the clusters, on the reduced chain.
 *
 * With pi for the steady law, the row x = pi (g - <g>) has no mass, and the covariance at the lag t
 * is x exp(R t) (g - <g>). Its integral is x (-R)^-1 (g - <g>). */
#include "analysis/reduced/reduced.h"
#include "numeric/dense.h"
#include "solve/tridiagonal/flow.h"

typedef struct {
    const analysis *job;
    number_span times;
    size_t *order;
    const figure_group *moments, *curve;
    /* Of the present rung. */
    const reduced_chain *chain;
    double *steady, *centred, *x; /* pi; the coordinates of g - <g>; and x, scaled to length 1 */
    double variance;              /* over the length that x had */
} correlation_work;

typedef enum {
    MEAN,
    VARIANCE,
    INTEGRAL,
    MOMENTS
} correlation_moment;

static double times_centred(const correlation_work *work, const double *row) {
    return dense_dot(work->chain->matrix.size, row, work->centred);
}

static void remove_mass(const correlation_work *work, double *row) {
    const level_matrix *matrix = &work->chain->matrix;
    cblas_daxpy((int)matrix->size, -cf_levels_mass(matrix, all_levels(work->chain), row),
                work->steady, 1, row, 1);
}

static void find_moments(correlation_work *work) {
    const level_matrix *matrix = &work->chain->matrix;
    for (int level = 0; level < matrix->count; level++) {
        const level_blocks *own = &matrix->levels[level];
        const double *product = work->chain->levels[level].product;
        dense_row_times(own->width, own->width, 1, work->steady + own->start, product, 0,
                        work->x + own->start);
        memcpy(work->centred + own->start, product, own->width * sizeof *product);
    }
    const double mean = cf_levels_mass(matrix, all_levels(work->chain), work->x);
    for (int level = 0; level < matrix->count; level++) {
        work->centred[matrix->levels[level].start] -= mean;
    }
    remove_mass(work, work->x);
    remove_mass(work, work->x); /* what rounding left */
    const double variance = times_centred(work, work->x);
    const double length = cblas_dnrm2((int)matrix->size, work->x, 1);
    const double rounding = 100 * ROUNDOFF * mean; /* of g itself */
    cblas_dscal((int)matrix->size, 1 / length, work->x, 1);
    work->variance = variance / length;
    work->moments->values[MEAN] = (bounded){mean, 0};
    work->moments->values[VARIANCE] =
        (bounded){variance, rounding * (rounding + 2 * sqrt(fabs(variance)))};
}

/* y = (x + shift y) (shift - R)^-1 converges to x (-R)^-1, by the shift over the gap at each step.
 */
static cf_status integrate(const correlation_work *work, double doubt) {
    const level_matrix *matrix = &work->chain->matrix;
    SCRATCH(scratch, work->job->context);
    double rate = 0; /* of events, where x lies */
    for (int level = 0; level < matrix->count; level++) {
        const level_blocks *own = &matrix->levels[level];
        rate += cblas_dnrm2((int)own->width, work->x + own->start, 1) * own->within[0];
    }
    level_factors factors;
    double *y = NEW(&scratch, double, matrix->size);
    TRY(cf_levels_factorise(&scratch, matrix, all_levels(work->chain), 1e-12 * rate, &factors));
    bounded *integral = &work->moments->values[INTEGRAL];
    for (int step = 0; step < 4; step++) {
        cblas_daxpby((int)matrix->size, 1, work->x, 1, factors.shift, y, 1);
        cf_levels_solve(&factors, y);
        remove_mass(work, y);
        const double next = times_centred(work, y) / work->variance;
        *integral = (bounded){next, 4 * fabs(next - integral->value) + doubt * fabs(next)};
    }
    return CF_OK;
}

/* A flow needs a law, so it follows pi + x. */
static cf_status follow_curve(const correlation_work *work, double doubt, double tolerance) {
    const level_matrix *matrix = &work->chain->matrix;
    SCRATCH(scratch, work->job->context);
    double *row = NEW(&scratch, double, matrix->size);
    level_flow flow;
    TRY(scratch.status);
    cblas_daxpy((int)matrix->size, 1, work->x, 1,
                memcpy(row, work->steady, matrix->size * sizeof *row), 1);
    TRY(cf_flow_create(&scratch, matrix, row, tolerance, &flow));
    const double largest = fabs(work->centred[cblas_idamax((int)matrix->size, work->centred, 1)]);
    for (const size_t *next = work->order; next < work->order + work->times.count; next++) {
        TRY(cf_flow_move(&flow, work->times.values[*next]));
        remove_mass(work, memcpy(row, flow.law, matrix->size * sizeof *row));
        work->curve->values[*next] = (bounded){times_centred(work, row) / work->variance,
                                               doubt + flow.error * largest / work->variance};
    }
    return CF_OK;
}

static cf_status solve(void *data, rung *current) {
    correlation_work *work = data;
    SCRATCH(scratch, work->job->context);
    reduced_chain chain;
    TRY(cf_reduced_create(&scratch, &current->plan, work->job->model, false, &chain));
    work->chain = &chain;
    work->steady = NEW(&scratch, double, chain.matrix.size);
    work->centred = NEW(&scratch, double, chain.matrix.size);
    work->x = NEW(&scratch, double, chain.matrix.size);
    double *weights = NEW(&scratch, double, chain.matrix.count);
    TRY(scratch.status);
    TRY(cf_levels_stationary(work->job->context, &chain.matrix, work->steady));
    find_moments(work);
    const bounded variance = work->moments->values[VARIANCE];
    if (!(variance.value > variance.error)) {
        return FAIL(work->job->context, CF_ERROR_ACCURACY,
                    "the quantity varies too little for its rounding");
    }
    for (int level = 0; level < chain.matrix.count; level++) {
        const level_blocks *own = &chain.matrix.levels[level];
        weights[level] = cblas_dnrm2((int)own->width, work->x + own->start, 1);
    }
    cf_rung_weigh(current, &chain, weights);
    cf_rung_weigh_law(current, &chain, work->steady);
    const double doubt = 2 * variance.error / variance.value;
    TRY(integrate(work, doubt));
    return work->times.count > 0 ? follow_curve(work, doubt, current->tolerance) : CF_OK;
}

static cf_status climb_for(number_span times, correlation_work *work, ladder *climb) {
    work->times = times;
    TRY(cf_span_order(work->job->memory, times, &work->order));
    climb->group_count = 0;
    work->moments = cf_ladder_add(climb, (figure_group){MOMENTS, 1, JUDGED_ALONE, true});
    work->curve = cf_ladder_add(climb, (figure_group){1, times.count, JUDGED_BY_ROW, true, 1});
    return cf_reduced_finish(work->job, climb);
}

cf_status cf_correlation_by_reduction(const analysis *job, const correlation_question *asked,
                                      correlation_answer *answer) {
    correlation_work work = {job};
    ladder climb = {.plan.observed = asked->values, .solve = solve, .data = &work};
    number_span times = asked->times;
    TRY(cf_reduced_require_irreducible(job));
    TRY(cf_reduced_begin(job, NULL, true, &climb));
    climb.exact = climb.plan.reference->markov.holds;
    for (int size = 2; size <= job->model->max_size; size++) {
        climb.exact &= asked->values[size] == asked->values[1]; /* so g is K */
    }
    TRY(climb_for(times, &work, &climb));
    if (times.count == 0 && asked->curve_points > 0) {
        TRY(cf_span_choose_times(job, work.moments->values[INTEGRAL].value, asked->curve_points,
                                 &times));
        TRY(climb_for(times, &work, &climb));
    }
    const bounded *moments = work.moments->values;
    *answer = (correlation_answer){moments[MEAN], moments[VARIANCE], moments[INTEGRAL],
                                   work.curve->values};
    return CF_OK;
}
