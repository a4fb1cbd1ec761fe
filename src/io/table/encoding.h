/* A user's file as plain text: UTF-8, with "\n" for every line ending and ordinary spaces. */
#ifndef IO_TABLE_ENCODING_H
#define IO_TABLE_ENCODING_H

#include "base/arena.h"

/* The text ends with a newline, and then a terminator. `name` is for messages. */
cf_status cf_text_decode(arena *owner, const char *name, const char *bytes, size_t length,
                         char **text);

/* Does the same for one cell of UTF-8, in place, and leaves it on one line with no space at either
 * end. Returns its length. */
size_t cf_text_flatten(char *text);

#endif
