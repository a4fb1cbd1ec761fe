/* The rows of a laboratory's table as tallies, and an account of what was read. */
#include "io/counts/sheet.h"
#include "partition/partition.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const double MOST_CELLS = 1e12; /* in a row, so that their sum is exact in a double */

/* One group's columns, or those of every group under --by. Only a histogram has `cells`. */
typedef struct {
    const number_column *clusters, *cells, *particles;
    int group;
} series_columns;

cf_status cf_sheet_particles(const sheet *work, const number_column *column, size_t row,
                             int *particles) {
    *particles = work->spec->particles;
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

static cf_status check_count(const sheet *work, const number_column *column, size_t row,
                             int particles) {
    const int visible = work->request->min_visible > 1 ? work->request->min_visible : 1;
    const int cap = work->spec->max_size > 0 ? work->spec->max_size : particles;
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
static size_t height_of(const sheet *work, const series_columns *from) {
    const size_t place = (from->cells != NULL ? from->cells : from->clusters)->place;
    size_t height = work->table.height;
    while (work->chosen_count > 1 && height > 0 &&
           table_cell(&work->table, height - 1, place)[0] == '\0') {
        height--;
    }
    return height;
}

static cf_status gather_row(const sheet *work, const series_columns *from, size_t row,
                            observations *seen) {
    const int group = from->group + level_of(&work->by, row);
    const double clusters = from->clusters->values[row];
    const double cells = from->cells != NULL ? from->cells->values[row] : 1;
    int particles = 0;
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
        seen->groups[group].skipped += cells;
        return CF_OK;
    }
    TRY(cf_sheet_particles(work, from->particles, row, &particles));
    TRY(check_count(work, from->clusters, row, particles));
    return cf_tally_add(work->memory, &seen->clusters,
                        (tally){group, particles, (int)clusters, cells});
}

typedef struct {
    double key[4]; /* the group, the pooled label, N and the number of clusters */
    size_t row;
} histogram_bin;

static int compare_bins(const void *first, const void *second) {
    const histogram_bin *a = first;
    const histogram_bin *b = second;
    for (size_t part = 0; part < sizeof a->key / sizeof *a->key; part++) {
        if (a->key[part] != b->key[part]) {
            return a->key[part] < b->key[part] ? -1 : 1;
        }
    }
    return 0;
}

/* A number of clusters that comes twice suggests that the table is no histogram. */
static cf_status check_repeats(const sheet *work, const series_columns *from) {
    SCRATCH(scratch, work->context);
    histogram_bin *bins = NEW(&scratch, histogram_bin, work->table.height);
    size_t count = 0;
    TRY(scratch.status);
    for (size_t row = 0; row < work->table.height; row++) {
        if (from->cells->values[row] > 0 && !isnan(from->clusters->values[row])) {
            bins[count++] = (histogram_bin){{level_of(&work->by, row), level_of(&work->pooled, row),
                                             fmax(from->particles->values[row], 0),
                                             from->clusters->values[row]},
                                            row};
        }
    }
    qsort(bins, count, sizeof *bins, compare_bins);
    for (size_t next = 1; next < count; next++) {
        const bool ordered = bins[next - 1].row < bins[next].row;
        if (compare_bins(&bins[next - 1], &bins[next]) == 0) {
            return REFUSE_ROW(
                work, bins[next - !ordered].row,
                "%.0f clusters were counted in line %zu already. Add the two rows up, "
                "or part them with --by; or, if each row is one cell, rename the "
                "column '%.100s'",
                bins[next].key[3], work->table.rows[bins[next - ordered].row].line,
                from->cells->name);
        }
    }
    return CF_OK;
}

static number_column column_at(const sheet *work, size_t place, const char *unnamed) {
    const char *heading = place != NO_COLUMN ? work->table.headings[place] : "";
    return (number_column){place, heading[0] != '\0' ? heading : unnamed, .may_lack = true};
}

static cf_status gather(const sheet *work, observations *seen) {
    const size_t count = work->chosen_count;
    const bool wide = work->clusters != NO_COLUMN;
    SCRATCH(scratch, work->context);
    number_column *columns = NEW(&scratch, number_column, count + 2);
    TRY(scratch.status);
    for (size_t which = 0; which < count; which++) {
        columns[which] = column_at(work, work->chosen[which],
                                   work->layout == LAYOUT_SIZES ? "size" : "clusters");
    }
    columns[count] = wide ? column_at(work, work->clusters, "clusters")
                          : column_at(work, work->frequency, "the number of cells");
    columns[count + 1] = column_at(work, work->particles, "N");
    TRY(cf_table_numbers(&scratch, &work->table, columns, count + 2));
    if (work->layout == LAYOUT_SIZES) {
        return cf_sheet_gather_sizes(work, columns, seen);
    }
    for (size_t which = 0; which < count; which++) {
        const series_columns from = {
            &columns[wide ? count : which],
            work->layout == LAYOUT_HISTOGRAM ? &columns[wide ? which : count] : NULL,
            &columns[count + 1], (int)which};
        const size_t height = height_of(work, &from);
        for (size_t row = 0; row < height; row++) {
            TRY(gather_row(work, &from, row, seen));
        }
        TRY(from.cells != NULL ? check_repeats(work, &from) : CF_OK);
    }
    return CF_OK;
}

static void name_column(const sheet *work, const char *field, const size_t *places, size_t count) {
    char names[256] = "";
    for (size_t which = 0; which < count && places[which] != NO_COLUMN; which++) {
        const char *heading = work->table.headings[places[which]];
        char numbered[32];
        const size_t length = strlen(names);
        (void)snprintf(numbered, sizeof numbered, "number %zu", places[which] + 1);
        (void)snprintf(names + length, sizeof names - length, "%s%s", which > 0 ? "," : "",
                       heading[0] != '\0' ? heading : numbered);
        cf_result_set_text(work->result, field, names);
    }
}

static void note_lines(cf_result *result, line_tally lines, const char *what) {
    if (lines.count == 1) {
        cf_result_note(result, "Line %zu was left out, as %s.", lines.first, what);
    } else if (lines.count > 1) {
        cf_result_note(result, "Line %zu was left out, as %s; and so were %zu more.", lines.first,
                       what, lines.count - 1);
    }
}

static void describe(const sheet *work) {
    static const char *const layouts[] = {"rows", "histogram", "sizes"};
    const text_table *table = &work->table;
    const bool wide = work->clusters != NO_COLUMN;
    const char *heading = table->headings[work->chosen[0]];
    cf_result_set_text(work->result, "input.layout", layouts[work->layout]);
    name_column(work, "input.column", wide ? &work->clusters : work->chosen,
                wide ? 1 : work->chosen_count);
    name_column(work, "input.count_column", wide ? work->chosen : &work->frequency,
                wide ? work->chosen_count : 1);
    name_column(work, "input.particles_column", &work->particles, 1);
    note_lines(work->result, table->summaries, "a summary of other rows");
    note_lines(work->result, table->comments, "a comment, though it has the cells of a row");
    if (table->row_names && !table->quoted) {
        cf_result_note(work->result,
                       "The first column has no heading, and was taken as row names.");
    }
    if (work->layout != LAYOUT_SIZES && cf_table_is_named(table, work->chosen[0], SIZE_NAMES)) {
        cf_result_note(work->result,
                       "The column '%.100s' was read as counts of clusters. If it "
                       "holds their sizes, add --sizes.",
                       heading);
    }
    if (work->pooled.place != NO_COLUMN) {
        heading = table->headings[work->pooled.place];
        cf_result_note(
            work->result,
            "The column '%.100s' has %zu values, such as '%.40s' and '%.40s', whose rows "
            "were pooled. To compare them, use --by '%.100s'.",
            heading, work->pooled.count, work->pooled.names[0], work->pooled.names[1], heading);
    }
}

static cf_status name_groups(const sheet *work, observations *seen) {
    const bool by_rows = work->by.place != NO_COLUMN;
    *seen = (observations){.group_count = by_rows ? work->by.count : work->chosen_count,
                           .compared = by_rows || work->chosen_count > 1};
    seen->groups = NEW(work->memory, cell_group, seen->group_count);
    TRY(work->memory->status);
    for (size_t group = 0; group < seen->group_count; group++) {
        seen->groups[group].name =
            by_rows ? work->by.names[group] : work->table.headings[work->chosen[group]];
    }
    return CF_OK;
}

cf_status cf_counts_read(arena *owner, const table_source *source, const cf_model_spec *spec,
                         const cf_fit_request *request, cf_result *result, observations *seen) {
    sheet work = {owner, owner->context, spec, request, result};
    TRY(cf_sheet_open(source, &work));
    TRY(cf_sheet_find_labels(&work));
    TRY(cf_sheet_find_layout(&work));
    if (work.layout == LAYOUT_SIZES && work.chosen_count > 1) {
        return FAIL(work.context, CF_ERROR_INPUT,
                    "--sizes takes one column; put the groups in a column of their own, for --by");
    }
    if (work.layout != LAYOUT_SIZES && spec->particles == 0 && work.particles == NO_COLUMN) {
        return FAIL(work.context, CF_ERROR_INPUT,
                    "fit needs the number of particles, as in -N 32, or a column named 'N'");
    }
    TRY(name_groups(&work, seen));
    TRY(gather(&work, seen));
    cf_tally_merge(&seen->clusters);
    cf_tally_merge(&seen->sizes);
    describe(&work);
    return CF_OK;
}
