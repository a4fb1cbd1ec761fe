/* A figure as a gnuplot script, with its data inline. */
#include "cli/report/figure_parts.h"

#include <math.h>
#include <string.h>

enum {
    MOST_MARKED_POINTS = 40,
    MOST_KEY_ENTRIES = 8
};

/* Okabe and Ito's colours, which people with any colour blindness can tell apart. With more
 * curves than these, the colours are spread along the viridis palette. */
static const char *const COLOURS[] = {"#0072B2", "#D55E00", "#009E73", "#CC79A7",
                                      "#E69F00", "#56B4E9", "#000000"};

/* A category keeps its colour from panel to panel. */
static size_t colour_of(const panel *axes, size_t which) {
    const curve *line = &axes->curves[which];
    return axes->categories ? (size_t)line->points[0].at[0] : line->colour;
}

static size_t colour_count(const panel *axes) {
    return axes->categories ? (size_t)axes->marks[axes->mark_count - 1].x + 1 : axes->colours;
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

/* What the key shows of a curve. Of many, it lists a few. */
static short_name key_entry(const panel *axes, size_t which, double letters) {
    const curve *line = &axes->curves[which];
    const size_t stride = (colour_count(axes) + MOST_KEY_ENTRIES - 1) / MOST_KEY_ENTRIES;
    const bool listed =
        colour_of(axes, which) % stride == 0 && line->style != STYLE_FITTED && !axes->categories;
    return figure_shorten(listed ? line->label : "", (size_t)fmin(MOST_NAME_BYTES, letters + 2));
}

int figure_key_rows(const panel *axes, double letters) {
    const double sample_letters = 6;
    double entries = 0;
    size_t longest = 0;
    for (size_t which = 0; which < axes->count; which++) {
        const size_t length = strlen(key_entry(axes, which, letters).text);
        entries += length > 0;
        longest = length > longest ? length : longest;
    }
    return (int)ceil(entries / fmax(floor(letters / ((double)longest + sample_letters)), 1));
}

static void write_style(FILE *script, const panel *axes, size_t which, const figure_page *page) {
    const curve *line = &axes->curves[which];
    const size_t colour = colour_of(axes, which);
    const bool marked = line->style != STYLE_LINE || line->count <= MOST_MARKED_POINTS;
    if (line->banded && line->style == STYLE_BARS) {
        fputs("with yerrorbars pointtype -1 linewidth 1.5", script);
        write_colour(script, axes, which);
        fputs("'', '-' ", script);
    } else if (line->banded) {
        fputs("using 1:2:3 with filledcurves fill transparent solid 0.25 noborder", script);
        write_colour(script, axes, which);
        fputs("'', '-' ", script);
    }
    if (line->style == STYLE_BARS) {
        fprintf(script, "with boxes fill %ssolid 0.45 noborder",
                line->banded ? "transparent " : "");
    } else if (line->style == STYLE_STEPS) {
        fputs("with steps linewidth 2", script);
    } else if (line->style == STYLE_CURVE) {
        /* Dashes let one model show through another that agrees with it. */
        fprintf(script, "with lines linewidth 2 dashtype %zu",
                colour > 1 ? 2 + (colour - 2) % 4 : 1);
    } else if (line->style == STYLE_FITTED || !marked) {
        fprintf(script, "with lines linewidth %g", marked ? 1.5 : 2);
    } else {
        fprintf(script, "with %s linewidth 2 pointtype %zu pointsize %g",
                line->style == STYLE_POINTS      ? "points"
                : line->style == STYLE_INTERVALS ? "yerrorbars"
                                                 : "linespoints",
                5 + 2 * ((colour + 1) % 5),
                page->point_size * (line->style == STYLE_LINE ? 0.8 : 1.1));
    }
    write_colour(script, axes, which);
    figure_write_text(script, key_entry(axes, which, page->letters).text);
}

static void write_band(FILE *script, const curve *line) {
    for (const figure_point *point = line->points; point < line->points + line->count; point++) {
        /* The low end stays positive, for a logarithmic axis. */
        const double low = fmax(point->low, 1e-12 * point->high);
        if (line->style == STYLE_BARS) {
            fprintf(script, "%.17g %.17g %.17g %.17g\n", point->at[0], point->at[1], low,
                    point->high);
            continue;
        }
        fprintf(script, "%.17g %.17g %.17g\n", point->at[0], low, point->high);
        if (line->style == STYLE_STEPS && point + 1 < line->points + line->count) {
            fprintf(script, "%.17g %.17g %.17g\n", point[1].at[0], low, point->high);
        }
    }
    fputs("e\n", script);
}

static void write_points(FILE *script, const curve *line) {
    const double beyond = 1e300; /* an open end runs to the frame */
    if (line->banded) {
        write_band(script, line);
    }
    for (const figure_point *point = line->points; point < line->points + line->count; point++) {
        fprintf(script, "%.17g %.17g", point->at[0], point->at[1]);
        fprintf(script, line->style == STYLE_INTERVALS ? " %.17g %.17g\n" : "\n", point->low,
                fmin(point->high, beyond));
    }
    fputs("e\n", script);
}

/* `letter` is 0 for a panel that stands alone. */
static void write_panel(FILE *script, const panel *axes, const figure_page *page, char letter,
                        const char *time_unit) {
    fputs("unset arrow\nunset label\nunset tmargin\nunset logscale\nset autoscale\nset format xy "
          "'%g'\nset xtics "
          "autofreq norotate center font ''\n",
          script);
    if (letter != 0) {
        fprintf(script,
                "set tmargin 2.4\nset label '%c' at graph 0, graph 1 offset -5, 1.2 font ':Bold'\n",
                letter);
    }
    figure_write_label(script, 'x', axes->x_label, time_unit);
    figure_write_label(script, 'y', axes->y_label, time_unit);
    if (axes->curves[0].style == STYLE_PATTERN) {
        fprintf(script,
                "set size square\nunset grid\nset xrange [0.5:%.1f]\nset yrange [%.1f:0.5]\n"
                "plot '-' using 1:2:(%.17g):(%.17g) with boxxyerror fill solid noborder linecolor "
                "rgb '%s' notitle\n",
                axes->extent + 0.5, axes->extent + 0.5, axes->cell / 2, axes->cell / 2, COLOURS[0]);
    } else {
        figure_write_axes(script, axes, page->letters);
        figure_write_marks(script, axes);
        for (size_t which = 0; which < axes->count; which++) {
            fputs(which == 0 ? "plot '-' " : ", '-' ", script);
            write_style(script, axes, which, page);
        }
        fputc('\n', script);
    }
    for (size_t which = 0; which < axes->count; which++) {
        write_points(script, &axes->curves[which]);
    }
}

void figure_write_script(const figure *picture, FILE *script) {
    const figure_page page = figure_page_of(picture);
    char letter = 'A';
    figure_write_terminal(picture, &page, script);
    fputs("set grid linetype 1 linecolor rgb '#e4e4e4'\nset key below Left reverse samplen 2 "
          "height 1\nset "
          "boxwidth 0.85\nunset colorbox\nset pointintervalbox 0.001\n"
          "set palette defined (0 '#440154', 1 '#3b528b', 2 '#21918c', 3 '#5ec962', 4 '#d8e219')\n",
          script);
    fprintf(script, "set multiplot layout %d,%d title ", page.rows, page.columns);
    figure_write_text(script, figure_shorten(picture->title, (size_t)page.title_letters).text);
    fputc('\n', script);
    for (size_t which = 0; which < picture->count; which++) {
        if (picture->panels[which].count > 0) {
            write_panel(script, &picture->panels[which], &page,
                        (char)(page.panels > 1 ? letter++ : 0), picture->time_unit);
        }
    }
    fputs("unset multiplot\n", script);
}
