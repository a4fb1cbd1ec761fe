/* What every analysis shares: its start and end, and its checks of accuracy. */
#ifndef ANALYSIS_ANALYSIS_H
#define ANALYSIS_ANALYSIS_H

#include "model/model.h"

typedef struct {
    cf_context *context;
    const cf_model *model;
    arena *memory; /* closed when the analysis ends */
    cf_result *result;
} analysis;

typedef cf_status analysis_body(const analysis *job, const void *request);

/* An analysis, with room for its request. */
typedef struct {
    analysis_body *body;
    void *request;
    size_t size; /* of the request */

    /* The fields of the request that the shared code acts on. Each is NULL if it has none. */
    const char **sensitivity;
    cf_method *method;
    cf_solver *solver;
    size_t *curve_points, *at_count;
    bool may_reduce;   /* where the exact chain is too large, `auto` takes the reduced one */
    bool may_truncate; /* and where that does not apply, the states that matter */

    /* The error of an entry of a field that has no FIELD_error beside it; or a negative number, if
     * the field is no figure. May be NULL. */
    double (*implied_error)(const cf_result *result, const cf_field *field, size_t entry);
    /* Moves a parameter in any further models that the request holds. May be NULL. */
    cf_status (*move_models)(arena *owner, void *request, cf_parameter from, double to);
} question;

/* Reads the caller's request into the question's, and answers it. */
cf_status cf_analysis_run(cf_context *context, const cf_model *model, const void *given,
                          const question *asked, cf_result **result);

/* Runs the body alone, on the request as it stands, within a call that has begun. The result can
 * still take fields, and must not outlive the context. */
cf_status cf_analysis_answer(cf_context *context, const cf_model *model, const question *asked,
                             cf_result **result);

static inline bool is_out_of_reach(cf_status status) {
    return status == CF_ERROR_TOO_LARGE || status == CF_ERROR_ACCURACY;
}

/* Passes a status on. To a refusal for size it adds the method that has none. */
cf_status cf_analysis_offer_simulation(const analysis *job, cf_status status);

/* Leaves the communicator for the rest of the call, with a note, if it cannot share this job.
 * `obstacle` is the caller's own reason, or NULL. */
void cf_backend_consider(const analysis *job, cf_solver solver, const char *obstacle);

const char *cf_method_name(cf_method method);

/* For a question that is solved on its chain, or simulated. It refuses any other method, and a
 * model that the method cannot read. */
cf_status cf_analysis_check_method(const analysis *job, const char *command, cf_method method);

/* Writes that the answer comes from the exact chain. */
void cf_analysis_write_exact(const analysis *job);

enum {
    MOST_LISTED_ENTRIES = 50000000
};

/* The configurations, if so many figures for each can be listed. */
cf_status cf_count_listed(const analysis *job, size_t figures, size_t *count);

/* Refuses a solver that does not exist, or that the model cannot use. */
cf_status cf_analysis_check_solver(const analysis *job, cf_solver solver);

/* Notes each option that was given and has no effect. `limit_from` is a start that only chooses
 * among steady states, or NULL. */
void cf_analysis_note_unused_options(const analysis *job, cf_method method, cf_solver solver,
                                     const char *limit_from);

/* Refuses a start that is no configuration of the model; NULL is no start. */
cf_status cf_analysis_check_start(const analysis *job, const char *from);

/* The relative error left for a solver, once the model's own rounding is taken off. */
cf_status cf_analysis_tolerance(const analysis *job, double *tolerance);

/* Passes a status on. To a missed tolerance it adds what was being solved, and the cure. */
cf_status cf_analysis_explain(const analysis *job, const char *what, cf_solver choice,
                              cf_status status);

#endif
