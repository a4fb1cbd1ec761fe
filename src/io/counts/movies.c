/* A table whose rows are frames, or the clusters in frames. They may come in any order. */
#include "io/counts/count_table.h"
#include "io/table/times.h"

#include <stdlib.h>

typedef struct {
    const count_table *work;
    const group_columns *from;
    time_column times;
    row_key key;
    size_reader sizes;
    observations *seen;
    movie *movies;
    size_t capacity;
    movie_frame *room; /* for the frames to come */
} movie_reader;

static int compare_rows(const void *first, const void *second, void *data) {
    const movie_reader *reader = data;
    const size_t a = *(const size_t *)first;
    const size_t b = *(const size_t *)second;
    const double *times = reader->times.values;
    const int order = cf_rows_compare(&reader->key, a, b);
    return order != 0             ? order
           : times[a] != times[b] ? (times[a] > times[b]) - (times[a] < times[b])
                                  : (a > b) - (a < b);
}

/* A row with no count says nothing, and so needs neither a name nor a time. But a missing size
 * spoils its frame, which must therefore be known. */
static cf_status list_rows(const movie_reader *reader, size_t *rows, size_t *count) {
    const count_table *work = reader->work;
    const size_t height = cf_counts_height(work, reader->from);
    *count = 0;
    for (size_t row = 0; row < height; row++) {
        const bool timed = !isnan(reader->times.values[row]);
        if (isnan(reader->from->values->values[row]) && (work->layout != LAYOUT_SIZES || !timed)) {
            TRY(cf_counts_gather_row(work, reader->from, row, reader->seen, &(sighting){0}));
            continue;
        }
        if (!timed) {
            return REFUSE_ROW(work, row,
                              "the value of %.100s is missing; fill it in, or remove the row",
                              reader->times.name);
        }
        TRY(cf_cell_require_name(work, &reader->key, row));
        rows[(*count)++] = row;
    }
    return CF_OK;
}

/* A count that is merged down is of one frame with several rows. */
static cf_status gather_count(const movie_reader *reader, const size_t *rows, size_t count,
                              sighting *found) {
    const count_table *work = reader->work;
    const text_table *table = &work->table;
    for (size_t next = 1; next < count; next++) {
        if (!table_cell_is_merged(table, rows[next], reader->from->values->place)) {
            return REFUSE_ROW(
                work, rows[next],
                "the frame at %.60s '%.40s' is in line %zu already. Remove one; or, if they are "
                "of different cells, %s",
                reader->times.name, table_cell(table, rows[next], work->time),
                table->rows[rows[0]].line,
                work->identifier == NO_COLUMN
                    ? "name the column of cells by --cell"
                    : "give them different names, or part them by --by or --replicate");
        }
    }
    return cf_counts_gather_row(work, reader->from, rows[0], reader->seen, found);
}

static cf_status refuse_changed_particles(const movie_reader *reader, const movie *film, size_t row,
                                          int particles) {
    const count_table *work = reader->work;
    if (work->particles != NO_COLUMN) {
        return REFUSE_ROW(work, row,
                          "N is %d, but %d in line %zu, of the same cell. A cell keeps its N: "
                          "correct one, or give the later frames another name",
                          particles, film->particles, film->frames[0].line);
    }
    return REFUSE_ROW(work, row,
                      "the sizes in this frame add up to %d, but to %d in that of line %zu. A cell "
                      "keeps its N: look for rows that are missing, repeated or of another cell "
                      "(see --cell); or, if clusters can be missed, give -N and --detect",
                      particles, film->particles, film->frames[0].line);
}

static cf_status gather_frame(movie_reader *reader, const size_t *rows, size_t count, double start,
                              movie *film) {
    sighting found;
    TRY(reader->work->layout == LAYOUT_SIZES
            ? cf_sizes_gather_cell(&reader->sizes, rows, count, reader->seen, &found)
            : gather_count(reader, rows, count, &found));
    if (found.particles == 0) {
        return CF_OK;
    }
    if (film->count > 0 && found.particles != film->particles) {
        return refuse_changed_particles(reader, film, rows[0], found.particles);
    }
    found.frame.time = in_time_unit(&reader->times, reader->times.values[rows[0]] - start);
    *reader->room++ = found.frame;
    film->particles = found.particles;
    film->count++;
    return CF_OK;
}

static cf_status gather_movie(movie_reader *reader, const size_t *rows, size_t count) {
    const count_table *work = reader->work;
    const double *times = reader->times.values;
    const double start = reader->times.form != TIME_NUMBER ? times[rows[0]] : 0;
    observations *seen = reader->seen;
    movie film = {table_cell(&work->table, rows[0], work->identifier),
                  cf_batch_of(work, reader->from->chosen, rows[0]), .frames = reader->room};
    TRY(cf_times_check_series(work->context, &reader->times, rows, count));
    cf_cell_note_changes(work, rows, count);
    for (size_t first = 0, end = 1; first < count; first = end++) {
        while (end < count && times[rows[end]] == times[rows[first]]) {
            end++;
        }
        TRY(gather_frame(reader, rows + first, end - first, start, &film));
    }
    if (film.count > 0) {
        seen->movies = reader->movies =
            cf_arena_grow(work->memory, reader->movies, seen->movie_count + 1,
                          sizeof *reader->movies, &reader->capacity);
        TRY(work->memory->status);
        reader->movies[seen->movie_count++] = film;
    }
    return CF_OK;
}

/* Whether the column's value goes back and forth along the frames of one name, and never has two
 * values at one time. The rows are sorted without regard to it. */
static bool alternates(const movie_reader *reader, const size_t *rows, size_t count, size_t place) {
    const text_table *table = &reader->work->table;
    bool returns = false;
    for (size_t next = 1, first = 0; next < count; next++) {
        if (cf_rows_compare(&reader->key, rows[first], rows[next]) != 0) {
            first = next;
        } else if (!table_cells_agree(table, rows[next - 1], rows[next], place)) {
            if (reader->times.values[rows[next - 1]] == reader->times.values[rows[next]]) {
                return false;
            }
            returns |= table_cells_agree(table, rows[first], rows[next], place);
        }
    }
    return returns;
}

/* Such a column could name the fields that a stage visits in turn, or describe each frame. */
static void note_alternation(movie_reader reader, size_t *rows, size_t count) {
    const count_table *work = reader.work;
    size_t *places = reader.key.places;
    reader.key.count--;
    for (size_t which = 1; which <= reader.key.count; which++) {
        const size_t place = places[which];
        if (place == work->identifier || sorts_rows(work, place)) {
            continue;
        }
        places[which] = places[reader.key.count];
        qsort_r(rows, count, sizeof *rows, compare_rows, &reader);
        if (alternates(&reader, rows, count, place)) {
            cf_note(work->notes,
                    "Frames that differ in '%.60s' were taken as of different cells, though they "
                    "follow each other in turn. If they are of one cell, remove that column.",
                    work->table.headings[place]);
        }
        places[which] = place;
    }
}

/* A name that was mistyped, or that numbers the rows, leaves a frame by itself. */
static void note_lone_frames(const count_table *work, const observations *seen) {
    line_count lone = {0, 0};
    for (size_t which = 0; which < seen->movie_count; which++) {
        if (seen->movies[which].count == 1) {
            count_line(&lone, seen->movies[which].frames->line);
        }
    }
    if (lone.count > 0) {
        cf_note(work->notes,
                "The cell of line %zu has only one frame, and so tells nothing of the rates; that "
                "holds for %zu of the %zu cells. If it belongs to a movie, check its names.",
                lone.first, lone.count, seen->movie_count);
    }
}

/* A spreadsheet keeps a date as the days since 1900, and writes that if the cell has no format. */
static void note_serial_dates(const count_table *work) {
    const double year_2000 = 36526;
    const double year_2100 = 73051;
    const column_survey times = cf_column_survey(&work->table, work->time);
    if (times.numbers > 0 && times.fractional && times.least >= year_2000 &&
        times.most < year_2100) {
        cf_note(work->notes,
                "The times were read as plain numbers. If they are a spreadsheet's dates, the "
                "results are in days; for seconds, format the column as dates with times.");
    }
}

static cf_status gather_column(movie_reader *reader) {
    const count_table *work = reader->work;
    SCRATCH(scratch, work->context);
    size_t *rows = NEW(&scratch, size_t, work->table.height);
    size_t count = 0;
    TRY(scratch.status);
    TRY(work->layout == LAYOUT_SIZES ? cf_sizes_open(&scratch, work, reader->from, &reader->sizes)
                                     : CF_OK);
    TRY(list_rows(reader, rows, &count));
    reader->room = NEW(work->memory, movie_frame, count + 1);
    TRY(work->memory->status);
    qsort_r(rows, count, sizeof *rows, compare_rows, reader);
    for (size_t first = 0, end = 1; first < count; first = end++) {
        while (end < count && cf_rows_compare(&reader->key, rows[first], rows[end]) == 0) {
            end++;
        }
        TRY(gather_movie(reader, rows + first, end - first));
    }
    note_alternation(*reader, rows, count);
    return cf_context_poll(work->context);
}

cf_status cf_counts_gather_movies(const count_table *work, const group_columns *from, size_t count,
                                  observations *seen) {
    SCRATCH(scratch, work->context);
    movie_reader reader = {work, .seen = seen};
    TRY(cf_times_read(&scratch, &work->table, work->time, &reader.times));
    TRY(cf_movie_key_create(&scratch, work, reader.times.values, &reader.key));
    for (reader.from = from; reader.from < from + count; reader.from++) {
        TRY(gather_column(&reader));
    }
    note_lone_frames(work, seen);
    note_serial_dates(work);
    seen->time_unit = time_unit_of(&reader.times);
    if (work->identifier == NO_COLUMN && seen->movie_count == 1) {
        cf_note(work->notes, "With no column 'cell', the frames were taken as of one movie.");
    }
    return CF_OK;
}
