/* The answer of a fit, as the fields of a result. */
#include "analysis/fit/answer.h"

#include <string.h>

enum {
    /* That write_group puts: each estimate has two ends and at most three errors. */
    MOST_GROUP_FIGURES = 6 * (3 + MOST_FREE + CONSEQUENCES) + 8
};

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

static void put_estimate(figure_writer *out, const char *name, interval_estimate figure,
                         bool with_errors) {
    const field_name names[] = {cf_result_suffixed(name, "low"), cf_result_suffixed(name, "high")};
    put(out, name, figure.value);
    put(out, names[0].text, figure.low);
    put(out, names[1].text, figure.high);
    for (int which = 0; with_errors && which < 3; which++) {
        put(out, cf_result_suffixed(which == 0 ? name : names[which - 1].text, "error").text,
            figure.errors[which]);
    }
}

static void put_interval(figure_writer *out, const char *name, interval_estimate figure) {
    if (out->group_count == 0) {
        cf_result_set_vector(out->result, name, (double[]){figure.low, figure.high}, 2);
    }
}

static void put_parameters(figure_writer *out, const fit_plan *plan, const sample_fit *fit) {
    put_estimate(out, "a", fit->a, true);
    put_interval(out, "interval", fit->a);
    for (size_t which = 0; which < plan->free_count; which++) {
        const field_name name =
            cf_result_name("parameters", plan->family->parameters.of[plan->free[which].place].name);
        put_estimate(out, name.text, fit->free[which], true);
        if (out->group_count == 0) {
            put(out, cf_result_name("model", name.text).text, fit->free[which].value);
        }
    }
    put(out, "log_likelihood", fit->log_likelihood);
    put(out, "log_likelihood_error", fit->log_likelihood_error);
}

static void put_consequences(figure_writer *out, const fit_plan *plan, const sample_fit *fit) {
    for (int which = 0; which < CONSEQUENCES; which++) {
        put_estimate(out, CONSEQUENCE_NAMES[which][0], fit->consequences[which],
                     plan_variables(plan) > 1);
        put_interval(out, CONSEQUENCE_NAMES[which][1], fit->consequences[which]);
    }
}

/* The pieces of the region of a. A search in several parameters finds one. */
static void write_region(const fit_plan *plan, const sample_fit *fit, cf_result *result) {
    const likelihood_peak *peak = &fit->peak;
    const bool searched = plan_variables(plan) > 1;
    const size_t count = searched ? 2 : peak->end_count;
    double *ends = cf_result_add_matrix(result, "region", count / 2, 2);
    double *errors = cf_result_add_matrix(result, "region_error", count / 2, 2);
    for (size_t end = 0; result->memory.status == CF_OK && end < count; end++) {
        const bounded found =
            searched ? (bounded){end == 0 ? fit->a.low : fit->a.high, fit->a.errors[1 + end]}
                     : strength_of(peak->ends[end]);
        ends[end] = found.value;
        errors[end] = found.error;
    }
    if (!searched && !isnan(peak->second)) {
        cf_result_set_number(result, "second_peak.a", exp(peak->second));
        cf_result_set_number(result, "second_peak.log_likelihood",
                             fit->log_likelihood - peak->second_drop);
    }
}

enum {
    COMPARED_COLUMNS = 4
};

static const char *const COMPARED_NAMES[COMPARED_COLUMNS] = {"expected", "observed", "observed_low",
                                                             "observed_high"};

static const double *compared_column(const comparison *table, int column) {
    return (const double *[]){table->expected, table->observed, table->low, table->high}[column];
}

static void write_goodness(const goodness_of_fit *goodness, cf_result *result) {
    const chi_square_test test = goodness->test;
    for (const comparison *table = goodness->of; table < goodness->of + goodness->count; table++) {
        cf_result_set_vector(result, cf_result_name(table->name, table->abscissa).text,
                             table->abscissae, table->rows);
        for (int column = 0; column < COMPARED_COLUMNS; column++) {
            cf_result_set_vector(result, cf_result_name(table->name, COMPARED_NAMES[column]).text,
                                 compared_column(table, column), table->rows);
        }
    }
    cf_result_set_number(result, "p_value", cf_p_value(test, 1, 0));
    cf_result_set_number(result, "chi_square", test.freedom > 0 ? test.statistic : (double)NAN);
    cf_result_set_integer(result, "degrees_of_freedom",
                          test.freedom > 0 ? (uint64_t)test.freedom : 0);
}

static void write_pooled(const fit_plan *plan, const sample_fit *fit, cf_result *result) {
    figure_writer out = {result};
    cf_result_set_integer(result, "observations",
                          (uint64_t)leading_term(fit->sample)->observations);
    for (size_t term = 0; term < fit->sample->count; term++) {
        const likelihood *data = fit->sample->terms[term];
        if (data->methods->guess_rate_scale != NULL) { /* as "frames" or "spells" */
            cf_result_set_integer(result, data->methods->noun, (uint64_t)data->observations);
        }
    }
    put(&out, "model.a", fit->a.value);
    if (plan->timed) {
        put(&out, "model.rate_scale", fit->consequences[CONSEQUENCE_RATE_SCALE].value);
    }
    put_parameters(&out, plan, fit);
    cf_result_set_integer(result, "fitted", plan_variables(plan));
    put(&out, "aic", 2 * (double)plan_variables(plan) - 2 * fit->log_likelihood);
    write_region(plan, fit, result);
    write_goodness(&fit->goodness, result);
    put_consequences(&out, plan, fit);
}

static void write_group(figure_writer *out, const fit_plan *plan, const sample_fit *fit) {
    const likelihood *data = fit->sample->count > 0 ? leading_term(fit->sample) : NULL;
    cf_result_append(out->result, "groups.names", fit->sample->group);
    put_parameters(out, plan, fit);
    put(out, "observations", data != NULL ? data->observations : 0);
    put(out, "skipped", fit->sample->skipped);
    put(out, "fit_p_value", cf_p_value(fit->goodness.test, 1, 0));
    put(out, "particles", data != NULL ? data->particles.median : (double)NAN);
    put_consequences(out, plan, fit);
    if (plan->request->reference != NULL) {
        put_estimate(out, "ratio", fit->ratio, true);
        put_estimate(out, "separation.ratio", fit->separation_ratio, true);
    }
}

/* A row for each group. A group without such data has zeros for a histogram, and otherwise NaN. */
static void write_group_comparison(const fit_answer *answer, const comparison *pooled,
                                   cf_result *result) {
    const field_name table = cf_result_name("groups", pooled->name);
    const double missing = strcmp(pooled->name, "histogram") == 0 ? 0 : (double)NAN;
    for (int column = 0; column < COMPARED_COLUMNS; column++) {
        double *next =
            cf_result_add_matrix(result, cf_result_name(table.text, COMPARED_NAMES[column]).text,
                                 answer->group_count, pooled->rows);
        for (size_t group = 0; next != NULL && group < answer->group_count; group++) {
            const comparison *own =
                cf_comparison_find(&answer->groups[group].goodness, pooled->name);
            for (size_t row = 0; row < pooled->rows; row++) {
                *next++ = own != NULL ? compared_column(own, column)[row] : missing;
            }
        }
    }
}

static void write_groups(const fit_answer *answer, cf_result *result) {
    const goodness_of_fit *goodness = &answer->pooled.goodness;
    const chi_square_test test = answer->groups_test;
    const double parameters = (test.freedom + 1) * (double)plan_variables(answer->plan);
    figure_writer out = {result, 0, answer->group_count};
    for (; out.group < answer->group_count; out.group++, out.next = 0) {
        write_group(&out, answer->plan, &answer->groups[out.group]);
    }
    for (size_t which = 0; which < goodness->count; which++) {
        write_group_comparison(answer, &goodness->of[which], result);
    }
    cf_result_set_number(result, "groups.p_value",
                         cf_p_value(test, answer->dispersion, answer->dispersion_freedom));
    cf_result_set_number(result, "groups.chi_square", test.statistic);
    cf_result_set_integer(result, "groups.degrees_of_freedom", (uint64_t)test.freedom);
    cf_result_set_number(result, "groups.aic", 2 * parameters - 2 * answer->groups_log_likelihood);
    if (answer->plan->request->reference != NULL) {
        cf_result_set_text(result, "groups.reference", answer->plan->request->reference);
    }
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

void cf_fit_write(const fit_answer *answer, cf_result *result) {
    write_pooled(answer->plan, &answer->pooled, result);
    if (answer->group_count > 0) {
        write_groups(answer, result);
    }
    if (answer->dispersion_freedom > 0) {
        cf_result_set_number(result, "groups.dispersion", answer->dispersion);
        cf_result_set_integer(result, "groups.dispersion_degrees_of_freedom",
                              (uint64_t)answer->dispersion_freedom);
        cf_result_set_integer(result, "groups.replicates", answer->replicate_count);
    }
}
