/* Rows that sum up others, as Total or SD do. The same words may name a strain, a medium or a kind
 * of projection, so each is judged by how its column uses it. */
#include "io/table/dialect.h"

#include <math.h>
#include <string.h>

/* Words that seldom mean anything else, and then words that often do. */
#define PLAIN_WORDS                                                                                \
    "total|totals|grand total|subtotal|sum|mean|average|avg|median|stdev|std dev|"                 \
    "standard deviation|summe|gesamt|mittelwert|moyenne|somme|promedio"
static const char WORDS[] = PLAIN_WORDS
    "|sd|s.d.|std|stddev|se|sem|s.e.m.|var|variance|min|max|minimum|maximum|mode|range|n|count|all|"
    "overall|cv|std. dev.|st. dev.|std. deviation|std. error|std. error of mean|standard error|"
    "ave|avg.|sample size|q1|q3|iqr|number of values|number of cells|\xCE\xA3|\xE2\x88\x91";
static const char DIGITS[] = "0123456789";

enum {
    MOST_WORDS = 64
};

typedef struct {
    signed char word; /* its place in WORDS; -1 if the label has none */
    bool plain;       /* the word is one of PLAIN_WORDS */
    bool alone;       /* the label has no other word, as "wild type Total" has */
} summary_label;

/* How a column uses its labels. */
typedef struct {
    size_t rows[MOST_WORDS][2];      /* by the word, and whether it is alone */
    bool consecutive[MOST_WORDS][2]; /* two rows in turn have it, as those of a group do */
    size_t others, numbered, empty; /* labels with no such word; of them, with a digit; and empty */
    bool shuffled;                  /* the other labels are words that change from row to row */
} label_use;

static summary_label match(const char *text, size_t length, bool alone) {
    const int word = cf_cell_which_name(text, length, WORDS);
    return (summary_label){(signed char)word,
                           word >= 0 && cf_cell_which_name(text, length, PLAIN_WORDS) >= 0, alone};
}

/* "10 min" and "sum 3.tif" are no summaries, but "clone 1 Total" is. */
static summary_label read_label(const char *text) {
    const summary_label none = {-1};
    const char *last = strrchr(text, ' ');
    const bool digits = strpbrk(text, DIGITS) != NULL;
    summary_label label = (unsigned char)text[0] <= '9' ? none : match(text, strlen(text), true);
    if (label.word < 0 && last != NULL) {
        label = match(last + 1, strlen(last + 1), false);
        label = digits && !label.plain ? none : label;
    }
    return label.word < 0 && last != NULL && !digits ? match(text, strcspn(text, " "), false)
                                                     : label;
}

static void survey_labels(const text_table *table, size_t place, summary_label *labels,
                          label_use *use) {
    for (size_t row = 0; row < table->height; row++) {
        const char *text = table_cell(table, row, place);
        const bool as_above = row > 0 && strcmp(text, table_cell(table, row - 1, place)) == 0;
        const summary_label label = labels[row] = as_above ? labels[row - 1] : read_label(text);
        if (label.word >= 0) {
            use->rows[label.word][label.alone]++;
            use->consecutive[label.word][label.alone] |= as_above;
            continue;
        }
        const bool numbered = strpbrk(text, DIGITS) != NULL;
        use->others++;
        use->numbered += numbered;
        use->empty += text[0] == '\0';
        use->shuffled |= !numbered && text[0] != '\0' && !as_above && row + 1 < table->height &&
                         strcmp(text, table_cell(table, row + 1, place)) != 0;
    }
}

/* A summary follows two rows or more, so few rows have its label, and seldom two in turn. A plain
 * word needs no more than that. Any other must also lie beside a summary, or else stand alone to
 * the left of the values, in a column whose other labels are numbers or come in runs. */
static bool is_summary(const label_use *use, summary_label label, size_t height,
                       bool left_of_values, bool beside_summary) {
    if (label.word < 0) {
        return false;
    }
    const size_t rows = use->rows[label.word][label.alone];
    const bool spaced = use->others > 0 && !use->consecutive[label.word][label.alone];
    const bool rare = 4 * rows <= height;
    if (label.plain) {
        return rows == 1 || (label.alone ? rare || (spaced && 3 * rows <= height)
                                         : spaced && 2 * rows <= height);
    }
    if (beside_summary) {
        return spaced || (rare && use->others > 0 && use->numbered + use->empty == use->others);
    }
    return left_of_values && label.alone && spaced && !use->shuffled && 3 * rows <= height;
}

/* pandas' describe() and Prism list these under other summaries. A dose may have the same label,
 * but then several rows in turn have it. */
static bool is_quartile(const text_table *table, size_t row, size_t place) {
    const char *text = table_cell(table, row, place);
    return cf_cell_which_name(text, strcspn(text, " "), "25%|50%|75%") >= 0 &&
           (row + 1 == table->height || strcmp(text, table_cell(table, row + 1, place)) != 0);
}

/* To the right of the values, a column holds labels only if all its other cells have digits. */
static void mark_column(const text_table *table, size_t place, summary_label *labels,
                        bool *dropped) {
    const size_t height = table->height;
    label_use use = {0};
    survey_labels(table, place, labels, &use);
    if (place > table->places[0] && (use.others == 0 || use.numbered < use.others)) {
        return;
    }
    for (size_t step = 0; step < 2 * height; step++) {
        const size_t row = step < height ? step : 2 * height - 1 - step; /* down, and then up */
        const bool beside = (row > 0 && dropped[row - 1]) || (row + 1 < height && dropped[row + 1]);
        dropped[row] |= is_summary(&use, labels[row], height, place < table->places[0], beside) ||
                        (row > 0 && dropped[row - 1] && is_quartile(table, row, place));
    }
}

/* As "SD" or "Total cells", once; or the empty last bin of a spreadsheet's histogram. */
static bool is_closing_label(const text_table *table, size_t row, size_t place) {
    const char *text = table_cell(table, row, place);
    const summary_label label = read_label(text);
    bool closes =
        label.plain || (label.word >= 0 && label.alone) ||
        (strcmp(text, "More") == 0 && strcmp(table_cell(table, row, place + 1), "0") == 0);
    for (size_t other = 0; closes && other < row; other++) {
        closes = strcmp(table_cell(table, other, place), text) != 0;
    }
    return closes;
}

/* The only row with no label, whose value is the sum or the mean of those above. */
static bool is_unlabelled_sum(const text_table *table, size_t row, size_t place) {
    const double own = table_number(table, row, place);
    double sum = 0;
    double count = 0;
    for (size_t other = 0; other < row; other++) {
        const double value = table_number(table, other, place);
        /* A first column of other numbers than 1, 2, 3, ... holds data, and is merely shorter. */
        if (table_is_empty(table, other, 0) ||
            fabs(table_number(table, other, 0) - (double)(other + 1)) > 0) {
            return false;
        }
        count += !isnan(value);
        sum += isnan(value) ? 0 : value;
    }
    return count > 1 && (own == sum || fabs(own * count - sum) <= 1e-6 * fabs(sum));
}

/* As "6,mean", under no heading. With a value after it, the word would label that value. */
static bool is_labelled_on_right(const text_table *table, size_t row) {
    const size_t next = table->places[0] + 1;
    return next < table->width && !table_is_headed(table, next) &&
           table_is_empty(table, row, next + 1) && is_closing_label(table, row, next);
}

/* Whether a row at the end is a summary. Its label is its first cell that is not empty. */
static bool closes_table(const text_table *table, size_t row) {
    size_t place = 0;
    while (place < table->places[0] && table_is_empty(table, row, place)) {
        place++;
    }
    return (place > 0 && place == table->places[0] && is_unlabelled_sum(table, row, place)) ||
           is_closing_label(table, row, place) || is_labelled_on_right(table, row);
}

/* Past a column with no heading lie remarks, or another table. */
cf_status cf_summaries_drop(cf_context *context, text_table *table) {
    SCRATCH(scratch, context);
    bool *dropped = NEW(&scratch, bool, table->height);
    summary_label *labels = NEW(&scratch, summary_label, table->height);
    TRY(scratch.status);
    for (size_t place = table->places[0] + 1;
         place-- > 0 &&
         (place == 0 || table->bare || table->merged[place] || table_is_headed(table, place));) {
        mark_column(table, place, labels, dropped);
    }
    if (table->places[0] + 1 < table->width && table_is_headed(table, table->places[0] + 1)) {
        mark_column(table, table->places[0] + 1, labels, dropped);
    }
    for (size_t row = table->height; row-- > 0 && (dropped[row] || closes_table(table, row));) {
        dropped[row] = true;
    }
    size_t kept = 0;
    for (size_t row = 0; row < table->height; row++) {
        if (dropped[row]) {
            count_line(&table->summaries, table->rows[row].line);
        } else {
            table->rows[kept++] = table->rows[row];
        }
    }
    table->height = kept;
    return CF_OK;
}
