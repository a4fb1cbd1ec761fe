#include "cli/experiment.h"

#include "cli/option_table.h"
#include "cli/report/report.h"

#include <string.h>

enum {
    TABLES = 2,
    MOST_COLUMNS = 4
};

static const struct {
    option_id option;
    const char *prefix; /* of its columns, among the result's fields */
    int digits;
} FILES[TABLES] = {{OPTION_MOVIES_FILE, "movies.", 15}, {OPTION_SPELLS_FILE, "spells.", 8}};

static const report_layout LAYOUT = {
    .lines = LIST(report_line, {"cells", "cells"}, {"frames", "frames", "of each"},
                  {"interval", "interval", "between frames"}, {"warmup", "warm-up", "events"},
                  {"seed", "seed"}, {"mean_clusters", "clusters", "mean number seen", .digits = 4},
                  {"spell_count", "spells", "of one pair in each cell"},
                  {"censored_count", "censored", "of those, cut short by the movie"}),
    .hidden = TEXTS("movies.", "spells."),
};

static cf_status refuse_given(session *run, const option_id *ids, const char *reason) {
    for (; *ids != OPTION_END; ids++) {
        if (given(run->options, *ids)) {
            return REFUSE(&run->problem, CF_ERROR_INPUT, "--%s %s", OPTIONS[*ids].name, reason);
        }
    }
    return CF_OK;
}

static cf_status check_files(session *run) {
    const option_value *of = run->options->of;
    const char *paths[] = {of[OPTION_OUTPUT].text != NULL ? of[OPTION_OUTPUT].text : "-",
                           of[OPTION_MOVIES_FILE].text, of[OPTION_SPELLS_FILE].text};
    const char *names[] = {"the result", "--movies", "--spells"};
    for (int first = 0; first < TABLES; first++) {
        for (int second = first + 1; paths[first] != NULL && second <= TABLES; second++) {
            if (paths[second] != NULL && strcmp(paths[first], paths[second]) == 0) {
                return REFUSE(&run->problem, CF_ERROR_INPUT, "%s and %s would share one file; %s",
                              names[second], names[first],
                              first == 0 ? "use -o to part them" : "give each its own");
            }
        }
    }
    return CF_OK;
}

cf_status experiment_prepare(session *run) {
    const options *parsed = run->options;
    if (!is_experiment(parsed)) {
        return refuse_given(run, OPTION_LIST(EXPERIMENT_OPTIONS),
                            "is for an experiment; add --movies FILE or --spells FILE");
    }
    if (run->sweep || (given(parsed, OPTION_WARMUP) && parsed->of[OPTION_WARMUP].whole == 0)) {
        return REFUSE(&run->problem, CF_ERROR_INPUT,
                      run->sweep
                          ? "--movies and --spells take one value of N, of a and of each set "
                            "name, not a list"
                          : "an experiment starts in the steady state; leave out --warmup 0");
    }
    run->layout = &LAYOUT;
    cf_status status = refuse_given(
        run,
        OPTION_LIST(OPTION_EVENTS, OPTION_START, OPTION_UNTIL, OPTION_END_TIME, OPTION_TRAJECTORY),
        "is for a single path, and not for --movies or --spells; see --frames and --interval");
    if (status == CF_OK && !given(parsed, OPTION_MOVIES_FILE)) {
        status = refuse_given(run, OPTION_LIST(OPTION_SIZES, OPTION_DETECT, OPTION_MIN_VISIBLE),
                              "has no effect on spells; add --movies FILE, or leave it out");
    }
    return status == CF_OK ? check_files(run) : status;
}

/* Its texts are the library's own words, which need no quotes. */
static void write_table(FILE *file, const cf_result *result, const char *prefix, int digits) {
    const cf_field *columns[MOST_COLUMNS];
    const cf_field *field = NULL;
    size_t count = 0;
    for (size_t place = 0; (field = cf_result_field_at(result, place)) != NULL; place++) {
        if (strncmp(field->name, prefix, strlen(prefix)) == 0 && count < MOST_COLUMNS) {
            fprintf(file, "%s%s", count > 0 ? "," : "", field->name + strlen(prefix));
            columns[count++] = field;
        }
    }
    fputc('\n', file);
    for (size_t row = 0; count > 0 && row < columns[0]->rows; row++) {
        for (size_t column = 0; column < count; column++) {
            const char end = column + 1 < count ? ',' : '\n';
            if (columns[column]->type == CF_FIELD_TEXTS) {
                fprintf(file, "%s%c", columns[column]->texts[row], end);
            } else {
                fprintf(file, "%.*g%c", digits, columns[column]->values[row], end);
            }
        }
    }
}

static cf_status simulate_into(session *run, output streams[TABLES], cf_result **result) {
    const option_value *of = run->options->of;
    const cf_experiment_request request = {
        .size = sizeof request,
        .seed = of[OPTION_SEED].whole,
        .warmup = of[OPTION_WARMUP].whole,
        .cells = of[OPTION_CELLS].integer,
        .frames = of[OPTION_FRAMES].integer,
        .interval = of[OPTION_INTERVAL].number,
        .detect = of[OPTION_DETECT].text,
        .min_visible = of[OPTION_MIN_VISIBLE].integer,
        .sizes = given(run->options, OPTION_SIZES),
        .spells = given(run->options, OPTION_SPELLS_FILE),
    };
    for (int table = 0; table < TABLES; table++) {
        const char *path = of[FILES[table].option].text;
        if (path != NULL && !output_open(&streams[table], path, &run->problem)) {
            return CF_ERROR_SYSTEM;
        }
    }
    const cf_status status = cf_experiment(run->context, &run->spec, &request, result);
    for (int table = 0; status == CF_OK && table < TABLES; table++) {
        FILE *file = streams[table].file;
        if (file != NULL) {
            write_table(file, *result, FILES[table].prefix, FILES[table].digits);
        }
        /* Neither takes its name unless both were written. */
        if (file != NULL && (fflush(file) != 0 || ferror(file))) {
            (void)output_publish(&streams[table], &run->problem);
            return CF_ERROR_SYSTEM;
        }
    }
    for (int table = 0; status == CF_OK && table < TABLES; table++) {
        if (streams[table].file != NULL && !output_publish(&streams[table], &run->problem)) {
            return CF_ERROR_SYSTEM;
        }
    }
    return status;
}

cf_status experiment_compute(session *run, cf_result **result) {
    output streams[TABLES] = {{0}};
    const cf_status status = simulate_into(run, streams, result);
    for (int table = 0; table < TABLES; table++) {
        output_close(&streams[table]);
    }
    return status;
}
