#include "cli/report/plot.h"
#include "cli/report/report.h"
#include "cli/terminal.h"

#include <math.h>

static bool writes_a_chain(const session *run) {
    return !given(run->options, OPTION_UNTIL) &&
           run->options->of[OPTION_EXPORT_FORMAT].integer != CF_EXPORT_SBML;
}

static cf_chain_kind chosen_chain(const session *run) {
    return given(run->options, OPTION_CHAIN) ? (cf_chain_kind)run->options->of[OPTION_CHAIN].integer
           : writes_a_chain(run)             ? CF_CHAIN_TOGETHER
                                             : CF_CHAIN_CONFIGURATION;
}

static cf_status prepare(session *run) {
    return given(run->options, OPTION_PLOT) && !writes_a_chain(run)
               ? REFUSE(&run->problem, CF_ERROR_INPUT,
                        "--plot draws the pattern of a whole chain; leave it out with --until or "
                        "--to sbml")
               : CF_OK;
}

static cf_status compute(session *run, cf_result **result) {
    const option_value *of = run->options->of;
    const cf_export_request request = {
        .size = sizeof request,
        .directory = of[OPTION_DIRECTORY].text,
        .chain = chosen_chain(run),
        .to = (cf_export_format)of[OPTION_EXPORT_FORMAT].integer,
        .only = of[OPTION_ONLY_FILES].text,
        .from = of[OPTION_EXPORT_FROM].text,
        .until = of[OPTION_UNTIL].text,
        .gzip = given(run->options, OPTION_GZIP),
        .overwrite = given(run->options, OPTION_FORCE) || given(run->options, OPTION_OVERWRITE),
    };
    terminal_wait_for_cleanup(true);
    const cf_status status = cf_export(run->context, run->model, &request, result);
    terminal_wait_for_cleanup(false);
    return status;
}

enum {
    PATTERN_CELLS = 240,
    /* Of a large matrix, this many short runs of rows stand for each row of cells. */
    RUNS_IN_A_CELL = 16,
    ROWS_IN_A_RUN = 32
};

static cf_status mark_rows(const session *run, const cf_chain *chain, double cell, uint64_t first,
                           uint64_t count, bool filled[PATTERN_CELLS]) {
    cf_matrix *rows = NULL;
    const cf_status status =
        cf_matrix_create(run->context, chain, CF_MATRIX_SYSTEM, first, count, &rows);
    for (int64_t entry = 0; status == CF_OK && entry < rows->start[rows->rows]; entry++) {
        filled[(int)((double)rows->column[entry] / cell)] = true;
    }
    cf_matrix_destroy(rows);
    return status;
}

/* The pattern of A, on a grid whose cells are filled where they hold any entry. */
static cf_status draw(session *run, const cf_result *result) {
    cf_chain *chain = NULL;
    panel *axes = figure_panel(run->picture, "column", "row", SCALE_AUTOMATIC);
    axes->extent = cf_result_number(result, "states");
    axes->cell = ceil(axes->extent / PATTERN_CELLS);
    const uint64_t cell = (uint64_t)axes->cell;
    const uint64_t stride =
        cell / RUNS_IN_A_CELL > ROWS_IN_A_RUN ? cell / RUNS_IN_A_CELL : ROWS_IN_A_RUN;
    cf_status status = cf_chain_create(run->context, run->model, chosen_chain(run), &chain);
    for (uint64_t top = 0; status == CF_OK && top < cf_chain_count(chain); top += cell) {
        bool filled[PATTERN_CELLS] = {false};
        for (uint64_t row = top; status == CF_OK && row < top + cell && row < cf_chain_count(chain);
             row += stride) {
            status = mark_rows(run, chain, axes->cell, row,
                               top + cell - row < ROWS_IN_A_RUN ? top + cell - row : ROWS_IN_A_RUN,
                               filled);
        }
        for (int column = 0; column < PATTERN_CELLS; column++) {
            figure_add(run->picture, axes, "", STYLE_PATTERN,
                       filled[column] ? (column + 0.5) * axes->cell + 0.5 : (double)NAN,
                       (double)top + axes->cell / 2 + 0.5);
        }
    }
    cf_chain_destroy(chain);
    return status;
}

const command EXPORT_COMMAND = {
    .name = "export",
    .summary = "write a chain as Matrix Market or PRISM files, or its reactions as SBML",
    .description =
        "Writes a chain's generator Q, jump matrix T, holding times tau, symmetric form S, "
        "weights and law of arrival, with a table of its states and a model.json that says "
        "how to make them again. The files appear only once all are whole. With --until it writes "
        "the system of a passage, and with --to sbml the network of reactions.",
    .examples = TEXTS("-N 20 -a 0.3 --chain lumped-together -o lumped20",
                      "-N 24 --only S,weights --gzip -o together24", "-N 12 --to prism -o prism12",
                      "-N 30 --until 'largest>=6' -o passage30",
                      "-N 200 -M 10 -k becker-doring --to sbml -o capsid"),
    .options = OPTION_LIST(OPTION_DIRECTORY, OPTION_CHAIN, OPTION_ONLY_FILES, OPTION_EXPORT_FORMAT,
                           OPTION_GZIP, OPTION_FORCE, OPTION_OVERWRITE, OPTION_EXPORT_FROM,
                           OPTION_UNTIL, MODEL_OPTIONS, WORK_OPTIONS, PLOT_OPTIONS, OPTION_FORMAT,
                           OPTION_QUIET, OPTION_HELP),
    .prepare = prepare,
    .compute = compute,
    .draw = draw,
    .single_point = true,
    .layout =
        {
            .lines = LIST(report_line, {"chain", "chain"},
                          {"states", "states", "without the absorbing state"},
                          {"transitions", "transitions"}, {"species", "species"},
                          {"reactions", "reactions"}),
            .tables =
                LIST(report_table, {"Files written", "file", "", NULL,
                                    LIST(report_column, {"bytes", "bytes"}, {"files", "path"})}),
        },
};
