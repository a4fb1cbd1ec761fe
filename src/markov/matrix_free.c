/* A generator that is applied by a bipartite_chain, and assembled only if a solver asks. */
#include "markov/generator.h"
#include "markov/vectors.h"

#include <string.h>

static cf_status multiply(generator *self, generator_product product, const double *x, double *y) {
    const bipartite_step step = {.rates = product.transposed ? RATES_TRANSPOSED : RATES_FORWARD,
                                 .keep = product.keep,
                                 .own = product.identity,
                                 .own_exit = -1 / product.rate,
                                 .gather = 1 / product.rate,
                                 .live = self->live,
                                 .most_exit = product.most_exit};
    return bipartite_apply(self->bipartite, step, x, y);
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
    const size_t first = bipartite_offset(wanted->chain, run->parity) + run->first;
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

cf_status cf_generator_mask(const generator *chain, double *vector) {
    const bipartite_step step = {.keep = 1, .live = chain->live};
    return bipartite_apply(chain->bipartite, step, vector, vector);
}

typedef struct {
    const bool *live;
    double *vector;
} marking;

static pass_sums mark_dead(const void *data, size_t first, size_t end) {
    const marking work = *(const marking *)data;
    double dead = 0;
    for (size_t place = first; place < end; place++) {
        if (!work.live[place]) {
            work.vector[place] = 1;
            dead++;
        }
    }
    return (pass_sums){{dead}};
}

/* A move to a state that is not live is absorption too. Padding is never live, but no move
 * leads there, so a chain with nothing else needs no product. */
static cf_status add_lost_moves(const generator *chain, double *absorption) {
    cf_context *context = chain->memory->context;
    SCRATCH(scratch, context);
    const marking work = {chain->live, NEW(&scratch, double, chain->size)};
    TRY(scratch.status);
    const double dead = run_shared_pass(context, chain->size, mark_dead, &work).of[0];
    const bipartite_step step = {.keep = 1, .gather = 1, .live = chain->live};
    return dead > 2.0 * BIPARTITE_PADDING * rank_count(context)
               ? bipartite_apply(chain->bipartite, step, work.vector, absorption)
               : CF_OK;
}

static cf_status rates(const generator *self, double *exit, double *absorption) {
    TRY(cf_bipartite_describe(self->bipartite, exit, absorption, NULL));
    TRY(absorption != NULL ? add_lost_moves(self, absorption) : CF_OK);
    return exit != NULL ? cf_generator_mask(self, exit) : CF_OK;
}

static cf_status weigh_rows(const generator *stored, double *weights) {
    const generator *self = stored->data;
    SCRATCH(scratch, self->memory->context);
    double *by_place = NEW(&scratch, double, self->size);
    TRY(scratch.status);
    TRY(self->weigh(self, by_place));
    for (size_t row = 0; row < stored->size; row++) {
        weights[row] = by_place[self->place[row]];
    }
    return CF_OK;
}

static cf_status store(generator *self) {
    cf_context *context = self->memory->context;
    if (context->communicator != NULL || self->structure->assemble == NULL) {
        return FAIL(context, CF_ERROR_ACCURACY, "the chain is too stiff to do without its matrix");
    }
    sparse_chain *matrix = NEW(self->memory, sparse_chain, 1);
    TRY(self->memory->status);
    const cf_status status = self->structure->assemble(self, matrix, &self->place);
    if (status == CF_ERROR_TOO_LARGE) {
        return FAIL(context, CF_ERROR_ACCURACY,
                    "the chain is too stiff to do without its matrix, and %s", context->message);
    }
    TRY(status);
    TRY(cf_generator_of_matrix(self->memory, matrix, &self->stored));
    self->stored->balanced = self->balanced;
    self->stored->weigh = weigh_rows;
    self->stored->data = self;
    return CF_OK;
}

cf_status cf_generator_of_bipartite(arena *owner, bipartite_chain *bipartite, const bool *live,
                                    const generator_structure *structure, generator **made) {
    static const generator_operations operations = {multiply, rates, store};
    *made = NEW(owner, generator, 1);
    TRY(owner->status);
    **made = (generator){&operations,
                         owner,
                         bipartite_length(bipartite),
                         live,
                         owner->context->costs.matrix_free_product,
                         .bipartite = bipartite,
                         .structure = structure};
    return CF_OK;
}
