/* The states of a chain, in the order of the form that will be solved: the places of its operator,
 * or the rows of its matrix. Among several ranks, a vector is this rank's share. */
#ifndef SPACE_STATE_SPACE_H
#define SPACE_STATE_SPACE_H

#include "kronecker/states.h"
#include "markov/generator.h"

typedef struct {
    arena *memory;
    cf_chain chain;
    size_t length; /* of a vector */
    /* The rest are for the operator. */
    block_chain *blocks;
    bipartite_chain *product; /* over all ranks */
    block_states states;
    bool *is_state;
    const double *weights; /* where the chain dwells, if the caller knows better than the blocks */
    state_groups groups;   /* once they are asked for */
    struct grouping *grouping;
} state_space;

/* Whether a chain of this many states is solved on its operator, if the caller allows it. */
bool cf_space_prefers_operator(const cf_context *context, double states);

cf_status cf_space_open(arena *owner, const cf_model *model, cf_chain_kind kind, bool matrix_free,
                        state_space **space);

typedef struct {
    size_t place;
    const chain_state *state;
    event_list *list;    /* room for its events */
    double_double *sums; /* for the visitor to add to */
} visited_state;

typedef void space_visitor(const void *data, const visited_state *at);

/* Visits every state, on several threads. `totals` gets the `count` sums over all ranks, whose
 * digits do not depend on the threads. */
cf_status cf_space_sum(const state_space *space, const char *stage, space_visitor *visit,
                       const void *data, size_t count, double_double *totals);

static inline cf_status space_visit(const state_space *space, const char *stage,
                                    space_visitor *visit, const void *data) {
    return cf_space_sum(space, stage, visit, data, 0, NULL);
}

/* Sets one state's entry, on the rank that holds it. */
void cf_space_set(const state_space *space, const chain_state *state, double value, double *vector);

/* Fills a zeroed array with every rank's entries, by the rows of the whole chain. */
cf_status cf_space_by_row(const state_space *space, const double *vector, double *by_row);

/* ---- space_generator.c ----------------------------------------------------------------------- */

/* States not marked in `keep` (NULL keeps all) count as absorbing. The generator borrows both. */
cf_status cf_space_generator(state_space *space, const bool *keep, generator **form);

/* In place, from a vector of the space to one of that generator; and back, with `filler` in the
 * states that were not kept. */
void cf_space_compact(const state_space *space, const bool *keep, double *values);
void cf_space_expand(const state_space *space, const bool *keep, double filler, double *values);

/* The first, for any vector of rows. */
void cf_kept_compact(const bool *keep, size_t rows, double *values);

#endif
