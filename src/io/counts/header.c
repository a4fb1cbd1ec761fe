/* Finds the table in a laboratory's file, by the columns that were asked for. */
#include "io/counts/count_table.h"

#include <stdio.h>

static cf_status parse_named(const table_source *source, const char *const *names, size_t count,
                             header_rule rule, const char *expected, count_table *work) {
    const table_schema schema = {{count > 1 ? 2 : 1, {names[0], names[count > 1]}}, rule, expected};
    work->chosen_count = count;
    work->chosen = NEW(work->memory, size_t, count);
    TRY(work->memory->status);
    TRY(cf_table_parse(work->memory, source, &schema, &work->table));
    for (size_t which = 0; which < count && !work->table.bare; which++) {
        TRY(cf_table_find(work->context, &work->table, names[which], &work->chosen[which]));
        if (work->chosen[which] == NO_COLUMN) {
            return REFUSE_HEADER(work, "no column is named '%.100s'; check --column", names[which]);
        }
        for (size_t other = 0; other < which; other++) {
            if (work->chosen[other] == work->chosen[which]) {
                return FAIL(work->context, CF_ERROR_INPUT, "--column names '%.100s' twice",
                            names[which]);
            }
        }
    }
    return CF_OK;
}

/* "A,B" names two columns; or, if the table has no such two, one. */
static cf_status parse_listed(const table_source *source, count_table *work) {
    const char *whole = work->options->column;
    const char **names = NEW(work->memory, const char *, MOST_GROUPS);
    char *rest = (char *)cf_arena_copy(work->memory, whole);
    char expected[256];
    size_t count = 0;
    TRY(work->memory->status);
    for (char *end = rest; (end = strpbrk(end, "\r\n")) != NULL;) {
        *end = ' '; /* as in a heading of several lines */
    }
    for (char *name = NULL; (name = strsep(&rest, ",")) != NULL; count++) {
        if (count == MOST_GROUPS) {
            return FAIL(work->context, CF_ERROR_TOO_LARGE, "--column is limited to %d names",
                        MOST_GROUPS);
        }
        for (size_t end = strlen(name); end > 0 && name[end - 1] == ' '; end--) {
            name[end - 1] = '\0';
        }
        names[count] = name + strspn(name, " ");
    }
    (void)snprintf(expected, sizeof expected, "%s named '%.200s', as --column says",
                   count > 1 ? "columns" : "a column", whole);
    const cf_status status = parse_named(source, names, count, HEADER_NAMED, expected, work);
    return status == CF_ERROR_INPUT && count > 1 && work->table.width == 0
               ? parse_named(source, &whole, 1, HEADER_NAMED, expected, work)
               : status;
}

static bool mentions_sizes(const char *title) {
    for (const char *word = title; strpbrk(title, "0123456789") == NULL && *word != '\0'; word++) {
        const size_t length = strcspn(word, " \t,;|_.");
        if (cf_cell_which_name(word, length, "size|sizes") >= 0) {
            return true;
        }
        word += length - (word[length] == '\0');
    }
    return false;
}

/* As "1,3" or "2;5". But "3,0" is one number. */
static bool holds_two_values(const char *text) {
    cell_number number;
    const size_t gap = strcspn(text, ",;| ");
    if (cf_cell_number(text, strlen(text), &number)) {
        return number.mark == ',' && number.value != floor(number.value);
    }
    return text[gap] != '\0' && cf_cell_number(text, gap, &number) &&
           strpbrk(text + gap, "0123456789") != NULL;
}

/* pandas heads a Series that has no name with 0. */
static void check_first_zero(count_table *work) {
    text_table *table = &work->table;
    if (table->header_line > 0 || table->height < 2 || strcmp(table_cell(table, 0, 0), "0") != 0) {
        return;
    }
    if (some_are_unseen(work->options) && !work->options->sizes) {
        cf_note(work->notes,
                "The 0 in line %zu was counted as a cell with no visible cluster. If it is "
                "the heading that pandas gives a Series, change it to 'clusters'.",
                table->rows[0].line);
        return;
    }
    table->header_line = table->rows[0].line;
    table->bare = false;
    table->headings[0] = "0";
    table->rows++;
    table->height--;
}

/* The first row of a single column that holds two values; the height if there is none. */
static size_t first_double_row(const text_table *table) {
    size_t row = table->width == 1 ? 0 : table->height;
    while (row < table->height && !holds_two_values(table_cell(table, row, 0))) {
        row++;
    }
    return row;
}

static cf_status check_one_column(count_table *work) {
    const text_table *table = &work->table;
    const size_t row = first_double_row(table);
    if (row < table->height) {
        return REFUSE_ROW(work, row,
                          "'%.60s' holds more than one value, but no heading says which is "
                          "wanted. If they are a number of clusters and of cells, add "
                          "--histogram; otherwise give each column a heading, and name the one "
                          "to fit by --column",
                          table_cell(table, row, 0));
    }
    if (table->bare && table->header_line > 0) {
        cf_note(work->notes,
                "The text down to line %zu was taken as a title, and the numbers under it "
                "as %s of clusters.",
                table->header_line, work->options->sizes ? "sizes" : "counts");
    } else if (table->bare) {
        check_first_zero(work);
    }
    return CF_OK;
}

static cf_status parse_counts(const table_source *source, count_table *work) {
    const char *expected =
        "a column named 'clusters', or one bare column of counts. --column names "
        "another; for other layouts, see --histogram and --sizes";
    const cf_status status =
        parse_named(source, (const char *[]){"clusters"}, 1, HEADER_OPTIONAL, expected, work);
    const char *title = work->table.title;
    if (!work->table.bare || title == NULL || (status != CF_OK && status != CF_ERROR_INPUT)) {
        return status;
    }
    if (mentions_sizes(title)) {
        return REFUSE_HEADER(work,
                             "the heading '%.100s' speaks of sizes, but counts of clusters were "
                             "expected. If each row is one cluster, add --sizes; if it is a cell's "
                             "count, head the column 'clusters'",
                             title);
    }
    /* A Series of pandas, with its index. */
    if (strlen(title) == 2 && strchr(",;\t", title[0]) != NULL && title[1] == '0') {
        const table_schema schema = {.header = HEADER_ANY, .expected = expected};
        work->chosen[0] = 1;
        return cf_table_parse(work->memory, source, &schema, &work->table);
    }
    /* What passed for a title was the header. */
    if (strpbrk(title, ",;\t\"") != NULL &&
        (status != CF_OK || first_double_row(&work->table) < work->table.height)) {
        return REFUSE_HEADER(
            work,
            "no column of '%.100s' is named 'clusters'. Name the one to fit by --column; "
            "or, for numbers of clusters and then of cells, add --histogram",
            title);
    }
    return status;
}

cf_status cf_counts_open(const table_source *source, count_table *work) {
    const count_options *options = work->options;
    if (options->column != NULL) {
        TRY(parse_listed(source, work));
    } else if (options->sizes) {
        TRY(parse_named(source, (const char *[]){SIZE_NAMES}, 1, HEADER_OPTIONAL,
                        "the columns 'cell' and 'size' (--column names another for the sizes)",
                        work));
    } else if (options->histogram) {
        const table_schema schema = {.header = HEADER_ANY,
                                     .expected = "two columns: numbers of clusters, then of cells"};
        TRY(cf_table_parse(work->memory, source, &schema, &work->table));
        if (work->table.bare && work->table.width > 2) {
            return REFUSE_ROW(work, 0,
                              "%zu columns have no headings, so it is unclear which two are the "
                              "histogram. Head them 'clusters' and 'count', with a row for each "
                              "number of clusters",
                              work->table.width);
        }
    } else {
        TRY(parse_counts(source, work));
    }
    return check_one_column(work);
}
