/* The options of --method simulate, which four commands share. */
#ifndef CLI_SAMPLING_H
#define CLI_SAMPLING_H

#include "cli/command.h"
#include "cli/report/figure.h"

/* If the option chooses simulation, the run takes that layout. Otherwise it refuses the options
 * that only a simulation has. */
cf_status sampling_prepare(session *run, option_id method, const report_layout *layout);

cf_sampling sampling_of(const options *parsed);

/* Draws a field against the times "at". A simulated one gets its 95% band. */
void sampling_plot_curve(const session *run, const cf_result *result, panel *axes,
                         const char *field, const char *label);

/* A line or a column of a layout, and after it that of its standard error. */
#define SAMPLED_LINE(field, label, meaning)                                                        \
    {field, label, meaning, true, .error = field "_stderr"}, {                                     \
        field "_stderr"                                                                            \
    }
#define SAMPLED_COLUMN(field, label)                                                               \
    {field, label}, {                                                                              \
        field "_stderr", "+/-"                                                                     \
    }
#define SAMPLED_MATRIX(field)                                                                      \
    {field, NULL, true}, {                                                                         \
        field "_stderr", NULL, true                                                                \
    }

#endif
