/* The steps from a laboratory's table to its observations, and an account of what was read. */
#include "io/counts/count_table.h"

#include <stdio.h>

static number_column column_at(const count_table *work, size_t place, const char *unnamed) {
    const char *heading = place != NO_COLUMN ? work->table.headings[place] : "";
    return (number_column){place, heading[0] != '\0' ? heading : unnamed, .may_lack = true,
                           .counts = true};
}

/* One number in several rows could count once, or in each. */
static cf_status refuse_merged_rows(const count_table *work, const number_column *column) {
    for (size_t row = 0; row < work->table.height; row++) {
        if (table_cell_is_merged(&work->table, row, column->place)) {
            return REFUSE_ROW(work, row, "%.100s is merged with the row above; give each its own",
                              column->name);
        }
    }
    return CF_OK;
}

/* Lists the chosen columns and those merged with them, each with its group. */
static cf_status list_columns(const count_table *work, number_column *columns,
                              group_columns *groups, size_t *count) {
    const bool may_span = work->layout == LAYOUT_ROWS || work->clusters != NO_COLUMN;
    size_t span = 0;
    TRY(work->frequency != NO_COLUMN ? cf_counts_find_span(work, work->frequency, false, &span)
                                     : CF_OK);
    for (size_t which = 0; which < work->chosen_count; which++) {
        number_column column = column_at(work, work->chosen[which],
                                         work->layout == LAYOUT_SIZES ? "size" : "clusters");
        TRY(cf_counts_find_span(work, column.place, may_span, &span));
        for (size_t part = 0; part < (may_span ? span : 1); part++, column.place++) {
            groups[*count].chosen = which;
            columns[(*count)++] = column;
        }
    }
    return CF_OK;
}

static cf_status gather(const count_table *work, observations *seen) {
    const bool shared_bins = work->clusters != NO_COLUMN;
    SCRATCH(scratch, work->context);
    number_column *columns = NEW(&scratch, number_column, work->table.width + 2);
    group_columns *groups = NEW(&scratch, group_columns, work->table.width);
    size_t count = 0;
    TRY(scratch.status);
    TRY(list_columns(work, columns, groups, &count));
    columns[count] = shared_bins ? column_at(work, work->clusters, "clusters")
                                 : column_at(work, work->frequency, "the number of cells");
    columns[count + 1] = column_at(work, work->particles, "N");
    for (size_t which = 0; which < count; which++) {
        const number_column *counted = &columns[shared_bins ? which : count];
        groups[which] = (group_columns){&columns[shared_bins ? count : which],
                                        counted->place != NO_COLUMN ? counted : NULL,
                                        &columns[count + 1], groups[which].chosen, count > 1};
        if (work->layout == LAYOUT_HISTOGRAM) {
            TRY(cf_counts_check_shares(work, counted->place));
            TRY(refuse_merged_rows(work, counted));
        }
    }
    TRY(cf_table_numbers(&scratch, &work->table, columns, count + 2));
    TRY(work->layout == LAYOUT_SIZES ? refuse_merged_rows(work, &columns[0]) : CF_OK);
    if (work->time != NO_COLUMN) {
        return cf_counts_gather_movies(work, groups, count, seen);
    }
    for (size_t which = 0; which < count; which++) {
        TRY((work->layout == LAYOUT_SIZES ? cf_counts_gather_sizes
                                          : cf_counts_gather_rows)(work, &groups[which], seen));
    }
    return CF_OK;
}

/* NULL if there is no such column. */
static const char *list_headings(const count_table *work, const size_t *places, size_t count) {
    char names[256] = "";
    for (size_t which = 0; which < count && places[which] < work->table.width; which++) {
        const char *heading = work->table.headings[places[which]];
        char numbered[32];
        const size_t length = strlen(names);
        (void)snprintf(numbered, sizeof numbered, "number %zu", places[which] + 1);
        (void)snprintf(names + length, sizeof names - length, "%s%s", which > 0 ? "," : "",
                       heading[0] != '\0' ? heading : numbered);
    }
    return cf_arena_copy(work->memory, names[0] != '\0' ? names : NULL);
}

static void describe(const count_table *work, observations *seen) {
    static const char *const layouts[] = {"rows", "histogram", "sizes"};
    const bool side_by_side = work->clusters != NO_COLUMN;
    const char *chosen = list_headings(work, work->chosen, work->chosen_count);
    seen->layout = layouts[work->layout];
    seen->column = side_by_side ? list_headings(work, &work->clusters, 1) : chosen;
    seen->count_column = side_by_side ? chosen : list_headings(work, &work->frequency, 1);
    seen->particles_column = list_headings(work, &work->particles, 1);
    seen->time_column = list_headings(work, &work->time, 1);
    if (work->time != NO_COLUMN || work->layout == LAYOUT_SIZES || work->options->cell != NULL) {
        seen->cell_column = list_headings(work, &work->identifier, 1);
    }
}

cf_status cf_counts_read(arena *owner, const table_source *source, const count_options *options,
                         note_list *notes, observations *seen) {
    count_table work = {owner, owner->context, options, notes};
    cf_notes_append(notes, &source->notes);
    if (options->time != NULL && options->histogram) {
        return FAIL(work.context, CF_ERROR_INPUT,
                    "--time follows each cell from frame to frame, which a histogram cannot; leave "
                    "out one of --time and --histogram");
    }
    TRY(cf_counts_open(source, &work));
    TRY(cf_counts_find_labels(&work));
    TRY(cf_counts_find_cells(&work));
    TRY(cf_counts_find_pooled(&work));
    TRY(cf_counts_find_layout(&work));
    if (work.layout == LAYOUT_SIZES && work.chosen_count > 1) {
        return FAIL(work.context, CF_ERROR_INPUT,
                    "--sizes takes one column; put the groups in a column of their own, for --by");
    }
    if ((work.layout != LAYOUT_SIZES || some_are_unseen(options)) && options->particles == 0 &&
        work.particles == NO_COLUMN) {
        return FAIL(work.context, CF_ERROR_INPUT,
                    "%sfit needs the number of particles, as in -N 32, or a column named 'N'",
                    work.layout == LAYOUT_SIZES
                        ? "where clusters go unseen their sizes do not add up to N, so "
                        : "");
    }
    TRY(cf_batches_create(&work, seen));
    TRY(gather(&work, seen));
    cf_frequency_merge(&seen->clusters);
    cf_frequency_merge(&seen->sizes);
    cf_frequency_merge(&seen->masses);
    cf_frequency_merge(&seen->masses);
    describe(&work, seen);
    cf_table_add_notes(&work.table, notes);
    TRY(cf_counts_note_doubts(&work));
    return owner->status;
}
