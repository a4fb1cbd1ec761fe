/* coagfrag: the configuration Markov chain of a coagulation-fragmentation process.
 *
 * The library never prints, aborts or exits. It ignores the locale, and leaves the process's state
 * as it found it; docs/library.md has the details. A call that can fail returns a status and leaves
 * a message in its context. Outputs come last; a handle is NULL after a failed call, and every
 * destructor accepts NULL.
 *
 * A context serves one thread at a time. Models, indexes, chains and results do not change once
 * made, so threads may share them.
 *
 * A struct that begins with `size` grows at its end in later releases. Zero it, set `size` to its
 * sizeof, and fill in what you need; zero means the default. Its fields are named after the
 * program's options, and so are the cures that messages suggest. */
#ifndef COAGFRAG_H
#define COAGFRAG_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if defined(__GNUC__)
#define CF_API __attribute__((visibility("default")))
#else
#define CF_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* The library's version, as "major.minor.patch". */
CF_API const char *cf_version(void);

/* ---- Status and context ---------------------------------------------------------------------- */

typedef enum {
    CF_OK = 0,
    CF_ERROR_SYSTEM = 1,    /* the system failed, as in a full disk */
    CF_ERROR_INPUT = 2,     /* bad input, or an ill-posed question */
    CF_ERROR_TOO_LARGE = 3, /* past the memory, the disk or a stated limit */
    CF_ERROR_ACCURACY = 4,  /* the tolerance was not reached */
    CF_ERROR_MEMORY = 5,    /* an allocation failed */
    CF_CANCELLED = 6        /* the cancel hook asked to stop */
} cf_status;

typedef struct cf_context cf_context;

/* Hooks run on the calling thread. `fraction` goes from 0 to 1 within each stage. */
typedef void cf_progress_hook(void *data, const char *stage, double fraction);
typedef bool cf_cancel_hook(void *data);
/* Told at most once in a call, and early, if that will take over ten seconds. */
typedef void cf_notice_hook(void *data, const char *text);

CF_API cf_status cf_context_create(cf_context **context);
CF_API void cf_context_destroy(cf_context *context);

/* Why the last call failed. Valid until the context's next use. */
CF_API const char *cf_context_message(const cf_context *context);

/* Relative accuracy; 1e-10 by default. */
CF_API cf_status cf_context_set_tolerance(cf_context *context, double tolerance);
/* 0, the default, uses every core. */
CF_API cf_status cf_context_set_threads(cf_context *context, int threads);
/* Bytes that one call may hold; 0, the default, means what the system has available. */
CF_API void cf_context_set_max_memory(cf_context *context, uint64_t bytes);
CF_API void cf_context_set_progress(cf_context *context, cf_progress_hook *hook, void *data);
CF_API void cf_context_set_cancel(cf_context *context, cf_cancel_hook *hook, void *data);
CF_API void cf_context_set_notice(cf_context *context, cf_notice_hook *hook, void *data);

/* ---- Partitions ------------------------------------------------------------------------------ */

/* The partitions of N in lexicographic order of their descending parts: rank 0 is all monomers.
 * A size cap changes no rank. Each `parts` array has room for N numbers. */
typedef struct cf_index cf_index;

/* `max_size` 0 means no cap. Refuses counts past 64 bits. */
CF_API cf_status cf_index_create(cf_context *context, int particles, int max_size,
                                 cf_index **index);
CF_API void cf_index_destroy(cf_index *index);
CF_API uint64_t cf_index_count(const cf_index *index);

/* The parts may come in any order. */
CF_API cf_status cf_index_rank(cf_context *context, const cf_index *index, const int *parts,
                               int count, uint64_t *rank);
/* The rank of a configuration written as "4+3+2", "monomers" or "single". */
CF_API cf_status cf_index_parse(cf_context *context, const cf_index *index, const char *text,
                                uint64_t *rank);
CF_API cf_status cf_index_unrank(cf_context *context, const cf_index *index, uint64_t rank,
                                 int *parts, int *count);
/* Steps descending parts to the next rank. After the last, returns false and changes nothing. */
CF_API bool cf_index_step(const cf_index *index, int *parts, int *count);

/* ---- Tables ---------------------------------------------------------------------------------- */

/* A text; or, if that is NULL, a number, which is NaN where the value is missing. */
typedef struct {
    const char *text;
    double number;
} cf_cell;

/* A table in memory. Its columns mean what they would in a file. */
typedef struct {
    size_t size;
    size_t rows, columns;
    const char *const *headings;
    const cf_cell *cells; /* row by row */
} cf_table;

/* ---- Models ---------------------------------------------------------------------------------- */

typedef struct cf_model cf_model;

/* Gives C(i,j) and F(i,j) at strength a. Called for both orders of each pair with i + j within
 * the cap, and only while the model is being made, unless its spec has `keep_function`. */
typedef void cf_rate_function(void *data, int i, int j, double a, double *coag, double *frag);

/* A table of rates. Each pair may come in one order or in both. */
typedef struct cf_rates cf_rates;

typedef struct {
    int i, j;
    double coag, frag;
} cf_rate_entry;

CF_API cf_status cf_rates_create(cf_context *context, const cf_rate_entry *entries, size_t count,
                                 cf_rates **rates);
/* From a text or .xlsx file with columns i, j, coag and frag; "-" is standard input. */
CF_API cf_status cf_rates_read(cf_context *context, const char *path, cf_rates **rates);
CF_API cf_status cf_rates_from_table(cf_context *context, const cf_table *table, cf_rates **rates);
CF_API void cf_rates_destroy(cf_rates *rates);

/* A name that expressions may use beside i, j, a and N, and its value. */
typedef struct {
    const char *name;
    double value;
} cf_parameter;

/* The kernel is given in one way: by name, by a function, by expressions, or by a table. Beside a
 * function, one of `coag` and `frag` may stand for that half of it. */
typedef struct { /* NOLINT(clang-analyzer-optin.performance.Padding): it grows at its end */
    size_t size;
    int particles;
    int max_size;       /* 0: no cap */
    double a;           /* fragmentation strength; 0 is pure coagulation */
    double rate_scale;  /* multiplies every rate; 0 means 1 */
    const char *kernel; /* a named kernel; "constant" if no kernel is given at all */
    cf_rate_function *rate_function;
    void *rate_data;
    const char *coag, *frag; /* in i, j, a and N; C is 1 by default */
    const char *weights;     /* a_i, in i, a and N, in place of F */
    const cf_rates *rates;   /* its F is multiplied by a */
    bool simulation_only;    /* expressions are then not tabulated, and so may take any size */
    const cf_parameter *set; /* each must be used by an expression */
    size_t set_count;
    bool keep_function; /* `rate_function` may be called again, for a `sensitivity` of the model */
    const char *until;  /* a target that will be asked for; the set names in it count as used */
} cf_model_spec;

/* The model keeps no pointer into the spec, but for `keep_function`. */
CF_API cf_status cf_model_create(cf_context *context, const cf_model_spec *spec, cf_model **model);
CF_API void cf_model_destroy(cf_model *model);

/* ---- Results --------------------------------------------------------------------------------- */

/* Named fields. The names are the program's JSON keys, such as "separation.mean". What is
 * undefined is NaN, and "X_error" bounds the absolute error of "X". */
typedef struct cf_result cf_result;

typedef enum {
    CF_FIELD_NUMBER,  /* number */
    CF_FIELD_INTEGER, /* integer, and number */
    CF_FIELD_FLAG,    /* integer: 0 or 1 */
    CF_FIELD_TEXT,    /* texts[0] */
    CF_FIELD_TEXTS,   /* texts[rows] */
    CF_FIELD_VECTOR,  /* values[rows] */
    CF_FIELD_MATRIX   /* values[rows * columns], row by row */
} cf_field_type;

/* Owned by the result. May grow at its end. */
typedef struct {
    const char *name;
    cf_field_type type;
    double number;
    uint64_t integer;
    const char *const *texts;
    const double *values;
    size_t rows, columns;
} cf_field;

/* NULL if there is no such field. */
CF_API const cf_field *cf_result_field(const cf_result *result, const char *name);
CF_API const cf_field *cf_result_field_at(const cf_result *result, size_t position);
/* NaN if there is no such number. */
CF_API double cf_result_number(const cf_result *result, const char *name);
CF_API void cf_result_destroy(cf_result *result);

/* ---- Chains ---------------------------------------------------------------------------------- */

typedef enum {
    CF_CHAIN_CONFIGURATION,
    CF_CHAIN_TOGETHER,
    CF_CHAIN_APART,
    CF_CHAIN_LUMPED_TOGETHER,
    CF_CHAIN_LUMPED_APART
} cf_chain_kind;

/* The states of a chain, less the absorbing one, in order of the tagged sizes and then of the rank
 * of the other clusters. A chain borrows its model. */
typedef struct cf_chain cf_chain;

CF_API cf_status cf_chain_create(cf_context *context, const cf_model *model, cf_chain_kind kind,
                                 cf_chain **chain);
CF_API void cf_chain_destroy(cf_chain *chain);
CF_API uint64_t cf_chain_count(const cf_chain *chain);

/* The state in a row: the sizes of the tagged clusters (0 where there is none), and the rank and
 * parts of the others. */
CF_API cf_status cf_chain_state(cf_context *context, const cf_chain *chain, uint64_t row,
                                int tagged[2], uint64_t *rank, int *parts, int *count);

/* p*: the steady state given the spell, for each row (the steady state itself, for the
 * configuration chain). `weights` has room for every row. */
CF_API cf_status cf_chain_weights(cf_context *context, const cf_chain *chain, double *weights);

typedef enum {
    CF_MATRIX_SYSTEM,    /* A: minus the generator, without the absorbing state */
    CF_MATRIX_SYMMETRIC, /* A scaled by the roots of p*, both triangles; needs detailed balance */
    CF_MATRIX_GENERATOR, /* Q; the absorbing state, if any, is the last row and column */
    CF_MATRIX_JUMP       /* T, laid out as Q */
} cf_matrix_form;

/* Compressed rows, numbered from 0, with ascending columns. May grow at its end. */
typedef struct {
    int64_t rows, columns;
    const int64_t *start; /* row i has entries start[i] ... start[i + 1] - 1 */
    const int64_t *column;
    const double *value;
} cf_matrix;

/* The rows from `first`, and at most `count` of them; UINT64_MAX takes all that are left. */
CF_API cf_status cf_matrix_create(cf_context *context, const cf_chain *chain, cf_matrix_form form,
                                  uint64_t first, uint64_t count, cf_matrix **matrix);
CF_API void cf_matrix_destroy(cf_matrix *matrix);

/* The product with A, without the matrix. It holds workspace, so it serves one thread at a time. */
typedef struct cf_operator cf_operator;

CF_API cf_status cf_operator_create(cf_context *context, const cf_chain *chain,
                                    cf_operator **product);
CF_API void cf_operator_destroy(cf_operator *product);

/* y = A x, where both have an entry for each row. y may be x. */
CF_API cf_status cf_operator_apply(cf_context *context, cf_operator *product, const double *x,
                                   double *y);
/* The same with the transpose of A, for a chain that is not lumped. */
CF_API cf_status cf_operator_apply_transpose(cf_context *context, cf_operator *product,
                                             const double *x, double *y);

/* ---- Analyses -------------------------------------------------------------------------------- */

/* Each analysis takes a request, or NULL for the defaults, and makes a result. CF_OK promises that
 * every figure lies within its stated error. docs/commands.md lists the fields.
 *
 * A request's `sensitivity` names parameters, as in "a,b". For each, every figure X then gains its
 * derivative "sensitivity.NAME.X", with an error. */

typedef enum {
    CF_SOLVER_AUTO,
    CF_SOLVER_UMFPACK,
    CF_SOLVER_CHOLMOD,
    CF_SOLVER_GTH,
    CF_SOLVER_ITERATIVE,
    CF_SOLVER_REDUCTION
} cf_solver;

typedef enum {
    CF_METHOD_AUTO,
    CF_METHOD_TAGGED,
    CF_METHOD_LUMPED,
    CF_METHOD_BOUNDS,
    CF_METHOD_FORMULA,
    CF_METHOD_MATRIX,
    CF_METHOD_SIMULATE, /* each figure X has a standard error X_stderr, and no X_error */
    CF_METHOD_REDUCED,  /* at any N; "estimated" says whether its errors are only estimates */
    CF_METHOD_TRUNCATED /* for a passage, on the states that matter; "estimated" likewise */
} cf_method;

/* For CF_METHOD_SIMULATE. The result does not depend on the number of threads. */
typedef struct {
    size_t size;
    uint64_t seed;
    uint64_t runs;   /* of a passage or an evolution */
    uint64_t events; /* in the steady state; or the most in one run of a passage */
    uint64_t warmup; /* events to discard first, in each chain */
    bool no_warmup;
} cf_sampling;

typedef enum {
    CF_SPELLS_BOTH,
    CF_SPELLS_SEPARATION,
    CF_SPELLS_RECURRENCE
} cf_spells;

typedef struct {
    size_t size;
    cf_method method;
    cf_solver solver;
    cf_spells only;
    const char *from; /* a start, for a chain with several closed classes */
    bool per_state;   /* adds the time from each state of the chain, its error and its weight */
    const double *at; /* adds the survival of a spell at these times */
    size_t at_count;
    size_t curve_points; /* without `at`: this many times, to a few means, if a curve can be had */
    const cf_sampling *sampling; /* NULL for the defaults */
    const char *sensitivity;
} cf_times_request;

/* How long two given particles stay together, and apart. */
CF_API cf_status cf_times(cf_context *context, const cf_model *model,
                          const cf_times_request *request, cf_result **result);

typedef struct {
    size_t size;
    cf_method method;
    cf_solver solver;
    const char *from;   /* a start, for a chain with several closed classes */
    int given_clusters; /* condition on this number of clusters */
    int together;       /* adds the chance that this many given particles share a cluster */
    int moments;        /* adds this many moments of the number of clusters */
    bool covariance;
    bool configurations;         /* adds "probabilities", by rank */
    bool distributions;          /* the laws of K and of the largest cluster, even above N = 5000 */
    bool asymptotic;             /* adds the published approximations */
    const cf_sampling *sampling; /* NULL for the defaults */
    const char *sensitivity;
} cf_stationary_request;

/* The steady state. */
CF_API cf_status cf_stationary(cf_context *context, const cf_model *model,
                               const cf_stationary_request *request, cf_result **result);

typedef struct {
    size_t size;
    const char *from;  /* a configuration, or "equilibrium"; monomers by default */
    const char *until; /* "clusters<=3", "largest>=N/2", "count(4)=2" and so on; or "4+3+2" */
    cf_solver solver;
    const double *at; /* adds the survival and the density at these times */
    size_t at_count;
    const double *quantiles; /* adds the times by which these shares have arrived */
    size_t quantile_count;
    size_t curve_points; /* without `at`: this many times, to a few means */
    cf_method method;    /* auto, matrix, reduced, or simulate, which adds the time of each run as
                            "samples" */
    const cf_sampling *sampling; /* NULL for the defaults */
    const char *sensitivity;
} cf_passage_request;

/* The time until a condition first holds. */
CF_API cf_status cf_passage(cf_context *context, const cf_model *model,
                            const cf_passage_request *request, cf_result **result);

/* From this time on, the process has this model's rates. It must have the same N and cap. */
typedef struct {
    double time;
    const cf_model *model;
} cf_change;

typedef struct {
    size_t size;
    const char *from; /* a configuration, or "equilibrium"; monomers by default */
    const double *at;
    size_t at_count;
    const cf_change *changes; /* by rising time */
    size_t change_count;
    bool configurations;         /* adds "probabilities", by time and rank */
    cf_method method;            /* auto, matrix, reduced or simulate */
    const cf_sampling *sampling; /* NULL for the defaults */
    const char *sensitivity;
    bool mass_action; /* adds the solution of the deterministic equations, as "mass_action" */
} cf_evolve_request;

/* The master equation. */
CF_API cf_status cf_evolve(cf_context *context, const cf_model *model,
                           const cf_evolve_request *request, cf_result **result);

typedef struct {
    size_t size;
    int count; /* of rates; 3 by default */
    const char *sensitivity;
    cf_method method; /* auto, matrix or reduced */
} cf_spectrum_request;

/* The slowest rates of relaxation. Calls on several threads take turns at ARPACK. */
CF_API cf_status cf_spectrum(cf_context *context, const cf_model *model,
                             const cf_spectrum_request *request, cf_result **result);

typedef struct {
    size_t size;
    const char *of;   /* "clusters", the default, "p2", or the count of one size, as "count(2)" */
    const double *at; /* adds the correlation at these lags */
    size_t at_count;
    cf_method method;    /* auto or matrix */
    const char *from;    /* a start, for a chain with several closed classes */
    size_t curve_points; /* without `at`: this many lags, to a few correlation times */
    const char *sensitivity;
} cf_correlation_request;

/* How fast a quantity forgets its value, in the steady state. */
CF_API cf_status cf_correlation(cf_context *context, const cf_model *model,
                                const cf_correlation_request *request, cf_result **result);

typedef enum {
    CF_EVENT_START, /* at time 0 there are j clusters of size i */
    CF_EVENT_MERGE,
    CF_EVENT_SPLIT
} cf_event_kind;

/* An event between sizes i and j, and the state after it. May grow at its end. */
typedef struct {
    double time;
    cf_event_kind kind;
    int i, j;
    int clusters;
    int tagged[2]; /* the sizes of the tagged particles' clusters */
    bool together;
} cf_event;

typedef struct {
    size_t size;
    uint64_t events; /* a million by default */
    uint64_t warmup; /* events to discard first; a tenth as many by default, and at least 20 N */
    uint64_t seed;
    const char *from; /* monomers by default */
    void (*observe)(void *data, const cf_event *event);
    void *observer_data;
    const char *until; /* ends the run once this holds; as for a passage */
    double time;       /* ends it at this time, unless 0 */
    bool no_warmup;    /* the default too with either of those, and with no fragmentation */
} cf_simulate_request;

/* An exact simulation. Its figures have standard errors, which are no bounds. */
CF_API cf_status cf_simulate(cf_context *context, const cf_model *model,
                             const cf_simulate_request *request, cf_result **result);

typedef struct {
    size_t size;
    uint64_t seed;
    uint64_t warmup;    /* events that start each cell, without detailed balance; 20 N by default */
    int cells;          /* 100 by default */
    int frames;         /* of each cell; by default 1, for still images */
    double interval;    /* between frames */
    const char *detect; /* the chance that a cluster of size i is seen */
    int min_visible;    /* no smaller cluster is seen */
    bool sizes;         /* records each cluster's size, and not only their number */
    bool spells;        /* records the spells of one pair of particles in each cell too */
} cf_experiment_request;

/* A simulated experiment on cells in the steady state. The fields under "movies" and "spells" are
 * the columns of tables for cf_fit. It takes a spec, since `detect` may have set names of its own.
 */
CF_API cf_status cf_experiment(cf_context *context, const cf_model_spec *model,
                               const cf_experiment_request *request, cf_result **result);

typedef struct { /* NOLINT(clang-analyzer-optin.performance.Padding): it grows at its end */
    size_t size;
    const char *path;      /* a table of counts, as text or .xlsx; "-" is standard input */
    const char *column;    /* in that table; "clusters" by default. "A,B" compares two */
    const uint64_t *cells; /* or, at each K from 0, the cells that showed K clusters */
    size_t cell_count;
    int min_visible;                         /* smaller clusters were not seen */
    double separation_time, recurrence_time; /* a measured mean, which sets the unit of time */
    const char *by;        /* compares the groups of rows that this column names */
    const char *sheet;     /* of a workbook; by default the first that is visible and has cells */
    bool histogram;        /* the columns are clusters and then cells, whatever their headings */
    bool sizes;            /* each row is a cluster, in the columns "cell" and "size" */
    const cf_table *table; /* in place of `path` */
    const char *time;      /* the rows are frames of movies, and this column has their times */
    const char *cell;      /* the column that names each movie; "cell" by default */
    const char *spells;    /* a table of spells together and apart, beside the counts or alone */
    const cf_table *spell_table; /* in place of `spells` */
    const char *detect;          /* the chance that a cluster of size i is seen */
    const char *free;            /* set names to fit beside a, as in "b,q" */
    const char *replicate;       /* the column that names the replicates within each group */
    const char *reference;       /* the group to which the others are compared */
} cf_fit_request;

/* The parameters of greatest likelihood: a, the free names, and the rate scale if the data have
 * times. The family's own a is not used, and its N may be 0 if the table
 * gives one for each cell. */
CF_API cf_status cf_fit(cf_context *context, const cf_model_spec *family,
                        const cf_fit_request *request, cf_result **result);

/* Ranks fits of several models to the same data, by AIC. The result has a row for each, the best
 * first, and says which of them the data cannot separate. */
CF_API cf_status cf_fit_rank(cf_context *context, cf_result *const *fits, size_t count,
                             cf_result **result);

typedef struct {
    size_t size;
    double ratio;        /* of the second group's a to the model's */
    double power, level; /* 0.8 and 0.05 by default */
    double interval;     /* between the frames of movies */
    uint64_t seed;       /* of the cells that are simulated, for movies and for sizes */
    const char *detect;  /* as in a fit */
    int min_visible;
    int cells, frames; /* in each group, and of each cell */
    bool sizes;
} cf_power_request;

/* The cells that it takes to tell two groups apart. Given `cells` and `interval` it finds the
 * frames, and given the whole design, the power. */
CF_API cf_status cf_power(cf_context *context, const cf_model_spec *model,
                          const cf_power_request *request, cf_result **result);

typedef struct {
    size_t size;
    bool measure;     /* also build and solve each chain with each solver that fits */
    cf_solver solver; /* measure only this one */
    int run;          /* measure only this one, from 1, of the CF_GROWTH_RUNS pairs of the two */
} cf_growth_request;

enum {
    CF_GROWTH_RUNS = 20
};

/* The size of each chain, and the memory that each solver would need. To measure memory, it resets
 * the process's record of its peak. */
CF_API cf_status cf_growth(cf_context *context, const cf_model *model,
                           const cf_growth_request *request, cf_result **result);

typedef enum {
    CF_EXPORT_MATRIX_MARKET,
    CF_EXPORT_PRISM,
    CF_EXPORT_SBML /* the network of reactions, and no chain */
} cf_export_format;

typedef struct {
    size_t size;
    const char *directory;
    cf_chain_kind chain;
    cf_export_format to;
    const char *only; /* the files to write, as in "Q,T,tau"; NULL for all that apply */
    const char *from; /* the start of a network or a passage, or of a chain with closed classes */
    bool gzip;
    bool overwrite;
    const char *until; /* writes the system of the passage to this target */
} cf_export_request;

/* Writes a chain to files. They appear together, and only once all are whole. */
CF_API cf_status cf_export(cf_context *context, const cf_model *model,
                           const cf_export_request *request, cf_result **result);

#ifdef __cplusplus
}
#endif

#endif
