/* coagfrag fit: its options, and its calls. -k may list several kernels, which are then ranked. */
#include "cli/commands/fit.h"

#include <stdlib.h>
#include <string.h>

enum {
    MOST_KERNELS = 20
};

/* The kernels of a point are all fitted before any is reported, since each has its rank. */
typedef struct {
    fit_layout *layout;
    struct kernel_fit {
        cf_status status;
        complaint failure;
        cf_result *result; /* until it is handed over */
        size_t ranked_row;
    } kernels[MOST_KERNELS];
    cf_result *ranking;
} fit_workspace;

static void forget_fits(fit_workspace *work) {
    for (size_t part = 0; part < MOST_KERNELS; part++) {
        cf_result_destroy(work->kernels[part].result);
        work->kernels[part].result = NULL;
    }
    cf_result_destroy(work->ranking);
    work->ranking = NULL;
}

static void release(void *workspace) {
    fit_workspace *work = workspace;
    forget_fits(work);
    free(work->layout);
    free(work);
}

/* Gives the spec one name from the list of -k. Returns false past the last. */
static bool choose_kernel(session *run, int part) {
    const char *name = run->options->of[OPTION_KERNEL].text;
    for (; name != NULL && part > 0; part--) {
        name = strchr(name, ',');
        name = name != NULL ? name + 1 : NULL;
    }
    if (name != NULL) {
        name += strspn(name, " ");
        (void)snprintf(run->kernel, sizeof run->kernel, "%.*s", (int)strcspn(name, ","), name);
        run->spec.kernel = run->kernel;
    }
    return name != NULL;
}

/* A misspelt kernel is refused before the others are fitted. */
static cf_status check_kernels(session *run) {
    cf_status status = CF_OK;
    for (int part = 0; status == CF_OK && choose_kernel(run, part); part++) {
        cf_model *model = NULL;
        run->parts = part + 1;
        status =
            part < MOST_KERNELS
                ? cf_model_create(run->context,
                                  &(cf_model_spec){sizeof(cf_model_spec), 2, .kernel = run->kernel},
                                  &model)
                : (cf_status)REFUSE(&run->problem, CF_ERROR_INPUT, "-k may list at most %d kernels",
                                    MOST_KERNELS);
        cf_model_destroy(model);
    }
    return status;
}

static bool is_standard_input(const char *path) {
    return path != NULL && strcmp(path, "-") == 0;
}

static cf_status prepare(session *run) {
    const char *rates = run->options->of[OPTION_RATES].text;
    const cf_status status = check_kernels(run);
    const int readers = is_standard_input(run->options->operand) +
                        is_standard_input(run->options->of[OPTION_SPELLS].text);
    if (status == CF_OK && readers > 0 &&
        (readers > 1 || run->sweep || run->parts > 1 || is_standard_input(rates))) {
        return REFUSE(&run->problem, CF_ERROR_INPUT,
                      "standard input can be read only once; put the counts in a file");
    }
    fit_workspace *work = calloc(1, sizeof *work);
    if (work != NULL) {
        run->workspace = work;
        run->release = release;
        work->layout = fit_layout_create(run->options, &run->layout);
    }
    return work != NULL && work->layout != NULL
               ? status
               : (cf_status)REFUSE(&run->problem, CF_ERROR_MEMORY, "out of memory");
}

static cf_status fit_kernel(session *run, int part, cf_result **result) {
    const option_value *of = run->options->of;
    const cf_fit_request request = {
        .size = sizeof request,
        .path = run->options->operand,
        .column = of[OPTION_COLUMN].text,
        .min_visible = of[OPTION_MIN_VISIBLE].integer,
        .separation_time = of[OPTION_SEPARATION_TIME].number,
        .recurrence_time = of[OPTION_RECURRENCE_TIME].number,
        .by = of[OPTION_BY].text,
        .sheet = of[OPTION_SHEET].text,
        .histogram = given(run->options, OPTION_HISTOGRAM),
        .sizes = given(run->options, OPTION_SIZES),
        .time = of[OPTION_TIME_COLUMN].text,
        .cell = of[OPTION_CELL_COLUMN].text,
        .spells = of[OPTION_SPELLS].text,
        .detect = of[OPTION_DETECT].text,
        .free = of[OPTION_FREE].text,
        .replicate = of[OPTION_REPLICATE].text,
        .reference = of[OPTION_REFERENCE].text,
    };
    (void)choose_kernel(run, part);
    return cf_fit(run->context, &run->spec, &request, result);
}

/* A kernel that fails is left out of the ranking. */
static cf_status fit_kernels(session *run, fit_workspace *work) {
    cf_result *fits[MOST_KERNELS];
    int parts[MOST_KERNELS] = {0};
    size_t count = 0;
    bool cancelled = false;
    forget_fits(work);
    run->ranking = NULL;
    for (int part = 0; part < run->parts; part++) {
        struct kernel_fit *fit = &work->kernels[part];
        fit->status = cancelled ? CF_CANCELLED : fit_kernel(run, part, &fit->result);
        cancelled = fit->status == CF_CANCELLED;
        (void)complain(&fit->failure, "%s", cf_context_message(run->context));
        if (fit->status == CF_OK) {
            parts[count] = part;
            fits[count++] = fit->result;
        }
    }
    if (run->parts == 1 || count == 0 || cancelled) {
        return CF_OK;
    }
    const cf_status status = cf_fit_rank(run->context, fits, count, &work->ranking);
    for (size_t row = 0; status == CF_OK && row < count; row++) {
        const double position = cf_result_field(work->ranking, "position")->values[row];
        work->kernels[parts[(size_t)position]].ranked_row = row;
    }
    run->ranking = work->ranking;
    return status;
}

static cf_status compute(session *run, cf_result **result) {
    fit_workspace *work = run->workspace;
    struct kernel_fit *fit = &work->kernels[run->part];
    const cf_status status = run->part == 0 ? fit_kernels(run, work) : CF_OK;
    if (status != CF_OK) {
        return status;
    }
    (void)choose_kernel(run, run->part);
    if (fit->status != CF_OK) {
        run->problem = fit->failure;
        return fit->status;
    }
    *result = fit->result;
    fit->result = NULL;
    run->ranked_row = fit->ranked_row;
    run->spec.particles = (int)cf_result_number(*result, "model.particles");
    return CF_OK;
}

const command FIT_COMMAND = {
    .name = "fit",
    .operand = "FILE",
    .summary = "fit a and the times to counts, movies or spells, and compare groups and kernels",
    .description =
        "Finds the a of greatest likelihood, with its 95% interval, a test of the fit, and the P2 "
        "and times that follow. FILE is text or .xlsx, and '-' is standard input. It has a count "
        "for each cell (one bare column, or one named 'clusters'), or is a histogram with columns "
        "'clusters' and 'count'. A column 'N' gives each row's own N. Movies (--time) and spells "
        "(--spells, with or without FILE) give the rate scale too, and so the times in their own "
        "unit. -N and -k take lists, and the kernels of -k constant,linear,ewens are ranked. "
        "--table may be group, clusters, correlation, changes, together or apart.",
    .examples = TEXTS(
        "-N 32 data/foci.csv",
        "-N 32 data/strains.csv --column foci --by strain --recurrence-time 600 --plot fit.png",
        "-N 32 data/foci.csv -k constant,linear,ewens --plot fit.pdf --plot-width 8.7cm",
        "-N 32 data/foci.csv --min-visible 2",
        "-N 32 data/movies.csv --time time --by strain --time-unit s --plot movies.png",
        "-N 32 data/foci.csv --spells data/spells.csv"),
    .options = OPTION_LIST(OPTION_COLUMN, OPTION_BY, OPTION_HISTOGRAM, OPTION_SIZES, OPTION_SHEET,
                           OPTION_TIME_COLUMN, OPTION_CELL_COLUMN, OPTION_SPELLS, OPTION_DETECT,
                           OPTION_FREE, OPTION_REPLICATE, OPTION_REFERENCE, OPTION_MIN_VISIBLE,
                           OPTION_RECURRENCE_TIME, OPTION_SEPARATION_TIME, OPTION_PARTICLES,
                           KERNEL_OPTIONS, OPTION_RATE_SCALE, WORK_OPTIONS, OPTION_TABLE,
                           PLOT_OPTIONS, OPTION_TIME_UNIT, OUTPUT_OPTIONS),
    .prepare = prepare,
    .compute = compute,
    .draw = fit_draw,
    .makes_own_model = true,
    .reads_particles = true,
};
