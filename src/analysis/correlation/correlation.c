/* Reads the question, chooses the method, and writes its answer. */
#include "analysis/correlation/correlation.h"

#include "analysis/reduced/reduced.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* The i of "count(i)"; or 0, if the text has another form. */
static long counted_size(const char *of) {
    static const char opening[] = "count(";
    const size_t length = strlen(opening);
    if (strncasecmp(of, opening, length) != 0 || !isdigit((unsigned char)of[length])) {
        return 0;
    }
    char *end = NULL;
    const long size = strtol(of + length, &end, 10);
    return strcmp(end, ")") == 0 ? size : 0;
}

/* The quantity is the sum of `values` over the clusters, divided by `divisor`. */
static cf_status read_quantity(const analysis *job, const char *of, const double **values,
                               double *divisor) {
    const int particles = job->model->particles;
    const int cap = job->model->max_size;
    const bool clusters = strcasecmp(of, "clusters") == 0;
    const bool pairs = strcasecmp(of, "p2") == 0;
    const long counted = counted_size(of);
    if (!clusters && !pairs && counted == 0) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "--of '%.100s' is no quantity; use clusters, p2, or the count of a size from 1 "
                    "up, as in 'count(2)'",
                    of);
    }
    if (cap == 1 || counted > cap) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "%.100s never varies, so it has no correlation: with %s = %d, no cluster is "
                    "larger than that",
                    of, cap < particles ? "the cap M" : "N", cap);
    }
    double *by_size = NEW(job->memory, double, (size_t)cap + 1);
    TRY(job->memory->status);
    for (int size = 1; size <= cap; size++) {
        by_size[size] = pairs ? size * (size - 1.0) / 2 : clusters || size == counted;
    }
    *values = by_size;
    *divisor = pairs ? particles * (particles - 1.0) / 2 : 1;
    return CF_OK;
}

static cf_status check_request(const analysis *job, const cf_correlation_request *request) {
    if (request->method != CF_METHOD_AUTO && request->method != CF_METHOD_MATRIX &&
        request->method != CF_METHOD_REDUCED) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "correlation has no method '%s'; use auto, matrix or reduced",
                    cf_method_name(request->method));
    }
    TRY(cf_model_require_table(job->context, job->model));
    if (model_never_splits(job->model)) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "clusters never split, so nothing varies in the steady state; use an a above "
                    "0, or follow the coagulation with evolve");
    }
    TRY(cf_analysis_check_start(job, request->from));
    return cf_span_check_times(job, (number_span){request->at, request->at_count});
}

static void write_divided(cf_result *result, const char *name, bounded figure, double divisor) {
    cf_result_set_bounded(result, name, figure.value / divisor,
                          (figure.error + 2 * ROUNDOFF * figure.value) / divisor);
}

static cf_status write_answer(cf_result *result, const correlation_answer *answer, double divisor) {
    write_divided(result, "mean", answer->mean, divisor);
    write_divided(result, "variance", answer->variance, divisor * divisor);
    cf_result_set_bounded(result, "correlation_time", answer->time.value, answer->time.error);
    const cf_field *times = cf_result_field(result, "at");
    if (times == NULL) {
        return CF_OK;
    }
    const size_t count = times->rows;
    double *values = cf_result_add_vector(result, "correlation", count);
    double *errors = cf_result_add_vector(result, "correlation_error", count);
    TRY(result->memory.status);
    for (size_t which = 0; which < count; which++) {
        values[which] = answer->curve[which].value;
        errors[which] = answer->curve[which].error;
    }
    return CF_OK;
}

static cf_status find_correlation(const analysis *job, const void *given) {
    const cf_correlation_request *request = given;
    const char *of = request->of != NULL ? request->of : "clusters";
    correlation_question asked = {NULL, {request->at, request->at_count}, request->curve_points};
    correlation_answer answer = {0};
    double divisor = 1;
    TRY(check_request(job, request));
    TRY(read_quantity(job, of, &asked.values, &divisor));
    cf_analysis_note_unused_options(job, request->method, CF_SOLVER_AUTO, request->from);
    cf_result_set_text(job->result, "of", of);
    if (request->method == CF_METHOD_REDUCED) {
        TRY(cf_correlation_by_reduction(job, &asked, &answer));
    } else {
        cf_analysis_write_exact(job);
        TRY(cf_correlation_exactly(job, &asked, request->from, &answer));
    }
    return write_answer(job->result, &answer, divisor);
}

cf_status cf_correlation(cf_context *context, const cf_model *model,
                         const cf_correlation_request *request, cf_result **result) {
    cf_correlation_request own;
    const question asked = {find_correlation,  &own,          sizeof own,
                            &own.sensitivity,  &own.method,   NULL,
                            &own.curve_points, &own.at_count, .may_reduce = true};
    return cf_analysis_run(context, model, request, &asked, result);
}
