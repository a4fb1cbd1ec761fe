/* BiCGStab on the Schur complement (I - T T) x_0 = b_0 / d + T (b_1 / d), inside refinement. */
#include "numeric/double_double.h"
#include "solve/linear/bicgstab.h"
#include "solve/linear/refine.h"

typedef struct {
    inverse interface; /* `solve` takes the generator's vectors, and `apply` the operator's */
    const generator *source;
    bipartite_chain *chain;
    double *exit; /* 0 in the padding, and in absorbing states */
    double *far_side;
    bool masked;
    double *weights; /* for the transpose, which is W A W^-1; otherwise NULL */
} schur_solver;

static cf_status jump(const schur_solver *solver, bipartite_step step) {
    const double *exit = solver->exit + bipartite_offset(solver->chain, step.side);
    double *target = step.target;
    step.jump = true;
    TRY(solver->chain->step(solver->chain, &step, NULL));
    if (solver->masked) {
#pragma omp parallel for num_threads(solver->chain->threads)
        for (size_t state = 0; state < solver->chain->size[step.side]; state++) {
            target[state] = exit[state] > 0 ? target[state] : 0;
        }
    }
    return CF_OK;
}

static cf_status apply_complement(void *data, const double *x, double *image) {
    const schur_solver *solver = data;
    TRY(jump(solver,
             (bipartite_step){.side = 1, .gather = 1, .source = x, .target = solver->far_side}));
    return jump(solver, (bipartite_step){.side = 0,
                                         .own = 1,
                                         .gather = -1,
                                         .source = solver->far_side,
                                         .other = x,
                                         .target = image});
}

static cf_status apply(inverse *self, const double *b, const double *scale, double *x) {
    schur_solver *solver = (schur_solver *)self;
    double *far = x + bipartite_offset(solver->chain, 1);
    double largest = 0;
    SCRATCH(scratch, self->context);
    for (size_t state = 0; state < bipartite_length(solver->chain); state++) {
        x[state] = solver->exit[state] > 0 ? b[state] / solver->exit[state] : 0;
        largest = fmax(largest, x[state]);
    }
    if (scale == NULL) {
        double *uniform = NEW(&scratch, double, solver->chain->size[0]);
        TRY(scratch.status);
        for (size_t state = 0; state < solver->chain->size[0]; state++) {
            uniform[state] = largest;
        }
        scale = uniform;
    }
    /* A restart would have to cross the whole chain again, so one run goes all the way. */
    double *enough = self->enough != NULL ? NEW(&scratch, double, solver->chain->size[0]) : NULL;
    TRY(scratch.status);
    for (size_t state = 0; enough != NULL && state < solver->chain->size[0]; state++) {
        enough[state] = solver->exit[state] > 0
                            ? self->enough_share * self->enough[state] / solver->exit[state]
                            : 0;
    }
    TRY(jump(solver,
             (bipartite_step){.side = 0, .keep = 1, .gather = 1, .source = far, .target = x}));
    const krylov_problem problem = {self->context,
                                    solver->chain->size[0],
                                    BIPARTITE_PADDING,
                                    apply_complement,
                                    solver,
                                    scale,
                                    &self->iterations,
                                    &self->shortfalls,
                                    enough};
    TRY(cf_bicgstab(&problem, x));
    return jump(solver,
                (bipartite_step){.side = 1, .keep = 1, .gather = 1, .source = x, .target = far});
}

typedef struct {
    const schur_solver *solver;
    double *r, *rounding;
} subtraction;

static void subtract_run(void *data, const bipartite_run *run) {
    const subtraction *work = data;
    const size_t first = bipartite_offset(work->solver->chain, run->side) + run->first;
    for (size_t state = first; state < first + run->length; state++) {
        if (work->solver->exit[state] > 0) {
            work->r[state] -= run->product[state - first];
            work->rounding[state] += run->rounding[state - first] + ROUNDOFF * fabs(work->r[state]);
        }
    }
}

static cf_status residual(void *data, const double *b, const double *high, const double *low,
                          double *r, double *rounding) {
    const schur_solver *solver = data;
    bipartite_chain *chain = solver->chain;
    const size_t far = bipartite_offset(chain, 1);
    bool has_low = false;
#pragma omp parallel for num_threads(chain->threads) reduction(|| : has_low)
    for (size_t state = 0; state < bipartite_length(chain); state++) {
        has_low = has_low || low[state] != 0;
        r[state] = solver->exit[state] > 0 ? b[state] : 0;
        rounding[state] = 0;
    }
    subtraction work = {solver, r, rounding};
    TRY(chain->inspect(chain,
                       &(bipartite_inspection){{high, high + far}, true, subtract_run, &work}));
    return has_low
               ? chain->inspect(
                     chain, &(bipartite_inspection){{low, low + far}, true, subtract_run, &work})
               : CF_OK;
}

static cf_status solve(inverse *self, const double *b, double tolerance, double *x, double *error) {
    schur_solver *solver = (schur_solver *)self;
    const generator *source = solver->source;
    const size_t length = bipartite_length(solver->chain);
    SCRATCH(scratch, self->context);
    double *vectors = NEW(&scratch, double, 3 * length);
    TRY(scratch.status);
    cf_generator_scatter(source, b, vectors);
    for (size_t state = 0; solver->weights != NULL && state < source->size; state++) {
        vectors[source->place[state]] /= solver->weights[state];
    }
    const refinable_system system = {length, solver->exit, self, residual, solver, true};
    TRY(cf_refine(&system, vectors, tolerance, vectors + length, vectors + 2 * length));
    cf_generator_gather(source, vectors + length, x);
    cf_generator_gather(source, vectors + 2 * length, error);
    for (size_t state = 0; solver->weights != NULL && state < source->size; state++) {
        x[state] *= solver->weights[state];
        error[state] *= solver->weights[state];
    }
    return CF_OK;
}

cf_status cf_schur_open(arena *owner, const inverse_problem *problem, inverse **made) {
    const generator *source = problem->source;
    bipartite_chain *chain = source->blocks;
    schur_solver *solver = NEW(owner, schur_solver, 1);
    double *exit = NEW(owner, double, bipartite_length(chain));
    double *far_side = NEW(owner, double, chain->size[1] + BIPARTITE_PADDING);
    double *weights = problem->transposed ? NEW(owner, double, source->size) : NULL;
    TRY(owner->status);
    *solver = (schur_solver){{owner->context, apply, solve},
                             source,
                             chain,
                             exit,
                             far_side,
                             source->size < chain->size[0] + chain->size[1],
                             weights};
    *made = &solver->interface;
    SCRATCH(scratch, owner->context);
    double *all_exits = NEW(&scratch, double, bipartite_length(chain));
    TRY(scratch.status);
    TRY(cf_bipartite_describe(chain, all_exits, NULL, NULL));
    TRY(weights != NULL ? source->weigh(source, weights) : CF_OK);
    for (size_t state = 0; state < source->size; state++) {
        exit[source->place[state]] = all_exits[source->place[state]];
        if (weights != NULL && !(weights[state] * weights[state] > UNDERFLOW_GUARD)) {
            return FAIL(owner->context, CF_ERROR_ACCURACY,
                        "some weights are too small to divide by");
        }
    }
    return CF_OK;
}

double cf_schur_bytes(void) {
    return sizeof(double) * (REFINE_VECTORS + 4.5 + BICGSTAB_VECTORS / 2.0);
}
