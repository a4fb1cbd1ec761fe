/* The figure of a fit: a panel for each comparison of the data with the model; and then the groups'
 * estimates, or the kernels' AIC. */
#include "cli/commands/fit.h"
#include "cli/report/plot.h"

#include <math.h>
#include <string.h>

enum {
    MOST_GROUPS_WITH_ERRORS = 4 /* those of more would hide one another */
};

static const char STRENGTH[] = "a (95% interval)";

typedef struct {
    const char *name, *abscissa;
    const char *x_label, *y_label;
    const char *share_label; /* if it counts something, of which groups show their shares */
    value_scale scale;
    curve_style style; /* of what was observed */
} comparison_panel;

static const comparison_panel PANELS[] = {
    {"histogram", "clusters", "clusters seen", "cells", "share of cells", SCALE_LAW, STYLE_BARS},
    {"correlation", "lag", IN_TIME("lag"), "correlation of counts", NULL, SCALE_LINEAR,
     STYLE_INTERVALS},
    {"changes", "change", "change of count", "pairs of frames", "share of changes", SCALE_LAW,
     STYLE_BARS},
    {"together", "duration", IN_TIME("duration"), "share still together", NULL, SCALE_LINEAR,
     STYLE_STEPS},
    {"apart", "duration", IN_TIME("duration"), "share still apart", NULL, SCALE_LINEAR,
     STYLE_STEPS},
};

/* One comparison, of all the data or of one group. */
typedef struct {
    size_t rows;
    const double *abscissae, *observed, *low, *high, *expected;
} compared_curves;

/* NULL if there is no such field. */
static const cf_field *field_of(const cf_result *result, const char *prefix, const char *name,
                                const char *suffix) {
    char whole[96];
    (void)snprintf(whole, sizeof whole, "%s%s%s", prefix, name, suffix);
    return cf_result_field(result, whole);
}

/* `group` is NULL for all the data. There are no rows if the result lacks this comparison. */
static compared_curves curves_of(const cf_result *result, const comparison_panel *kind,
                                 const size_t *group) {
    static const char *const SUFFIXES[] = {".observed", ".observed_low", ".observed_high",
                                           ".expected"};
    const cf_field *abscissae = field_of(result, kind->name, ".", kind->abscissa);
    const double *values[4];
    for (size_t which = 0; which < 4; which++) {
        const cf_field *field =
            field_of(result, group != NULL ? "groups." : "", kind->name, SUFFIXES[which]);
        if (abscissae == NULL || field == NULL) {
            return (compared_curves){0};
        }
        values[which] = field->values + (group != NULL ? *group * abscissae->rows : 0);
    }
    return (compared_curves){abscissae->rows, abscissae->values, values[0],
                             values[1],       values[2],         values[3]};
}

static void draw_observed(figure *picture, panel *axes, const compared_curves *curves,
                          const char *label, curve_style style, double unit, bool with_errors) {
    for (size_t row = 0; row < curves->rows; row++) {
        const double x = curves->abscissae[row];
        const double y = curves->observed[row] / unit;
        const bool known = with_errors && curves->low[row] <= curves->high[row];
        const figure_point point = {
            {x, y}, known ? curves->low[row] / unit : y, known ? curves->high[row] / unit : y};
        figure_add_point(picture, axes, label, style, point);
        if (known && style != STYLE_INTERVALS && isfinite(y)) {
            figure_set_band(axes, x, point.low, point.high);
        }
    }
}

static void draw_comparison(session *run, const cf_result *result, const comparison_panel *kind) {
    const compared_curves curves = curves_of(result, kind, NULL);
    if (curves.rows == 0) {
        return;
    }
    const bool frames = kind == PANELS && given(run->options, OPTION_TIME_COLUMN);
    panel *axes =
        figure_panel(run->picture, kind->x_label, frames ? "frames" : kind->y_label, kind->scale);
    char label[96] = "model";
    if (run->parts > 1) {
        (void)snprintf(label, sizeof label, "%s", run->kernel);
    } else if (axes == run->picture->panels) {
        (void)snprintf(label, sizeof label, "model, a = %.3g", cf_result_number(result, "a"));
    }
    if (axes != NULL && axes->count == 0) {
        draw_observed(run->picture, axes, &curves, "observed", kind->style, 1, true);
    }
    for (size_t row = 0; row < curves.rows; row++) {
        figure_add(run->picture, axes, label, kind->style == STYLE_BARS ? STYLE_LINE : STYLE_CURVE,
                   curves.abscissae[row], curves.expected[row]);
    }
}

/* A group's model is a line in the group's colour. */
static void draw_group(session *run, const cf_result *result, const comparison_panel *kind,
                       const cf_field *names, size_t group) {
    const compared_curves curves = curves_of(result, kind, &group);
    if (curves.rows == 0) {
        return;
    }
    const bool frames = kind == PANELS && given(run->options, OPTION_TIME_COLUMN);
    const bool with_errors = names->rows <= MOST_GROUPS_WITH_ERRORS;
    const curve_style points = with_errors ? STYLE_INTERVALS : STYLE_POINTS;
    panel *axes = figure_panel(run->picture, kind->x_label,
                               frames                      ? "share of frames"
                               : kind->share_label != NULL ? kind->share_label
                                                           : kind->y_label,
                               kind->scale);
    double unit = kind->share_label != NULL ? 0 : 1;
    for (size_t row = 0; kind->share_label != NULL && row < curves.rows; row++) {
        unit += curves.observed[row];
    }
    const size_t before = axes != NULL ? axes->count : 0;
    draw_observed(run->picture, axes, &curves, names->texts[group],
                  kind->style == STYLE_STEPS ? STYLE_STEPS : points, unit, with_errors);
    if (axes == NULL || axes->count == before) {
        figure_skip_colour(axes);
        return;
    }
    for (size_t row = 0; row < curves.rows; row++) {
        figure_add(run->picture, axes, names->texts[group], STYLE_FITTED, curves.abscissae[row],
                   curves.expected[row] / unit);
    }
}

static void draw_estimates(session *run, const cf_result *result, const cf_field *names,
                           const char *label, const char *field) {
    panel *axes = figure_panel(run->picture, "", label, SCALE_AUTOMATIC);
    for (size_t group = 0; group < names->rows; group++) {
        figure_add_category(run->picture, axes, group, names->texts[group],
                            field_of(result, "groups.", field, "")->values[group],
                            field_of(result, "groups.", field, "_low")->values[group],
                            field_of(result, "groups.", field, "_high")->values[group]);
    }
}

static void draw_sweep(session *run, const cf_result *result) {
    const char *label = run->parts > 1 ? run->kernel : "";
    figure_add_point(run->picture,
                     figure_panel(run->picture, "particles N", STRENGTH, SCALE_AUTOMATIC), label,
                     STYLE_INTERVALS,
                     (figure_point){{run->spec.particles, cf_result_number(result, "a")},
                                    cf_result_number(result, "a_low"),
                                    cf_result_number(result, "a_high")});
    plot_number(run, result, "log-likelihood", "log_likelihood", label);
}

cf_status fit_draw(session *run, const cf_result *result) {
    const cf_field *names = run->parts == 1 ? cf_result_field(result, "groups.names") : NULL;
    const cf_field *unit = cf_result_field(result, "input.time_unit");
    if (unit != NULL && !given(run->options, OPTION_TIME_UNIT)) {
        (void)snprintf(run->picture->time_unit, sizeof run->picture->time_unit, "%s",
                       unit->texts[0]);
    }
    if (run->grid.point_count > 1) {
        draw_sweep(run, result);
        return CF_OK;
    }
    for (size_t which = 0; which < sizeof PANELS / sizeof *PANELS; which++) {
        for (size_t group = 0; names != NULL && group < names->rows; group++) {
            draw_group(run, result, &PANELS[which], names, group);
        }
        if (names == NULL) {
            draw_comparison(run, result, &PANELS[which]);
        }
    }
    if (names != NULL) {
        const size_t length = strlen(run->picture->title);
        (void)snprintf(run->picture->title + length, sizeof run->picture->title - length,
                       "; thin lines: the model");
        draw_estimates(run, result, names, STRENGTH, "a");
        draw_estimates(run, result, names, IN_TIME("MTS"), "separation.mean");
    }
    if (run->ranking != NULL) {
        /* What was observed has the first colour, and each kernel that was fitted has the next. */
        const double place = cf_result_field(run->ranking, "position")->values[run->ranked_row];
        const double over = cf_result_field(run->ranking, "difference")->values[run->ranked_row];
        figure_add_category(run->picture,
                            figure_panel(run->picture, "", "AIC over the best", SCALE_LINEAR),
                            (size_t)place + 1, run->kernel, over, over, over);
    }
    return CF_OK;
}
