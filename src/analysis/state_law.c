#include "analysis/state_law.h"

cf_status cf_state_law_create(arena *owner, const spell_source *source, const cf_chain *chain,
                              state_law *law) {
    const int particles = chain->model->particles;
    const bool together =
        chain->kind == CF_CHAIN_TOGETHER || chain->kind == CF_CHAIN_LUMPED_TOGETHER;
    const wide all =
        source->theory != NULL ? series_get(&source->theory->normaliser, particles) : cf_wide(1);
    *law = (state_law){source, chain, .total_weight = all};
    if (chain->kind != CF_CHAIN_CONFIGURATION) {
        const wide pairs = cf_wide_scale(all, particles * (particles - 1.0));
        law->total_weight =
            cf_wide_multiply(pairs, together ? source->pair.together : source->pair.apart);
        law->total_arrival = cf_wide_multiply(pairs, source->pair.flux);
    }
    return source->theory != NULL ? cf_weights_tabulate(owner, chain->model, &law->powers) : CF_OK;
}

cf_status cf_state_law_find(const analysis *job, const char *from, const cf_chain *chain,
                            state_law *law) {
    spell_source *source = NEW(job->memory, spell_source, 1);
    TRY(job->memory->status);
    if (chain->kind == CF_CHAIN_CONFIGURATION) {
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
    return cf_wide(law->source->law->stationary.probability[rank_of(law, &whole)] *
                   cf_weights_placings(law->chain->kind, state, &whole));
}

double cf_state_weight(const state_law *law, const chain_state *state) {
    return cf_wide_ratio(raw_weight(law, state), law->total_weight);
}

/* The flow of ordered pairs into a configuration, by a merge of i and j or a split into them. */
static double inflow(const state_law *law, const partition *whole, int i, int j, bool merge) {
    const rate_table *rates = &law->chain->rates;
    if (i + j > rates->max_size) {
        return 0;
    }
    partition before;
    cf_partition_copy(whole, &before);
    cf_partition_change(i, merge ? 1 : -1, &before);
    cf_partition_change(j, merge ? 1 : -1, &before);
    cf_partition_change(i + j, merge ? -1 : 1, &before);
    const double first = cf_partition_count(&before, merge ? i : i + j);
    const double ways = !merge   ? first
                        : i == j ? first * (first - 1) / 2
                                 : first * cf_partition_count(&before, j);
    return law->source->law->stationary.probability[rank_of(law, &before)] * ways * 2 * i * j *
           (merge ? rates_merge(rates, i, j) : rates_split(rates, i, j));
}

static double joining_flow(const state_law *law, const partition *whole, int size) {
    double flow = 0;
    for (int i = 1; 2 * i <= size; i++) {
        flow += inflow(law, whole, i, size - i, true);
    }
    return flow;
}

static double lumped_flow(const state_law *law, const partition *whole) {
    double flow = 0;
    const part_run *end = whole->runs + whole->distinct;
    for (const part_run *first = whole->runs; first < end; first++) {
        if (law->chain->kind == CF_CHAIN_LUMPED_TOGETHER) {
            flow += joining_flow(law, whole, first->size);
            continue;
        }
        for (const part_run *second = first + (first->count == 1); second < end; second++) {
            flow += inflow(law, whole, first->size, second->size, false);
        }
    }
    return flow;
}

double cf_state_arrival(const state_law *law, const chain_state *state, double absorption) {
    if (law->source->theory != NULL) {
        /* Under detailed balance, spells start where they end. */
        return cf_wide_ratio(cf_wide_scale(raw_weight(law, state), absorption), law->total_arrival);
    }
    partition whole;
    cf_state_configuration(state, &whole);
    const int *tagged = state->tagged;
    const double flow = tagged[0] == 0   ? lumped_flow(law, &whole)
                        : tagged[1] == 0 ? joining_flow(law, &whole, tagged[0])
                                         : inflow(law, &whole, tagged[0], tagged[1], false);
    return cf_wide_ratio(cf_wide(flow), law->total_arrival);
}

typedef struct {
    const state_law *law;
    bool arrival;
    double *values;
    bool *possible;
} filling;

static void fill_row(void *data, uint64_t row, const chain_state *state, event_list *list) {
    const filling *work = data;
    const cf_chain *chain = work->law->chain;
    if (work->arrival) {
        cf_events_list(&chain->rates, chain->kind, state, list);
    }
    work->values[row] = work->arrival ? cf_state_arrival(work->law, state, list->absorption)
                                      : cf_state_weight(work->law, state);
    if (work->possible != NULL) {
        partition whole;
        cf_state_configuration(state, &whole);
        work->possible[row] =
            work->law->source->law->stationary.recurrent[rank_of(work->law, &whole)] &&
            cf_weights_placings(chain->kind, state, &whole) > 0;
    }
}

cf_status cf_state_law_fill(arena *owner, const state_law *law, bool arrival, double **values,
                            bool **possible) {
    const configuration_law *solved = law->source->law;
    *values = NEW(owner, double, law->chain->rows);
    *possible = solved != NULL && !solved->irreducible ? NEW(owner, bool, law->chain->rows) : NULL;
    TRY(owner->status);
    return cf_chain_visit(owner->context, law->chain, "weighing states", true, fill_row,
                          &(filling){law, arrival, *values, *possible});
}

cf_status cf_chain_weights(cf_context *context, const cf_chain *chain, double *weights) {
    PUBLIC_CALL(context);
    SCRATCH(memory, context);
    state_law law;
    TRY(cf_state_law_find(&(analysis){context, chain->model, &memory, NULL}, NULL, chain, &law));
    filling work = {.law = &law};
    work.values = weights;
    return cf_chain_visit(context, chain, "weighing states", true, fill_row, &work);
}
