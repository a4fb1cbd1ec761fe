/* From counts of clusters to the best a, a test of the fit, and the times that follow. */
#include "analysis/fit/likelihood.h"
#include "analysis/stationary_source.h"

#include <gsl/gsl_cdf.h>
#include <stdio.h>

enum {
    MOST_FIT_PARTICLES = 2000,
    /* The times need not be monotone in a, so they are sampled across its interval. */
    INTERVAL_SAMPLES = 16
};

static const double LEAST_EXPECTED = 5;  /* cells in a bin, the usual rule for Pearson's test */
static const double LEAST_LISTED = 0.01; /* expected cells, for an empty row of the histogram */
static const double BAD_FIT = 0.01;      /* a smaller p-value gets a note */

typedef enum {
    P2,
    SEPARATION,
    RECURRENCE,
    RATE_SCALE,
    CONSEQUENCES
} consequence;

static cf_status check_request(cf_context *context, const cf_model *model,
                               const cf_fit_request *request) {
    const double times[] = {request->separation_time, request->recurrence_time};
    TRY(cf_chain_check(context, model, CF_CHAIN_TOGETHER));
    if (!(times[0] >= 0 && times[1] >= 0 && isfinite(times[0] + times[1]))) {
        return FAIL(context, CF_ERROR_INPUT, "a measured time must be positive and finite");
    }
    if ((times[0] > 0) + (times[1] > 0) + (model->rate_scale != 1) > 1) {
        return FAIL(context, CF_ERROR_INPUT,
                    "--recurrence-time, --separation-time and --rate-scale each set the scale of "
                    "time; give one");
    }
    if (request->min_visible < 0 || request->min_visible > model->max_size) {
        return FAIL(context, CF_ERROR_INPUT, "--min-visible is %d, but the sizes run from 1 to %d",
                    request->min_visible, model->max_size);
    }
    if ((request->path == NULL) == (request->cells == NULL)) {
        return FAIL(context, CF_ERROR_INPUT,
                    "a fit needs its counts, from a file or as an array but not both");
    }
    return CF_OK;
}

static cf_status copy_counts(cf_context *context, const cf_fit_request *request,
                             const cluster_counts *counts) {
    for (size_t clusters = 0; clusters < request->cell_count; clusters++) {
        if (request->cells[clusters] > 0 && clusters > (size_t)counts->most) {
            return FAIL(context, CF_ERROR_INPUT,
                        "%zu clusters cannot be seen in this model; the most is %d", clusters,
                        counts->most);
        }
        if (clusters <= (size_t)counts->most) {
            counts->cells[clusters] = (double)request->cells[clusters];
        }
    }
    return CF_OK;
}

static cf_status load_counts(const analysis *job, const cf_fit_request *request,
                             likelihood *family) {
    const cf_model *model = job->model;
    cluster_counts *counts = &family->counts;
    const int least =
        family->min_visible > 1 ? 0 : (model->particles + model->max_size - 1) / model->max_size;
    counts->most = model->particles / family->min_visible;
    counts->cells = NEW(job->memory, double, counts->most + 1);
    counts->line = NEW(job->memory, size_t, counts->most + 1);
    TRY(job->memory->status);
    TRY(request->path != NULL ? cf_counts_read(job->memory, request->path, request->column, least,
                                               job->result, counts)
                              : copy_counts(job->context, request, counts));
    count_law law;
    TRY(cf_likelihood_law(job->memory, family, 0, &law));
    family->observations = cf_wide(0);
    for (int clusters = 0; clusters <= counts->most; clusters++) {
        family->observations = cf_wide_add(family->observations, cf_wide(counts->cells[clusters]));
        if (counts->cells[clusters] > 0 && wide_is_zero(law.chances[clusters])) {
            return FAIL(job->context, CF_ERROR_INPUT,
                        "this model never shows %d clusters; check -N, -M and --min-visible",
                        clusters);
        }
    }
    const double observations = cf_wide_value(family->observations);
    cf_result_set_integer(job->result, "observations", (uint64_t)observations);
    if (observations == 0) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "the counts hold no cell; there is nothing to fit");
    }
    return CF_OK;
}

/* Pearson's test, with neighbouring counts pooled until each bin expects five cells. The rows are
 * all the counts there can be, so the two outer bins hold the tails that no cell reached. */
static void test_fit(cf_result *result, const double *observed, const double *expected, int rows,
                     bool fitted) {
    double bin[2] = {0, 0};
    double statistic = 0;
    int freedom = -1 - fitted;
    int tail = rows; /* the last bin starts here or earlier */
    double in_tail = 0;
    while (tail > 0 && in_tail < LEAST_EXPECTED) {
        in_tail += expected[--tail];
    }
    for (int row = 0; row < rows; row++) {
        bin[0] += observed[row];
        bin[1] += expected[row];
        if ((bin[1] >= LEAST_EXPECTED && row < tail) || row + 1 == rows) {
            statistic += (bin[0] - bin[1]) * (bin[0] - bin[1]) / bin[1];
            bin[0] = bin[1] = 0;
            freedom++;
        }
    }
    /* So far out the chance underflows, and GSL would treat trouble there by aborting. */
    const bool far_out = statistic > 10.0 * freedom + 1500;
    const double p = freedom < 1 ? (double)NAN : far_out ? 0 : gsl_cdf_chisq_Q(statistic, freedom);
    cf_result_set_number(result, "p_value", p);
    cf_result_set_number(result, "chi_square", freedom < 1 ? (double)NAN : statistic);
    cf_result_set_integer(result, "degrees_of_freedom", (uint64_t)(freedom > 0 ? freedom : 0));
    if (freedom < 1) {
        cf_result_note(result,
                       "There are too few cells, or too few different counts, to test the fit.");
    } else if (p < BAD_FIT) {
        cf_result_note(
            result,
            "The model fits badly (p = %.1g): no a explains these counts, so do not trust the "
            "interval or the times. Try another kernel, a cap, or --min-visible.",
            p);
    }
}

static cf_status compare_counts(cf_result *result, const likelihood *family,
                                const likelihood_peak *peak) {
    const cluster_counts *counts = &family->counts;
    SCRATCH(scratch, family->context);
    double *expected = NEW(&scratch, double, counts->most + 1);
    TRY(scratch.status);
    int first = counts->most;
    int last = 0;
    for (int clusters = 0; clusters <= counts->most; clusters++) {
        expected[clusters] =
            cf_wide_value(cf_wide_multiply(family->observations, peak->law.chances[clusters]));
        if (counts->cells[clusters] > 0 || expected[clusters] > LEAST_LISTED) {
            first = clusters < first ? clusters : first;
            last = clusters;
        }
    }
    const int rows = last - first + 1;
    double *index = cf_result_add_vector(result, "histogram.clusters", (size_t)rows);
    cf_result_set_vector(result, "histogram.expected", expected + first, (size_t)rows);
    cf_result_set_vector(result, "histogram.observed", counts->cells + first, (size_t)rows);
    TRY(result->memory.status);
    for (int row = 0; row < rows; row++) {
        index[row] = first + row;
    }
    test_fit(result, counts->cells, expected, counts->most + 1, peak->edge == 0);
    return CF_OK;
}

static cf_status consequences_at(const likelihood *family, const cf_fit_request *request, double x,
                                 double values[CONSEQUENCES]) {
    SCRATCH(memory, family->context);
    cf_model *model = NULL;
    spell_source source;
    TRY(cf_likelihood_model(&memory, family, x, &model));
    TRY(cf_spell_source(&(analysis){family->context, model, &memory, NULL}, NULL, CF_SOLVER_AUTO,
                        &source));
    const double means[2] = {cf_spell_mean(&source, true), cf_spell_mean(&source, false)};
    const double speed = request->separation_time > 0   ? means[0] / request->separation_time
                         : request->recurrence_time > 0 ? means[1] / request->recurrence_time
                                                        : 1;
    values[P2] = fmin(cf_wide_value(source.pair.together), 1);
    values[SEPARATION] = request->separation_time > 0 ? request->separation_time : means[0] / speed;
    values[RECURRENCE] = request->recurrence_time > 0 ? request->recurrence_time : means[1] / speed;
    values[RATE_SCALE] = model->rate_scale * speed;
    return CF_OK;
}

/* At an end of the search (`edge` -1 or 1), a value still moving with a tends to 0 or infinity. */
static cf_status limits_at(const likelihood *family, const cf_fit_request *request, double x,
                           int edge, double values[CONSEQUENCES]) {
    const double moving = 1.5; /* over one step, which multiplies a by e and sqrt(a) by 1.65 */
    double inner[CONSEQUENCES];
    TRY(consequences_at(family, request, x, values));
    TRY(edge != 0 ? consequences_at(family, request, x - edge, inner) : CF_OK);
    for (int which = 0; edge != 0 && which < CONSEQUENCES; which++) {
        values[which] = values[which] > moving * inner[which]   ? HUGE_VAL
                        : values[which] < inner[which] / moving ? 0
                                                                : values[which];
    }
    return CF_OK;
}

static void write_interval(cf_result *result, const char *name, const char *interval_name,
                           double value, const double ends[2]) {
    field_name end_name;
    cf_result_set_number(result, name, value);
    cf_result_set_vector(result, interval_name, ends, 2);
    for (int end = 0; end < 2; end++) {
        (void)snprintf(end_name.text, sizeof end_name.text, "%s_%s", name,
                       end == 0 ? "low" : "high");
        cf_result_set_number(result, end_name.text, ends[end]);
    }
}

static cf_status write_consequences(cf_result *result, const likelihood *family,
                                    const cf_fit_request *request, const likelihood_peak *peak) {
    static const char *const names[CONSEQUENCES][2] = {{"p2", "p2_interval"},
                                                       {"separation.mean", "separation.interval"},
                                                       {"recurrence.mean", "recurrence.interval"},
                                                       {"rate_scale", "rate_scale_interval"}};
    double best[CONSEQUENCES];
    double ends[CONSEQUENCES][2];
    const double low = peak->ends[0].value;
    const double high = peak->ends[1].value;
    TRY(limits_at(family, request, peak->best.value, peak->edge, best));
    for (int sample = 0; sample <= INTERVAL_SAMPLES; sample++) {
        const int edge = sample == 0 ? -peak->open[0] : sample == INTERVAL_SAMPLES && peak->open[1];
        double values[CONSEQUENCES];
        TRY(limits_at(family, request, low + (high - low) * sample / INTERVAL_SAMPLES, edge,
                      values));
        for (int which = 0; which < CONSEQUENCES; which++) {
            ends[which][0] = fmin(sample > 0 ? ends[which][0] : best[which], values[which]);
            ends[which][1] = fmax(sample > 0 ? ends[which][1] : best[which], values[which]);
        }
    }
    for (int which = 0; which < CONSEQUENCES; which++) {
        write_interval(result, names[which][0], names[which][1], best[which], ends[which]);
    }
    if (request->separation_time > 0 || request->recurrence_time > 0) {
        cf_result_note(result, "Times are in the unit of the measured one. The intervals take that "
                               "measurement as exact.");
    } else if (best[RATE_SCALE] == 1) {
        cf_result_note(result, "Times are in the model's own unit. For seconds, give "
                               "--recurrence-time or --separation-time.");
    }
    return CF_OK;
}

/* The errors of a and of its interval. An end of the search is 0 or infinity, and has none. */
static void write_errors(cf_result *result, const likelihood *family, const likelihood_peak *peak) {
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
    if (worst > family->context->tolerance) {
        cf_result_note(result,
                       "The best a and its interval are known only to %.1e, relatively, which "
                       "misses the tolerance of %g: %s.",
                       worst, family->context->tolerance,
                       family->proportional
                           ? "rounding in the rates hides smaller changes of the likelihood"
                           : "rounding in the rates hides smaller changes of the likelihood, or "
                             "the kernel is not smooth in a there");
    }
}

static void write_peak(cf_result *result, const likelihood *family, const likelihood_peak *peak) {
    const double a = peak->edge == 0 ? exp(peak->best.value) : peak->edge < 0 ? 0 : HUGE_VAL;
    cf_result_set_number(result, "model.a", a);
    write_interval(result, "a", "interval", a,
                   (double[]){peak->open[0] ? 0 : exp(peak->ends[0].value),
                              peak->open[1] ? HUGE_VAL : exp(peak->ends[1].value)});
    write_errors(result, family, peak);
    cf_result_set_number(result, "log_likelihood", cf_likelihood_value(family, &peak->law));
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
        cf_result_note(
            result,
            "Another value, a = %.3g, fits about as well. The interval is only of the better one.",
            exp(peak->rival));
    }
}

static cf_status fit(cf_context *context, const cf_model_spec *spec, const cf_fit_request *request,
                     cf_result *result) {
    SCRATCH(memory, context);
    likelihood family = {context, *spec, request->min_visible > 1 ? request->min_visible : 1};
    likelihood_peak peak;
    cf_model *model = NULL;
    if (spec->particles > MOST_FIT_PARTICLES) {
        return FAIL(context, CF_ERROR_TOO_LARGE, "N is %d, but a fit is limited to N = %d",
                    spec->particles, MOST_FIT_PARTICLES);
    }
    TRY(cf_likelihood_model(&memory, &family, 0, &model));
    TRY(check_request(context, model, request));
    family.unit = model;
    family.proportional = true;
    cf_model_describe(model, result);
    cf_result_set_integer(result, "min_visible", (uint64_t)family.min_visible);
    TRY(load_counts(&(analysis){context, model, &memory, result}, request, &family));
    TRY(cf_likelihood_maximise(&memory, &family, &peak));
    write_peak(result, &family, &peak);
    TRY(compare_counts(result, &family, &peak));
    return write_consequences(result, &family, request, &peak);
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
