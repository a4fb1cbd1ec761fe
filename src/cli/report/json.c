/* JSON. It is streamed, since a listing can have millions of entries and ranks need all 64 bits;
 * Jansson encodes the strings. A dotted name becomes nested objects. */
#include "cli/report/report.h"

#include <inttypes.h>
#include <jansson.h>
#include <math.h>
#include <string.h>

static void write_text(FILE *file, const char *text) {
    json_t *string = json_string(text);
    if (string == NULL) { /* not UTF-8, as a file name need not be */
        char plain[1024];
        (void)snprintf(plain, sizeof plain, "%s", text);
        for (unsigned char *byte = (unsigned char *)plain; *byte != 0; byte++) {
            *byte = *byte < 0x80 ? *byte : '?';
        }
        string = json_string(plain);
    }
    (void)json_dumpf(string, file, JSON_ENCODE_ANY);
    json_decref(string);
}

static void write_number(FILE *file, double number) {
    if (!isfinite(number)) {
        fputs("null", file);
        return;
    }
    const short_text written = cf_text_exact(number);
    fputs(written.text, file);
    fputs(strpbrk(written.text, ".e") == NULL ? ".0" : "", file);
}

static void write_numbers(FILE *file, const double *values, size_t count) {
    fputc('[', file);
    for (size_t place = 0; place < count; place++) {
        fputs(place > 0 ? ", " : "", file);
        write_number(file, values[place]);
    }
    fputc(']', file);
}

static void write_rows(FILE *file, const cf_field *field, int depth) {
    fputc('[', file);
    for (size_t row = 0; row < field->rows; row++) {
        fprintf(file, "%s\n%*s", row > 0 ? "," : "", 2 * depth + 2, "");
        if (field->type == CF_FIELD_TEXTS) {
            write_text(file, field->texts[row]);
        } else {
            write_numbers(file, field->values + row * field->columns, field->columns);
        }
    }
    fprintf(file, "\n%*s]", 2 * depth, "");
}

static void write_value(FILE *file, const cf_field *field, int depth) {
    switch (field->type) {
    case CF_FIELD_NUMBER:
        write_number(file, field->number);
        break;
    case CF_FIELD_INTEGER:
        fprintf(file, "%" PRIu64, field->integer);
        break;
    case CF_FIELD_FLAG:
        fputs(field->integer ? "true" : "false", file);
        break;
    case CF_FIELD_TEXT:
        write_text(file, field->texts[0]);
        break;
    case CF_FIELD_VECTOR:
        write_numbers(file, field->values, field->rows);
        break;
    default:
        write_rows(file, field, depth);
    }
}

/* A parameter may have any name, and a derivative has no other place to go. */
static bool is_hidden(const report *into, const char *name) {
    if (strstr(name, "model.") == name || strstr(name, "sensitivity.") == name) {
        return false;
    }
    for (const char *const *hidden = into->layout->hidden; hidden != NULL && *hidden != NULL;
         hidden++) {
        if (strstr(name, *hidden) != NULL) {
            return true;
        }
    }
    return false;
}

/* Whether this is the first field shown of the group that its first `length` characters name. */
static bool opens_group(const report *into, const cf_result *result, size_t position,
                        size_t length) {
    const char *name = cf_result_field_at(result, position)->name;
    for (size_t earlier = 0; earlier < position; earlier++) {
        const char *other = cf_result_field_at(result, earlier)->name;
        if (strncmp(other, name, length) == 0 && !is_hidden(into, other)) {
            return false;
        }
    }
    return true;
}

/* Writes the members whose names start with the first `length` characters of `prefix`. */
static void write_members(const report *into, const cf_result *result, const char *prefix,
                          size_t length, int depth) {
    const char *separator = "";
    const cf_field *field = NULL;
    for (size_t position = 0; (field = cf_result_field_at(result, position)) != NULL; position++) {
        if (strncmp(field->name, prefix, length) != 0 || is_hidden(into, field->name)) {
            continue;
        }
        const size_t key = strcspn(field->name + length, ".");
        const bool group = field->name[length + key] == '.';
        if (group && !opens_group(into, result, position, length + key + 1)) {
            continue;
        }
        fprintf(into->file, "%s\n%*s\"%.*s\": ", separator, 2 * depth, "", (int)key,
                field->name + length);
        separator = ",";
        if (group) {
            fputc('{', into->file);
            write_members(into, result, field->name, length + key + 1, depth + 1);
            fprintf(into->file, "\n%*s}", 2 * depth, "");
        } else {
            write_value(into->file, field, depth);
        }
    }
}

/* Each part has its own place in the ranking, and the notes on the whole of it. */
static void write_ranking(const report *into, const cf_result *result) {
    cf_field fields[RANKING_FIELDS];
    if (!report_ranking_fields(into, result, fields)) {
        return;
    }
    const cf_field *notes = cf_result_field(into->run->ranking, "notes");
    fputs(",\n  \"ranking\": {", into->file);
    for (const cf_field *field = fields; field < fields + RANKING_FIELDS; field++) {
        fprintf(into->file, "\n    \"%s\": ", strchr(field->name, '.') + 1);
        write_value(into->file, field, 2);
        fputc(',', into->file);
    }
    fputs("\n    \"notes\": ", into->file);
    write_rows(into->file, notes != NULL ? notes : &(cf_field){0}, 2);
    fputs("\n  }", into->file);
}

static void begin_point(report *into, const cf_result *result, const point_failure *failure) {
    FILE *file = into->file;
    const cf_model_spec *spec = &into->run->spec;
    fputs(!into->run->sweep ? "{" : into->points == 0 ? "[{" : ", {", file);
    if (result != NULL) {
        write_members(into, result, "", 0, 1);
        write_ranking(into, result);
        return;
    }
    fprintf(file, "\n  \"version\": \"%s\",\n  \"model\": {\"particles\": %d, ", cf_version(),
            spec->particles);
    if (failure == NULL) {
        fputs("\"max_size\": ", file);
        fprintf(file, spec->max_size > 0 && spec->max_size < spec->particles ? "%d}" : "null}",
                spec->max_size);
        return;
    }
    fputs("\"a\": ", file);
    write_number(file, spec->a);
    for (size_t which = 0; which < spec->set_count; which++) {
        fputs(which == 0 ? ", \"parameters\": {" : ", ", file);
        write_text(file, spec->set[which].name);
        fputs(": ", file);
        write_number(file, spec->set[which].value);
    }
    fputs(spec->set_count > 0 ? "}" : "", file);
    fprintf(file, "},\n  \"status\": %d,\n  \"error\": ", failure->exit_status);
    write_text(file, failure->message);
}

/* A number, or one for each time. */
static void write_entries(FILE *file, const listed_state *state, const cf_field *field) {
    fputs(state->times != NULL ? "[" : "", file);
    for (size_t moment = 0; moment < listed_moments(state); moment++) {
        fputs(moment > 0 ? ", " : "", file);
        write_number(file, listed_entry(state, field, moment));
    }
    fputs(state->times != NULL ? "]" : "", file);
}

static void list_state(report *into, const char *name, const listed_state *state) {
    FILE *file = into->file;
    if (into->listed == 0) {
        fprintf(file, ",\n  \"%s\": [", name);
    }
    fprintf(file, "%s\n    {\"rank\": %" PRIu64 ", \"parts\": [", into->listed > 0 ? "," : "",
            state->rank);
    for (int part = 0; part < state->count; part++) {
        fprintf(file, part > 0 ? ", %d" : "%d", state->parts[part]);
    }
    fputc(']', file);
    if (state->probabilities != NULL) {
        fputs(", \"probability\": ", file);
        write_entries(file, state, state->probabilities);
    }
    if (state->errors != NULL) {
        fprintf(file, ", \"probability_%s\": ", listed_error_suffix(state));
        write_entries(file, state, state->errors);
    }
    fputc('}', file);
}

static void end_point(report *into) {
    fputs(into->listed > 0 ? "\n  ]\n}" : "\n}", into->file);
}

static void finish(report *into) {
    fputs(into->run->sweep ? "]\n" : "\n", into->file);
}

const report_renderer JSON_RENDERER = {begin_point, list_state, end_point, finish};
