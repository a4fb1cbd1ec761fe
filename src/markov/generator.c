#include "markov/generator.h"

#include "markov/vectors.h"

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
    if (context->communicator != NULL || chain->services->assemble == NULL) {
        return FAIL(context, CF_ERROR_ACCURACY, "the chain is too stiff to do without its matrix");
    }
    const cf_status status = chain->services->assemble(chain);
    if (status == CF_ERROR_TOO_LARGE) {
        return FAIL(context, CF_ERROR_ACCURACY,
                    "the chain is too stiff to do without its matrix, and %s", context->message);
    }
    return status;
}

static cf_status weigh_rows(const generator *self, double *weights) {
    const generator *whole = self->data;
    SCRATCH(scratch, self->memory->context);
    double *all = NEW(&scratch, double, whole->size);
    TRY(scratch.status);
    TRY(whole->weigh(whole, all));
    cf_generator_gather(whole, all, weights);
    return CF_OK;
}

cf_status cf_generator_stored(arena *owner, generator *chain, generator **stored) {
    TRY(cf_generator_assemble(chain));
    *stored = chain->blocks != NULL ? NEW(owner, generator, 1) : chain;
    TRY(owner->status);
    if (chain->blocks != NULL) {
        **stored = (generator){owner,
                               chain->matrix->size,
                               .matrix = chain->matrix,
                               .balanced = chain->balanced,
                               .weigh = weigh_rows,
                               .data = chain};
    }
    return CF_OK;
}

void cf_generator_gather(const generator *chain, const double *vector, double *by_row) {
    for (size_t row = 0; row < chain->matrix->size; row++) {
        by_row[row] = vector[chain->place != NULL ? chain->place[row] : row];
    }
}

void cf_generator_scatter(const generator *chain, const double *by_row, double *vector) {
    for (size_t row = 0; row < chain->matrix->size; row++) {
        vector[chain->place != NULL ? chain->place[row] : row] = by_row[row];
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
    description wanted = {.chain = chain};
    wanted.exit = exit;
    wanted.absorption = absorption;
    wanted.weight = weight;
    /* The values are read but not used, so any vector will do. */
    SCRATCH(scratch, chain->context);
    const double *zero = NEW(&scratch, double, bipartite_length(chain));
    TRY(scratch.status);
    return chain->inspect(
        chain, &(bipartite_inspection){
                   {zero, zero}, .visit = describe_run, .data = &wanted, .describing = true});
}

typedef struct {
    const bool *live;
    double *vector;
} masking;

static pass_sums mask(const void *data, size_t first, size_t end) {
    const masking work = *(const masking *)data;
    for (size_t place = first; place < end; place++) {
        work.vector[place] = work.live == NULL || work.live[place] ? work.vector[place] : 0;
    }
    return (pass_sums){{0}};
}

void cf_generator_mask(const generator *chain, double *vector) {
    masking work = {chain->live};
    work.vector = vector;
    (void)run_pass(chain->memory->context, chain->live != NULL ? chain->size : 0, mask, &work);
}

static pass_sums mark_dead(const void *data, size_t first, size_t end) {
    const masking work = *(const masking *)data;
    double dead = 0;
    for (size_t place = first; place < end; place++) {
        if (work.live != NULL && !work.live[place]) {
            work.vector[place] = 1;
            dead++;
        }
    }
    return (pass_sums){{dead}};
}

/* Adds the rates into the places that are no states. */
static cf_status add_lost_moves(const generator *chain, double *absorption) {
    cf_context *context = chain->memory->context;
    SCRATCH(scratch, context);
    const masking work = {chain->live, NEW(&scratch, double, chain->size)};
    TRY(scratch.status);
    const double dead = run_shared_pass(context, chain->size, mark_dead, &work).of[0];
    const bipartite_step step = {.keep = 1, .gather = 1, .live = chain->live};
    return dead > 2.0 * BIPARTITE_PADDING * rank_count(context)
               ? bipartite_apply(chain->blocks, step, work.vector, absorption)
               : CF_OK;
}

cf_status cf_generator_rates(const generator *chain, double *exit, double *absorption) {
    if (chain->blocks == NULL) {
        for (size_t state = 0; exit != NULL && state < chain->size; state++) {
            exit[state] = chain->matrix->exit[state];
        }
        for (size_t state = 0; absorption != NULL && state < chain->size; state++) {
            absorption[state] = chain->matrix->absorption[state];
        }
        return CF_OK;
    }
    TRY(cf_bipartite_describe(chain->blocks, exit, absorption, NULL));
    if (exit != NULL) {
        cf_generator_mask(chain, exit);
    }
    return absorption != NULL ? add_lost_moves(chain, absorption) : CF_OK;
}
