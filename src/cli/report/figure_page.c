/* The size of a figure, and the grid of its panels. A narrow figure keeps its text legible, and has
 * fewer panels in a row. */
#include "cli/report/figure_parts.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double PIXELS_PER_INCH = 96;
static const double PRINTED_PIXELS_PER_INCH = 300; /* in a PNG */
static const double PDF_INCHES_PER_PIXEL = 0.01;

/* In pixels: the limits of the width, and the smallest text in print (7 points) and on a screen. */
static const double LEAST_PRINTED_WIDTH = 188;
static const double LEAST_SCREEN_WIDTH = 240;
static const double MOST_WIDTH = 3840;
static const double LEAST_PRINTED_TEXT = 7 * 96.0 / 72;
static const double LEAST_SCREEN_TEXT = 12;

/* The usual sizes, in pixels. */
static const double SINGLE_WIDTH = 720;
static const double SINGLE_HEIGHT = 540;
static const double PANEL_WIDTH = 500;
static const double PANEL_HEIGHT = 420;
static const double TITLE_HEIGHT = 40;

/* In sizes of the text: the least width of a panel; that where there are more than FEW_PANELS, and
 * one column would outgrow a page; the room left of its frame; and the least height without its
 * key.
 */
static const double LEAST_PANEL = 22;
static const double LEAST_CROWDED_PANEL = 17;
static const double AXIS_ROOM = 7;
static const double LEAST_HEIGHT = 18;
static const double LETTER_WIDTH = 0.6;
static const double LINE_HEIGHT = 1.4;

enum {
    FEW_PANELS = 2
};

bool figure_read_width(const char *text, figure_width *width, complaint *problem) {
    static const struct {
        const char *name;
        double per_inch;
    } UNITS[] = {{"cm", 2.54}, {"mm", 25.4}, {"in", 1}, {"px", 96}};
    char *unit = NULL;
    const double number = strtod(text, &unit);
    *width = (figure_width){0};
    for (size_t which = 0; which < sizeof UNITS / sizeof *UNITS; which++) {
        if (strcmp(unit + strspn(unit, " "), UNITS[which].name) == 0) {
            *width = (figure_width){number * PIXELS_PER_INCH / UNITS[which].per_inch,
                                    UNITS[which].per_inch != PIXELS_PER_INCH};
        }
    }
    return (width->pixels >= (width->printed ? LEAST_PRINTED_WIDTH : LEAST_SCREEN_WIDTH) &&
            width->pixels <= MOST_WIDTH) ||
           complain(
               problem,
               "--plot-width: '%.40s' is no width; give a number and one of cm, mm, in and px, "
               "from 5cm to 100cm or from 240px to 3840px",
               text);
}

static bool is_format(const figure *picture, const char *terminal) {
    return strcmp(picture->terminal, terminal) == 0;
}

/* In the pixels of the layout, as each terminal draws the font that it is given. */
static double text_size(const figure *picture) {
    return is_format(picture, "svg") ? 13 : is_format(picture, "pngcairo") ? 14.67 : 12.04;
}

static void fit_to_width(const figure *picture, figure_page *page) {
    const double text = text_size(picture);
    const double least_text = picture->width.printed ? LEAST_PRINTED_TEXT : LEAST_SCREEN_TEXT;
    const double least_panel = page->panels > FEW_PANELS ? LEAST_CROWDED_PANEL : LEAST_PANEL;
    page->zoom = fmax(picture->width.pixels / page->width, least_text / text);
    page->width = picture->width.pixels / page->zoom;
    page->columns = (int)fmax(fmin(page->columns, page->width / (least_panel * text)), 1);
}

figure_page figure_page_of(const figure *picture) {
    const double text = text_size(picture);
    figure_page page = {.zoom = 1};
    int key_rows = 0;
    for (size_t which = 0; which < picture->count; which++) {
        page.panels += picture->panels[which].count > 0;
    }
    page.columns = page.panels == 4 ? 2 : page.panels > 3 ? 3 : page.panels > 1 ? page.panels : 1;
    page.width = page.panels == 1 ? SINGLE_WIDTH : PANEL_WIDTH * page.columns;
    if (picture->width.pixels > 0) {
        fit_to_width(picture, &page);
    }
    const double panel_width = page.width / page.columns;
    page.rows = (page.panels + page.columns - 1) / page.columns;
    page.letters = (panel_width / text - AXIS_ROOM) / LETTER_WIDTH;
    page.title_letters = page.width / text / LETTER_WIDTH;
    page.point_size = fmin(sqrt(panel_width / PANEL_WIDTH), 1);
    for (size_t which = 0; which < picture->count; which++) {
        key_rows = (int)fmax(key_rows, figure_key_rows(&picture->panels[which], page.letters));
    }
    const double usual = page.panels == 1 ? (SINGLE_HEIGHT - TITLE_HEIGHT) / SINGLE_WIDTH
                                          : PANEL_HEIGHT / PANEL_WIDTH;
    page.height = TITLE_HEIGHT + page.rows * fmax(usual * panel_width,
                                                  text * (LEAST_HEIGHT + LINE_HEIGHT * key_rows));
    return page;
}

void figure_write_terminal(const figure *picture, const figure_page *page, FILE *script) {
    const bool png = is_format(picture, "pngcairo");
    fprintf(script, "set encoding utf8\nset terminal %s size ", picture->terminal);
    if (is_format(picture, "svg")) {
        /* It is zoomed as it is copied. */
        fprintf(script, "%.0f,%.0f%s", page->width, page->height,
                picture->width.pixels > 0 ? " dynamic" : "");
    } else {
        const double zoom =
            page->zoom * (png && picture->width.printed ? PRINTED_PIXELS_PER_INCH / PIXELS_PER_INCH
                          : !png && picture->width.pixels > 0
                              ? 1 / (PIXELS_PER_INCH * PDF_INCHES_PER_PIXEL)
                              : 1);
        const double unit = zoom * (png ? 1 : PDF_INCHES_PER_PIXEL);
        fprintf(script, png ? "%.0f,%.0f" : "%g,%g", unit * page->width, unit * page->height);
        fprintf(script, " fontscale %g linewidth %g dashlength %g pointscale %g",
                png ? zoom : zoom / 2, zoom, zoom, zoom);
    }
    fprintf(script, " noenhanced font 'sans,%d' background '#ffffff'\n", png ? 11 : 13);
}

void figure_copy_drawing(const figure *picture, FILE *drawing, FILE *file) {
    /* A chunk that gives 11,811 pixels to the metre, or 300 to the inch; and its place. */
    static const unsigned char RESOLUTION[] = {0,    0,    0, 9,    'p',  'H',  'Y',
                                               's',  0,    0, 0x2E, 0x23, 0,    0,
                                               0x2E, 0x23, 1, 0x78, 0xA5, 0x3F, 0x76};
    const size_t png_header = 33;
    char bytes[4096];
    size_t count = fread(bytes, 1, sizeof bytes, drawing);
    size_t done = 0;
    const char *tag = is_format(picture, "svg") ? memmem(bytes, count, "<svg", 4) : NULL;
    if (tag != NULL && picture->width.pixels > 0) {
        const figure_page page = figure_page_of(picture);
        const double unit = page.zoom * (picture->width.printed ? 25.4 / PIXELS_PER_INCH : 1);
        const char *name = picture->width.printed ? "mm" : "";
        done = fwrite(bytes, 1, (size_t)(tag - bytes) + 4, file);
        fprintf(file, " width=\"%g%s\" height=\"%g%s\"", unit * page.width, name,
                unit * page.height, name);
    } else if (is_format(picture, "pngcairo") && picture->width.printed && count > png_header) {
        done = fwrite(bytes, 1, png_header, file);
        (void)fwrite(RESOLUTION, 1, sizeof RESOLUTION, file);
    }
    for (; count > 0; count = fread(bytes, 1, sizeof bytes, drawing), done = 0) {
        (void)fwrite(bytes + done, 1, count - done, file);
    }
}
