#include "solve/linear/bicgstab.h"

#include "markov/vectors.h"
#include "numeric/random.h"

#include <string.h>

enum {
    MOST_STEPS = 2000,
    /* Steps without a new low, before the rest is left to a restart. */
    PATIENCE = 100,
    /* The shadow residual is pseudo-random, since b may be a single entry; and periodic, so that it
     * takes no memory. */
    PERIOD = 1009
};

/* A run that does not lower the residual by this factor is `poor`. */
static const double FAIR_REDUCTION = 1e-4;

typedef struct {
    krylov_problem problem;
    double *direction, *image, *second_image;
    const double *shadow;
    double rho, alpha, beta, omega;
} recurrence;

/* The sums of a pass over a weighted vector a: <a, a> and <a, shadow>. */
enum {
    SQUARE,
    INNER
};

static pass_sums run(const recurrence *state, vector_pass *pass) {
    return run_shared_pass(state->problem.context, state->problem.size, pass, state);
}

/* <a, a> and <a, shadow>, for at most a period. */
static inline void measure_period(const recurrence *state, const double *a, size_t first,
                                  size_t count, pass_sums *found) {
    const double *measure = state->problem.measure;
    double square = 0;
    double inner = 0;
    double most = found->most;
#pragma omp simd simdlen(8) reduction(+ : square, inner) reduction(max : most)
    for (size_t entry = 0; entry < count; entry++) {
        const double measured = a[first + entry] * measure[first + entry];
        square += measured * measured;
        inner += measured * state->shadow[entry];
        most = at_least(fabs(measured), most);
    }
    *found = (pass_sums){{found->of[SQUARE] + square, found->of[INNER] + inner}, most};
}

static pass_sums measure(const recurrence *state, const double *a, size_t first, size_t end) {
    pass_sums found = {{0}};
    for (; first < end; first += PERIOD) {
        measure_period(state, a, first, end - first < PERIOD ? end - first : PERIOD, &found);
    }
    return found;
}

/* solution += length along; residual -= length image; and measures the residual. */
static pass_sums move(const recurrence *state, double length, const double *along,
                      const double *image, size_t first, size_t end) {
    double *solution = state->problem.solution;
    double *residual = state->problem.residual;
    pass_sums found = {{0}};
    for (; first < end; first += PERIOD) {
        const size_t count = end - first < PERIOD ? end - first : PERIOD;
#pragma omp simd
        for (size_t entry = first; entry < first + count; entry++) {
            solution[entry] += length * along[entry];
            residual[entry] -= length * image[entry];
        }
        measure_period(state, residual, first, count, &found);
    }
    return found;
}

static pass_sums update_direction(const void *data, size_t first, size_t end) {
    const recurrence state = *(const recurrence *)data;
    if (state.beta == 0) {
        memcpy(state.direction + first, state.problem.residual + first,
               (end - first) * sizeof(double));
        return (pass_sums){{0}};
    }
    for (size_t entry = first; entry < end; entry++) {
        state.direction[entry] =
            state.problem.residual[entry] +
            state.beta * (state.direction[entry] - state.omega * state.image[entry]);
    }
    return (pass_sums){{0}};
}

static pass_sums measure_image(const void *data, size_t first, size_t end) {
    const recurrence *state = data;
    return measure(state, state->image, first, end);
}

static pass_sums measure_residual(const void *data, size_t first, size_t end) {
    const recurrence *state = data;
    return measure(state, state->problem.residual, first, end);
}

static pass_sums advance(const void *data, size_t first, size_t end) {
    const recurrence *state = data;
    return move(state, state->alpha, state->direction, state->image, first, end);
}

/* <t, t> and <t, residual>, for the second image t */
static pass_sums measure_second_image(const void *data, size_t first, size_t end) {
    const recurrence state = *(const recurrence *)data;
    double square = 0;
    double inner = 0;
#pragma omp simd simdlen(8) reduction(+ : square, inner)
    for (size_t entry = first; entry < end; entry++) {
        const double measured = state.second_image[entry] * state.problem.measure[entry];
        square += measured * measured;
        inner += measured * (state.problem.residual[entry] * state.problem.measure[entry]);
    }
    return (pass_sums){{square, inner}};
}

static pass_sums stabilise(const void *data, size_t first, size_t end) {
    const recurrence *state = data;
    return move(state, state->omega, state->problem.residual, state->second_image, first, end);
}

static bool has_converged(const recurrence *state, const pass_sums *residual) {
    return residual->most <= state->problem.enough && !isnan(residual->of[SQUARE]);
}

/* `residual` has the sums of measure_residual, before and after. */
static cf_status take_step(recurrence *state, bool first, pass_sums *residual) {
    const krylov_problem *problem = &state->problem;
    state->beta = first ? 0 : residual->of[INNER] / state->rho * (state->alpha / state->omega);
    state->rho = residual->of[INNER];
    (void)run_pass(problem->context, problem->size, update_direction, state);
    TRY(problem->apply(problem->data, state->direction, state->image));
    state->alpha = state->rho / run(state, measure_image).of[INNER];
    *residual = run(state, advance);
    if (has_converged(state, residual)) {
        return CF_OK;
    }
    TRY(problem->apply(problem->data, problem->residual, state->second_image));
    const pass_sums second_image = run(state, measure_second_image);
    state->omega =
        second_image.of[SQUARE] > 0 ? second_image.of[INNER] / second_image.of[SQUARE] : 0;
    *residual = run(state, stabilise);
    return CF_OK;
}

static void keep_best(const krylov_problem *problem) {
    if (problem->best != NULL) {
        vector_copy(problem->context, problem->size, problem->solution, problem->best);
    }
}

cf_status cf_bicgstab(const krylov_problem *problem, int *iterations, bool *poor) {
    double shadow[PERIOD];
    uint64_t random = (uint64_t)*iterations;
    for (size_t entry = 0; entry < PERIOD; entry++) {
        shadow[entry] = pseudo_random(&random);
    }
    recurrence state = {*problem, problem->spares[0], problem->spares[1], problem->spares[2],
                        shadow,   .omega = 1};
    pass_sums residual = run(&state, measure_residual);
    const pass_sums first = residual;
    for (int step = 0; step < problem->plain_steps && !has_converged(&state, &residual); step++) {
        TRY(problem->apply(problem->data, problem->residual, state.second_image));
        residual = run(&state, stabilise);
        ++*iterations;
    }
    keep_best(problem);
    const double aim = log(fmax(problem->reduction, problem->enough / first.most));
    double best = has_converged(&state, &residual) ? 0 : HUGE_VAL;
    for (int step = 0, best_step = 0;
         best > problem->reduction && step < MOST_STEPS && step - best_step < PATIENCE; step++) {
        TRY(take_step(&state, step == 0, &residual));
        ++*iterations;
        const double left =
            has_converged(&state, &residual) ? 0 : sqrt(residual.of[SQUARE] / first.of[SQUARE]);
        if (left < best) {
            best = left;
            best_step = step;
            keep_best(problem);
        }
        if (isnan(left) || state.omega == 0) {
            break;
        }
        TRY(cf_context_progress(problem->context, "iterating", log(best) / aim));
    }
    *poor = !(best < FAIR_REDUCTION);
    return CF_OK;
}
