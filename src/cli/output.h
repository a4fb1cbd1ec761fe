/* A file that takes its name only once it is whole, so that a failure spoils no earlier one. */
#ifndef CLI_OUTPUT_H
#define CLI_OUTPUT_H

#include "cli/values.h"

#include <limits.h>
#include <stdio.h>

typedef struct {
    FILE *file;
    char path[PATH_MAX];
    char temporary[PATH_MAX + 32]; /* empty once published, and for a device or a pipe */
} output;

/* NULL or "-" is standard output. */
bool output_open(output *stream, const char *path, complaint *problem);

/* Flushes, and gives the file its name. Writing may go on. */
bool output_publish(output *stream, complaint *problem);

/* Removes the file if it was never published. Accepts a stream that is zeroed or failed to open. */
void output_close(output *stream);

#endif
