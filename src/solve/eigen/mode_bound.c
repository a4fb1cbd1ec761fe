/* A proven bound on the error of a rate s, from a unit vector x with residual r = A x - s x.
 *
 * A symmetric matrix has an eigenvalue within |r| of s. But in a stiff chain r is mostly rounding
 * in fast states, where it does no harm. The same theorem, applied to (A + s)^-1, allows for that:
 * the relative distance is at most 2 b / (1 - b), where b = |(A + s)^-1 r|. That inverse has no
 * negative entry and a norm of 1 / s. So for z >= |r| in every state, and any y,
 *
 *     b <= |y| + |z - (A + s) y| / s,                                             (1)
 *
 * and conjugate gradients on (A + s) y = z find a good y. */
#include "markov/vectors.h"
#include "solve/eigen/descent.h"

enum {
    MOST_STEPS = 5000
};

/* An entry of the symmetric form is this many roundings from the geometric mean of two rates. */
static const double SYMMETRIC_ROUNDINGS = 8;

typedef struct {
    mode_set set; /* lends its vectors */
    const double *mode;
    double rate;
} proof;

/* residual = s x, and direction = |x| */
static pass_sums start_residual(const void *data, size_t first, size_t end) {
    const proof work = *(const proof *)data;
    for (size_t place = first; place < end; place++) {
        work.set.residual[place] = work.rate * work.mode[place];
        work.set.direction[place] = fabs(work.mode[place]);
    }
    return (pass_sums){{0}};
}

/* residual = z / s, given -r there and R |x| in `image` */
static pass_sums add_rounding(const void *data, size_t first, size_t end) {
    const proof work = *(const proof *)data;
    for (size_t place = first; place < end; place++) {
        const double z =
            fabs(work.set.residual[place]) + SYMMETRIC_ROUNDINGS * ROUNDOFF * work.set.image[place];
        work.set.residual[place] = z / work.rate + 2 * ROUNDOFF * work.set.direction[place];
    }
    return (pass_sums){{0}};
}

/* image = s residual / (d + s), which is Jacobi's preconditioner */
static pass_sums precondition(const void *data, size_t first, size_t end) {
    const proof work = *(const proof *)data;
    for (size_t place = first; place < end; place++) {
        const double scaled = work.rate * work.set.inverse_exit[place];
        work.set.image[place] = work.set.residual[place] * scaled / (1 + scaled);
    }
    return (pass_sums){{0}};
}

/* image = (A + s) x / s */
static cf_status multiply(const proof *work, const double *x) {
    const bipartite_step step = {
        .rates = RATES_SYMMETRIC, .own = 1, .own_exit = 1 / work->rate, .gather = -1 / work->rate};
    return bipartite_apply(work->set.problem->chain->bipartite, step, x, work->set.image);
}

static double norm(const mode_set *set, const double *vector) {
    return sqrt(cf_vector_dot(set->context, set->length, vector, vector));
}

/* The right side of (1), once the residual of y is under `enough`. */
static cf_status bound_resolvent(const proof *work, double enough, double *bound) {
    const mode_set *set = &work->set;
    cf_context *context = set->context;
    const size_t length = set->length;
    SCRATCH(scratch, context);
    double *b = NEW(&scratch, double, length);
    double *y = NEW(&scratch, double, length);
    TRY(scratch.status);
    vector_copy(context, length, set->residual, b);
    double earlier = HUGE_VAL;
    for (int step = 0; step < MOST_STEPS && norm(set, set->residual) > enough; step++) {
        (void)run_pass(context, length, precondition, work);
        const double product = cf_vector_dot(context, length, set->residual, set->image);
        cf_vector_scale(context, length, product / earlier, set->direction, set->direction);
        cf_vector_add(context, length, 1, set->image, set->direction);
        TRY(multiply(work, set->direction));
        const double alpha = product / cf_vector_sum(context, length, set->direction, set->image);
        cf_vector_add(context, length, alpha, set->direction, y);
        cf_vector_add(context, length, -alpha, set->image, set->residual);
        earlier = product;
    }
    TRY(multiply(work, y));
    cf_vector_add(context, length, -1, set->image, b);
    *bound = norm(set, y) + norm(set, b);
    /* That product rounds in proportion to its largest terms, d y / s. */
    for (size_t place = 0; place < length; place++) {
        const double scaled = work->rate * set->inverse_exit[place];
        y[place] = scaled > 0 ? y[place] / scaled : 0;
    }
    *bound += 4 * set->problem->chain->bipartite->roundoff * norm(set, y);
    return CF_OK;
}

cf_status cf_mode_bound(const mode_set *set, const double *mode, double rate, double enough,
                        double *bound) {
    bipartite_chain *chain = set->problem->chain->bipartite;
    const proof work = {*set, mode, rate};
    const double length = norm(set, mode);
    bipartite_step step = {.rates = RATES_SYMMETRIC, .gather = 1};
    (void)run_pass(set->context, set->length, start_residual, &work);
    TRY(bipartite_apply(chain, step, set->direction, set->image));
    step.compensated = true;
    step.own_exit = -1;
    TRY(bipartite_apply(chain, step, mode, set->residual));
    (void)run_pass(set->context, set->length, add_rounding, &work);
    *bound = norm(set, set->residual) / length;
    if (*bound > enough) {
        double b = 0;
        TRY(bound_resolvent(&work, enough / 10, &b));
        b /= length;
        *bound = b < 1 ? fmin(*bound, 2 * b / (1 - b)) : *bound;
    }
    return CF_OK;
}
