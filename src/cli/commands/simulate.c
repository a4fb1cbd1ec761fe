#include "cli/experiment.h"
#include "cli/report/report.h"

static void write_event(void *file, const cf_event *event) {
    static const char *const kinds[] = {
        [CF_EVENT_START] = "start", [CF_EVENT_MERGE] = "merge", [CF_EVENT_SPLIT] = "split"};
    fprintf(file, "%.17g,%s,%d,%d,%d,%d,%d,%d\n", event->time, kinds[event->kind], event->i,
            event->j, event->clusters, event->tagged[0], event->tagged[1], event->together);
}

static cf_status prepare(session *run) {
    if (given(run->options, OPTION_EVENTS) && run->options->of[OPTION_EVENTS].whole == 0) {
        return REFUSE(&run->problem, CF_ERROR_INPUT, "--events must be at least 1");
    }
    run->spec.simulation_only = true;
    const cf_status status = experiment_prepare(run);
    return status == CF_OK ? open_side_file(run, OPTION_TRAJECTORY, "--trajectory") : status;
}

static cf_status follow_path(session *run, const cf_model *model, cf_result **result) {
    const option_value *of = run->options->of;
    FILE *trajectory = run->side_file.file;
    const cf_simulate_request request = {
        .size = sizeof request,
        .events = of[OPTION_EVENTS].whole,
        .warmup = of[OPTION_WARMUP].whole,
        .seed = of[OPTION_SEED].whole,
        .from = of[OPTION_START].text,
        .observe = trajectory != NULL ? write_event : NULL,
        .observer_data = trajectory,
        .until = of[OPTION_UNTIL].text,
        .time = of[OPTION_END_TIME].number,
        .no_warmup = given(run->options, OPTION_WARMUP) && of[OPTION_WARMUP].whole == 0,
    };
    if (trajectory != NULL) {
        fputs("time,event,i,j,clusters,k1,k2,together\n", trajectory);
    }
    const cf_status status = cf_simulate(run->context, model, &request, result);
    return status != CF_OK || trajectory == NULL || output_publish(&run->side_file, &run->problem)
               ? status
               : CF_ERROR_SYSTEM;
}

static cf_status compute(session *run, cf_result **result) {
    if (is_experiment(run->options)) {
        return experiment_compute(run, result);
    }
    cf_model *model = NULL;
    cf_status status = cf_model_create(run->context, &run->spec, &model);
    status = status == CF_OK ? follow_path(run, model, result) : status;
    cf_model_destroy(model);
    return status;
}

static const report_line LINES[] = {
    {"events", "events", "after the warm-up"},
    {"warmup", "warm-up", "events discarded"},
    {"seed", "seed"},
    {"time", "time simulated"},
    {NULL, "Over all pairs, with standard errors"},
    {"p2", "P2", "chance that two given particles are together", .error = "p2_stderr"},
    {"p2_stderr"},
    {"separation.mean", "separation (MTS)", "mean spell together", .error = "separation.stderr"},
    {"separation.stderr"},
    {"recurrence.mean", "recurrence", "mean spell apart", .error = "recurrence.stderr"},
    {"recurrence.stderr"},
    {"clusters.mean", "clusters", "mean number", .error = "clusters.stderr"},
    {"clusters.stderr"},
    {NULL, "The tagged pair alone"},
    {"tagged.p2", "P2", .error = "tagged.p2_stderr"},
    {"tagged.p2_stderr"},
    {"tagged.separation.mean", "separation (MTS)", .error = "tagged.separation.stderr"},
    {"tagged.separation.stderr"},
    {"tagged.recurrence.mean", "recurrence", .error = "tagged.recurrence.stderr"},
    {"tagged.recurrence.stderr"},
    {"tagged.spells", "spells"},
    {NULL, "The end of the path"},
    {"end.reason", "ended by"},
    {"end.clusters", "clusters"},
    {"end.largest", "largest cluster"},
    {0},
};

const command SIMULATE_COMMAND = {
    .name = "simulate",
    .summary = "an exact simulation, for any N and any kernel",
    .description =
        "Simulates the process exactly, by Gillespie's method, and estimates P2 and the "
        "mean spells with "
        "standard errors that allow for correlation. The same seed gives the same run. With "
        "--until, --time, --warmup 0 or -a 0 it follows a whole path from its start. With "
        "--movies or --spells it writes what a microscope would record, for `fit` to read.",
    .examples = TEXTS("-N 32 -a 0.3", "-N 1000 -k brownian --events 200000 --seed 7",
                      "-N 32 --events 1000 --trajectory path.csv",
                      "-N 100 -a 0 --until single --trajectory path.csv",
                      "-N 32 -a 0.3 --frames 30 --interval 0.02 --movies movies.csv"),
    .options = OPTION_LIST(OPTION_EVENTS, OPTION_SEED, OPTION_WARMUP, OPTION_START, OPTION_UNTIL,
                           OPTION_END_TIME, OPTION_TRAJECTORY, EXPERIMENT_OPTIONS, MODEL_OPTIONS,
                           WORK_OPTIONS, OUTPUT_OPTIONS),
    .prepare = prepare,
    .compute = compute,
    .makes_own_model = true,
    .layout =
        {
            .lines = LINES,
            .last_columns = TEXTS("end.reason", "end.clusters", "end.largest"),
            .summary = LIST(report_column, {"p2", "P2"}, {"p2_stderr", "its error"},
                            {"separation.mean", "MTS"}, {"separation.stderr", "its error"},
                            {"recurrence.mean", "recurrence"}, {"recurrence.stderr", "its error"}),
        },
};
