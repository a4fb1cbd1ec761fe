#include "chain/weights.h"

#include "markov/communicator.h"

static wide nearest_weight(const cf_model *model, const weight_table *table, int size) {
    wide forming = cf_wide(0);
    for (int i = 1; i < size; i++) {
        const wide parts = cf_wide_multiply(table->powers[table->first[i] + 1],
                                            table->powers[table->first[size - i] + 1]);
        forming = cf_wide_add(forming, cf_wide_scale(parts, model_rates(model, i, size - i).coag));
    }
    const double splitting = cf_model_split_rate(model, size);
    return wide_is_zero(forming) || splitting == 0
               ? cf_wide(1)
               : cf_wide_divide(forming, cf_wide_scale(cf_wide(splitting), 2));
}

cf_status cf_weights_tabulate(arena *owner, const cf_model *model, weight_table *table) {
    table->first = NEW(owner, size_t, model->max_size + 2);
    TRY(owner->status);
    for (int size = 1; size <= model->max_size; size++) {
        table->first[size + 1] = table->first[size] + (size_t)(model->particles / size + 1);
    }
    table->powers = NEW(owner, wide, table->first[model->max_size + 1]);
    TRY(owner->status);
    for (int size = 1; size <= model->max_size; size++) {
        const wide weight = model_is_balanced(model) ? series_get(&model->weights, size)
                                                     : nearest_weight(model, table, size);
        wide *powers = table->powers + table->first[size];
        powers[0] = cf_wide(1);
        for (int count = 1; count <= model->particles / size; count++) {
            powers[count] =
                cf_wide_divide(cf_wide_multiply(powers[count - 1], weight), cf_wide(count));
        }
    }
    return CF_OK;
}

static double tagged_placings(cf_chain_kind kind, const int tagged[2]) {
    return tagged[0] > 0 ? kind_of(kind)->placings(tagged) : 1;
}

/* Plain doubles serve here: there are few factors, and no difference is taken. */
wide cf_weights_product(const weight_table *table, cf_chain_kind kind, const chain_state *state) {
    double mantissa = tagged_placings(kind, state->tagged);
    int64_t exponent = 0;
    for (int run = -2; run < state->rest.distinct; run++) {
        const part_run factor =
            run < 0 ? (part_run){state->tagged[run + 2], 1} : state->rest.runs[run];
        if (factor.size > 0) {
            const wide *power = &table->powers[table->first[factor.size] + (size_t)factor.count];
            mantissa *= power->mantissa.high;
            exponent += power->exponent;
        }
    }
    return cf_wide_normalise((double_double){mantissa, 0}, exponent);
}

wide cf_weights_of_state(const weight_table *table, cf_chain_kind kind, const chain_state *state) {
    const wide product = cf_weights_product(table, kind, state);
    return chain_is_lumped(kind) ? cf_wide_scale(product, chain_followed_pairs(kind, &state->rest))
                                 : product;
}

double cf_weights_placings(cf_chain_kind kind, const chain_state *state, const partition *whole) {
    if (chain_is_lumped(kind)) {
        return chain_followed_pairs(kind, whole);
    }
    double placings = tagged_placings(kind, state->tagged);
    for (int run = 0; run < whole->distinct; run++) {
        const part_run *clusters = &whole->runs[run];
        placings *= clusters->size == state->tagged[0] ? clusters->count : 1;
        placings *= clusters->size == state->tagged[1]
                        ? clusters->count - (state->tagged[0] == state->tagged[1])
                        : 1;
    }
    return placings;
}

typedef struct {
    const cf_chain *chain;
    weight_table table;
    wide total;
    double *weights;
} weighing;

static void store_weight(void *data, uint64_t row, const chain_state *state, event_list *list) {
    const weighing *work = data;
    (void)list;
    work->weights[row] =
        cf_wide_ratio(cf_weights_of_state(&work->table, work->chain->kind, state), work->total);
}

static wide sum_over_ranks(const cf_context *context, wide own) {
    const int64_t exponent = (int64_t)allreduce_max(context, (double)own.exponent);
    double share = wide_shift(own.mantissa.high, own.exponent - exponent);
    allreduce_sum(context, &share, 1);
    return cf_wide_normalise((double_double){share, 0}, exponent);
}

cf_status cf_weights_fill(cf_context *context, const cf_chain *chain, double *weights) {
    SCRATCH(scratch, context);
    weighing work = {.chain = chain, .total = cf_wide(0)};
    work.weights = weights;
    TRY(cf_weights_tabulate(&scratch, chain->model, &work.table));
    for (chain_cursor at = {chain, 0, chain->rows, context}; cf_chain_next(&at);) {
        work.total =
            cf_wide_add(work.total, cf_weights_of_state(&work.table, chain->kind, &at.state));
    }
    work.total = sum_over_ranks(context, work.total);
    return cf_chain_visit(context, chain, "weighing states", store_weight, &work);
}
