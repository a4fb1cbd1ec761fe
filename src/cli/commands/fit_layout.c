/* The lines, tables and columns in which a fit is reported. */
#include "cli/commands/fit.h"

#include <stdlib.h>
#include <string.h>

enum {
    MOST_FREE_NAMES = 32,
    ROOM = 64 + 3 * MOST_FREE_NAMES, /* in each list */
    ENDS = 3                         /* a figure, and the ends of its interval */
};

/* A figure, and the two ends of its interval. */
#define RANGED(field, ...)                                                                         \
    {field, __VA_ARGS__, .ranged = true}, {field "_low"}, {                                        \
        field "_high"                                                                              \
    }

/* The same for columns that end the lines of CSV. */
#define RANGED_LAST(field, label)                                                                  \
    {field, label, .ranged = true, .last = true}, {field "_low", .last = true}, {                  \
        field "_high", .last = true                                                                \
    }

#define COMPARISON(table, title, abscissa)                                                         \
    {                                                                                              \
        title, abscissa, abscissa, table "." abscissa,                                             \
            LIST(report_column, RANGED(table ".observed", "observed (95%)"),                       \
                 {table ".expected", "expected"}),                                                 \
            .thinned = true, .name = (table)                                                       \
    }

/* The free names follow a, in the lines and in the table of groups. */
static const report_line LINES[] = {
    {"input.layout", "read as", "of the layouts rows, histogram and sizes"},
    {"input.sheet", "sheet"},
    {"input.column", "column"},
    {"input.count_column", "its counts from"},
    {"input.particles_column", "N from"},
    {"input.time_column", "times from"},
    {"input.cell_column", "cells from"},
    {"input.time_unit", "unit of time"},
    {"input.spells", "durations from"},
    {"detect", "detection", "chance that a cluster of size i is seen"},
    {"observations", "cells"},
    {"frames", "frames"},
    {"spells", "spells"},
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
    {"groups.dispersion", "dispersion", "between replicates; 1 is chance alone", .digits = 3},
    {"groups.aic", "AIC", "with an a for each group"},
};

/* What data with times show in place of those. */
static const report_line TIMED_LINES[] = {
    {"observations"},
    {"skipped", "skipped", "rows with no count or no duration"},
    {"p_value", "p-value", "of the test of fit; small means a bad fit", .digits = 2},
};

static const report_column GROUP_COLUMNS[] = {
    {"groups.names", "group"},
    {"groups.observations", "cells"},
    {"groups.skipped"},
    {"groups.particles"},
    {"groups.log_likelihood"},
    {"groups.fit_p_value"},
    RANGED("groups.a", "a"),
    RANGED("groups.p2", NULL),
    RANGED("groups.separation.mean", "MTS"),
    RANGED("groups.recurrence.mean", NULL),
    RANGED("groups.rate_scale", "rate scale"),
};

static const report_table TABLES[] = {
    {"Each group, with 95% intervals", "group", "", .leading = true},
    {"Each group over the reference, with 95% intervals", "group", "", NULL,
     LIST(report_column, {"groups.names", "group", .repeated = true},
          RANGED_LAST("groups.ratio", "ratio of a"),
          RANGED_LAST("groups.separation.ratio", "ratio of MTS")),
     .leading = true},
    {"Cells with each number of clusters", "clusters", "clusters", "histogram.clusters",
     LIST(report_column, {"histogram.observed", "observed"}, {"histogram.expected", "expected"},
          {"histogram.observed_low", .last = true}, {"histogram.observed_high", .last = true})},
    COMPARISON("correlation", "Correlation of a cell's counts, at each lag", "lag"),
    COMPARISON("changes", "Changes of the count from one frame to the next", "change"),
    COMPARISON("together", "Chance that a spell together outlasts each duration", "duration"),
    COMPARISON("apart", "Chance that a spell apart outlasts each duration", "duration"),
    {0},
};

enum {
    GROUPS,
    CONTRASTS,
    HISTOGRAM
};

static const report_table RANKING = {
    "The kernels, best first", "rank", "rank", NULL,
    LIST(report_column, {"kernel", "kernel"}, {"fitted", "parameters"},
         {"log_likelihood", "likelihood"}, {"aic", "AIC"}, {"difference", "over the best"})};

static const report_column SUMMARY[] = {{"model.kernel", "kernel"},
                                        {"observations", "cells"},
                                        {"log_likelihood", "log-likelihood"},
                                        {"aic", "AIC"},
                                        {"p_value", "p-value"},
                                        {"p2", "P2"},
                                        {"separation.mean", "MTS"},
                                        {"recurrence.mean", "recurrence"},
                                        {0}};

static const char *const LAST_COLUMNS[] = {"a_error",
                                           "a_low_error",
                                           "a_high_error",
                                           "aic",
                                           "skipped",
                                           "input.layout",
                                           "input.column",
                                           "input.count_column",
                                           "input.particles_column",
                                           "groups.p_value",
                                           "groups.aic",
                                           "input.sheet",
                                           "log_likelihood_error",
                                           "fitted",
                                           "detect",
                                           "frames",
                                           "spells",
                                           "input.time_column",
                                           "input.cell_column",
                                           "input.time_unit",
                                           "input.spells",
                                           "groups.dispersion"};

/* "groups.parameters.NAME", and the same with "_low" and "_high". Each ends with the name of the
 * pooled field, and the first with the name itself. */
typedef struct {
    char of[ENDS][64];
} free_name;

static const size_t GROUPS_PREFIX = sizeof "groups." - 1;
static const size_t WHOLE_PREFIX = sizeof "groups.parameters." - 1;

struct fit_layout {
    report_layout layout;
    size_t name_count;
    free_name names[MOST_FREE_NAMES];
    report_line lines[ROOM];
    report_column group_columns[ROOM];
    const char *last_columns[ROOM];
    report_column summary[sizeof SUMMARY / sizeof *SUMMARY];
    report_table tables[sizeof TABLES / sizeof *TABLES];
};

/* The library refuses a name that is not set, or is too long. */
static void read_names(const char *list, fit_layout *made) {
    static const char *const SUFFIXES[ENDS] = {"", "_low", "_high"};
    while (list != NULL && *(list += strspn(list, ", ")) != '\0' &&
           made->name_count < MOST_FREE_NAMES) {
        const size_t length = strcspn(list, ", ");
        for (int end = 0; end < ENDS; end++) {
            (void)snprintf(made->names[made->name_count].of[end], sizeof *made->names->of,
                           "groups.parameters.%.*s%s", (int)length, list, SUFFIXES[end]);
        }
        made->name_count++;
        list += length;
    }
}

static bool is_field(const char *field, const char *name) {
    return field != NULL && strcmp(field, name) == 0;
}

static void list_lines(bool timed, fit_layout *made) {
    report_line *next = made->lines;
    for (size_t which = 0; which < sizeof LINES / sizeof *LINES; which++, next++) {
        *next = LINES[which];
        for (size_t other = 0; timed && other < sizeof TIMED_LINES / sizeof *TIMED_LINES; other++) {
            *next = is_field(next->field, TIMED_LINES[other].field) ? TIMED_LINES[other] : *next;
        }
        for (size_t name = 0; is_field(LINES[which].field, "a_high") && name < made->name_count;
             name++) {
            const char *field = made->names[name].of[0];
            *++next = (report_line){field + GROUPS_PREFIX, field + WHOLE_PREFIX, .ranged = true};
        }
    }
}

static void list_columns(fit_layout *made) {
    report_column *column = made->group_columns;
    const char **last = mempcpy(made->last_columns, LAST_COLUMNS, sizeof LAST_COLUMNS);
    for (size_t which = 0; which < sizeof GROUP_COLUMNS / sizeof *GROUP_COLUMNS; which++) {
        *column++ = GROUP_COLUMNS[which];
        for (size_t entry = 0; is_field(GROUP_COLUMNS[which].field, "groups.a_high") &&
                               entry < ENDS * made->name_count;
             entry++) {
            const char *field = made->names[entry / ENDS].of[entry % ENDS];
            const bool is_end = entry % ENDS > 0;
            *column++ = (report_column){field, is_end ? NULL : field + WHOLE_PREFIX, .last = true,
                                        .ranged = !is_end};
            if (is_end) {
                *last++ = field + GROUPS_PREFIX;
            }
        }
    }
}

fit_layout *fit_layout_create(const options *parsed, const report_layout **layout) {
    const bool movies = given(parsed, OPTION_TIME_COLUMN);
    const bool timed = movies || given(parsed, OPTION_SPELLS);
    fit_layout *made = calloc(1, sizeof *made);
    if (made == NULL) {
        return NULL;
    }
    read_names(parsed->of[OPTION_FREE].text, made);
    list_lines(timed, made);
    list_columns(made);
    memcpy(made->tables, TABLES, sizeof TABLES);
    memcpy(made->summary, SUMMARY, sizeof SUMMARY);
    made->tables[GROUPS].columns = made->group_columns;
    if (!given(parsed, OPTION_REFERENCE)) {
        made->tables[CONTRASTS].title = NULL;
    }
    if (timed) {
        made->group_columns[1].label = made->summary[1].label = "observations";
    }
    if (movies) {
        made->tables[HISTOGRAM].title = "Frames with each number of clusters";
    }
    made->layout = (report_layout){made->lines, made->tables, made->summary, made->last_columns,
                                   .ranking = &RANKING};
    *layout = &made->layout;
    return made;
}
