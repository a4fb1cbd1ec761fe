#include "solve/linear/resolvent.h"

#include "markov/vectors.h"

cf_status cf_resolvent_create(arena *owner, generator *chain, double shift, bool transposed,
                              double tolerance, resolvent *made) {
    TRY(generator_store(chain));
    const generator *stored = chain->stored;
    sparse_chain *shifted = NEW(owner, sparse_chain, 1);
    *made = (resolvent){chain, shift, .vectors = NEW(owner, double, 5 * stored->size)};
    TRY(owner->status);
    TRY(cf_sparse_shift(owner, stored->matrix, shift, shifted));
    const linear_request request = {CF_SOLVER_AUTO, tolerance, transposed,
                                    .solves = owner->context->costs.resolvent_solves};
    return cf_linear_create(owner, shifted, request, &made->solver);
}

/* The solvers take no negative entry, so the two signs go separately. */
cf_status cf_resolvent_apply(resolvent *self, const double *x, double *y, double *error) {
    const generator *chain = self->chain;
    const size_t size = chain->stored->size;
    double *b = self->vectors;
    double *parts[2] = {b + size, b + 2 * size};
    double *errors[2] = {b + 3 * size, b + 4 * size};
    for (int sign = 0; sign < 2; sign++) {
        for (size_t row = 0; row < size; row++) {
            b[row] = fmax((sign == 0 ? 1 : -1) * x[generator_place(chain, row)], 0);
        }
        TRY(cf_linear_solve(self->solver, b, parts[sign], errors[sign]));
        self->error = fmax(self->error, cf_vector_worst_error(chain->memory->context, size,
                                                              parts[sign], errors[sign]));
    }
    for (size_t row = 0; row < size; row++) {
        const size_t place = generator_place(chain, row);
        y[place] = self->shift * (parts[0][row] - parts[1][row]);
        if (error != NULL) {
            error[place] =
                self->shift * (errors[0][row] + errors[1][row]) + 2 * ROUNDOFF * fabs(y[place]);
        }
    }
    return CF_OK;
}
