/* Rates are in units of the fastest rate of exit, and times in units of its inverse. */
#include "solve/expm/quadrature.h"

#include "markov/vectors.h"
#include "numeric/blas.h"
#include "solve/expm/methods.h"

enum {
    MOST_STEPS = 1500,
    /* The rules are found again after this many more steps, and this fraction of those so far. */
    LEAST_STRIDE = 3,
    STRIDE_DIVISOR = 10
};

/* The share of the tolerance for the distance between the two rules. */
static const double TRUNCATION_SHARE = 0.02;

/* Estimates of rounding: for the square root of a rule's weight, and for a sum over a rule. In
 * finite precision the rules are those of a measure whose eigenvalues have moved a little
 * (Greenbaum 1989), and STEP_ROUNDING stands for that. */
static const double ROOT_ROUNDING = 16 * ROUNDOFF;
static const double SUM_ROUNDING = 64 * ROUNDOFF;

/* A smaller <f, f> may have lost terms to underflow. */
static const double LEAST_SQUARE = 1e30 * UNDERFLOW_GUARD;

/* A mixture is checked against the rule that stopped at this multiple of its least share. */
static const double ROUGH_RULE = 1e6;

typedef struct {
    int count;
    double *nodes;
    double *roots; /* their squares are the weights, which add up to 1 */
} rule;

typedef struct {
    const quadrature_problem *problem;
    cf_context *context;
    double unit; /* the fastest rate of exit */
    double *residual, *direction, *image;
    double momentum; /* the share of the last direction in the next */
    /* The Cholesky factor of the Lanczos matrix, which is bidiagonal. */
    int steps;
    double *diagonal, *below;
    rule gauss, radau;
    double *spare; /* for LAPACK */
    /* The figures. */
    bounded *decay, *survival;
    double first_density; /* at time 0, if there is a survival */
    size_t hardest;       /* the time that last missed the tolerance */
} quadrature;

/* ---- Conjugate gradients --------------------------------------------------------------------- */

static pass_sums turn(const void *data, size_t first, size_t end) {
    const quadrature work = *(const quadrature *)data;
#pragma omp simd
    for (size_t place = first; place < end; place++) {
        work.direction[place] = work.residual[place] + work.momentum * work.direction[place];
    }
    return (pass_sums){{0}};
}

typedef struct {
    const double *weights, *x, *y;
} inner_product;

/* Compensated, since the coefficients make the answer here, and do not only steer. */
static pass_sums sum_products(const void *data, size_t first, size_t end) {
    enum {
        RUN = 128
    };
    const inner_product of = *(const inner_product *)data;
    double_double total = {0, 0};
    for (; first < end; first += RUN) {
        const size_t last = first + RUN < end ? first + RUN : end;
        double sum = 0;
#pragma omp simd simdlen(8) reduction(+ : sum)
        for (size_t place = first; place < last; place++) {
            sum += of.weights[place] * of.x[place] * of.y[place];
        }
        compensated_add(&total, sum);
    }
    return (pass_sums){{to_double(total)}};
}

static double inner(const quadrature *work, const double *x, const double *y) {
    return run_shared_pass(work->context, work->problem->chain->size, sum_products,
                           &(inner_product){work->problem->weights, x, y})
        .of[0];
}

/* `square` is that of the residual, before and after. It is NaN if no step could be taken. */
static cf_status take_step(quadrature *work, double *square) {
    generator *chain = work->problem->chain;
    (void)run_pass(work->context, chain->size, turn, work);
    TRY(generator_multiply(chain, (generator_product){.rate = -work->unit}, work->direction,
                           work->image));
    const double pivot = inner(work, work->direction, work->image) / *square;
    if (!(pivot > 0 && isfinite(pivot))) {
        *square = NAN;
        return CF_OK;
    }
    cf_vector_add(work->context, chain->size, -1 / pivot, work->image, work->residual);
    const double next = inner(work, work->residual, work->residual);
    work->momentum = next / *square;
    *square = next;
    if (isfinite(work->momentum)) {
        work->diagonal[work->steps] = sqrt(pivot);
        work->below[work->steps++] = sqrt(work->momentum * pivot);
    }
    return CF_OK;
}

/* ---- The rules ------------------------------------------------------------------------------- */

/* By Golub and Welsch, from the factor's singular values and the first row of its left vectors. The
 * diagonal is 0 past the last step, so one more row gives the Radau rule. */
static cf_status find_rule(const quadrature *work, int count, rule *found) {
    const int none = 0;
    const int one = 1;
    int info = 0;
    double *below = work->spare;
    found->count = count;
    for (int row = 0; row < count; row++) {
        found->nodes[row] = work->diagonal[row];
        found->roots[row] = row == 0;
        below[row] = work->below[row];
    }
    dbdsqr_("L", &count, &none, &one, &none, found->nodes, below, NULL, &one, found->roots, &one,
            NULL, &one, below + count, &info, 1);
    for (int row = 0; row < count; row++) {
        found->nodes[row] *= found->nodes[row];
    }
    return info == 0 ? CF_OK
                     : FAIL(work->context, CF_ERROR_ACCURACY, "LAPACK found no quadrature rule");
}

/* Functions of an eigenvalue x that fall, and whose derivatives alternate in sign. */
typedef double integrand(double x, double time);

static double decay_at(double x, double time) {
    return exp(-x * time);
}

/* The integrals of that up to the time, and from it on. */
static double decay_before(double x, double time) {
    return x * time > ROUNDOFF ? -expm1(-x * time) / x : time;
}

static double decay_after(double x, double time) {
    return exp(-x * time) / x;
}

/* The error is that of rounding alone. */
static bounded integrate(const quadrature *work, const rule *by, integrand *function, double time) {
    const double shift = STEP_ROUNDING + work->problem->mismatch;
    double_double sum = {0, 0};
    double error = 0;
    for (int node = 0; node < by->count; node++) {
        const double root = fabs(by->roots[node]);
        const double value = root * root * function(by->nodes[node], time);
        const double most = (root + ROOT_ROUNDING) * (root + ROOT_ROUNDING) *
                            function(fmax(by->nodes[node] - shift, 0), time);
        compensated_add(&sum, value);
        error += most - value;
    }
    return (bounded){to_double(sum), error + SUM_ROUNDING * to_double(sum)};
}

/* ---- The figures ----------------------------------------------------------------------------- */

/* A figure lies between two values, each of which is rounded. */
typedef struct {
    bounded low, high;
} enclosure;

static double width_of(enclosure ends) {
    return ends.high.value - ends.low.value;
}

static double rounding_of(enclosure ends) {
    return worse(ends.low.error, ends.high.error);
}

/* With a the rates of absorption, the density is <a, exp(-A t) a> / <a, 1>. The survival is 1 less
 * its integral up to t. It is also its integral from t on, which keeps the digits of a tail. */
static enclosure enclose_survival(const quadrature *work, double time) {
    const double scale = work->first_density;
    const bounded least = integrate(work, &work->gauss, decay_before, time);
    const bounded most = integrate(work, &work->radau, decay_before, time);
    const bounded tail = integrate(work, &work->gauss, decay_after, time);
    const bounded by_start = {1 - scale * most.value, scale * most.error + ROUNDOFF};
    const bounded by_tail = {scale * tail.value, scale * tail.error};
    return (enclosure){by_tail.value - by_tail.error > by_start.value - by_start.error ? by_tail
                                                                                       : by_start,
                       {1 - scale * least.value, scale * least.error + ROUNDOFF}};
}

/* A relative change in the rates changes a figure of exp(-x) by about 1 + x times as much. */
static bounded figure_of(const quadrature *work, enclosure ends) {
    const double value = fmin(fmax(ends.low.value, 0), 1);
    const double sensitivity = value > 0 ? 1 - log(value) : 0;
    return (bounded){value, fabs(width_of(ends)) + rounding_of(ends) + ROUNDOFF +
                                work->problem->rounding * sensitivity * value};
}

/* Sets the figures at one time. */
static cf_status evaluate(const quadrature *work, size_t which, bool *converged) {
    const double tolerance = work->problem->tolerance;
    const double time = work->problem->times[which] * work->unit;
    const enclosure figures[2] = {{integrate(work, &work->gauss, decay_at, time),
                                   integrate(work, &work->radau, decay_at, time)},
                                  work->survival != NULL ? enclose_survival(work, time)
                                                         : (enclosure){{0, 0}, {0, 0}}};
    *converged = true;
    for (const enclosure *ends = figures; ends < figures + 2; ends++) {
        /* The rounding of the Radau rule falls as it converges, so it counts only then. */
        const bool near =
            fabs(width_of(*ends)) <= TRUNCATION_SHARE * tolerance + rounding_of(*ends);
        if (near && !(fabs(width_of(*ends)) + rounding_of(*ends) <= tolerance)) {
            return FAIL(
                work->context, CF_ERROR_ACCURACY,
                "rounding leaves an error of %.1e at time %g, where this solve may have %.1e",
                fabs(width_of(*ends)) + rounding_of(*ends), work->problem->times[which], tolerance);
        }
        *converged = *converged && near;
    }
    work->decay[which] = figure_of(work, figures[0]);
    if (work->survival != NULL) {
        work->survival[which] = figure_of(work, figures[1]);
    }
    return CF_OK;
}

/* Stops at the first time that has not converged, and starts there the next time. */
static cf_status evaluate_all(quadrature *work, bool *converged) {
    const size_t count = work->problem->count;
    TRY(find_rule(work, work->steps, &work->gauss));
    TRY(find_rule(work, work->steps + 1, &work->radau));
    *converged = true;
    for (size_t done = 0; done < count && *converged; done++) {
        TRY(evaluate(work, work->hardest, converged));
        work->hardest = *converged ? (work->hardest + count - 1) % count : work->hardest;
    }
    return cf_context_poll(work->context);
}

/* Scales f, which is in the residual, and returns <f, f>. */
static double start(quadrature *work, bool from_absorption) {
    const size_t size = work->problem->chain->size;
    const double most = cf_vector_most(work->context, size, work->residual);
    cf_vector_scale(work->context, size, 1 / most, work->residual, work->residual);
    const double first = inner(work, work->residual, work->residual);
    if (from_absorption) {
        work->first_density =
            most / work->unit * first /
            cf_vector_sum(work->context, size, work->residual, work->problem->weights);
    }
    return first;
}

static cf_status converge(quadrature *work) {
    const double first = start(work, work->survival != NULL);
    double square = first;
    bool converged = false;
    bool can_step = first > LEAST_SQUARE;
    while (can_step && !converged) {
        const int end = work->steps + LEAST_STRIDE + work->steps / STRIDE_DIVISOR;
        while (can_step && work->steps < end) {
            TRY(cf_context_progress(work->context, "evolving", (double)work->steps / MOST_STEPS));
            TRY(take_step(work, &square));
            can_step = square > ROUNDOFF * ROUNDOFF * first && work->steps < MOST_STEPS;
        }
        TRY(work->steps > 0 ? evaluate_all(work, &converged) : CF_OK);
    }
    return converged ? CF_OK
                     : FAIL(work->context, CF_ERROR_ACCURACY,
                            "the quadrature did not converge in %d steps", work->steps);
}

/* Leaves the rates of absorption in the residual. */
static cf_status open_quadrature(arena *owner, const quadrature_problem *problem,
                                 quadrature *work) {
    const size_t size = problem->chain->size;
    const size_t rows = MOST_STEPS + 1;
    *work = (quadrature){problem,
                         owner->context,
                         .residual = NEW(owner, double, size),
                         .direction = NEW(owner, double, size),
                         .image = NEW(owner, double, size),
                         .diagonal = NEW(owner, double, rows),
                         .below = NEW(owner, double, rows),
                         .gauss = {0, NEW(owner, double, rows), NEW(owner, double, rows)},
                         .radau = {0, NEW(owner, double, rows), NEW(owner, double, rows)},
                         .spare = NEW(owner, double, 5 * rows),
                         .hardest = problem->count - 1};
    TRY(owner->status);
    TRY(generator_rates(problem->chain, work->image, work->residual));
    work->unit = cf_vector_most(owner->context, size, work->image);
    return CF_OK;
}

cf_status cf_quadrature_correlation(const quadrature_problem *problem, const double *f,
                                    bounded *correlation) {
    SCRATCH(scratch, problem->chain->memory->context);
    quadrature work;
    TRY(open_quadrature(&scratch, problem, &work));
    vector_copy(work.context, problem->chain->size, f, work.residual);
    work.decay = correlation;
    return converge(&work);
}

cf_status cf_quadrature_survival(const quadrature_problem *problem, bounded *survival,
                                 bounded *density) {
    SCRATCH(scratch, problem->chain->memory->context);
    quadrature work;
    TRY(open_quadrature(&scratch, problem, &work));
    work.decay = density;
    work.survival = survival;
    TRY(converge(&work));
    const double scale = work.first_density * work.unit;
    for (size_t which = 0; which < problem->count; which++) {
        density[which] = (bounded){scale * density[which].value, scale * density[which].error};
    }
    return CF_OK;
}

/* The Gauss rule of the first steps. A rule that is `perturbed` has every weight raised by its
 * rounding error, and every rate lowered. */
static cf_status write_mixture(arena *owner, quadrature *work, int steps, bool perturbed,
                               exponential_mixture *mixture) {
    *mixture =
        (exponential_mixture){(size_t)steps, NEW(owner, double, steps), NEW(owner, double, steps)};
    TRY(owner->status);
    TRY(work->gauss.count != steps ? find_rule(work, steps, &work->gauss) : CF_OK);
    const double shift = perturbed ? STEP_ROUNDING + work->problem->mismatch : 0;
    for (int node = 0; node < steps; node++) {
        const double root = fabs(work->gauss.roots[node]) + (perturbed ? ROOT_ROUNDING : 0);
        const double rate = fmax(work->gauss.nodes[node] - shift, UNDERFLOW_GUARD);
        mixture->rates[node] = work->unit * rate;
        mixture->weights[node] = work->first_density * root * root / rate;
    }
    return CF_OK;
}

cf_status cf_quadrature_mixture(arena *owner, const quadrature_problem *problem, double least_share,
                                mixture_estimate *found) {
    SCRATCH(scratch, owner->context);
    quadrature work;
    TRY(open_quadrature(&scratch, problem, &work));
    const double first = start(&work, true);
    double square = first;
    int rough_steps = 0;
    while (square > fmax(least_share * first, LEAST_SQUARE) && work.steps < MOST_STEPS) {
        const bool rough = square > ROUGH_RULE * least_share * first &&
                           work.steps < MOST_STEPS - MOST_STEPS / STRIDE_DIVISOR;
        TRY(cf_context_poll(work.context));
        TRY(take_step(&work, &square));
        rough_steps = rough || rough_steps == 0 ? work.steps : rough_steps;
    }
    if (work.steps == 0) {
        return FAIL(work.context, CF_ERROR_ACCURACY, "the rates of absorption underflow");
    }
    TRY(write_mixture(owner, &work, work.steps, false, &found->best));
    TRY(write_mixture(owner, &work, work.steps, true, &found->perturbed));
    return write_mixture(owner, &work, rough_steps, false, &found->other);
}
