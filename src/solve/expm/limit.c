/* Proves that a law has reached its limit, by its distance from a limit that is found separately.
 *
 * Without absorption the limit q is the stationary law, and the distance to it never grows.
 *
 * With absorption it is the quasi-stationary law. Take q = l p A^-1 for the present law p, with l
 * such that both have the same mass. Then q' = -l p. So if p is within a relative distance e of q
 * in every entry, q exp(-A t) lies between q exp(-l (1 + e) t) and q exp(-l (1 - e) t). Any mass by
 * which p lies outside that distance is an absolute error, which does not grow. */
#include "markov/vectors.h"
#include "solve/expm/methods.h"
#include "solve/linear/linear.h"

/* Shares of the tolerance: for the distance to the limit, and for the solve. */
static const double DISTANCE_SHARE = 0.2;
static const double SOLVE_SHARE = 1.0 / 12;

/* The largest e, however little mass is left. */
static const double MOST_SPREAD = 0.1;

typedef struct {
    double scale;  /* gives the shape the mass of the law */
    double spread; /* e */
    double excess; /* the mass outside it */
    bool near;
} distance;

typedef struct {
    const double *law, *shape;
    double scale, widest;
} comparison;

static pass_sums compare(const void *data, size_t first, size_t end) {
    const comparison work = *(const comparison *)data;
    pass_sums found = {{0}};
    for (size_t state = first; state < end; state++) {
        const double expected = work.scale * work.shape[state];
        const double gap = fabs(work.law[state] - expected);
        found.most = gap > 0 ? at_least(fmin(gap / expected, work.widest), found.most) : found.most;
        found.of[0] += at_least(gap - work.widest * expected, 0);
    }
    return found;
}

static double sum_of(const stepper *steps, const double *values, const double *weights) {
    return cf_vector_sum(steps->context, steps->size, values, weights);
}

/* The distance from the law to a shape, once that is scaled to the same mass. */
static distance measure(const stepper *steps, const double *law, const double *shape) {
    const expm_problem *problem = steps->problem;
    const double mass = sum_of(steps, law, NULL);
    const double scale = mass / sum_of(steps, shape, NULL);
    const double allowed = DISTANCE_SHARE * problem->tolerance;
    const comparison work = {law, shape, scale,
                             fmin(allowed * fmax(problem->least / mass, 1), MOST_SPREAD)};
    const pass_sums sums = run_shared_pass(steps->context, steps->size, compare, &work);
    distance found = {scale, sums.most, sums.of[0]};
    /* The excess may lie where absorption is fastest, and must not swamp the density. */
    const double rarity = steps->most_absorption > 0 ? sum_of(steps, law, steps->absorption) /
                                                           mass / steps->most_absorption
                                                     : 1;
    found.near = found.excess <= allowed / 2 * problem->least * rarity && isfinite(scale);
    return found;
}

static bool has_drained(const stepper *steps, const checkpoint *now) {
    return sum_of(steps, now->law, NULL) <= NEGLIGIBLE_MASS * steps->problem->least;
}

bool cf_limit_is_plausible(const stepper *steps, const checkpoint *now, const double *other) {
    return has_drained(steps, now) || measure(steps, now->law, other).near;
}

static pass_sums sum_gaps(const void *data, size_t first, size_t end) {
    const comparison work = *(const comparison *)data;
    pass_sums found = {{0}};
    for (size_t state = first; state < end; state++) {
        found.of[0] += fabs(work.law[state] - work.shape[state]);
    }
    return found;
}

static double distance_between(const stepper *steps, const double *law, const double *other) {
    return run_shared_pass(steps->context, steps->size, sum_gaps, &(comparison){law, other}).of[0];
}

/* A law moves no further in any later interval than in the last. */
bool cf_limit_is_out_of_reach(const stepper *steps, const checkpoint *now, const double *earlier,
                              double intervals) {
    return distance_between(steps, now->law, steps->problem->stationary) >
           steps->problem->tolerance +
               fmax(intervals, 1) * distance_between(steps, now->law, earlier);
}

static cf_status adopt(arena *owner, const stepper *steps, const checkpoint *now,
                       const double *shape, double shape_error, limit_law *limit, bool *reached) {
    const size_t size = steps->size;
    const distance found = measure(steps, now->law, shape);
    if (!found.near) {
        return CF_OK;
    }
    *limit = (limit_law){*now, steps->problem->drains ? found.scale : 0,
                         found.spread + 2 * shape_error + 4 * ROUNDOFF};
    limit->from.absolute += 2 * found.excess / (1 - MOST_SPREAD);
    limit->from.law = NEW(owner, double, size);
    TRY(owner->status);
    for (size_t state = 0; state < size; state++) {
        limit->from.law[state] = found.scale * shape[state];
    }
    limit->mass = sum_of(steps, limit->from.law, NULL);
    *reached = true;
    return CF_OK;
}

cf_status cf_limit_find(arena *owner, const stepper *steps, const checkpoint *now, limit_law *limit,
                        bool *reached) {
    const expm_problem *problem = steps->problem;
    const size_t size = problem->chain->size;
    if (problem->stationary != NULL) {
        return adopt(owner, steps, now, problem->stationary, problem->stationary_error, limit,
                     reached);
    }
    if (has_drained(steps, now)) {
        *limit = (limit_law){*now, 0, 0};
        limit->from.absolute += 2 * sum_of(steps, now->law, NULL);
        limit->from.law = NEW(owner, double, size);
        *reached = true;
        return owner->status;
    }
    SCRATCH(scratch, owner->context);
    double *occupation = NEW(&scratch, double, size);
    double *errors = NEW(&scratch, double, size);
    const linear_request request = {CF_SOLVER_AUTO, SOLVE_SHARE * problem->tolerance, true};
    linear_solver *solver = NULL;
    TRY(cf_linear_create_for(&scratch, problem->chain, request, &solver));
    const cf_status status = cf_linear_solve(solver, now->law, occupation, errors);
    if (status == CF_ERROR_ACCURACY || status == CF_ERROR_TOO_LARGE) {
        return CF_OK; /* nothing is proven, and the steps go on */
    }
    TRY(status);
    return adopt(owner, steps, now, occupation,
                 cf_vector_worst_error(owner->context, size, occupation, errors), limit, reached);
}

void cf_limit_at(const limit_law *limit, size_t size, double time, bounded_law *point) {
    const checkpoint *from = &limit->from;
    const double exponent = fmin(limit->decay * (time - from->time), -2 * log(DBL_MIN));
    const double share = exp(-exponent);
    const double widening = (1 + limit->spread) * (1 + from->relative);
    const double error = widening * exp(-exponent * (1 - limit->spread)) - share;
    const double gained = -expm1(-exponent) * limit->mass;
    for (size_t state = 0; state < size; state++) {
        point->law[state] = share * from->law[state];
        point->error[state] = error * from->law[state];
    }
    point->absolute = from->absolute;
    /* The density is right to e, and its integral to 2 e / (1 - e). */
    point->absorbed =
        (bounded){from->absorbed + gained,
                  from->relative * (from->absorbed + gained) + 3 * limit->spread * gained};
}
