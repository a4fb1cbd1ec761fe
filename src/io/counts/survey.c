/* What the values of a column say of its meaning. */
#include "io/counts/count_table.h"

#include <stdlib.h>

column_survey cf_column_survey(const text_table *table, size_t place) {
    column_survey found = {.counting = true, .rising = true, .least = HUGE_VAL, .most = -HUGE_VAL};
    size_t words = 0;
    double first = NAN;
    double previous = NAN;
    for (size_t row = 0; row < table->height; row++) {
        const char *text = table_cell(table, row, place);
        const double value = cf_cell_round_count(cf_cell_value(text));
        cell_number share;
        if (isnan(value)) {
            words += !cf_cell_is_missing(text);
            if (text[0] == *UNCOMPUTED &&
                table_cell(table, found.formula_row, place)[0] != *UNCOMPUTED) {
                found.formula_row = row;
            }
            found.percent |= strchr(text, '%') != NULL;
            found.sum += cf_cell_number(text, strcspn(text, "%"), &share) ? share.value : 0;
            continue;
        }
        first = found.numbers++ == 0 ? value : first;
        found.counting &=
            found.numbers == 1 || value == previous + 1 || (value == first && value < previous);
        found.rising &= value > found.most;
        found.fractional |= value != floor(value);
        found.least = fmin(found.least, value);
        found.most = fmax(found.most, value);
        found.sum += value;
        previous = value;
    }
    found.numeric = found.numbers > 0 && found.numbers >= words;
    found.counting &= found.numbers > 2;
    return found;
}

typedef struct {
    double key[6]; /* the group, the replicate, the pooled label, the section, N and the value */
    size_t row;
} keyed_value;

/* Only equality matters, so the order of the bytes will do. */
static int compare_keys(const void *first, const void *second) {
    return memcmp(first, second, sizeof((keyed_value *)NULL)->key);
}

cf_status cf_counts_find_repeat(const count_table *work, size_t place, const double *cells,
                                size_t rows[2]) {
    const text_table *table = &work->table;
    SCRATCH(scratch, work->context);
    keyed_value *keys = NEW(&scratch, keyed_value, table->height);
    size_t count = 0;
    TRY(scratch.status);
    for (size_t row = 0; row < table->height; row++) {
        const double value = cf_cell_round_count(table_number(table, row, place));
        const double particles = fmax(round(table_number(table, row, work->particles)), 0);
        if (!isnan(value) && (cells == NULL || cells[row] > 0)) {
            keys[count++] = (keyed_value){
                {level_of(&work->by, row), level_of(&work->replicate, row),
                 level_of(&work->pooled, row), table->rows[row].section, particles, value},
                row};
        }
    }
    qsort(keys, count, sizeof *keys, compare_keys);
    rows[0] = rows[1] = 0;
    for (size_t next = 1; next < count && rows[1] == 0; next++) {
        if (compare_keys(&keys[next - 1], &keys[next]) == 0) {
            const bool ordered = keys[next - 1].row < keys[next].row;
            rows[!ordered] = keys[next - 1].row;
            rows[ordered] = keys[next].row;
        }
    }
    return CF_OK;
}
