/* What each option is called, takes and means. */
#ifndef CLI_OPTION_TABLE_H
#define CLI_OPTION_TABLE_H

#include "cli/options.h"

typedef enum {
    TAKES_NOTHING,
    TAKES_TEXT,
    TAKES_CHOICE,
    TAKES_COUNT,    /* an integer, at least 1 */
    TAKES_WHOLE,    /* 64 bits, at least 0 */
    TAKES_POSITIVE, /* a number above 0 */
    TAKES_BYTES,
    TAKES_COUNTS, /* lists and ranges */
    TAKES_NUMBERS
} option_argument;

typedef struct {
    const char *name;
    int value;
} option_choice;

typedef struct {
    const char *name; /* NULL for an option with only a letter */
    char letter;
    option_argument argument;
    const char *placeholder;
    const char *help;
    const option_choice *choices; /* ends with a NULL name */
} option_definition;

extern const option_definition OPTIONS[OPTION_COUNT];

#endif
