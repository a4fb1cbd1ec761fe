/* Runs another program without a shell. It is given only its standard streams, never a file name.
 */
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

/* This and cf_process_run return 0 or an errno. Close the process whatever they return. */
int cf_process_open(process *child);

/* Runs the program on what was written to its input, waits for it, and rewinds its output and its
 * errors for reading. `status` is 0 if it succeeded. */
int cf_process_run(process *child, char *const arguments[], int *status);

/* The last line that it wrote to its standard error. */
void cf_process_complaint(const process *child, char *text, int room);

void cf_process_close(process *child);

#endif
