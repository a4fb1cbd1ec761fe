/* What the files that write a figure's script share. */
#ifndef CLI_REPORT_FIGURE_PARTS_H
#define CLI_REPORT_FIGURE_PARTS_H

#include "cli/report/figure.h"

/* ---- figure_text.c --------------------------------------------------------------------------- */

enum {
    MOST_NAME_BYTES = 40 /* in the key; the label of a tic has half as many */
};

typedef struct {
    char text[sizeof((figure *)0)->title + 8];
} short_name;

/* A long name loses its middle, since names often differ at their ends. */
short_name figure_shorten(const char *name, size_t most);

/* Writes it as a string of gnuplot's. */
void figure_write_text(FILE *script, const char *text);

void figure_write_label(FILE *script, char axis, const char *label, const char *time_unit);

/* ---- figure_page.c --------------------------------------------------------------------------- */

/* A figure is laid out at the usual size of its text, and then zoomed to the width that was asked.
 */
typedef struct {
    int panels, rows, columns;
    double width, height; /* in pixels, before the zoom */
    double zoom;
    double point_size;
    double letters, title_letters; /* that fit across the frame of a panel, and across the page */
} figure_page;

figure_page figure_page_of(const figure *picture);

void figure_write_terminal(const figure *picture, const figure_page *page, FILE *script);

/* Copies what gnuplot drew, and adds the size that it cannot record. */
void figure_copy_drawing(const figure *picture, FILE *drawing, FILE *file);

/* ---- figure_axes.c --------------------------------------------------------------------------- */

void figure_write_axes(FILE *script, const panel *axes, double letters);
void figure_write_marks(FILE *script, const panel *axes);

/* ---- figure_script.c ------------------------------------------------------------------------- */

/* About how many rows its key takes. */
int figure_key_rows(const panel *axes, double letters);

#endif
