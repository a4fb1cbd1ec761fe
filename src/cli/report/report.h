/* One report, rendered as text, JSON or CSV. A point is one set of parameters in a sweep; each is
 * written as soon as it is solved. */
#ifndef CLI_REPORT_REPORT_H
#define CLI_REPORT_REPORT_H

#include "base/text.h"
#include "cli/command.h"

enum {
    MOST_SWEEP_NOTES = 64
};

struct report {
    FILE *file;
    output_format format;
    const report_layout *layout;
    const session *run;
    size_t points;
    const char *csv_index; /* the name of the table in CSV; NULL for one row for each point */
    bool listing;          /* configurations follow, and in CSV they are the rows */
    bool listing_headed;
    size_t listed;                 /* configurations so far, in this point */
    char *notes[MOST_SWEEP_NOTES]; /* the text renderer prints them at its end */
    /* Of ranked parts, those that gave each note: a bit for each, and a list of their kernels. */
    struct note_source {
        uint32_t parts;
        char kernels[96];
    } sources[MOST_SWEEP_NOTES];
    bool notes_lost;
};

/* Why a point of a sweep has no result. */
typedef struct {
    int exit_status;
    const char *message;
} point_failure;

/* One configuration of a listing. That of `states` has no probabilities. */
typedef struct {
    uint64_t rank;
    const int *parts;
    int count;
    const cf_field *probabilities;  /* by rank; or by time and rank */
    const cf_field *errors, *times; /* either may be NULL */
} listed_state;

static inline size_t listed_moments(const listed_state *state) {
    return state->times != NULL ? state->times->rows : 1;
}

static inline double listed_entry(const listed_state *state, const cf_field *field, size_t moment) {
    return field->values[moment * field->columns + state->rank];
}

/* "error" or "stderr". */
const char *listed_error_suffix(const listed_state *state);

typedef struct {
    /* One of `result` and `failure` is set, or neither if there is only a listing. */
    void (*begin_point)(report *into, const cf_result *result, const point_failure *failure);
    void (*list_state)(report *into, const char *name, const listed_state *state);
    void (*end_point)(report *into);
    void (*finish)(report *into);
} report_renderer;

extern const report_renderer TEXT_RENDERER, JSON_RENDERER, CSV_RENDERER;

const report_renderer *report_renderer_for(output_format format);

/* For a step at which a renderer writes nothing. */
void report_nothing(report *into);

/* Keeps each note once. CSV has no place for them, so there they go to standard error. */
void report_take_notes(report *into, const cf_result *result);

/* The first table that the layout marks as `leading` and that has rows in this result, or NULL. */
const report_table *leading_table(const report *into, const cf_result *result);

static inline const char *table_name(const report_table *table) {
    return table->name != NULL ? table->name : table->index;
}

/* The value of one of the spec's set names: as it was fitted, or else as it was given. */
double report_set_value(const report *into, const cf_result *result, size_t which);

enum {
    RANKING_FIELDS = 4
};

/* A part's place in the ranking of its point, as fields named "ranking.NAME". Returns false if it
 * has none, and then only the names are set. */
bool report_ranking_fields(const report *into, const cf_result *result,
                           cf_field fields[RANKING_FIELDS]);

/* "4+3+2" */
void print_parts(FILE *file, const int *parts, int count);

/* The rows of a table in this result; 0 if it has none of its columns. */
size_t table_rows(const report_table *table, const cf_result *result);
double table_index(const report_table *table, const cf_result *result, size_t row);

/* Picks the rows of CSV from --table, or by default. */
bool csv_choose_rows(report *into, const char *wanted, complaint *problem);

/* Lists the partitions of ranks first ... last. With --given-clusters, only those that match. The
 * result may be NULL. */
cf_status report_partitions(session *run, report *into, const char *name, const cf_index *index,
                            uint64_t first, uint64_t last, const cf_result *result);

/* The same for every configuration, with its probability from the result. */
cf_status report_configurations(session *run, const cf_result *result, report *into);

#endif
