/* Sizes and counts as people read them, for messages. */
#ifndef BASE_TEXT_H
#define BASE_TEXT_H

#include <stdint.h>

/* Returned by value, so that several can stand in one call to printf. */
typedef struct {
    char text[48];
} short_text;

/* "1.5 GiB" */
short_text cf_text_bytes(double bytes);

/* "93,578,513" */
short_text cf_text_integer(uint64_t integer);

/* The same, or "2.41e+31" where a double no longer holds every digit. */
short_text cf_text_count(double count);

/* The shortest decimal that reads back as the same double. */
short_text cf_text_exact(double number);

#endif
