/* Reads a sheet of an .xlsx workbook (ECMA-376, part 1) as a grid of its cells' stored values. */
#ifndef IO_TABLE_WORKBOOK_WORKBOOK_H
#define IO_TABLE_WORKBOOK_WORKBOOK_H

#include "io/table/source.h"

/* The source comes with its name and its notes' arena. `sheet` may be NULL. */
cf_status cf_workbook_read(arena *owner, const char *bytes, size_t length, const char *sheet,
                           table_source *source);

#endif
