/* A chain's generator: as an operator, as a stored matrix, or the first until the second is needed.
 *
 * With an operator, a vector is one of its whole vectors, and among several ranks it is this rank's
 * share. Padding and absorbing states then have places too, which hold 0. */
#ifndef MARKOV_GENERATOR_H
#define MARKOV_GENERATOR_H

#include "markov/bipartite.h"
#include "markov/sparse.h"

/* Groups of states that behave alike, numbered so that no move goes further than `band`. */
typedef struct {
    size_t count, band;
    const uint16_t *group_of; /* by place */
} state_groups;

typedef struct generator generator;

/* What the solvers may ask of the maker of an operator. */
typedef struct {
    /* Sets the matrix and its places. */
    cf_status (*assemble)(generator *self);
    cf_status (*group)(const generator *self, state_groups *groups);
    /* Adds `share` times the rates out of one state to row[the target's group - its own]. Runs on
     * several threads. */
    void (*add_moves)(const generator *self, size_t place, double share, double *row);
    /* The states lie on levels, and each move goes one up or down. Gives the rates upwards. */
    cf_status (*rising)(const generator *self, double *rates);
} operator_services;

struct generator {
    arena *memory;
    size_t size;                /* of a vector */
    bipartite_chain *blocks;    /* or NULL */
    const bool *live;           /* with the operator: the places that are states */
    const sparse_chain *matrix; /* NULL until it is assembled */
    const size_t *place;        /* of each row of the matrix; NULL without an operator */
    bool balanced;
    /* The weights of the states: exact under detailed balance, and otherwise a guess at where the
     * chain dwells. A stored chain has only the first kind. */
    cf_status (*weigh)(const generator *self, double *weights);
    const operator_services *services;
    void *data; /* the maker's */
};

/* Of the states to keep in a stored chain; moves to the others become absorption. */
cf_status cf_generator_of_part(arena *owner, const sparse_chain *whole, const bool *keep,
                               generator **part);

/* Makes sure of the matrix. If there can be none, the chain is too stiff for its size. */
cf_status cf_generator_assemble(generator *chain);

/* The chain as a stored one, whose vectors go by the rows of the matrix. */
cf_status cf_generator_stored(arena *owner, generator *chain, generator **stored);

/* From a vector to the rows of the matrix, and back into a vector whose other places stay. */
void cf_generator_gather(const generator *chain, const double *vector, double *by_row);
void cf_generator_scatter(const generator *chain, const double *by_row, double *vector);

/* Each state's rates of exit and of absorption; either may be NULL. */
cf_status cf_generator_rates(const generator *chain, double *exit, double *absorption);

/* Fills whole vectors with each state's exit rate, absorption and weight; any may be NULL. */
cf_status cf_bipartite_describe(bipartite_chain *chain, double *exit, double *absorption,
                                double *weight);

/* Sets the places that are no states to 0. */
void cf_generator_mask(const generator *chain, double *vector);

#endif
