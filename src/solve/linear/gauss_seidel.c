/* BiCGStab on a stored matrix, preconditioned by symmetric Gauss-Seidel.
 *
 * Merges lead to later rows and splits to earlier ones, so a sweep each way follows long paths.
 * With A = D (I - L - U), Eisenstat's form of the preconditioned product reads the matrix once:
 *
 *     (I - L)^-1 (I - L - U) (I - U)^-1 v = t + (I - L)^-1 (v - t),  where t = (I - U)^-1 v. */
#include "markov/communicator.h"
#include "solve/linear/bicgstab.h"
#include "solve/linear/inverse.h"

#include <string.h>

enum {
    MOST_MAGNITUDE_SWEEPS = 2000
};

/* An entry that a sweep raises by less than this factor has about its order of magnitude. */
static const double FAST_GROWTH = 1.1;

/* Refinement does the rest. */
static const double REDUCTION = 1e-8;

static const double LEAST_SIZE = 1e-305; /* whose inverse is still finite */

typedef struct {
    inverse interface;
    const sparse_chain *rows;
    size_t *upper; /* each row's first entry past the diagonal */
    double *partial;
    double *vectors; /* for BiCGStab */
} gauss_seidel;

static double row_sum(const sparse_chain *rows, size_t first, size_t end, const double *x) {
    double sum = 0;
    for (size_t entry = first; entry < end; entry++) {
        sum += rows->rate[entry] * x[rows->column[entry]];
    }
    return sum;
}

cf_status cf_gauss_seidel_sweep(cf_context *context, const sparse_chain *rows, const double *b,
                                double *x) {
    TRY(rows->halo != NULL ? rows->halo->extend(rows->halo, x, 0) : CF_OK);
    double *all = rows->halo != NULL ? rows->halo->extended[0] : x;
    for (size_t visit = 0; visit < 2 * rows->size; visit++) {
        const size_t row = visit < rows->size ? visit : 2 * rows->size - 1 - visit;
        const double inflow = row_sum(rows, rows->start[row], rows->start[row + 1], all);
        if (rows->exit[row] > 0) {
            x[row] = all[row] = ((b != NULL ? b[row] : 0) + inflow) / rows->exit[row];
        }
    }
    return cf_context_poll(context);
}

/* x = (I - L)^-1 x */
static void solve_lower(const gauss_seidel *work, double *x) {
    const sparse_chain *rows = work->rows;
    for (size_t row = 0; row < rows->size; row++) {
        x[row] += row_sum(rows, rows->start[row], work->upper[row], x) / rows->exit[row];
    }
}

/* x = (I - U)^-1 x */
static void solve_upper(const gauss_seidel *work, double *x) {
    const sparse_chain *rows = work->rows;
    for (size_t row = rows->size; row-- > 0;) {
        x[row] += row_sum(rows, work->upper[row], rows->start[row + 1], x) / rows->exit[row];
    }
}

static cf_status apply_preconditioned(void *data, const double *x, double *image) {
    const gauss_seidel *work = data;
    const size_t size = work->rows->size;
    memcpy(work->partial, x, size * sizeof *x);
    solve_upper(work, work->partial);
    for (size_t row = 0; row < size; row++) {
        image[row] = x[row] - work->partial[row];
    }
    solve_lower(work, image);
    for (size_t row = 0; row < size; row++) {
        image[row] += work->partial[row];
    }
    return CF_OK;
}

/* Sweeps from 0 rise towards the solution and never subtract. They give each entry's order of
 * magnitude, which a Krylov method needs to weigh it. */
static cf_status find_magnitudes(const gauss_seidel *work, const double *b, double *x) {
    cf_context *context = work->interface.context;
    const size_t size = work->rows->size;
    bool growing = true;
    memset(x, 0, size * sizeof *x);
    for (int sweep = 0; growing && sweep < MOST_MAGNITUDE_SWEEPS; sweep++) {
        memcpy(work->partial, x, size * sizeof *x);
        TRY(cf_gauss_seidel_sweep(context, work->rows, b, x));
        growing = false;
        for (size_t row = 0; row < size; row++) {
            growing |= x[row] > FAST_GROWTH * work->partial[row] + LEAST_SCALE;
        }
        growing = allreduce_any(context, growing);
    }
    return CF_OK;
}

/* PETSc's Krylov solver takes the place of ours, on the system scaled by the magnitudes. */
static cf_status apply_distributed(gauss_seidel *work, const double *b, const double *scale,
                                   double *x) {
    const sparse_chain *rows = work->rows;
    double *floored = work->vectors;
    scaled_system system = {work->partial, floored};
    for (size_t row = 0; row < rows->size; row++) {
        floored[row] = fmax(scale[row], LEAST_SCALE);
        work->partial[row] = 1 / (rows->exit[row] * floored[row]);
    }
    TRY(rows->halo->solve(rows->halo, &system, b, x));
    work->interface.iterations += system.iterations;
    work->interface.poor = !system.converged;
    return CF_OK;
}

/* Replaces the right side by the solution. */
static cf_status iterate(gauss_seidel *work, const double *scale, double *x) {
    const size_t size = work->rows->size;
    double *measure = work->vectors;
    const krylov_problem problem = {work->interface.context,
                                    size,
                                    apply_preconditioned,
                                    work,
                                    measure,
                                    .reduction = REDUCTION,
                                    .residual = memcpy(measure + size, x, size * sizeof *x),
                                    .solution = memset(measure + 2 * size, 0, size * sizeof *x),
                                    {measure + 3 * size, measure + 4 * size, measure + 5 * size},
                                    x};
    double largest = 0;
    for (size_t row = 0; row < size; row++) {
        largest = fmax(largest, fabs(x[row]) / fmax(scale[row], LEAST_SCALE));
    }
    for (size_t row = 0; row < size; row++) {
        measure[row] = 1 / fmax(fmax(scale[row], LEAST_SCALE) * largest, LEAST_SIZE);
    }
    return largest > 0 && isfinite(largest)
               ? cf_bicgstab(&problem, &work->interface.iterations, &work->interface.poor)
               : CF_OK;
}

static cf_status apply(inverse *self, const double *b, const double *scale, double *x) {
    gauss_seidel *work = (gauss_seidel *)self;
    const sparse_chain *rows = work->rows;
    self->poor = false;
    if (scale == NULL) {
        return find_magnitudes(work, b, x);
    }
    if (rows->halo != NULL) {
        return apply_distributed(work, b, scale, x);
    }
    for (size_t row = 0; row < rows->size; row++) {
        x[row] = b[row] / rows->exit[row];
    }
    solve_lower(work, x);
    TRY(iterate(work, scale, x));
    solve_upper(work, x);
    return CF_OK;
}

cf_status cf_gauss_seidel_open(arena *owner, const inverse_problem *problem, inverse **made) {
    const sparse_chain *rows = problem->rows;
    gauss_seidel *work = NEW(owner, gauss_seidel, 1);
    size_t *upper = NEW(owner, size_t, rows->size);
    double *partial = NEW(owner, double, rows->size);
    double *vectors = NEW(owner, double, GAUSS_SEIDEL_VECTORS * rows->size);
    TRY(owner->status);
    for (size_t row = 0; row < rows->size; row++) {
        upper[row] = rows->start[row];
        while (upper[row] < rows->start[row + 1] && rows->column[upper[row]] < row) {
            upper[row]++;
        }
    }
    *work =
        (gauss_seidel){{.context = owner->context, .apply = apply}, rows, upper, partial, vectors};
    *made = &work->interface;
    return CF_OK;
}
