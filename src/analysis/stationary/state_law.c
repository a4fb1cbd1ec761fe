#include "analysis/stationary/state_law.h"

cf_status cf_state_law_create(arena *owner, const spell_source *source, const cf_chain *chain,
                              state_law *law) {
    const int particles = chain->model->particles;
    const wide all =
        source->theory != NULL ? series_get(&source->theory->normaliser, particles) : cf_wide(1);
    *law = (state_law){source, chain, .total_weight = all};
    if (chain_absorbs(chain->kind)) {
        const wide pairs = cf_wide_scale(all, particles * (particles - 1.0));
        law->total_weight = cf_wide_multiply(
            pairs, chain_is_together(chain->kind) ? source->pair.together : source->pair.apart);
        law->total_arrival = cf_wide_multiply(pairs, source->pair.flux);
    }
    return source->theory != NULL ? cf_weights_tabulate(owner, chain->model, &law->powers) : CF_OK;
}

cf_status cf_state_law_find(const analysis *job, const char *from, const cf_chain *chain,
                            state_law *law) {
    spell_source *source = NEW(job->memory, spell_source, 1);
    TRY(job->memory->status);
    if (!chain_absorbs(chain->kind)) {
        TRY(cf_stationary_source(job, from, CF_SOLVER_AUTO, source));
    } else {
        TRY(cf_spell_check(job->context, job->model));
        TRY(cf_spell_source(job, from, CF_SOLVER_AUTO, source));
    }
    return cf_state_law_create(job->memory, source, chain, law);
}

static uint64_t rank_of(const state_law *law, const partition *whole) {
    return cf_ranking_rank(&law->chain->ranks, whole);
}

static wide raw_weight(const state_law *law, const chain_state *state) {
    if (law->source->theory != NULL) {
        return cf_weights_of_state(&law->powers, law->chain->kind, state);
    }
    partition whole;
    cf_state_configuration(state, &whole);
    return cf_wide(law->source->by_rank[rank_of(law, &whole)] *
                   cf_weights_placings(law->chain->kind, state, &whole));
}

double cf_state_weight(const state_law *law, const chain_state *state) {
    return cf_wide_ratio(raw_weight(law, state), law->total_weight);
}

typedef struct {
    pair_inflow inflow; /* first, so that it converts back */
    const state_law *law;
} solved_inflow;

static double flow_into(const pair_inflow *inflow, int i, int j, bool merge) {
    const state_law *law = ((const solved_inflow *)inflow)->law;
    const rate_table *rates = &law->chain->rates;
    if (i + j > rates->max_size) {
        return 0;
    }
    partition before;
    cf_partition_copy(inflow->whole, &before);
    cf_partition_change(i, merge ? 1 : -1, &before);
    cf_partition_change(j, merge ? 1 : -1, &before);
    cf_partition_change(i + j, merge ? -1 : 1, &before);
    const double first = cf_partition_count(&before, merge ? i : i + j);
    const double ways = !merge   ? first
                        : i == j ? first * (first - 1) / 2
                                 : first * cf_partition_count(&before, j);
    return law->source->by_rank[rank_of(law, &before)] * ways * 2 * i * j *
           (merge ? rates_merge(rates, i, j) : rates_split(rates, i, j));
}

double cf_state_arrival(const state_law *law, const chain_state *state, double absorption) {
    if (law->source->theory != NULL) {
        /* Under detailed balance, spells start where they end. */
        return cf_wide_ratio(cf_wide_scale(raw_weight(law, state), absorption), law->total_arrival);
    }
    partition whole;
    cf_state_configuration(state, &whole);
    const solved_inflow solved = {{&whole, flow_into}, law};
    const double flow = kind_of(law->chain->kind)->arrival(&solved.inflow, state->tagged);
    return cf_wide_ratio(cf_wide(flow), law->total_arrival);
}

typedef struct {
    const state_law *law;
    bool arrival;
    double *values;
    bool *possible;
} filling;

static void fill_state(const void *data, const visited_state *at) {
    const filling *work = data;
    const cf_chain *chain = work->law->chain;
    const chain_state *state = at->state;
    if (work->arrival && chain_is_lumped(chain->kind)) {
        cf_events_list(&chain->rates, chain->kind, state, at->list);
    } else if (work->arrival) {
        at->list->absorption = rates_absorption(&chain->rates, chain->kind, state->tagged);
    }
    work->values[at->place] = work->arrival
                                  ? cf_state_arrival(work->law, state, at->list->absorption)
                                  : cf_state_weight(work->law, state);
    if (work->possible != NULL) {
        partition whole;
        cf_state_configuration(state, &whole);
        work->possible[at->place] =
            law_can_occur(work->law->source->law, rank_of(work->law, &whole)) &&
            cf_weights_placings(chain->kind, state, &whole) > 0;
    }
}

cf_status cf_state_law_fill(arena *owner, const state_law *law, const state_space *space,
                            bool arrival, double **values, bool **possible) {
    const configuration_law *solved = law->source->law;
    *values = NEW(owner, double, space->length);
    *possible = solved != NULL && !solved->irreducible ? NEW(owner, bool, space->length) : NULL;
    TRY(owner->status);
    return space_visit(space, "weighing states", fill_state,
                       &(filling){law, arrival, *values, *possible});
}

cf_status cf_chain_weights(cf_context *context, const cf_chain *chain, double *weights) {
    PUBLIC_CALL(context);
    SCRATCH(memory, context);
    state_law law;
    TRY(cf_state_law_find(&(analysis){context, chain->model, &memory, NULL}, NULL, chain, &law));
    filling work = {.law = &law};
    work.values = weights;
    const state_space space = cf_space_stored(&memory, chain);
    return space_visit(&space, "weighing states", fill_state, &work);
}
