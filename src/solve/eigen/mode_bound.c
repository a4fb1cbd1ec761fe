/* A symmetric matrix has an eigenvalue within |r| of the rate s, for a unit mode with residual r.
 *
 * In a stiff chain r is mostly rounding in fast states, where it does no harm. The same theorem for
 * the resolvent sees that: the relative distance is at most 2 b / (1 - b), for b = |(A + s)^-1 r|.
 * That inverse has no negative entry and a norm of 1 / s. So for z >= |r| in every state, and any
 * y,
 *
 *     b <= |y| + |z - (A + s) y| / s,
 *
 * and conjugate gradients find a good y. */
#include "markov/vectors.h"
#include "solve/eigen/descent.h"

enum {
    MOST_STEPS = 5000
};

/* An entry of the symmetric form is this many roundings from the geometric mean of two rates. */
static const double SYMMETRIC_ROUNDINGS = 8;

typedef struct {
    mode_set set;
    const double *mode;
    double rate;
    double *slack, *y; /* z / s, and its solution */
    double step;
} proof;

static pass_sums run(const proof *work, vector_pass *pass) {
    return run_shared_pass(work->set.context, work->set.length, pass, work);
}

static pass_sums start_residual(const void *data, size_t first, size_t end) {
    const proof work = *(const proof *)data;
    double square = 0;
    for (size_t place = first; place < end; place++) {
        work.set.residual[place] = work.rate * work.mode[place];
        work.set.direction[place] = fabs(work.mode[place]);
        square += work.mode[place] * work.mode[place];
    }
    return (pass_sums){{square}};
}

/* residual = z / s; gives its square. */
static pass_sums add_rounding(const void *data, size_t first, size_t end) {
    const proof work = *(const proof *)data;
    double square = 0;
    for (size_t place = first; place < end; place++) {
        const double z =
            fabs(work.set.residual[place]) + SYMMETRIC_ROUNDINGS * ROUNDOFF * work.set.image[place];
        work.set.residual[place] = z / work.rate + 2 * ROUNDOFF * work.set.direction[place];
        square += work.set.residual[place] * work.set.residual[place];
    }
    return (pass_sums){{square}};
}

/* image = (A + s) x / s */
static cf_status multiply(const proof *work, const double *x) {
    const bipartite_step step = {
        .rates = RATES_SYMMETRIC, .own = 1, .own_exit = 1 / work->rate, .gather = -1 / work->rate};
    return bipartite_apply(work->set.problem->chain->blocks, step, x, work->set.image);
}

static double preconditioned(const proof *work, size_t place) {
    const double scaled = work->rate * work->set.holding[place];
    return work->set.residual[place] * scaled / (1 + scaled);
}

static pass_sums bend(const void *data, size_t first, size_t end) {
    const proof *work = data;
    for (size_t place = first; place < end; place++) {
        work->set.direction[place] =
            work->step * work->set.direction[place] + preconditioned(work, place);
    }
    return (pass_sums){{0}};
}

/* Gives the square of the residual, and its product with the preconditioned one. */
static pass_sums advance(const void *data, size_t first, size_t end) {
    const proof *work = data;
    pass_sums found = {{0}};
    for (size_t place = first; place < end; place++) {
        work->y[place] += work->step * work->set.direction[place];
        const double residual = work->set.residual[place] -= work->step * work->set.image[place];
        found.of[0] += residual * residual;
        found.of[1] += residual * preconditioned(work, place);
    }
    return found;
}

/* The squares of y, of its true residual, and of d y / s, which bounds the terms of that. */
static pass_sums measure(const void *data, size_t first, size_t end) {
    const proof *work = data;
    pass_sums found = {{0}};
    for (size_t place = first; place < end; place++) {
        const double scaled = work->rate * work->set.holding[place];
        found.of[0] += work->y[place] * work->y[place];
        found.of[1] += pow(work->slack[place] - work->set.image[place], 2);
        found.of[2] += scaled > 0 ? pow(work->y[place] / scaled, 2) : 0;
    }
    return found;
}

static cf_status solve(proof *work, double enough, double *bound) {
    const mode_set *set = &work->set;
    SCRATCH(scratch, set->context);
    work->slack = NEW(&scratch, double, set->length);
    work->y = NEW(&scratch, double, set->length);
    TRY(scratch.status);
    cf_vector_scale(set->context, set->length, 1, set->residual, work->slack);
    pass_sums found = run(work, advance);
    double earlier = HUGE_VAL;
    for (int step = 0; step < MOST_STEPS && sqrt(found.of[0]) > enough; step++) {
        work->step = found.of[1] / earlier;
        earlier = found.of[1];
        (void)run(work, bend);
        TRY(multiply(work, set->direction));
        work->step = earlier / cf_vector_sum(set->context, set->length, set->direction, set->image);
        found = run(work, advance);
    }
    TRY(multiply(work, work->y));
    found = run(work, measure);
    *bound = sqrt(found.of[0]) + sqrt(found.of[1]) +
             4 * set->problem->chain->blocks->roundoff * sqrt(found.of[2]);
    return CF_OK;
}

cf_status cf_mode_bound(const mode_set *set, const double *mode, double rate, double enough,
                        double *bound) {
    bipartite_chain *blocks = set->problem->chain->blocks;
    proof work = {*set, mode, rate};
    bipartite_step step = {.rates = RATES_SYMMETRIC, .gather = 1};
    const double length = sqrt(run(&work, start_residual).of[0]);
    TRY(bipartite_apply(blocks, step, set->direction, set->image));
    step.compensated = true;
    step.own_exit = -1;
    TRY(bipartite_apply(blocks, step, mode, set->residual));
    *bound = sqrt(run(&work, add_rounding).of[0]) / length;
    if (*bound > enough) {
        double resolved = 0;
        TRY(solve(&work, enough / 10, &resolved));
        resolved /= length;
        *bound = resolved < 1 ? fmin(*bound, 2 * resolved / (1 - resolved)) : *bound;
    }
    return CF_OK;
}
