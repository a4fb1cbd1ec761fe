/* Which rows are of one cell. */
#include "io/counts/count_table.h"

#define CELL_NAMES "cell|nucleus|cell id|cell_id|cell.id|cellid|nucleus id|nucleus_id"

/* The last three may number the rows, and so cannot be trusted to follow a cell through a movie. */
static const char IDENTIFIER_NAMES[] = CELL_NAMES "|id|index|objectnumber";

/* Cells may be numbered afresh under each value of such a column. */
static const char SCOPE_NAMES[] =
    GROUP_NAMES "|image|imagenumber|image number|image_id|file|filename|field|well|slide";
static const char MOVIE_SCOPE_NAMES[] = "movie|video|series|fov|date";

static size_t find_named(const count_table *work, const char *names) {
    for (size_t place = 0; place < work->table.width; place++) {
        if (place != work->time && cf_table_is_named(&work->table, place, names)) {
            return place;
        }
    }
    return NO_COLUMN;
}

cf_status cf_counts_find_cells(count_table *work) {
    const count_options *options = work->options;
    size_t time = NO_COLUMN;
    work->time = NO_COLUMN;
    TRY(options->time != NULL ? cf_counts_find_asked(work, "--time", options->time, &time) : CF_OK);
    if (time != NO_COLUMN && sorts_rows(work, time)) {
        return FAIL(work->context, CF_ERROR_INPUT,
                    "--time needs a column of its own, but --by or --replicate names '%.100s' too",
                    options->time);
    }
    work->time = time;
    if (options->cell != NULL) {
        TRY(cf_counts_find_asked(work, "--cell", options->cell, &work->identifier));
        return work->identifier == time ? FAIL(work->context, CF_ERROR_INPUT,
                                               "--cell and --time both name '%.100s'; each needs "
                                               "a column of its own",
                                               options->cell)
                                        : CF_OK;
    }
    work->identifier = find_named(work, time != NO_COLUMN ? CELL_NAMES : IDENTIFIER_NAMES);
    if (work->identifier == NO_COLUMN && time != NO_COLUMN) {
        const size_t track = find_named(work, TRACK_NAMES);
        work->identifier = track != NO_COLUMN ? track : find_named(work, "movie");
    }
    return CF_OK;
}

static cf_status start_key(arena *owner, const text_table *table, row_key *key) {
    *key = (row_key){table, 1, NEW(owner, size_t, table->width + 2)};
    TRY(owner->status);
    key->places[0] = TITLE_COLUMN;
    return CF_OK;
}

cf_status cf_cell_key_create(arena *owner, const count_table *work, size_t identifier,
                             bool by_frame, row_key *key) {
    const text_table *table = &work->table;
    TRY(start_key(owner, table, key));
    for (size_t place = 0; place < table->width; place++) {
        const bool time = cf_table_is_named(table, place, TIME_NAMES);
        key->places[key->count] = place;
        key->count += place == identifier || sorts_rows(work, place) ||
                      (time ? by_frame
                            : (place == work->pooled.place && !by_frame) ||
                                  cf_table_is_named(table, place, SCOPE_NAMES));
    }
    return CF_OK;
}

/* Whether some value of the column goes with two times, unlike the name of a frame's own image. */
static cf_status outlasts_frames(const count_table *work, size_t place, const double *times,
                                 bool *outlasts) {
    SCRATCH(scratch, work->context);
    row_key key = {&work->table, 1, &place};
    size_t *rows = NULL;
    TRY(cf_rows_sort(&scratch, &key, &rows));
    *outlasts = false;
    for (size_t next = 1; next < work->table.height && !*outlasts; next++) {
        *outlasts = fabs(times[rows[next]] - times[rows[next - 1]]) > 0 &&
                    cf_rows_compare(&key, rows[next], rows[next - 1]) == 0;
    }
    return CF_OK;
}

cf_status cf_movie_key_create(arena *owner, const count_table *work, const double *times,
                              row_key *key) {
    const text_table *table = &work->table;
    TRY(start_key(owner, table, key));
    for (size_t place = 0; place < table->width; place++) {
        bool kept = place == work->identifier || sorts_rows(work, place);
        if (!kept && !is_chosen(work, place) &&
            (cf_table_is_named(table, place, SCOPE_NAMES) ||
             cf_table_is_named(table, place, MOVIE_SCOPE_NAMES))) {
            TRY(outlasts_frames(work, place, times, &kept));
        }
        key->places[key->count] = place;
        key->count += kept && place != work->time;
    }
    return CF_OK;
}

cf_status cf_cell_require_name(const count_table *work, const row_key *key, size_t row) {
    const text_table *table = &work->table;
    for (size_t which = 0; which < key->count; which++) {
        TRY(cf_table_require_computed(work->context, table, row, key->places[which]));
    }
    return work->identifier != NO_COLUMN &&
                   cf_cell_is_missing(table_cell(table, row, work->identifier))
               ? REFUSE_ROW(work, row, "its %.100s is missing; name it in every row",
                            identifier_name(work, work->identifier))
               : CF_OK;
}

/* A column before the cell's name usually holds for the whole cell; and so, in a movie, does one
 * that looks like groups. */
void cf_cell_note_changes(const count_table *work, const size_t *rows, size_t count) {
    const text_table *table = &work->table;
    const bool filmed = work->time != NO_COLUMN;
    for (size_t place = 0; place < table->width; place++) {
        const bool before = work->identifier < table->width && place < work->identifier;
        size_t changes = 0;
        if (filmed ? (!before && place != work->pooled.place) ||
                         cf_table_is_named(table, place, TIME_NAMES)
                   : !before) {
            continue;
        }
        for (size_t next = 1; next < count; next++) {
            changes += !table_cells_agree(table, rows[next - 1], rows[next], place);
        }
        /* What changes in most frames describes the frame. */
        if (changes > 0 && (!filmed || 2 * changes < count) && table_is_headed(table, place) &&
            !is_chosen(work, place) && place != work->frequency && place != work->time) {
            cf_note(work->notes,
                    "Rows of one %.60s differ in '%.60s', and were taken as of one cell. If "
                    "they are not, give each cell a name of its own.",
                    identifier_name(work, work->identifier), table->headings[place]);
        }
    }
}
