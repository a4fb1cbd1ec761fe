/* Any bytes give finite numbers, or a refusal with a message: as rates, and in each layout of
 * counts. */
#include "io/table/table.h"
#include "io/counts/observations.h"
#include "io/table/encoding.h"

#include "fuzz.h"

#include <math.h>

static cf_status read_rates(arena *memory, const table_source *source) {
    static const table_schema schema = {{2, {"i", "coag"}}, HEADER_NAMED, "rates"};
    text_table table;
    TRY(cf_table_parse(memory, source, &schema, &table));
    number_column columns[] = {{table.places[0], "i"}, {table.places[1], "coag"}};
    TRY(cf_table_numbers(memory, &table, columns, 2));
    insist(table.height > 0);
    for (size_t row = 0; row < table.height; row++) {
        insist(isfinite(columns[0].values[row]) && isfinite(columns[1].values[row]));
        insist(row == 0 || table.rows[row].line > table.rows[row - 1].line);
    }
    return CF_OK;
}

static cf_status read_counts(arena *memory, const table_source *source, int particles,
                             const cf_fit_request *request, cf_result *result) {
    observations seen;
    TRY(cf_counts_read(memory, source, &(cf_model_spec){.particles = particles}, request, result,
                       &seen));
    for (size_t place = 0; place < seen.clusters.count; place++) {
        const tally *entry = &seen.clusters.entries[place];
        insist(entry->group >= 0 && (size_t)entry->group < seen.group_count);
        insist(entry->value >= (request->min_visible < 2) && entry->value <= entry->particles);
        insist(entry->times >= 1 && entry->times == floor(entry->times));
        insist(particles == 0 || entry->particles == particles);
    }
    return CF_OK;
}

static void insist_explained(const cf_context *context, cf_status status) {
    insist(status == CF_OK || cf_context_message(context)[0] != '\0');
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length) {
    static const cf_fit_request requests[] = {{0},
                                              {.min_visible = 2},
                                              {.histogram = true},
                                              {.sizes = true},
                                              {.by = "g"},
                                              {.column = "a,b"},
                                              {.column = "a,b", .histogram = true},
                                              {.by = "g", .histogram = true},
                                              {.by = "g", .sizes = true}};
    cf_context *context = NULL;
    cf_result *result = NULL;
    table_source source = {"input"};
    insist(cf_context_create(&context) == CF_OK && cf_result_create(context, &result) == CF_OK);
    arena memory = {context};
    const cf_status decoded =
        cf_text_decode(&memory, source.name, (const char *)bytes, length, &source.text);
    insist_explained(context, decoded == CF_OK ? read_rates(&memory, &source) : decoded);
    for (size_t turn = 0; decoded == CF_OK && turn < 2 * (sizeof requests / sizeof *requests);
         turn++) {
        context->message[0] = '\0';
        insist_explained(context, read_counts(&memory, &source, turn % 2 == 0 ? 32 : 0,
                                              &requests[turn / 2], result));
    }
    cf_arena_close(&memory);
    cf_result_destroy(result);
    cf_context_destroy(context);
    return 0;
}
