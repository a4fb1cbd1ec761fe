/* coagfrag fit: its options, its report and its figures. -k may list several kernels to compare. */
#include "cli/report/plot.h"

#include <string.h>

enum {
    MOST_KERNELS = 20
};

static const char CLUSTERS[] = "clusters seen in a cell";
static const char STRENGTH[] = "a, with its 95% interval";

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
    return status;
}

static cf_status compute(session *run, cf_result **result) {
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
    (void)choose_kernel(run, run->part);
    const cf_status status = cf_fit(run->context, &run->spec, &request, result);
    if (status == CF_OK) {
        run->spec.particles = (int)cf_result_number(*result, "model.particles");
    }
    return status;
}

static const double *values_of(const cf_result *result, const char *name, const char *suffix) {
    char whole[64];
    (void)snprintf(whole, sizeof whole, "%s%s", name, suffix);
    const cf_field *field = cf_result_field(result, whole);
    return field->values != NULL ? field->values : &field->number;
}

static void draw_category(session *run, const cf_result *result, panel *axes, size_t place,
                          const char *name, const char *field, size_t entry) {
    figure_add_category(run->picture, axes, place, name, values_of(result, field, "")[entry],
                        values_of(result, field, "_low")[entry],
                        values_of(result, field, "_high")[entry]);
}

static void draw_groups(session *run, const cf_result *result, const cf_field *names) {
    figure *picture = run->picture;
    const cf_field *clusters = cf_result_field(result, "histogram.clusters");
    panel *laws = figure_panel(picture, CLUSTERS, "share of cells (lines: the model)", SCALE_LAW);
    for (size_t group = 0; group < names->rows; group++) {
        const char *name = names->texts[group];
        const double cells = values_of(result, "groups.observations", "")[group];
        for (size_t entry = 0; entry < 2 * clusters->rows; entry++) {
            const bool fitted = entry % 2 == 1;
            const size_t row = entry / 2;
            const double *counts =
                values_of(result, "groups.histogram.", fitted ? "expected" : "observed");
            figure_add(picture, laws, name, fitted ? STYLE_FITTED : STYLE_POINTS,
                       clusters->values[row], counts[group * clusters->rows + row] / cells);
        }
        draw_category(run, result, figure_panel(picture, "", STRENGTH, SCALE_AUTOMATIC), group,
                      name, "groups.a", group);
        draw_category(run, result, figure_panel(picture, "", IN_TIME("MTS"), SCALE_AUTOMATIC),
                      group, name, "groups.separation.mean", group);
    }
}

static void draw_histogram(session *run, const cf_result *result) {
    panel *axes = figure_panel(run->picture, CLUSTERS, "cells", SCALE_LAW);
    const cf_field *clusters = cf_result_field(result, "histogram.clusters");
    char label[96];
    (void)snprintf(label, sizeof label, "%s, a = %.3g", run->parts > 1 ? run->kernel : "model",
                   cf_result_number(result, "a"));
    for (size_t row = 0; axes->count <= 1 && row < clusters->rows; row++) {
        figure_add(run->picture, axes, "observed", STYLE_BARS, clusters->values[row],
                   values_of(result, "histogram.observed", "")[row]);
    }
    plot_array(run, result, axes, "histogram.clusters", "histogram.expected", label, STYLE_LINE);
}

static cf_status draw(session *run, const cf_result *result) {
    const cf_field *names = cf_result_field(result, "groups.names");
    const double aic = cf_result_number(result, names != NULL ? "groups.aic" : "aic");
    if (run->grid.point_count > 1) {
        const char *label = run->parts > 1 ? run->kernel : "";
        figure_add_point(run->picture,
                         figure_panel(run->picture, "particles N", STRENGTH, SCALE_AUTOMATIC),
                         label, STYLE_INTERVALS,
                         (figure_point){{run->spec.particles, cf_result_number(result, "a")},
                                        cf_result_number(result, "a_low"),
                                        cf_result_number(result, "a_high")});
        plot_number(run, result, "log-likelihood", "log_likelihood", label);
    } else if (names != NULL && run->parts == 1) {
        draw_groups(run, result, names);
    } else {
        draw_histogram(run, result);
    }
    if (run->parts > 1 && run->grid.point_count == 1) {
        /* The observed counts have the first colour. */
        figure_add_category(
            run->picture,
            figure_panel(run->picture, "kernel", "AIC (lower is better)", SCALE_AUTOMATIC),
            (size_t)run->part + 1, run->kernel, aic, aic, aic);
    }
    return CF_OK;
}

/* A figure, and the two ends of its interval. */
#define RANGED(field, ...)                                                                         \
    {field, __VA_ARGS__, .ranged = true}, {field "_low"}, {                                        \
        field "_high"                                                                              \
    }

static const report_line LINES[] = {
    {"input.layout", "read as", "of the layouts rows, histogram and sizes"},
    {"input.sheet", "sheet"},
    {"input.column", "column"},
    {"input.count_column", "its counts from"},
    {"input.particles_column", "N from"},
    {"observations", "cells"},
    {"skipped", "skipped", "cells with no count"},
    {"log_likelihood", "log-likelihood"},
    {"aic", "AIC", "to compare kernels; lower is better"},
    {"p_value", "p-value", "of Pearson's test; small means a bad fit", .digits = 2},
    {"chi_square"},
    {"degrees_of_freedom"},
    {NULL, "Best values, with 95% intervals"},
    RANGED("a", "a", "fragmentation strength"),
    RANGED("p2", "P2", "chance that two given particles are together"),
    RANGED("separation.mean", "separation (MTS)", "mean spell together"),
    RANGED("recurrence.mean", "recurrence", "mean spell apart"),
    RANGED("rate_scale", "rate scale", "with this a, for --rate-scale in other commands"),
    {NULL, "Those are for all groups pooled. Do the groups share one a?"},
    {"groups.p_value", "p-value", "of the likelihood ratio; small means they differ", .digits = 2},
    {"groups.aic", "AIC", "with an a for each group"},
    {0},
};

static const report_table TABLES[] = {
    {"Each group, with 95% intervals", "group", "", NULL,
     LIST(report_column, {"groups.names", "group"}, {"groups.observations", "cells"},
          {"groups.skipped"}, {"groups.particles"}, {"groups.log_likelihood"},
          {"groups.fit_p_value"}, RANGED("groups.a", "a"), RANGED("groups.p2", NULL),
          RANGED("groups.separation.mean", "MTS"), RANGED("groups.recurrence.mean", NULL),
          RANGED("groups.rate_scale", "rate scale")),
     .leading = true},
    {"Cells with each number of clusters", "clusters", "clusters", "histogram.clusters",
     LIST(report_column, {"histogram.observed", "observed"}, {"histogram.expected", "expected"})},
    {0},
};

const command FIT_COMMAND = {
    .name = "fit",
    .operand = "FILE",
    .summary = "fit a to counts of clusters, compare groups, and give the times that follow",
    .description =
        "Finds the a of greatest likelihood for counts of clusters, with its 95% interval, a test "
        "of the fit, and the P2 and times that follow. FILE is text or .xlsx, and '-' is standard "
        "input. It has a count for each cell (one bare column, or one named 'clusters'), or is a "
        "histogram with columns 'clusters' and 'count'. A column 'N' gives each row's own N. -N "
        "and -k take lists, as in -k constant,linear,ewens.",
    .examples = TEXTS(
        "-N 32 data/foci.csv",
        "-N 32 data/strains.csv --column foci --by strain --recurrence-time 600 --plot fit.png",
        "-N 32 data/foci.csv -k constant,linear,ewens", "-N 32 data/foci.csv --min-visible 2"),
    .options = OPTION_LIST(OPTION_COLUMN, OPTION_BY, OPTION_HISTOGRAM, OPTION_SIZES, OPTION_SHEET,
                           OPTION_TIME_COLUMN, OPTION_CELL_COLUMN, OPTION_SPELLS, OPTION_DETECT,
                           OPTION_FREE, OPTION_REPLICATE, OPTION_REFERENCE, OPTION_MIN_VISIBLE,
                           OPTION_RECURRENCE_TIME, OPTION_SEPARATION_TIME, OPTION_PARTICLES,
                           KERNEL_OPTIONS, OPTION_RATE_SCALE, WORK_OPTIONS, OPTION_TABLE,
                           OPTION_PLOT, OPTION_TIME_UNIT, OUTPUT_OPTIONS),
    .prepare = prepare,
    .compute = compute,
    .draw = draw,
    .makes_own_model = true,
    .reads_particles = true,
    .layout =
        {
            .lines = LINES,
            .tables = TABLES,
            .summary =
                LIST(report_column, {"model.kernel", "kernel"}, {"observations", "cells"},
                     {"log_likelihood", "log-likelihood"}, {"aic", "AIC"}, {"p_value", "p-value"},
                     {"p2", "P2"}, {"separation.mean", "MTS"}, {"recurrence.mean", "recurrence"}),
            .last_columns =
                TEXTS("a_error", "a_low_error", "a_high_error", "aic", "skipped", "input.layout",
                      "input.column", "input.count_column", "input.particles_column",
                      "groups.p_value", "groups.aic", "input.sheet"),
        },
};
