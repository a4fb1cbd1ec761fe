/* The states of a chain, numbered as rows: by their tagged sizes, and then by the rank of the
 * partition of the other particles. */
#ifndef CHAIN_CHAIN_H
#define CHAIN_CHAIN_H

#include "chain/events.h"
#include "markov/sparse.h"
#include "partition/ranking.h"

/* The rows that share their tagged sizes. */
typedef struct {
    int tagged[2];
    uint64_t first;
} tag_group;

struct cf_chain {
    arena memory;
    const cf_model *model;
    cf_chain_kind kind;
    rate_table rates;
    ranking ranks;
    uint64_t count;
    bool distributed;
    uint64_t first, rows; /* this MPI rank's share; all, unless it is distributed */
    tag_space sizes;
    size_t group_count;
    tag_group *groups; /* in the order of tags_place */
};

/* Refuses a kind that does not exist, or a pair where there is one particle. */
cf_status cf_chain_check(cf_context *context, const cf_model *model, cf_chain_kind kind);

cf_status cf_chain_build(arena *owner, const cf_model *model, cf_chain_kind kind, cf_chain *chain);

/* Narrows the chain to this rank's share of its rows, if there is a communicator. */
void cf_chain_distribute(const cf_context *context, cf_chain *chain);

uint64_t cf_chain_row(const cf_chain *chain, const chain_state *state);
void cf_chain_unrank(const cf_chain *chain, uint64_t row, chain_state *state);

/* The row that an event leads to. */
uint64_t cf_chain_target(const cf_chain *chain, const chain_state *state, const event *change);

/* A walk through some rows of the share, in order:
 *
 *     for (chain_cursor at = {chain, first, end}; cf_chain_next(&at);)
 *
 * Given a context, it reports progress and ends early if cancelled, so poll after it. */
typedef struct {
    const cf_chain *chain;
    uint64_t next, end;
    cf_context *context;
    uint64_t row;
    chain_state state;
} chain_cursor;

bool cf_chain_next(chain_cursor *at);

/* Called for one state. `list` has space for its events, but is not filled. */
typedef void state_visitor(void *data, uint64_t row, const chain_state *state, event_list *list);

/* Visits every row of the share, on several threads. */
cf_status cf_chain_visit(cf_context *context, const cf_chain *chain, const char *stage,
                         state_visitor *visit, void *data);

/* The rows of the share, with the columns of the whole. In assemble.c. */
cf_status cf_chain_assemble(arena *owner, const cf_chain *chain, sparse_chain *matrix);

#endif
