/* The ranges, scales and tics of a panel, in a gnuplot script. */
#include "cli/report/figure_parts.h"

#include <math.h>
#include <string.h>

enum {
    MOST_SLANTED_TICS = 12,
    WIDE_PANEL = 40 /* letters */
};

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
                    if (axis == 1 && line->banded && line->style == STYLE_LINE) {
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

static void write_categories(FILE *script, const panel *axes, double letters) {
    size_t longest = 0;
    fprintf(script, "set xrange [%.1f:%.1f]\nset xtics (", axes->marks[0].x - 0.6,
            axes->marks[axes->mark_count - 1].x + 0.6);
    for (const axis_mark *mark = axes->marks; mark < axes->marks + axes->mark_count; mark++) {
        const short_name shown = figure_shorten(mark->label, MOST_NAME_BYTES / 2);
        char name[2 * sizeof shown];
        char *next = name;
        /* gnuplot reads the label of a tic as a format, so each % is doubled. */
        for (const char *letter = shown.text; letter == shown.text || letter[-1] != '\0';
             letter++) {
            next = mempcpy(next, *letter == '%' ? "%%" : letter, *letter == '%' ? 2 : 1);
        }
        fputs(mark > axes->marks ? ", " : "", script);
        figure_write_text(script, name);
        fprintf(script, " %g", mark->x);
        longest = strlen(name) > longest ? strlen(name) : longest;
    }
    fputs(axes->mark_count > MOST_SLANTED_TICS ? ") rotate by 90 right font ',8'\n"
          : (double)((longest + 1) * axes->mark_count) > letters ? ") rotate by 45 right\n"
                                                                 : ")\n",
          script);
}

/* Gnuplot's own tics crowd a narrow panel. */
static void write_tics(FILE *script, double least, double most, bool whole, double letters) {
    const double largest = fmax(fabs(least), fabs(most));
    const double label_letters = whole ? 3 + log10(largest + 1) : 3.5 + fabs(log10(largest));
    const double wanted = (most - least) * label_letters / letters;
    const double power = pow(10, floor(log10(wanted)));
    const double digit = wanted <= 2 * power ? 2 : wanted <= 5 * power ? 5 : 10;
    if (whole && most - least <= 14 && wanted <= 1) {
        fputs("set xtics 1\n", script);
    } else if (letters < WIDE_PANEL && wanted > 0) {
        fprintf(script, "set xtics %.17g\n", digit * power);
    }
}

void figure_write_axes(FILE *script, const panel *axes, double letters) {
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
        write_categories(script, axes, letters);
        return;
    }
    /* Values that crowd at the low end were chosen on a log scale. */
    if (axes->scale != SCALE_LAW && x.least > 0 && x.most > 20 * x.least && 3 * x.low > x.all) {
        write_scale(script, 'x', &x);
        fprintf(script, "set xrange [%.17g:%.17g]\n", x.least, x.most);
        return;
    }
    const double margin = x.most == x.least                   ? fmax(fabs(x.most) / 10, 0.5)
                          : bars || (x.whole && x.least != 0) ? 0.6
                                                              : 0;
    fprintf(script, "set xrange [%.17g:%.17g]\n", x.least - margin, x.most + margin);
    write_tics(script, x.least, x.most, x.whole, letters);
}

/* Vertical lines. Their labels go on the top axis, where they cover no data. */
void figure_write_marks(FILE *script, const panel *axes) {
    const value_range x = range_of(axes, 0, -HUGE_VAL);
    const size_t count = axes->categories ? 0 : axes->mark_count;
    fputs(count > 0 ? "set tmargin 2.5\n" : "", script);
    for (const axis_mark *mark = axes->marks; mark < axes->marks + count; mark++) {
        if (mark->x >= x.least && mark->x <= x.most) {
            fprintf(script,
                    "set arrow from first %.17g, graph 0 to first %.17g, graph 1 nohead dashtype 2 "
                    "linecolor rgb '#555555'\nset label ",
                    mark->x, mark->x);
            figure_write_text(script, mark->label);
            fprintf(script, " at first %.17g, graph 1 center offset 0, 0.7\n", mark->x);
        }
    }
}
