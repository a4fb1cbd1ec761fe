/* The rows of a laboratory's table as frequencies, and an account of what was read. */
#include "io/counts/count_table.h"
#include "partition/partition.h"

#include <stdio.h>

static const double MOST_CELLS = 1e12; /* in a row, so that their sum is exact in a double */

/* One group's columns, or those of every group under --by. Only a histogram has `cells`. */
typedef struct {
    const number_column *clusters, *cells, *particles;
    int group;
    bool side_by_side; /* with others */
} group_columns;

cf_status cf_counts_particles(const count_table *work, const number_column *column, size_t row,
                              int *particles) {
    *particles = work->options->particles;
    if (column->place == NO_COLUMN) {
        return CF_OK;
    }
    const double own = column->values[row];
    if (isnan(own)) {
        return REFUSE_ROW(work, row,
                          "the value of %.100s is missing; fill it in, or remove the row",
                          column->name);
    }
    if (*particles > 0 && own != *particles) {
        return REFUSE_ROW(
            work, row,
            "%.100s is %.15g, but -N is %d. Leave out -N, to use each row's own; or if "
            "that column counts cells, add --histogram",
            column->name, own, *particles);
    }
    TRY(cf_table_require_whole(work->context, &work->table, column, row, 1, MOST_PARTICLES));
    *particles = (int)own;
    return CF_OK;
}

static cf_status check_count(const count_table *work, const number_column *column, size_t row,
                             int particles) {
    const int visible = work->options->min_visible > 1 ? work->options->min_visible : 1;
    const int cap = work->options->max_size > 0 ? work->options->max_size : particles;
    const int least = visible > 1 ? 0 : (particles - 1) / cap + 1;
    const int most = particles / visible;
    if (cf_table_require_whole(work->context, &work->table, column, row, least, most) == CF_OK) {
        return CF_OK;
    }
    const bool may_be_histogram = work->layout == LAYOUT_ROWS && work->table.width > 1;
    return FAIL(work->context, CF_ERROR_INPUT, "%s; check -N, -M and --min-visible%s",
                work->context->message,
                may_be_histogram ? ", and whether the table needs --histogram" : "");
}

/* Columns side by side may differ in length. */
static size_t height_of(const count_table *work, const group_columns *from) {
    const size_t place = (from->cells != NULL ? from->cells : from->clusters)->place;
    size_t height = work->table.height;
    while (from->side_by_side && height > 0 && table_is_empty(&work->table, height - 1, place)) {
        height--;
    }
    return height;
}

static cf_status gather_row(const count_table *work, const group_columns *from, size_t row,
                            observations *seen) {
    const int group = from->group + level_of(&work->by, row);
    const double clusters = from->clusters->values[row];
    const double cells = from->cells != NULL ? from->cells->values[row] : 1;
    int particles = 0;
    if (from->cells == NULL && table_cell_is_merged(&work->table, row, from->clusters->place)) {
        return CF_OK; /* one cell has several rows */
    }
    if (cells == 0 || (isnan(cells) && isnan(clusters))) {
        return CF_OK;
    }
    if (from->cells != NULL && isnan(cells)) {
        return REFUSE_ROW(work, row, "the value of %.100s is missing; write 0, or remove the row",
                          from->cells->name);
    }
    TRY(from->cells != NULL
            ? cf_table_require_whole(work->context, &work->table, from->cells, row, 0, MOST_CELLS)
            : CF_OK);
    if (isnan(clusters)) {
        seen->batches[group].skipped += cells;
        return CF_OK;
    }
    TRY(cf_counts_particles(work, from->particles, row, &particles));
    TRY(check_count(work, from->clusters, row, particles));
    return cf_frequency_add(work->memory, &seen->clusters,
                            (frequency){group, particles, (int)clusters, cells});
}

/* A number of clusters that comes twice suggests that the table is no histogram. */
static cf_status check_repeats(const count_table *work, const group_columns *from) {
    size_t rows[2];
    TRY(cf_counts_find_repeat(work, from->clusters->place, from->cells->values, rows));
    if (rows[1] == 0) {
        return CF_OK;
    }
    return REFUSE_ROW(
        work, rows[1],
        "%.0f clusters were counted in line %zu already. Add the two rows up, or part them with "
        "--by; or, if each row is one cell, rename the column '%.100s'",
        from->clusters->values[rows[1]], work->table.rows[rows[0]].line, from->cells->name);
}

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
static cf_status list_columns(const count_table *work, number_column *columns, int *groups,
                              size_t *count) {
    const bool may_span = work->layout == LAYOUT_ROWS || work->clusters != NO_COLUMN;
    size_t span = 0;
    TRY(work->frequency != NO_COLUMN ? cf_counts_find_span(work, work->frequency, false, &span)
                                     : CF_OK);
    for (size_t which = 0; which < work->chosen_count; which++) {
        number_column column = column_at(work, work->chosen[which],
                                         work->layout == LAYOUT_SIZES ? "size" : "clusters");
        TRY(cf_counts_find_span(work, column.place, may_span, &span));
        for (size_t part = 0; part < (may_span ? span : 1); part++, column.place++) {
            groups[*count] = (int)which;
            columns[(*count)++] = column;
        }
    }
    return CF_OK;
}

static cf_status gather(const count_table *work, observations *seen) {
    const bool side_by_side = work->clusters != NO_COLUMN;
    SCRATCH(scratch, work->context);
    number_column *columns = NEW(&scratch, number_column, work->table.width + 2);
    int *groups = NEW(&scratch, int, work->table.width);
    size_t count = 0;
    TRY(scratch.status);
    TRY(list_columns(work, columns, groups, &count));
    columns[count] = side_by_side ? column_at(work, work->clusters, "clusters")
                                  : column_at(work, work->frequency, "the number of cells");
    columns[count + 1] = column_at(work, work->particles, "N");
    for (size_t which = 0; work->layout == LAYOUT_HISTOGRAM && which < count; which++) {
        TRY(cf_counts_check_shares(work, columns[side_by_side ? which : count].place));
        TRY(refuse_merged_rows(work, &columns[side_by_side ? which : count]));
    }
    TRY(cf_table_numbers(&scratch, &work->table, columns, count + 2));
    if (work->layout == LAYOUT_SIZES) {
        TRY(refuse_merged_rows(work, &columns[0]));
        return cf_counts_gather_sizes(work, columns, seen);
    }
    for (size_t which = 0; which < count; which++) {
        const group_columns from = {
            &columns[side_by_side ? count : which],
            work->layout == LAYOUT_HISTOGRAM ? &columns[side_by_side ? which : count] : NULL,
            &columns[count + 1], groups[which], count > 1};
        const size_t height = height_of(work, &from);
        for (size_t row = 0; row < height; row++) {
            TRY(gather_row(work, &from, row, seen));
        }
        TRY(from.cells != NULL ? check_repeats(work, &from) : CF_OK);
    }
    return CF_OK;
}

/* NULL if there is no such column. */
static const char *list_headings(const count_table *work, const size_t *places, size_t count) {
    char names[256] = "";
    for (size_t which = 0; which < count && places[which] != NO_COLUMN; which++) {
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
}

static cf_status name_groups(const count_table *work, observations *seen) {
    const bool by_rows = work->by.place != NO_COLUMN;
    *seen = (observations){.batch_count = by_rows ? work->by.count : work->chosen_count};
    seen->batches = NEW(work->memory, batch, seen->batch_count);
    TRY(work->memory->status);
    for (size_t group = 0; (by_rows || work->chosen_count > 1) && group < seen->batch_count;
         group++) {
        seen->batches[group].group =
            by_rows ? work->by.names[group] : work->table.headings[work->chosen[group]];
    }
    return CF_OK;
}

cf_status cf_counts_read(arena *owner, const table_source *source, const count_options *options,
                         note_list *notes, observations *seen) {
    count_table work = {owner, owner->context, options, notes};
    cf_notes_append(notes, &source->notes);
    TRY(cf_counts_open(source, &work));
    TRY(cf_counts_find_labels(&work));
    TRY(cf_counts_find_layout(&work));
    if (work.layout == LAYOUT_SIZES && work.chosen_count > 1) {
        return FAIL(work.context, CF_ERROR_INPUT,
                    "--sizes takes one column; put the groups in a column of their own, for --by");
    }
    if (work.layout != LAYOUT_SIZES && options->particles == 0 && work.particles == NO_COLUMN) {
        return FAIL(work.context, CF_ERROR_INPUT,
                    "fit needs the number of particles, as in -N 32, or a column named 'N'");
    }
    TRY(name_groups(&work, seen));
    TRY(gather(&work, seen));
    cf_frequency_merge(&seen->clusters);
    cf_frequency_merge(&seen->sizes);
    cf_frequency_merge(&seen->masses);
    describe(&work, seen);
    cf_table_add_notes(&work.table, notes);
    TRY(cf_counts_note_doubts(&work));
    return owner->status;
}
