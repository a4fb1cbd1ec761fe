/* From the fields of a result to the curves of a figure. */
#ifndef CLI_REPORT_PLOT_H
#define CLI_REPORT_PLOT_H

#include "cli/command.h"

/* Checks the name and opens the file, if --plot was given. */
cf_status plot_open(session *run);

/* A number, against the axis of the sweep that has the most values. */
void plot_number(const session *run, const cf_result *result, const char *y_label,
                 const char *field, const char *label);

/* An array, against the field `index`, or against 1, 2, ... if that is NULL. */
void plot_array(const session *run, const cf_result *result, panel *axes, const char *index,
                const char *field, const char *label, curve_style style);

/* The points of a survival curve, if the figure is to be one; else 0. */
size_t plot_curve_points(const session *run);

#endif
