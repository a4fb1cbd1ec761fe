/* What a cell's number format says of its value. The format never rounds the value. */
#ifndef IO_TABLE_WORKBOOK_FORMATS_H
#define IO_TABLE_WORKBOOK_FORMATS_H

#include "base/text.h"
#include "io/table/workbook/archive.h"

typedef enum {
    FORMAT_NUMBER,
    FORMAT_DATE, /* days since the workbook's first day */
    FORMAT_TIME  /* a duration, or a time of day, in days */
} format_kind;

typedef struct {
    format_kind kind;
    char unit[16]; /* the words that the format adds, as in 0 "min" */
} number_format;

typedef struct {
    size_t count;
    number_format *of_style; /* by the number that a cell gives as its style */
} style_list;

cf_status cf_styles_read(arena *owner, const xml_archive *archive, const char *path,
                         style_list *styles);

/* "0.25", "2024-03-01", "2024-03-01 09:00:00" or "48:00:00". */
short_text cf_format_value(format_kind kind, bool dates_from_1904, double value);

#endif
