/* A command: its help, its options, its call into the library, and the layout of its report. */
#ifndef CLI_COMMAND_H
#define CLI_COMMAND_H

#include "cli/report/figure.h"
#include "cli/sweep.h"

typedef struct report_layout report_layout;
typedef struct program_variant program_variant;

/* One run of the program. */
typedef struct {
    const program_variant *variant;
    const options *options;
    cf_context *context;
    cf_rates *rates;
    complaint problem; /* set when the program itself fails, and not the library */
    output side_file;  /* a second output, such as that of --per-state */
    figure *picture;   /* NULL without --plot */
    sweep_grid grid;
    bool sweep; /* there are several points, or several parts */
    /* A command may cut each point into parts, each written as it finishes, in another layout. */
    int parts;
    const report_layout *layout;
    /* What a command keeps between its points, and how that is freed; both may be NULL. */
    void *workspace;
    void (*release)(void *workspace);
    /* The point being worked on. */
    const cf_result *ranking; /* of its parts, from cf_fit_rank; or NULL */
    size_t ranked_row;        /* that of this part, unless it failed */
    int part;
    cf_model_spec spec;
    char kernel[64]; /* one of a list, for the spec */
    const cf_model *model;
} session;

/* A number or a word of the result. With no field it is a heading for the lines after it, and with
 * no label it is left out of text. */
typedef struct {
    const char *field, *label, *meaning;
    bool with_error;   /* text shows its error even when that is negligible */
    bool ranged;       /* text shows FIELD_low and FIELD_high beside it */
    bool figure;       /* --sensitivity gives its derivative */
    int digits;        /* in text, if fewer than usual */
    const char *error; /* the field of an error to show, if it is not FIELD_error */
} report_line;

typedef struct {
    const char *field, *label; /* with no label, the column is left out of text */
    bool matrix;
    bool late;     /* it comes after the released columns of CSV, which keep their places */
    bool repeated; /* another table with this index has it, so CSV leaves it out */
    bool last;     /* likewise, and after the layout's `last_columns` too */
    bool ranged;   /* text shows FIELD_low and FIELD_high beside it */
    bool capped;   /* of a matrix by size: CSV stops at the cap */
} report_column;

/* Arrays that share an index. */
typedef struct {
    const char *title;
    const char *index;       /* its name in CSV */
    const char *index_label; /* and in text; NULL if the rows need no index */
    const char *index_field; /* holds its values; NULL counts from 1 */
    const report_column *columns;
    option_id option; /* if this option asks for the table, a sweep in CSV has its rows too */
    bool precise;     /* text shows its index exactly, and its values with all the usual digits */
    bool leading;     /* a result that has it is shown by it: in a sweep, and as the rows of CSV */
    bool thinned;     /* text shows only a few of its rows, evenly spaced */
    const char *name; /* for --table, if that is not its index */
} report_table;

typedef struct report report;

/* Every list ends with a zeroed entry. */
struct report_layout {
    const report_line *lines;
    const report_table *tables;
    const report_column *summary;    /* the columns of a sweep, in text */
    const char *const *last_columns; /* fields that end each line of CSV; may be NULL */
    const char *const *hidden;       /* fields that only the command itself writes out */
    const report_table *ranking;     /* shows the session's, after the last part of a point */
    /* Lists configurations after the rest, if they were asked for. */
    option_id listing_option;
    cf_status (*listing)(session *run, const cf_result *result, report *into);
};

typedef struct {
    const char *name;
    const char *operand; /* NULL if the command takes none */
    const char *summary, *description;
    const char *const *examples;
    const option_id *options;
    /* Checks and opens what the whole run needs, before any work. May be NULL. */
    cf_status (*prepare)(session *run);
    /* May leave the result NULL, if all its output is the listing. */
    cf_status (*compute)(session *run, cf_result **result);
    /* Adds the result to the figure. */
    cf_status (*draw)(session *run, const cf_result *result);
    bool makes_own_model; /* so it is given only the spec */
    bool reads_particles; /* so -N may be left out; it then sets the spec's N itself */
    bool single_point;    /* takes no lists of values */
    report_layout layout;
} command;

extern const command TIMES_COMMAND, STATIONARY_COMMAND, STATES_COMMAND, GROWTH_COMMAND,
    EXPORT_COMMAND, PASSAGE_COMMAND, EVOLVE_COMMAND, SPECTRUM_COMMAND, SIMULATE_COMMAND,
    FIT_COMMAND, POWER_COMMAND, CORRELATION_COMMAND;

/* Ends with NULL. */
extern const command *const COMMANDS[];

/* What sets one program apart from another that shares these commands. */
struct program_variant {
    const char *name;
    const command *const *commands;
    const char *remarks; /* for its help; may be NULL */
    bool writes_files;   /* of several processes, only one does */
    /* The next two may be NULL. The first adapts a new context. The second makes every process
     * fail if one has, and leaves that one's message in `problem`. */
    void (*attach)(const program_variant *variant, const options *parsed, cf_context *context);
    cf_status (*agree)(const program_variant *variant, cf_status status, const char *message,
                       complaint *problem);
};

/* Runs a command at every point of its sweep, and returns the exit status. */
int command_run(const program_variant *variant, const command *chosen, const options *parsed);

int command_exit_status(cf_status status);

/* Opens the file that an option names, if it was given. A sweep has too many points for one. */
cf_status open_side_file(session *run, option_id id, const char *name);

/* Parses a command line, and runs it. */
int command_main(const program_variant *variant, int count, char **arguments);

/* Which chain was solved. */
#define METHOD_LINES {"method", "method"}, REDUCED_LINES
#define REDUCED_LINES                                                                              \
    {"estimated"}, {"degree", "degree", "of the reduced chain"}, {                                 \
        "rows", "rows"                                                                             \
    }
#define REDUCED_COLUMNS "estimated", "degree", "rows"

#define LIST(type, ...) ((const type[]){__VA_ARGS__, {0}})
#define TEXTS(...) ((const char *const[]){__VA_ARGS__, NULL})
#define OPTION_LIST(...) ((const option_id[]){__VA_ARGS__, OPTION_END})

#endif
