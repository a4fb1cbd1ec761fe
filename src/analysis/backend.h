/* The solves that a team of ranks takes over. Everything around them is the same code for one
 * process as for many. */
#ifndef ANALYSIS_BACKEND_H
#define ANALYSIS_BACKEND_H

#include "analysis/times/spell.h"
#include "markov/communicator.h"

typedef struct {
    struct communicator communicator; /* first, so that a context's converts back */
    bool assembled;                   /* the caller wants the matrix even under detailed balance */
    bool may_go_alone; /* a solve that misses its tolerance may be tried again without the team */
    /* As cf_spell_solve, without per-state times. */
    cf_status (*spell)(const analysis *job, const spell_source *source, spell *side);
    /* The law of an irreducible chain, over this rank's share of its rows. */
    cf_status (*law)(const analysis *job, const law_request *request, configuration_law *law);
} backend;

/* NULL for a process on its own. */
static inline const backend *backend_of(const cf_context *context) {
    return (const backend *)context->communicator;
}

static inline bool backend_may_retry(const cf_context *context) {
    return context->communicator != NULL && backend_of(context)->may_go_alone;
}

/* Leaves the team for the rest of the call, with a note, if it cannot share this job. `obstacle` is
 * the caller's own reason, or NULL. */
void cf_backend_consider(const analysis *job, cf_solver solver, const char *obstacle);

#endif
