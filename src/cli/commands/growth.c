#include "chain/kinds.h"
#include "cli/report/plot.h"
#include "cli/report/report.h"
#include "solve/linear/solvers.h"

#include <ctype.h>
#include <string.h>

enum {
    MOST_LINES = 128
};

/* The rest come from the tables of chains and of solvers. */
static report_line LINES[MOST_LINES] = {
    {"hardy_ramanujan", "Hardy-Ramanujan", "estimate of the number of configurations"}};

static void add_line(int *count, const char *chain, const char *field, const char *label,
                     const char *solver) {
    static char texts[MOST_LINES][2][64];
    char(*own)[64] = texts[*count];
    (void)snprintf(own[0], sizeof own[0], "%s.%s%s", chain, field != NULL ? field : "", solver);
    (void)snprintf(own[1], sizeof own[1], "%s%s", label, solver);
    own[1][0] = (char)(field == NULL ? toupper(own[1][0]) : own[1][0]);
    LINES[(*count)++] = (report_line){field != NULL ? own[0] : NULL, own[1]};
}

static void list_chain(int *count, const char *chain) {
    add_line(count, chain, NULL, chain, " chain");
    add_line(count, chain, "states", "states", "");
    add_line(count, chain, "transitions", "transitions", "");
    for (int column = 1; column < cf_solver_count; column++) {
        for (int solver = 0; solver < cf_solver_count; solver++) {
            if (cf_solvers[solver].growth_column == column) {
                add_line(count, chain, "memory.", "memory, ", cf_solvers[solver].name);
            }
        }
    }
}

static const report_column MEASURED[] = {
    {"measured.chain", "chain"},
    {"measured.solver", "solver"},
    {"measured.outcome", "outcome"},
    {"measured.states", "states"},
    {"measured.build_seconds", "build (s)"},
    {"measured.solve_seconds", "solve (s)"},
    {"measured.peak_memory", "peak memory"},
    {"measured.factor_entries", "factor entries"},
    {"measured.iterations", "iterations"},
    {"measured.relative_error", "error"},
    {0},
};

/* Each measurement is a row of its own, written as soon as it is made. */
static const report_layout MEASURED_LAYOUT = {
    .lines = LINES,
    .tables = LIST(report_table, {NULL, "run", NULL, NULL, MEASURED, OPTION_MEASURE}),
    .summary = MEASURED,
};

static cf_status prepare(session *run) {
    const bool measures = given(run->options, OPTION_MEASURE);
    for (int kind = 0, count = 1; kind < cf_chain_kind_count; kind++) {
        if (!chain_is_lumped((cf_chain_kind)kind)) {
            list_chain(&count, cf_chain_kinds[kind]->name);
        }
    }
    if (!measures && given(run->options, OPTION_SOLVER)) {
        return REFUSE(&run->problem, CF_ERROR_INPUT,
                      "--solver chooses what to measure; add --measure");
    }
    if (measures && run->options->of[OPTION_FORMAT].integer != FORMAT_JSON) {
        run->parts = CF_GROWTH_RUNS;
        run->layout = &MEASURED_LAYOUT;
    }
    return CF_OK;
}

static cf_status compute(session *run, cf_result **result) {
    const cf_growth_request request = {
        .size = sizeof request,
        .measure = given(run->options, OPTION_MEASURE),
        .solver = (cf_solver)run->options->of[OPTION_SOLVER].integer,
        .run = run->parts > 1 ? run->part + 1 : 0,
    };
    const cf_status status = cf_growth(run->context, run->model, &request, result);
    if (status == CF_OK && run->parts > 1 && cf_result_field(*result, "measured.chain") == NULL) {
        cf_result_destroy(*result);
        *result = NULL;
    }
    return status;
}

static cf_status draw(session *run, const cf_result *result) {
    const cf_field *chains = cf_result_field(result, "measured.chain");
    for (size_t row = 0; chains != NULL && row < chains->rows; row++) {
        static const char *const figures[][2] = {
            {"measured.solve_seconds", "seconds to solve the together chain"},
            {"measured.peak_memory", "its peak memory, bytes"}};
        for (int which = 0; which < 2 && strcmp(chains->texts[row], "together") == 0; which++) {
            const double value = cf_result_field(result, figures[which][0])->values[row];
            figure_add(run->picture,
                       figure_panel(run->picture, "particles N", figures[which][1], SCALE_TAIL),
                       cf_result_field(result, "measured.solver")->texts[row], STYLE_LINE,
                       run->spec.particles, value);
        }
    }
    if (chains == NULL) {
        plot_number(run, result, "states", "configuration.states", "configuration");
        plot_number(run, result, "states", "together.states", "together");
        plot_number(run, result, "states", "apart.states", "apart");
        plot_number(run, result, "bytes for the together chain", "together.memory.iterative",
                    "iterative");
        plot_number(run, result, "bytes for the together chain", "together.memory.umfpack",
                    "umfpack");
    }
    return CF_OK;
}

const command GROWTH_COMMAND = {
    .name = "growth",
    .summary = "how the chains grow with N, and what solving them costs",
    .description =
        "Counts the states and transitions of each chain exactly, without building it, and "
        "estimates the memory that each solver would need. --measure also solves each chain "
        "with each of umfpack, cholmod, gth and iterative that fits, or with the solver that "
        "--solver names.",
    .examples = TEXTS("-N 32", "-N 10:100:10", "-N 10:20:5 --measure --format csv"),
    .options = OPTION_LIST(OPTION_MEASURE, MODEL_OPTIONS, OPTION_SOLVER, WORK_OPTIONS, PLOT_OPTIONS,
                           OUTPUT_OPTIONS),
    .prepare = prepare,
    .compute = compute,
    .draw = draw,
    .layout =
        {
            .lines = LINES,
            .summary = LIST(
                report_column, {"hardy_ramanujan", "Hardy-Ramanujan"},
                {"configuration.states", "configurations"},
                {"configuration.transitions", "transitions"}, {"together.states", "together"},
                {"together.transitions", "transitions"}, {"together.memory.iterative", "iterative"},
                {"together.memory.umfpack", "umfpack"}, {"apart.states", "apart"},
                {"apart.transitions", "transitions"}),
        },
};
