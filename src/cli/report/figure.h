/* A figure: a few panels of curves, gathered as points finish, and drawn by gnuplot at the end. */
#ifndef CLI_REPORT_FIGURE_H
#define CLI_REPORT_FIGURE_H

#include "cli/output.h"

enum {
    MOST_PANELS = 8,
    MOST_CURVES = 240,
    MOST_MARKS = 100
};

typedef enum {
    STYLE_LINE,
    STYLE_CURVE, /* a line with no marks, and with dashes of its own after the first two */
    STYLE_POINTS,
    STYLE_BARS,
    STYLE_INTERVALS,
    STYLE_STEPS,  /* each value holds until the next, and so does its band */
    STYLE_FITTED, /* a thin line, in the colour of the curve before it and left out of the key */
    STYLE_PATTERN /* filled cells of a square grid, with rows going down */
} curve_style;

/* In a label, this stands for the figure's unit of time. */
#define TIME_UNIT "{time}"
#define IN_TIME(label) label " (" TIME_UNIT ")"
#define PER_TIME(label) label " (1 / " TIME_UNIT ")"

typedef struct {
    double at[2];     /* x and y */
    double low, high; /* of y; either may be infinite */
} figure_point;

typedef struct {
    char label[96];
    curve_style style;
    bool banded; /* it shows the low and the high of its points: shaded, or as bars of error */
    size_t colour;
    size_t count, capacity;
    figure_point *points;
} curve;

typedef enum {
    SCALE_AUTOMATIC, /* logarithmic where the values span orders of magnitude */
    SCALE_LINEAR,
    SCALE_LAW, /* linear, and limited to where the probability is visible */
    SCALE_TAIL /* automatic, and limited to values above the usual tolerance */
} value_scale;

typedef struct {
    double x;
    char label[96];
} axis_mark;

typedef struct {
    const char *x_label, *y_label;
    value_scale scale;
    double extent, cell; /* under STYLE_PATTERN, the rows of the matrix and of one cell */
    size_t count, colours;
    curve curves[MOST_CURVES];
    size_t mark_count;
    axis_mark marks[MOST_MARKS];
    bool categories; /* the marks name the places on the x axis */
} panel;

typedef struct {
    double pixels; /* 0 for the usual width */
    bool printed;  /* it was given as a length, and these are pixels of 1/96 inch */
} figure_width;

typedef struct {
    const char *terminal;
    figure_width width;
    output file;
    char title[256];
    char time_unit[64];
    bool overfull; /* a point was lost for lack of room */
    size_t count;
    panel panels[MOST_PANELS];
} figure;

/* NULL unless the name ends in .svg, .png or .pdf. */
const char *figure_terminal(const char *path);

/* The panel with this y label, made if it is new. NULL if there is no room for it. */
panel *figure_panel(figure *picture, const char *x_label, const char *y_label, value_scale scale);

/* Adds a point to the curve with this label. One that is not finite is left out. */
void figure_add(figure *picture, panel *axes, const char *label, curve_style style, double x,
                double y);

void figure_add_point(figure *picture, panel *axes, const char *label, curve_style style,
                      figure_point point);

/* Shades from `low` to `high` at this x of the panel's newest curve. */
void figure_set_band(panel *axes, double x, double low, double high);

/* Passes over the colour of a curve that this panel lacks, so that the others keep theirs. */
void figure_skip_colour(panel *axes);

/* A value with its interval, above the name of a category. Each has a colour of its own. */
void figure_add_category(figure *picture, panel *axes, size_t place, const char *name, double value,
                         double low, double high);

/* Adds a labelled vertical line, unless there is one at this x. */
void figure_mark(panel *axes, double x, const char *label);

void figure_destroy(figure *picture);

/* figure_page.c. Reads a width such as "8.7cm". */
bool figure_read_width(const char *text, figure_width *width, complaint *problem);

/* figure_script.c */
void figure_write_script(const figure *picture, FILE *script);

/* Runs gnuplot, and gives the finished file its name. */
bool figure_draw(figure *picture, complaint *problem);

#endif
