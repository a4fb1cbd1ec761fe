/* One product of the matrix-free operator, against a streaming pass over the same vectors. */
#include "kronecker/blocks.h"
#include "peer.h"

#include <omp.h>

static void stream(const bipartite_chain *chain, const bipartite_step *step) {
    const float *source = step->source;
    float *target = step->target;
    const size_t size = chain->size[0] < chain->size[1] ? chain->size[0] : chain->size[1];
#pragma omp parallel for simd num_threads(chain->threads)
    for (size_t state = 0; state < size; state++) {
        target[state] = 0.5F * source[state] + 1;
    }
}

static double best_seconds(bipartite_chain *chain, float *const sides[2], bool streaming) {
    double best = HUGE_VAL;
    const double began = omp_get_wtime();
    for (int repeat = 0; repeat < 3 || omp_get_wtime() - began < (streaming ? 0.1 : 1); repeat++) {
        const double started = omp_get_wtime();
        for (int side = 0; side < 2; side++) {
            const bipartite_step step = {.parity = side,
                                         .single = true,
                                         .jump = true,
                                         .gather = 0.5,
                                         .constant = 1,
                                         .source = sides[!side],
                                         .target = sides[side]};
            bipartite_sums sums;
            if (streaming) {
                stream(chain, &step);
            } else {
                require(chain->step(chain, &step, &sums) == CF_OK, "a step");
            }
        }
        best = fmin(best, omp_get_wtime() - started);
    }
    return best;
}

/* A further argument overrides the cut. */
int main(int count, char **arguments) {
    const cf_model_spec spec = spec_from(count, arguments);
    const cf_chain_kind kind = (cf_chain_kind)strtol(arguments[5], NULL, 10);
    cf_context *context = NULL;
    require(cf_context_create(&context) == CF_OK, "a context");
    arena memory = {.context = context};
    cf_model *model = NULL;
    block_plan plan;
    block_chain *blocks = NULL;
    require(cf_model_build(&memory, &spec, &model) == CF_OK &&
                cf_blocks_plan(context, model, kind, FEW_PRODUCTS, &plan) == CF_OK,
            "a plan");
    const int cut = count > 6 ? (int)strtol(arguments[6], NULL, 10) : plan.cut;
    const double started = omp_get_wtime();
    require(cf_blocks_create(&memory, model, kind, cut, 1, &blocks) == CF_OK, "the operator");
    const double built = omp_get_wtime();
    const double tables = memory.bytes;
    bipartite_chain *chain = &blocks->interface;
    float *const sides[2] = {NEW(&memory, float, chain->size[0] + BIPARTITE_PADDING),
                             NEW(&memory, float, chain->size[1] + BIPARTITE_PADDING)};
    require(memory.status == CF_OK, "memory");
    const double states = (double)(chain->size[0] + chain->size[1]);
    const double streaming = best_seconds(chain, sides, true);
    printf("{\"states\": %.0f, \"cut\": %d, \"build_seconds\": %.3g, \"table_bytes\": %.0f, "
           "\"planned_bytes\": %.0f, \"product_ns\": %.3g, \"stream_ns\": %.3g}\n",
           states, cut, built - started, tables, plan.bytes,
           1e9 * best_seconds(chain, sides, false) / states, 1e9 * streaming / states);
    cf_arena_close(&memory);
    cf_context_destroy(context);
    return 0;
}
