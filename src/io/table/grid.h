/* A grid: a table whose cells are already apart, as in a workbook or in a caller's memory.
 *
 * It is kept as text with a line for each row, so that one reader serves grids and files alike. Its
 * marks are control characters, which cf_text_decode and cf_text_flatten take out of users' text.
 * So nothing in a grid is quoted, and no delimiter has to be guessed. */
#ifndef IO_TABLE_GRID_H
#define IO_TABLE_GRID_H

#include "base/arena.h"

#define CELL_END "\x1F"     /* follows every cell */
#define MERGED_ABOVE "\x1E" /* precedes the text of a cell that is merged with the one above */
#define MERGED_LEFT "\x1D"  /* is the text of a cell that is merged with the one on its left */
#define UNCOMPUTED "\x1C"   /* precedes a formula that has no stored value */

enum {
    MOST_TABLE_MEBIBYTES = 512
};

/* Start from {arena, name}. */
typedef struct {
    arena *owner;
    const char *name; /* for messages */
    char *text;
    size_t length, capacity;
} text_buffer;

/* The text stays terminated. Refuses one that passes the limit for a table. */
cf_status cf_buffer_add(text_buffer *buffer, const char *text, size_t length);

/* `mark` is one of the above, or empty. */
cf_status cf_grid_add_cell(text_buffer *grid, const char *mark, const char *text);

#endif
