/* BiCGStab on the Schur complement (I - T T) x_0 = b_0 / d + T (b_1 / d), inside refinement. */
#include "solve/linear/schur.h"

#include "numeric/double_double.h"
#include "solve/linear/bicgstab.h"
#include "solve/linear/refine.h"

#include <string.h>

struct schur_solver {
    inverse interface;
    bipartite_chain *chain;
    double *exit; /* 0 in the padding, and in absorbing states */
    double *far_side;
    bool masked;
};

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

cf_status cf_schur_create(arena *owner, bipartite_chain *chain, const bool *absorbing,
                          schur_solver **solver) {
    schur_solver *made = *solver = NEW(owner, schur_solver, 1);
    double *exit = NEW(owner, double, bipartite_length(chain));
    double *far_side = NEW(owner, double, chain->size[1] + BIPARTITE_PADDING);
    TRY(owner->status);
    *made = (schur_solver){
        {.context = owner->context, .apply = apply}, chain, exit, far_side, absorbing != NULL};
    TRY(cf_bipartite_describe(chain, exit, NULL, NULL));
    for (size_t state = 0; absorbing != NULL && state < bipartite_length(chain); state++) {
        exit[state] = absorbing[state] ? 0 : exit[state];
    }
    return CF_OK;
}

cf_status cf_schur_solve(schur_solver *solver, const double *b, double tolerance, double *x,
                         double *error) {
    const refinable_system system = {
        bipartite_length(solver->chain), solver->exit, &solver->interface, residual, solver, true};
    return cf_refine(&system, b, tolerance, x, error);
}

int cf_schur_iterations(const schur_solver *solver) {
    return solver->interface.iterations;
}

double cf_schur_bytes(void) {
    return sizeof(double) * (REFINE_VECTORS + 4.5 + BICGSTAB_VECTORS / 2.0);
}
