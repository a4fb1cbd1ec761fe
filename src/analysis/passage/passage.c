/* The time from a start until a condition first holds.
 *
 * With h the chance of ever getting there, A h = the rates into the target; and the moments of the
 * time, counted only where it is finite, follow from A m_1 = h and A m_2 = 2 m_1. */
#include "analysis/passage/passage.h"

#include "analysis/simulate/sampling.h"
#include "analysis/survival.h"
#include "chain/count.h"
#include "markov/vectors.h"
#include "solve/linear/linear.h"
#include "space/backend.h"
#include "space/state_space.h"

#include <string.h>

/* The error of the second moment holds that of a solve this many times. */
static const double ERROR_TERMS = 6;

/* Under this, errors that were too small to count could matter. */
static const double LEAST_MOMENT = 1e10 * UNDERFLOW_GUARD;

typedef struct {
    const analysis *job;
    linear_solver *solver;
    size_t size;
    const double *start;
    double *x, *error;
    double relative_error; /* of x, which adds up over the solves */
} moments;

/* x = A^-1 x / unit; returns its average over the start. */
static cf_status solve_next(moments *work, double unit, double *average) {
    const cf_context *context = work->job->context;
    cf_vector_scale(context, work->size, 1 / unit, work->x, work->x);
    TRY(cf_linear_solve(work->solver, work->x, work->x, work->error));
    work->relative_error += cf_vector_worst_error(context, work->size, work->x, work->error);
    *average = cf_vector_sum(context, work->size, work->start, work->x);
    return CF_OK;
}

/* Leaves out the states from which the target is lost, and starts x as the rates into it. */
static cf_status keep_hopeful(arena *owner, const passage_space *space, moments *work,
                              generator **chain) {
    const sparse_chain *matrix = space->chain->matrix;
    double *start = NEW(owner, double, matrix->size);
    TRY(cf_generator_of_part(owner, matrix, space->hopeful, chain));
    cf_kept_compact(space->hopeful, matrix->size,
                    memcpy(start, space->start, matrix->size * sizeof *start));
    cf_kept_compact(space->hopeful, matrix->size,
                    memcpy(work->x, matrix->absorption, matrix->size * sizeof *work->x));
    work->start = start;
    work->size = (*chain)->size;
    return CF_OK;
}

typedef struct {
    double probability, mean; /* the mean is given that the target is reached */
    double error;
} passage_summary;

static void write_moments(const analysis *job, bool sure, const passage_summary *summary,
                          double ratio, double ratio_error) {
    cf_result *result = job->result;
    const double mean = summary->mean;
    const double sd = mean > 0 ? sqrt(mean) * sqrt(fmax(ratio - mean, 0)) : mean;
    const double sd_error =
        mean > 0 ? (ratio_error * ratio + 2 * summary->error * mean) * (mean / (2 * sd)) : mean;
    cf_result_set_bounded(result, "probability", summary->probability,
                          sure ? 0 : summary->error * summary->probability);
    cf_result_set_bounded(result, "mean", sure ? mean : HUGE_VAL,
                          sure ? summary->error * mean : (double)NAN);
    cf_result_set_bounded(result, "sd", sure ? sd : HUGE_VAL, sure ? sd_error : (double)NAN);
    cf_result_set_bounded(result, "conditional_mean", mean, summary->error * mean);
    cf_result_set_bounded(result, "conditional_sd", sd, sd_error);
    if (!sure) {
        cf_result_note(result, "The target can be missed for ever, so the mean is infinite. The "
                               "conditional figures are given that it is reached.");
    }
}

static cf_status find_moments(const analysis *job, const passage_space *space, cf_solver choice,
                              double tolerance, passage_summary *summary) {
    const size_t size = space->chain->size;
    const bool sure = space->hopeful == NULL;
    SCRATCH(scratch, job->context);
    moments work = {
        job, NULL, size, space->start, NEW(&scratch, double, size), NEW(&scratch, double, size)};
    generator *chain = space->chain;
    TRY(scratch.status);
    cf_vector_scale(job->context, size, 1, NULL, work.x);
    TRY(sure ? CF_OK : keep_hopeful(&scratch, space, &work, &chain));
    TRY(cf_linear_create_for(&scratch, chain, (linear_request){choice, tolerance / ERROR_TERMS},
                             &work.solver));
    double reached = 0;
    TRY(sure ? CF_OK : solve_next(&work, 1, &reached));
    summary->probability = sure ? 1 : fmin(reached + space->begun, 1);
    const double error_of_chance = work.relative_error;
    double first = 0;
    double second = 0;
    TRY(solve_next(&work, 1, &first));
    if (work.size > 0 && first < LEAST_MOMENT) {
        return FAIL(job->context, CF_ERROR_ACCURACY, "the answer is too small for a double");
    }
    summary->mean = first / summary->probability;
    summary->error =
        work.relative_error + error_of_chance + space->start_error + cf_model_rounding(job->model);
    TRY(solve_next(&work, work.size > 0 ? first : 1,
                   &second)); /* scaled, since the square of a long time may overflow */
    write_moments(job, sure, summary, 2 * second, work.relative_error + summary->error);
    cf_result_set_integer(job->result, "states", (uint64_t)space->states);
    cf_result_set_text(job->result, "solver",
                       work.size > 0 ? cf_solvers[cf_linear_record(work.solver).solver].name
                                     : "none");
    return CF_OK;
}

static cf_status check_request(const analysis *job, const cf_passage_request *request) {
    TRY(cf_analysis_check_method(job, "passage", request->method));
    if (request->until == NULL) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "passage needs a target, as in --until 'largest>=6' or --until single");
    }
    for (size_t which = 0; which < request->quantile_count; which++) {
        if (!(request->quantiles[which] > 0 && request->quantiles[which] < 1)) {
            return FAIL(job->context, CF_ERROR_INPUT,
                        "--quantiles: %g is not between 0 and 1; write the median as 0.5",
                        request->quantiles[which]);
        }
    }
    return cf_span_check_times(job, (number_span){request->at, request->at_count});
}

static cf_status solve_passage(const analysis *job, const cf_passage_request *request) {
    passage_space space;
    double tolerance = 0;
    TRY(cf_analysis_check_solver(job, request->solver));
    TRY(cf_analysis_tolerance(job, &tolerance));
    cf_backend_consider(job, request->solver, backend_needs_operator(job->context));
    TRY(cf_passage_space(job, request, &space));
    tolerance -= space.start_error;
    passage_summary summary = {0};
    TRY(cf_analysis_explain(job, "the passage time", request->solver,
                            find_moments(job, &space, request->solver, tolerance, &summary)));
    const double rounding = cf_model_rounding(job->model) + space.start_error;
    const bool sure = space.hopeful == NULL;
    const expm_problem problem = {space.chain, space.start, tolerance, rounding, 1, .drains = sure};
    const time_summary known = {
        {space.begun, rounding * space.begun},
        {summary.probability, sure ? 0 : summary.error * summary.probability},
        summary.mean};
    number_span times = {request->at, request->at_count};
    if (times.count == 0 && request->curve_points > 0) {
        TRY(cf_span_choose_times(job, summary.mean, request->curve_points, &times));
    }
    const number_span levels = {request->quantiles, request->quantile_count};
    TRY(times.count > 0 ? cf_survival_write(job, &problem, times, "") : CF_OK);
    return levels.count > 0 ? cf_quantiles_write(job, &problem, levels, &known) : CF_OK;
}

/* A small chain is solved too, to tell whether the runs saw what decides the mean. */
static cf_status check_runs(const analysis *job, const cf_passage_request *request) {
    const double mean = cf_result_number(job->result, "mean");
    double states = HUGE_VAL;
    TRY(isfinite(mean) && model_is_tabulated(job->model) &&
                job->model->particles <= (int)job->context->thresholds.most_checked
            ? cf_count_states(job->context, job->model, CF_CHAIN_CONFIGURATION, &states)
            : CF_OK);
    if (states > (double)job->context->thresholds.most_checked) {
        return CF_OK;
    }
    SCRATCH(scratch, job->context);
    analysis exact = {job->context, job->model, &scratch};
    TRY(cf_result_create_within(&scratch, &exact.result));
    const cf_status status = solve_passage(
        &exact, &(cf_passage_request){.from = request->from, .until = request->until});
    const double truth = cf_result_number(exact.result, "mean");
    if (status == CF_OK &&
        fabs(mean - truth) > FAR_ERRORS * cf_result_number(job->result, "mean_stderr") +
                                 job->context->tolerance * mean) {
        cf_result_note(
            job->result,
            "The runs are too few to trust: they give a mean of %.6g, but the chain "
            "has %.6g. They missed states that matter; --method matrix solves this model.",
            mean, truth);
    }
    return status == CF_ERROR_MEMORY || status == CF_CANCELLED ? status : CF_OK;
}

static cf_status find_passage(const analysis *job, const void *given) {
    const cf_passage_request *request = given;
    TRY(check_request(job, request));
    cf_analysis_note_unused_options(job, request->method, request->solver, NULL);
    cf_result_set_text(job->result, "from", request->from != NULL ? request->from : "monomers");
    cf_result_set_text(job->result, "until", request->until);
    if (request->method != CF_METHOD_SIMULATE) {
        return cf_analysis_offer_simulation(job, solve_passage(job, request));
    }
    TRY(cf_passage_by_sampling(job, request));
    return check_runs(job, request);
}

cf_status cf_passage(cf_context *context, const cf_model *model, const cf_passage_request *request,
                     cf_result **result) {
    cf_passage_request own;
    const question asked = {find_passage, &own,        sizeof own,        &own.sensitivity,
                            &own.method,  &own.solver, &own.curve_points, &own.at_count};
    return cf_analysis_run(context, model, request, &asked, result);
}
