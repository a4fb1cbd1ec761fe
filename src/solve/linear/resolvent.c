#include "solve/linear/resolvent.h"

#include "numeric/bounded.h"
#include "solve/linear/linear.h"

#include <string.h>

struct resolvent {
    generator *chain;
    resolvent_request request;
    double error;
    sparse_chain shifted;
    linear_solver *solver; /* NULL for conjugate gradients */
    double *vectors;
};

static double error_of_gradients(const resolvent_request *request) {
    return 8 * ROUNDOFF * (16 + request->balanced_exit / request->shift);
}

cf_status cf_resolvent_create(arena *owner, generator *chain, const resolvent_request *request,
                              resolvent **made) {
    resolvent *self = *made = NEW(owner, resolvent, 1);
    TRY(owner->status);
    *self = (resolvent){chain, *request};
    if (chain->blocks != NULL && request->balanced_exit > 0 &&
        error_of_gradients(request) <= request->tolerance) {
        self->vectors = NEW(owner, double, 3 * bipartite_length(chain->blocks));
        return owner->status;
    }
    TRY(cf_generator_assemble(chain));
    self->vectors = NEW(owner, double, 5 * chain->size);
    TRY(cf_sparse_shift(owner, chain->matrix, request->shift, &self->shifted));
    linear_solver *solver = NULL;
    TRY(cf_linear_create(owner, &self->shifted, request->transposed, CF_SOLVER_AUTO,
                         request->tolerance, &solver));
    solver->most_direct = 3000; /* one factorisation serves many right sides */
    self->solver = solver;
    return CF_OK;
}

/* The solvers take no negative entry, so the two signs go separately. */
static cf_status apply_by_signs(resolvent *self, const double *x, double *y, double *error) {
    const size_t size = self->chain->size;
    double *b = self->vectors;
    double *parts[2] = {b + size, b + 2 * size};
    double *errors[2] = {b + 3 * size, b + 4 * size};
    for (int sign = 0; sign < 2; sign++) {
        for (size_t state = 0; state < size; state++) {
            b[state] = fmax(sign == 0 ? x[state] : -x[state], 0);
        }
        TRY(cf_linear_solve(self->solver, b, parts[sign], errors[sign]));
        self->error = fmax(self->error, worst_relative_error(size, parts[sign], errors[sign]));
    }
    const double shift = self->request.shift;
    for (size_t state = 0; state < size; state++) {
        y[state] = shift * (parts[0][state] - parts[1][state]);
    }
    for (size_t state = 0; error != NULL && state < size; state++) {
        error[state] =
            shift * (errors[0][state] + errors[1][state]) + 2 * ROUNDOFF * fabs(y[state]);
    }
    return CF_OK;
}

typedef struct {
    bipartite_chain *blocks;
    double shift;
    double *solution, *residual, *direction, *image;
} gradients;

static cf_status jump(const gradients *work, bipartite_step step, bipartite_sums *sums) {
    step.jump = true;
    step.shift = work->shift;
    return work->blocks->step(work->blocks, &step, sums);
}

/* Conjugate gradients on the Schur complement, as in pcg.c, from a residual of that square. */
static cf_status descend(const gradients *work, double square) {
    const int most_steps = 5000;
    const double goal = 1e-29 * square;
    double direction_square = square;
    memcpy(work->direction, work->residual, work->blocks->size[0] * sizeof(double));
    for (int step = 0; square > goal; step++) {
        bipartite_sums image;
        bipartite_sums residual;
        TRY(jump(work,
                 (bipartite_step){
                     .side = 1, .gather = 1, .source = work->direction, .target = work->image},
                 &image));
        const double length = square / (direction_square - image.square);
        if (!(length > 0) || step == most_steps) {
            return FAIL(work->blocks->context, CF_ERROR_ACCURACY,
                        "conjugate gradients did not converge");
        }
        TRY(jump(work,
                 (bipartite_step){.side = 0,
                                  .keep = 1,
                                  .own = -length,
                                  .gather = length,
                                  .source = work->image,
                                  .other = work->direction,
                                  .target = work->residual},
                 &residual));
        const double turn = residual.square / square;
        for (size_t state = 0; state < work->blocks->size[0]; state++) {
            work->solution[state] += length * work->direction[state];
            work->direction[state] = work->residual[state] + turn * work->direction[state];
        }
        direction_square = residual.square + turn * (2 * residual.inner + turn * direction_square);
        square = residual.square;
    }
    return CF_OK;
}

typedef struct {
    const bipartite_chain *blocks;
    double shift;
    double *given;
} residual_check;

/* P has norm at most 1, so the residual of (s + A) y = s x, over s, bounds the error of y. */
static void replace_by_residual(void *data, const bipartite_run *run) {
    const residual_check *check = data;
    double *given = check->given + bipartite_offset(check->blocks, run->side) + run->first;
    for (size_t state = 0; state < run->length; state++) {
        const double step = given[state] - run->value[state];
        given[state] = fabs(step - run->product[state] / check->shift) +
                       run->rounding[state] / check->shift + 4 * ROUNDOFF * fabs(step);
    }
}

static cf_status apply_by_gradients(const resolvent *self, const double *x, double *y,
                                    double *error) {
    bipartite_chain *blocks = self->chain->blocks;
    const size_t length = bipartite_length(blocks);
    const size_t far = bipartite_offset(blocks, 1);
    const double shift = self->request.shift;
    double *given = self->vectors;
    double *result = given + length;
    double *spare = result + length;
    const gradients work = {blocks, shift, result, given, spare, spare + far};
    bipartite_sums first;
    cf_generator_scatter(self->chain, x, given);
    memset(result, 0, far * sizeof *result);
    /* With side 0 at zero, side 1 is s x / (s + d); and that leaves the first residual. */
    TRY(jump(&work,
             (bipartite_step){.side = 1,
                              .inflow = shift,
                              .source = result,
                              .other = given + far,
                              .target = result + far},
             NULL));
    TRY(jump(&work,
             (bipartite_step){.side = 0,
                              .inflow = shift,
                              .gather = 1,
                              .source = result + far,
                              .other = given,
                              .target = given},
             &first));
    TRY(descend(&work, first.square));
    TRY(jump(&work,
             (bipartite_step){
                 .side = 1, .keep = 1, .gather = 1, .source = result, .target = result + far},
             NULL));
    if (error != NULL) {
        residual_check check = {blocks, shift, given};
        cf_generator_scatter(self->chain, x, given);
        TRY(blocks->inspect(
            blocks,
            &(bipartite_inspection){{result, result + far}, true, replace_by_residual, &check}));
        cf_generator_gather(self->chain, given, error);
    }
    cf_generator_gather(self->chain, result, y);
    return CF_OK;
}

cf_status cf_resolvent_apply(resolvent *self, const double *x, double *y, double *error) {
    return self->solver != NULL ? apply_by_signs(self, x, y, error)
                                : apply_by_gradients(self, x, y, error);
}

double cf_resolvent_error(const resolvent *self) {
    return self->error;
}
