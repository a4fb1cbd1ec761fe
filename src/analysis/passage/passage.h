/* The states that matter to a passage: those that can be visited before the target. */
#ifndef ANALYSIS_PASSAGE_PASSAGE_H
#define ANALYSIS_PASSAGE_PASSAGE_H

#include "analysis/analysis.h"
#include "chain/region.h"
#include "markov/generator.h"

typedef struct {
    generator *chain;   /* absorbed at the target */
    double *start;      /* the law at time 0 over its states */
    double states;      /* how many it has */
    double begun;       /* the chance of starting in the target */
    double start_error; /* relative */
    bool *can_arrive;   /* which states can still reach the target; NULL if all can */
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

/* The chance of a target in equilibrium, by formulas at any N. It needs detailed balance. */
cf_status cf_passage_target_chance(const analysis *job, const condition *target, double *chance);

#endif
