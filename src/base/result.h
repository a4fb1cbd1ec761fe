/* Filling in a result. Failure is sticky, and shows in the result's arena. */
#ifndef BASE_RESULT_H
#define BASE_RESULT_H

#include "base/notes.h"

struct cf_result {
    arena memory;
    cf_field *fields;
    size_t count, capacity;
};

cf_status cf_result_create(cf_context *context, cf_result **result);

/* Passes on a failure, which may be the result's own, and then destroys the result. */
cf_status cf_result_check(cf_status status, cf_result **result);

/* The same; and if all went well, the result can outlive its context and takes no more fields. */
cf_status cf_result_finish(cf_status status, cf_result **result);

/* Of a number, a vector or a matrix. */
static inline double field_entry(const cf_field *field, size_t entry) {
    return field->values != NULL ? field->values[entry] : field->number;
}

/* A field's name, "group.name"; returned by value. */
typedef struct {
    char text[96];
} field_name;

field_name cf_result_name(const char *group, const char *name);

/* "name_suffix" */
field_name cf_result_suffixed(const char *name, const char *suffix);

/* Setting a name again replaces its field. */
void cf_result_set_number(cf_result *result, const char *name, double number);
void cf_result_set_integer(cf_result *result, const char *name, uint64_t integer);
void cf_result_set_flag(cf_result *result, const char *name, bool flag);
void cf_result_set_text(cf_result *result, const char *name, const char *text);

/* Sets "name" and "name_error". */
void cf_result_set_bounded(cf_result *result, const char *name, double number, double error);

/* Zeroed storage to fill in, or NULL on failure. */
double *cf_result_add_vector(cf_result *result, const char *name, size_t rows);
double *cf_result_add_matrix(cf_result *result, const char *name, size_t rows, size_t columns);

/* The same for a list of texts, which must last as long as the result. */
const char **cf_result_add_texts(cf_result *result, const char *name, size_t rows);

/* Sets a copy of the values. */
void cf_result_set_vector(cf_result *result, const char *name, const double *values, size_t rows);

/* Adds a line to a list of texts. */
void cf_result_append(cf_result *result, const char *name, const char *text);

/* Adds to "notes" something that the reader should know, unless it is there already. */
void cf_result_note(cf_result *result, const char *format, ...) PRINTF_LIKE(2, 3);

void cf_result_add_notes(cf_result *result, const note_list *notes);

#endif
