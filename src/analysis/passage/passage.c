/* cf_passage: the time from a start until a condition first holds. */
#include "analysis/passage/passage.h"

#include "analysis/reduced/reduced.h"
#include "analysis/simulate/sampling.h"
#include "analysis/survival.h"
#include "space/backend.h"

static cf_status check_request(const analysis *job, const cf_passage_request *request) {
    const bool truncated = request->method == CF_METHOD_TRUNCATED;
    TRY(cf_analysis_check_method(job, "passage", truncated ? CF_METHOD_MATRIX : request->method));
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
    passage_moments found = {0};
    TRY(cf_analysis_explain(job, "the passage time", request->solver,
                            cf_passage_moments(job, &space, request->solver, tolerance, &found)));
    cf_passage_write_moments(job->result, &found, space.states);
    return cf_passage_write_curves(job, request, &space, &found, tolerance);
}

static cf_status find_passage(const analysis *job, const void *given) {
    const cf_passage_request *request = given;
    TRY(check_request(job, request));
    cf_analysis_note_unused_options(job, request->method, request->solver, NULL);
    cf_result_set_text(job->result, "from", request->from != NULL ? request->from : "monomers");
    cf_result_set_text(job->result, "until", request->until);
    if (request->method == CF_METHOD_SIMULATE) {
        return cf_passage_by_sampling(job, request);
    }
    if (request->method == CF_METHOD_REDUCED) {
        return cf_passage_by_reduction(job, request);
    }
    if (request->method == CF_METHOD_TRUNCATED) {
        return cf_passage_by_truncation(job, request);
    }
    cf_analysis_write_exact(job);
    return cf_analysis_offer_simulation(job, solve_passage(job, request));
}

cf_status cf_passage(cf_context *context, const cf_model *model, const cf_passage_request *request,
                     cf_result **result) {
    cf_passage_request own;
    const question asked = {find_passage,        &own,          sizeof own,
                            &own.sensitivity,    &own.method,   &own.solver,
                            &own.curve_points,   &own.at_count, .may_reduce = true,
                            .may_truncate = true};
    return cf_analysis_run(context, model, request, &asked, result);
}
