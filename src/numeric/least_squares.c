#include "numeric/least_squares.h"

#include "base/arena.h"

#include <math.h>

enum {
    BATCH = 128 /* equations that are held at once */
};

/* The share by which the diagonal is raised. It keeps nearly dependent columns from cancelling on
 * the equations and growing elsewhere. */
static const double RIDGE = 1e-9;

static void form_gram(cf_context *context, const least_squares_problem *problem, size_t width,
                      double *batch, double *gram) {
    gram_kernel *add = SIMD_SELECT(context->simd, cf_gram_add);
    const size_t strips = problem->unknowns / GRAM_ROWS + 1;
#pragma omp parallel num_threads(problem->threads)
    for (size_t first = 0; first < problem->equations; first += BATCH) {
        const size_t count =
            problem->equations - first < BATCH ? problem->equations - first : BATCH;
#pragma omp for schedule(dynamic, 4)
        for (size_t equation = 0; equation < count; equation++) {
            problem->make(problem->data, first + equation, batch + equation * width);
        }
#pragma omp for schedule(static, 1)
        for (size_t strip = 0; strip < strips; strip++) {
            add(batch, count, width, strip * GRAM_ROWS, gram);
        }
    }
}

/* gram = L L^T in place. The right side is the last row, so that row becomes L^-1 A^T b. */
static void factorise(size_t unknowns, size_t width, double *gram) {
    for (size_t row = 0; row <= unknowns; row++) {
        double *own = gram + row * width;
        for (size_t column = 0; column <= row && column < unknowns; column++) {
            const double *other = gram + column * width;
            double known = 0;
#pragma omp simd reduction(+ : known)
            for (size_t earlier = 0; earlier < column; earlier++) {
                known += own[earlier] * other[earlier];
            }
            const double rest = own[column] - known;
            if (column < row) {
                own[column] = other[column] > 0 ? rest / other[column] : 0;
            } else {
                own[column] = sqrt(fmax(rest + RIDGE * own[column], 0));
            }
        }
    }
}

cf_status cf_least_squares(cf_context *context, const least_squares_problem *problem, double *x,
                           double *square) {
    const size_t unknowns = problem->unknowns;
    const size_t width = (unknowns / GRAM_COLUMNS + 1) * GRAM_COLUMNS;
    SCRATCH(scratch, context);
    double *batch = NEW(&scratch, double, BATCH *width);
    double *gram = NEW(&scratch, double, width *width);
    TRY(scratch.status);
    form_gram(context, problem, width, batch, gram);
    factorise(unknowns, width, gram);
    double *right_side = gram + unknowns * width;
    for (size_t row = unknowns; row-- > 0;) {
        const double *own = gram + row * width;
        x[row] = own[row] > 0 ? right_side[row] / own[row] : 0;
        for (size_t column = 0; column < row; column++) {
            right_side[column] -= x[row] * own[column];
        }
    }
    *square = right_side[unknowns];
    return cf_context_poll(context);
}
