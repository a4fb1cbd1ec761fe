/* Tables that read without a fault, but whose rows may not be what the likelihood takes them for:
 * independent cells of one kind, each counted once. */
#include "io/counts/count_table.h"

bool cf_counts_speaks_of_shares(const char *heading) {
    static const char *const words[] = {"%",        "percent", "per cent", "pct",
                                        "prozent",  "share",   "fraction", "proportion",
                                        "relative", "rel.",    "normali",  "probab"};
    bool found = false;
    for (size_t which = 0; which < sizeof words / sizeof *words; which++) {
        found |= strcasestr(heading, words[which]) != NULL;
    }
    return found;
}

/* Whether the column adds up to 1 or 100 in each batch, but for rounding to whole percents. */
static bool adds_up_to_whole(const count_table *work, double sum) {
    const text_table *table = &work->table;
    const double histograms =
        work->batch_count > 0
            ? (double)work->batch_count / (double)work->chosen_count
            : fmax((double)work->by.count, 1) * fmax((double)work->replicate.count, 1);
    const double rounding = fmin(0.5 * (double)table->height, 3);
    return fabs(sum / histograms - 100) <= rounding ||
           fabs(100 * sum / histograms - 100) <= rounding;
}

static cf_status refuse_shares(const count_table *work, size_t place) {
    return REFUSE_HEADER(
        work,
        "the column '%.100s' holds percentages or shares, but the interval depends "
        "on the number of cells. Give the cells that had each count: the share "
        "times all the cells that were counted",
        work->table.headings[place]);
}

cf_status cf_counts_check_unused_shares(const count_table *work) {
    for (size_t place = 0; place < work->table.width; place++) {
        const bool headed = cf_counts_speaks_of_shares(work->table.headings[place]);
        const bool counts =
            work->options->histogram || cf_table_is_named(&work->table, place, COUNT_NAMES);
        const column_survey column = cf_column_survey(&work->table, place);
        if (!sorts_rows(work, place) &&
            ((headed && counts) ||
             ((headed || column.percent) && adds_up_to_whole(work, column.sum)))) {
            return refuse_shares(work, place);
        }
    }
    return CF_OK;
}

/* A group may be named "2% glucose", so such a heading counts only if the column adds up. */
cf_status cf_counts_check_shares(const count_table *work, size_t place) {
    const text_table *table = &work->table;
    const column_survey column = cf_column_survey(table, place);
    const bool whole = adds_up_to_whole(work, column.sum);
    if (strcasestr(table->headings[place], "cumul") != NULL) {
        return REFUSE_HEADER(work,
                             "the column '%.100s' is cumulative; give the cells that had each "
                             "count, and not their running total",
                             table->headings[place]);
    }
    if (column.percent ||
        (whole && (column.fractional || cf_counts_speaks_of_shares(table->headings[place])))) {
        return refuse_shares(work, place);
    }
    if (whole && table->height > 1) {
        cf_note(work->notes,
                "The histogram adds up to about 100, and was read as that many cells. If it is in "
                "percent, the interval is false: give the numbers of cells.");
    }
    return CF_OK;
}

/* The first two rows of some cell; both are 0 if no cell has two. */
static cf_status find_repeated_cell(const count_table *work, size_t identifier, size_t rows[2]) {
    const text_table *table = &work->table;
    SCRATCH(scratch, work->context);
    size_t *sorted = NULL;
    row_key key;
    TRY(cf_cell_key_create(&scratch, work, identifier, false, &key));
    TRY(cf_rows_sort(&scratch, &key, &sorted));
    for (size_t next = 1; next < table->height && rows[1] == 0; next++) {
        if (cf_rows_compare(&key, sorted[next - 1], sorted[next]) == 0 &&
            !cf_cell_is_missing(table_cell(table, sorted[next], identifier)) &&
            !table_cell_is_merged(table, sorted[next], work->chosen[0])) {
            rows[0] = sorted[next - 1];
            rows[1] = sorted[next];
        }
    }
    return CF_OK;
}

static bool varies(const text_table *table, size_t place) {
    size_t row = 1;
    while (row < table->height && table_cells_agree(table, row, 0, place)) {
        row++;
    }
    return row < table->height;
}

static size_t find_varying(const count_table *work, const char *names) {
    const text_table *table = &work->table;
    for (size_t place = 0; place < table->width; place++) {
        /* CellProfiler adds the first where it has followed cells through a movie. */
        const bool named = !sorts_rows(work, place) &&
                           (strcasestr(table->headings[place], "TrackObjects_Label") != NULL ||
                            cf_table_is_named(table, place, names));
        if (named && varies(table, place)) {
            return place;
        }
    }
    return NO_COLUMN;
}

static cf_status note_frames(const count_table *work) {
    static const char consequence[] =
        "Frames of one cell are not independent, but each was counted as a cell, so the intervals "
        "and p-values are too small. To fit them as movies, name the column of their times by "
        "--time.";
    const text_table *table = &work->table;
    const size_t time = find_varying(work, TIME_NAMES);
    const size_t track =
        work->options->cell == NULL ? find_varying(work, TRACK_NAMES "|movie") : NO_COLUMN;
    const size_t named = work->identifier;
    const size_t identifier = track != NO_COLUMN && time != NO_COLUMN ? track : named;
    size_t rows[2] = {0, 0};
    if (work->layout == LAYOUT_ROWS && identifier != NO_COLUMN) {
        TRY(find_repeated_cell(work, identifier, rows));
    }
    if (rows[1] > 0) {
        cf_note(work->notes, "Lines %zu and %zu are both of %.60s '%.40s'. Are they frames? %s",
                table->rows[rows[0]].line, table->rows[rows[1]].line,
                identifier_name(work, identifier), table_cell(table, rows[0], identifier),
                consequence);
    } else if (time != NO_COLUMN && work->layout != LAYOUT_HISTOGRAM) {
        cf_note(work->notes, "The rows differ in '%.60s'. Do they follow the same cells? %s",
                table->headings[time], consequence);
    }
    return CF_OK;
}

/* No list of words knows every summary, but its label stands out where the cells are numbered. */
static void note_odd_label(const count_table *work) {
    const text_table *table = &work->table;
    const size_t named = work->identifier;
    const size_t place = named != NO_COLUMN ? named : 0;
    line_count odd = {0, 0};
    for (size_t row = 0; place < table->width && place != work->chosen[0] &&
                         !sorts_rows(work, place) && row < table->height;
         row++) {
        if (strpbrk(table_cell(table, row, place), "0123456789") == NULL &&
            !cf_cell_is_missing(table_cell(table, row, work->chosen[0]))) {
            count_line(&odd, table->rows[row].line);
        }
    }
    if (work->layout == LAYOUT_ROWS && work->chosen_count == 1 && odd.count > 0 &&
        4 * odd.count <= table->height && place != work->pooled.place) {
        cf_note(work->notes,
                "Line %zu was counted as a cell, though it is not numbered as most rows are. If it "
                "sums up other rows, remove it.",
                odd.first);
    }
}

static void note_replicates(const count_table *work) {
    const text_table *table = &work->table;
    for (size_t place = 0; work->replicate.place == NO_COLUMN && place < table->width; place++) {
        if (cf_table_is_named(table, place, REPLICATE_NAMES) && !sorts_rows(work, place) &&
            !is_chosen(work, place) && varies(table, place)) {
            cf_note(work->notes,
                    "The rows differ in '%.100s', but were pooled. If those are replicates, add "
                    "--replicate '%.100s', so that the intervals and p-values allow for the "
                    "variation between them.",
                    table->headings[place], table->headings[place]);
            return;
        }
    }
}

void cf_counts_note_pooling(const count_table *work) {
    const text_table *table = &work->table;
    note_replicates(work);
    if (work->pooled.place != NO_COLUMN &&
        (work->replicate.place != NO_COLUMN ||
         !cf_table_is_named(table, work->pooled.place, REPLICATE_NAMES))) {
        const char *heading = table->headings[work->pooled.place];
        cf_note(work->notes,
                "The column '%.100s' has %zu values, such as '%.40s' and '%.40s', whose rows were "
                "pooled. To compare them, use --by '%.100s'.",
                heading, work->pooled.count, work->pooled.names[0], work->pooled.names[1], heading);
    }
    if (table->titles.count > 0 && !sorts_rows(work, TITLE_COLUMN) &&
        work->identifier != TITLE_COLUMN) {
        cf_note(work->notes,
                "Line %zu is the title of a further table. The rows under all %zu titles, from "
                "'%.40s' to '%.40s', were pooled. To compare them, use --by title.",
                table->titles.first, table->titles.count + 1, table->rows[0].title,
                table->rows[table->height - 1].title);
    } else if (table->titles.count == 0 && table->repeated_headers.count > 0) {
        cf_note(work->notes, "Line %zu repeats the header. The rows under both were pooled.",
                table->repeated_headers.first);
    }
}

cf_status cf_counts_note_doubts(const count_table *work) {
    if (work->layout != LAYOUT_SIZES &&
        cf_table_is_named(&work->table, work->chosen[0], SIZE_NAMES)) {
        cf_note(work->notes,
                "The column '%.100s' was read as counts of clusters. If it holds their sizes, add "
                "--sizes.",
                work->table.headings[work->chosen[0]]);
    }
    note_odd_label(work);
    cf_counts_note_pooling(work);
    return work->time == NO_COLUMN ? note_frames(work) : CF_OK;
}
