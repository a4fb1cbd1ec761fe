/* The states of a chain, each with its place in the vectors that the solvers use.
 *
 * The order is that of the generator: the rows of the matrix (stored_space.c), or the places of the
 * Kronecker operator (matrix_free_space.c). Among several ranks, a vector is this rank's share. */
#ifndef SPACE_STATE_SPACE_H
#define SPACE_STATE_SPACE_H

#include "kronecker/states.h"
#include "markov/generator.h"

typedef enum {
    FORM_STORED,
    FORM_MATRIX_FREE
} generator_form;

typedef struct state_space state_space;

/* What differs between the forms. The functions below say what each does. */
typedef struct {
    /* Shows the states of one of so many pieces. */
    void (*walk)(const state_space *space, size_t piece, size_t pieces, placed_visitor *show,
                 void *data);
    /* A state's place; at least the length, if another rank holds it. */
    size_t (*locate)(const state_space *space, const chain_state *state);
    cf_status (*make_generator)(state_space *space, const bool *keep, generator **made);
    void (*compact)(const state_space *space, const bool *keep, double *values);
    void (*expand)(const state_space *space, const bool *keep, double filler, double *values);
    cf_status (*census)(const state_space *space, const double *values, double *sums);
    double census_rounding; /* relative to the census of the values' magnitudes */
} space_operations;

struct state_space {
    const space_operations *operations;
    arena *memory;
    cf_chain chain;
    size_t length;         /* of a vector */
    const double *weights; /* a guess at the steady state, if the caller has a good one */
    /* Matrix-free. */
    block_chain *blocks;
    bipartite_chain *product; /* of the blocks, over all ranks */
    block_states states;
    bool *is_state;
    struct grouping *grouping; /* once a solver has asked for groups */
};

cf_status cf_space_open(arena *owner, const cf_model *model, cf_chain_kind kind,
                        generator_form form, state_space **space);

/* The two forms, of a chain that is already built. */
state_space cf_space_stored(arena *owner, const cf_chain *chain);
cf_status cf_space_matrix_free(arena *owner, const cf_chain *chain, state_space *space);

typedef struct {
    size_t place;
    const chain_state *state;
    event_list *list;    /* room for its events */
    double_double *sums; /* for the visitor to add to */
} visited_state;

typedef void space_visitor(const void *data, const visited_state *at);

/* Visits every state, on several threads. `totals` gets the `count` sums over all ranks, whose
 * digits do not depend on the threads. `stage` labels the progress. */
cf_status cf_space_sum(const state_space *space, const char *stage, space_visitor *visit,
                       const void *data, size_t count, double_double *totals);

static inline cf_status space_visit(const state_space *space, const char *stage,
                                    space_visitor *visit, const void *data) {
    return cf_space_sum(space, stage, visit, data, 0, NULL);
}

/* Sets one state's entry to 1, on the rank that holds it. */
void cf_space_mark(const state_space *space, const chain_state *state, double *vector);

/* Fills a zeroed array with every rank's entries, in the order of the rows of the whole chain. */
cf_status cf_space_by_row(const state_space *space, const double *vector, double *by_row);

/* For a law on configurations: the chance of each number of clusters, the mean count of each size,
 * and the chance of each largest size, one table after another. */
static inline cf_status space_census(const state_space *space, const double *values, double *sums) {
    return space->operations->census(space, values, sums);
}

/* States not marked in `keep` (NULL keeps all) count as absorbing. The generator borrows both. */
static inline cf_status space_generator(state_space *space, const bool *keep, generator **made) {
    return space->operations->make_generator(space, keep, made);
}

/* In place, from a vector of the space to one of that generator. */
static inline void space_compact(const state_space *space, const bool *keep, double *values) {
    space->operations->compact(space, keep, values);
}

/* And back, with `filler` in the states that were not kept. */
static inline void space_expand(const state_space *space, const bool *keep, double filler,
                                double *values) {
    space->operations->expand(space, keep, filler, values);
}

/* Moves the entries to keep to the front of any array. */
void cf_kept_compact(const bool *keep, size_t rows, double *values);

#endif
