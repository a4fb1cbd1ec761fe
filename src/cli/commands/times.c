#include "cli/report/plot.h"
#include "cli/report/report.h"
#include "cli/sampling.h"
#include "cli/terminal.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

static const char *const SPELLS[] = {"separation", "recurrence"};

static const double *spell_values(const cf_result *result, int spell, const char *name) {
    char full[64];
    (void)snprintf(full, sizeof full, "%s.%s", SPELLS[spell], name);
    const cf_field *field = cf_result_field(result, full);
    return field != NULL ? field->values : NULL;
}

static cf_status write_rows(session *run, const cf_result *result, int spell, const cf_chain *chain,
                            int *parts) {
    FILE *file = run->side_file.file;
    const double *columns[] = {spell_values(result, spell, "state_weights"),
                               spell_values(result, spell, "state_times"),
                               spell_values(result, spell, "state_times_error")};
    const bool whole = columns[0] != NULL && columns[1] != NULL && columns[2] != NULL;
    for (uint64_t row = 0; whole && row < cf_chain_count(chain) && !ferror(file); row++) {
        int tagged[2];
        uint64_t rank = 0;
        int count = 0;
        const cf_status status =
            cf_chain_state(run->context, chain, row, tagged, &rank, parts, &count);
        if (status != CF_OK || terminal_interrupted()) {
            return status != CF_OK ? status : CF_CANCELLED;
        }
        fprintf(file, "%s,%" PRIu64 ",%" PRIu64 ",%.0d,%.0d,", SPELLS[spell], row + 1, rank,
                tagged[0], tagged[1]);
        print_parts(file, parts, count);
        for (size_t column = 0; column < 3; column++) {
            fprintf(file, isnan(columns[column][row]) ? "," : ",%.17g", columns[column][row]);
        }
        fputc('\n', file);
        terminal_progress("writing states", (double)row / (double)cf_chain_count(chain));
    }
    return CF_OK;
}

static cf_status write_per_state(session *run, const cf_result *result) {
    static const cf_chain_kind kinds[2][2] = {{CF_CHAIN_TOGETHER, CF_CHAIN_APART},
                                              {CF_CHAIN_LUMPED_TOGETHER, CF_CHAIN_LUMPED_APART}};
    const bool lumped = run->options->of[OPTION_TIMES_METHOD].integer == CF_METHOD_LUMPED;
    int *parts = calloc((size_t)run->spec.particles, sizeof *parts);
    if (parts == NULL) {
        return REFUSE(&run->problem, CF_ERROR_MEMORY, "out of memory");
    }
    cf_status status = CF_OK;
    fputs("side,row,rank,k1,k2,parts,weight,time,time_error\n", run->side_file.file);
    for (int spell = 0; spell < 2 && status == CF_OK; spell++) {
        cf_chain *chain = NULL;
        if (spell_values(result, spell, "state_times") != NULL) {
            status = cf_chain_create(run->context, run->model, kinds[lumped][spell], &chain);
        }
        status = chain != NULL ? write_rows(run, result, spell, chain, parts) : status;
        cf_chain_destroy(chain);
    }
    free(parts);
    return status != CF_OK || output_publish(&run->side_file, &run->problem) ? status
                                                                             : CF_ERROR_SYSTEM;
}

static cf_status compute(session *run, cf_result **result) {
    const option_value *of = run->options->of;
    const cf_sampling sampling = sampling_of(run->options);
    const cf_times_request request = {
        .size = sizeof request,
        .method = (cf_method)of[OPTION_TIMES_METHOD].integer,
        .solver = (cf_solver)of[OPTION_SOLVER].integer,
        .only = (cf_spells)of[OPTION_ONLY_SPELLS].integer,
        .from = of[OPTION_LIMIT_FROM].text,
        .per_state = given(run->options, OPTION_PER_STATE),
        .at = of[OPTION_AT].list.values,
        .at_count = of[OPTION_AT].list.count,
        .curve_points = plot_curve_points(run),
        .sampling = &sampling,
        .sensitivity = of[OPTION_SENSITIVITY].text,
    };
    const cf_status status = cf_times(run->context, run->model, &request, result);
    return status == CF_OK && request.per_state ? write_per_state(run, *result) : status;
}

static cf_status draw(session *run, const cf_result *result) {
    if (cf_result_field(result, "at") != NULL) {
        panel *axes = figure_panel(run->picture, IN_TIME("time"),
                                   "chance that a spell lasts longer", SCALE_TAIL);
        sampling_plot_curve(run, result, axes, "separation.survival", "together");
        sampling_plot_curve(run, result, axes, "recurrence.survival", "apart");
        return CF_OK;
    }
    plot_number(run, result, IN_TIME("mean spell together, MTS"), "separation.mean", "");
    plot_number(run, result, IN_TIME("mean spell apart"), "recurrence.mean", "");
    plot_number(run, result, "P2", "p2", "");
    return CF_OK;
}

/* clang-format off */
#define SPELL_LINES(spell, heading, mean, state)                                                   \
    {NULL, heading},                                                                               \
    {spell ".mean", mean, "a spell " state ", from its start", .figure = true},                    \
    {spell ".mean_error"},                                                                         \
    {spell ".sd", "sd", "standard deviation of that spell", .figure = true},                       \
    {spell ".sd_error"},                                                                           \
    {spell ".residual", "residual", "mean time left, seen at a random moment", true,               \
     .figure = true},                                                                              \
    {spell ".residual_error"},                                                                     \
    {spell ".sd_lower", "sd, at least"},                                                           \
    {spell ".residual_lower", "residual, at least"},                                               \
    {spell ".approximate"},                                                                        \
    {spell ".method", "method"},                                                                   \
    {spell ".degree", "degree", "of the trial behind the bracket"},                                \
    {spell ".solver", "solver"},                                                                   \
    {spell ".states", "states"}

#define SAMPLED_SPELL(spell, heading, mean, state)                                                 \
    {NULL, heading},                                                                               \
    SAMPLED_LINE(spell ".mean", mean, "a spell " state ", from its start"),                        \
    SAMPLED_LINE(spell ".sd", "sd", "standard deviation of that spell"),                           \
    SAMPLED_LINE(spell ".residual", "residual", "mean time left, seen at a random moment"),        \
    {spell ".spells", "spells", "behind the sd and the residual"},                                 \
    {spell ".method"}
/* clang-format on */

static const report_layout SAMPLED = {
    .lines =
        LIST(report_line, {"method", "method", "+/- is a standard error"}, {"events", "events"},
             {"warmup", "warm-up", "events, in each chain"}, {"seed", "seed"},
             SAMPLED_LINE("p2", "P2", "chance that two given particles are together"),
             SAMPLED_SPELL("separation", "Separation", "mean (MTS)", "together"),
             SAMPLED_SPELL("recurrence", "Recurrence", "mean", "apart")),
    .tables =
        LIST(report_table, {"Chance that a spell outlasts each time", "time", "time", "at",
                            LIST(report_column, SAMPLED_COLUMN("separation.survival", "together"),
                                 {"separation.density"}, {"separation.density_stderr"},
                                 SAMPLED_COLUMN("recurrence.survival", "apart"),
                                 {"recurrence.density"}, {"recurrence.density_stderr"}),
                            OPTION_AT}),
    .summary = LIST(report_column, {"p2", "P2"}, SAMPLED_COLUMN("separation.mean", "MTS"),
                    SAMPLED_COLUMN("recurrence.mean", "recurrence")),
};

static cf_status prepare(session *run) {
    const cf_status status = sampling_prepare(run, OPTION_TIMES_METHOD, &SAMPLED);
    return status == CF_OK ? open_side_file(run, OPTION_PER_STATE, "--per-state") : status;
}

const command TIMES_COMMAND = {
    .name = "times",
    .summary = "how long two particles stay together (MTS), and apart",
    .description =
        "Follows two given particles in the steady state. Gives the chance P2 that they are "
        "together, and the mean, standard deviation and residual time of their spells together "
        "(separation) and apart (recurrence). The means are exact under every method. 'tagged' "
        "solves "
        "the exact chain. 'lumped' solves the smaller chain of Hoze and Holcman, whose residual is "
        "approximate. 'bounds' narrows a guaranteed bracket on the residual towards --tol, at any "
        "N, and 'formula' gives the means "
        "alone, as 'reduced' does without detailed balance. "
        "'auto' takes the best of tagged, bounds and formula that a few seconds allow; for --at, "
        "any chain that fits. 'simulate' "
        "takes any kernel and N, and gives standard errors.",
    .examples = TEXTS("-N 32 -a 0.3", "-N 32 -a 0.3 --method lumped --solver umfpack", "-N 1000",
                      "-N 20 -k brownian -M 8 --per-state times.csv"),
    .options = OPTION_LIST(OPTION_TIMES_METHOD, OPTION_ONLY_SPELLS, OPTION_AT, OPTION_PER_STATE,
                           OPTION_LIMIT_FROM, OPTION_EVENTS, OPTION_WARMUP, OPTION_SEED,
                           MODEL_OPTIONS, OPTION_SENSITIVITY, OPTION_SOLVER, WORK_OPTIONS,
                           OPTION_TABLE, PLOT_OPTIONS, OPTION_TIME_UNIT, OUTPUT_OPTIONS),
    .prepare = prepare,
    .compute = compute,
    .draw = draw,
    .layout =
        {
            .lines = LIST(
                report_line,
                {"p2", "P2", "chance that two given particles are together", .figure = true},
                {"p2_error"}, SPELL_LINES("separation", "Separation", "mean (MTS)", "together"),
                SPELL_LINES("recurrence", "Recurrence", "mean", "apart")),
            .tables =
                LIST(report_table,
                     {"Chance that a spell outlasts each time", "time", "time", "at",
                      LIST(report_column, {"separation.survival", "together"},
                           {"separation.density"}, {"recurrence.survival", "apart"},
                           {"recurrence.density"}, {"separation.survival_error", .late = true},
                           {"separation.density_error", .late = true},
                           {"recurrence.survival_error", .late = true},
                           {"recurrence.density_error", .late = true}),
                      OPTION_AT}),
            .summary =
                LIST(report_column, {"p2", "P2"}, {"separation.mean", "MTS"},
                     {"separation.residual", "its residual"}, {"recurrence.mean", "recurrence"},
                     {"recurrence.residual", "its residual"}),
            .last_columns = TEXTS("separation.degree", "recurrence.degree"),
            .hidden = TEXTS(".state_"),
        },
};
