/* The figures of a passage, on whichever states were chosen for it.
 *
 * A is minus the generator on the states before the target. The chance h of ever reaching it solves
 * A h = the rates into the target. The moments of the time, counted only where it is finite, solve
 * A m_1 = h and A m_2 = 2 m_1. */
#include "analysis/passage/passage.h"

#include "analysis/survival.h"
#include "markov/vectors.h"
#include "solve/linear/linear.h"
#include "space/state_space.h"

#include <string.h>

/* The error of the sd adds up the error of one solve this many times. */
static const double ERROR_TERMS = 6;

/* The solvers ignore errors near the underflow limit, which could matter to a mean under this. */
static const double LEAST_MOMENT = 1e10 * UNDERFLOW_GUARD;

/* A chain of solves, each of which takes the last one's solution as its right-hand side. */
typedef struct {
    const cf_context *context;
    linear_solver *solver;
    size_t size;
    const double *start;
    double *x, *error;
    double relative_error; /* of x; it adds up over the solves */
} moment_solves;

/* x = A^-1 x / unit. `average` gets its mean over the start. */
static cf_status solve_next(moment_solves *work, double unit, double *average) {
    cf_vector_scale(work->context, work->size, 1 / unit, work->x, work->x);
    TRY(cf_linear_solve(work->solver, work->x, work->x, work->error));
    work->relative_error += cf_vector_worst_error(work->context, work->size, work->x, work->error);
    *average = cf_vector_sum(work->context, work->size, work->start, work->x);
    return CF_OK;
}

/* A is singular on the states that cannot reach the target, and h is 0 there. This leaves them out,
 * and sets x to the rates into the target. */
static cf_status drop_dead_ends(arena *owner, const passage_space *space, moment_solves *work,
                                generator **chain) {
    const sparse_chain *matrix = space->chain->matrix;
    double *start = NEW(owner, double, matrix->size);
    TRY(cf_generator_of_part(owner, matrix, space->can_arrive, chain));
    cf_kept_compact(space->can_arrive, matrix->size,
                    memcpy(start, space->start, matrix->size * sizeof *start));
    cf_kept_compact(space->can_arrive, matrix->size,
                    memcpy(work->x, matrix->absorption, matrix->size * sizeof *work->x));
    work->start = start;
    work->size = (*chain)->size;
    return CF_OK;
}

cf_status cf_passage_moments(const analysis *job, const passage_space *space, cf_solver choice,
                             double tolerance, passage_moments *found) {
    const size_t size = space->chain->size;
    const bool certain = space->can_arrive == NULL;
    SCRATCH(scratch, job->context);
    moment_solves work = {job->context,
                          NULL,
                          size,
                          space->start,
                          NEW(&scratch, double, size),
                          NEW(&scratch, double, size)};
    generator *chain = space->chain;
    TRY(scratch.status);
    cf_vector_scale(job->context, size, 1, NULL, work.x);
    TRY(certain ? CF_OK : drop_dead_ends(&scratch, space, &work, &chain));
    TRY(cf_linear_create_for(&scratch, chain,
                             (linear_request){choice, tolerance / ERROR_TERMS,
                                              .stiff = space->stiff, .only_trap = space->only_trap},
                             &work.solver));
    double reached = 0;
    double first = 0;
    double half_ratio = 0;
    TRY(certain ? CF_OK : solve_next(&work, 1, &reached));
    const double probability = certain ? 1 : fmin(reached + space->begun, 1);
    const double probability_error = work.relative_error;
    TRY(solve_next(&work, 1, &first));
    if (work.size > 0 && first < LEAST_MOMENT) {
        return FAIL(job->context, CF_ERROR_ACCURACY, "the answer is too small for a double");
    }
    const double mean = first / probability;
    const double error = work.relative_error + probability_error + space->start_error +
                         cf_model_rounding(job->model);
    /* The square of a long time may overflow, so sd^2 = mean (m_2 / m_1 - mean). */
    TRY(solve_next(&work, work.size > 0 ? first : 1, &half_ratio));
    const double ratio = 2 * half_ratio;
    const double sd = sqrt(mean) * sqrt(fmax(ratio - mean, 0));
    const double sd_error =
        ((work.relative_error + error) * ratio + 2 * error * mean) * (mean / (2 * sd));
    *found = (passage_moments){certain,
                               {probability, certain ? 0 : error * probability},
                               {mean, error * mean},
                               {sd, mean > 0 ? sd_error : mean},
                               work.size > 0 ? cf_solvers[cf_linear_record(work.solver).solver].name
                                             : "none"};
    return CF_OK;
}

void cf_passage_write_moments(cf_result *result, const passage_moments *found, double states) {
    const bounded infinite = {HUGE_VAL, NAN};
    const bounded mean = found->certain ? found->mean : infinite;
    const bounded sd = found->certain ? found->sd : infinite;
    cf_result_set_bounded(result, "probability", found->probability.value,
                          found->probability.error);
    cf_result_set_bounded(result, "mean", mean.value, mean.error);
    cf_result_set_bounded(result, "sd", sd.value, sd.error);
    cf_result_set_bounded(result, "conditional_mean", found->mean.value, found->mean.error);
    cf_result_set_bounded(result, "conditional_sd", found->sd.value, found->sd.error);
    if (!found->certain) {
        cf_result_note(result, "The target can be missed for ever, so the mean is infinite. The "
                               "conditional figures are given that it is reached.");
    }
    cf_result_set_integer(result, "states", (uint64_t)states);
    cf_result_set_text(result, "solver", found->solver);
}

cf_status cf_passage_write_curves(const analysis *job, const cf_passage_request *request,
                                  const passage_space *space, const passage_moments *moments,
                                  double tolerance) {
    const double rounding = cf_model_rounding(job->model) + space->start_error;
    const expm_problem problem = {
        space->chain, space->start, tolerance, rounding, 1, .drains = moments->certain};
    const time_summary known = {
        {space->begun, rounding * space->begun}, moments->probability, moments->mean.value};
    number_span times = {request->at, request->at_count};
    if (times.count == 0 && request->curve_points > 0) {
        TRY(cf_span_choose_times(job, moments->mean.value, request->curve_points, &times));
    }
    const number_span levels = {request->quantiles, request->quantile_count};
    TRY(times.count > 0 ? cf_survival_write(job, &problem, times, "") : CF_OK);
    return levels.count > 0 ? cf_quantiles_write(job, &problem, levels, &known) : CF_OK;
}
