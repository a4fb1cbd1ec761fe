#include "analysis/analysis.h"

#include "analysis/sensitivity.h"
#include "base/forecast.h"
#include "chain/count.h"
#include "partition/partition.h"
#include "solve/linear/solvers.h"
#include "space/backend.h"

#include <stdio.h>
#include <string.h>

/* That of a new context. */
static const double USUAL_TOLERANCE = 1e-10;

static const double ANSWERS_PER_DERIVATIVE = 8; /* roughly */

static cf_status run_body(cf_context *context, const cf_model *model, const question *asked,
                          cf_result **result) {
    TRY(cf_result_create(context, result));
    SCRATCH(memory, context);
    cf_model_describe(model, *result);
    const analysis job = {context, model, &memory, *result};
    return cf_result_check(asked->body(&job, asked->request), result);
}

/* The solvers for stiff chains are not distributed. If they fail too, the first failure stands. */
static cf_status retry_alone(cf_context *context, const cf_model *model, const question *asked,
                             cf_result **result) {
    char first_failure[MESSAGE_LENGTH];
    memcpy(first_failure, context->message, sizeof first_failure);
    context->communicator = NULL;
    const cf_status status = run_body(context, model, asked, result);
    if (status == CF_OK) {
        cf_result_note(*result,
                       "This was solved without sharing the work: PETSc missed the tolerance.");
    }
    if (status == CF_ERROR_TOO_LARGE) {
        return FAIL(context, CF_ERROR_ACCURACY, "%s", first_failure);
    }
    return status;
}

/* Where this method does not apply either, the refusal for size stands. So it does where too many
 * states matter to a truncation. */
static cf_status retry_by(cf_context *context, const cf_model *model, const question *asked,
                          cf_method method, cf_result **result) {
    char refusal[MESSAGE_LENGTH];
    memcpy(refusal, context->message, sizeof refusal);
    *asked->method = method;
    const cf_status status = run_body(context, model, asked, result);
    *asked->method = CF_METHOD_AUTO;
    if (status == CF_ERROR_INPUT || status == CF_ERROR_TOO_LARGE ||
        (status == CF_ERROR_ACCURACY && method == CF_METHOD_TRUNCATED)) {
        return FAIL(context, CF_ERROR_TOO_LARGE, "%s", refusal);
    }
    return status;
}

cf_status cf_analysis_answer(cf_context *context, const cf_model *model, const question *asked,
                             cf_result **result) {
    const struct communicator *communicator = context->communicator;
    cf_status status = run_body(context, model, asked, result);
    if (status == CF_ERROR_ACCURACY && backend_may_retry(context)) {
        status = retry_alone(context, model, asked, result);
    }
    const bool chooses = asked->may_reduce && *asked->method == CF_METHOD_AUTO &&
                         (asked->solver == NULL || *asked->solver == CF_SOLVER_AUTO);
    if (status == CF_ERROR_TOO_LARGE && chooses) {
        status = retry_by(context, model, asked, CF_METHOD_REDUCED, result);
    }
    if (status == CF_ERROR_TOO_LARGE && chooses && asked->may_truncate) {
        status = retry_by(context, model, asked, CF_METHOD_TRUNCATED, result);
    }
    context->communicator = communicator;
    return status;
}

/* A survival curve that was asked for with no times of its own must not cost the other figures. */
static cf_status answer_without_curve(cf_context *context, const cf_model *model,
                                      const question *asked, cf_result **result) {
    char reason[MESSAGE_LENGTH];
    memcpy(reason, context->message, sizeof reason);
    *asked->curve_points = 0;
    TRY(cf_analysis_answer(context, model, asked, result));
    cf_result_note(*result, "There is no survival curve: %s.", reason);
    return CF_OK;
}

cf_status cf_analysis_run(cf_context *context, const cf_model *model, const void *given,
                          const question *asked, cf_result **result) {
    *result = NULL;
    PUBLIC_CALL(context);
    TRY(cf_request_read(context, given, asked->size, asked->request));
    parameter_choice chosen = {0};
    if (asked->sensitivity != NULL && *asked->sensitivity != NULL) {
        TRY(cf_sensitivity_choose(context, model, *asked->sensitivity, &chosen));
    }
    cf_status status = cf_analysis_answer(context, model, asked, result);
    if (is_out_of_reach(status) && asked->curve_points != NULL && *asked->curve_points > 0 &&
        *asked->at_count == 0) {
        status = answer_without_curve(context, model, asked, result);
    }
    TRY(status);
    if (chosen.count > 0) {
        cf_forecast_repeats(context, ANSWERS_PER_DERIVATIVE * (double)chosen.count);
    }
    return cf_result_finish(cf_sensitivity_add(context, model, asked, &chosen, *result), result);
}

cf_status cf_analysis_offer_simulation(const analysis *job, cf_status status) {
    return status != CF_ERROR_TOO_LARGE
               ? status
               : FAIL(job->context, status, "%s. --method simulate needs no states",
                      job->context->message);
}

void cf_backend_consider(const analysis *job, cf_solver solver, const char *obstacle) {
    if (job->context->communicator == NULL) {
        return;
    }
    const char *reason =
        !cf_solvers[solver].any_iteration              ? "only the iterative solver is distributed"
        : !cf_model_is_plainly_irreducible(job->model) ? "the chain may be reducible"
                                                       : obstacle;
    if (reason != NULL) {
        job->context->communicator = NULL;
        cf_result_note(job->result, "This was solved without sharing the work: %s.", reason);
    }
}

const char *cf_method_name(cf_method method) {
    static const char *const names[] = {"auto",   "tagged",   "lumped",  "bounds",   "formula",
                                        "matrix", "simulate", "reduced", "truncated"};
    return (unsigned)method <= CF_METHOD_TRUNCATED ? names[method] : "unknown";
}

cf_status cf_analysis_check_method(const analysis *job, const char *command, cf_method method) {
    if (method != CF_METHOD_AUTO && method != CF_METHOD_MATRIX && method != CF_METHOD_SIMULATE &&
        method != CF_METHOD_REDUCED) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "%s has no method '%s'; use auto, matrix, reduced or simulate", command,
                    cf_method_name(method));
    }
    return method == CF_METHOD_SIMULATE ? CF_OK : cf_model_require_table(job->context, job->model);
}

void cf_analysis_write_exact(const analysis *job) {
    cf_result_set_text(job->result, "method", cf_method_name(CF_METHOD_MATRIX));
    cf_result_set_flag(job->result, "estimated", false);
}

cf_status cf_count_listed(const analysis *job, size_t figures, size_t *count) {
    const int most_states = 200000;
    double states = 0;
    TRY(cf_count_states(job->context, job->model, CF_CHAIN_CONFIGURATION, &states));
    if (states > most_states || states * (double)figures > MOST_LISTED_ENTRIES) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE,
                    "--configurations is limited here to %d of them, and to %d probabilities in "
                    "all; the laws of K and of the sizes come without it",
                    most_states, MOST_LISTED_ENTRIES);
    }
    *count = (size_t)states;
    return CF_OK;
}

cf_status cf_analysis_check_solver(const analysis *job, cf_solver solver) {
    if ((unsigned)solver >= (unsigned)cf_solver_count) {
        return FAIL(job->context, CF_ERROR_INPUT, "there is no solver number %d", (int)solver);
    }
    field_name option;
    (void)snprintf(option.text, sizeof option.text, "--solver %s", cf_solvers[solver].name);
    return cf_solvers[solver].needs_balance
               ? cf_balance_require(job->context, job->model, option.text,
                                    "use --solver auto or umfpack")
               : CF_OK;
}

void cf_analysis_note_unused_options(const analysis *job, cf_method method, cf_solver solver,
                                     const char *limit_from) {
    const bool simulated = method == CF_METHOD_SIMULATE;
    if (solver != CF_SOLVER_AUTO && (simulated || method == CF_METHOD_BOUNDS ||
                                     method == CF_METHOD_FORMULA || method == CF_METHOD_REDUCED)) {
        cf_result_note(job->result,
                       "--solver has no effect: --method %s has no linear solver to choose.",
                       cf_method_name(method));
    }
    if (simulated && job->context->tolerance != USUAL_TOLERANCE) {
        cf_result_note(job->result,
                       "--tol has no effect on the standard errors of --method simulate.");
    }
    if (limit_from != NULL && !simulated && model_is_balanced(job->model)) {
        cf_result_note(job->result,
                       "--from has no effect: every start leads to the same steady state.");
    }
}

cf_status cf_analysis_check_start(const analysis *job, const char *from) {
    partition start;
    return from != NULL ? cf_partition_parse(job->context, from, job->model->particles,
                                             job->model->max_size, &start)
                        : CF_OK;
}

cf_status cf_analysis_tolerance(const analysis *job, double *tolerance) {
    const double rounding = cf_model_rounding(job->model);
    *tolerance = job->context->tolerance - rounding;
    if (*tolerance <= 0) {
        return FAIL(job->context, CF_ERROR_ACCURACY,
                    "a tolerance of %g cannot be reached: rounding in the rates alone may leave "
                    "%.1e; use a larger --tol",
                    job->context->tolerance, rounding);
    }
    return CF_OK;
}

cf_status cf_analysis_explain(const analysis *job, const char *what, cf_solver choice,
                              cf_status status) {
    if (status != CF_ERROR_ACCURACY) {
        return status;
    }
    return FAIL(job->context, status, "%s did not reach the tolerance of %g: %s; %s", what,
                job->context->tolerance, job->context->message,
                cf_solvers[choice].surest ? "use a larger --tol, a smaller N or less extreme rates"
                                          : "use --solver auto or gth, or a larger --tol");
}
