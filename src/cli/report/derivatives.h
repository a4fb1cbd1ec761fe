/* The layout of a report under --sensitivity: that of the command, with a line or a column more for
 * the derivative of each figure. So the renderers know nothing of derivatives. */
#ifndef CLI_REPORT_DERIVATIVES_H
#define CLI_REPORT_DERIVATIVES_H

#include "cli/command.h"

typedef struct {
    report_layout layout;
    /* What it points to. */
    report_line *lines;
    report_table *tables;
    report_column *columns;
    struct derived_name {
        char text[128];
    } * names;
    size_t line_count, table_count, column_count, name_count;
} derived_layout;

/* `names` is a list such as "a,b". NULL if memory ran out. */
derived_layout *layout_with_derivatives(const report_layout *layout, const char *names);
void derived_layout_destroy(derived_layout *derived);

#endif
