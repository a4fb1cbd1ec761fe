/* Columns that sort the rows into groups and replicates. */
#include "io/counts/count_table.h"

#include <math.h>
#include <string.h>
#include <strings.h>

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
static void note_look_alikes(const count_table *work, const label_column *labels,
                             const char *kind) {
    for (size_t second = 1; second < labels->count; second++) {
        for (size_t first = 0; first < second; first++) {
            if (look_alike(labels->names[first], labels->names[second])) {
                cf_note(work->notes,
                        "'%.60s' and '%.60s' were taken as two %s. If they are one, "
                        "spell them alike.",
                        labels->names[first], labels->names[second], kind);
                return;
            }
        }
    }
}

cf_status cf_counts_find_asked(const count_table *work, const char *option, const char *name,
                               size_t *place) {
    const text_table *table = &work->table;
    const bool titled = table->titles.count > 0 && strcmp(option, "--time") != 0;
    TRY(cf_table_find(work->context, table, name, place));
    if (*place == NO_COLUMN && titled && strcasecmp(name, "title") == 0) {
        *place = TITLE_COLUMN;
    }
    if (*place == NO_COLUMN) {
        return FAIL(work->context, CF_ERROR_INPUT,
                    "%.256s has no column named '%.100s'; check %s%s%s%s", table->name, name,
                    option, titled ? ", or for the titles above its tables use " : "",
                    titled ? option : "", titled ? " title" : "");
    }
    return is_chosen(work, *place)
               ? FAIL(work->context, CF_ERROR_INPUT,
                      "%s needs a column of its own, but '%.100s' has the values to fit; check "
                      "--column",
                      option, name)
               : CF_OK;
}

static cf_status find_labels(const count_table *work, const char *option, const char *name,
                             const char *kind, label_column *labels) {
    size_t place = NO_COLUMN;
    *labels = (label_column){NO_COLUMN};
    if (name == NULL) {
        return CF_OK;
    }
    TRY(cf_counts_find_asked(work, option, name, &place));
    TRY(number_labels(work, place, MOST_GROUPS, labels));
    if (labels->count > MOST_GROUPS) {
        return FAIL(work->context, CF_ERROR_TOO_LARGE,
                    "%s is limited to %d %s, but '%.100s' has more", option, MOST_GROUPS, kind,
                    name);
    }
    for (size_t row = 0; row < work->table.height; row++) {
        TRY(cf_table_require_computed(work->context, &work->table, row, place));
        if (table_is_empty(&work->table, row, place)) {
            return REFUSE_ROW(work, row, "its %.100s is empty; fill it in, or remove the row",
                              name);
        }
        /* A group may be named NA. */
        if (labels == &work->replicate &&
            cf_cell_is_missing(table_cell(&work->table, row, place))) {
            return REFUSE_ROW(work, row, "its %.100s is missing; fill it in, or remove the row",
                              name);
        }
    }
    note_look_alikes(work, labels, kind);
    return CF_OK;
}

cf_status cf_counts_find_labels(count_table *work) {
    const count_options *options = work->options;
    TRY(find_labels(work, "--by", options->by, "groups", &work->by));
    if (options->by != NULL && work->chosen_count > 1) {
        return FAIL(work->context, CF_ERROR_INPUT,
                    "--by needs one column of counts, and another of groups; check --column");
    }
    TRY(find_labels(work, "--replicate", options->replicate, "replicates", &work->replicate));
    if (options->by != NULL && work->by.place == work->replicate.place) {
        return FAIL(work->context, CF_ERROR_INPUT,
                    "--by and --replicate both name '%.100s'; the replicates lie within each "
                    "group, and need a column of their own",
                    options->by);
    }
    return CF_OK;
}

/* Words in every row, each of them in several. */
static bool looks_like_groups(const label_column *labels, size_t rows, bool times) {
    bool words = false;
    for (size_t level = 0; level < labels->count; level++) {
        const char *text = labels->names[level];
        if (text[0] == '\0') {
            return false;
        }
        words |= !cf_cell_is_missing(text) && !cf_cell_has_value(text, times);
    }
    return words && 2 * labels->count <= rows;
}

/* A column with a heading such as "strain" comes first, then one of replicates, and last one whose
 * values only look like groups; but so do the states and the censoring of spells. */
cf_status cf_counts_find_pooled(count_table *work) {
    const text_table *table = &work->table;
    label_column *labels = &work->pooled;
    const size_t ranks = work->layout == LAYOUT_SPELLS ? 2 : 3;
    for (size_t turn = 0; turn < ranks * table->width; turn++) {
        const size_t place = turn % table->width;
        const size_t rank = cf_table_is_named(table, place, REPLICATE_NAMES) ? 1
                            : cf_table_is_named(table, place, GROUP_NAMES)   ? 0
                                                                             : 2;
        work->pooled_by_name = rank < 2;
        if (rank != turn / table->width || sorts_rows(work, place) || place == work->identifier ||
            is_chosen(work, place)) {
            continue;
        }
        TRY(number_labels(work, place, MOST_UNASKED_GROUPS, labels));
        if (labels->count > 1 && labels->count <= MOST_UNASKED_GROUPS &&
            (looks_like_groups(labels, table->height, work->time != NO_COLUMN) ||
             (work->pooled_by_name && labels->count < table->height))) {
            return CF_OK;
        }
    }
    *labels = (label_column){NO_COLUMN};
    work->pooled_by_name = false;
    return CF_OK;
}
