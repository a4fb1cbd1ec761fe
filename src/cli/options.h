/* The program's options: one table, from which both the parser and the help are made. */
#ifndef CLI_OPTIONS_H
#define CLI_OPTIONS_H

#include "cli/values.h"

#include <stdio.h>

typedef enum {
    OPTION_END, /* ends a list */
    OPTION_PARTICLES,
    OPTION_KERNEL,
    OPTION_STRENGTH,
    OPTION_MAX_SIZE,
    OPTION_COAG,
    OPTION_FRAG,
    OPTION_WEIGHTS,
    OPTION_RATES,
    OPTION_SET,
    OPTION_SENSITIVITY,
    OPTION_RATE_SCALE,
    OPTION_SOLVER,
    OPTION_TOLERANCE,
    OPTION_THREADS,
    OPTION_MAX_MEMORY,
    OPTION_FORMAT,
    OPTION_TABLE,
    OPTION_OUTPUT,
    OPTION_QUIET,
    OPTION_HELP,
    OPTION_TIMES_METHOD,
    OPTION_ONLY_SPELLS,
    OPTION_PER_STATE,
    OPTION_LIMIT_FROM,
    OPTION_STATIONARY_METHOD,
    OPTION_CONFIGURATIONS,
    OPTION_GIVEN_CLUSTERS,
    OPTION_COVARIANCE,
    OPTION_TOGETHER,
    OPTION_MOMENTS,
    OPTION_DISTRIBUTIONS,
    OPTION_ASYMPTOTIC,
    OPTION_RANK,
    OPTION_UNRANK,
    OPTION_MEASURE,
    OPTION_CHAIN,
    OPTION_DIRECTORY,
    OPTION_ONLY_FILES,
    OPTION_EXPORT_FORMAT,
    OPTION_EXPORT_FROM,
    OPTION_GZIP,
    OPTION_FORCE,
    OPTION_OVERWRITE,
    OPTION_AT,
    OPTION_PASSAGE_FROM,
    OPTION_UNTIL,
    OPTION_QUANTILES,
    OPTION_START,
    OPTION_RATE_COUNT,
    OPTION_OF,
    OPTION_EVENTS,
    OPTION_SEED,
    OPTION_WARMUP,
    OPTION_TRAJECTORY,
    OPTION_END_TIME,
    OPTION_MOVIES_FILE,
    OPTION_SPELLS_FILE,
    OPTION_CELLS,
    OPTION_FRAMES,
    OPTION_INTERVAL,
    OPTION_RATIO,
    OPTION_POWER,
    OPTION_LEVEL,
    OPTION_GROUP_CELLS,
    OPTION_RUN_METHOD,
    OPTION_PASSAGE_METHOD,
    OPTION_CHAIN_METHOD,
    OPTION_RUNS,
    OPTION_RUN_EVENTS,
    OPTION_RUN_WARMUP,
    OPTION_SAMPLES,
    OPTION_CHANGE,
    OPTION_MASS_ACTION,
    OPTION_PLOT,
    OPTION_PLOT_WIDTH,
    OPTION_MIN_VISIBLE,
    OPTION_COLUMN,
    OPTION_RECURRENCE_TIME,
    OPTION_SEPARATION_TIME,
    OPTION_BY,
    OPTION_HISTOGRAM,
    OPTION_SIZES,
    OPTION_SHEET,
    OPTION_TIME_UNIT,
    OPTION_TIME_COLUMN,
    OPTION_CELL_COLUMN,
    OPTION_SPELLS,
    OPTION_DETECT,
    OPTION_FREE,
    OPTION_REPLICATE,
    OPTION_REFERENCE,
    OPTION_COUNT
} option_id;

/* The options that most commands share. */
#define KERNEL_OPTIONS                                                                             \
    OPTION_KERNEL, OPTION_MAX_SIZE, OPTION_COAG, OPTION_FRAG, OPTION_WEIGHTS, OPTION_RATES,        \
        OPTION_SET
#define MODEL_OPTIONS OPTION_PARTICLES, OPTION_STRENGTH, KERNEL_OPTIONS, OPTION_RATE_SCALE
#define WORK_OPTIONS OPTION_TOLERANCE, OPTION_THREADS, OPTION_MAX_MEMORY
#define PLOT_OPTIONS OPTION_PLOT, OPTION_PLOT_WIDTH
#define OUTPUT_OPTIONS OPTION_FORMAT, OPTION_OUTPUT, OPTION_QUIET, OPTION_HELP

typedef struct {
    const char *text; /* as typed; NULL if the option was not given */
    double number;
    uint64_t whole;
    int integer; /* a count, or the value of a choice */
    number_list list;
} option_value;

enum {
    MOST_SETTINGS = 32
};

/* One --set NAME=VALUES. */
typedef struct {
    char name[64];
    option_value values;
} setting;

typedef struct {
    option_value of[OPTION_COUNT];
    setting settings[MOST_SETTINGS];
    size_t setting_count;
    const char *operand; /* the one argument that is no option */
} options;

typedef enum {
    FORMAT_TEXT,
    FORMAT_JSON,
    FORMAT_CSV
} output_format;

static inline bool given(const options *parsed, option_id id) {
    return parsed->of[id].text != NULL;
}

/* arguments[0] is the command's name. Release the options whether or not this succeeds. */
bool options_parse(int count, char **arguments, const option_id *allowed, options *parsed,
                   complaint *problem);
void options_release(options *parsed);

void options_print_help(FILE *file, const option_id *allowed);

#endif
