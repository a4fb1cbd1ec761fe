#include "solve/linear/bicgstab.h"

#include "base/arena.h"
#include "numeric/passes.h"
#include "numeric/random.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum {
    MOST_STEPS = 2000,
    /* Steps without a new low, before the rest is left to a restart. */
    PATIENCE = 100,
    PLAIN_STEPS = 8
};

/* Where to stop, if the problem does not say what is enough, and at the latest if it does. */
static const double REDUCTION = 1e-8;
static const double UTMOST_REDUCTION = 1e-16;
static const double LEAST_SIZE = 1e-305; /* whose inverse is still finite */

typedef struct {
    const krylov_problem *problem;
    double *best;    /* the caller's vector */
    double *measure; /* 1 / scale, normalised so that the right side has size 1 */
    double *solution, *residual, *shadow, *direction, *image, *smoothed;
    double rho, alpha, beta, omega;
} recurrence;

/* What a pass over the vectors finds, in the measure. */
enum {
    SQUARE,
    INNER,
    UNSETTLED /* not 0 if the residual is still too large in some entry */
};

static pass_sums run(const recurrence *state, vector_pass *pass) {
    return run_pass(state->problem->context, state->problem->size, pass, state);
}

/* <a, a> and <a, b> */
static pass_sums dot(const recurrence *state, const double *a, const double *b, size_t first,
                     size_t end) {
    double square = 0;
    double inner = 0;
#pragma omp simd reduction(+ : square, inner)
    for (size_t entry = first; entry < end; entry++) {
        const double measured = a[entry] * state->measure[entry];
        square += measured * measured;
        inner += measured * (b[entry] * state->measure[entry]);
    }
    return (pass_sums){{square, inner}};
}

/* solution += length along; residual -= length image */
static void move(const recurrence *state, double length, const double *along, const double *image,
                 size_t first, size_t end) {
    for (size_t entry = first; entry < end; entry++) {
        state->solution[entry] += length * along[entry];
        state->residual[entry] -= length * image[entry];
    }
}

static pass_sums turn(const void *data, size_t first, size_t end) {
    const recurrence *state = data;
    const double beta = state->beta;
    const double omega = state->omega;
    for (size_t entry = first; entry < end; entry++) {
        state->direction[entry] =
            state->residual[entry] + beta * (state->direction[entry] - omega * state->image[entry]);
    }
    return (pass_sums){{0}};
}

static pass_sums measure_image(const void *data, size_t first, size_t end) {
    const recurrence *state = data;
    return dot(state, state->image, state->shadow, first, end);
}

static pass_sums advance(const void *data, size_t first, size_t end) {
    const recurrence *state = data;
    move(state, state->alpha, state->direction, state->image, first, end);
    return (pass_sums){{0}};
}

static pass_sums measure_smoothed(const void *data, size_t first, size_t end) {
    const recurrence *state = data;
    return dot(state, state->smoothed, state->residual, first, end);
}

/* A residual under the rounding of the solution is enough too. */
static pass_sums measure_residual(const void *data, size_t first, size_t end) {
    const recurrence *state = data;
    const double *enough = state->problem->enough;
    pass_sums found = dot(state, state->residual, state->shadow, first, end);
    for (size_t entry = first; entry < end && found.of[UNSETTLED] == 0; entry++) {
        found.of[UNSETTLED] +=
            enough == NULL || !(fabs(state->residual[entry]) <=
                                enough[entry] + DBL_EPSILON * fabs(state->solution[entry]));
    }
    return found;
}

static pass_sums stabilise(const void *data, size_t first, size_t end) {
    const recurrence *state = data;
    move(state, state->omega, state->residual, state->smoothed, first, end);
    return measure_residual(state, first, end);
}

static pass_sums keep_solution(const void *data, size_t first, size_t end) {
    const recurrence *state = data;
    memcpy(state->best + first, state->solution + first, (end - first) * sizeof *state->best);
    return (pass_sums){{0}};
}

/* `residual` has the sums of measure_residual, before and after. */
static cf_status take_step(recurrence *state, pass_sums *residual) {
    const krylov_problem *problem = state->problem;
    state->beta = residual->of[INNER] / state->rho * (state->alpha / state->omega);
    state->rho = residual->of[INNER];
    (void)run(state, turn);
    TRY(problem->apply(problem->data, state->direction, state->image));
    state->alpha = state->rho / run(state, measure_image).of[INNER];
    (void)run(state, advance);
    TRY(problem->apply(problem->data, state->residual, state->smoothed));
    const pass_sums smoothed = run(state, measure_smoothed);
    state->omega = smoothed.of[SQUARE] > 0 ? smoothed.of[INNER] / smoothed.of[SQUARE] : 0;
    *residual = run(state, stabilise);
    ++*problem->iterations;
    return CF_OK;
}

/* A residual that is only rounding averages out in a few plain steps, where the recurrence would
 * first spread it over the whole chain. Any other takes no more products in all. */
static cf_status take_plain_steps(recurrence *state, pass_sums *residual) {
    const krylov_problem *problem = state->problem;
    for (int step = 0; step < PLAIN_STEPS && residual->of[UNSETTLED] > 0; step++) {
        TRY(problem->apply(problem->data, state->residual, state->smoothed));
        *residual = run(state, stabilise);
        ++*problem->iterations;
    }
    return CF_OK;
}

/* Returns false if b is 0. The shadow residual is pseudo-random, since b may be a single entry. */
static bool start(recurrence *state, const double *b) {
    const krylov_problem *problem = state->problem;
    double largest = 0;
    for (size_t entry = 0; entry < problem->size; entry++) {
        largest = fmax(largest, fabs(b[entry]) / problem->scale[entry]);
    }
    uint64_t random = (uint64_t)*problem->iterations;
    for (size_t entry = 0; entry < problem->size && largest > 0; entry++) {
        const double size = fmax(problem->scale[entry] * largest, LEAST_SIZE);
        state->measure[entry] = 1 / size;
        state->residual[entry] = b[entry];
        state->shadow[entry] = b[entry] + size * pseudo_random(&random);
    }
    return largest > 0 && isfinite(largest);
}

cf_status cf_bicgstab(const krylov_problem *problem, double *b) {
    SCRATCH(scratch, problem->context);
    const size_t length = problem->size + problem->padding;
    double *vectors = NEW(&scratch, double, BICGSTAB_VECTORS *length);
    TRY(scratch.status);
    recurrence state = {problem,
                        b,
                        vectors,
                        vectors + length,
                        vectors + 2 * length,
                        vectors + 3 * length,
                        vectors + 4 * length,
                        vectors + 5 * length,
                        vectors + 6 * length,
                        .rho = 1,
                        .alpha = 1,
                        .omega = 1};
    if (!start(&state, b)) {
        return CF_OK;
    }
    pass_sums residual = run(&state, measure_residual);
    const double first = residual.of[SQUARE];
    const double reduction = problem->enough != NULL ? UTMOST_REDUCTION : REDUCTION;
    TRY(problem->enough != NULL ? take_plain_steps(&state, &residual) : CF_OK);
    if (residual.of[UNSETTLED] == 0) {
        (void)run(&state, keep_solution);
        return CF_OK;
    }
    double best = HUGE_VAL;
    for (int step = 0, best_step = 0; step < MOST_STEPS && step - best_step < PATIENCE; step++) {
        TRY(take_step(&state, &residual));
        const double left = sqrt(residual.of[SQUARE] / first);
        if (left < best || residual.of[UNSETTLED] == 0) {
            best = residual.of[UNSETTLED] == 0 ? 0 : left;
            best_step = step;
            (void)run(&state, keep_solution);
        }
        if (!(best > reduction) || isnan(left) || state.omega == 0) {
            break;
        }
        TRY(cf_context_progress(problem->context, "iterating", log(best) / log(reduction)));
    }
    *problem->shortfalls += !(best < sqrt(REDUCTION));
    return CF_OK;
}
