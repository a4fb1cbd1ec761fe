#include "cli/report/report.h"

static cf_status compute(session *run, cf_result **result) {
    const option_value *of = run->options->of;
    const cf_power_request request = {
        .size = sizeof request,
        .ratio = of[OPTION_RATIO].number,
        .power = of[OPTION_POWER].number,
        .level = of[OPTION_LEVEL].number,
        .interval = of[OPTION_INTERVAL].number,
        .seed = of[OPTION_SEED].whole,
        .detect = of[OPTION_DETECT].text,
        .min_visible = of[OPTION_MIN_VISIBLE].integer,
        .cells = of[OPTION_GROUP_CELLS].integer,
        .frames = of[OPTION_FRAMES].integer,
        .sizes = given(run->options, OPTION_SIZES),
    };
    return cf_power(run->context, &run->spec, &request, result);
}

static const report_line LINES[] = {
    {"ratio", "ratio", "of the second group's a to the first's"},
    {"cells", "cells", "in each of the two groups"},
    {"frames", "frames", "of each cell"},
    {"interval", "interval", "between frames"},
    {"power", "power", "the chance that the groups differ at this level", .digits = 3},
    {"power_stderr"},
    {"level", "level"},
    {"distance"},
    {"distance_stderr"},
    {0},
};

const command POWER_COMMAND = {
    .name = "power",
    .summary = "how many cells or frames it takes to tell two groups apart",
    .description =
        "Gives the cells in each of two groups with which `fit --by` tells a from R times a. "
        "--frames and --interval plan movies, in the unit of time that --rate-scale sets. With "
        "--cells and --interval it gives the frames; and with the whole design, its power.",
    .examples = TEXTS("-N 32 -a 0.3 --ratio 1.5", "-N 32 -a 0.3 --ratio 1.5 --cells 30",
                      "-N 12 -a 0.3 --rate-scale 0.002 --ratio 1.5 --frames 30 --interval 10"),
    .options =
        OPTION_LIST(OPTION_RATIO, OPTION_POWER, OPTION_LEVEL, OPTION_GROUP_CELLS, OPTION_FRAMES,
                    OPTION_INTERVAL, OPTION_SIZES, OPTION_DETECT, OPTION_MIN_VISIBLE, OPTION_SEED,
                    MODEL_OPTIONS, WORK_OPTIONS, OUTPUT_OPTIONS),
    .compute = compute,
    .makes_own_model = true,
    .layout = {.lines = LINES,
               .summary = LIST(report_column, {"cells", "cells"}, {"frames", "frames"},
                               {"power", "power"})},
};
