/* Runs another program. No shell runs, and the program is given streams and no file's name. */
#ifndef CLI_REPORT_PROCESS_H
#define CLI_REPORT_PROCESS_H

#include <stdio.h>

enum {
    STANDARD_STREAMS = 3
};

/* Temporary files: its input, its output and its errors. */
typedef struct {
    FILE *streams[STANDARD_STREAMS];
} process;

/* These two return an error number. Close the process whatever they return. */
int cf_process_open(process *child);

/* Feeds it what was written to its input, waits, and rewinds the other two. `status` is 0 if it
 * succeeded. */
int cf_process_run(process *child, char *const arguments[], int *status);

/* The last line of its errors. */
void cf_process_complaint(const process *child, char *text, int room);

void cf_process_close(process *child);

#endif
