#include "solve/linear/schur.h"

#include "markov/vectors.h"
#include "solve/linear/bicgstab.h"
#include "solve/linear/coarse_level.h"

enum {
    /* Steps of Richardson's iteration. A residual that is only rounding averages out in a few,
     * where BiCGStab would first spread it over the whole chain. */
    PLAIN_STEPS = 4
};

/* The factor by which one correction lowers the residual: if it is given no goal, and at most. */
static const double ROUGH_REDUCTION = 1e-3;
static const double UTMOST_REDUCTION = 1e-15;

/* A residual within this factor of its goal may be only rounding. */
static const double NEARLY_ENOUGH = 30;

/* For A^T the weights of the coarse level are the solution itself. So it is projected again after
 * each correction, until their relative size is under this. */
static const double STALE = 0.1;

/* Past this many jumps to absorption, a correction that does not converge is the last. */
static const double MOST_JUMPS = 1e14;

static const double LEAST_GOAL = 1e-305; /* whose inverse is still finite */

typedef struct {
    const generator *chain;
    bool transposed;
    schur_record *record;
    double *exit; /* 0 where there is no state */
    coarse_level coarse;
    bool projected;
    /* These cover the even states. The weights are the solution for A^T, and `flows` for A. */
    double *measure, *flows, *spares[BICGSTAB_SPARES];
    const double *weights;
    /* During a correction. */
    const correction_request *request;
    double relative; /* the largest residual, over the scale */
} schur_solver;

static cf_context *context_of(const schur_solver *solver) {
    return solver->chain->memory->context;
}

/* target = keep target + gather T source, on the states of one parity. */
static cf_status jump(const schur_solver *solver, int parity, double keep, double gather,
                      const double *source, double *target) {
    bipartite_chain *bipartite = solver->chain->bipartite;
    bipartite_step step = {.parity = parity,
                           .jump = true,
                           .rates = solver->transposed ? RATES_TRANSPOSED : RATES_FORWARD,
                           .keep = keep,
                           .gather = gather,
                           .source = source,
                           .live = solver->chain->live + bipartite_offset(bipartite, parity)};
    step.target = target;
    return bipartite->step(bipartite, &step, NULL);
}

/* image = (I - T T) x, preconditioned on the right. The odd part of r is free by now. */
static cf_status apply_complement(void *data, const double *x, double *image) {
    const schur_solver *solver = data;
    double *odd = solver->request->r + bipartite_offset(solver->chain->bipartite, 1);
    cf_coarse_level_precondition(&solver->coarse, solver->weights, x, image);
    TRY(jump(solver, 1, 0, 1, image, odd));
    return jump(solver, 0, 1, -1, odd, image);
}

/* r = r / d; and x is 0 in the even states, and r in the odd. */
static pass_sums divide_by_exit(const void *data, size_t first, size_t end) {
    const schur_solver *solver = data;
    const size_t odd = bipartite_offset(solver->chain->bipartite, 1);
    double *r = solver->request->r;
    double *x = solver->request->x;
    for (size_t place = first; place < end; place++) {
        r[place] = solver->exit[place] > 0 ? r[place] / solver->exit[place] : 0;
        x[place] = place < odd ? 0 : r[place];
    }
    return (pass_sums){{0}};
}

static double scale_at(const schur_solver *solver, size_t place) {
    return solver->request->scale != NULL ? at_least(solver->request->scale[place], LEAST_SCALE)
                                          : 1;
}

typedef struct {
    const schur_solver *solver;
    const double *values;
} scaled_vector;

static pass_sums find_most_relative(const void *data, size_t first, size_t end) {
    const scaled_vector *work = data;
    double most = 0;
    for (size_t place = first; place < end; place++) {
        most = at_least(fabs(work->values[place]) / scale_at(work->solver, place), most);
    }
    return (pass_sums){.most = most};
}

/* The largest |value| / scale, over the even states. */
static double most_relative(const schur_solver *solver, const double *values) {
    return run_shared_pass(context_of(solver), solver->chain->bipartite->size[0],
                           find_most_relative, &(scaled_vector){solver, values})
        .most;
}

/* Sets the measure to 1 over each state's goal for the residual. Gives the largest residual
 * times that. */
static pass_sums set_measure(const void *data, size_t first, size_t end) {
    const schur_solver *solver = data;
    const correction_request request = *solver->request;
    const double least = request.share > 0 ? solver->relative * UTMOST_REDUCTION
                                           : solver->relative * ROUGH_REDUCTION;
    const double share = request.enough != NULL ? least : fmax(least, request.share);
    double most = 0;
    for (size_t place = first; place < end; place++) {
        const double exit = solver->exit[place];
        const double asked =
            request.enough != NULL && exit > 0 ? request.share * request.enough[place] / exit : 0;
        solver->measure[place] =
            1 / at_least(at_least(asked, share * scale_at(solver, place)), LEAST_GOAL);
        most = at_least(fabs(request.r[place]) * solver->measure[place], most);
    }
    return (pass_sums){.most = most};
}

static cf_status iterate(schur_solver *solver, correction_request *request) {
    cf_context *context = context_of(solver);
    const size_t even = solver->chain->bipartite->size[0];
    double *odd = request->x + bipartite_offset(solver->chain->bipartite, 1);
    (void)run_pass(context, solver->chain->size, divide_by_exit, solver);
    TRY(jump(solver, 0, 1, 1, odd, request->r));
    solver->relative = most_relative(solver, request->r);
    const double excess = run_shared_pass(context, even, set_measure, solver).most;
    const krylov_problem problem = {context,
                                    even,
                                    apply_complement,
                                    solver,
                                    solver->measure,
                                    .enough = 1,
                                    .plain_steps = excess < NEARLY_ENOUGH ? PLAIN_STEPS : 0,
                                    .residual = request->r,
                                    .solution = request->x,
                                    {solver->spares[0], solver->spares[1], solver->spares[2]}};
    TRY(cf_bicgstab(&problem, &solver->record->iterations, &request->poor));
    cf_coarse_level_precondition(&solver->coarse, solver->weights, request->x, request->x);
    return jump(solver, 1, 1, 1, request->x, odd);
}

static pass_sums floor_weights(const void *data, size_t first, size_t end) {
    const schur_solver *solver = data;
    double *weights = solver->request->x;
    const size_t even = solver->chain->bipartite->size[0];
    for (size_t place = first; place < end; place++) {
        weights[place] = solver->exit[place] > 0 ? weights[place] + UNDERFLOW_GUARD : 0;
        if (place < even) {
            solver->flows[place] = weights[place] * solver->exit[place];
        }
    }
    return (pass_sums){{0}};
}

/* Until the iteration starts, the request's x is free for the weights or the absorption. */
static cf_status project(schur_solver *solver, const correction_request *request) {
    const generator *chain = solver->chain;
    if (solver->transposed) {
        TRY(generator_rates(chain, NULL, request->x));
        return cf_coarse_level_project(&solver->coarse, request->scale, request->x);
    }
    SCRATCH(scratch, context_of(solver));
    double *absorption = NEW(&scratch, double, chain->size);
    TRY(scratch.status);
    TRY(generator_rates(chain, NULL, absorption));
    TRY(chain->weigh(chain, request->x));
    (void)run_pass(scratch.context, chain->size, floor_weights, solver);
    return cf_coarse_level_project(&solver->coarse, request->x, absorption);
}

/* The entries of A^-T b span many orders of magnitude, which aggregation finds first. */
static cf_status find_magnitudes(schur_solver *solver, const correction_request *request) {
    const generator *chain = solver->chain;
    SCRATCH(scratch, context_of(solver));
    double *absorption = NEW(&scratch, double, chain->size);
    TRY(scratch.status);
    TRY(generator_rates(chain, NULL, absorption));
    vector_copy(scratch.context, chain->size, request->r, request->x);
    solver->projected = false;
    return cf_coarse_level_aggregate(&solver->coarse, request->r, absorption, request->x);
}

static cf_status correct(void *data, correction_request *request) {
    schur_solver *solver = data;
    solver->request = request;
    solver->weights = solver->transposed ? request->scale : solver->flows;
    if (solver->weights == NULL) {
        return find_magnitudes(solver, request);
    }
    TRY(solver->projected ? CF_OK : project(solver, request));
    TRY(iterate(solver, request));
    solver->record->too_stiff =
        request->poor && cf_coarse_level_jumps(&solver->coarse) > MOST_JUMPS;
    if (solver->record->too_stiff) {
        return FAIL(context_of(solver), CF_ERROR_ACCURACY, "the chain is too stiff for iteration");
    }
    /* A loose goal is that of a supersolution, whose corrections do not change the weights. */
    solver->projected =
        !solver->transposed || request->share > STALE || most_relative(solver, request->x) < STALE;
    return CF_OK;
}

typedef struct {
    const double *exit, *b, *high;
    double *r, *rounding;
    double of_terms, of_result; /* the rounding, as a share of each */
} residual_bound;

/* The terms of a residual are b, the outflow d x and the inflow, which is d x - b + r. */
static pass_sums bound_rounding(const void *data, size_t first, size_t end) {
    const residual_bound work = *(const residual_bound *)data;
    for (size_t place = first; place < end; place++) {
        const double r = work.r[place] = work.exit[place] > 0 ? work.r[place] : 0;
        const double terms = 2 * work.exit[place] * work.high[place] +
                             (work.b != NULL ? work.b[place] : 0) + fabs(r);
        work.rounding[place] =
            work.exit[place] > 0 ? work.of_terms * terms + work.of_result * fabs(r) : 0;
    }
    return (pass_sums){{0}};
}

/* The compensated sum rounds by the square of what a plain one would (Ogita, Rump and Oishi 2005).
 * The low part is under a rounding of the high one, so its plain product adds less than that. */
static cf_status residual(void *data, const double *b, const double *high, const double *low,
                          double *r, double *rounding) {
    const schur_solver *solver = data;
    cf_context *context = context_of(solver);
    bipartite_chain *bipartite = solver->chain->bipartite;
    const size_t size = solver->chain->size;
    bipartite_step step = {.rates = solver->transposed ? RATES_TRANSPOSED : RATES_FORWARD,
                           .keep = 1,
                           .own_exit = -1,
                           .gather = 1};
    cf_vector_scale(context, size, b != NULL, b, r);
    step.compensated = low != NULL;
    TRY(bipartite_apply(bipartite, step, high, r));
    step.compensated = false;
    const bool has_low = low != NULL && cf_vector_most(context, size, low) > 0;
    TRY(has_low ? bipartite_apply(bipartite, step, low, r) : CF_OK);
    residual_bound bound = {solver->exit, b, high, r, .of_result = 4 * ROUNDOFF};
    bound.rounding = rounding;
    bound.of_terms = low != NULL ? 4 * pow(bipartite->roundoff, 2) : 2 * bipartite->roundoff;
    (void)run_pass(context, size, bound_rounding, &bound);
    return CF_OK;
}

cf_status cf_schur_open(arena *owner, const generator *chain, bool transposed, schur_record *record,
                        refinable_system *system) {
    const size_t even = chain->bipartite->size[0] + BIPARTITE_PADDING;
    schur_solver *solver = NEW(owner, schur_solver, 1);
    TRY(owner->status);
    *solver = (schur_solver){chain, transposed, .exit = NEW(owner, double, chain->size)};
    solver->record = record;
    solver->measure = NEW(owner, double, even);
    solver->flows = transposed ? NULL : NEW(owner, double, even);
    for (int which = 0; which < BICGSTAB_SPARES; which++) {
        solver->spares[which] = NEW(owner, double, even);
    }
    TRY(owner->status);
    *system = (refinable_system){owner->context, chain->size, solver->exit, correct,
                                 residual,       solver,      transposed};
    TRY(generator_rates(chain, solver->exit, NULL));
    return cf_coarse_level_create(owner, chain, solver->exit, transposed, &solver->coarse);
}

/* The exit rates, the group, and the vectors on the even states. */
double cf_schur_bytes(void) {
    return sizeof(double) * (1 + (BICGSTAB_SPARES + 2) / 2.0) + sizeof(uint16_t);
}
