/* A generator that holds its sparse matrix. */
#include "markov/generator.h"

#include <string.h>

static cf_status multiply(generator *self, generator_product product, const double *x, double *y) {
    cf_context *context = self->memory->context;
    if (product.transposed && self->inflows.start == NULL) {
        TRY(cf_sparse_transpose(self->memory, self->matrix, &self->inflows));
    }
    const sparse_chain *rows = product.transposed ? &self->inflows : self->matrix;
    const int threads = cf_context_threads_for(context, 4.0 * (double)rows->start[rows->size]);
#pragma omp parallel for num_threads(threads) schedule(static, 512)
    for (size_t row = 0; row < rows->size; row++) {
        /* Subtracting before dividing keeps the digits of a diagonal entry near 0. */
        double sum = (product.identity * product.rate - rows->exit[row]) * x[row];
#pragma omp simd reduction(+ : sum)
        for (size_t entry = rows->start[row]; entry < rows->start[row + 1]; entry++) {
            sum += rows->rate[entry] * x[rows->column[entry]];
        }
        const double value = sum / product.rate + (product.keep != 0 ? product.keep * y[row] : 0);
        y[row] = product.most_exit > 0 && rows->exit[row] > product.most_exit ? 0 : value;
    }
    return cf_context_poll(context);
}

static cf_status rates(const generator *self, double *exit, double *absorption) {
    if (exit != NULL) {
        memcpy(exit, self->matrix->exit, self->size * sizeof *exit);
    }
    if (absorption != NULL) {
        memcpy(absorption, self->matrix->absorption, self->size * sizeof *absorption);
    }
    return CF_OK;
}

cf_status cf_generator_of_matrix(arena *owner, const sparse_chain *matrix, generator **made) {
    static const generator_operations operations = {multiply, rates};
    *made = NEW(owner, generator, 1);
    TRY(owner->status);
    **made = (generator){&operations,     owner,
                         matrix->size,    .matrix = matrix,
                         .stored = *made, .product_cost = owner->context->costs.stored_product};
    return CF_OK;
}

cf_status cf_generator_of_part(arena *owner, const sparse_chain *whole, const bool *keep,
                               generator **made) {
    sparse_chain *matrix = NEW(owner, sparse_chain, 1);
    TRY(owner->status);
    TRY(cf_sparse_restrict(owner, whole, keep, NULL, matrix));
    return cf_generator_of_matrix(owner, matrix, made);
}
