/* GTH elimination of a dense matrix, by blocks. banded.h explains the method, and does each
 * diagonal block. Every entry off the diagonal stays negative, so BLAS too only adds magnitudes. */
#include "base/minmax.h"
#include "numeric/double_double.h"
#include "solve/linear/banded.h"
#include "solve/linear/inverse.h"

#include <cblas.h>
#include <string.h>

enum {
    PANEL = 128
};

/* Below this, products may have underflowed. */
static const double LEAST_PIVOT = 1e-290;

typedef struct {
    inverse interface;
    bool transposed;
    int size;
    /* A and then its factors, row by row, with the absorbing state as a last column. */
    double *matrix;
} elimination;

static double *row_of(const elimination *work, int row) {
    return work->matrix + (size_t)row * ((size_t)work->size + 1);
}

/* Factorises a diagonal block. For it, the moves to the columns after it are absorption. */
static cf_status eliminate_panel(const elimination *work, int first, int end) {
    double beyond[PANEL];
    for (int row = first; row < end; row++) {
        double_double sum = {0, 0};
        for (int column = end; column <= work->size; column++) {
            compensated_add(&sum, -row_of(work, row)[column]);
        }
        beyond[row - first] = to_double(sum);
    }
    const size_t size = (size_t)(end - first);
    cf_banded_factorise(
        &(banded_matrix){size, size, (size_t)work->size + 1, row_of(work, first) + first}, beyond);
    for (int row = first; row < end; row++) {
        if (!(row_of(work, row)[row] >= LEAST_PIVOT)) {
            return FAIL(work->interface.context, CF_ERROR_ACCURACY,
                        "a rate of escape is under %g, past the range of a double", LEAST_PIVOT);
        }
    }
    return CF_OK;
}

static cf_status eliminate(const elimination *work) {
    const int stride = work->size + 1;
    for (int first = 0; first < work->size; first += PANEL) {
        const int end = smaller(first + PANEL, work->size);
        const int rest = work->size - end;
        TRY(cf_context_progress(work->interface.context, "GTH elimination",
                                1 - pow(1 - (double)first / work->size, 3)));
        TRY(eliminate_panel(work, first, end));
        if (rest > 0) {
            double *block = row_of(work, first) + first;
            double *right = row_of(work, first) + end;
            double *below = row_of(work, end) + first;
            cblas_dtrsm(CblasRowMajor, CblasLeft, CblasLower, CblasNoTrans, CblasNonUnit, PANEL,
                        rest + 1, 1, block, stride, right, stride);
            cblas_dtrsm(CblasRowMajor, CblasRight, CblasUpper, CblasNoTrans, CblasUnit, rest, PANEL,
                        1, block, stride, below, stride);
            cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, rest, rest + 1, PANEL, -1, below,
                        stride, right, stride, 1, row_of(work, end) + end, stride);
        }
    }
    return CF_OK;
}

static cf_status apply(inverse *self, const double *b, const double *scale, double *x) {
    const elimination *work = (const elimination *)self;
    const size_t size = (size_t)work->size;
    (void)scale;
    cf_banded_solve(&(banded_matrix){size, size, size + 1, work->matrix}, work->transposed,
                    memcpy(x, b, size * sizeof *x));
    return CF_OK;
}

double cf_gth_rounding(size_t states) {
    return (32 + 2.0 * (double)states) * ROUNDOFF;
}

static cf_status solve(inverse *self, const double *b, double tolerance, double *x, double *error) {
    const elimination *work = (const elimination *)self;
    const double relative = cf_gth_rounding((size_t)work->size);
    TRY(apply(self, b, NULL, x));
    for (int row = 0; row < work->size; row++) {
        if (!isfinite(x[row])) {
            return FAIL(self->context, CF_ERROR_ACCURACY,
                        "the solution is past the range of a double");
        }
        error[row] = relative * x[row];
    }
    if (relative > tolerance) {
        return FAIL(self->context, CF_ERROR_ACCURACY, "GTH elimination is good to only %.1e here",
                    relative);
    }
    return CF_OK;
}

cf_status cf_gth_open(arena *owner, const inverse_problem *problem, inverse **made) {
    const sparse_chain *chain = problem->chain;
    const double entries = (double)chain->size * ((double)chain->size + 1);
    if (chain->size > GTH_MOST_STATES) {
        return FAIL(owner->context, CF_ERROR_TOO_LARGE,
                    "GTH elimination is limited to %d states, not %zu", GTH_MOST_STATES,
                    chain->size);
    }
    if (chain->size > PANEL) {
        TRY(cf_blas_prepare(owner->context, problem->one_thread ? 1 : owner->context->threads,
                            entries * sizeof(double), "GTH elimination"));
    }
    elimination *work = NEW(owner, elimination, 1);
    double *matrix = NEW(owner, double, entries);
    TRY(owner->status);
    *work = (elimination){
        {.context = owner->context, .apply = apply, .solve = solve, .factor_entries = entries},
        problem->transposed,
        (int)chain->size,
        matrix};
    for (int row = 0; row < work->size; row++) {
        for (size_t entry = chain->start[row]; entry < chain->start[row + 1]; entry++) {
            row_of(work, row)[chain->column[entry]] = -chain->rate[entry];
        }
        row_of(work, row)[work->size] = -chain->absorption[row];
    }
    *made = &work->interface;
    return eliminate(work);
}

cf_status cf_gth_invert(cf_context *context, const sparse_chain *chain, double factor,
                        double *matrix) {
    SCRATCH(scratch, context);
    inverse *factors = NULL;
    TRY(cf_gth_open(&scratch, &(inverse_problem){chain, false, chain}, &factors));
    TRY(cf_blas_prepare(context, chain->size > PANEL ? context->threads : 1, 0, "GTH elimination"));
    const elimination *work = (const elimination *)factors;
    for (size_t row = 0; row < chain->size; row++) {
        matrix[row * chain->size + row] = factor;
    }
    cblas_dtrsm(CblasRowMajor, CblasLeft, CblasLower, CblasNoTrans, CblasNonUnit, work->size,
                work->size, 1, work->matrix, work->size + 1, matrix, work->size);
    cblas_dtrsm(CblasRowMajor, CblasLeft, CblasUpper, CblasNoTrans, CblasUnit, work->size,
                work->size, 1, work->matrix, work->size + 1, matrix, work->size);
    return cf_context_poll(context);
}
