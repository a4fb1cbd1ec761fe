#include "cli/report/plot.h"

#include <stdlib.h>
#include <string.h>

/* Adds "name = value" to a list, unless the value is NULL. */
static void append(char *list, size_t room, const char *name, const char *sign, const char *value) {
    const size_t length = strlen(list);
    if (value != NULL) {
        (void)snprintf(list + length, room - length, "%s%s%s%.40s", length > 0 ? ", " : "", name,
                       sign, value);
    }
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
    };
    for (size_t part = 0; part < sizeof parts / sizeof *parts; part++) {
        append(title, room, parts[part][0], "", parts[part][1]);
    }
    for (size_t axis = 0; axis < run->grid.axis_count; axis++) {
        append(title, room, run->grid.point[axis].name, " = ",
               axis_length(&run->grid, axis) == 1 ? run->grid.axes[axis]->text : NULL);
    }
    append(title, room, "M", " = ", of[OPTION_MAX_SIZE].text);
    append(title, room, "until", " ", of[OPTION_UNTIL].text);
}

cf_status plot_open(session *run) {
    const char *path = run->options->of[OPTION_PLOT].text;
    const char *main_path = run->options->of[OPTION_OUTPUT].text;
    const char *width = run->options->of[OPTION_PLOT_WIDTH].text;
    if (path == NULL) {
        return width == NULL ? CF_OK
                             : REFUSE(&run->problem, CF_ERROR_INPUT,
                                      "--plot-width needs a figure, as in --plot figure.pdf");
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
    if (width != NULL && !figure_read_width(width, &run->picture->width, &run->problem)) {
        return CF_ERROR_INPUT;
    }
    const bool scaled =
        given(run->options, OPTION_RATE_SCALE) || given(run->options, OPTION_TIME_COLUMN) ||
        given(run->options, OPTION_SPELLS) || given(run->options, OPTION_SEPARATION_TIME) ||
        given(run->options, OPTION_RECURRENCE_TIME);
    (void)snprintf(run->picture->time_unit, sizeof run->picture->time_unit, "%s",
                   given(run->options, OPTION_TIME_UNIT) ? run->options->of[OPTION_TIME_UNIT].text
                   : scaled                              ? "measured unit"
                                                         : "model unit");
    write_title(run, run->picture->title, sizeof run->picture->title);
    return output_open(&run->picture->file, path, &run->problem) ? CF_OK : CF_ERROR_SYSTEM;
}

typedef struct {
    char text[96];
} curve_label;

/* Names the point by each axis of the sweep but one. */
static curve_label label_point(const session *run, const char *label, size_t left_out) {
    curve_label full;
    (void)snprintf(full.text, sizeof full.text, "%.40s", label);
    for (size_t axis = 0; axis < run->grid.axis_count; axis++) {
        const cf_parameter *at = &run->grid.point[axis];
        char value[32];
        (void)snprintf(value, sizeof value, "%.6g", at->value);
        append(full.text, sizeof full.text, at->name, " = ",
               axis != left_out && axis_length(&run->grid, axis) > 1 ? value : NULL);
    }
    return full;
}

/* The one with the most values; and of equals, the last. */
static size_t longest_axis(const sweep_grid *grid) {
    size_t longest = AXIS_PARTICLES;
    for (size_t axis = AXIS_STRENGTH; axis < grid->axis_count; axis++) {
        const size_t length = axis_length(grid, axis);
        longest = length > 1 && length >= axis_length(grid, longest) ? axis : longest;
    }
    return longest;
}

void plot_number(const session *run, const cf_result *result, const char *y_label,
                 const char *field, const char *label) {
    const size_t axis = longest_axis(&run->grid);
    const cf_parameter *at = &run->grid.point[axis];
    const char *x_label = axis == AXIS_PARTICLES  ? "particles N"
                          : axis == AXIS_STRENGTH ? "fragmentation strength a"
                                                  : at->name;
    const cf_field *found = cf_result_field(result, field);
    if (found != NULL) {
        figure_add(run->picture, figure_panel(run->picture, x_label, y_label, SCALE_AUTOMATIC),
                   label_point(run, label, axis).text, STYLE_LINE,
                   axis == AXIS_PARTICLES ? run->spec.particles : at->value,
                   found->values != NULL ? found->values[0] : found->number);
    }
}

void plot_array(const session *run, const cf_result *result, panel *axes, const char *index,
                const char *field, const char *label, curve_style style) {
    const cf_field *found = cf_result_field(result, field);
    const curve_label full = label_point(run, label, MOST_AXES);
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
