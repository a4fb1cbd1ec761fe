/* Text, for people: labelled, aligned and short. */
#include "cli/report/text_cells.h"
#include "cli/wrap.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum {
    LABEL_WIDTH = 22,
    VALUE_WIDTH = 27,
    CELL_WIDTH = 13,
    PRECISE_WIDTH = 18,
    MOST_ROWS = 40,
    THINNED_ROWS = 12,
    MOST_MATRIX_COLUMNS = 8
};

/* An undefined figure is left out, unless it is an estimate that the run could not give. */
static bool is_shown(const cf_result *result, const report_line *line) {
    const cf_field *field = line->label != NULL ? cf_result_field(result, line->field) : NULL;
    return field != NULL &&
           (field->type != CF_FIELD_NUMBER || !isnan(field->number) ||
            cf_result_field(result, suffixed_name(line->field, "stderr").text) != NULL);
}

static void print_lines(FILE *file, const report_line *lines, const cf_result *result) {
    const char *heading = NULL;
    int indent = 0;
    for (const report_line *line = lines; line->field != NULL || line->label != NULL; line++) {
        if (line->field == NULL) {
            heading = line->label;
            indent = 2;
        } else if (is_shown(result, line)) {
            fprintf(file, heading != NULL ? "\n%s\n%*s" : "%s%*s", heading != NULL ? heading : "",
                    indent, "");
            heading = NULL;
            fprintf(file, "%-*s %-*s%s%s\n", LABEL_WIDTH - indent, line->label,
                    line->meaning != NULL ? VALUE_WIDTH : 0, show_line(result, line).text,
                    line->meaning != NULL ? " " : "", line->meaning != NULL ? line->meaning : "");
        }
    }
}

static void print_model(const report *into, const cf_result *result) {
    const cf_field *kernel = cf_result_field(result, "model.kernel");
    const cf_field *cap = cf_result_field(result, "model.max_size");
    const double scale = cf_result_number(result, "model.rate_scale");
    static const char *const own[][2] = {{"model.coag", "C ="},
                                         {"model.frag", "F ="},
                                         {"model.weights", "a_i ="},
                                         {"model.rates", "rates from"}};
    fprintf(into->file, "N = %d", into->run->spec.particles);
    if (strcmp(kernel->texts[0], "own") != 0) {
        fprintf(into->file, ", %s kernel", kernel->texts[0]);
    }
    for (size_t which = 0; which < sizeof own / sizeof *own; which++) {
        const cf_field *text = cf_result_field(result, own[which][0]);
        if (text != NULL) {
            fprintf(into->file, ", %s %s", own[which][1], text->texts[0]);
        }
    }
    fprintf(into->file, ", a = %.10g", cf_result_number(result, "model.a"));
    for (size_t which = 0; which < into->run->spec.set_count; which++) {
        fprintf(into->file, ", %s = %.10g", into->run->spec.set[which].name,
                report_set_value(into, result, which));
    }
    if (cap->type == CF_FIELD_INTEGER) {
        fprintf(into->file, ", clusters of at most %" PRIu64, cap->integer);
    }
    fprintf(into->file, scale != 1 ? ", rates times %.10g\n\n" : "\n\n", scale);
}

/* Narrows a long distribution to the rows where it is not negligible. */
static void choose_rows(const report_table *table, const cf_result *result, size_t *first,
                        size_t *end) {
    const cf_field *law = cf_result_field(result, table->columns[0].field);
    if (*end <= MOST_ROWS || table->index_field != NULL || law == NULL ||
        law->type != CF_FIELD_VECTOR) {
        return;
    }
    double peak = 0;
    for (size_t row = 0; row < *end; row++) {
        peak = fmax(peak, fabs(law->values[row]));
    }
    const double faint = 1e-6 * peak; /* under the last digit shown of the peak */
    while (*end - *first > 1 && fabs(law->values[*end - 1]) < faint) {
        --*end;
    }
    while (*end - *first > 1 && fabs(law->values[*first]) < faint) {
        ++*first;
    }
}

/* The fewest digits that tell neighbouring rows apart. */
static int index_digits(const report_table *table, const cf_result *result, size_t rows) {
    int digits = CELL_DIGITS;
    for (size_t row = 1; row < rows; row++) {
        const double pair[2] = {table_index(table, result, row - 1),
                                table_index(table, result, row)};
        while (pair[0] != pair[1] &&
               strcmp(show_number(pair[0], digits).text, show_number(pair[1], digits).text) == 0) {
            digits++;
        }
    }
    return digits;
}

static int text_width(const cf_field *field) {
    size_t width = CELL_WIDTH;
    for (size_t row = 0; row < field->rows; row++) {
        const size_t length = strnlen(field->texts[row], sizeof(cell) - 1);
        width = length > width ? length : width;
    }
    return (int)width;
}

static int range_width(const cf_result *result, const cf_field *field) {
    size_t width = VALUE_WIDTH;
    for (size_t row = 0; field != NULL && row < field->rows && row < MOST_ROWS; row++) {
        const size_t length = strlen(show_range(result, field->name, row).text) + 1;
        width = length > width ? length : width;
    }
    return (int)width;
}

/* Prints one row of a table, or its header if `row` is NULL. */
static void print_cells(FILE *file, const report_table *table, const cf_result *result,
                        const size_t *row) {
    for (const report_column *column = table->columns; column->field != NULL; column++) {
        const cf_field *field =
            column->label != NULL ? cf_result_field(result, column->field) : NULL;
        const size_t count = field == NULL ? 0 : column->matrix ? field->columns : 1;
        const int width = column->ranged                          ? range_width(result, field)
                          : field != NULL && field->texts != NULL ? text_width(field)
                          : table->precise                        ? PRECISE_WIDTH
                                                                  : CELL_WIDTH;
        const int digits = table->precise ? DIGITS : CELL_DIGITS;
        for (size_t part = 0; part < count && part < MOST_MATRIX_COLUMNS; part++) {
            cell shown;
            (void)snprintf(shown.text, sizeof shown.text, column->matrix ? "%s %zu" : "%s",
                           column->label, part + 1);
            fprintf(file, " %*s", width,
                    row == NULL      ? shown.text
                    : column->ranged ? show_range(result, column->field, *row).text
                                     : show_entry(result, field, *row * count + part, digits).text);
        }
        fputs(count > MOST_MATRIX_COLUMNS ? " ..." : "", file);
    }
    fputc('\n', file);
}

static void print_table(FILE *file, const report_table *table, const cf_result *result) {
    const size_t rows = table_rows(table, result);
    const int digits = index_digits(table, result, rows);
    const int index_width = table->precise               ? PRECISE_WIDTH
                            : table->index_field != NULL ? digits + 5
                                                         : 7;
    size_t first = 0;
    size_t end = rows;
    choose_rows(table, result, &first, &end);
    const size_t stride = table->thinned ? (rows + THINNED_ROWS - 1) / THINNED_ROWS
                          : table->index_field != NULL || table->leading
                              ? 1
                              : (end - first + MOST_ROWS - 1) / MOST_ROWS;
    fprintf(file, "\n%s\n%*s", table->title, index_width, table->index_label);
    print_cells(file, table, result, NULL);
    for (size_t row = first; row < end; row += stride) {
        const double index = table_index(table, result, row);
        fprintf(file, "%*s", index_width,
                table->precise ? cf_text_exact(index).text : show_number(index, digits).text);
        print_cells(file, table, result, &row);
    }
    if (end - first < rows || stride > 1) {
        fprintf(file, "  (--format csv or json gives all %zu rows)\n", rows);
    }
}

static void print_summary(report *into, const cf_result *result, const point_failure *failure) {
    const report_column *columns = into->layout->summary;
    const cf_model_spec *spec = &into->run->spec;
    if (into->points == 0 ||
        (into->layout->ranking != NULL && into->run->parts > 1 && into->run->part == 0)) {
        fputs(into->points > 0 ? "\n" : "", into->file);
        fprintf(into->file, "%7s %*s", "N", CELL_WIDTH - 2, "a");
        for (size_t which = 0; which < spec->set_count; which++) {
            fprintf(into->file, " %*s", CELL_WIDTH - 2, spec->set[which].name);
        }
        for (const report_column *column = columns; column->field != NULL; column++) {
            fprintf(into->file, " %*s", CELL_WIDTH + 2, column->label);
        }
        fputc('\n', into->file);
    }
    fprintf(into->file, "%7d %*.6g", spec->particles, CELL_WIDTH - 2,
            result != NULL ? cf_result_number(result, "model.a") : spec->a);
    for (size_t which = 0; which < spec->set_count; which++) {
        fprintf(into->file, " %*.6g", CELL_WIDTH - 2, report_set_value(into, result, which));
    }
    for (const report_column *column = columns; result != NULL && column->field != NULL; column++) {
        fprintf(into->file, " %*s", CELL_WIDTH + 2,
                show_cell(cf_result_field(result, column->field), 0).text);
    }
    fprintf(into->file, failure != NULL ? "   failed (status %d)\n" : "\n",
            failure != NULL ? failure->exit_status : 0);
}

/* A sweep is one table, unless each point has a table or a listing that was asked for. */
static bool is_summarised(const report *into) {
    return into->run->sweep && !into->listing &&
           (into->csv_index == NULL || into->run->parts > 1) && into->layout->summary != NULL;
}

static void begin_point(report *into, const cf_result *result, const point_failure *failure) {
    if (is_summarised(into) && leading_table(into, result) == NULL) {
        print_summary(into, result, failure);
        return;
    }
    fputs(into->points > 0 ? "\n" : "", into->file);
    if (result == NULL) {
        return;
    }
    print_model(into, result);
    print_lines(into->file, into->layout->lines, result);
    for (const report_table *table = into->layout->tables; table != NULL && table->index != NULL;
         table++) {
        if (table->title != NULL && table_rows(table, result) > 0) {
            print_table(into->file, table, result);
        }
    }
}

static void list_state(report *into, const char *name, const listed_state *state) {
    const bool sampled = state->errors != NULL && strcmp(listed_error_suffix(state), "stderr") == 0;
    (void)name;
    if (into->listed == 0) {
        fprintf(into->file, "%s%10s  %s%s%sparts\n", state->probabilities != NULL ? "\n" : "",
                "rank", state->times != NULL ? "time          " : "",
                state->probabilities != NULL ? "probability       " : "",
                sampled ? "+/-       " : "");
    }
    for (size_t moment = 0; moment < listed_moments(state); moment++) {
        fprintf(into->file, "%10" PRIu64 "  ", state->rank);
        if (state->times != NULL) {
            fprintf(into->file, "%-13.7g ", state->times->values[moment]);
        }
        if (state->probabilities != NULL) {
            const double chance = listed_entry(state, state->probabilities, moment);
            const double error =
                state->errors != NULL && !sampled ? listed_entry(state, state->errors, moment) : 0;
            fprintf(into->file, "%-17s ",
                    show_within(chance, error, sampled ? CELL_DIGITS : DIGITS).text);
        }
        if (sampled) {
            fprintf(into->file, "%-9.2g ", listed_entry(state, state->errors, moment));
        }
        print_parts(into->file, state->parts, state->count);
        fputc('\n', into->file);
    }
}

static void end_point(report *into) {
    const session *run = into->run;
    if (run->ranking != NULL && run->part + 1 == run->parts) {
        print_table(into->file, into->layout->ranking, run->ranking);
    }
}

static void finish(report *into) {
    for (size_t slot = 0; slot < MOST_SWEEP_NOTES && into->notes[slot] != NULL; slot++) {
        /* A note that holds for only some of the kernels names them. */
        const struct note_source *source = &into->sources[slot];
        fputs(slot == 0 ? "\nNote: " : "Note: ", into->file);
        if (source->parts != 0 && __builtin_popcount(source->parts) < into->run->parts) {
            fprintf(into->file, "(%s)\n      ", source->kernels);
        }
        print_wrapped(into->file, into->notes[slot], (int)strlen("Note: "));
    }
    fputs(into->notes_lost ? "There are more notes; --format json gives them all.\n" : "",
          into->file);
}

const report_renderer TEXT_RENDERER = {begin_point, list_state, end_point, finish};
