/* The answer of a fit, as the fields and notes of a result. */
#include "analysis/fit/answer.h"

#include <gsl/gsl_cdf.h>
#include <stdio.h>

enum {
    MOST_GROUP_FIGURES = 11 + 3 * CONSEQUENCES, /* that write_group puts */
    FEW_CELLS = 10 /* in a group; the chi-square law is then a rough approximation */
};

static const double BAD_FIT = 0.01; /* a smaller p-value gets a note */

static double p_value(chi_square_test test) {
    /* So far out the probability underflows, and GSL would abort. */
    const bool far_out = test.statistic > 10.0 * test.freedom + 1500;
    return test.freedom < 1 ? (double)NAN
           : far_out        ? 0
                            : gsl_cdf_chisq_Q(test.statistic, test.freedom);
}

/* a = exp(x), and its absolute error. */
static bounded parameter_of(search_result found) {
    const double a = exp(found.x.value);
    return found.edge == 0 ? (bounded){a, expm1(found.x.error) * a}
                           : (bounded){found.edge < 0 ? 0 : HUGE_VAL, NAN};
}

static void note_peak(const sample_fit *fit, note_list *notes) {
    const likelihood_peak *peak = &fit->peak;
    const char *noun = fit->data->methods->noun;
    const double tolerance = notes->memory->context->tolerance;
    const search_result ends[] = {peak->ends[0], peak->ends[peak->end_count - 1]};
    const double worst = expm1(fmax(peak->best.x.error, fmax(ends[0].x.error, ends[1].x.error)));
    if (worst > tolerance) {
        cf_note(notes,
                "The best a and its interval are known only to %.1e, relatively, which misses the "
                "tolerance of %g: rounding in the rates hides smaller changes of the likelihood, "
                "or the kernel is not smooth in a there.",
                worst, tolerance);
    }
    if (peak->best.edge != 0) {
        cf_note(notes,
                "The best a is %s: the likelihood still rises at a = %.0e, where the search ends. "
                "The %s bound a on one side only.",
                peak->best.edge < 0 ? "0" : "infinite", exp(peak->best.x.value), noun);
    }
    for (int end = 0; end < 2; end++) {
        if (ends[end].edge != 0 && ends[end].edge != peak->best.edge) {
            cf_note(
                notes,
                "The interval has no %s end: the %s still allow a = %.0e, where the search ends.",
                end == 0 ? "lower" : "upper", noun, exp(ends[end].x.value));
        }
    }
}

static void note_second_peak(const likelihood_peak *peak, note_list *notes) {
    if (!isnan(peak->second)) {
        cf_note(notes,
                "The likelihood has two peaks. Another value, a = %.4g, %s: its log-likelihood is "
                "lower by %.3g.",
                exp(peak->second),
                peak->second_drop < INTERVAL_DROP ? "fits about as well" : "is the second",
                fmax(peak->second_drop, 0));
    }
    if (peak->second_drop < 2 * INTERVAL_DROP) {
        cf_note(notes, "Chance may have raised the wrong peak. With two so nearly level, a 95%% "
                       "region can hold the true a in as few as 88%% of experiments.");
    }
    char listed[MESSAGE_LENGTH] = "";
    for (size_t end = 0; end < peak->end_count; end += 2) {
        const size_t length = strlen(listed);
        (void)snprintf(listed + length, sizeof listed - length, "%s%.4g to %.4g",
                       end > 0 ? ", and " : "", parameter_of(peak->ends[end]).value,
                       parameter_of(peak->ends[end + 1]).value);
    }
    if (peak->end_count > 2) {
        cf_note(notes,
                "The 95%% region of a is in %zu pieces: %s. The interval spans them all, though "
                "the values between them fit badly.",
                peak->end_count / 2, listed);
    }
}

static void note_sample(const sample_fit *fit, bool tested, note_list *notes) {
    const likelihood *data = fit->data;
    const double p = p_value(fit->goodness.test);
    note_peak(fit, notes);
    note_second_peak(&fit->peak, notes);
    if (isnan(fit->consequences[CONSEQUENCE_P2].value)) {
        cf_note(notes, "At this N, P2 and the times take longer than the fit, and were left out. "
                       "For them, give the fitted a to `times --method formula`.");
    }
    if (data->particles.least < data->particles.most) {
        cf_note(notes,
                "The cells have from %d to %d particles. P2 and the times are for their median, "
                "N = %d.",
                data->particles.least, data->particles.most, data->particles.median);
    }
    if (tested && isnan(p)) {
        cf_note(notes, "There are too few cells, or too few different %s, to test the fit.",
                data->methods->noun);
    } else if (tested && p < BAD_FIT) {
        cf_note(notes,
                "The model fits badly (p = %.1g): no a explains these %s, so do not trust the "
                "interval or the times. Try another kernel, a cap, or --min-visible.",
                p, data->methods->noun);
    }
}

/* The names of each consequence, and of its interval as a vector. */
static const char *const CONSEQUENCE_NAMES[CONSEQUENCES][2] = {
    {"p2", "p2_interval"},
    {"separation.mean", "separation.interval"},
    {"recurrence.mean", "recurrence.interval"},
    {"rate_scale", "rate_scale_interval"}};

/* Where the figures of a fit go: into numbers, or into one row of the vectors "groups.NAME". */
typedef struct {
    cf_result *result;
    size_t group, group_count;           /* the count is 0 for the pooled fit */
    double *columns[MOST_GROUP_FIGURES]; /* the first group makes the vectors, and the others fill
                                            them in that order */
    size_t next;
} figure_writer;

static void put(figure_writer *out, const char *name, double value) {
    if (out->group_count == 0) {
        cf_result_set_number(out->result, name, value);
        return;
    }
    double **column = &out->columns[out->next++];
    if (out->group == 0) {
        *column = cf_result_add_vector(out->result, cf_result_name("groups", name).text,
                                       out->group_count);
    }
    if (*column != NULL) {
        (*column)[out->group] = value;
    }
}

static void put_interval(figure_writer *out, const char *name, const char *vector_name,
                         interval_estimate figure) {
    put(out, name, figure.value);
    if (out->group_count == 0) {
        cf_result_set_vector(out->result, vector_name, (double[]){figure.low, figure.high}, 2);
    }
    put(out, cf_result_suffixed(name, "low").text, figure.low);
    put(out, cf_result_suffixed(name, "high").text, figure.high);
}

static void put_parameter(figure_writer *out, const sample_fit *fit) {

    const likelihood_peak *peak = &fit->peak;

    const bounded a[] = {parameter_of(peak->best), parameter_of(peak->ends[0]),
                         parameter_of(peak->ends[peak->end_count - 1])};
    put_interval(out, "a", "interval", (interval_estimate){a[0].value, a[1].value, a[2].value});
    put(out, "a_error", a[0].error);
    put(out, "a_low_error", a[1].error);
    put(out, "a_high_error", a[2].error);
}

static void put_consequences(figure_writer *out, const sample_fit *fit) {
    for (int which = 0; which < CONSEQUENCES; which++) {
        put_interval(out, CONSEQUENCE_NAMES[which][0], CONSEQUENCE_NAMES[which][1],
                     fit->consequences[which]);
    }
}

static void write_pooled(const sample_fit *fit, cf_result *result) {
    const likelihood_peak *peak = &fit->peak;
    const comparison *goodness = fit->goodness.of;
    const chi_square_test test = fit->goodness.test;
    const char *table = goodness->name;
    figure_writer out = {result};
    cf_result_set_integer(result, "observations", (uint64_t)fit->data->observations);
    put(&out, "model.a", parameter_of(peak->best).value);
    put_parameter(&out, fit);
    put(&out, "log_likelihood", fit->log_likelihood);
    put(&out, "aic", 2 * FITTED_PARAMETERS - 2 * fit->log_likelihood);
    if (!isnan(peak->second)) {
        put(&out, "second_peak.a", exp(peak->second));
        put(&out, "second_peak.log_likelihood", fit->log_likelihood - peak->second_drop);
    }
    double *ends = cf_result_add_matrix(result, "region", peak->end_count / 2, 2);
    double *errors = cf_result_add_matrix(result, "region_error", peak->end_count / 2, 2);
    for (size_t end = 0; result->memory.status == CF_OK && end < peak->end_count; end++) {
        ends[end] = parameter_of(peak->ends[end]).value;
        errors[end] = parameter_of(peak->ends[end]).error;
    }
    cf_result_set_vector(result, cf_result_name(table, goodness->abscissa).text,
                         goodness->abscissae, goodness->rows);
    cf_result_set_vector(result, cf_result_name(table, "expected").text, goodness->expected,
                         goodness->rows);
    cf_result_set_vector(result, cf_result_name(table, "observed").text, goodness->observed,
                         goodness->rows);
    put(&out, "p_value", p_value(test));
    put(&out, "chi_square", test.freedom > 0 ? test.statistic : (double)NAN);
    cf_result_set_integer(result, "degrees_of_freedom",
                          test.freedom > 0 ? (uint64_t)test.freedom : 0);
    put_consequences(&out, fit);
}

static cf_status write_group(figure_writer *out, const sample_fit *fit) {
    const likelihood *data = fit->data;
    SCRATCH(scratch, out->result->memory.context);
    note_list notes = {&scratch};
    put_parameter(out, fit);
    put(out, "observations", data != NULL ? data->observations : 0);
    put(out, "skipped", fit->sample->skipped);
    put(out, "log_likelihood", fit->log_likelihood);
    put(out, "fit_p_value", p_value(fit->goodness.test));
    put(out, "particles", data != NULL ? data->particles.median : (double)NAN);
    put_consequences(out, fit);
    if (data != NULL) {
        note_sample(fit, true, &notes);
    } else {
        cf_note(&notes, "No cell has a count, so the group is left out of the test.");
    }
    for (size_t note = 0; note < notes.count; note++) {
        cf_result_note(out->result, "Group '%.100s': %s", fit->sample->group, notes.lines[note]);
    }
    return scratch.status;
}

static cf_status write_groups(const fit_answer *answer, cf_result *result) {
    const size_t count = answer->group_count;
    const size_t rows = answer->pooled.goodness.of->rows;
    const field_name table = cf_result_name("groups", "histogram");
    const chi_square_test test = answer->groups_test;
    figure_writer out = {result, 0, count};
    bool rough = false;
    for (; out.group < count; out.group++, out.next = 0) {
        cf_result_append(result, "groups.names", answer->groups[out.group].sample->group);
        TRY(write_group(&out, &answer->groups[out.group]));
    }
    double *observed =
        cf_result_add_matrix(result, cf_result_name(table.text, "observed").text, count, rows);
    double *expected =
        cf_result_add_matrix(result, cf_result_name(table.text, "expected").text, count, rows);
    TRY(result->memory.status);
    for (size_t group = 0; group < count; group++) {
        const sample_fit *fit = &answer->groups[group];
        if (fit->data != NULL) {
            memcpy(observed + group * rows, fit->goodness.of->observed, rows * sizeof *observed);
            memcpy(expected + group * rows, fit->goodness.of->expected, rows * sizeof *expected);
            rough |= fit->data->observations < FEW_CELLS || fit->peak.best.edge != 0;
        }
    }
    const int parameters = test.freedom + FITTED_PARAMETERS;
    cf_result_set_number(result, "groups.p_value", p_value(test));
    cf_result_set_number(result, "groups.chi_square", test.statistic);
    cf_result_set_integer(result, "groups.degrees_of_freedom", (uint64_t)test.freedom);
    cf_result_set_number(result, "groups.aic", 2 * parameters - 2 * answer->groups_log_likelihood);
    if (test.freedom < 1) {
        cf_result_note(result, "There is only one group, so there is nothing to compare.");
    } else if (rough) {
        cf_result_note(result,
                       "A group has under %d cells, or a best a of 0 or infinity, so the "
                       "p-value of the comparison is rough.",
                       FEW_CELLS);
    }
    return CF_OK;
}

void cf_fit_write_input(const data_set *data, const note_list *notes, cf_result *result) {
    for (const data_source *source = data->sources; source < data->sources + data->source_count;
         source++) {
        for (size_t which = 0; which < MOST_INPUT_FIELDS; which++) {
            if (source->input[which].text != NULL) {
                cf_result_set_text(result, cf_result_name("input", source->input[which].name).text,
                                   source->input[which].text);
            }
        }
    }
    cf_result_add_notes(result, notes);
    cf_result_set_integer(result, "skipped", (uint64_t)data->pooled.skipped);
}

cf_status cf_fit_write(const cf_fit_request *request, const fit_answer *answer, cf_result *result) {
    const bool grouped = answer->group_count > 0;
    SCRATCH(scratch, answer->pooled.data->context);
    note_list notes = {&scratch};
    write_pooled(&answer->pooled, result);
    /* Groups that differ fit one a badly, so each is tested by itself. */
    note_sample(&answer->pooled, !grouped, &notes);
    cf_result_add_notes(result, &notes);
    TRY(grouped ? write_groups(answer, result) : CF_OK);
    if (has_measured_time(request)) {
        cf_result_note(result,
                       "Times are in the unit of the measured one. The intervals take that "
                       "measurement as exact%s.",
                       grouped ? ", and as holding in every group. So each group has its own rate "
                                 "scale, to give to other commands with its own a"
                               : "");
    } else if (answer->pooled.consequences[CONSEQUENCE_RATE_SCALE].value == 1) {
        cf_result_note(result, "Times are in the model's own unit. For seconds, give "
                               "--recurrence-time or --separation-time.");
    }
    return scratch.status;
}
