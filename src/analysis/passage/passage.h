/* The states that matter to a passage: those that can be visited before the target. */
#ifndef ANALYSIS_PASSAGE_PASSAGE_H
#define ANALYSIS_PASSAGE_PASSAGE_H

#include "analysis/analysis.h"
#include "analysis/stationary/state_law.h"
#include "chain/region.h"
#include "chain/truncation.h"
#include "markov/generator.h"
#include "numeric/bounded.h"

typedef struct {
    generator *chain;        /* absorbed at the target */
    double *start;           /* the law at time 0 over its states */
    double states;           /* how many it has */
    double begun;            /* the chance of starting in the target */
    double start_error;      /* relative */
    bool *can_arrive;        /* which states can still reach the target; NULL if all can */
    bool stiff;              /* it is known to take very many events */
    const size_t *only_trap; /* as in a linear_request */
} passage_space;

cf_status cf_passage_space(const analysis *job, const cf_passage_request *request,
                           passage_space *space);

/* A passage with its matrix stored, however large a share of the chain that is. The rows are the
 * kept states of the region, which can be visited. It points into itself, so do not copy it. */
typedef struct {
    passage_space space;
    condition target;
    region states;
    bool *kept;
} passage_listing;

cf_status cf_passage_list(const analysis *job, const cf_passage_request *request,
                          passage_listing *listed);

/* The law of equilibrium, and its relative error. */
cf_status cf_passage_equilibrium(const analysis *job, state_law *law, double *error);

/* The chance of a target in equilibrium, by formulas at any N. It needs detailed balance. */
cf_status cf_passage_target_chance(const analysis *job, const condition *target, double *chance);

/* ---- figures.c ------------------------------------------------------------------------------- */

typedef struct {
    bool certain; /* the target is reached from every state */
    bounded probability;
    bounded mean, sd; /* given that it is reached */
    const char *solver;
} passage_moments;

cf_status cf_passage_moments(const analysis *job, const passage_space *space, cf_solver choice,
                             double tolerance, passage_moments *found);

void cf_passage_write_moments(cf_result *result, const passage_moments *found, double states);

/* The survival curve and the quantiles, as far as they were asked for. */
cf_status cf_passage_write_curves(const analysis *job, const cf_passage_request *request,
                                  const passage_space *space, const passage_moments *moments,
                                  double tolerance);

/* ---- --method truncated ---------------------------------------------------------------------- */

cf_status cf_passage_by_truncation(const analysis *job, const cf_passage_request *request);

/* first_states.c. A NULL start is equilibrium. */
cf_status cf_passage_first_states(const cf_model *model, const partition *start, truncation *set);

typedef struct {
    size_t hub;           /* a row that is often visited; it becomes the one that is visited most */
    double mean, visits;  /* the mean time, roughly, and the mean number of events */
    bool has_other_traps; /* the chain is stiff even with the hub absorbing */
    double longest;       /* the greatest mean time from any state, roughly */
} path_summary;

/* importance.c */
cf_status cf_passage_importance(cf_context *context, const passage_space *space,
                                path_summary *summary, importance *by_row);

#endif
