/* Numbers as text, several times faster than printf and in no locale. Exports are mostly this. */
#ifndef IO_EXPORT_DECIMAL_H
#define IO_EXPORT_DECIMAL_H

#include "numeric/wide.h"

enum {
    LEAST_POWER_OF_TEN = -300,
    POWERS_OF_TEN = 650,
    /* Neither function writes more than this. */
    DECIMAL_WIDTH = 48
};

typedef struct {
    wide powers[POWERS_OF_TEN];
} decimal_table;

void cf_decimal_prepare(decimal_table *table);

/* Each returns the end of what it wrote, and writes no terminator. */
char *cf_decimal_integer(uint64_t value, char *text);

/* As "%.17g", which reads back as the same double. */
char *cf_decimal_real(const decimal_table *table, double value, char *text);

#endif
