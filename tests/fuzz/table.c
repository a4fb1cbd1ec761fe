/* Any bytes give finite numbers, or a refusal with a message: as rates, as spells, and in each
 * layout of counts and movies. A fuzzer would never get past a zip archive's checksums, so bytes
 * that start with '<' are the XML files of a workbook, parted by zero bytes, and are packed here.
 */
#include "io/table/table.h"
#include "io/counts/observations.h"

#include "fuzz.h"

#include <math.h>
#include <string.h>
#include <zip.h>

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

static void check_movie(const movie *film, const count_options *options) {
    insist(film->count > 0);
    for (const movie_frame *frame = film->frames; frame < film->frames + film->count; frame++) {
        int mass = 0;
        insist(isfinite(frame->time) && (frame == film->frames || frame->time > frame[-1].time));
        insist(frame->clusters <= film->particles && (frame->sizes != NULL) == options->sizes);
        for (int place = 0; options->sizes && place < frame->clusters; place++) {
            insist(frame->sizes[place] > 0 &&
                   (place == 0 || frame->sizes[place] <= frame->sizes[place - 1]));
            mass += frame->sizes[place];
        }
        insist(!options->sizes || mass == film->particles ||
               (options->some_unseen && mass < film->particles));
    }
}

static cf_status read_spells(arena *memory, const table_source *source,
                             const count_options *options) {
    observations seen;
    TRY(cf_spells_read(memory, source, options, &(note_list){memory}, &seen));
    for (size_t place = 0; place < seen.spell_count; place++) {
        const observed_spell *spell = &seen.spells[place];
        insist(spell->batch >= 0 && (size_t)spell->batch < seen.batch_count);
        insist(spell->duration > 0 && isfinite(spell->duration));
    }
    return CF_OK;
}

static cf_status read_counts(arena *memory, const table_source *source,
                             const count_options *options) {
    observations seen;
    TRY(cf_counts_read(memory, source, options, &(note_list){memory}, &seen));
    for (size_t place = 0; place < seen.clusters.count; place++) {
        const frequency *entry = &seen.clusters.entries[place];
        insist(entry->batch >= 0 && (size_t)entry->batch < seen.batch_count);
        insist(entry->value >= !options->some_unseen && entry->value <= entry->particles);
        insist(entry->times >= 1 && entry->times == floor(entry->times));
        insist(options->particles == 0 || entry->particles == options->particles);
    }
    for (size_t place = 0; place < seen.movie_count; place++) {
        insist(seen.movies[place].batch >= 0 &&
               (size_t)seen.movies[place].batch < seen.batch_count);
        check_movie(&seen.movies[place], options);
    }
    return CF_OK;
}

static void insist_explained(const cf_context *context, cf_status status) {
    insist(status == CF_OK || cf_context_message(context)[0] != '\0');
}

static const char *pack_workbook(arena *memory, const char *bytes, size_t *length) {
    static const char *const paths[] = {
        "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml",       "xl/styles.xml",
        "xl/workbook.xml",          "xl/_rels/workbook.xml.rels", "_rels/.rels"};
    static const char book[] = "<workbook><sheet name='s'/></workbook>";
    const size_t book_place = 3;
    zip_source_t *packed = zip_source_buffer_create(NULL, 0, 0, NULL);
    zip_source_keep(packed);
    zip_t *zip = zip_open_from_source(packed, ZIP_TRUNCATE, NULL);
    for (size_t which = 0, start = 0; which < sizeof paths / sizeof *paths; which++) {
        const size_t size = start < *length ? strnlen(bytes + start, *length - start) : 0;
        if (size > 0 || which == book_place) {
            zip_source_t *file = size > 0 ? zip_source_buffer(zip, bytes + start, size, 0)
                                          : zip_source_buffer(zip, book, strlen(book), 0);
            const zip_int64_t entry = zip_file_add(zip, paths[which], file, 0);
            insist(zip_set_file_compression(zip, (zip_uint64_t)entry, ZIP_CM_STORE, 0) == 0);
        }
        start += size + 1;
    }
    const size_t room = *length + 4096;
    char *archive = NEW(memory, char, room);
    insist(zip_close(zip) == 0 && zip_source_open(packed) == 0);
    *length = (size_t)zip_source_read(packed, archive, room);
    insist(zip_source_close(packed) == 0);
    zip_source_free(packed);
    return archive;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length) {
    static const count_options choices[] = {{0},
                                            {.min_visible = 2, .some_unseen = true},
                                            {.histogram = true},
                                            {.sizes = true},
                                            {.by = "g"},
                                            {.column = "a,b"},
                                            {.column = "a,b", .histogram = true},
                                            {.by = "g", .histogram = true},
                                            {.by = "g", .sizes = true},
                                            {.by = "g", .replicate = "r"},
                                            {.column = "a,b", .replicate = "r"},
                                            {.replicate = "title", .histogram = true},
                                            {.cell = "title", .sizes = true, .some_unseen = true},
                                            {.time = "t"},
                                            {.column = "a,b", .replicate = "r", .time = "t"},
                                            {.by = "g", .replicate = "r", .time = "t", .cell = "c"},
                                            {.time = "t", .sizes = true},
                                            {.time = "t", .sizes = true, .some_unseen = true}};
    cf_context *context = NULL;
    table_source source;
    insist(cf_context_create(&context) == CF_OK);
    cf_context_set_max_memory(context, 20 << 20); /* a few bytes can ask for a vast sheet */
    arena memory = {context};
    const char *text = (const char *)bytes;
    text = length > 0 && text[0] == '<' ? pack_workbook(&memory, text, &length) : text;
    const cf_status decoded = cf_source_decode(&memory, "input", text, length, NULL, &source);
    insist_explained(context, decoded == CF_OK ? read_rates(&memory, &source) : decoded);
    for (size_t turn = 0; decoded == CF_OK && turn < 2 * (sizeof choices / sizeof *choices);
         turn++) {
        SCRATCH(scratch, context);
        count_options options = choices[turn / 2];
        options.particles = turn % 2 == 0 ? 32 : 0;
        context->message[0] = '\0';
        insist_explained(context, read_counts(&scratch, &source, &options));
    }
    for (int turn = 0; decoded == CF_OK && turn < 2; turn++) {
        const count_options options = {.by = turn > 0 ? "g" : NULL,
                                       .replicate = turn > 0 ? "r" : NULL};
        context->message[0] = '\0';
        insist_explained(context, read_spells(&memory, &source, &options));
    }
    cf_arena_close(&memory);
    cf_context_destroy(context);
    return 0;
}
