#include "solve/linear/resolvent.h"

#include "markov/vectors.h"

enum {
    /* One factorisation serves many right sides, so it pays up to this many states. */
    MOST_FACTORISED = 3000
};

cf_status cf_resolvent_create(arena *owner, generator *chain, double shift, bool transposed,
                              double tolerance, resolvent *made) {
    TRY(cf_generator_assemble(chain));
    sparse_chain *shifted = NEW(owner, sparse_chain, 1);
    generator *stored = NEW(owner, generator, 1);
    *made = (resolvent){owner->context, chain->size, shift,
                        .vectors = NEW(owner, double, 5 * chain->size)};
    TRY(owner->status);
    TRY(cf_sparse_shift(owner, chain->matrix, shift, shifted));
    *stored = (generator){owner, chain->size, .matrix = shifted, .place = chain->place};
    const linear_request request = {CF_SOLVER_AUTO, tolerance, transposed,
                                    .most_direct = MOST_FACTORISED};
    return cf_linear_create_for(owner, stored, request, &made->solver);
}

/* The solvers take no negative entry, so the two signs go separately. */
cf_status cf_resolvent_apply(resolvent *self, const double *x, double *y, double *error) {
    const size_t size = self->size;
    double *b = self->vectors;
    double *parts[2] = {b + size, b + 2 * size};
    double *errors[2] = {b + 3 * size, b + 4 * size};
    for (int sign = 0; sign < 2; sign++) {
        for (size_t state = 0; state < size; state++) {
            b[state] = fmax(sign == 0 ? x[state] : -x[state], 0);
        }
        TRY(cf_linear_solve(self->solver, b, parts[sign], errors[sign]));
        self->error = fmax(self->error,
                           cf_vector_worst_error(self->context, size, parts[sign], errors[sign]));
    }
    const double shift = self->shift;
    for (size_t state = 0; state < size; state++) {
        y[state] = shift * (parts[0][state] - parts[1][state]);
    }
    for (size_t state = 0; error != NULL && state < size; state++) {
        error[state] =
            shift * (errors[0][state] + errors[1][state]) + 2 * ROUNDOFF * fabs(y[state]);
    }
    return CF_OK;
}
