/* What the files of `fit` share. */
#ifndef CLI_COMMANDS_FIT_H
#define CLI_COMMANDS_FIT_H

#include "cli/command.h"

/* ---- fit_layout.c ---------------------------------------------------------------------------- */

/* The layout of the report. It depends on the kinds of data, and on the names under --free. */
typedef struct fit_layout fit_layout;

/* NULL if memory ran out; otherwise free it. `layout` gets a pointer into it. */
fit_layout *fit_layout_create(const options *parsed, const report_layout **layout);

/* ---- fit_figure.c ---------------------------------------------------------------------------- */

cf_status fit_draw(session *run, const cf_result *result);

#endif
