/* Progress on a terminal, messages, and Ctrl-C. Signals make this the one global state. */
#ifndef CLI_TERMINAL_H
#define CLI_TERMINAL_H

#include "coagfrag.h"

/* Catches signals, and sets the context's hooks. The bar shows only on a terminal, and the notice
 * of a long job anywhere. */
void terminal_attach(cf_context *context, bool show_progress);

void terminal_progress(const char *stage, double fraction);
void terminal_clear(void);

/* "coagfrag: ..." on standard error. */
void terminal_message(const char *format, ...) __attribute__((format(printf, 1, 2)));

bool terminal_interrupted(void);

/* A factorisation cannot be cancelled, so the program leaves a second after a signal whatever it is
 * doing. Work that has its own files to remove asks to be waited for. */
void terminal_wait_for_cleanup(bool wait);

/* Names a file to remove in that case, until it is forgotten. */
void terminal_remember_file(const char *path);
void terminal_forget_file(const char *path);

/* Ends the process by the signal that interrupted it, as a shell expects. */
_Noreturn void terminal_leave(void);

#endif
