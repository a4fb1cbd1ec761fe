#include "numeric/least_squares.h"

#include "base/arena.h"
#include "base/minmax.h"
#include "numeric/blas.h"
#include "numeric/symmetric.h"

#include <cblas.h>

enum {
    BATCH = 128, /* equations that are held at once */
    STRIP = 32   /* rows of the Gram matrix that a thread updates at once */
};

/* The share by which the diagonal is raised. It keeps nearly dependent columns from cancelling on
 * the equations and growing elsewhere. */
static const double RIDGE = 1e-9;

/* The lower triangle of gram = [A b]^T [A b]. */
static void form_gram(const least_squares_problem *problem, double *batch, double *gram) {
    const int width = (int)problem->unknowns + 1;
#pragma omp parallel num_threads(problem->threads)
    for (size_t first = 0; first < problem->equations; first += BATCH) {
        const int count = smaller(BATCH, (int)(problem->equations - first));
#pragma omp for schedule(dynamic, 4)
        for (ptrdiff_t equation = 0; equation < count; equation++) {
            problem->make(problem->data, first + (size_t)equation, batch + equation * width);
        }
#pragma omp for schedule(dynamic)
        for (int end = width; end > 0; end -= STRIP) {
            const int row = larger(end - STRIP, 0);
            cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, end - row, end, count, 1,
                        batch + row, width, batch, width, 1, gram + (ptrdiff_t)row * width, width);
        }
    }
}

cf_status cf_least_squares(cf_context *context, const least_squares_problem *problem, double *x,
                           double *square) {
    const size_t unknowns = problem->unknowns;
    const size_t width = unknowns + 1;
    SCRATCH(scratch, context);
    double *batch = NEW(&scratch, double, BATCH *width);
    double *gram = NEW(&scratch, double, width *width);
    TRY(scratch.status);
    TRY(cf_blas_prepare(context, 1, 0, "a least-squares fit"));
    form_gram(problem, batch, gram);
    cblas_dcopy((int)unknowns, gram + unknowns * width, 1, x, 1);
    *square = gram[width * width - 1];
    return cf_ridge_solve(context, unknowns, width, RIDGE, gram, x);
}
