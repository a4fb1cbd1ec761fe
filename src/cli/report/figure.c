#include "cli/report/figure_parts.h"
#include "cli/report/process.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

const char *figure_terminal(const char *path) {
    static const char *const terminals[][2] = {
        {".svg", "svg"}, {".png", "pngcairo"}, {".pdf", "pdfcairo"}};
    const char *ending = strrchr(path, '.');
    for (size_t which = 0; ending != NULL && which < sizeof terminals / sizeof *terminals;
         which++) {
        if (strcasecmp(ending, terminals[which][0]) == 0) {
            return terminals[which][1];
        }
    }
    return NULL;
}

panel *figure_panel(figure *picture, const char *x_label, const char *y_label, value_scale scale) {
    panel *axes = picture->panels;
    while (axes < picture->panels + picture->count && strcmp(axes->y_label, y_label) != 0) {
        axes++;
    }
    if (axes == picture->panels + MOST_PANELS) {
        return NULL;
    }
    picture->count += axes == picture->panels + picture->count;
    axes->x_label = x_label;
    axes->y_label = y_label;
    axes->scale = scale;
    return axes;
}

static curve *find_curve(panel *axes, const char *label, curve_style style) {
    for (size_t which = axes->count; which-- > 0;) {
        if (axes->curves[which].style == style &&
            strncmp(axes->curves[which].label, label, sizeof axes->curves->label - 1) == 0) {
            return &axes->curves[which];
        }
    }
    if (axes->count == MOST_CURVES) {
        return NULL;
    }
    curve *line = &axes->curves[axes->count++];
    line->style = style;
    line->colour = style == STYLE_FITTED && axes->count > 1 ? line[-1].colour : axes->colours++;
    (void)snprintf(line->label, sizeof line->label, "%s", label);
    return line;
}

void figure_add_point(figure *picture, panel *axes, const char *label, curve_style style,
                      figure_point point) {
    if (!isfinite(point.at[0]) || !isfinite(point.at[1])) {
        return;
    }
    curve *line = axes != NULL ? find_curve(axes, label, style) : NULL;
    if (line != NULL && line->count == line->capacity) {
        void *larger = realloc(line->points, (2 * line->capacity + 16) * sizeof *line->points);
        line->points = larger != NULL ? larger : line->points;
        line->capacity = larger != NULL ? 2 * line->capacity + 16 : line->capacity;
    }
    if (line == NULL || line->count == line->capacity) {
        picture->overfull = true;
        return;
    }
    /* A list may come in any order, but a line is drawn from left to right. */
    size_t place = line->count++;
    for (; style != STYLE_PATTERN && place > 0 && line->points[place - 1].at[0] > point.at[0];
         place--) {
        line->points[place] = line->points[place - 1];
    }
    line->points[place] = point;
}

void figure_add(figure *picture, panel *axes, const char *label, curve_style style, double x,
                double y) {
    figure_add_point(picture, axes, label, style, (figure_point){{x, y}, y, y});
}

void figure_set_band(panel *axes, double x, double low, double high) {
    curve *line = axes != NULL && axes->count > 0 ? &axes->curves[axes->count - 1] : NULL;
    for (size_t place = 0; line != NULL && place < line->count; place++) {
        if (line->points[place].at[0] == x) {
            line->points[place].low = low;
            line->points[place].high = high;
            line->banded = true;
        }
    }
}

void figure_skip_colour(panel *axes) {
    if (axes != NULL) {
        axes->colours++;
    }
}

void figure_add_category(figure *picture, panel *axes, size_t place, const char *name, double value,
                         double low, double high) {
    if (axes == NULL || place >= MOST_MARKS) {
        picture->overfull = true;
        return;
    }
    axes->categories = true;
    figure_mark(axes, (double)place, name);
    figure_add_point(picture, axes, name, STYLE_INTERVALS,
                     (figure_point){{(double)place, value}, low, high});
}

void figure_mark(panel *axes, double x, const char *label) {
    size_t place = 0;
    while (axes != NULL && place < axes->mark_count && axes->marks[place].x != x) {
        place++;
    }
    if (axes != NULL && place == axes->mark_count && place < MOST_MARKS) {
        axes->marks[axes->mark_count++].x = x;
        (void)snprintf(axes->marks[place].label, sizeof axes->marks->label, "%s", label);
    }
}

void figure_destroy(figure *picture) {
    if (picture == NULL) {
        return;
    }
    for (const panel *axes = picture->panels; axes < picture->panels + picture->count; axes++) {
        for (size_t which = 0; which < axes->count; which++) {
            free(axes->curves[which].points);
        }
    }
    output_close(&picture->file);
    free(picture);
}

static bool draw_through(figure *picture, process *gnuplot, complaint *problem) {
    int status = 0;
    figure_write_script(picture, gnuplot->streams[0]);
    const int error =
        cf_process_run(gnuplot, (char *[]){"gnuplot", "--default-settings", NULL}, &status);
    if (error == ENOENT) {
        return complain(
            problem, "the figure was not drawn, since gnuplot is not installed. Get it with "
                     "'apt-get install gnuplot-nox' (Debian, Ubuntu), or as 'gnuplot' elsewhere");
    }
    if (error != 0 || status != 0) {
        char said[256];
        cf_process_complaint(gnuplot, said, sizeof said);
        return complain(problem, "gnuplot failed: %s", error != 0 ? strerror(error) : said);
    }
    figure_copy_drawing(picture, gnuplot->streams[1], picture->file.file);
    return output_publish(&picture->file, problem);
}

bool figure_draw(figure *picture, complaint *problem) {
    size_t curves = 0;
    for (size_t which = 0; which < picture->count; which++) {
        curves += picture->panels[which].count;
    }
    if (curves == 0 || picture->overfull) {
        return complain(problem, curves == 0
                                     ? "the figure was not drawn, since no value is finite"
                                     : "the figure was not drawn, since it has too many "
                                       "curves; list fewer values of N or a, or fewer groups");
    }
    process gnuplot;
    const int error = cf_process_open(&gnuplot);
    const bool drawn =
        error == 0
            ? draw_through(picture, &gnuplot, problem)
            : complain(problem, "cannot make a temporary file for gnuplot: %s", strerror(error));
    cf_process_close(&gnuplot);
    return drawn;
}
