#include "markov/generator.h"

#include <string.h>

cf_status cf_generator_of_part(arena *owner, const sparse_chain *whole, const bool *keep,
                               generator **part) {
    sparse_chain *matrix = NEW(owner, sparse_chain, 1);
    *part = NEW(owner, generator, 1);
    TRY(owner->status);
    TRY(cf_sparse_restrict(owner, whole, keep, NULL, matrix));
    **part = (generator){owner, matrix->size, .matrix = matrix};
    return CF_OK;
}

cf_status cf_generator_assemble(generator *chain) {
    if (chain->matrix != NULL) {
        return CF_OK;
    }
    cf_context *context = chain->memory->context;
    sparse_chain *matrix = NEW(chain->memory, sparse_chain, 1);
    TRY(chain->memory->status);
    const cf_status status = chain->assemble(chain, matrix);
    if (status == CF_ERROR_TOO_LARGE && chain->blocks != NULL) {
        return FAIL(context, CF_ERROR_ACCURACY,
                    "the chain is too stiff to do without its matrix, and %s", context->message);
    }
    chain->matrix = status == CF_OK ? matrix : NULL;
    return status;
}

void cf_generator_scatter(const generator *chain, const double *values, double *laid_out) {
#pragma omp parallel for num_threads(chain->blocks->threads)
    for (size_t state = 0; state < chain->size; state++) {
        laid_out[chain->place[state]] = values[state];
    }
}

void cf_generator_gather(const generator *chain, const double *laid_out, double *values) {
#pragma omp parallel for num_threads(chain->blocks->threads)
    for (size_t state = 0; state < chain->size; state++) {
        values[state] = laid_out[chain->place[state]];
    }
}

typedef struct {
    const bipartite_chain *chain;
    double *exit, *absorption, *weight;
} description;

static void copy_run(double *into, size_t first, const double *from, size_t length) {
    if (into != NULL) {
        memcpy(into + first, from, length * sizeof *into);
    }
}

static void describe_run(void *data, const bipartite_run *run) {
    const description *wanted = data;
    const size_t first = bipartite_offset(wanted->chain, run->side) + run->first;
    copy_run(wanted->exit, first, run->exit, run->length);
    copy_run(wanted->absorption, first, run->absorption, run->length);
    copy_run(wanted->weight, first, run->weight, run->length);
}

cf_status cf_bipartite_describe(bipartite_chain *chain, double *exit, double *absorption,
                                double *weight) {
    SCRATCH(scratch, chain->context);
    const double *zero = NEW(&scratch, double, bipartite_length(chain));
    TRY(scratch.status);
    description wanted = {.chain = chain};
    wanted.exit = exit;
    wanted.absorption = absorption;
    wanted.weight = weight;
    return chain->inspect(
        chain, &(bipartite_inspection){
                   {zero, zero}, .visit = describe_run, .data = &wanted, .describing = true});
}

cf_status cf_generator_rates(const generator *chain, double *exit, double *absorption) {
    if (chain->matrix != NULL) {
        memcpy(exit, chain->matrix->exit, chain->size * sizeof *exit);
        memcpy(absorption, chain->matrix->absorption, chain->size * sizeof *absorption);
        return CF_OK;
    }
    SCRATCH(scratch, chain->memory->context);
    const size_t length = bipartite_length(chain->blocks);
    double *first = NEW(&scratch, double, length);
    double *rates = NEW(&scratch, double, length);
    TRY(scratch.status);
    TRY(cf_bipartite_describe(chain->blocks, first, rates, NULL));
    cf_generator_gather(chain, first, exit);
    /* Add the rates into the places that are no states. */
    for (size_t place = 0; place < length; place++) {
        first[place] = 1;
    }
    for (size_t state = 0; state < chain->size; state++) {
        first[chain->place[state]] = 0;
    }
    TRY(bipartite_apply(chain->blocks, (bipartite_step){.keep = 1, .gather = 1}, first, rates));
    cf_generator_gather(chain, rates, absorption);
    return CF_OK;
}
