/* The slowest modes of an operator in detailed balance, one at a time, by conjugate gradients on
 * the Rayleigh quotient, after Bradbury and Fletcher. A step costs one product, and no solve. The
 * preconditioner is Jacobi's plus the coarse modes, which take away the neighbours of the rate that
 * is sought.
 *
 * Inner products carry the weights. In them A is symmetric, so by Kahan's theorem k orthonormal
 * modes match k eigenvalues within the norm of their residuals, which is computed afresh. */
#include "markov/vectors.h"
#include "numeric/random.h"
#include "solve/eigen/methods.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    MOST_STEPS = 3000,
    LEAST_SMOOTHING = 12, /* steps before the coarse modes join in */
    PATIENCE = 60         /* steps without a new low */
};

/* The residual that is aimed at, as a share of the tolerance. */
static const double AIM = 0.01;

/* A slower rate may have been passed over if it lies within this many times the last residual. */
static const double RESOLUTION = 50;

/* Above this, the residual may rise for long while the quotient falls. */
static const double EARLY = 1e-6;

/* The coarse modes wait for this residual, so that they cannot crowd out a slow mode that they
 * lack.
 */
static const double SMOOTH = 0.5;

/* A coarse rate counts as at least this far from the quotient, relatively. */
static const double LEAST_DISTANCE = 0.02;

/* Whole vectors of the operator. The modes lie one after another, and the last is being sought. */
typedef struct {
    const eigen_problem *problem;
    cf_context *context;
    bipartite_chain *blocks;
    size_t length;
    double *weight, *holding; /* the mean time that a state is held, 1 / d */
    double *modes, *mode;
    double *residual; /* of the mode */
    double *direction, *image;
    double *overlaps;               /* of the direction: with the constant, and with each mode */
    double *coefficients, *earlier; /* of the residual in the coarse modes, now and a step ago */
    double mean_exit;
    double rate, left; /* the quotient, and the residual over it */
    double drift;      /* of the quotient, by rounding */
    /* The products of the preconditioned residual with the residual, and with that of a step ago.
     */
    double product, before;
    /* For the next pass. */
    double keep, add, shift;
    size_t first_overlap, overlap_count;
} descent;

static pass_sums run(const descent *work, vector_pass *pass) {
    return run_shared_pass(work->context, work->length, pass, work);
}

static double inner(const descent *work, const double *a, const double *b, size_t first,
                    size_t end) {
    const double *weight = work->weight;
    double sum = 0;
#pragma omp simd simdlen(8) reduction(+ : sum)
    for (size_t place = first; place < end; place++) {
        sum += weight[place] * a[place] * (b != NULL ? b[place] : 1);
    }
    return sum;
}

/* Mode 0 is the constant, which is not stored. */
static const double *mode_at(const descent *work, size_t which) {
    return which > 0 ? work->modes + (which - 1) * work->length : NULL;
}

static size_t mode_count(const descent *work) {
    return (size_t)(work->mode - work->modes) / work->length + 2;
}

/* Adds the coarse modes' share to both products, and leaves minus their coefficients in the
 * preconditioned residual. */
static cf_status weigh_coarse_modes(descent *work) {
    const coarse_modes *coarse = &work->problem->coarse;
    TRY(coarse->analyse(coarse->data, work->residual, work->weight, work->coefficients));
    for (size_t which = 0; which < coarse->count; which++) {
        const double own = work->coefficients[which];
        const double distance =
            fmax(fabs(coarse->rates[which] - work->rate), LEAST_DISTANCE * work->rate);
        const double response = own * fmax(1 / distance - 1 / work->mean_exit, 0);
        work->product += response * own;
        work->before += response * work->earlier[which];
        work->earlier[which] = own;
        work->coefficients[which] = -response;
    }
    return CF_OK;
}

static pass_sums bend(const void *data, size_t first, size_t end) {
    const descent work = *(const descent *)data;
    for (size_t place = first; place < end; place++) {
        work.direction[place] =
            work.keep * work.direction[place] - work.holding[place] * work.residual[place];
    }
    return (pass_sums){{0}};
}

static pass_sums find_overlaps(const void *data, size_t first, size_t end) {
    const descent work = *(const descent *)data;
    pass_sums found = {{0}};
    for (size_t which = 0; which < work.overlap_count; which++) {
        found.of[which] =
            inner(&work, work.direction, mode_at(&work, work.first_overlap + which), first, end);
    }
    return found;
}

/* Gives the square of the direction, and its product with the residual. */
static pass_sums remove_overlaps(const void *data, size_t first, size_t end) {
    const descent work = *(const descent *)data;
    for (size_t which = 0; which < mode_count(&work); which++) {
        const double *mode = mode_at(&work, which);
        const bool *live = work.problem->chain->live;
        const double overlap = work.overlaps[which];
        for (size_t place = first; place < end; place++) {
            work.direction[place] -= overlap * (mode != NULL ? mode[place] : live[place]);
        }
    }
    return (pass_sums){{inner(&work, work.direction, work.direction, first, end),
                        inner(&work, work.direction, work.residual, first, end)}};
}

static pass_sums orthogonalise(descent *work) {
    const size_t count = mode_count(work);
    for (size_t first = 0; first < count; first += PASS_SUMS) {
        work->first_overlap = first;
        work->overlap_count = count - first < PASS_SUMS ? count - first : PASS_SUMS;
        const pass_sums found = run(work, find_overlaps);
        for (size_t which = 0; which < work->overlap_count; which++) {
            work->overlaps[first + which] = found.of[which];
        }
    }
    return run(work, remove_overlaps);
}

static pass_sums measure_direction(const void *data, size_t first, size_t end) {
    const descent *work = data;
    return (pass_sums){{inner(work, work->direction, work->image, first, end)}};
}

/* mode = keep mode + add direction, and its residual follows, for a quotient that rises by `shift`.
 * Gives the products of the residual with itself and the mode, and Jacobi's share of the other two.
 */
static pass_sums turn(const void *data, size_t first, size_t end) {
    const descent work = *(const descent *)data;
    double square = 0;
    double drift = 0;
    double product = 0;
    double before = 0;
#pragma omp simd simdlen(8) reduction(+ : square, drift, product, before)
    for (size_t place = first; place < end; place++) {
        const double along = work.direction[place];
        const double old = work.residual[place];
        const double mode = work.mode[place] = work.keep * work.mode[place] + work.add * along;
        const double residual = work.residual[place] =
            work.keep * old + work.add * (work.image[place] - work.rate * along) -
            work.shift * mode;
        const double weighted = work.weight[place] * residual;
        square += weighted * residual;
        drift += weighted * mode;
        product += weighted * work.holding[place] * residual;
        before += weighted * work.holding[place] * old;
    }
    return (pass_sums){{square, drift, product, before}};
}

/* Turns the mode towards a new direction, by the angle that gives the least quotient. From a mode
 * of 0, it turns all the way. */
static cf_status take_step(descent *work, bool first) {
    const pass_sums direction = orthogonalise(work);
    TRY(bipartite_apply(work->blocks, (bipartite_step){.own_exit = 1, .gather = -1},
                        work->direction, work->image));
    const double length = sqrt(direction.of[0]);
    const double coupling = direction.of[1] / length;
    const double gap = run(work, measure_direction).of[0] / direction.of[0] - work->rate;
    const double angle = atan2(-2 * coupling, gap) / 2;
    work->keep = first ? 0 : cos(angle);
    work->add = (first ? 1 : sin(angle)) / length;
    work->shift =
        first ? gap : work->drift + sin(angle) * (2 * cos(angle) * coupling + sin(angle) * gap);
    const pass_sums residual = run(work, turn);
    work->rate += work->shift;
    work->left = sqrt(residual.of[0]) / work->rate;
    work->drift = residual.of[1];
    work->product = residual.of[2];
    work->before = residual.of[3];
    return CF_OK;
}

/* Random in the symmetric form, so that it holds the modes of rare states too. */
static pass_sums draw_start(const void *data, size_t first, size_t end) {
    const descent work = *(const descent *)data;
    const struct communicator *ranks = work.context->communicator;
    uint64_t random = ((first << 10) + mode_count(&work)) * 0x9e3779b97f4a7c15U +
                      (ranks != NULL ? (uint64_t)ranks->rank : 0);
    for (size_t place = first; place < end; place++) {
        const double root = sqrt(work.weight[place]);
        work.direction[place] = root > 0 ? (pseudo_random(&random) - 0.5) / root : 0;
    }
    return (pass_sums){{0}};
}

/* By Polak and Ribiere's rule. `earlier` is the product of a step ago, or infinite for a new start.
 */
static cf_status choose_direction(descent *work, bool coarse, double earlier) {
    const coarse_modes *modes = &work->problem->coarse;
    TRY(coarse ? weigh_coarse_modes(work) : CF_OK);
    work->keep = fmax((work->product - work->before) / earlier, 0);
    (void)run_pass(work->context, work->length, bend, work);
    return coarse ? modes->synthesise(modes->data, work->coefficients, work->direction) : CF_OK;
}

static cf_status descend(descent *work, double tolerance, double done, double share) {
    (void)run_pass(work->context, work->length, draw_start, work);
    work->rate = 0;
    TRY(take_step(work, true));
    double earlier = HUGE_VAL;
    double least = HUGE_VAL;
    bool coarse = false;
    for (int step = 0, best_step = 0;
         step < MOST_STEPS && step - best_step < PATIENCE && work->left > AIM * tolerance; step++) {
        best_step = work->left < least || work->left > EARLY ? step : best_step;
        least = fmin(least, work->left);
        TRY(cf_context_progress(work->context, "eigenvalues",
                                done + share * log(fmin(least, 1)) / log(AIM * tolerance)));
        if (!coarse && step >= LEAST_SMOOTHING && least < SMOOTH &&
            work->problem->coarse.count > 0) {
            coarse = true;
            earlier = HUGE_VAL;
        }
        TRY(choose_direction(work, coarse, earlier));
        earlier = work->product;
        TRY(take_step(work, false));
        if (getenv("DBG") && step % 5 == 0)
            fprintf(stderr, "%d:%.0e ", step, work->left);
    }
    if (getenv("DBG"))
        fprintf(stderr, "\nrate %.12g\n", work->rate);
    return CF_OK;
}

/* Leaves a bound on each entry of the residual in the image. */
static void bound_residual(void *data, const bipartite_run *seen) {
    const descent *work = data;
    double *bounds = work->image + bipartite_offset(work->blocks, seen->side) + seen->first;
    for (size_t state = 0; state < seen->length; state++) {
        const double scaled = work->rate * seen->value[state];
        bounds[state] =
            fabs(seen->product[state] - scaled) + seen->rounding[state] + ROUNDOFF * fabs(scaled);
    }
}

static pass_sums measure_bound(const void *data, size_t first, size_t end) {
    const descent *work = data;
    return (pass_sums){{inner(work, work->image, work->image, first, end),
                        inner(work, work->mode, work->mode, first, end)}};
}

static cf_status add_square_of_residual(descent *work, double *square) {
    const double *far = work->mode + bipartite_offset(work->blocks, 1);
    TRY(work->blocks->inspect(
        work->blocks, &(bipartite_inspection){{work->mode, far}, true, bound_residual, work}));
    const pass_sums sums = run(work, measure_bound);
    *square += sums.of[0] / sums.of[1];
    return CF_OK;
}

/* Gives every state some weight, and inverts the exit rates. Counts the states, and the flow.
 */
static pass_sums complete_tables(const void *data, size_t first, size_t end) {
    const descent work = *(const descent *)data;
    pass_sums found = {{0}};
    for (size_t place = first; place < end; place++) {
        const bool live = work.problem->chain->live[place];
        work.weight[place] += live * UNDERFLOW_GUARD;
        found.of[0] += live;
        found.of[1] += work.weight[place] * work.holding[place];
        work.holding[place] = work.holding[place] > 0 ? 1 / work.holding[place] : 0;
    }
    return found;
}

cf_status cf_rayleigh_slowest(const eigen_problem *problem, size_t count, eigenvalue *values,
                              size_t *found) {
    const generator *chain = problem->chain;
    const size_t length = chain->size;
    SCRATCH(scratch, chain->memory->context);
    double *vectors = NEW(&scratch, double, (count + 5) * length);
    double *overlaps = NEW(&scratch, double, count + 1 + 2 * problem->coarse.count);
    TRY(scratch.status);
    descent work = {problem,
                    scratch.context,
                    chain->blocks,
                    length,
                    .weight = vectors,
                    .holding = vectors + length,
                    .modes = vectors + 5 * length,
                    .residual = vectors + 2 * length,
                    .direction = vectors + 3 * length,
                    .image = vectors + 4 * length,
                    .overlaps = overlaps,
                    .coefficients = overlaps + count + 1,
                    .earlier = overlaps + count + 1 + problem->coarse.count};
    TRY(cf_bipartite_describe(chain->blocks, work.holding, NULL, work.weight));
    const pass_sums totals = run(&work, complete_tables);
    work.mean_exit = totals.of[1];
    *found = (size_t)fmin((double)count, totals.of[0] - 1);
    double square = 0;
    for (size_t which = 0; which < *found; which++) {
        work.mode = work.modes + which * length;
        TRY(descend(&work, problem->tolerance, (double)which / (double)count, 1 / (double)count));
        TRY(add_square_of_residual(&work, &square));
        const double unresolved = RESOLUTION * fmax(work.left, AIM * problem->tolerance);
        values[which] = (eigenvalue){work.rate, 0, sqrt(square) + unresolved * work.rate};
        if (!(values[which].error <= problem->tolerance * work.rate)) {
            return FAIL(scratch.context, CF_ERROR_ACCURACY,
                        "the rate near %.6g is known only to %.1e", work.rate, values[which].error);
        }
    }
    qsort(values, *found, sizeof *values, cf_eigen_compare);
    return CF_OK;
}
