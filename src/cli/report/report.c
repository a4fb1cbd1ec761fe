/* What the three renderers share. */
#include "cli/report/report.h"

#include "cli/terminal.h"

#include <stdlib.h>
#include <string.h>

const report_renderer *report_renderer_for(output_format format) {
    return format == FORMAT_JSON  ? &JSON_RENDERER
           : format == FORMAT_CSV ? &CSV_RENDERER
                                  : &TEXT_RENDERER;
}

void report_nothing(report *into) {
    (void)into;
}

static void credit_note(const session *run, struct note_source *source) {
    const size_t length = strlen(source->kernels);
    const uint32_t part = (uint32_t)1 << run->part;
    if ((source->parts & part) == 0) {
        (void)snprintf(source->kernels + length, sizeof source->kernels - length, "%s%s",
                       length > 0 ? ", " : "", run->kernel);
    }
    source->parts |= part;
}

void report_take_notes(report *into, const cf_result *result) {
    const cf_field *notes = result != NULL ? cf_result_field(result, "notes") : NULL;
    for (size_t note = 0; notes != NULL && note < notes->rows; note++) {
        const char *text = notes->texts[note];
        size_t slot = 0;
        while (slot < MOST_SWEEP_NOTES && into->notes[slot] != NULL &&
               strcmp(into->notes[slot], text) != 0) {
            slot++;
        }
        if (slot < MOST_SWEEP_NOTES && into->run->ranking != NULL && result != into->run->ranking) {
            credit_note(into->run, &into->sources[slot]);
        }
        if (slot < MOST_SWEEP_NOTES && into->notes[slot] != NULL) {
            continue;
        }
        if (slot < MOST_SWEEP_NOTES) {
            into->notes[slot] = strdup(text);
        }
        into->notes_lost |= slot == MOST_SWEEP_NOTES || into->notes[slot] == NULL;
        if (into->format == FORMAT_CSV) {
            terminal_message("note: %s", text);
        }
    }
}

const report_table *leading_table(const report *into, const cf_result *result) {
    for (const report_table *table = into->layout->tables; table != NULL && table->index != NULL;
         table++) {
        if (table->leading && table_rows(table, result) > 0) {
            return table;
        }
    }
    return NULL;
}

double report_set_value(const report *into, const cf_result *result, size_t which) {
    const cf_parameter *set = &into->run->spec.set[which];
    char name[96];
    (void)snprintf(name, sizeof name, "parameters.%s", set->name);
    const cf_field *fitted = result != NULL ? cf_result_field(result, name) : NULL;
    return fitted != NULL ? fitted->number : set->value;
}

bool report_ranking_fields(const report *into, const cf_result *result,
                           cf_field fields[RANKING_FIELDS]) {
    const cf_result *ranking = into->run->ranking;
    const size_t row = into->run->ranked_row;
    fields[0] = (cf_field){"ranking.rank", CF_FIELD_INTEGER, .integer = row + 1};
    fields[1] = (cf_field){"ranking.aic", CF_FIELD_NUMBER};
    fields[2] = (cf_field){"ranking.difference", CF_FIELD_NUMBER};
    fields[3] = (cf_field){"ranking.plausible", CF_FIELD_FLAG};
    if (ranking == NULL || result == NULL) {
        return false;
    }
    fields[1].number = cf_result_field(ranking, "aic")->values[row];
    fields[2].number = cf_result_field(ranking, "difference")->values[row];
    fields[3].integer = row < cf_result_field(ranking, "plausible")->integer;
    return true;
}

void print_parts(FILE *file, const int *parts, int count) {
    for (int part = 0; part < count; part++) {
        fprintf(file, part > 0 ? "+%d" : "%d", parts[part]);
    }
}

size_t table_rows(const report_table *table, const cf_result *result) {
    for (const report_column *column = table->columns; result != NULL && column->field != NULL;
         column++) {
        const cf_field *field = cf_result_field(result, column->field);
        if (field != NULL) {
            return field->rows;
        }
    }
    return 0;
}

double table_index(const report_table *table, const cf_result *result, size_t row) {
    return table->index_field != NULL ? cf_result_field(result, table->index_field)->values[row]
                                      : (double)row + 1;
}

cf_status report_partitions(session *run, report *into, const char *name, const cf_index *index,
                            uint64_t first, uint64_t last, const cf_result *result) {
    const int clusters = run->options->of[OPTION_GIVEN_CLUSTERS].integer;
    int *parts = calloc((size_t)run->spec.particles, sizeof *parts);
    if (parts == NULL) {
        return REFUSE(&run->problem, CF_ERROR_MEMORY, "out of memory");
    }
    listed_state state = {first, parts};
    if (result != NULL) {
        const cf_field *errors = cf_result_field(result, "probabilities_error");
        state.probabilities = cf_result_field(result, "probabilities");
        state.errors = errors != NULL ? errors : cf_result_field(result, "probabilities_stderr");
        state.times = cf_result_field(result, "at");
    }
    cf_status status = cf_index_unrank(run->context, index, first, parts, &state.count);
    for (bool more = true; more && status == CF_OK && !ferror(into->file); state.rank++) {
        if (clusters == 0 || clusters == state.count) {
            report_renderer_for(into->format)->list_state(into, name, &state);
            into->listed++;
        }
        more = state.rank < last && cf_index_step(index, parts, &state.count);
        status = terminal_interrupted() ? CF_CANCELLED : CF_OK;
    }
    free(parts);
    return status;
}

cf_status report_configurations(session *run, const cf_result *result, report *into) {
    cf_index *index = NULL;
    cf_status status =
        cf_index_create(run->context, run->spec.particles, run->spec.max_size, &index);
    if (status == CF_OK) {
        status = report_partitions(run, into, "configurations", index, 0, cf_index_count(index) - 1,
                                   result);
    }
    cf_index_destroy(index);
    return status;
}

const char *listed_error_suffix(const listed_state *state) {
    return strrchr(state->errors->name, '_') + 1;
}
