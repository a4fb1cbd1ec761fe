#include "solve/bicgstab.h"

#include "base/arena.h"

#include <math.h>
#include <string.h>

enum {
    MOST_STEPS = 2000,
    /* Steps without a new low, before the rest is left to a restart. */
    PATIENCE = 100
};

static const double REDUCTION = 1e-8;

typedef struct {
    const krylov_problem *problem;
    double *measure; /* 1 / scale, normalised so that the right side has size 1 */
    double *solution, *residual, *shadow, *direction, *image, *smoothed;
    double rho, alpha, omega;
} recurrence;

static double dot(const recurrence *state, const double *a, const double *b) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t entry = 0; entry < state->problem->size; entry++) {
        sum += (a[entry] * state->measure[entry]) * (b[entry] * state->measure[entry]);
    }
    return sum;
}

/* solution += length along; residual -= length image */
static void move(const recurrence *state, double length, const double *along, const double *image) {
    for (size_t entry = 0; entry < state->problem->size; entry++) {
        state->solution[entry] += length * along[entry];
        state->residual[entry] -= length * image[entry];
    }
}

static cf_status take_step(recurrence *state) {
    const krylov_problem *problem = state->problem;
    const double rho = dot(state, state->shadow, state->residual);
    const double beta = rho / state->rho * (state->alpha / state->omega);
    for (size_t entry = 0; entry < problem->size; entry++) {
        state->direction[entry] =
            state->residual[entry] +
            beta * (state->direction[entry] - state->omega * state->image[entry]);
    }
    TRY(problem->apply(problem->data, state->direction, state->image));
    state->rho = rho;
    state->alpha = rho / dot(state, state->shadow, state->image);
    move(state, state->alpha, state->direction, state->image);
    TRY(problem->apply(problem->data, state->residual, state->smoothed));
    const double square = dot(state, state->smoothed, state->smoothed);
    state->omega = square > 0 ? dot(state, state->smoothed, state->residual) / square : 0;
    move(state, state->omega, state->residual, state->smoothed);
    ++*problem->iterations;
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
        random = random * 6364136223846793005U + 1442695040888963407U;
        const double size = fmax(problem->scale[entry] * largest, 1e-305);
        state->measure[entry] = 1 / size;
        state->residual[entry] = b[entry];
        state->shadow[entry] = b[entry] + size * (double)(random >> 11) * 0x1p-53;
    }
    return largest > 0 && isfinite(largest);
}

cf_status cf_bicgstab(const krylov_problem *problem, double *b) {
    SCRATCH(scratch, problem->context);
    const size_t length = problem->size + problem->padding;
    double *vectors = NEW(&scratch, double, BICGSTAB_VECTORS *length);
    TRY(scratch.status);
    recurrence state = {problem,
                        vectors,
                        vectors + length,
                        vectors + 2 * length,
                        vectors + 3 * length,
                        vectors + 4 * length,
                        vectors + 5 * length,
                        vectors + 6 * length,
                        1,
                        1,
                        1};
    if (!start(&state, b)) {
        return CF_OK;
    }
    const double first = dot(&state, b, b);
    double best = HUGE_VAL;
    for (int step = 0, best_step = 0; step < MOST_STEPS && step - best_step < PATIENCE; step++) {
        TRY(take_step(&state));
        const double left = sqrt(dot(&state, state.residual, state.residual) / first);
        if (left < best) {
            best = left;
            best_step = step;
            memcpy(b, state.solution, problem->size * sizeof *b);
        }
        if (!(left > REDUCTION) || state.omega == 0) {
            break;
        }
        TRY(cf_context_progress(problem->context, "iterating", log(best) / log(REDUCTION)));
    }
    *problem->shortfalls += !(best < sqrt(REDUCTION));
    return CF_OK;
}
