/* The slowest modes of an operator in detailed balance, one at a time, by conjugate gradients on
 * the Rayleigh quotient, after Bradbury and Fletcher. A step costs one product, and no solve.
 *
 * Inner products carry the weights. In them A is symmetric, so by Kahan's theorem k orthonormal
 * modes match k eigenvalues within the norm of their residuals, which is computed afresh. */
#include "numeric/bounded.h"
#include "numeric/passes.h"
#include "numeric/random.h"
#include "solve/eigen/methods.h"

#include <stdlib.h>

enum {
    MOST_STEPS = 5000,
    PATIENCE = 60 /* steps without a new low */
};

/* The residual that is aimed at, as a share of the tolerance. */
static const double AIM = 0.01;

/* A slower rate may have been passed over if it lies within this many times the last residual. */
static const double RESOLUTION = 20;

/* Above this, the residual may rise for long while the quotient falls. */
static const double EARLY = 1e-6;

/* Whole vectors of the operator. The modes lie one after another, and the last is being sought. */
typedef struct {
    bipartite_chain *blocks;
    size_t length;
    double *weight, *exit;
    double *modes, *mode, *mode_image;
    double *direction, *direction_image, *gradient;
    /* For the next pass. */
    double rate, keep, add;
    const double *along;
    double left; /* the last residual, over the rate */
} descent;

static pass_sums run(const descent *work, vector_pass *pass) {
    return run_pass(work->blocks->context, work->length, pass, work);
}

/* direction = keep direction + add along; gives its product with the mode after `along`. */
static pass_sums combine(const void *data, size_t first, size_t end) {
    const descent work = *(const descent *)data;
    const double *next = work.along == work.gradient ? work.modes
                         : work.along == work.mode   ? work.direction
                                                     : work.along + work.length;
    double inner = 0;
    double slope = 0;
#pragma omp simd reduction(+ : inner, slope)
    for (size_t place = first; place < end; place++) {
        const double entry = work.keep * work.direction[place] + work.add * work.along[place];
        work.direction[place] = entry;
        inner += work.weight[place] * entry * (next == work.direction ? entry : next[place]);
        slope += work.weight[place] * entry * work.mode_image[place];
    }
    return (pass_sums){{inner, slope}};
}

/* direction = keep direction - gradient, less its parts along all the modes. Gives its square, and
 * its product with the image of the last mode. */
static pass_sums set_direction(descent *work, double keep) {
    work->keep = keep;
    work->add = -1;
    work->along = work->gradient;
    pass_sums found = run(work, combine);
    work->keep = 1;
    for (work->along = work->modes; work->along <= work->mode; work->along += work->length) {
        work->add = -found.of[0];
        found = run(work, combine);
    }
    return found;
}

static pass_sums measure_direction(const void *data, size_t first, size_t end) {
    const descent work = *(const descent *)data;
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t place = first; place < end; place++) {
        sum += work.weight[place] * work.direction[place] * work.direction_image[place];
    }
    return (pass_sums){{sum}};
}

/* mode = keep mode + add direction, and the gradient is its residual r over the exit rates. Gives
 * the products of r with the gradient, the last gradient, itself and the mode. */
static pass_sums turn(const void *data, size_t first, size_t end) {
    const descent work = *(const descent *)data;
    double now = 0;
    double before = 0;
    double square = 0;
    double drift = 0;
#pragma omp simd reduction(+ : now, before, square, drift)
    for (size_t place = first; place < end; place++) {
        const double mode = work.keep * work.mode[place] + work.add * work.direction[place];
        const double image =
            work.keep * work.mode_image[place] + work.add * work.direction_image[place];
        const double residual = image - work.rate * mode;
        const double weighted = work.weight[place] * residual;
        work.mode[place] = mode;
        work.mode_image[place] = image;
        before += weighted * work.gradient[place];
        work.gradient[place] = residual / work.exit[place];
        now += weighted * work.gradient[place];
        square += weighted * residual;
        drift += weighted * mode;
    }
    return (pass_sums){{now, before, square, drift}};
}

/* Turns the mode towards a new direction, by the angle that gives the least quotient. From a mode
 * of 0, it turns all the way. */
static cf_status take_step(descent *work, double keep, bool first, pass_sums *residual) {
    const pass_sums direction = set_direction(work, keep);
    TRY(bipartite_apply(work->blocks, (bipartite_step){.own_exit = 1, .gather = -1},
                        work->direction, work->direction_image));
    const double length = sqrt(direction.of[0]);
    const double coupling = direction.of[1] / length;
    const double other = run(work, measure_direction).of[0] / direction.of[0];
    const double angle = atan2(-2 * coupling, other - work->rate) / 2;
    work->keep = first ? 0 : cos(angle);
    work->add = (first ? 1 : sin(angle)) / length;
    work->rate = first ? other
                       : work->rate + sin(angle) * (2 * cos(angle) * coupling +
                                                    sin(angle) * (other - work->rate));
    *residual = run(work, turn);
    work->rate += residual->of[3];
    return CF_OK;
}

/* The start is random in the symmetric form, so that it holds the modes of rare states too. */
static cf_status descend(descent *work, double tolerance, uint64_t *random) {
    for (size_t place = 0; place < work->length; place++) {
        const double root = sqrt(work->weight[place]);
        work->gradient[place] = root > 0 ? (pseudo_random(random) - 0.5) / root : 0;
    }
    pass_sums residual;
    TRY(take_step(work, 0, true, &residual));
    double earlier = HUGE_VAL;
    double least = HUGE_VAL;
    for (int step = 0, best_step = 0; step < MOST_STEPS && step - best_step < PATIENCE; step++) {
        const double left = work->left = sqrt(residual.of[2]) / work->rate;
        if (!(left > AIM * tolerance)) {
            break;
        }
        best_step = left < least || left > EARLY ? step : best_step;
        least = fmin(least, left);
        const double keep = fmax((residual.of[0] - residual.of[1]) / earlier, 0);
        earlier = residual.of[0];
        TRY(take_step(work, keep, false, &residual));
    }
    return CF_OK;
}

/* Leaves a bound on each entry of the residual in the gradient. */
static void bound_residual(void *data, const bipartite_run *seen) {
    const descent *work = data;
    double *bounds = work->gradient + bipartite_offset(work->blocks, seen->side) + seen->first;
    for (size_t state = 0; state < seen->length; state++) {
        const double scaled = work->rate * seen->value[state];
        bounds[state] =
            fabs(seen->product[state] - scaled) + seen->rounding[state] + ROUNDOFF * fabs(scaled);
    }
}

static cf_status add_square_of_residual(descent *work, double *square) {
    const double *far = work->mode + bipartite_offset(work->blocks, 1);
    double sums[2] = {0, 0};
    TRY(work->blocks->inspect(
        work->blocks, &(bipartite_inspection){{work->mode, far}, true, bound_residual, work}));
    for (size_t place = 0; place < work->length; place++) {
        sums[0] += work->weight[place] * work->gradient[place] * work->gradient[place];
        sums[1] += work->weight[place] * work->mode[place] * work->mode[place];
    }
    *square += sums[0] / sums[1];
    return CF_OK;
}

cf_status cf_rayleigh_slowest(const eigen_problem *problem, size_t count, eigenvalue *values) {
    const generator *chain = problem->chain;
    const size_t length = bipartite_length(chain->blocks);
    SCRATCH(scratch, chain->memory->context);
    double *vectors = NEW(&scratch, double, (count + 7) * length);
    TRY(scratch.status);
    descent work = {chain->blocks,
                    length,
                    vectors,
                    vectors + length,
                    vectors + 6 * length,
                    .mode_image = vectors + 2 * length,
                    .direction = vectors + 3 * length,
                    .direction_image = vectors + 4 * length,
                    .gradient = vectors + 5 * length};
    TRY(cf_bipartite_describe(chain->blocks, work.exit, NULL, work.weight));
    for (size_t place = 0; place < length; place++) {
        work.modes[place] = work.exit[place] > 0; /* the constant, for the eigenvalue 0 */
        work.weight[place] += work.modes[place] * UNDERFLOW_GUARD;
        work.exit[place] += 1 - work.modes[place];
    }
    uint64_t random = 0;
    double square = 0;
    for (size_t which = 0; which < count; which++) {
        work.mode = work.modes + (which + 1) * length;
        TRY(cf_context_progress(scratch.context, "eigenvalues", (double)which / (double)count));
        TRY(descend(&work, problem->tolerance, &random));
        TRY(add_square_of_residual(&work, &square));
        const double unresolved = RESOLUTION * fmax(work.left, AIM * problem->tolerance);
        values[which] = (eigenvalue){work.rate, 0, sqrt(square) + unresolved * work.rate};
        if (!(values[which].error <= problem->tolerance * work.rate)) {
            return FAIL(scratch.context, CF_ERROR_ACCURACY,
                        "the rate near %.6g is known only to %.1e", work.rate, values[which].error);
        }
    }
    qsort(values, count, sizeof *values, cf_eigen_compare);
    return CF_OK;
}
