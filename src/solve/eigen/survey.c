/* The slowest rates of a stored matrix, however stiff, by dense.c or arpack.c.
 *
 * Those work on the resolvent, which resolves only the rates near its shift. A survey is one solve
 * at one shift, and surveys go on until each rate has met the tolerance in one of them. A rate that
 * misses it with the shift beside it is ill conditioned. Then the diagonal scale is changed, for as
 * long as that helps. */
#include "numeric/bounded.h"
#include "solve/eigen/methods.h"
#include "solve/stationary/stationary.h"

#include <gsl/gsl_sort_double.h>

enum {
    /* Rates past those wanted, whose errors show whether the order is sure. */
    DENSE_NEIGHBOURS = 8,
    /* ARPACK goes by distance from 0, so a complex rate can come late for its real part. */
    ARPACK_NEIGHBOURS = 2,
    MOST_SURVEYS = 40, /* without a new rate */
    MOST_SCALES = 5
};

/* A shift within this factor of a rate resolves it as well as any. */
static const double NEAR = 3;

/* A survey tells nothing of a rate that is further than this factor from its shift. */
static const double RANGE = 1e12;

/* Without detailed balance, states rarer than this share of the average are scaled alike. Their
 * eigenvectors are not as small as their weights. */
static const double LEAST_SCALED = 1e-6;
static const double ROUGHLY = 1e-3; /* the tolerance on weights that only scale */

typedef struct {
    const eigen_problem *problem;
    size_t count; /* of eigenvalues, with the 0 of a closed chain */
    bool dense;
    double shift;
    double *scale, *weights;
    arena bases; /* ARPACK's, for the present scale */
    subspace right, left;
    int scales;      /* tried for the present rate */
    eigenvalue best; /* of those */
} survey;

/* The steady state of a closed chain, or else the time spent in each state before leaving. */
static cf_status find_weights(arena *owner, survey *work) {
    generator *chain = work->problem->chain;
    if (work->problem->closed && !chain->balanced) {
        stationary_solution stationary;
        const stationary_problem problem = {chain->matrix, NEW(owner, uint32_t, chain->size), 1,
                                            .linear.tolerance = work->problem->tolerance / 10};
        TRY(owner->status);
        TRY(cf_stationary_solve(owner, &problem, &stationary));
        work->weights = stationary.probability;
        return CF_OK;
    }
    work->weights = NEW(owner, double, chain->size);
    TRY(owner->status);
    if (chain->balanced) {
        return chain->weigh(chain, work->weights);
    }
    SCRATCH(scratch, owner->context);
    linear_solver *solver = NULL;
    TRY(cf_linear_create_for(&scratch, chain, (linear_request){CF_SOLVER_AUTO, ROUGHLY, true},
                             &solver));
    return cf_linear_solve(solver, chain->matrix->exit, work->weights, work->scale);
}

static cf_status prepare_arpack(arena *owner, survey *work) {
    const size_t size = work->problem->chain->size;
    TRY(find_weights(owner, work));
    const double total = weighted_sum(size, work->weights, NULL);
    const double least =
        eigen_is_symmetric(work->problem) ? UNDERFLOW_GUARD : LEAST_SCALED / (double)size;
    for (size_t state = 0; state < size; state++) {
        work->weights[state] /= total;
        work->scale[state] = sqrt(work->weights[state] + least);
    }
    return CF_OK;
}

/* The first shift is the least exit rate, or the second least if the chain is closed, since the
 * smallest rate is seldom above that. */
static void prepare_dense(survey *work) {
    const size_t size = work->problem->chain->size;
    const double *exit = work->problem->chain->matrix->exit;
    double slowest[2];

    for (size_t state = 0; state < size; state++) {
        work->scale[state] = 1;
    }
    (void)gsl_sort_smallest(slowest, 2, exit, 1, size);
    work->shift = slowest[work->problem->closed];
}

static cf_status project_by_arpack(arena *owner, survey *work, projection *seen) {
    const bool symmetric = eigen_is_symmetric(work->problem);
    const size_t count = work->count + (symmetric ? 0 : ARPACK_NEIGHBOURS);
    const arnoldi_problem right = {work->problem, work->scale, work->weights, false};
    const arnoldi_problem left = {work->problem, work->scale, work->weights, true};
    if (work->right.basis == NULL) {
        double first = 0;
        TRY(cf_arpack_search(&work->bases, &right, count, &work->right, &first));
        TRY(symmetric ? CF_OK : cf_arpack_search(&work->bases, &left, count, &work->left, &first));
        work->shift = work->shift > 0 ? work->shift : first;
    }
    TRY(cf_arpack_image(owner, &right, work->shift, &work->right));
    TRY(symmetric ? CF_OK : cf_arpack_image(owner, &left, work->shift, &work->left));
    return cf_projection_create(owner, work->problem, work->shift, &work->right,
                                symmetric ? NULL : &work->left, count, seen);
}

static cf_status project_densely(arena *owner, survey *work, projection *seen) {
    TRY(cf_dense_resolvent(owner, work->problem, work->scale, work->shift, &work->right));
    return cf_projection_create(owner, work->problem, work->shift, &work->right, NULL,
                                work->count + DENSE_NEIGHBOURS, seen);
}

/* The k-th rate may in truth be a neighbour whose error reaches past it. `deciding` gets the
 * estimate that decides the error. */
static eigenvalue in_order(const projection *seen, size_t place, size_t *deciding) {
    eigenvalue own = seen->estimates[place].value;
    *deciding = place;
    for (size_t which = 0; which < seen->count; which++) {
        const eigenvalue *other = &seen->estimates[which].value;
        const double reach = other->error - fabs(other->rate - own.rate);
        if (other->rate < CLEARLY_FASTER * own.rate && reach > own.error) {
            own.error = reach;
            *deciding = which;
        }
    }
    return own;
}

bool cf_survey_is_cheap(const generator *chain) {
    const cf_context *context = chain->memory->context;
    return cf_cost_seconds(context->costs.dense_eigen, (double)chain->size, 0) <=
           context->thresholds.quick_survey;
}

/* Whether a new scale may still halve the error. It costs a whole survey, so on a larger chain it
 * is only for the slowest rate, and for a rate that would fail. */
static bool scale_may_help(survey *work, bool first, eigenvalue value,
                           const ritz_estimate *deciding) {
    const bool cheap = cf_survey_is_cheap(work->problem->chain);
    const bool gained = work->scales < 2 || value.error < work->best.error / 2;
    work->best = work->scales == 0 || value.error < work->best.error ? value : work->best;
    return (cheap || first || !has_half_the_digits(work->problem, work->best)) && gained &&
           deciding->fixed_share < 0.5 && ++work->scales <= MOST_SCALES;
}

/* Takes the rates that one survey resolves. For the first that it does not, it moves the shift or
 * changes the scale. */
static cf_status take_survey(survey *work, eigenvalue *values, size_t *found) {
    const eigen_problem *problem = work->problem;
    cf_context *context = problem->chain->memory->context;
    SCRATCH(scratch, context);
    projection seen;
    size_t deciding = 0;
    TRY((work->dense ? project_densely : project_by_arpack)(&scratch, work, &seen));
    for (; *found + problem->closed < work->count; ++*found, work->scales = 0) {
        const eigenvalue value = values[*found] =
            in_order(&seen, *found + problem->closed, &deciding);
        const double ratio = eigen_modulus(value) / work->shift;
        if (isfinite(ratio) && value.rate > 0 &&
            value.error <= problem->tolerance * eigen_modulus(value)) {
            continue;
        }
        if (!(ratio > 1 / NEAR && ratio < NEAR)) {
            work->shift *= fmin(fmax(ratio, 1 / RANGE), sqrt(RANGE));
            return CF_OK;
        }
        if (!seen.symmetric &&
            scale_may_help(work, *found == 0, value, &seen.estimates[deciding])) {
            TRY(cf_projection_balance(context, &seen, deciding, work->scale));
            cf_arena_close(&work->bases);
            work->right.basis = NULL;
            return CF_OK;
        }
        values[*found] = work->best;
        values[*found].error *= ILL_MARGIN;
        if (seen.symmetric || !has_half_the_digits(problem, work->best)) {
            return FAIL(context, CF_ERROR_ACCURACY, "the rate near %.6g is known only to %.1e",
                        value.rate, value.error);
        }
    }
    return CF_OK;
}

cf_status cf_survey_slowest(const eigen_problem *problem, bool dense, size_t count,
                            eigenvalue *values, size_t *found) {
    cf_context *context = problem->chain->memory->context;
    const size_t size = problem->chain->size;
    survey work = {problem, count + problem->closed < size ? count + problem->closed : size, dense};
    SCRATCH(scratch, context);
    work.scale = NEW(&scratch, double, size);
    TRY(cf_arena_nest(&scratch, &work.bases));
    if (work.dense) {
        prepare_dense(&work);
    } else {
        TRY(prepare_arpack(&scratch, &work));
    }
    *found = 0;
    for (int idle = 0; *found + problem->closed < work.count; idle++) {
        const size_t before = *found;
        if (idle == MOST_SURVEYS || (idle > 0 && !(work.shift > UNDERFLOW_GUARD))) {
            return FAIL(context, CF_ERROR_ACCURACY, "no shift resolves rate number %zu",
                        *found + 1);
        }
        TRY(cf_context_progress(context, "eigenvalues", (double)*found / (double)count));
        TRY(take_survey(&work, values, found));
        idle = *found > before ? 0 : idle;
    }
    return CF_OK;
}
