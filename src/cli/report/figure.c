#include "cli/report/figure.h"

#include <errno.h>
#include <math.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/wait.h>
#include <unistd.h>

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
        if (strncmp(axes->curves[which].label, label, sizeof axes->curves->label - 1) == 0) {
            return &axes->curves[which];
        }
    }
    if (axes->count == MOST_CURVES) {
        return NULL;
    }
    curve *line = &axes->curves[axes->count++];
    line->style = style;
    (void)snprintf(line->label, sizeof line->label, "%s", label);
    return line;
}

void figure_add(figure *picture, panel *axes, const char *label, curve_style style, double x,
                double y) {
    if (!isfinite(x) || !isfinite(y)) {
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
    for (; style != STYLE_PATTERN && place > 0 && line->points[place - 1][0] > x; place--) {
        memcpy(line->points[place], line->points[place - 1], sizeof *line->points);
    }
    line->points[place][0] = x;
    line->points[place][1] = y;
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

/* The child must not inherit this program's block on SIGTERM. */
static int spawn(char **arguments, const posix_spawn_file_actions_t *actions, pid_t *child) {
    posix_spawnattr_t attributes;
    sigset_t none;
    int error = posix_spawnattr_init(&attributes);
    if (error != 0) {
        return error;
    }
    (void)sigemptyset(&none);
    (void)posix_spawnattr_setsigmask(&attributes, &none);
    (void)posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
    error = posix_spawnp(child, arguments[0], actions, &attributes, arguments, environ);
    (void)posix_spawnattr_destroy(&attributes);
    return error;
}

/* gnuplot reads the script and writes the picture on its standard streams, so it never sees the
 * file's name, and no shell runs. Returns an error number. */
static int run_gnuplot(FILE *const streams[3], int *status) {
    char *arguments[] = {"gnuplot", "--default-settings", NULL};
    posix_spawn_file_actions_t actions;
    pid_t child = 0;
    int error = posix_spawn_file_actions_init(&actions);
    if (error != 0) {
        return error;
    }
    for (int stream = 0; stream < 3 && error == 0; stream++) {
        error = posix_spawn_file_actions_adddup2(&actions, fileno(streams[stream]), stream);
    }
    error = error != 0 ? error : spawn(arguments, &actions, &child);
    (void)posix_spawn_file_actions_destroy(&actions);
    return error != 0 || waitpid(child, status, 0) == child ? error : errno;
}

static bool copy_drawing(FILE *drawing, output *file, complaint *problem) {
    char bytes[4096];
    rewind(drawing);
    for (size_t count = 0; (count = fread(bytes, 1, sizeof bytes, drawing)) > 0;) {
        (void)fwrite(bytes, 1, count, file->file);
    }
    return output_publish(file, problem);
}

static bool draw_through(figure *picture, FILE *const streams[3], complaint *problem) {
    int status = 0;
    figure_write_script(picture, streams[0]);
    const int error = fflush(streams[0]) != 0 || fseek(streams[0], 0, SEEK_SET) != 0
                          ? errno
                          : run_gnuplot(streams, &status);
    if (error == ENOENT) {
        return complain(
            problem, "the figure was not drawn, since gnuplot is not installed. Get it with "
                     "'apt-get install gnuplot-nox' (Debian, Ubuntu), or as 'gnuplot' elsewhere");
    }
    if (error != 0 || status != 0) {
        char said[400] = "";
        rewind(streams[2]);
        said[fread(said, 1, sizeof said - 1, streams[2])] = '\0';
        return complain(problem, "gnuplot failed: %s", error != 0 ? strerror(error) : said);
    }
    return copy_drawing(streams[1], &picture->file, problem);
}

bool figure_draw(figure *picture, complaint *problem) {
    size_t curves = 0;
    for (size_t which = 0; which < picture->count; which++) {
        curves += picture->panels[which].count;
    }
    if (curves == 0 || picture->overfull) {
        return complain(problem, curves == 0 ? "the figure was not drawn, since no value is finite"
                                             : "the figure was not drawn, since it has too many "
                                               "curves; list fewer values of N or a");
    }
    FILE *const streams[3] = {tmpfile(), tmpfile(), tmpfile()};
    const bool drawn =
        streams[0] != NULL && streams[1] != NULL && streams[2] != NULL
            ? draw_through(picture, streams, problem)
            : complain(problem, "cannot make a temporary file for gnuplot: %s", strerror(errno));
    for (int stream = 0; stream < 3; stream++) {
        if (streams[stream] != NULL) {
            (void)fclose(streams[stream]);
        }
    }
    return drawn;
}
