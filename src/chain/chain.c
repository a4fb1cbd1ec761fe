#include "chain/chain.h"

#include "base/text.h"
#include "chain/count.h"
#include "markov/communicator.h"

#include <inttypes.h>
#include <omp.h>

enum {
    BATCH = 1024, /* of rows */
    VISIT_NANOSECONDS = 200
};

cf_status cf_chain_check(cf_context *context, const cf_model *model, cf_chain_kind kind) {
    if ((unsigned)kind >= (unsigned)cf_chain_kind_count) {
        return FAIL(context, CF_ERROR_INPUT, "there is no chain of kind %d", (int)kind);
    }
    if (chain_absorbs(kind) && model->particles < 2) {
        return FAIL(context, CF_ERROR_INPUT,
                    "N is 1, but a pair needs two particles; use an N of 2 or more");
    }
    if (chain_absorbs(kind) && model->max_size < 2) {
        return FAIL(context, CF_ERROR_INPUT,
                    "under a cap of 1 two particles never meet; use a cap of 2 or more");
    }
    return CF_OK;
}

static void add_group(int first, int second, cf_chain *chain) {
    const int rest = chain->model->particles - first - second;
    chain->groups[chain->group_count++] = (tag_group){{first, second}, chain->count};
    chain->count += ranking_count(&chain->ranks, rest, chain->model->max_size);
    chain->rows = chain->count;
}

cf_status cf_chain_build(arena *owner, const cf_model *model, cf_chain_kind kind, cf_chain *chain) {
    const int cap = model->max_size;
    double states = 0;
    TRY(cf_model_require_table(owner->context, model));
    TRY(cf_chain_check(owner->context, model, kind));
    TRY(cf_count_states(owner->context, model, kind, &states));
    if (states > 0x1.fp63) {
        return FAIL(
            owner->context, CF_ERROR_TOO_LARGE,
            "the %s chain has %s states, too many to rank in 64 bits; use a smaller N, or a "
            "size cap",
            kind_of(kind)->name, cf_text_count(states).text);
    }
    *chain = (cf_chain){
        .model = model, .kind = kind, .sizes = {kind_of(kind)->tags, model->particles, cap}};
    TRY(cf_rates_tabulate(owner, model, 1, &chain->rates));
    TRY(cf_ranking_create(owner, model->particles, cap, &chain->ranks));
    chain->groups = NEW(owner, tag_group, tags_count(chain->sizes));
    TRY(owner->status);
    if (kind_of(kind)->tags == 0) {
        add_group(0, 0, chain);
    }
    for (int tagged[2] = {0, 0}; tags_next(chain->sizes, tagged);) {
        add_group(tagged[0], tagged[1], chain);
    }
    return CF_OK;
}

void cf_chain_distribute(const cf_context *context, cf_chain *chain) {
    chain->distributed = context->communicator != NULL;
    const uint64_t ranks = (uint64_t)rank_count(context);
    const uint64_t rank = chain->distributed ? (uint64_t)context->communicator->rank : 0;
    const uint64_t longer = chain->count % ranks;
    chain->first = chain->count / ranks * rank + (rank < longer ? rank : longer);
    chain->rows = chain->count / ranks + (rank < longer);
}

uint64_t cf_chain_row(const cf_chain *chain, const chain_state *state) {
    return chain->groups[tags_place(chain->sizes, state->tagged)].first +
           cf_ranking_rank(&chain->ranks, &state->rest);
}

uint64_t cf_chain_target(const cf_chain *chain, const chain_state *state, const event *change) {
    chain_state next;
    cf_event_apply(state, change, &next);
    return cf_chain_row(chain, &next);
}

void cf_chain_unrank(const cf_chain *chain, uint64_t row, chain_state *state) {
    size_t low = 0;
    for (size_t high = chain->group_count; high - low > 1;) {
        const size_t middle = (low + high) / 2;
        *(chain->groups[middle].first <= row ? &low : &high) = middle;
    }
    const tag_group *group = &chain->groups[low];
    state->tagged[0] = group->tagged[0];
    state->tagged[1] = group->tagged[1];
    cf_ranking_unrank(&chain->ranks, chain->model->particles - group->tagged[0] - group->tagged[1],
                      row - group->first, &state->rest);
}

bool cf_chain_next(chain_cursor *at) {
    const cf_chain *chain = at->chain;
    const double done = (double)at->next / (double)at->end;
    if (at->next >= at->end ||
        (at->context != NULL && at->next % BATCH == 0 &&
         cf_context_progress(at->context, "walking the states", done) != CF_OK)) {
        return false;
    }
    at->row = at->next++;
    if (at->state.rest.distinct == 0 ||
        !cf_partition_step(chain->model->max_size, &at->state.rest)) {
        cf_chain_unrank(chain, chain->first + at->row, &at->state);
    }
    return true;
}

cf_status cf_chain_visit(cf_context *context, const cf_chain *chain, const char *stage,
                         state_visitor *visit, void *data) {
    const int threads = cf_context_threads_for(context, VISIT_NANOSECONDS * (double)chain->rows);
    const size_t most = cf_events_most(&chain->rates);
    SCRATCH(scratch, context);
    event *events = NEW(&scratch, event, (size_t)threads * most);
    TRY(scratch.status);
#pragma omp parallel for num_threads(threads) schedule(dynamic)
    for (uint64_t first = 0; first < chain->rows; first += BATCH) {
        if (!context->cancelled &&
            cf_context_progress(context, stage, (double)first / (double)chain->rows) == CF_OK) {
            event_list list = {.events = events + (size_t)omp_get_thread_num() * most};
            const uint64_t end = chain->rows - first > BATCH ? first + BATCH : chain->rows;
            for (chain_cursor at = {chain, first, end}; cf_chain_next(&at);) {
                visit(data, at.row, &at.state, &list);
            }
        }
    }
    return cf_context_poll(context);
}

cf_status cf_chain_create(cf_context *context, const cf_model *model, cf_chain_kind kind,
                          cf_chain **chain) {
    *chain = NULL;
    PUBLIC_CALL(context);
    SCRATCH(memory, context);
    cf_chain *made = NEW(&memory, cf_chain, 1);
    TRY(memory.status);
    TRY(cf_chain_build(&memory, model, kind, made));
    cf_arena_hand_over(&memory, &made->memory);
    *chain = made;
    return CF_OK;
}

void cf_chain_destroy(cf_chain *chain) {
    if (chain != NULL) {
        cf_arena_close(&chain->memory);
    }
}

uint64_t cf_chain_count(const cf_chain *chain) {
    return chain->count;
}

cf_status cf_chain_state(cf_context *context, const cf_chain *chain, uint64_t row, int tagged[2],
                         uint64_t *rank, int *parts, int *count) {
    if (row >= chain->count) {
        return FAIL(context, CF_ERROR_INPUT,
                    "there is no row %" PRIu64 "; the rows run from 0 to %" PRIu64, row,
                    chain->count - 1);
    }
    chain_state state;
    cf_chain_unrank(chain, row, &state);
    tagged[0] = state.tagged[0];
    tagged[1] = state.tagged[1];
    *rank = cf_ranking_rank(&chain->ranks, &state.rest);
    *count = cf_partition_list(&state.rest, parts);
    return CF_OK;
}
