#include "base/result.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

cf_status cf_result_create(cf_context *context, cf_result **result) {
    arena memory = {.context = context};
    *result = NEW(&memory, cf_result, 1);
    TRY(memory.status);
    (*result)->memory = memory;
    return CF_OK;
}

cf_status cf_result_check(cf_status status, cf_result **result) {
    if (status == CF_OK) {
        status = (*result)->memory.status;
    }
    if (status != CF_OK) {
        cf_result_destroy(*result);
        *result = NULL;
    }
    return status;
}

cf_status cf_result_finish(cf_status status, cf_result **result) {
    TRY(cf_result_check(status, result));
    arena memory = (*result)->memory;
    cf_arena_hand_over(&memory, &(*result)->memory);
    return CF_OK;
}

void cf_result_destroy(cf_result *result) {
    if (result != NULL) {
        cf_arena_close(&result->memory);
    }
}

static size_t position_of(const cf_result *result, const char *name) {
    size_t position = 0;
    while (position < result->count && strcmp(result->fields[position].name, name) != 0) {
        position++;
    }
    return position;
}

const cf_field *cf_result_field_at(const cf_result *result, size_t position) {
    return position < result->count ? &result->fields[position] : NULL;
}

const cf_field *cf_result_field(const cf_result *result, const char *name) {
    return cf_result_field_at(result, position_of(result, name));
}

double cf_result_number(const cf_result *result, const char *name) {
    const cf_field *field = cf_result_field(result, name);
    return field != NULL && field->type <= CF_FIELD_FLAG ? field->number : (double)NAN;
}

field_name cf_result_name(const char *group, const char *name) {
    field_name joined;
    (void)snprintf(joined.text, sizeof joined.text, "%s.%s", group, name);
    return joined;
}

static void put(cf_result *result, const char *name, cf_field field) {
    const size_t position = position_of(result, name);
    field.name = cf_arena_copy(&result->memory, name);
    result->fields = cf_arena_grow(&result->memory, result->fields, position + 1, sizeof field,
                                   &result->capacity);
    if (result->memory.status == CF_OK) {
        result->fields[position] = field;
        result->count += position == result->count;
    }
}

void cf_result_set_number(cf_result *result, const char *name, double number) {
    put(result, name, (cf_field){.type = CF_FIELD_NUMBER, .number = number});
}

void cf_result_set_bounded(cf_result *result, const char *name, double number, double error) {
    cf_result_set_number(result, name, number);
    cf_result_set_number(result, cf_result_suffixed(name, "error").text, error);
}

field_name cf_result_suffixed(const char *name, const char *suffix) {
    field_name joined;
    (void)snprintf(joined.text, sizeof joined.text, "%s_%s", name, suffix);
    return joined;
}

void cf_result_set_integer(cf_result *result, const char *name, uint64_t integer) {
    put(result, name,
        (cf_field){.type = CF_FIELD_INTEGER, .number = (double)integer, .integer = integer});
}

void cf_result_set_flag(cf_result *result, const char *name, bool flag) {
    put(result, name, (cf_field){.type = CF_FIELD_FLAG, .number = flag, .integer = flag});
}

static void put_texts(cf_result *result, const char *name, cf_field field, const char *last) {
    const char **texts = NEW(&result->memory, const char *, field.rows + 1);
    if (texts == NULL) {
        return;
    }
    for (size_t row = 0; row < field.rows; row++) {
        texts[row] = field.texts[row];
    }
    texts[field.rows++] = cf_arena_copy(&result->memory, last);
    field.texts = texts;
    put(result, name, field);
}

void cf_result_set_text(cf_result *result, const char *name, const char *text) {
    put_texts(result, name, (cf_field){.type = CF_FIELD_TEXT}, text);
}

const char **cf_result_add_texts(cf_result *result, const char *name, size_t rows) {
    const char **texts = NEW(&result->memory, const char *, rows);
    put(result, name, (cf_field){.type = CF_FIELD_TEXTS, .texts = texts, .rows = rows});
    return result->memory.status == CF_OK ? texts : NULL;
}

void cf_result_append(cf_result *result, const char *name, const char *text) {
    const cf_field *known = cf_result_field(result, name);
    put_texts(result, name, known != NULL ? *known : (cf_field){.type = CF_FIELD_TEXTS}, text);
}

void cf_result_note(cf_result *result, const char *format, ...) {
    char line[4 * MESSAGE_LENGTH];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    const cf_field *known = cf_result_field(result, "notes");
    for (size_t row = 0; known != NULL && row < known->rows; row++) {
        if (strcmp(known->texts[row], line) == 0) {
            return;
        }
    }
    cf_result_append(result, "notes", line);
}

void cf_result_add_notes(cf_result *result, const note_list *notes) {
    for (size_t place = 0; place < notes->count; place++) {
        cf_result_note(result, "%s", notes->lines[place]);
    }
}

static double *add_array(cf_result *result, const char *name, cf_field field) {
    double *values = NEW(&result->memory, double, field.rows *field.columns);
    field.values = values;
    put(result, name, field);
    return result->memory.status == CF_OK ? values : NULL;
}

double *cf_result_add_vector(cf_result *result, const char *name, size_t rows) {
    return add_array(result, name, (cf_field){.type = CF_FIELD_VECTOR, .rows = rows, .columns = 1});
}

double *cf_result_add_matrix(cf_result *result, const char *name, size_t rows, size_t columns) {
    return add_array(result, name,
                     (cf_field){.type = CF_FIELD_MATRIX, .rows = rows, .columns = columns});
}

void cf_result_set_vector(cf_result *result, const char *name, const double *values, size_t rows) {
    double *copy = cf_result_add_vector(result, name, rows);
    if (copy != NULL && rows > 0) {
        memcpy(copy, values, rows * sizeof *copy);
    }
}
