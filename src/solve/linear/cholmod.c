/* Sparse Cholesky of S = W^(1/2) A W^(-1/2), for a chain in detailed balance with weights W.
 * Off the diagonal, S holds minus the geometric mean of a rate and its reverse. */
#include "numeric/wide.h"
#include "solve/linear/inverse.h"

#include <cholmod.h>
#include <omp.h>

typedef struct {
    inverse interface;
    inverse_problem problem;
    cholmod_common common;
    cholmod_sparse *matrix;
    cholmod_factor *factor;
    double *root; /* W^(1/2) */
    double *right_side;
} factorisation;

/* Along any move that can be undone, w(y) / w(x) = rate(x, y) / rate(y, x). */
static void spread_roots(const sparse_chain *chain, uint32_t origin, uint32_t *queue, wide *roots) {
    size_t end = 0;
    queue[end++] = origin;
    roots[origin] = cf_wide(1);
    for (size_t next = 0; next < end; next++) {
        const uint32_t from = queue[next];
        for (size_t entry = chain->start[from]; entry < chain->start[from + 1]; entry++) {
            const uint32_t to = chain->column[entry];
            const double back = wide_is_zero(roots[to]) ? cf_sparse_rate(chain, to, from) : 0;
            if (back > 0) {
                roots[to] = cf_wide_scale(roots[from], sqrt(chain->rate[entry]) / sqrt(back));
                queue[end++] = to;
            }
        }
    }
}

static cf_status find_roots(const sparse_chain *chain, factorisation *factors) {
    SCRATCH(scratch, factors->interface.context);
    uint32_t *queue = NEW(&scratch, uint32_t, chain->size);
    wide *roots = NEW(&scratch, wide, chain->size);
    TRY(scratch.status);
    int64_t least = 0;
    int64_t most = 0;
    for (uint32_t row = 0; row < chain->size; row++) {
        if (wide_is_zero(roots[row])) {
            spread_roots(chain, row, queue, roots);
        }
        least = roots[row].exponent < least ? roots[row].exponent : least;
        most = roots[row].exponent > most ? roots[row].exponent : most;
    }
    for (size_t row = 0; row < chain->size; row++) {
        factors->root[row] =
            wide_shift(roots[row].mantissa.high, roots[row].exponent - (least + most) / 2);
    }
    return CF_OK;
}

static void fill_upper_triangle(const sparse_chain *chain, const cholmod_sparse *matrix) {
    SuiteSparse_long *start = matrix->p;
    SuiteSparse_long *index = matrix->i;
    double *value = matrix->x;
    SuiteSparse_long next = 0;
    for (size_t row = 0; row < chain->size; row++) {
        start[row] = next;
        for (size_t entry = chain->start[row];
             entry < chain->start[row + 1] && chain->column[entry] < row; entry++) {
            index[next] = chain->column[entry];
            value[next++] =
                -sqrt(chain->rate[entry]) * sqrt(cf_sparse_rate(chain, chain->column[entry], row));
        }
        index[next] = (SuiteSparse_long)row;
        value[next++] = chain->exit[row];
    }
    start[chain->size] = next;
}

static cf_status check(const factorisation *factors) {
    cf_context *context = factors->interface.context;
    const int code = factors->common.status;
    if (code == CHOLMOD_NOT_POSDEF) {
        return FAIL(context, CF_ERROR_ACCURACY, "CHOLMOD's pivots cancelled to zero");
    }
    if (code == CHOLMOD_OUT_OF_MEMORY) {
        return FAIL(context, CF_ERROR_MEMORY,
                    "CHOLMOD ran out of memory; the iterative solver needs less");
    }
    return code < 0 ? FAIL(context, CF_ERROR_SYSTEM, "CHOLMOD failed with status %d", code) : CF_OK;
}

static cf_status apply(inverse *self, const double *b, const double *scale, double *x) {
    factorisation *factors = (factorisation *)self;
    const size_t size = factors->problem.chain->size;
    const bool transposed = factors->problem.transposed;
    (void)scale;
    for (size_t row = 0; row < size; row++) {
        factors->right_side[row] =
            transposed ? b[row] / factors->root[row] : b[row] * factors->root[row];
    }
    cholmod_dense right_side = {.nrow = size,
                                .ncol = 1,
                                .nzmax = size,
                                .d = size,
                                .x = factors->right_side,
                                .xtype = CHOLMOD_REAL,
                                .dtype = CHOLMOD_DOUBLE};
    cholmod_dense *solution =
        cholmod_l_solve(CHOLMOD_A, factors->factor, &right_side, &factors->common);
    const cf_status status = check(factors);
    for (size_t row = 0; solution != NULL && row < size; row++) {
        const double value = ((const double *)solution->x)[row];
        x[row] = transposed ? value * factors->root[row] : value / factors->root[row];
    }
    cholmod_l_free_dense(&solution, &factors->common);
    return status;
}

static void release(void *resource) {
    factorisation *factors = resource;
    cholmod_l_free_sparse(&factors->matrix, &factors->common);
    cholmod_l_free_factor(&factors->factor, &factors->common);
    cholmod_l_finish(&factors->common);
}

static cf_status factorise(factorisation *factors) {
    cf_context *context = factors->interface.context;
    TRY(cf_context_progress(context, "ordering for CHOLMOD", 0));
    cf_host_before_metis();
    factors->factor = cholmod_l_analyze(factors->matrix, &factors->common);
    cf_host_after_metis();
    TRY(check(factors));
    factors->interface.factor_entries = factors->common.lnz;
    TRY(cf_blas_prepare(context, context->threads, 16 * factors->common.lnz,
                        "CHOLMOD's factorisation"));
    TRY(cf_context_progress(context, "factorising with CHOLMOD", 0));
    /* CHOLMOD's own OpenMP threads would fight those of BLAS, unless they are the same ones. */
    const int levels = omp_get_max_active_levels();
    omp_set_max_active_levels(cf_host_blas_needs_openmp() ? levels : 0);
    cholmod_l_factorize(factors->matrix, factors->factor, &factors->common);
    omp_set_max_active_levels(levels);
    return check(factors);
}

cf_status cf_cholmod_open(arena *owner, const inverse_problem *problem, inverse **made) {
    const sparse_chain *chain = problem->chain;
    factorisation *factors = NEW(owner, factorisation, 1);
    TRY(owner->status);
    factors->interface = (inverse){.context = owner->context, .apply = apply};
    factors->problem = *problem;
    cholmod_l_start(&factors->common);
    factors->common.print = 0;
    TRY(cf_arena_defer(owner, release, factors));
    factors->root = NEW(owner, double, chain->size);
    factors->right_side = NEW(owner, double, chain->size);
    TRY(owner->status);
    TRY(find_roots(chain, factors));
    factors->matrix =
        cholmod_l_allocate_sparse(chain->size, chain->size, chain->start[chain->size] + chain->size,
                                  true, true, 1, CHOLMOD_REAL, &factors->common);
    TRY(check(factors));
    fill_upper_triangle(chain, factors->matrix);
    TRY(factorise(factors));
    cf_arena_charge(owner, (double)factors->common.memory_inuse);
    *made = &factors->interface;
    return cf_context_poll(owner->context);
}
