/* Columns that sort the rows into groups. */
#include "io/counts/count_table.h"

#include <math.h>
#include <string.h>
#include <strings.h>

static const char IDENTIFIER_NAMES[] = "cell|nucleus|id|cell id|cell_id|cell.id|cellid|index|"
                                       "nucleus id|nucleus_id|objectnumber";

/* Cells may be numbered afresh under each value of such a column. */
static const char SCOPE_NAMES[] =
    GROUP_NAMES "|image|imagenumber|image number|image_id|file|filename|field|well|slide";

enum {
    MOST_UNASKED_GROUPS = 50 /* a column with more labels is one of names or remarks */
};

/* Stops once there are more than `most` labels. */
static cf_status number_labels(const count_table *work, size_t place, size_t most,
                               label_column *labels) {
    const text_table *table = &work->table;
    *labels = (label_column){place, 0, labels->names, labels->levels};
    if (labels->levels == NULL) {
        labels->names = NEW(work->memory, const char *, most + 1);
        labels->levels = NEW(work->memory, int, table->height);
        TRY(work->memory->status);
    }
    for (size_t row = 0, level = 0; row < table->height && labels->count <= most; row++) {
        const char *text = table_cell(table, row, place);
        level = level < labels->count && strcmp(labels->names[level], text) == 0 ? level : 0;
        while (level < labels->count && strcmp(labels->names[level], text) != 0) {
            level++;
        }
        labels->names[level] = text;
        labels->count += level == labels->count;
        labels->levels[row] = (int)level;
    }
    return CF_OK;
}

/* Whether two names are the same number, or the same letters and digits but for their case. */
static bool look_alike(const char *a, const char *b) {
    static const char marks[] = " .,_-";
    const double values[] = {cf_cell_value(a), cf_cell_value(b)};
    if (!isnan(values[0]) && !isnan(values[1])) {
        return fabs(values[0] - values[1]) <= 1e-12 * fabs(values[0]);
    }
    for (;; a++, b++) {
        a += strspn(a, marks);
        b += strspn(b, marks);
        if (*a == '\0' || strncasecmp(a, b, 1) != 0) {
            return *a == *b;
        }
    }
}

/* SIR3 and sir3 are different strains, so such names stay apart. */
static void note_look_alikes(const count_table *work) {
    const label_column *by = &work->by;
    for (size_t second = 1; second < by->count; second++) {
        for (size_t first = 0; first < second; first++) {
            if (look_alike(by->names[first], by->names[second])) {
                cf_note(work->notes,
                        "'%.60s' and '%.60s' were taken as two groups. If they are one, "
                        "spell them alike.",
                        by->names[first], by->names[second]);
                return;
            }
        }
    }
}

static cf_status find_by(count_table *work) {
    const char *name = work->options->by;
    size_t place = NO_COLUMN;
    TRY(cf_table_find(work->context, &work->table, name, &place));
    if (place == NO_COLUMN && work->table.titles.count > 0 && strcasecmp(name, "title") == 0) {
        place = TITLE_COLUMN;
    }
    if (place == NO_COLUMN) {
        return FAIL(work->context, CF_ERROR_INPUT,
                    "%.256s has no column named '%.100s'; check --by%s", work->table.name, name,
                    work->table.titles.count > 0
                        ? ", or for the titles above its tables use --by title"
                        : "");
    }
    if (work->chosen_count > 1 || (work->chosen_count == 1 && work->chosen[0] == place)) {
        return FAIL(work->context, CF_ERROR_INPUT,
                    "--by needs one column of counts, and another of groups; check --column");
    }
    TRY(number_labels(work, place, MOST_GROUPS, &work->by));
    if (work->by.count > MOST_GROUPS) {
        return FAIL(work->context, CF_ERROR_TOO_LARGE,
                    "--by is limited to %d groups, but '%.100s' has more", MOST_GROUPS, name);
    }
    for (size_t row = 0; row < work->table.height; row++) {
        TRY(cf_table_require_computed(work->context, &work->table, row, place));
        if (table_is_empty(&work->table, row, place)) {
            return REFUSE_ROW(work, row, "its %.100s is empty; fill it in, or remove the row",
                              name);
        }
    }
    note_look_alikes(work);
    return CF_OK;
}

/* Words in every row, each of them in several. */
static bool looks_like_groups(const label_column *labels, size_t rows) {
    bool words = false;
    for (size_t level = 0; level < labels->count; level++) {
        const char *text = labels->names[level];
        if (text[0] == '\0') {
            return false;
        }
        words |= !cf_cell_is_missing(text) && isnan(cf_cell_value(text));
    }
    return words && 2 * labels->count <= rows;
}

/* A column with a heading such as "strain" comes before one whose values only look like groups. */
static cf_status find_pooled(count_table *work) {
    const text_table *table = &work->table;
    label_column *labels = &work->pooled;
    for (size_t turn = 0; turn < 2 * table->width; turn++) {
        work->pooled_by_name = turn < table->width;
        const size_t place = work->pooled_by_name ? turn : turn - table->width;
        if (work->pooled_by_name != cf_table_is_named(table, place, GROUP_NAMES) ||
            place == work->by.place || place == cf_counts_identifier(work) ||
            is_chosen(work, place)) {
            continue;
        }
        TRY(number_labels(work, place, MOST_UNASKED_GROUPS, labels));
        if (labels->count > 1 && labels->count <= MOST_UNASKED_GROUPS &&
            (looks_like_groups(labels, table->height) ||
             (work->pooled_by_name && labels->count < table->height))) {
            return CF_OK;
        }
    }
    *labels = (label_column){NO_COLUMN};
    work->pooled_by_name = false;
    return CF_OK;
}

cf_status cf_counts_find_labels(count_table *work) {
    work->by.place = NO_COLUMN;
    TRY(work->options->by != NULL ? find_by(work) : CF_OK);
    return find_pooled(work);
}

size_t cf_counts_identifier(const count_table *work) {
    for (size_t place = 0; place < work->table.width; place++) {
        if (cf_table_is_named(&work->table, place, IDENTIFIER_NAMES)) {
            return place;
        }
    }
    return NO_COLUMN;
}

cf_status cf_cell_key_create(arena *owner, const count_table *work, size_t identifier,
                             bool by_frame, row_key *key) {
    const text_table *table = &work->table;
    *key = (row_key){table, 1, NEW(owner, size_t, table->width + 1)};
    TRY(owner->status);
    key->places[0] = TITLE_COLUMN;
    for (size_t place = 0; place < table->width; place++) {
        const bool time = cf_table_is_named(table, place, TIME_NAMES);
        key->places[key->count] = place;
        key->count += time ? by_frame
                           : place == identifier || place == work->by.place ||
                                 (place == work->pooled.place && !by_frame) ||
                                 cf_table_is_named(table, place, SCOPE_NAMES);
    }
    return CF_OK;
}
