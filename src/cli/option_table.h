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
    TAKES_NUMBERS,
    TAKES_SETTING /* NAME=NUMBERS; it may be repeated */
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
    /* Or a table of the library's has them: it gives the one at a place, from the default. */
    option_choice (*listed_choice)(int place);
} option_definition;

extern const option_definition OPTIONS[OPTION_COUNT];

/* Past the last, and for an option without choices, the name is NULL. */
option_choice option_choice_at(const option_definition *option, int place);

#endif
