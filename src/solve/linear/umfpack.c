/* Sparse LU of I - T, where T is the jump matrix: A x = b is (I - T) x = b / d. */
#include "solve/linear/inverse.h"

#include <math.h>
#include <umfpack.h>

/* An M-matrix needs no pivoting, and keeps its signs with none. */
static const double ANY_PIVOT = 1e-12;
/* METIS needs a fraction of the fill of AMD on these graphs, from this many states. */
static const size_t LEAST_FOR_METIS = 1000;

typedef struct {
    inverse interface;
    inverse_problem problem;
    double control[UMFPACK_CONTROL];
    void *symbolic, *numeric;
    double *right_side;
} factorisation;

/* The rows of I - T, which UMFPACK takes as the columns of its transpose. */
typedef struct {
    SuiteSparse_long *start, *index;
    double *value;
} compressed;

static cf_status compress(arena *owner, const sparse_chain *chain, compressed *matrix) {
    const size_t entries = chain->start[chain->size] + chain->size;
    *matrix = (compressed){NEW(owner, SuiteSparse_long, chain->size + 1),
                           NEW(owner, SuiteSparse_long, entries), NEW(owner, double, entries)};
    TRY(owner->status);
    for (size_t row = 0; row < chain->size; row++) {
        size_t diagonal = chain->start[row] + row;
        for (size_t entry = chain->start[row]; entry < chain->start[row + 1]; entry++) {
            const size_t place = entry + row + (chain->column[entry] > row);
            diagonal += chain->column[entry] < row;
            matrix->index[place] = chain->column[entry];
            matrix->value[place] = -chain->rate[entry] / chain->exit[row];
        }
        matrix->index[diagonal] = (SuiteSparse_long)row;
        matrix->value[diagonal] = 1;
        matrix->start[row + 1] = (SuiteSparse_long)(chain->start[row + 1] + row + 1);
    }
    return CF_OK;
}

static cf_status check(cf_context *context, long code) {
    if (code == UMFPACK_WARNING_singular_matrix) {
        return FAIL(context, CF_ERROR_ACCURACY, "UMFPACK's pivots cancelled to zero");
    }
    if (code == UMFPACK_ERROR_out_of_memory) {
        return FAIL(context, CF_ERROR_MEMORY,
                    "UMFPACK ran out of memory; the iterative solver needs less");
    }
    return code < 0 ? FAIL(context, CF_ERROR_SYSTEM, "UMFPACK failed with status %ld", code)
                    : CF_OK;
}

static cf_status apply(inverse *self, const double *b, const double *scale, double *x) {
    const factorisation *factors = (const factorisation *)self;
    const sparse_chain *chain = factors->problem.chain;
    const bool transposed = factors->problem.transposed;
    (void)scale;
    for (size_t row = 0; row < chain->size; row++) {
        factors->right_side[row] = transposed ? b[row] : b[row] / chain->exit[row];
    }
    TRY(check(self->context,
              umfpack_dl_solve(transposed ? UMFPACK_A : UMFPACK_At, NULL, NULL, NULL, x,
                               factors->right_side, factors->numeric, factors->control, NULL)));
    for (size_t row = 0; transposed && row < chain->size; row++) {
        x[row] /= chain->exit[row];
    }
    return CF_OK;
}

static void release(void *resource) {
    factorisation *factors = resource;
    umfpack_dl_free_symbolic(&factors->symbolic);
    umfpack_dl_free_numeric(&factors->numeric);
}

static void set_controls(size_t size, double control[UMFPACK_CONTROL]) {
    umfpack_dl_defaults(control);
    control[UMFPACK_STRATEGY] = UMFPACK_STRATEGY_SYMMETRIC;
    control[UMFPACK_SYM_PIVOT_TOLERANCE] = ANY_PIVOT;
    control[UMFPACK_SCALE] = UMFPACK_SCALE_NONE;
    control[UMFPACK_ORDERING] =
        size > LEAST_FOR_METIS ? UMFPACK_ORDERING_METIS : UMFPACK_ORDERING_AMD;
    control[UMFPACK_IRSTEP] = 0; /* refine.c does it, in higher precision */
}

cf_status cf_umfpack_open(arena *owner, const inverse_problem *problem, inverse **made) {
    cf_context *context = owner->context;
    const SuiteSparse_long size = (SuiteSparse_long)problem->chain->size;
    factorisation *factors = NEW(owner, factorisation, 1);
    double *right_side = NEW(owner, double, size);
    TRY(owner->status);
    TRY(cf_arena_defer(owner, release, factors));
    *factors =
        (factorisation){{.context = context, .apply = apply}, *problem, .right_side = right_side};
    set_controls(problem->chain->size, factors->control);
    SCRATCH(scratch, context);
    compressed matrix;
    double info[UMFPACK_INFO];
    TRY(compress(&scratch, problem->chain, &matrix));
    TRY(cf_context_progress(context, "ordering for UMFPACK", 0));
    cf_host_before_metis();
    const long code = umfpack_dl_symbolic(size, size, matrix.start, matrix.index, matrix.value,
                                          &factors->symbolic, factors->control, info);
    cf_host_after_metis();
    TRY(check(context, code));
    /* UMFPACK's own estimate of its peak is many times too high; this count of entries is close. */
    const double entries = fmax(info[UMFPACK_SYMMETRIC_LUNZ], 0);
    TRY(cf_blas_prepare(context, context->threads, 16 * entries, "UMFPACK's factorisation"));
    TRY(cf_context_progress(context, "factorising with UMFPACK", 0));
    TRY(check(context,
              umfpack_dl_numeric(matrix.start, matrix.index, matrix.value, factors->symbolic,
                                 &factors->numeric, factors->control, info)));
    factors->interface.factor_entries = info[UMFPACK_LNZ] + info[UMFPACK_UNZ] - (double)size;
    cf_arena_charge(owner, info[UMFPACK_NUMERIC_SIZE] * info[UMFPACK_SIZE_OF_UNIT]);
    *made = &factors->interface;
    return cf_context_poll(context);
}
