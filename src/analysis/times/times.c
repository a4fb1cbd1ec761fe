/* How long two given particles stay together, and apart. */
#include "analysis/reduced/reduced.h"
#include "analysis/simulate/sampling.h"
#include "analysis/times/spell.h"
#include "chain/count.h"
#include "space/backend.h"

/* The standard deviation of a spell T, from residual = E[T^2] / (2 mean). */
static double deviation(double mean, double residual) {
    return sqrt(mean) * sqrt(2 * residual - mean < 0 ? 0 : 2 * residual - mean);
}

static void write_times(const analysis *job, const spell_source *source, const spell *self) {
    cf_result *result = job->result;
    const double rounding = cf_model_rounding(job->model);
    const double mean_error = (rounding + 2 * source->error) * self->mean;
    const double error = self->error + rounding * self->residual;
    const double sd = deviation(self->mean, self->residual);
    const double spread = fmax(sd - deviation(self->mean, self->residual - error),
                               deviation(self->mean, self->residual + error) - sd);
    cf_result_set_bounded(result, cf_result_name(self->name, "mean").text, self->mean, mean_error);
    cf_result_set_bounded(result, cf_result_name(self->name, "sd").text, sd,
                          spread + mean_error * (fabs(self->residual - self->mean) / sd));
    cf_result_set_bounded(result, cf_result_name(self->name, "residual").text, self->residual,
                          error);
    if (!isnan(self->lower)) {
        cf_result_set_number(result, cf_result_name(self->name, "sd_lower").text,
                             deviation(self->mean, (1 - rounding) * self->lower));
        cf_result_set_number(result, cf_result_name(self->name, "residual_lower").text,
                             (1 - rounding) * self->lower);
    }
}

static void write_record(const solver_record *record, const char *group, cf_result *result) {
    cf_result_set_text(result, cf_result_name(group, "solver").text,
                       cf_solvers[record->solver].name);
    if (record->iterations > 0) {
        cf_result_set_integer(result, cf_result_name(group, "iterations").text,
                              (uint64_t)record->iterations);
    }
    if (record->factor_entries > 0) {
        cf_result_set_integer(result, cf_result_name(group, "factor_entries").text,
                              (uint64_t)record->factor_entries);
    }
}

static cf_status write_method(const analysis *job, const spell *self, bool solved) {
    cf_result *result = job->result;
    double states = 0;
    TRY(cf_count_states(job->context, job->model, self->kind, &states));
    cf_result_set_text(result, cf_result_name(self->name, "method").text,
                       cf_method_name(self->method));
    cf_result_set_flag(result, cf_result_name(self->name, "approximate").text,
                       self->method == CF_METHOD_LUMPED && !self->exponential);
    if (solved) {
        write_record(&self->record, self->name, result);
    } else {
        cf_result_set_text(result, cf_result_name(self->name, "solver").text, "none");
    }
    if (self->method == CF_METHOD_BOUNDS) {
        cf_result_set_integer(result, cf_result_name(self->name, "degree").text,
                              (uint64_t)self->degree);
    }
    if (states < 0x1p53) {
        cf_result_set_integer(result, cf_result_name(self->name, "states").text, (uint64_t)states);
    } else {
        cf_result_set_number(result, cf_result_name(self->name, "states").text,
                             isfinite(states) ? states : (double)NAN);
    }
    return CF_OK;
}

static void explain(const analysis *job, const spell *self) {
    cf_result *result = job->result;
    if (self->exponential) {
        cf_result_note(result,
                       "All clusters merge at one rate, so a spell apart is exactly exponential.");
    } else if (self->method == CF_METHOD_LUMPED) {
        cf_result_note(
            result,
            "A lumped chain forgets the size of the pair's cluster. Its mean is exact, but its "
            "residual and sd are approximate%s, and their errors cover only the solve. --method "
            "tagged is exact.",
            model_is_balanced(job->model) ? " (too low)" : "");
    } else if (self->method == CF_METHOD_BOUNDS) {
        cf_result_note(result, "The means are exact. Under 'bounds' a residual is the middle of a "
                               "guaranteed bracket.");
    } else if (self->method != CF_METHOD_TAGGED) {
        cf_result_note(result,
                       "The means are exact, and are all that '%s' gives. For the sd and the "
                       "residual use --method %s.",
                       cf_method_name(self->method),
                       model_is_balanced(job->model)
                           ? "bounds (clusters up to 10,000), tagged or simulate"
                           : "tagged or simulate");
    }
}

static cf_status find_spell(const analysis *job, const spell_source *source, number_span times,
                            spell *self) {
    const bool needs_work = !self->exponential || self->per_state;
    TRY(needs_work ? cf_spell_solve(job, source, self) : CF_OK);
    if (self->exponential) {
        self->residual = self->mean = 1 / model_rates(job->model, 1, 1).coag;
        self->error = 0;
    }
    write_times(job, source, self);
    TRY(write_method(job, self, needs_work && spell_has_chain(self)));
    return times.count > 0 ? cf_spell_curve(job, source, times, self) : CF_OK;
}

static cf_status check_request(const analysis *job, const cf_times_request *request) {
    const cf_model *model = job->model;
    const bool by_weights =
        request->method == CF_METHOD_BOUNDS || request->method == CF_METHOD_FORMULA;
    TRY(cf_chain_check(job->context, model, CF_CHAIN_TOGETHER));
    const bool simulated = request->method == CF_METHOD_SIMULATE;
    TRY(simulated ? CF_OK : cf_model_require_table(job->context, model));
    if ((unsigned)request->method > CF_METHOD_REDUCED || request->method == CF_METHOD_MATRIX) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "times has no method '%s'; use auto, tagged, lumped, bounds, formula, reduced "
                    "or simulate",
                    cf_method_name(request->method));
    }
    if ((unsigned)request->only > CF_SPELLS_RECURRENCE) {
        return FAIL(job->context, CF_ERROR_INPUT, "there is no kind of spell number %d",
                    (int)request->only);
    }
    if ((by_weights || simulated) && request->per_state) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "--per-state needs a chain to be solved; use --method tagged or lumped");
    }
    if (request->method == CF_METHOD_FORMULA && request->at_count > 0) {
        return FAIL(
            job->context, CF_ERROR_INPUT,
            "--method formula gives only the means; for --at use --method tagged or bounds");
    }
    TRY(cf_spell_check(job->context, model));
    if (by_weights) {
        TRY(cf_balance_require(job->context, model,
                               request->method == CF_METHOD_BOUNDS ? "--method bounds"
                                                                   : "--method formula",
                               "use --method auto or tagged"));
    }
    TRY(cf_span_check_times(job, (number_span){request->at, request->at_count}));
    TRY(simulated ? CF_OK : cf_analysis_check_solver(job, request->solver));
    return cf_analysis_check_start(job, request->from);
}

/* Why the ranks cannot share this job; or NULL. */
static const char *find_obstacle(const analysis *job, const cf_times_request *request) {
    const bool curve = request->at_count > 0 || request->curve_points > 0;
    return curve && request->method == CF_METHOD_LUMPED
               ? "the curve of a lumped chain needs its matrix"
           : curve || request->per_state ? backend_needs_operator(job->context)
                                         : NULL;
}

static cf_status solve_times(const analysis *job, const cf_times_request *request) {
    const int first = request->only == CF_SPELLS_RECURRENCE;
    const int last = request->only != CF_SPELLS_SEPARATION;
    spell spells[2];
    size_t points = request->at_count == 0 ? request->curve_points : 0;
    cf_backend_consider(job, request->solver, find_obstacle(job, request));
    if (points > 0 && request->method == CF_METHOD_FORMULA) {
        cf_result_note(job->result,
                       "There is no survival curve: --method formula gives only the means.");
        points = 0;
    }
    cf_times_request planned = *request;
    planned.at_count += points;
    for (int which = first; which <= last; which++) {
        TRY(cf_spell_plan(job, &planned, which == 0, &spells[which]));
    }
    spell_source source;
    TRY(cf_spell_source(job, request->from, request->solver, &source));
    cf_spell_source_trim(&source);
    const double p2 = cf_wide_value(source.pair.together);
    cf_result_set_bounded(job->result, "p2", fmin(p2, 1),
                          (cf_model_rounding(job->model) + source.error) * p2);
    double longest = 0;
    for (int which = first; which <= last; which++) {
        spells[which].mean = cf_spell_mean(&source, which == 0);
        longest = fmax(longest, spells[which].mean);
    }
    number_span times = {request->at, request->at_count};
    TRY(points > 0 ? cf_span_choose_times(job, longest, points, &times) : CF_OK);
    for (int which = first; which <= last; which++) {
        TRY(find_spell(job, &source, times, &spells[which]));
    }
    for (int which = first; which <= last; which++) {
        explain(job, &spells[which]);
    }
    return CF_OK;
}

static cf_status find_times(const analysis *job, const void *given) {
    const cf_times_request *request = given;
    TRY(check_request(job, request));
    cf_analysis_note_unused_options(job, request->method, request->solver, request->from);
    if (request->method == CF_METHOD_REDUCED) {
        return cf_times_by_reduction(job, request);
    }
    return request->method == CF_METHOD_SIMULATE
               ? cf_times_by_sampling(job, request)
               : cf_analysis_offer_simulation(job, solve_times(job, request));
}

cf_status cf_times(cf_context *context, const cf_model *model, const cf_times_request *request,
                   cf_result **result) {
    cf_times_request own;
    const question asked = {
        find_times,        &own,          sizeof own,
        &own.sensitivity,  &own.method,   &own.solver,
        &own.curve_points, &own.at_count, .may_reduce = !model_is_balanced(model)};
    return cf_analysis_run(context, model, request, &asked, result);
}
