#include "solve/eigen/rayleigh_quotient.h"

#include <math.h>

enum {
    MOST_STEPS = 1500,
    PATIENCE = 60
};

/* Above this, the residual may rise for long while the quotient falls. */
static const double EARLY = 1e-6;

typedef struct {
    const rayleigh_problem *problem;
    size_t size;
    int threads;
    double *mode, *mode_image, *direction, *direction_image, *gradient;
    double *source, *target; /* whole vectors of the blocks */
} descent;

static cf_status multiply(const descent *work, const double *x, double *image) {
    const size_t *place = work->problem->chain->place;
    const double *roots = work->problem->roots;
#pragma omp parallel for num_threads(work->threads)
    for (size_t state = 0; state < work->size; state++) {
        work->source[place[state]] = x[state] / roots[state];
    }
    TRY(bipartite_apply(work->problem->chain->blocks, (bipartite_step){.own_exit = 1, .gather = -1},
                        work->source, work->target));
#pragma omp parallel for num_threads(work->threads)
    for (size_t state = 0; state < work->size; state++) {
        image[state] = work->target[place[state]] * roots[state];
    }
    return CF_OK;
}

static double dot(const descent *work, const double *a, const double *b) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t state = 0; state < work->size; state++) {
        sum += a[state] * b[state];
    }
    return sum;
}

/* y = keep y + add x */
static void combine(const descent *work, double keep, double *y, double add, const double *x) {
#pragma omp parallel for num_threads(work->threads)
    for (size_t state = 0; state < work->size; state++) {
        y[state] = keep * y[state] + add * x[state];
    }
}

/* Sets the gradient to the residual over the exit rates. Gives its product with the residual, the
 * same with the last gradient, and the residual's square. */
static void find_gradient(const descent *work, double rate, double products[3]) {
    double now = 0;
    double before = 0;
    double square = 0;
#pragma omp simd reduction(+ : now, before, square)
    for (size_t state = 0; state < work->size; state++) {
        const double residual = work->mode_image[state] - rate * work->mode[state];
        before += residual * work->gradient[state];
        work->gradient[state] = residual / work->problem->exit[state];
        now += residual * work->gradient[state];
        square += residual * residual;
    }
    products[0] = now;
    products[1] = before;
    products[2] = square;
}

/* Turns the mode towards the direction, by the angle that gives the least quotient. */
static cf_status turn(const descent *work, double *rate) {
    work->problem->project(work->problem->data, work->direction);
    combine(work, 1, work->direction, -dot(work, work->mode, work->direction), work->mode);
    TRY(multiply(work, work->direction, work->direction_image));
    const double length = sqrt(dot(work, work->direction, work->direction));
    const double coupling = dot(work, work->direction, work->mode_image) / length;
    const double other = dot(work, work->direction, work->direction_image) / length / length;
    const double angle = atan2(-2 * coupling, other - *rate) / 2;
    if (isfinite(angle)) {
        combine(work, cos(angle), work->mode, sin(angle) / length, work->direction);
        combine(work, cos(angle), work->mode_image, sin(angle) / length, work->direction_image);
        *rate = dot(work, work->mode, work->mode_image) / dot(work, work->mode, work->mode);
    }
    return CF_OK;
}

cf_status cf_rayleigh_minimise(const rayleigh_problem *problem, double *mode, double *rate,
                               bool *converged) {
    const size_t size = problem->chain->size;
    const size_t length = bipartite_length(problem->chain->blocks);
    SCRATCH(scratch, problem->chain->memory->context);
    double *vectors = NEW(&scratch, double, 4 * size + 2 * length);
    TRY(scratch.status);
    const descent work = {problem,
                          size,
                          problem->chain->blocks->threads,
                          mode,
                          vectors,
                          vectors + size,
                          vectors + 2 * size,
                          vectors + 3 * size,
                          vectors + 4 * size,
                          vectors + 4 * size + length};
    combine(&work, 1 / sqrt(dot(&work, mode, mode)), mode, 0, mode);
    TRY(multiply(&work, mode, work.mode_image));
    *rate = dot(&work, mode, work.mode_image);
    double earlier = HUGE_VAL;
    double least = HUGE_VAL;
    for (int step = 0, best_step = 0; step < MOST_STEPS && step - best_step < PATIENCE; step++) {
        double products[3];
        find_gradient(&work, *rate, products);
        const double residual = sqrt(products[2]) / *rate;
        *converged = residual <= problem->tolerance && *rate > 0;
        if (!(residual > problem->tolerance)) {
            break;
        }
        best_step = residual < least || residual > EARLY ? step : best_step;
        least = fmin(least, residual);
        combine(&work, fmax((products[0] - products[1]) / earlier, 0), work.direction, -1,
                work.gradient);
        earlier = products[0];
        TRY(turn(&work, rate));
    }
    return CF_OK;
}
