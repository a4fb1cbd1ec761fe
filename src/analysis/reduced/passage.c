/* The time until the number of clusters reaches a target, on the reduced chain. The target's levels
 * absorb. With A for minus R on the others, start A^-1 is the time spent in each, whose sum is the
 * mean; and start A^-2 sums to half the mean square. */
#include "analysis/reduced/reduced.h"
#include "base/minmax.h"
#include "chain/condition.h"
#include "numeric/root.h"
#include "solve/tridiagonal/flow.h"

typedef struct {
    const analysis *job;
    const cf_passage_request *request;
    const partition *start;
    level_span target; /* in K */
    int nearest;       /* the K of the target that a path reaches */
    number_span times;
    size_t *order, *level_order;
    const figure_group *moments, *survival, *density, *quantiles;
    /* Of the present rung. */
    const reduced_chain *chain;
    level_flow flow;
    double level; /* of the quantile that is sought */
} passage_work;

static bool is_target(const passage_work *work, int level) {
    const int clusters = work->chain->least_clusters + level;
    return clusters >= work->target.first && clusters <= work->target.last;
}

/* Clears the target's levels, and returns the mass of the others. */
static double keep_waiting(const passage_work *work, double *law) {
    double mass = 0;
    for (int level = 0; level < work->chain->matrix.count; level++) {
        const level_blocks *own = &work->chain->matrix.levels[level];
        if (is_target(work, level)) {
            memset(law + own->start, 0, own->width * sizeof *law);
        }
        mass += law[own->start];
    }
    return mass;
}

static cf_status find_moments(const passage_work *work, const double *start, rung *current) {
    const level_matrix *matrix = &work->chain->matrix;
    SCRATCH(scratch, work->job->context);
    double *spent = NEW(&scratch, double, matrix->size);
    level_factors factors;
    TRY(cf_levels_factorise_at_zero(&scratch, matrix, &factors));
    const double waiting = keep_waiting(work, memcpy(spent, start, matrix->size * sizeof *start));
    cf_levels_solve(&factors, spent);
    const double mean = keep_waiting(work, spent);
    cf_rung_weigh_law(current, work->chain, spent);
    if (waiting > 0 && !(mean > 0 && mean * factors.shift < ROUNDOFF * waiting)) {
        return FAIL(work->job->context, CF_ERROR_ACCURACY,
                    "its time is negative, or too long for a double");
    }
    for (size_t place = 0; place < matrix->size && mean > 0; place++) {
        spent[place] /= mean;
    }
    cf_levels_solve(&factors, spent);
    const double ratio = 2 * keep_waiting(work, spent); /* of the mean square to the mean */
    const double sd = sqrt(mean) * sqrt(fmax(ratio - mean, 0));
    const double rounding = 8 * ROUNDOFF * matrix->count;
    work->moments->values[0] = (bounded){mean, rounding * mean};
    work->moments->values[1] = (bounded){sd, mean > 0 ? rounding * ratio * (mean / sd) : 0};
    return CF_OK;
}

typedef struct {
    double survival, density, rate; /* the last is the fastest rate into the target */
} curve_point;

static curve_point read_curve(const passage_work *work) {
    const level_matrix *matrix = &work->chain->matrix;
    curve_point point = {0};
    for (int level = 0; level < matrix->count; level++) {
        const level_blocks *own = &matrix->levels[level];
        const double *law = work->flow.law + own->start;
        point.survival += is_target(work, level) ? 0 : law[0];
        for (int step = -1; step <= 1 && !is_target(work, level); step += 2) {
            const double *block = step < 0 ? own->down : own->up;
            for (size_t row = 0; block != NULL && is_target(work, level + step) && row < own->width;
                 row++) {
                point.density += law[row] * block[row * own[step].width];
                point.rate += fabs(block[row * own[step].width]);
            }
        }
    }
    return point;
}

/* The share that has arrived, less the level. */
static cf_status excess_at(void *data, double time, double *excess) {
    passage_work *work = data;
    TRY(cf_flow_move(&work->flow, time));
    *excess = 1 - work->level - read_curve(work).survival;
    if (*excess < 0) {
        cf_flow_mark(&work->flow);
    }
    return CF_OK;
}

/* By Cantelli's inequality, it lies within sd sqrt(level / (1 - level)) above the mean. */
static cf_status find_quantile(passage_work *work, double *earliest, bounded *time) {
    const bounded *moments = work->moments->values;
    const double latest =
        1.01 * (moments[0].value + moments[1].value * sqrt(work->level / (1 - work->level)));
    root_bracket bracket = {{*earliest, latest}};
    TRY(excess_at(work, bracket.x[0], &bracket.value[0]));
    *time = (bounded){*earliest, 0};
    if (*earliest == 0 && bracket.value[0] > 4 * ROUNDOFF + work->flow.error) {
        return CF_OK; /* so many start in the target */
    }
    if (bracket.value[0] < 0) {
        TRY(excess_at(work, latest, &bracket.value[1]));
        if (!(bracket.value[1] >= 0)) {
            *time = (bounded){NAN, NAN};
            return CF_OK;
        }
        TRY(cf_root_find(excess_at, work, &bracket, 1e-14 * latest, work->flow.error / 4,
                         &time->value));
    }
    double excess = 0;
    TRY(excess_at(work, time->value, &excess));
    cf_flow_mark(&work->flow);
    *earliest = time->value;
    /* The density must hold over the error, so the curve's own error must be small beside the tail.
     */
    const double doubt = fabs(excess) + work->flow.error + ROUNDOFF;
    const bool resolved = doubt < fmin(work->level, 1 - work->level) / 100;
    *time = resolved ? (bounded){time->value, 2 * doubt / fabs(read_curve(work).density)}
                     : (bounded){NAN, NAN};
    return CF_OK;
}

static cf_status follow_curve(passage_work *work, const double *start, rung *current) {
    SCRATCH(scratch, work->job->context);
    const level_matrix *matrix = &work->chain->matrix;
    TRY(work->times.count > 0
            ? cf_flow_create(&scratch, matrix, start, current->tolerance, &work->flow)
            : CF_OK);
    for (const size_t *next = work->order; next < work->order + work->times.count; next++) {
        TRY(cf_flow_move(&work->flow, work->times.values[*next]));
        const curve_point point = read_curve(work);
        work->survival->values[*next] = (bounded){point.survival, work->flow.error};
        work->density->values[*next] = (bounded){point.density, work->flow.error * point.rate};
    }
    if (work->times.count > 0) {
        cf_rung_weigh(current, work->chain, work->flow.peaks);
    }
    const size_t count = work->request->quantile_count;
    double earliest = 0;
    TRY(count > 0 ? cf_flow_create(&scratch, matrix, start, current->tolerance, &work->flow)
                  : CF_OK);
    for (const size_t *next = work->level_order; next < work->level_order + count; next++) {
        work->level = work->request->quantiles[*next];
        TRY(find_quantile(work, &earliest, &work->quantiles->values[*next]));
    }
    if (count > 0) {
        cf_rung_weigh(current, work->chain, work->flow.peaks);
    }
    return CF_OK;
}

static cf_status solve(void *data, rung *current) {
    passage_work *work = data;
    SCRATCH(scratch, work->job->context);
    reduced_plan plan = current->plan;
    reduced_chain chain;
    if (work->start != NULL) { /* no path goes past the target */
        const bool above = cf_partition_clusters(work->start) > work->target.last;
        plan.clusters.first =
            above ? larger(plan.clusters.first, work->target.last) : plan.clusters.first;
        plan.clusters.last = cf_partition_clusters(work->start) < work->target.first
                                 ? smaller(plan.clusters.last, work->target.first)
                                 : plan.clusters.last;
    }
    TRY(cf_reduced_create(&scratch, &plan, work->job->model, false, &chain));
    double *start = NEW(&scratch, double, chain.matrix.size);
    TRY(scratch.status);
    work->chain = &chain;
    TRY(cf_reduced_first_law(work->job, &chain, work->start, start));
    cf_rung_weigh_law(current, &chain, start);
    for (int level = 0; level < chain.matrix.count; level++) {
        if (is_target(work, level)) {
            const level_blocks *own = &chain.matrix.levels[level];
            cf_levels_absorb(&chain.matrix, level);
            memset(start + own->start + 1, 0, (own->width - 1) * sizeof *start);
        }
    }
    /* Every path ends beside the target, however little time it spends there. */
    current->weights[work->nearest] = 1;
    TRY(find_moments(work, start, current));
    return follow_curve(work, start, current);
}

/* Refuses a target that is not a range of K. */
static cf_status read_target(const analysis *job, const char *until, level_span *target) {
    const cf_model *model = job->model;
    condition parsed;
    TRY(cf_condition_parse(job->context, model, until, &parsed));
    const partition_box *box = &parsed.box;
    *target = (level_span){box->least[MEASURE_CLUSTERS], box->most[MEASURE_CLUSTERS]};
    const int clusters = parsed.exact ? cf_partition_clusters(&parsed.configuration)
                         : box->least[MEASURE_LARGEST] == model->particles ? 1
                                                                           : 0;
    if (clusters == 1 || clusters >= model->particles - 1) {
        *target = (level_span){larger(clusters, 1), larger(clusters, 1)};
    } else if (!condition_is_on_clusters(model, &parsed)) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "the reduced chain knows only the number of clusters, as in --until "
                    "'clusters<=5'; for another target use --method matrix or simulate");
    }
    return CF_OK;
}

static cf_status prepare(const analysis *job, partition *parts, passage_work *work, ladder *climb) {
    TRY(read_target(job, work->request->until, &work->target));
    TRY(cf_reduced_read_start(job, work->request->from, parts, &work->start));
    TRY(cf_reduced_begin(job, work->start, true, climb));
    const level_span target = work->target;
    const int from = work->start != NULL ? cf_partition_clusters(work->start) : 1;
    TRY(from < target.first ? cf_reduced_require_irreducible(job) : CF_OK);
    /* The nearest level of the target; from the steady state, either end of it that is not the
     * last. */
    const int nearest = work->start != NULL ? larger(target.first, smaller(from, target.last))
                        : target.last < job->model->particles ? target.last
                                                              : target.first;
    work->nearest = nearest;
    climb->needed = work->start != NULL
                        ? (level_span){smaller(from, nearest), larger(from, nearest)}
                        : (level_span){nearest, nearest};
    climb->exact = climb->plan.reference->markov.holds;
    return CF_OK;
}

static cf_status write_passage(const passage_work *work) {
    cf_result *result = work->job->result;
    const bounded *moments = work->moments->values;
    cf_result_set_bounded(result, "probability", 1, 0);
    cf_result_set_bounded(result, "mean", moments[0].value, moments[0].error);
    cf_result_set_bounded(result, "sd", moments[1].value, moments[1].error);
    cf_result_set_bounded(result, "conditional_mean", moments[0].value, moments[0].error);
    cf_result_set_bounded(result, "conditional_sd", moments[1].value, moments[1].error);
    for (size_t place = 0; place < work->times.count; place++) {
        work->survival->values[place].value = fmin(work->survival->values[place].value, 1);
    }
    if (work->times.count > 0) {
        cf_reduced_write(result, "survival", work->survival->values, work->times.count);
        cf_reduced_write(result, "density", work->density->values, work->times.count);
    }
    for (size_t place = 0; place < work->request->quantile_count; place++) {
        if (isnan(work->quantiles->values[place].value)) {
            cf_result_note(result, "A level so near 0 or 1 has no quantile on the reduced chain; a "
                                   "smaller --tol may give it one.");
        }
    }
    if (work->request->quantile_count > 0) {
        cf_result_set_vector(result, "levels", work->request->quantiles,
                             work->request->quantile_count);
        cf_reduced_write(result, "quantiles", work->quantiles->values,
                         work->request->quantile_count);
    }
    return CF_OK;
}

static cf_status climb_for(const analysis *job, number_span times, passage_work *work,
                           ladder *climb) {
    const number_span levels = {work->request->quantiles, work->request->quantile_count};
    work->times = times;
    TRY(cf_span_order(job->memory, times, &work->order));
    TRY(cf_span_order(job->memory, levels, &work->level_order));
    climb->group_count = 0;
    work->moments = cf_ladder_add(climb, (figure_group){2, 1, JUDGED_ALONE, true});
    work->survival = cf_ladder_add(climb, (figure_group){1, times.count, JUDGED_BY_ROW, true, 1});
    work->density = cf_ladder_add(climb, (figure_group){1, times.count, JUDGED_BY_ROW});
    work->quantiles = cf_ladder_add(climb, (figure_group){levels.count, 1, JUDGED_ALONE, true});
    return cf_reduced_finish(job, climb);
}

cf_status cf_passage_by_reduction(const analysis *job, const cf_passage_request *request) {
    partition parts;
    passage_work work = {job, request};
    ladder climb = {.solve = solve, .data = &work};
    number_span times = {request->at, request->at_count};
    TRY(prepare(job, &parts, &work, &climb));
    TRY(climb_for(job, times, &work, &climb));
    if (times.count == 0 && request->curve_points > 0) {
        TRY(cf_span_choose_times(job, work.moments->values[0].value, request->curve_points,
                                 &times));
        TRY(climb_for(job, times, &work, &climb));
    }
    return write_passage(&work);
}
