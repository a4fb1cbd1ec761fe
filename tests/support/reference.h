/* An independent solution in higher precision. It takes the kernels from the model, and nothing
 * else: a dense chain holds every state, and every answer comes from its definition. Nothing in
 * long double is a difference of rates or of probabilities, so small figures keep their digits. */
#ifndef TESTS_REFERENCE_H
#define TESTS_REFERENCE_H

#include "fixtures.h"

enum {
    MOST_REFERENCE_PARTICLES = 14
};

/* The reference's own relative error. */
#define REFERENCE_ERROR 1e-17L

/* ---- reference_chains.c ---------------------------------------------------------------------- */

typedef struct {
    int counts[MOST_REFERENCE_PARTICLES + 1]; /* of all clusters, by size */
    int tagged[2]; /* the sizes of the pair's clusters, the larger first; 0 where there is none */
    int clusters, largest;
    bool together;
} dense_state;

/* State 0 is all monomers. */
typedef struct {
    int size;
    long double *rates; /* size by size */
    dense_state *states;
} dense_chain;

/* Every partition of the set of N labelled particles; N <= 7. */
dense_chain labelled_chain(arena *owner, const cf_model *model);

/* Clusters known only by their size, and by how many of the two marked particles they hold. */
dense_chain marked_chain(arena *owner, const cf_model *model);

/* Clusters known only by their size. */
dense_chain unmarked_chain(arena *owner, const cf_model *model);

/* Forgets the sizes of the pair's clusters, by averaging the rates over a law of the marked chain.
 * The law is replaced by that of the lumped states. */
dense_chain lumped_chain(arena *owner, const dense_chain *marked, const long double **law);

/* The state with these counts, tagged sizes and side; it must exist. */
int dense_find(const dense_chain *chain, const dense_state *wanted);

/* The state in a row of one of the library's chains. */
dense_state dense_state_of_row(const cf_chain *chain, uint64_t row);

bool same_configuration(const dense_state *first, const dense_state *second);

/* The total rate from a state into those that are not inside. */
long double dense_leak(const dense_chain *chain, const bool *inside, int from);

/* The largest total rate out of a state. */
long double dense_fastest(const dense_chain *chain);

/* ---- reference_solve.c ----------------------------------------------------------------------- */

/* Whether one state leads to another (size by size), by moves out of states that are inside. NULL
 * stands for every state. */
bool *reference_reach(arena *owner, const dense_chain *chain, const bool *inside);

/* From each state, the mean reward that is earned before the chain leaves the states inside, which
 * it must be sure to do. `reward` gives the rate of earning; NULL stands for 1. */
long double *reference_reward(arena *owner, const dense_chain *chain, const bool *inside,
                              const long double *reward);

/* The law after an infinite time. Also counts the closed classes of the whole chain. */
long double *reference_limit(arena *owner, const dense_chain *chain, const long double *start,
                             int *classes);

/* The law that is certain of one state. */
long double *reference_start(arena *owner, const dense_chain *chain, int state);

/* The longest mean time to leave the states inside, or else to find the likeliest state of a closed
 * class. Little happens much later. */
long double reference_slowest(arena *owner, const dense_chain *chain, const bool *inside);

/* Arrays of two are for the spells together, and those apart. */
typedef struct {
    bool posed; /* the pair both meets and parts, wherever it is */
    long double p2;
    long double mean[2], residual[2], sd[2];
    long double clusters[MOST_REFERENCE_PARTICLES];
    /* By state: whether a spell visits it, the time left there, and the law of the start. */
    bool *inside[2];
    long double *time[2], *arrival[2];
} reference_answer;

/* The spells under a stationary law. */
reference_answer reference_spells(arena *owner, const dense_chain *chain, const long double *law);

/* The same under the only stationary law; not posed if there are several. */
reference_answer reference_solve(arena *owner, const dense_chain *chain);

/* Asserts that the times in a result lie within their stated errors of the reference. */
void assert_times_agree(const cf_result *result, const reference_answer *truth);

/* ---- reference_flow.c ------------------------------------------------------------------------ */

/* A law in time, until it leaves the states inside. NULL stands for every state. */
typedef struct reference_flow reference_flow;

reference_flow *reference_flow_create(arena *owner, const dense_chain *chain, const bool *inside,
                                      const long double *start);

typedef struct {
    long double survival, arrived; /* they sum to 1, and each is right to its last digits */
    long double density;
    const long double *law; /* over the states inside, in order; valid until the next call */
} reference_point;

reference_point reference_flow_at(reference_flow *flow, long double time);

/* F(time) - level, where F is the share that has left; from 1 - F, if that is the smaller. */
long double reference_flow_excess(reference_flow *flow, long double time, double level);

/* The time at which F reaches the level, which must be no later than `latest`. */
long double reference_flow_quantile(reference_flow *flow, double level, long double latest);

/* ---- reference_spectrum.c -------------------------------------------------------------------- */

typedef struct {
    long double rate, frequency; /* the real part, and the size of the imaginary part */
} reference_mode;

/* The eigenvalues of minus the generator that are not 0, with repeats, by ascending rate. */
reference_mode *reference_spectrum(arena *owner, const dense_chain *chain, int *count);

#endif
