/* A growing set of configurations that come before a target, as an absorbing chain. A move that
 * leaves the set is dropped, which keeps detailed balance. The states that such moves lead to are
 * the frontier, and the most important of them are kept next. */
#ifndef CHAIN_TRUNCATION_H
#define CHAIN_TRUNCATION_H

#include "chain/condition.h"
#include "chain/events.h"
#include "chain/keys.h"
#include "markov/sparse.h"

typedef struct {
    double visits; /* the mean number of those that bear on the passage */
    double share;  /* of its mean time, that is spent in the state */
} occupancy;

/* How much a state matters: on the way from the start, and in the near equilibrium after that. */
typedef struct {
    occupancy transient, settled;
} importance;

/* The chance of starting in a configuration. */
typedef double start_law(const void *data, const chain_state *state);

typedef struct known_state known_state;
typedef struct kept_state kept_state;

typedef struct {
    arena *memory;
    const condition *target;
    start_law *start;
    const void *start_data;
    rate_table rates;
    event_list lists[2];
    /* Those that are kept, the frontier, and the states of the target next to the first. */
    key_table table;
    known_state *known;
    size_t known_count, known_capacity, key_capacity;
    kept_state *kept;
    size_t size, kept_capacity;
    part_run *runs;
    size_t run_count, run_capacity;
    /* In moves of the states that are kept; and a limit, past which it keeps no more. */
    double work, most_work;
    double mean;     /* of the passage, as the last importance had it */
    double *promise; /* by size: a factor on the importance of a move that makes one */
} truncation;

cf_status cf_truncation_create(arena *owner, const cf_model *model, const condition *target,
                               start_law *start, const void *start_data, truncation *set);

/* Keeps a configuration that is not in the target. */
cf_status cf_truncation_keep(truncation *set, const partition *parts);

/* Merges lead to later rows. `start` gets the law at time 0, by row. */
cf_status cf_truncation_assemble(arena *owner, truncation *set, sparse_chain *matrix,
                                 double **start);

/* The row of the state that was kept at this place, in the last assembly; and the reverse. */
size_t cf_truncation_row(const truncation *set, size_t place);
size_t cf_truncation_place(const truncation *set, size_t row);

/* Given the importance of each row, finds that of the frontier. Returns its sum, which is 0 only if
 * no state is left out. */
double cf_truncation_weigh(truncation *set, const importance *by_row, double mean);

/* Keeps the most important states, until there are this many, or the frontier's importance is under
 * `aim`. That goes to `leak`. */
cf_status cf_truncation_grow(truncation *set, size_t size, double aim, double *leak);

#endif
