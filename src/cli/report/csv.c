/* CSV, as one tidy table: the model and the single numbers repeat on each row of the arrays.
 * A sweep has every column that its command can give, so that one header fits all its points. */
#include "cli/report/report.h"

#include <csv.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

typedef struct {
    const report *into;
    const cf_result *result; /* NULL for a point that failed */
    bool header;
    size_t row;
} csv_line;

/* A spreadsheet would evaluate a cell that starts like a formula, so an apostrophe goes first. */
static void write_text(FILE *file, const char *text) {
    char guarded[8192];
    const bool formula = text[0] != '\0' && strchr("=+-@\t\r", text[0]) != NULL;
    (void)snprintf(guarded, sizeof guarded, "%s%s", formula ? "'" : "", text);
    if (strpbrk(guarded, ",;\"\r\n\t") != NULL) {
        (void)csv_fwrite(file, guarded, strlen(guarded));
    } else {
        fputs(guarded, file);
    }
}

static void write_number(FILE *file, double number) {
    fputs(isnan(number) ? "" : cf_text_exact(number).text, file);
}

static const cf_field *find(const csv_line *line, const char *name) {
    return line->result != NULL ? cf_result_field(line->result, name) : NULL;
}

static void write_value(FILE *file, const cf_field *field, size_t entry) {
    if (field->type == CF_FIELD_INTEGER) {
        fprintf(file, "%" PRIu64, field->integer);
    } else if (field->type == CF_FIELD_FLAG) {
        fputs(field->integer ? "true" : "false", file);
    } else if (field->texts != NULL) {
        write_text(file, field->texts[entry]);
    } else {
        write_number(file, field->values != NULL ? field->values[entry] : field->number);
    }
}

static void write_cell(const csv_line *line, const char *name, const char *heading) {
    FILE *file = line->into->file;
    const cf_field *field = find(line, name);
    if (field == NULL && !line->into->run->sweep) {
        return;
    }
    fputc(',', file);
    if (line->header) {
        fputs(heading, file);
    } else if (field != NULL && (field->type <= CF_FIELD_TEXT || line->row < field->rows)) {
        write_value(file, field, field->type <= CF_FIELD_TEXT ? 0 : line->row);
    }
}

/* A matrix spreads over numbered columns, which the changing N of a sweep would not allow. */
static void write_matrix_cells(const csv_line *line, const char *name, bool capped) {
    const cf_field *field = line->into->run->sweep ? NULL : find(line, name);
    const int cap = line->into->run->spec.max_size;
    const size_t most = capped && cap > 0 ? (size_t)cap : SIZE_MAX;
    for (size_t column = 0; field != NULL && column < field->columns && column < most; column++) {
        fputc(',', line->into->file);
        if (line->header) {
            fprintf(line->into->file, "%s.%zu", name, column + 1);
        } else {
            write_value(line->into->file, field, line->row * field->columns + column);
        }
    }
}

static bool has_line(const report_layout *layout, const char *field) {
    const report_line *entry = layout->lines;
    while ((entry->field != NULL || entry->label != NULL) &&
           (entry->field == NULL || strcmp(entry->field, field) != 0)) {
        entry++;
    }
    return entry->field != NULL;
}

static void write_set_values(const report *into, const cf_result *result, bool header) {
    const cf_model_spec *spec = &into->run->spec;
    for (size_t which = 0; which < spec->set_count; which++) {
        char heading[96];
        (void)snprintf(heading, sizeof heading, "parameters.%s", spec->set[which].name);
        fputc(',', into->file);
        if (header) {
            write_text(into->file, heading);
        } else {
            write_number(into->file, report_set_value(into, result, which));
        }
    }
}

/* A field of the model drops its "model.", unless the result has another of that name. */
static void write_model(const csv_line *line) {
    static const char *const names[] = {"model.kernel", "model.max_size", "model.rate_scale",
                                        "model.coag",   "model.frag",     "model.weights",
                                        "model.rates"};
    const char *const own[] = {line->into->run->spec.coag, line->into->run->spec.frag,
                               line->into->run->spec.weights,
                               line->into->run->options->of[OPTION_RATES].text};
    const cf_model_spec *spec = &line->into->run->spec;
    const cf_field *strength = find(line, "model.a");
    if (line->header) {
        fputs("particles,a", line->into->file);
    } else {
        fprintf(line->into->file, "%d,", spec->particles);
        write_number(line->into->file, strength != NULL ? strength->number : spec->a);
    }
    write_set_values(line->into, line->result, line->header);
    for (size_t which = 0; which < sizeof names / sizeof *names; which++) {
        if (which < 3 || own[which - 3] != NULL) {
            const char *heading = names[which] + strlen("model.");
            write_cell(line, names[which],
                       has_line(line->into->layout, heading) ? names[which] : heading);
        }
    }
}

static bool is_chosen(const report *into, const report_table *table) {
    return into->csv_index != NULL && strcmp(table_name(table), into->csv_index) == 0;
}

/* New columns come after the old, so that released ones keep their places. */
typedef enum {
    COLUMNS_EARLY,
    COLUMNS_LATE,
    COLUMNS_LAST
} column_place;

static column_place place_of(const report_column *column) {
    return column->last ? COLUMNS_LAST : column->late ? COLUMNS_LATE : COLUMNS_EARLY;
}

static void write_arrays(const csv_line *line, size_t rows, column_place place) {
    const report *into = line->into;
    bool indexed = place != COLUMNS_EARLY;
    for (const report_table *table = into->layout->tables; table != NULL && table->index != NULL;
         table++) {
        if (is_chosen(into, table) && !indexed && table->index_label != NULL) {
            fprintf(into->file, ",%s", line->header ? table->index : "");
            write_number(into->file, !line->header && rows > 0
                                         ? table_index(table, line->result, line->row)
                                         : (double)NAN);
            indexed = true;
        }
        for (const report_column *column = table->columns;
             is_chosen(into, table) && column->field != NULL; column++) {
            if (place_of(column) == place && column->matrix) {
                write_matrix_cells(line, column->field, column->capped);
            } else if (place_of(column) == place && !column->repeated) {
                write_cell(line, column->field, column->field);
            }
        }
    }
}

static bool comes_last(const report_layout *layout, const char *field) {
    const char *const *name = layout->last_columns;
    while (name != NULL && *name != NULL && strcmp(*name, field) != 0) {
        name++;
    }
    return name != NULL && *name != NULL;
}

static void write_ranking(const csv_line *line) {
    cf_field fields[RANKING_FIELDS];
    const bool ranked = report_ranking_fields(line->into, line->result, fields);
    for (const cf_field *field = fields; field < fields + RANKING_FIELDS; field++) {
        fprintf(line->into->file, ",%s", line->header ? field->name : "");
        if (ranked && !line->header) {
            write_value(line->into->file, field, 0);
        }
    }
}

/* These have their columns among those of the model. */
static bool is_parameter(const char *field) {
    return strcmp(field, "a") == 0 || strstr(field, "parameters.") == field;
}

static void write_line(const csv_line *line, size_t rows, const point_failure *failure) {
    write_model(line);
    for (const report_line *entry = line->into->layout->lines;
         entry->field != NULL || entry->label != NULL; entry++) {
        if (entry->field != NULL && !is_parameter(entry->field) &&
            !comes_last(line->into->layout, entry->field)) {
            write_cell(line, entry->field, entry->field);
        }
    }
    write_arrays(line, rows, COLUMNS_EARLY);
    if (line->into->run->sweep) {
        fputc(',', line->into->file);
        write_text(line->into->file, line->header      ? "error"
                                     : failure != NULL ? failure->message
                                                       : "");
    }
    write_arrays(line, rows, COLUMNS_LATE);
    for (const char *const *name = line->into->layout->last_columns; name != NULL && *name != NULL;
         name++) {
        write_cell(line, *name, *name);
    }
    write_arrays(line, rows, COLUMNS_LAST);
    if (line->into->layout->ranking != NULL && line->into->run->parts > 1) {
        write_ranking(line);
    }
    fputc('\n', line->into->file);
}

static size_t count_rows(const report *into, const cf_result *result) {
    size_t rows = 0;
    for (const report_table *table = into->layout->tables; table != NULL && table->index != NULL;
         table++) {
        rows = is_chosen(into, table) && rows == 0 ? table_rows(table, result) : rows;
    }
    return rows;
}

bool csv_choose_rows(report *into, const char *wanted, complaint *problem) {
    complaint names = {"summary"};
    into->csv_index = NULL;
    for (const report_table *table = into->layout->tables; table != NULL && table->index != NULL;
         table++) {
        const bool asked_for = table->option != OPTION_END
                                   ? given(into->run->options, table->option)
                                   : !into->run->sweep && !table->leading;
        if (into->csv_index == NULL &&
            (wanted != NULL ? strcmp(wanted, table_name(table)) == 0 : asked_for)) {
            into->csv_index = table_name(table);
        }
        if (table == into->layout->tables ||
            strcmp(table_name(table), table_name(table - 1)) != 0) {
            (void)complain(&names, "%s, %s", names.text, table_name(table));
        }
    }
    return wanted == NULL || into->csv_index != NULL || strcmp(wanted, "summary") == 0 ||
           complain(problem, "--table: unknown name '%.100s'; choose one of %s", wanted,
                    names.text);
}

static void begin_point(report *into, const cf_result *result, const point_failure *failure) {
    if (into->listing) {
        return;
    }
    const report_table *leader = leading_table(into, result);
    if (into->points == 0 && leader != NULL && !given(into->run->options, OPTION_TABLE)) {
        into->csv_index = table_name(leader);
    }
    const size_t rows = count_rows(into, result);
    if (into->points == 0) {
        into->csv_index = rows > 0 || into->run->sweep ? into->csv_index : NULL;
        write_line(&(csv_line){into, result, true, 0}, rows, failure);
    }
    for (size_t row = 0; row == 0 || row < rows; row++) {
        write_line(&(csv_line){into, result, false, row}, rows, failure);
    }
}

static void list_state(report *into, const char *name, const listed_state *state) {
    const bool weighted = state->probabilities != NULL;
    (void)name;
    if (!into->listing_headed) {
        fputs(weighted ? "particles,a" : "particles", into->file);
        write_set_values(into, NULL, true);
        fprintf(into->file, "%s,rank,parts%s", state->times != NULL ? ",time" : "",
                weighted ? ",probability" : "");
        fprintf(into->file, state->errors != NULL ? ",probability_%s\n" : "\n",
                state->errors != NULL ? listed_error_suffix(state) : "");
        into->listing_headed = true;
    }
    for (size_t moment = 0; moment < listed_moments(state); moment++) {
        const cf_field *figures[] = {state->probabilities, state->errors};
        fprintf(into->file, "%d", into->run->spec.particles);
        if (weighted) {
            fprintf(into->file, ",%s", cf_text_exact(into->run->spec.a).text);
        }
        write_set_values(into, NULL, false);
        fputc(',', into->file);
        if (state->times != NULL) {
            fprintf(into->file, "%s,", cf_text_exact(state->times->values[moment]).text);
        }
        fprintf(into->file, "%" PRIu64 ",", state->rank);
        print_parts(into->file, state->parts, state->count);
        for (size_t which = 0; which < 2 && figures[which] != NULL; which++) {
            fprintf(into->file, ",%s",
                    cf_text_exact(listed_entry(state, figures[which], moment)).text);
        }
        fputc('\n', into->file);
    }
}

const report_renderer CSV_RENDERER = {begin_point, list_state, report_nothing, report_nothing};
