#include "cli/report/plot.h"

#include <stdlib.h>
#include <string.h>

static size_t count_of(const session *run, option_id id) {
    return run->options->of[id].list.count;
}

/* What all the points share. */
static void write_title(const session *run, char *title, size_t room) {
    const option_value *of = run->options->of;
    const bool own = of[OPTION_COAG].text != NULL || of[OPTION_FRAG].text != NULL ||
                     of[OPTION_WEIGHTS].text != NULL || of[OPTION_RATES].text != NULL;
    const char *const parts[][2] = {
        {"kernel: ", own                              ? NULL
                     : of[OPTION_KERNEL].text != NULL ? of[OPTION_KERNEL].text
                                                      : "constant"},
        {"C = ", of[OPTION_COAG].text},
        {"F = ", of[OPTION_FRAG].text},
        {"a_i = ", of[OPTION_WEIGHTS].text},
        {"rates from ", of[OPTION_RATES].text},
        {"N = ", count_of(run, OPTION_PARTICLES) == 1 ? of[OPTION_PARTICLES].text : NULL},
        {"a = ", count_of(run, OPTION_STRENGTH) == 1 ? of[OPTION_STRENGTH].text : NULL},
        {"M = ", of[OPTION_MAX_SIZE].text},
        {"until ", of[OPTION_UNTIL].text},
    };
    for (size_t part = 0; part < sizeof parts / sizeof *parts; part++) {
        const size_t length = strlen(title);
        if (parts[part][1] != NULL) {
            (void)snprintf(title + length, room - length, "%s%s%.40s", length > 0 ? ", " : "",
                           parts[part][0], parts[part][1]);
        }
    }
}

cf_status plot_open(session *run) {
    const char *path = run->options->of[OPTION_PLOT].text;
    const char *main_path = run->options->of[OPTION_OUTPUT].text;
    if (path == NULL) {
        return CF_OK;
    }
    if (figure_terminal(path) == NULL || (main_path != NULL && strcmp(path, main_path) == 0)) {
        return REFUSE(
            &run->problem, CF_ERROR_INPUT,
            "--plot: '%.200s' must end in .svg, .png or .pdf, and be no other output's name", path);
    }
    run->picture = calloc(1, sizeof *run->picture);
    if (run->picture == NULL) {
        return REFUSE(&run->problem, CF_ERROR_MEMORY, "out of memory");
    }
    run->picture->terminal = figure_terminal(path);
    const bool scaled = given(run->options, OPTION_RATE_SCALE) ||
                        given(run->options, OPTION_SEPARATION_TIME) ||
                        given(run->options, OPTION_RECURRENCE_TIME);
    run->picture->time_unit = given(run->options, OPTION_TIME_UNIT)
                                  ? run->options->of[OPTION_TIME_UNIT].text
                              : scaled ? "measured unit"
                                       : "model unit";
    write_title(run, run->picture->title, sizeof run->picture->title);
    return output_open(&run->picture->file, path, &run->problem) ? CF_OK : CF_ERROR_SYSTEM;
}

typedef struct {
    char text[96];
} curve_label;

static curve_label label_point(const session *run, const char *label, bool by_particles,
                               bool by_strength) {
    curve_label full;
    int length = snprintf(full.text, sizeof full.text, "%.40s", label);
    if (by_particles && count_of(run, OPTION_PARTICLES) > 1) {
        length += snprintf(full.text + length, 24, "%sN = %d", length > 0 ? ", " : "",
                           run->spec.particles);
    }
    if (by_strength && count_of(run, OPTION_STRENGTH) > 1) {
        (void)snprintf(full.text + length, 24, "%sa = %.3g", length > 0 ? ", " : "", run->spec.a);
    }
    return full;
}

void plot_number(const session *run, const cf_result *result, const char *y_label,
                 const char *field, const char *label) {
    const bool against_a = count_of(run, OPTION_STRENGTH) >= count_of(run, OPTION_PARTICLES) &&
                           count_of(run, OPTION_STRENGTH) > 1;
    const cf_field *found = cf_result_field(result, field);
    if (found != NULL) {
        figure_add(run->picture,
                   figure_panel(run->picture,
                                against_a ? "fragmentation strength a" : "particles N", y_label,
                                SCALE_AUTOMATIC),
                   label_point(run, label, against_a, !against_a).text, STYLE_LINE,
                   against_a ? run->spec.a : run->spec.particles,
                   found->values != NULL ? found->values[0] : found->number);
    }
}

void plot_array(const session *run, const cf_result *result, panel *axes, const char *index,
                const char *field, const char *label, curve_style style) {
    const cf_field *found = cf_result_field(result, field);
    const curve_label full = label_point(run, label, true, true);
    for (size_t row = 0; found != NULL && row < found->rows; row++) {
        figure_add(run->picture, axes, full.text,
                   style == STYLE_BARS && (run->sweep || found->rows > 200) ? STYLE_LINE : style,
                   index != NULL ? cf_result_field(result, index)->values[row] : (double)row + 1,
                   found->values[row]);
    }
}

size_t plot_curve_points(const session *run) {
    const size_t points = 41;
    return given(run->options, OPTION_PLOT) && !run->sweep ? points : 0;
}
