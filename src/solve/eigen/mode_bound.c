/* The errors of the modes that descents have found, from residuals that are computed afresh. Where
 * the rates are separated, lehmann.h bounds them. The rest of this comment is for the others.
 *
 * There is a proven bound on the error of a rate s, from a unit vector x with residual r = A x - s
 * x.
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

/* residual = s x - A x, with one rounding beside those of the entries. */
static cf_status compensated_residual(const mode_set *set, const double *mode, double rate) {
    cf_vector_scale(set->context, set->length, rate, mode, set->residual);
    return bipartite_apply(
        set->problem->chain->bipartite,
        (bipartite_step){
            .rates = RATES_SYMMETRIC, .compensated = true, .own_exit = -1, .gather = 1},
        mode, set->residual);
}

/* direction = |x| */
static pass_sums take_magnitudes(const void *data, size_t first, size_t end) {
    const proof work = *(const proof *)data;
    for (size_t place = first; place < end; place++) {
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
    (void)run_pass(set->context, set->length, take_magnitudes, &work);
    TRY(bipartite_apply(chain, (bipartite_step){.rates = RATES_SYMMETRIC, .gather = 1},
                        set->direction, set->image));
    TRY(compensated_residual(set, mode, rate));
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

static pass_sums weigh_exits(const void *data, size_t first, size_t end) {
    const proof work = *(const proof *)data;
    double sum = 0;
    for (size_t place = first; place < end; place++) {
        const double inverse = work.set.inverse_exit[place];
        sum += inverse > 0 ? work.mode[place] * work.mode[place] / inverse : 0;
    }
    return (pass_sums){{sum}};
}

/* The plain product will do unless its rounding would take this share of the tolerance. */
static const double PLAIN_SHARE = 0.2;

cf_status cf_modes_quadratic_bounds(const mode_set *set, eigenvalue *values) {
    bipartite_chain *chain = set->problem->chain->bipartite;
    const size_t count = set->count - 1;
    SCRATCH(scratch, set->context);
    measured_mode *modes = NEW(&scratch, measured_mode, count);
    double *couplings = NEW(&scratch, double, count *count);
    TRY(scratch.status);
    bool compensated = false;
    for (size_t which = 0; which < count; which++) {
        const proof work = {*set, set->modes[which + 1], set->estimates[which + 1].rate};
        const double exit = run_shared_pass(set->context, set->length, weigh_exits, &work).of[0];
        modes[which] = (measured_mode){work.rate, .mean_exit = exit};
        compensated |=
            2 * chain->roundoff * exit > PLAIN_SHARE * set->problem->tolerance * work.rate;
    }
    for (size_t which = 0; which < count; which++) {
        const double *mode = set->modes[which + 1];
        const double rate = modes[which].quotient;
        TRY(compensated ? compensated_residual(set, mode, rate)
                        : cf_modes_residual(set, mode, rate));
        modes[which].residual = norm(set, set->residual);
        cf_modes_overlap(set, set->residual);
        for (size_t other = 0; other < count; other++) {
            couplings[which * count + other] = (compensated ? -1 : 1) * set->overlaps[other + 1];
        }
    }
    const double roundoff = compensated ? SYMMETRIC_ROUNDINGS * ROUNDOFF / 2 : chain->roundoff;
    return cf_lehmann_bounds(
        set->context, &(measured_modes){count, modes, couplings, roundoff, set->most_exit}, values);
}
