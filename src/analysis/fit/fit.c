/* From counts of clusters to the best a, a test of the fit, and the times that follow. */
#include "analysis/fit/fit.h"

#include "chain/chain.h"

#include <stdio.h>

static cf_status check_request(cf_context *context, const cf_model_spec *spec,
                               const cf_fit_request *request) {
    const double times[] = {request->separation_time, request->recurrence_time};
    const bool scaled = spec->rate_scale != 0 && spec->rate_scale != 1;
    if (!(times[0] >= 0 && times[1] >= 0 && isfinite(times[0] + times[1]))) {
        return FAIL(context, CF_ERROR_INPUT, "a measured time must be positive and finite");
    }
    if ((times[0] > 0) + (times[1] > 0) + scaled > 1) {
        return FAIL(context, CF_ERROR_INPUT,
                    "--recurrence-time, --separation-time and --rate-scale each set the scale of "
                    "time; give one");
    }
    if ((request->path != NULL) + (request->table != NULL) + (request->cells != NULL) != 1) {
        return FAIL(context, CF_ERROR_INPUT,
                    "a fit needs its counts, in one way: a file, a table or an array");
    }
    if ((request->path == NULL && request->sheet != NULL) ||
        (request->cells != NULL && (request->by != NULL || request->sizes))) {
        return FAIL(context, CF_ERROR_INPUT, "--by, --sheet and --sizes need a file");
    }
    if (request->sizes && (request->histogram || request->min_visible > 1)) {
        return FAIL(context, CF_ERROR_INPUT,
                    "--sizes takes every cluster of a cell, one to a row; leave out %s",
                    request->histogram ? "--histogram" : "--min-visible");
    }
    return CF_OK;
}

static cf_status describe_model(const model_family *family, const cf_fit_request *request,
                                int particles, cf_result *result) {
    SCRATCH(scratch, family->context);
    cf_model *model = NULL;
    TRY(cf_family_model(&scratch, family, particles, 0, &model));
    TRY(cf_chain_check(family->context, model, CF_CHAIN_TOGETHER));
    if (request->min_visible < 0 || request->min_visible > model->max_size) {
        return FAIL(family->context, CF_ERROR_INPUT,
                    "--min-visible is %d, but the sizes run from 1 to %d", request->min_visible,
                    model->max_size);
    }
    cf_model_describe(model, result);
    cf_result_set_integer(result, "min_visible", (uint64_t)family->min_visible);
    return CF_OK;
}

static cf_status copy_counts(arena *owner, const model_family *family,
                             const cf_fit_request *request, observations *seen) {
    const int particles = family->spec.particles;
    const size_t most = (size_t)(particles / family->min_visible);
    const int cap = family->spec.max_size > 0 ? family->spec.max_size : particles;
    *seen = (observations){
        .group_count = 1, .groups = NEW(owner, cell_group, 1), .layout = "histogram"};
    TRY(owner->status);
    for (size_t clusters = 0; clusters < request->cell_count; clusters++) {
        if (request->cells[clusters] == 0) {
            continue;
        }
        if (clusters > most) {
            return FAIL(owner->context, CF_ERROR_INPUT,
                        "%zu clusters cannot be seen in this model; the most is %zu", clusters,
                        most);
        }
        if (family->min_visible == 1 && (double)clusters * cap < particles) {
            return FAIL(owner->context, CF_ERROR_INPUT,
                        "this model never shows %zu clusters; check -N, -M and --min-visible",
                        clusters);
        }
        TRY(cf_frequency_add(
            owner, &seen->clusters,
            (frequency){0, particles, (int)clusters, (double)request->cells[clusters]}));
    }
    return CF_OK;
}

static cf_status load_counts(arena *owner, const model_family *family,
                             const cf_fit_request *request, cf_result *result, observations *seen) {
    table_source source = {0};
    note_list notes = {owner};
    double skipped = 0;
    if (request->cells != NULL) {
        TRY(copy_counts(owner, family, request, seen));
    } else {
        const count_options options = {
            request->column,        request->by,           request->histogram,  request->sizes,
            family->spec.particles, family->spec.max_size, request->min_visible};
        TRY(request->path != NULL ? cf_source_read(owner, request->path, request->sheet, &source)
                                  : cf_source_from_memory(owner, request->table, &source));
        TRY(cf_counts_read(owner, &source, &options, &notes, seen));
    }
    const char *const inputs[][2] = {{"input.layout", seen->layout},
                                     {"input.sheet", source.sheet},
                                     {"input.column", seen->column},
                                     {"input.count_column", seen->count_column},
                                     {"input.particles_column", seen->particles_column}};
    for (size_t which = 0; which < sizeof inputs / sizeof *inputs; which++) {
        if (inputs[which][1] != NULL) {
            cf_result_set_text(result, inputs[which][0], inputs[which][1]);
        }
    }
    cf_result_add_notes(result, &notes);
    if (seen->clusters.count == 0) {
        return FAIL(owner->context, CF_ERROR_INPUT,
                    "the counts hold no cell; there is nothing to fit");
    }
    for (size_t group = 0; group < seen->group_count; group++) {
        skipped += seen->groups[group].skipped;
    }
    cf_result_set_integer(result, "skipped", (uint64_t)skipped);
    if (skipped > 0) {
        cf_result_note(result, "%.0f %s no %s, and %s skipped.", skipped,
                       skipped > 1 ? "cells had" : "cell had",
                       request->sizes ? "size for a cluster" : "count",
                       skipped > 1 ? "were" : "was");
    }
    return CF_OK;
}

void cf_fit_write_interval(cf_result *result, const char *name, const char *interval_name,
                           double value, const double ends[2]) {
    cf_result_set_number(result, name, value);
    cf_result_set_vector(result, interval_name, ends, 2);
    cf_result_set_number(result, cf_result_suffixed(name, "low").text, ends[0]);
    cf_result_set_number(result, cf_result_suffixed(name, "high").text, ends[1]);
}

/* The errors of a and of its interval. An end of the search is 0 or infinity, and has none. */
static void write_errors(cf_result *result, const likelihood *data, const likelihood_peak *peak) {
    static const char *const names[] = {"a_error", "a_low_error", "a_high_error"};
    const bounded roots[] = {peak->best, peak->ends[0], peak->ends[1]};
    const bool limits[] = {peak->edge != 0, peak->open[0], peak->open[1]};
    double worst = 0;
    for (size_t which = 0; which < sizeof names / sizeof *names; which++) {
        const double relative = expm1(roots[which].error);
        cf_result_set_number(result, names[which],
                             limits[which] ? (double)NAN : relative * exp(roots[which].value));
        worst = fmax(worst, relative);
    }
    if (worst > data->family->context->tolerance) {
        cf_result_note(result,
                       "The best a and its interval are known only to %.1e, relatively, which "
                       "misses the tolerance of %g: %s.",
                       worst, data->family->context->tolerance,
                       data->family->proportional
                           ? "rounding in the rates hides smaller changes of the likelihood"
                           : "rounding in the rates hides smaller changes of the likelihood, or "
                             "the kernel is not smooth in a there");
    }
}

static void write_region(cf_result *result, const likelihood_peak *peak) {
    double *ends = cf_result_add_matrix(result, "region", peak->piece_count, 2);
    double *errors = cf_result_add_matrix(result, "region_error", peak->piece_count, 2);
    char listed[MESSAGE_LENGTH] = "";
    for (size_t place = 0; errors != NULL && place < 2 * peak->piece_count; place++) {
        const size_t side = place % 2;
        const region_piece *piece = &peak->pieces[place / 2];
        const size_t length = strlen(listed);
        ends[place] = !piece->open[side] ? exp(piece->ends[side].value) : side == 0 ? 0 : HUGE_VAL;
        errors[place] =
            piece->open[side] ? (double)NAN : expm1(piece->ends[side].error) * ends[place];
        (void)snprintf(listed + length, sizeof listed - length, "%s%.4g",
                       side == 1   ? " to "
                       : place > 0 ? ", and "
                                   : "",
                       ends[place]);
    }
    if (peak->piece_count > 1) {
        cf_result_note(result,
                       "The 95%% region of a is in %zu pieces: %s. The interval spans them all, "
                       "though the values between them fit badly.",
                       peak->piece_count, listed);
    }
}

static void write_peak(cf_result *result, const likelihood *data, const likelihood_peak *peak) {
    const double a = peak->edge == 0 ? exp(peak->best.value) : peak->edge < 0 ? 0 : HUGE_VAL;
    cf_result_set_number(result, "model.a", a);
    cf_fit_write_interval(result, "a", "interval", a,
                          (double[]){peak->open[0] ? 0 : exp(peak->ends[0].value),
                                     peak->open[1] ? HUGE_VAL : exp(peak->ends[1].value)});
    write_errors(result, data, peak);
    const double value = cf_likelihood_value(data, &peak->law);
    cf_result_set_number(result, "log_likelihood", value);
    cf_result_set_number(result, "aic", 2 - 2 * value);
    if (peak->edge != 0) {
        cf_result_note(result,
                       "The best a is %s: the likelihood still rises at a = %.0e, where the search "
                       "ends. The counts bound a on one side only.",
                       peak->edge < 0 ? "0" : "infinite", exp(peak->best.value));
    }
    for (int end = 0; end < 2; end++) {
        if (peak->open[end] && peak->edge != 2 * end - 1) {
            cf_result_note(result,
                           "The interval has no %s end: the counts still allow a = %.0e, where the "
                           "search ends.",
                           end == 0 ? "lower" : "upper", exp(peak->ends[end].value));
        }
    }
    if (!isnan(peak->rival)) {
        cf_result_set_number(result, "second_peak.a", exp(peak->rival));
        cf_result_set_number(result, "second_peak.log_likelihood", value - peak->rival_drop);
        cf_result_note(result,
                       "The likelihood has two peaks. Another value, a = %.4g, %s: its "
                       "log-likelihood is lower by %.3g.",
                       exp(peak->rival),
                       peak->rival_drop < INTERVAL_DROP ? "fits about as well" : "is the second",
                       fmax(peak->rival_drop, 0));
    }
    if (peak->rival_drop < 2 * INTERVAL_DROP) {
        cf_result_note(result, "Chance may have raised the wrong peak. With two so nearly level, a "
                               "95%% region can hold the true a in as few as 88%% of experiments.");
    }
    write_region(result, peak);
}

cf_status cf_fit_sample(arena *owner, const cf_fit_request *request, sample_fit *sample,
                        cf_result *result) {
    cf_result_set_integer(result, "observations", (uint64_t)sample->data.observations);
    TRY(cf_likelihood_maximise(owner, &sample->data, &sample->peak));
    write_peak(result, &sample->data, &sample->peak);
    TRY(cf_fit_write_goodness(sample, result));
    return cf_fit_write_consequences(request, sample, result);
}

static void note_unit(const cf_fit_request *request, bool compared, cf_result *result) {
    if (request->separation_time > 0 || request->recurrence_time > 0) {
        cf_result_note(result,
                       "Times are in the unit of the measured one. The intervals take that "
                       "measurement as exact%s.",
                       compared ? ", and as holding in every group. So each group has its own rate "
                                  "scale, to give to other commands with its own a"
                                : "");
    } else if (cf_result_number(result, "rate_scale") == 1) {
        cf_result_note(result, "Times are in the model's own unit. For seconds, give "
                               "--recurrence-time or --separation-time.");
    }
}

static cf_status fit(cf_context *context, const cf_model_spec *spec, const cf_fit_request *request,
                     cf_result *result) {
    SCRATCH(memory, context);
    model_family family = {context, *spec, request->min_visible > 1 ? request->min_visible : 1};
    const bool one_size = spec->particles != 0 || request->cells != NULL;
    observations seen;
    sample_fit pooled;
    TRY(check_request(context, spec, request));
    TRY(one_size ? describe_model(&family, request, spec->particles, result) : CF_OK);
    TRY(load_counts(&memory, &family, request, result, &seen));
    TRY(cf_family_prepare(&memory, &seen, &family));
    TRY(cf_likelihood_create(&memory, &family, &seen, EVERY_GROUP, &pooled.data));
    TRY(one_size ? CF_OK
                 : describe_model(&family, request, cf_likelihood_particles(&pooled.data), result));
    TRY(cf_fit_sample(&memory, request, &pooled, result));
    TRY(result->memory.status);
    /* Groups that differ fit one a badly, and each has its own note. */
    if (seen.compared) {
        TRY(cf_fit_compare_groups(&family, request, &seen, result));
    } else {
        cf_fit_note_goodness(result);
    }
    note_unit(request, seen.compared, result);
    return CF_OK;
}

cf_status cf_fit(cf_context *context, const cf_model_spec *family, const cf_fit_request *request,
                 cf_result **result) {
    cf_model_spec spec;
    cf_fit_request current;
    *result = NULL;
    PUBLIC_CALL(context);
    TRY(cf_request_read(context, family, sizeof spec, &spec));
    TRY(cf_request_read(context, request, sizeof current, &current));
    TRY(cf_result_create(context, result));
    return cf_result_finish(fit(context, &spec, &current, *result), result);
}
