/* `simulate --movies` and `--spells`: an experiment, written as the tables that `fit` reads. */
#ifndef CLI_EXPERIMENT_H
#define CLI_EXPERIMENT_H

#include "cli/command.h"

#define EXPERIMENT_OPTIONS                                                                         \
    OPTION_MOVIES_FILE, OPTION_SPELLS_FILE, OPTION_CELLS, OPTION_FRAMES, OPTION_INTERVAL,          \
        OPTION_SIZES, OPTION_DETECT, OPTION_MIN_VISIBLE

static inline bool is_experiment(const options *parsed) {
    return given(parsed, OPTION_MOVIES_FILE) || given(parsed, OPTION_SPELLS_FILE);
}

/* Refuses the options that would have no effect, with an experiment or without. */
cf_status experiment_prepare(session *run);

cf_status experiment_compute(session *run, cf_result **result);

#endif
