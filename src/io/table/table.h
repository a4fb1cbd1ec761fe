/* The one reader of users' tables. It finds the header, sets aside the lines that are no rows, and
 * gives the cells as text. A `place` is the number of a column, from 0. docs/tables.md says what it
 * accepts. */
#ifndef IO_TABLE_TABLE_H
#define IO_TABLE_TABLE_H

#include "io/table/cell.h"
#include "io/table/grid.h"
#include "io/table/source.h"

#include <math.h>

enum {
    MOST_WANTED_COLUMNS = 4
};

#define NO_COLUMN SIZE_MAX
#define TITLE_COLUMN (SIZE_MAX - 1) /* stands for the title above each row */

/* Named columns of numbers. A name may list alternatives, as in "count|counts". */
typedef struct {
    int count;
    const char *names[MOST_WANTED_COLUMNS];
} table_form;

typedef enum {
    HEADER_NAMED,    /* it has the columns of the form */
    HEADER_OPTIONAL, /* or there is no header, and only one column */
    HEADER_ANY       /* the table starts with the first line that has two numbers */
} header_rule;

/* What a caller expects of a table. */
typedef struct {
    table_form form;
    header_rule header;
    const char *expected; /* describes the header, for messages */
    bool times;           /* a time such as 0:01:30 serves as a number */
} table_schema;

/* Once a table has been read, it has rows of the first kind alone. */
typedef enum {
    ROW_OF_CELLS,
    ROW_OF_HEADINGS, /* a further line of the header */
    ROW_REPEATING_HEADER,
    ROW_OF_COMMENT
} row_kind;

typedef struct {
    size_t line;
    size_t first, count; /* of its cells, among all the table's */
    row_kind kind;
    int section; /* where tables are stacked, each title starts a section */
    const char *title;
} table_row;

typedef struct {
    uint32_t start : 31; /* in the table's text */
    uint32_t merged : 1; /* with the cell above, whose text it has */
} table_entry;

typedef struct {
    const char *name; /* of the file, for messages */
    size_t width, height;
    const char **headings;              /* empty where a column has none */
    bool *merged;                       /* whether each column shares the heading on its left */
    int wanted;                         /* the number of columns in the form, */
    size_t places[MOST_WANTED_COLUMNS]; /* and their places */
    table_row *rows;
    table_entry *cells;
    char *text;
    char delimiter, header_delimiter;
    bool times;         /* as in its schema */
    bool bare;          /* it has no header */
    bool quoted;        /* its header starts with a quote, as R's does */
    bool row_names;     /* its first column had no place in the header */
    size_t header_line; /* or, if bare, the last line of text above it; 0 if there is none */
    const char *title;  /* the last line of text above the header, or above bare rows; or empty */
    line_count summaries, comments, heading_lines, repeated_headers; /* that were left out */
    line_count titles;                                               /* after the first */
} text_table;

cf_status cf_table_parse(arena *owner, const table_source *source, const table_schema *schema,
                         text_table *table);

/* A cell past the end of its row is empty. */
static inline const char *table_cell(const text_table *table, size_t row, size_t place) {
    const table_row *found = &table->rows[row];
    return place < found->count    ? table->text + table->cells[found->first + place].start
           : place == TITLE_COLUMN ? found->title
                                   : "";
}

static inline bool table_cell_is_merged(const text_table *table, size_t row, size_t place) {
    const table_row *found = &table->rows[row];
    return place < found->count && table->cells[found->first + place].merged;
}

/* NaN if the cell holds no number. */
static inline double table_number(const text_table *table, size_t row, size_t place) {
    return cf_cell_value(table_cell(table, row, place));
}

static inline bool table_has_value(const text_table *table, size_t row, size_t place) {
    return cf_cell_has_value(table_cell(table, row, place), table->times);
}

static inline bool table_is_empty(const text_table *table, size_t row, size_t place) {
    return table_cell(table, row, place)[0] == '\0';
}

static inline bool table_cells_agree(const text_table *table, size_t row, size_t other,
                                     size_t place) {
    return strcmp(table_cell(table, row, place), table_cell(table, other, place)) == 0;
}

static inline bool table_is_headed(const text_table *table, size_t place) {
    return table->headings[place][0] != '\0';
}

/* The columns by whose text rows are compared. */
typedef struct {
    const text_table *table;
    size_t count;
    size_t *places;
} row_key;

int cf_rows_compare(const row_key *key, size_t first, size_t second);

/* The numbers of all the rows, by their keys; those with one key keep their order. */
cf_status cf_rows_sort(arena *owner, row_key *key, size_t **rows);

/* Refuses a workbook's formula that has no stored value. */
cf_status cf_table_require_computed(cf_context *context, const text_table *table, size_t row,
                                    size_t place);

/* Tells of the lines that were passed over, and of other doubts. */
void cf_table_add_notes(const text_table *table, note_list *notes);

/* "tabs", "commas" and so on. */
const char *cf_delimiter_name(char delimiter);

bool cf_table_is_named(const text_table *table, size_t place, const char *names);

/* The column with one of these names, or NO_COLUMN. Refuses two. */
cf_status cf_table_find(cf_context *context, const text_table *table, const char *names,
                        size_t *place);

#define REFUSE_LINE(context, table, line, format, ...)                                             \
    FAIL((context), CF_ERROR_INPUT, "%.256s, line %zu: " format, (table)->name, (line), __VA_ARGS__)

/* numbers.c */

typedef struct {
    size_t place;     /* NO_COLUMN gives NaN throughout */
    const char *name; /* for messages */
    bool may_lack;    /* a missing value is then NaN */
    bool counts;      /* a value within rounding of a whole number is that number */
    double *values;   /* by row */
} number_column;

/* Fills in the values. The columns come together, since one may settle what another's comma is. */
cf_status cf_table_numbers(arena *owner, const text_table *table, number_column *columns,
                           size_t count);

/* Refuses a value that is no whole number from `least` to `most`. */
cf_status cf_table_require_whole(cf_context *context, const text_table *table,
                                 const number_column *column, size_t row, double least,
                                 double most);

#endif
