/* The matrix-free product for callers, who keep their vectors in the order of the chain's rows. */
#include "base/memory.h"
#include "kronecker/states.h"

struct cf_operator {
    arena memory;
    bipartite_chain *blocks;
    size_t rows;
    bool lumped;
    size_t *place;
    double *source, *target;
};

cf_status cf_operator_create(cf_context *context, const cf_chain *chain, cf_operator **product) {
    *product = NULL;
    PUBLIC_CALL(context);
    SCRATCH(memory, context);
    block_plan plan;
    block_chain *blocks = NULL;
    TRY(cf_blocks_plan(context, chain->model, chain->kind, MANY_PRODUCTS, &plan));
    TRY(cf_memory_require(context, plan.bytes + 3.0 * sizeof(double) * (double)chain->count,
                          "the operator", NULL));
    TRY(cf_blocks_create(&memory, chain->model, chain->kind, plan.cut, 1, &blocks));
    cf_operator *made = NEW(&memory, cf_operator, 1);
    TRY(memory.status);
    made->source = NEW(&memory, double, bipartite_length(&blocks->interface));
    made->target = NEW(&memory, double, bipartite_length(&blocks->interface));
    TRY(cf_blocks_places(&memory, blocks, chain, &made->place));
    made->blocks = &blocks->interface;
    made->rows = chain->count;
    made->lumped = chain_is_lumped(chain->kind);
    cf_arena_hand_over(&memory, &made->memory);
    *product = made;
    return CF_OK;
}

void cf_operator_destroy(cf_operator *product) {
    if (product != NULL) {
        cf_arena_close(&product->memory);
    }
}

static cf_status apply(cf_context *context, cf_operator *product, orientation rates,
                       const double *x, double *y) {
    PUBLIC_CALL(context);
    if (rates == RATES_TRANSPOSED && product->lumped) {
        return FAIL(context, CF_ERROR_INPUT,
                    "the operator of a lumped chain has no transpose; use its matrix");
    }
    product->blocks->context = context;
#pragma omp parallel for num_threads(product->blocks->threads)
    for (size_t row = 0; row < product->rows; row++) {
        product->source[product->place[row]] = x[row];
    }
    TRY(bipartite_apply(product->blocks,
                        (bipartite_step){.rates = rates, .own_exit = 1, .gather = -1},
                        product->source, product->target));
#pragma omp parallel for num_threads(product->blocks->threads)
    for (size_t row = 0; row < product->rows; row++) {
        y[row] = product->target[product->place[row]];
    }
    return CF_OK;
}

cf_status cf_operator_apply(cf_context *context, cf_operator *product, const double *x, double *y) {
    return apply(context, product, RATES_FORWARD, x, y);
}

cf_status cf_operator_apply_transpose(cf_context *context, cf_operator *product, const double *x,
                                      double *y) {
    return apply(context, product, RATES_TRANSPOSED, x, y);
}
