#include "solve/eigen/filter.h"

#include "markov/vectors.h"

#include <omp.h>

enum {
    POWER_STEPS = 8,
    MOST_THREADS = 8 /* few blocks have more panels */
};

/* Smaller entries count for nothing, and their products would be slow subnormal numbers. */
static const double LEAST_ENTRY = 1e-100;

double cf_filter_growth(ellipse unwanted, double complex point) {
    const double a = (unwanted.right - unwanted.left) / 2;
    const double b = unwanted.height;
    const double complex offset = unwanted.left + a - point;
    const double complex root = csqrt(offset * offset - (a * a - b * b));
    return log(fmax(cabs(offset + root), cabs(offset - root)) / (a + b));
}

/* The first step, and then `degree - 1` of the second kind. */
typedef struct {
    panel_step first, later;
    int degree;
    const eigenvalue *values; /* of the vectors, if there is a ceiling */
} recurrence;

static void run_panel(cf_context *context, const sparse_chain *matrix, recurrence steps,
                      const double *vectors, double *images, double *work) {
    panel_kernel *kernel = SIMD_SELECT(context->simd, cf_panel_step);
    const size_t size = matrix->size;
    double *terms[2] = {work, work + size * PANEL};
    for (size_t state = 0; state < size; state++) {
        for (size_t which = 0; which < PANEL; which++) {
            terms[0][state * PANEL + which] = vectors[which * size + state];
        }
    }
    for (size_t which = 0; steps.values != NULL && which < PANEL; which++) {
        steps.first.shifts[which] = steps.later.shifts[which] = steps.values[which].rate;
    }
    for (int done = 0; done < steps.degree && !cf_context_interrupted(context); done++) {
        kernel(matrix, done == 0 ? steps.first : steps.later, terms[done % 2], terms[!(done % 2)]);
    }
    const double *last = terms[steps.degree % 2];
    for (size_t state = 0; state < size; state++) {
        for (size_t which = 0; which < PANEL; which++) {
            const double entry = last[state * PANEL + which];
            images[which * size + state] = fabs(entry) < LEAST_ENTRY ? 0 : entry;
        }
    }
}

cf_status cf_panels_create(arena *owner, const sparse_chain *matrix, panel_operator *made) {
    const double usual_products = 100;
    const int threads =
        smaller(cf_context_threads_for(owner->context,
                                       usual_products * (double)matrix->start[matrix->size]),
                MOST_THREADS);
    *made = (panel_operator){owner->context, matrix, threads,
                             NEW(owner, double, (size_t)threads * 2 * PANEL * matrix->size)};
    return owner->status;
}

/* Each thread takes whole panels, so the number of threads changes no digit. */
static cf_status run_panels(const panel_operator *by, const recurrence *steps, size_t count,
                            const double *vectors, double *images) {
    const int panels = (int)(count / PANEL);
    const size_t length = by->matrix->size * PANEL;
#pragma omp parallel for num_threads(smaller(by->threads, panels)) schedule(dynamic)
    for (int panel = 0; panel < panels; panel++) {
        recurrence own = *steps;
        own.values = own.values != NULL ? own.values + (size_t)panel * PANEL : NULL;
        run_panel(by->context, by->matrix, own, vectors + (size_t)panel * length,
                  images + (size_t)panel * length,
                  by->room + 2 * length * (size_t)omp_get_thread_num());
    }
    return cf_context_poll(by->context);
}

cf_status cf_filter_apply(const panel_operator *by, chebyshev_filter filter, int degree,
                          size_t count, const eigenvalue *values, double *vectors) {
    const ellipse unwanted = filter.unwanted;
    const double a = (unwanted.right - unwanted.left) / 2;
    const double b = unwanted.height;
    const double factor = 1 / (a + b);
    const double centre = unwanted.left + a;
    const recurrence steps = {
        {0, factor * centre, -factor, factor, filter.ceiling},
        {-factor * (a - b), 2 * factor * centre, -2 * factor, 2 * factor, filter.ceiling},
        degree,
        values};
    return run_panels(by, &steps, count, vectors, vectors);
}

cf_status cf_panels_multiply(const panel_operator *by, double sign, size_t count,
                             const double *vectors, double *images) {
    const recurrence steps = {.first = {.own_exit = 1, .gather = sign, .ceiling = HUGE_VAL},
                              .degree = 1};
    return run_panels(by, &steps, count, vectors, images);
}

/* No eigenvalue is larger than the radius of M = diag(d) + R, slowed alike. That is at most the
 * largest ratio of M v to v, for any v > 0 (Collatz and Wielandt), and the power method improves v.
 */
double cf_panels_radius(const panel_operator *by, double ceiling) {
    const sparse_chain *matrix = by->matrix;
    double *terms[2] = {by->room, by->room + matrix->size};
    double radius = 2 * fmin(cf_vector_most(by->context, matrix->size, matrix->exit), ceiling);
    cf_vector_scale(by->context, matrix->size, 1, NULL, terms[0]);
    for (int done = 0; done < POWER_STEPS; done++) {
        const double *from = terms[done % 2];
        double most = 0;
        for (size_t row = 0; row < matrix->size; row++) {
            double sum = matrix->exit[row] * from[row];
            for (size_t entry = matrix->start[row]; entry < matrix->start[row + 1]; entry++) {
                sum += matrix->rate[entry] * from[matrix->column[entry]];
            }
            sum *= matrix->exit[row] > ceiling ? ceiling / matrix->exit[row] : 1;
            most = worse(most, sum / from[row]);
            terms[!(done % 2)][row] = sum / radius + LEAST_ENTRY;
        }
        radius = fmin(radius, most);
    }
    return radius;
}
