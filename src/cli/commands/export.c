#include "cli/report.h"
#include "cli/terminal.h"

static cf_status compute(session *run, cf_result **result) {
    const option_value *of = run->options->of;
    const cf_export_request request = {
        .size = sizeof request,
        .directory = of[OPTION_DIRECTORY].text,
        .chain = given(run->options, OPTION_CHAIN) ? (cf_chain_kind)of[OPTION_CHAIN].integer
                                                   : CF_CHAIN_TOGETHER,
        .to = (cf_export_format)of[OPTION_EXPORT_FORMAT].integer,
        .only = of[OPTION_ONLY_FILES].text,
        .from = of[OPTION_LIMIT_FROM].text,
        .gzip = given(run->options, OPTION_GZIP),
        .overwrite = given(run->options, OPTION_FORCE) || given(run->options, OPTION_OVERWRITE),
    };
    terminal_wait_for_cleanup(true);
    const cf_status status = cf_export(run->context, run->model, &request, result);
    terminal_wait_for_cleanup(false);
    return status;
}

const command EXPORT_COMMAND = {
    .name = "export",
    .summary = "write a chain as Matrix Market or PRISM files",
    .description =
        "Writes a chain's generator Q, jump matrix T, holding times tau, symmetric form S, "
        "weights and law of arrival, with a table of its states and a model.json that says "
        "how to make them again. The files appear only once all are whole.",
    .examples = TEXTS("-N 20 -a 0.3 --chain lumped-together -o lumped20",
                      "-N 24 --only S,weights --gzip -o together24", "-N 12 --to prism -o prism12"),
    .options = OPTION_LIST(OPTION_DIRECTORY, OPTION_CHAIN, OPTION_ONLY_FILES, OPTION_EXPORT_FORMAT,
                           OPTION_GZIP, OPTION_FORCE, OPTION_OVERWRITE, OPTION_LIMIT_FROM,
                           MODEL_OPTIONS, WORK_OPTIONS, OPTION_FORMAT, OPTION_QUIET, OPTION_HELP),
    .compute = compute,
    .single_point = true,
    .layout =
        {
            .lines = LIST(report_line, {"chain", "chain"},
                          {"states", "states", "without the absorbing state"},
                          {"transitions", "transitions"}),
            .tables =
                LIST(report_table, {"Files written", "file", "", NULL,
                                    LIST(report_column, {"bytes", "bytes"}, {"files", "path"})}),
        },
};
