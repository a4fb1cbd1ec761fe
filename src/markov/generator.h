/* The generator Q = -A of a Markov chain, as every solver sees it.
 *
 * It has two forms. A stored generator (stored.c) holds a sparse matrix, and its vectors have an
 * entry for each row. A matrix-free one (matrix_free.c) holds a bipartite_chain, and its vectors
 * are that chain's whole vectors. Their places for padding and for absorbing states hold 0. Among
 * several ranks, a vector is this rank's share.
 *
 * Most methods need only the operations below. One that needs entries, such as a factorisation,
 * calls generator_store. One that uses the parities applies only to the matrix-free form. */
#ifndef MARKOV_GENERATOR_H
#define MARKOV_GENERATOR_H

#include "markov/bipartite.h"
#include "markov/sparse.h"

/* y = keep y + identity x + Q x / rate */
typedef struct {
    bool transposed; /* Q^T in place of Q, to move a law forward in time */
    double keep, identity, rate;
    double most_exit; /* if not 0, y is 0 in the states whose exit rate is larger */
} generator_product;

typedef struct generator generator;

typedef struct {
    cf_status (*multiply)(generator *self, generator_product product, const double *x, double *y);
    cf_status (*rates)(const generator *self, double *exit, double *absorption);
    cf_status (*store)(generator *self); /* called only while there is no stored form */
} generator_operations;

/* Groups of states that behave alike, numbered so that no move goes further than `band`. */
typedef struct {
    size_t count, band;
    const uint16_t *group_of; /* by place */
} state_groups;

/* What only the maker of a matrix-free generator can tell, since it knows what the states are. */
typedef struct {
    /* The matrix, and the place of each of its rows. NULL if there must be none. */
    cf_status (*assemble)(const generator *self, sparse_chain *matrix, size_t **place);
    cf_status (*group)(const generator *self, state_groups *groups);
    /* For each move out of one state, row[the target's group - its own] += share * rate. It is
     * called from several threads. */
    void (*add_moves)(const generator *self, size_t place, double share, double *row);
    /* The states lie on levels, and each move goes one up or down. Gives each state's rate up. */
    cf_status (*rising)(const generator *self, double *rates);
} generator_structure;

struct generator {
    const generator_operations *operations;
    arena *memory;
    size_t size;      /* of a vector */
    const bool *live; /* which places are states; NULL if all are */
    method_cost product_cost;
    generator *stored; /* the stored form, once there is one; it may be this generator */
    /* Set by the maker. The weights are the steady state under detailed balance, up to a factor.
     * Otherwise only a matrix-free generator has them, and they are a guess. */
    bool balanced;
    cf_status (*weigh)(const generator *self, double *weights);
    void *data;
    /* Stored. */
    const sparse_chain *matrix;
    sparse_chain inflows; /* its transpose, once a product has needed that */
    /* Matrix-free. */
    bipartite_chain *bipartite;
    const generator_structure *structure;
    size_t *place; /* of each row of its stored form */
};

/* Each of these borrows its arguments. */
cf_status cf_generator_of_matrix(arena *owner, const sparse_chain *matrix, generator **made);
cf_status cf_generator_of_bipartite(arena *owner, bipartite_chain *bipartite, const bool *live,
                                    const generator_structure *structure, generator **made);

/* The stored generator of the states to keep. Moves to the others become absorption. */
cf_status cf_generator_of_part(arena *owner, const sparse_chain *whole, const bool *keep,
                               generator **made);

static inline bool generator_is_matrix_free(const generator *chain) {
    return chain->stored != chain;
}

/* x and y must differ. A stored matrix must not be distributed. */
static inline cf_status generator_multiply(generator *chain, generator_product product,
                                           const double *x, double *y) {
    return chain->operations->multiply(chain, product, x, y);
}

/* Each state's rates of exit and of absorption; either may be NULL. */
static inline cf_status generator_rates(const generator *chain, double *exit, double *absorption) {
    return chain->operations->rates(chain, exit, absorption);
}

/* Makes sure of chain->stored. A matrix-free generator is asked only when iteration has failed on
 * it, so if its matrix cannot be had, the status is CF_ERROR_ACCURACY. */
static inline cf_status generator_store(generator *chain) {
    return chain->stored != NULL ? CF_OK : chain->operations->store(chain);
}

/* Where a row of chain->stored lies in the chain's own vectors. */
static inline size_t generator_place(const generator *chain, size_t row) {
    return chain->place != NULL ? chain->place[row] : row;
}

/* Fills whole vectors with each state's exit rate, absorption and weight; any may be NULL. */
cf_status cf_bipartite_describe(bipartite_chain *chain, double *exit, double *absorption,
                                double *weight);

/* For a matrix-free generator: sets the states that are not live to 0. */
cf_status cf_generator_mask(const generator *chain, double *vector);

#endif
