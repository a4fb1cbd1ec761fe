#include "cli/report/derivatives.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_NAMES = MOST_SETTINGS + 1
};

typedef struct {
    size_t count;
    char of[MOST_NAMES][40];
} name_list;

/* The library refuses a list that names anything but parameters. */
static name_list split_names(const char *text) {
    name_list names = {0};
    for (text += strspn(text, ", "); *text != '\0' && names.count < MOST_NAMES;
         text += strspn(text, ", ")) {
        const size_t length = strcspn(text, ", ");
        char *name = names.of[names.count];
        (void)snprintf(name, sizeof *names.of, "%.*s", (int)length, text);
        size_t first = 0;
        while (strcmp(names.of[first], name) != 0) {
            first++;
        }
        names.count += first == names.count;
        text += length;
    }
    return names;
}

__attribute__((format(printf, 2, 3))) static const char *keep(derived_layout *derived,
                                                              const char *format, ...) {
    struct derived_name *kept = &derived->names[derived->name_count++];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(kept->text, sizeof kept->text, format, arguments);
    va_end(arguments);
    return kept->text;
}

static void derive_lines(derived_layout *derived, const report_line *lines, const char *name) {
    derived->lines[derived->line_count++] =
        (report_line){NULL, keep(derived, "Derivatives with respect to %s", name)};
    for (; lines->field != NULL || lines->label != NULL; lines++) {
        if (lines->figure) {
            const char *field = keep(derived, "sensitivity.%s.%s", name, lines->field);
            derived->lines[derived->line_count++] =
                (report_line){field, lines->field, .with_error = true};
            derived->lines[derived->line_count++] = (report_line){keep(derived, "%s_error", field)};
        }
    }
}

static bool holds_figures(const report_column *column) {
    return strstr(column->field, "_error") == NULL && strstr(column->field, "asymptotic.") == NULL;
}

static void derive_table(derived_layout *derived, const report_table *table, const char *name) {
    report_table *added = &derived->tables[derived->table_count++];
    *added = *table;
    added->title = table->title != NULL
                       ? keep(derived, "The same, differentiated with respect to %s", name)
                       : NULL;
    added->columns = &derived->columns[derived->column_count];
    for (const report_column *column = table->columns; column->field != NULL; column++) {
        if (holds_figures(column)) {
            const char *field = keep(derived, "sensitivity.%s.%s", name, column->field);
            derived->columns[derived->column_count++] = (report_column){
                field, column->label, column->matrix, .late = true, .capped = column->capped};
            derived->columns[derived->column_count++] =
                (report_column){keep(derived, "%s_error", field), NULL, column->matrix,
                                .late = true, .capped = column->capped};
        }
    }
    derived->column_count++; /* the zeroed entry that ends the list */
}

/* A sweep in text has room for the derivatives of its first two columns. */
static void derive_summary(derived_layout *derived, const report_column *summary,
                           const name_list *names) {
    derived->layout.summary = &derived->columns[derived->column_count];
    for (const report_column *column = summary; column->field != NULL; column++) {
        derived->columns[derived->column_count++] = *column;
    }
    for (size_t which = 0; which < names->count; which++) {
        for (size_t place = 0; place < 2 && summary[place].field != NULL; place++) {
            derived->columns[derived->column_count++] = (report_column){
                keep(derived, "sensitivity.%s.%s", names->of[which], summary[place].field),
                keep(derived, "d %s/d %s", summary[place].label, names->of[which])};
        }
    }
}

/* With the entry that ends the list. */
static size_t count_columns(const report_column *columns) {
    size_t count = 1;
    while (columns != NULL && columns[count - 1].field != NULL) {
        count++;
    }
    return count;
}

derived_layout *layout_with_derivatives(const report_layout *layout, const char *names) {
    const name_list list = split_names(names);
    size_t lines = 0;
    size_t tables = 0;
    size_t columns = count_columns(layout->summary);
    while (layout->lines[lines].field != NULL || layout->lines[lines].label != NULL) {
        lines++;
    }
    for (; layout->tables != NULL && layout->tables[tables].index != NULL; tables++) {
        columns += count_columns(layout->tables[tables].columns);
    }
    /* For each name, an entry gains at most two: the derivative, and its error. */
    const size_t room = (2 * list.count + 1) * (lines + columns + 1);
    derived_layout *derived = calloc(1, sizeof *derived);
    if (derived == NULL) {
        return NULL;
    }
    *derived = (derived_layout){
        *layout, calloc(room, sizeof *derived->lines), calloc(room, sizeof *derived->tables),
        calloc(room, sizeof *derived->columns), calloc(room, sizeof *derived->names)};
    if (derived->lines == NULL || derived->tables == NULL || derived->columns == NULL ||
        derived->names == NULL) {
        derived_layout_destroy(derived);
        return NULL;
    }
    derived->layout.lines = memcpy(derived->lines, layout->lines, lines * sizeof *layout->lines);
    derived->layout.tables = derived->tables;
    derived->line_count = lines;
    for (size_t which = 0; which < list.count; which++) {
        derive_lines(derived, layout->lines, list.of[which]);
    }
    for (size_t table = 0; table < tables; table++) {
        derived->tables[derived->table_count++] = layout->tables[table];
        for (size_t which = 0; which < list.count; which++) {
            derive_table(derived, &layout->tables[table], list.of[which]);
        }
    }
    if (layout->summary != NULL) {
        derive_summary(derived, layout->summary, &list);
    }
    return derived;
}

void derived_layout_destroy(derived_layout *derived) {
    if (derived != NULL) {
        free(derived->lines);
        free(derived->tables);
        free(derived->columns);
        free(derived->names);
        free(derived);
    }
}
