/* Writing a chain, a passage or a network of reactions to files. The rows of a chain are streamed,
 * so memory does not grow with it. */
#ifndef IO_EXPORT_EXPORT_H
#define IO_EXPORT_EXPORT_H

#include "chain/region.h"
#include "chain/rows.h"
#include "io/export/decimal.h"

/* Raised when a stored file changes its meaning. */
#define EXPORT_FORMAT_VERSION 1

typedef enum {
    FILE_GENERATOR,
    FILE_JUMPS,
    FILE_HOLDING_TIMES,
    FILE_SYMMETRIC,
    FILE_WEIGHTS,
    FILE_ARRIVAL,
    FILE_STATES,
    FILE_TRANSITIONS, /* these three are PRISM's */
    FILE_LABELS,
    FILE_REWARDS,
    FILE_NETWORK,
    EXPORT_FILES
} export_file;

/* A file's key in --only, such as "Q"; and its name, such as "Q.mtx". */
const char *cf_export_key(export_file file);
const char *cf_export_name(export_file file);

/* The kept states of a region are the rows of the matrix, in order. */
typedef struct {
    const region *states;
    const bool *kept;
    const sparse_chain *matrix;
    const double *start;
} export_passage;

typedef struct {
    partition start;
    uint64_t reactions;
} export_network;

/* Refuses a network past the limits of size. In sbml.c. */
cf_status cf_sbml_count(cf_context *context, const cf_model *model, uint64_t *reactions);

typedef struct {
    /* Of a network, only the model is set. A passage adds the count, the sizes of the table of
     * rates, and the ranks if they fit in 64 bits. */
    const cf_chain *chain;
    const cf_export_request *request;
    bool wanted[EXPORT_FILES];
    /* The steady-state probability of a state, given the spell that the chain follows; or, with
     * `arrival`, the probability that a spell starts there. NULL until `law` is known. */
    double (*weight)(const void *law, const chain_state *state, const event_list *list,
                     bool arrival);
    const void *law;
    const export_passage *passage; /* at most one of these two is set */
    const export_network *network;
} export_plan;

static inline const char *export_subject(const export_plan *plan) {
    return plan->passage != NULL   ? "passage"
           : plan->network != NULL ? "network"
                                   : kind_of(plan->chain->kind)->name;
}

static inline bool export_absorbs(const export_plan *plan) {
    return plan->passage != NULL || chain_absorbs(plan->chain->kind);
}

/* Refuses an export that would replace another unasked, or overfill the disk. The plan needs no
 * `weight` yet. */
cf_status cf_export_check(cf_context *context, const export_plan *plan);

cf_status cf_export_write(cf_context *context, const export_plan *plan, cf_result *result);

/* text.c: what the files say. */

typedef struct {
    uint64_t moves;     /* between states */
    uint64_t absorbed;  /* states with a rate of absorption */
    uint64_t stuck;     /* states with no exit */
    uint64_t symmetric; /* entries of S below the diagonal */
} export_counts;

/* What every line of an export is made from. */
typedef struct {
    const export_plan *plan;
    export_counts counts;
    const char *command; /* makes the export again */
    decimal_table decimals;
    weight_table powers;
} export_text;

enum {
    /* The longest that a header or a footer can be. */
    EXPORT_FRAME_BYTES = 4096
};

/* The longest that one state's lines in one file can be. */
size_t cf_export_row_bytes(const cf_chain *chain);

/* Each returns the end of what it wrote. */
char *cf_export_header(const export_text *text, export_file file, char *into);
char *cf_export_row(const export_text *text, export_file file, const chain_row *row,
                    const event_list *list, char *into);
char *cf_export_footer(const export_text *text, export_file file, char *into);

/* manifest.c: model.json. */

/* A kernel that has neither a name nor expressions is stored beside it. */
#define EXPORT_RATES "model-rates.csv"

static inline bool export_has_rates(const export_plan *plan) {
    return plan->chain->model->kernel == NULL && plan->chain->model->coag_text == NULL;
}

cf_status cf_manifest_rates(arena *owner, const export_plan *plan, const char **table);

/* The command line that makes the export again, quoted for a shell. */
cf_status cf_manifest_command(arena *owner, const export_plan *plan, const char **command);

/* Whether the folder's model.json describes this model and chain, so that its files still hold. */
bool cf_manifest_matches(const export_plan *plan, const char *path);

cf_status cf_manifest_text(arena *owner, const export_text *text, const char *const *files,
                           size_t count, const char **json);

#endif
