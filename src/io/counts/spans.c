/* Headings that stand over several columns. */
#include "io/counts/count_table.h"

/* The columns under a merged heading hold one kind of value. After a heading that is not merged, a
 * column with no heading may hold more of its values, or something else. */
cf_status cf_counts_find_span(const count_table *work, size_t place, bool may_span, size_t *span) {
    const text_table *table = &work->table;
    const char *heading = table->headings[place];
    size_t filled = 0;
    for (*span = 1; place + *span < table->width && table->merged[place + *span] &&
                    place + *span != work->frequency;
         ++*span) {
        filled += cf_column_survey(table, place + *span).numbers > 0;
    }
    /* Numbers that only rise name the cells, or are the bins of a histogram. */
    const column_survey first = *span > 1 ? cf_column_survey(table, place) : (column_survey){0};
    if (filled > 0 &&
        (!may_span || (work->layout == LAYOUT_ROWS && first.rising && first.numbers > 3))) {
        return REFUSE_HEADER(work,
                             "'%.60s' is merged over %zu columns that do not hold one kind of "
                             "value; unmerge it, and give each column a heading",
                             heading, *span);
    }
    if (filled > 0) {
        cf_note(work->notes, "'%.60s' is merged over %zu columns, which were all read.", heading,
                *span);
    }
    const size_t next = place + *span;
    if (!table->bare && next < table->width && next != work->frequency &&
        !table_is_headed(table, next) &&
        2 * cf_column_survey(table, next).numbers > cf_column_survey(table, place).numbers) {
        if (work->chosen_count > 1) {
            return REFUSE_HEADER(work,
                                 "ambiguous: the column after '%.60s' has numbers but no heading. "
                                 "If they are of that group, move them into its column; if not, "
                                 "give them a heading",
                                 heading);
        }
        cf_note(work->notes,
                "The column after '%.60s' has numbers but no heading, and was not read.", heading);
    }
    return CF_OK;
}
