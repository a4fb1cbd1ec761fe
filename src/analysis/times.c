/* How long two given particles stay together, and apart. */
#include "analysis/sizing.h"
#include "analysis/spell.h"
#include "chain/count.h"

/* With one constant rate of coagulation and no cap, the pair meets at that rate in every state. */
static bool is_exponential(const cf_model *model, const spell *side) {
    return !side->together && model->constant_coag;
}

static bool solves_a_chain(const cf_model *model, const cf_times_request *request,
                           const spell *side) {
    return request->per_state || !is_exponential(model, side);
}

static cf_status plan_side(const analysis *job, const cf_times_request *request, spell *side) {
    side->name = side->together ? "separation" : "recurrence";
    side->choice = request->solver;
    side->residual = side->error = NAN;
    side->method = request->method == CF_METHOD_AUTO ? CF_METHOD_TAGGED : request->method;
    if (side->method == CF_METHOD_LUMPED) {
        side->kind = side->together ? CF_CHAIN_LUMPED_TOGETHER : CF_CHAIN_LUMPED_APART;
    } else {
        side->kind = side->together ? CF_CHAIN_TOGETHER : CF_CHAIN_APART;
    }
    TRY(cf_analysis_tolerance(job, &side->tolerance));
    if (!solves_a_chain(job->model, request, side)) {
        return CF_OK;
    }
    const solve_plan plan = {side->kind, side->choice,
                             request->per_state ? WANT_ENTRIES : WANT_AVERAGE};
    return cf_sizing_require(job->context, job->model, plan, NULL);
}

/* residual = E[T^2] / (2 mean) */
static double deviation(double mean, double residual) {
    return sqrt(mean) * sqrt(2 * residual - mean < 0 ? 0 : 2 * residual - mean);
}

static void write_side(const analysis *job, const spell_source *source, const spell *side) {
    cf_result *result = job->result;
    const double rounding = cf_model_rounding(job->model);
    const double mean_error = (rounding + 2 * source->error) * side->mean;
    const double error = side->error + rounding * side->residual;
    const double sd = deviation(side->mean, side->residual);
    const double spread = fmax(sd - deviation(side->mean, side->residual - error),
                               deviation(side->mean, side->residual + error) - sd);
    cf_result_set_bounded(result, cf_result_name(side->name, "mean").text, side->mean, mean_error);
    cf_result_set_bounded(result, cf_result_name(side->name, "sd").text, sd,
                          spread + mean_error * fabs(side->residual - side->mean) / sd);
    cf_result_set_bounded(result, cf_result_name(side->name, "residual").text, side->residual,
                          error);
    cf_result_set_text(result, cf_result_name(side->name, "method").text,
                       cf_method_name(side->method));
}

static cf_status write_states(const analysis *job, const spell *side) {
    double states = 0;
    TRY(cf_count_states(job->context, job->model, side->kind, &states));
    if (states < 0x1p53) {
        cf_result_set_integer(job->result, cf_result_name(side->name, "states").text,
                              (uint64_t)states);
    } else {
        cf_result_set_number(job->result, cf_result_name(side->name, "states").text, states);
    }
    return CF_OK;
}

static cf_status find_side(const analysis *job, const cf_times_request *request,
                           const spell_source *source, spell *side) {
    const bool solves = solves_a_chain(job->model, request, side);
    side->mean = cf_spell_mean(source, side->together);
    if (solves) {
        TRY(cf_spell_solve(job, source, request->per_state, side));
    }
    if (is_exponential(job->model, side)) {
        side->residual = side->mean = 1 / model_rates(job->model, 1, 1).coag;
        side->error = 0;
        cf_result_note(job->result,
                       "All clusters merge at one rate, so a spell apart is exactly exponential.");
    } else if (side->method == CF_METHOD_LUMPED) {
        cf_result_note(
            job->result,
            "A lumped chain forgets the size of the pair's cluster. Its mean is exact, but its "
            "residual and sd are approximate%s, and their errors cover only the solve. --method "
            "tagged is exact.",
            source->theory != NULL ? " (too low)" : "");
    }
    write_side(job, source, side);
    cf_result_set_flag(job->result, cf_result_name(side->name, "approximate").text,
                       side->method == CF_METHOD_LUMPED && !is_exponential(job->model, side));
    if (solves) {
        cf_solver_record_write(&side->record, side->name, job->result);
    } else {
        cf_result_set_text(job->result, cf_result_name(side->name, "solver").text, "none");
    }
    return write_states(job, side);
}

static cf_status check_request(const analysis *job, const cf_times_request *request) {
    const cf_model *model = job->model;
    partition start;
    TRY(cf_chain_check(job->context, model, CF_CHAIN_TOGETHER));
    if ((unsigned)request->method > CF_METHOD_LUMPED) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "times has no method '%s'; use auto, tagged or lumped",
                    cf_method_name(request->method));
    }
    if ((unsigned)request->only > CF_SPELLS_RECURRENCE) {
        return FAIL(job->context, CF_ERROR_INPUT, "there is no kind of spell number %d",
                    (int)request->only);
    }
    TRY(cf_spell_check(job->context, model));
    TRY(cf_analysis_check_solver(job, request->solver));
    return request->from != NULL ? cf_partition_parse(job->context, request->from, model->particles,
                                                      model->max_size, &start)
                                 : CF_OK;
}

static cf_status find_times(const analysis *job, const void *given) {
    const cf_times_request *request = given;
    spell sides[2] = {{.together = true}, {.together = false}};
    spell *first = sides + (request->only == CF_SPELLS_RECURRENCE);
    const spell *end = sides + 2 - (request->only == CF_SPELLS_SEPARATION);
    TRY(check_request(job, request));
    for (spell *side = first; side < end; side++) {
        TRY(plan_side(job, request, side));
    }
    spell_source source;
    TRY(cf_spell_source(job, request->from, request->solver, &source));
    const double p2 = cf_wide_value(source.pair.together);
    cf_result_set_bounded(job->result, "p2", fmin(p2, 1),
                          (cf_model_rounding(job->model) + source.error) * p2);
    for (spell *side = first; side < end; side++) {
        TRY(find_side(job, request, &source, side));
    }
    return CF_OK;
}

cf_status cf_times(cf_context *context, const cf_model *model, const cf_times_request *request,
                   cf_result **result) {
    cf_times_request current;
    return cf_analysis_run(context, model, request, &current, sizeof current, find_times, result);
}
