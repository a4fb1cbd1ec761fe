/* A figure as a gnuplot script, with its data inline. */
#include "cli/report/figure.h"

#include <math.h>
#include <string.h>

enum {
    MOST_MARKED_POINTS = 40,
    MOST_KEY_ENTRIES = 8,
    MOST_NAME_BYTES = 40, /* in the legend; the label of a tic has half as many */
    MOST_SLANTED_TICS = 12
};

/* Okabe and Ito's colours, which people with any colour blindness can tell apart. With more
 * curves than these, the colours are spread along the viridis palette. */
static const char *const COLOURS[] = {"#0072B2", "#D55E00", "#009E73", "#CC79A7",
                                      "#E69F00", "#56B4E9", "#000000"};

/* The bytes of the UTF-8 character that starts here; 0 if it is invalid or a control character. */
static int character_length(const char *text) {
    const unsigned char lead = (unsigned char)text[0];
    const int length = lead < 0x80 ? 1 : lead < 0xC2 ? 0 : lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
    for (int place = 1; place < length; place++) {
        if (((unsigned char)text[place] & 0xC0) != 0x80) {
            return 0;
        }
    }
    return lead >= ' ' && lead != 0x7F && lead < 0xF5 ? length : 0;
}

/* Between single quotes gnuplot expands nothing. Quotes and line breaks could end them, and a
 * trailing backslash joins lines, so none of those is passed on as it is. */
static void write_text(FILE *script, const char *text) {
    fputc('\'', script);
    while (*text != '\0') {
        const int length = *text == '\\' ? 0 : character_length(text);
        if (*text == '\'' || *text == '`') {
            fputs("\xE2\x80\x99", script); /* an apostrophe */
        } else {
            fprintf(script, "%.*s", length > 0 ? length : 1, length > 0 ? text : "?");
        }
        text += length > 0 ? length : 1;
    }
    fputc('\'', script);
}

typedef struct {
    char text[MOST_NAME_BYTES + 8];
} short_name;

/* A long name loses its middle, since names often differ at their ends. */
static short_name shorten(const char *name, size_t most) {
    short_name made;
    size_t head = strlen(name) <= most ? strlen(name) : most / 2 - 1;
    size_t tail = strlen(name) <= most ? head : strlen(name) - most / 2;
    while (((unsigned char)name[head] & 0xC0) == 0x80 && head > 0) {
        head--;
    }
    while (((unsigned char)name[tail] & 0xC0) == 0x80) {
        tail++;
    }
    (void)snprintf(made.text, sizeof made.text, "%.*s%s%s", (int)head, name,
                   head < tail ? "\xE2\x80\xA6" : "", name + tail);
    return made;
}

static void write_label(FILE *script, char axis, const char *label, const char *time_unit) {
    const char *unit = strstr(label, TIME_UNIT);
    char whole[256];
    (void)snprintf(whole, sizeof whole, "%.*s%.60s%s",
                   unit != NULL ? (int)(unit - label) : (int)strlen(label), label,
                   unit != NULL ? time_unit : "", unit != NULL ? unit + strlen(TIME_UNIT) : "");
    fprintf(script, "set %clabel ", axis);
    write_text(script, whole);
    fputc('\n', script);
}

typedef struct {
    double least, most, least_positive;
    size_t low, all; /* how many values are under a tenth of the largest, and how many there are */
    bool whole;      /* all are integers */
} value_range;

static void include(value_range *found, double value) {
    if (isfinite(value)) {
        found->least = fmin(found->least, value);
        found->most = fmax(found->most, value);
        found->least_positive =
            value > 0 ? fmin(found->least_positive, value) : found->least_positive;
        found->whole &= value == floor(value);
    }
}

/* Of x (axis 0) or y (axis 1), over the points whose y is at least `floor_y`. */
static value_range range_of(const panel *axes, int axis, double floor_y) {
    value_range found = {HUGE_VAL, -HUGE_VAL, HUGE_VAL, 0, 0, true};
    for (int pass = 0; pass < 2; pass++) {
        for (const curve *line = axes->curves; line < axes->curves + axes->count; line++) {
            for (const figure_point *point = line->points; point < line->points + line->count;
                 point++) {
                if (point->at[1] >= floor_y) {
                    include(&found, point->at[axis]);
                    /* A wide band may leave the frame, so that it does not flatten its line. */
                    if (axis == 1 && line->banded) {
                        include(&found, fmin(point->high, 1.5 * point->at[1]));
                    } else if (axis == 1) {
                        include(&found, point->low);
                        include(&found, point->high);
                    }
                    found.low += pass == 1 && point->at[axis] < found.most / 10;
                    found.all += pass == 1;
                }
            }
        }
    }
    return found;
}

static void write_scale(FILE *script, char axis, const value_range *values) {
    const bool powers = values->least_positive < 1e-3 || values->most > 1e5;
    fprintf(script, "set logscale %c\nset format %c '%s'\n", axis, axis, powers ? "%.0e" : "%g");
}

static void write_categories(FILE *script, const panel *axes) {
    const size_t room = 36; /* letters across a panel */
    size_t longest = 0;
    fprintf(script, "set xrange [%.1f:%.1f]\nset xtics (", axes->marks[0].x - 0.6,
            axes->marks[axes->mark_count - 1].x + 0.6);
    for (const axis_mark *mark = axes->marks; mark < axes->marks + axes->mark_count; mark++) {
        const short_name shown = shorten(mark->label, MOST_NAME_BYTES / 2);
        char name[2 * sizeof shown];
        char *next = name;
        /* gnuplot reads the label of a tic as a format, so each % is doubled. */
        for (const char *letter = shown.text; letter == shown.text || letter[-1] != '\0';
             letter++) {
            next = mempcpy(next, *letter == '%' ? "%%" : letter, *letter == '%' ? 2 : 1);
        }
        fputs(mark > axes->marks ? ", " : "", script);
        write_text(script, name);
        fprintf(script, " %g", mark->x);
        longest = strlen(name) > longest ? strlen(name) : longest;
    }
    fputs(axes->mark_count > MOST_SLANTED_TICS ? ") rotate by 90 right font ',8'\n"
          : longest * axes->mark_count > room  ? ") rotate by 45 right\n"
                                               : ")\n",
          script);
}

static void write_axes(FILE *script, const panel *axes) {
    const double least_tail = 1e-9; /* ten times the default tolerance */
    const double unseen = 1e-4;     /* of the peak: far under a pixel */
    const value_range y = range_of(axes, 1, axes->scale == SCALE_TAIL ? least_tail : -HUGE_VAL);
    const value_range x = range_of(axes, 0, axes->scale == SCALE_LAW ? unseen * y.most : -HUGE_VAL);
    const bool bars = axes->curves[0].style == STYLE_BARS;
    if (axes->scale != SCALE_LAW && axes->scale != SCALE_LINEAR && y.least >= 0 &&
        y.most > 100 * y.least_positive && (y.least > 0 || axes->scale == SCALE_TAIL)) {
        write_scale(script, 'y', &y);
        fprintf(script, "set yrange [%.17g:%.17g]\n", y.least_positive / 1.5, 1.5 * y.most);
    } else if (axes->scale == SCALE_AUTOMATIC && y.least > y.most / 3 &&
               y.most - y.least > unseen * y.most) {
        const double room = 0.1 * (y.most - y.least);
        fprintf(script, "set yrange [%.17g:%.17g]\n", y.least - room, y.most + room);
    } else if (y.least >= 0) {
        fprintf(script, "set yrange [0:%.17g]\n", y.most > 0 ? 1.08 * y.most : 1);
    }
    if (axes->categories) {
        write_categories(script, axes);
        return;
    }
    /* Values that crowd at the low end were chosen on a log scale. */
    if (axes->scale != SCALE_LAW && x.least > 0 && x.most > 20 * x.least && 3 * x.low > x.all) {
        write_scale(script, 'x', &x);
        fprintf(script, "set xrange [%.17g:%.17g]\n", x.least, x.most);
        return;
    }
    const double margin = x.most == x.least                  ? fmax(fabs(x.most) / 10, 0.5)
                          : bars || (x.whole && x.least > 0) ? 0.6
                                                             : 0;
    fprintf(script, "set xrange [%.17g:%.17g]\n%s", x.least - margin, x.most + margin,
            x.whole && x.most - x.least <= 14 ? "set xtics 1\n" : "");
}

/* A category keeps its colour from panel to panel. */
static size_t colour_of(const panel *axes, size_t which) {
    size_t colour = 0;
    for (size_t earlier = 1; earlier <= which; earlier++) {
        colour += axes->curves[earlier].style != STYLE_FITTED;
    }
    return axes->categories ? (size_t)axes->curves[which].points[0].at[0] : colour;
}

static size_t colour_count(const panel *axes) {
    return axes->categories ? (size_t)axes->marks[axes->mark_count - 1].x + 1
                            : colour_of(axes, axes->count - 1) + 1;
}

static void write_colour(FILE *script, const panel *axes, size_t which) {
    const size_t colour = colour_of(axes, which);
    const size_t colours = colour_count(axes);
    if (colours <= sizeof COLOURS / sizeof *COLOURS) {
        fprintf(script, " linecolor rgb '%s' title ", COLOURS[colour]);
    } else {
        fprintf(script, " linecolor palette fraction %g title ",
                (double)colour / (double)(colours - 1));
    }
}

static void write_style(FILE *script, const panel *axes, size_t which) {
    const curve *line = &axes->curves[which];
    const size_t colour = colour_of(axes, which);
    const size_t stride = (colour_count(axes) + MOST_KEY_ENTRIES - 1) / MOST_KEY_ENTRIES;
    const bool marked = line->style != STYLE_LINE || line->count <= MOST_MARKED_POINTS;
    if (line->banded) {
        fputs("using 1:2:3 with filledcurves fill transparent solid 0.25 noborder", script);
        write_colour(script, axes, which);
        fputs("'', '-' ", script);
    }
    if (line->style == STYLE_BARS) {
        fputs("with boxes fill solid 0.45 noborder", script);
    } else if (line->style == STYLE_FITTED || !marked) {
        fprintf(script, "with lines linewidth %g", marked ? 1.5 : 2);
    } else {
        fprintf(script, "with %s linewidth 2 pointtype %zu pointsize %g",
                line->style == STYLE_POINTS      ? "points"
                : line->style == STYLE_INTERVALS ? "yerrorbars"
                                                 : "linespoints",
                5 + 2 * ((colour + 1) % 5), line->style == STYLE_LINE ? 0.8 : 1.1);
    }
    write_colour(script, axes, which);
    write_text(script, colour % stride == 0 && line->style != STYLE_FITTED && !axes->categories
                           ? shorten(line->label, MOST_NAME_BYTES).text
                           : "");
}

static void write_points(FILE *script, const curve *line) {
    const double beyond = 1e300; /* an open end runs to the frame */
    for (size_t place = 0; line->banded && place < line->count; place++) {
        const figure_point *point = &line->points[place];
        /* The low end stays positive, for a logarithmic axis. */
        fprintf(script, "%.17g %.17g %.17g\n", point->at[0], fmax(point->low, 1e-12 * point->high),
                point->high);
    }
    fputs(line->banded ? "e\n" : "", script);
    for (const figure_point *point = line->points; point < line->points + line->count; point++) {
        fprintf(script, "%.17g %.17g", point->at[0], point->at[1]);
        fprintf(script, line->style == STYLE_INTERVALS ? " %.17g %.17g\n" : "\n", point->low,
                fmin(point->high, beyond));
    }
    fputs("e\n", script);
}

/* Vertical lines. Their labels go on the top axis, where they cover no data. */
static void write_marks(FILE *script, const panel *axes) {
    const value_range x = range_of(axes, 0, -HUGE_VAL);
    const size_t count = axes->categories ? 0 : axes->mark_count;
    fputs(count > 0 ? "set tmargin 2.5\n" : "unset tmargin\n", script);
    for (const axis_mark *mark = axes->marks; mark < axes->marks + count; mark++) {
        if (mark->x >= x.least && mark->x <= x.most) {
            fprintf(script,
                    "set arrow from first %.17g, graph 0 to first %.17g, graph 1 nohead dashtype 2 "
                    "linecolor rgb '#555555'\nset label ",
                    mark->x, mark->x);
            write_text(script, mark->label);
            fprintf(script, " at first %.17g, graph 1 center offset 0, 0.7\n", mark->x);
        }
    }
}

static void write_panel(FILE *script, const panel *axes, const char *time_unit) {
    fputs("unset arrow\nunset label\nunset logscale\nset autoscale\nset format xy '%g'\nset xtics "
          "autofreq norotate center font ''\n",
          script);
    write_label(script, 'x', axes->x_label, time_unit);
    write_label(script, 'y', axes->y_label, time_unit);
    if (axes->curves[0].style == STYLE_PATTERN) {
        fprintf(script,
                "set size square\nunset grid\nset xrange [0.5:%.1f]\nset yrange [%.1f:0.5]\n"
                "plot '-' using 1:2:(%.17g):(%.17g) with boxxyerror fill solid noborder linecolor "
                "rgb '%s' notitle\n",
                axes->extent + 0.5, axes->extent + 0.5, axes->cell / 2, axes->cell / 2, COLOURS[0]);
    } else {
        write_axes(script, axes);
        write_marks(script, axes);
        for (size_t which = 0; which < axes->count; which++) {
            fputs(which == 0 ? "plot '-' " : ", '-' ", script);
            write_style(script, axes, which);
        }
        fputc('\n', script);
    }
    for (size_t which = 0; which < axes->count; which++) {
        write_points(script, &axes->curves[which]);
    }
}

void figure_write_script(const figure *picture, FILE *script) {
    int panels = 0;
    for (size_t which = 0; which < picture->count; which++) {
        panels += picture->panels[which].count > 0;
    }
    const int columns = panels == 4 ? 2 : panels;
    const int rows = panels == 4 ? 2 : 1;
    const bool paper = strcmp(picture->terminal, "pdfcairo") == 0;
    const double unit = paper ? 0.01 : 1; /* inches, or pixels */
    fprintf(script,
            "set encoding utf8\nset terminal %s size %g,%g noenhanced font 'sans,%d' background "
            "'#ffffff'\n",
            picture->terminal, unit * (panels == 1 ? 720 : 500 * columns),
            unit * (panels == 1 ? 540 : 40 + 420 * rows),
            strcmp(picture->terminal, "pngcairo") == 0 ? 11 : 13);
    fputs("set grid linetype 1 linecolor rgb '#e4e4e4'\nset key below Left reverse samplen 2 "
          "height 1\nset "
          "boxwidth 0.85\nunset colorbox\n"
          "set palette defined (0 '#440154', 1 '#3b528b', 2 '#21918c', 3 '#5ec962', 4 '#d8e219')\n",
          script);
    fprintf(script, "set multiplot layout %d,%d title ", rows, columns);
    write_text(script, picture->title);
    fputc('\n', script);
    for (size_t which = 0; which < picture->count; which++) {
        if (picture->panels[which].count > 0) {
            write_panel(script, &picture->panels[which], picture->time_unit);
        }
    }
    fputs("unset multiplot\n", script);
}
