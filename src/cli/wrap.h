#ifndef CLI_WRAP_H
#define CLI_WRAP_H

#include <stdio.h>

/* Prints a paragraph that starts at column `margin`, and keeps to it on later lines. */
void print_wrapped(FILE *file, const char *text, int margin);

#endif
