#include "solve/eigen/subspace_iteration.h"

#include "base/memory.h"
#include "markov/vectors.h"
#include "numeric/blas.h"
#include "numeric/dense.h"
#include "numeric/random.h"
#include "numeric/symmetric.h"

#include <stdlib.h>
#include <string.h>

enum {
    LEAST_SPARE = 4, /* vectors past the wanted ones */
    LEAST_DEGREE = 4,
    MOST_IDLE = 8 /* rounds that gain nothing */
};

/* The most that a round favours one vector over another. The Gram matrix squares it. */
static const double MOST_GROWTH = 3e5;

/* A direction with a smaller share of the Gram matrix is lost in rounding. */
static const double LEAST_SHARE = 1e-14;

/* With a relative residual under this, a Ritz value is near enough its rate to plan by. */
static const double SETTLED = 0.05;

/* A block ends inside a cluster if its last rate is this close to a wanted one, relatively. It is
 * doubled only if the filter then gains under SLOW_GROWTH with each degree. */
static const double CROWDED = 0.04;
static const double SLOW_GROWTH = 0.07;

/* For the ceiling on the exit rates: the factor between two that are tried; the least, over the
 * last Ritz value; and the mass that it may add to a vector, which is ten times less after each
 * round that gains nothing. */
static const double CEILING_STEP = 1.3;
static const double LEAST_CEILING = 2;
static const double ADDED_MASS = 1e-3;

/* The ellipse is this many times as high as any Ritz value. After a round that gains nothing it is
 * made twice as high, and at least this share of its half-length. */
static const double HEIGHT_MARGIN = 1.5;
static const double LEAST_HEIGHT = 0.02;

size_t cf_block_count_for(size_t wanted) {
    const size_t spare = wanted / 3 > LEAST_SPARE ? wanted / 3 : LEAST_SPARE;
    return (wanted + spare + PANEL - 1) / PANEL * PANEL;
}

static void randomise(ritz_block *block, size_t first) {
    const size_t size = block->matrix->size;
    for (size_t entry = first * size; entry < block->count * size; entry++) {
        block->vectors[entry] = pseudo_random(&block->random) - 0.5;
    }
}

/* Keeps the vectors that it has, and adds random ones. */
static cf_status resize(ritz_block *block, size_t count) {
    const size_t size = block->matrix->size;
    cf_context *context = block->memory->context;
    const double bytes = sizeof(double) * (double)(size * count) * (block->symmetric ? 2 : 5);
    if (2 * count > size || bytes > cf_memory_left(context)) {
        return FAIL(context, CF_ERROR_ACCURACY, "the rates are too close for a block of vectors");
    }
    TRY(cf_blas_prepare(context, 1, bytes, "subspace iteration"));
    const double *kept = block->vectors;
    const size_t kept_count = block->count;
    block->count = count;
    block->values = NEW(block->memory, eigenvalue, count);
    block->aims = NEW(block->memory, double, count);
    block->vectors = NEW(block->memory, double, size *count);
    block->residuals = NEW(block->memory, double, size *count);
    TRY(block->memory->status);
    if (kept != NULL) {
        memcpy(block->vectors, kept, kept_count * size * sizeof *kept);
    }
    randomise(block, kept_count);
    return CF_OK;
}

/* ---- Rayleigh-Ritz --------------------------------------------------------------------------- */

void cf_block_products(const ritz_block *block, const double *x, const double *y,
                       double *products) {
    const int count = (int)block->count;
    const int size = (int)block->matrix->size;
    cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, count, count, size, 1, x, size, y, size, 0,
                products, count);
}

typedef struct {
    eigenvalue value; /* first, so that it sorts as one */
    size_t column;
} ranked_value;

/* A pair stays together, since its halves have one rate and the first has the lower column. */
static int compare_ranks(const void *first, const void *second) {
    const ranked_value *a = first;
    const ranked_value *b = second;
    return a->value.rate != b->value.rate ? cf_eigen_compare(a, b)
                                          : (a->column > b->column) - (a->column < b->column);
}

/* The eigenpairs of a small matrix, by rising rate. It is overwritten. */
static cf_status solve_small(ritz_block *block, size_t order, double *matrix, double *vectors) {
    SCRATCH(scratch, block->memory->context);
    double *real = NEW(&scratch, double, order);
    double *imaginary = NEW(&scratch, double, order);
    double *unsorted = NEW(&scratch, double, order *order);
    ranked_value *ranks = NEW(&scratch, ranked_value, order);
    TRY(scratch.status);
    TRY(block->symmetric
            ? cf_symmetric_solve(scratch.context, order, order, matrix, real, unsorted)
            : cf_general_solve(scratch.context, order, matrix, real, imaginary, NULL, unsorted));
    for (size_t which = 0; which < order; which++) {
        ranks[which] = (ranked_value){{real[which], imaginary[which]}, which};
    }
    qsort(ranks, order, sizeof *ranks, compare_ranks);
    for (size_t which = 0; which < order; which++) {
        block->values[which] = ranks[which].value;
        memcpy(vectors + which * order, unsorted + ranks[which].column * order,
               order * sizeof *vectors);
    }
    return CF_OK;
}

/* For the pair u + i v with the value s + i t, the residuals are A u - s u + t v and
 * A v - s v - t u. */
static cf_status find_residuals(ritz_block *block) {
    const int size = (int)block->matrix->size;
    TRY(cf_panels_multiply(&block->panels, -1, block->count, block->vectors, block->residuals));
    for (size_t which = 0; which < block->count; which++) {
        eigenvalue *value = &block->values[which];
        const double *own = block->vectors + which * (size_t)size;
        double *residual = block->residuals + which * (size_t)size;
        cblas_daxpy(size, -value->rate, own, 1, residual, 1);
        if (value->frequency != 0) {
            cblas_daxpy(size, value->frequency, value->frequency > 0 ? own + size : own - size, 1,
                        residual, 1);
        }
        value->error = sqrt(cblas_ddot(size, residual, 1, residual, 1));
        if (value->frequency < 0) {
            value->error = value[-1].error = hypot(value->error, value[-1].error);
        }
    }
    return CF_OK;
}

/* Replaces the vectors by the Ritz vectors of their span. A direction that was lost is drawn again,
 * and the projection is repeated. */
static cf_status rayleigh_ritz(ritz_block *block) {
    cf_context *context = block->memory->context;
    const size_t size = block->matrix->size;
    const size_t count = block->count;
    SCRATCH(scratch, context);
    double *gram = NEW(&scratch, double, count *count);
    double *form = NEW(&scratch, double, count *count);
    double *basis = NEW(&scratch, double, count *count);
    double *work = NEW(&scratch, double, count *count);
    TRY(scratch.status);
    size_t kept = 0;
    while (kept < count) {
        cf_block_products(block, block->vectors, block->vectors, gram);
        if (!isfinite(cblas_dasum((int)(count * count), gram, 1))) {
            return FAIL(context, CF_ERROR_ACCURACY, "the filter has overflowed");
        }
        TRY(cf_gram_basis(context, &(symmetric_pencil){count, NULL, gram, 0, LEAST_SHARE}, basis,
                          &kept));
        if (kept < count) {
            dense_multiply(kept, count, size, 1, basis, block->vectors, 0, block->residuals);
            memcpy(block->vectors, block->residuals, kept * size * sizeof(double));
            randomise(block, kept);
        }
    }
    TRY(cf_panels_multiply(&block->panels, -1, count, block->vectors, block->residuals));
    cf_block_products(block, block->vectors, block->residuals, form);
    const int order = (int)count;
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, order, order, order, 1, form, order,
                basis, order, 0, work, order);
    cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, order, order, order, 1, basis, order, work,
                order, 0, form, order);
    TRY(solve_small(block, count, form, work));
    dense_multiply(count, count, count, 1, work, basis, 0, form);
    dense_multiply(count, count, size, 1, form, block->vectors, 0, block->residuals);
    double *ritz_vectors = block->residuals;
    block->residuals = block->vectors;
    block->vectors = ritz_vectors;
    return find_residuals(block);
}

/* ---- Rounds ---------------------------------------------------------------------------------- */

/* Slowing a state down adds d / c - 1 times its share to the mass of a vector, and so changes the
 * other modes. */
static double added_mass(const sparse_chain *matrix, const double *masses, double ceiling) {
    double added = 0;
    for (size_t state = 0; state < matrix->size; state++) {
        added += masses[state] * at_least(matrix->exit[state] / ceiling - 1, 0);
    }
    return added;
}

/* The least ceiling that adds little to the vectors together. `masses` comes zeroed. */
static double least_ceiling(const ritz_block *block, double *masses) {
    const sparse_chain *matrix = block->matrix;
    for (size_t entry = 0; entry < block->count * matrix->size; entry += matrix->size) {
        for (size_t state = 0; state < matrix->size; state++) {
            masses[state] += block->vectors[entry + state] * block->vectors[entry + state];
        }
    }
    const double least = LEAST_CEILING * block->values[block->count - 1].rate;
    const double allowed = ADDED_MASS * pow(10, -block->idle) * (double)block->count;
    double ceiling = cf_vector_most(block->memory->context, matrix->size, matrix->exit);
    while (ceiling > least && added_mass(matrix, masses, ceiling / CEILING_STEP) <= allowed) {
        ceiling /= CEILING_STEP;
    }
    return ceiling;
}

/* Without symmetry the Ritz values are too rough for (2) of filter.h. */
static cf_status fit_ceiling(ritz_block *block) {
    chebyshev_filter *filter = &block->filter;
    SCRATCH(scratch, block->memory->context);
    double *masses = NEW(&scratch, double, block->matrix->size);
    TRY(scratch.status);
    const double ceiling = least_ceiling(block, masses);
    if (ceiling > filter->ceiling || ceiling < fmin(filter->ceiling, filter->unwanted.right) / 2) {
        filter->ceiling = ceiling;
        filter->unwanted.right =
            cf_panels_radius(&block->panels, ceiling) + block->values[block->count - 1].rate;
    }
    return CF_OK;
}

/* Takes the Ritz pairs, and fits the ellipse to them. */
static cf_status project(ritz_block *block) {
    ellipse *unwanted = &block->filter.unwanted;
    TRY(rayleigh_ritz(block));
    TRY(block->symmetric ? fit_ceiling(block) : CF_OK);
    unwanted->left = fmin(block->values[block->count - 1].rate, 0.9 * unwanted->right);
    for (size_t which = 0; which < block->count; which++) {
        unwanted->height = fmax(unwanted->height, HEIGHT_MARGIN * block->values[which].frequency);
    }
    unwanted->height = fmin(unwanted->height, (unwanted->right - unwanted->left) / 2);
    return CF_OK;
}

cf_status cf_block_start(ritz_block *block, size_t count) {
    TRY(cf_panels_create(block->memory, block->matrix, &block->panels));
    block->filter.ceiling = HUGE_VAL;
    block->filter.unwanted.right = cf_panels_radius(&block->panels, HUGE_VAL);
    TRY(resize(block, count));
    return project(block);
}

static double degree_for(const ritz_block *block, size_t which) {
    const double gain = log(block->values[which].error / block->aims[which]);
    const double growth = cf_filter_growth(block->filter.unwanted, block_value(block, which));
    return gain <= 0 ? 0 : growth > 0 && !isnan(gain) ? (gain + 1) / growth : HUGE_VAL;
}

/* The pair that is slowest to meet its aim. */
static size_t find_hardest(const ritz_block *block) {
    size_t hardest = 0;
    for (size_t which = 1; which < block->count; which++) {
        hardest = degree_for(block, which) > degree_for(block, hardest) ? which : hardest;
    }
    return hardest;
}

double cf_block_degree(const ritz_block *block) {
    return degree_for(block, find_hardest(block));
}

/* A projection costs two products, and three more for each PANEL vectors of the block. */
static double round_seconds(const ritz_block *block, size_t vectors, double degree) {
    const sparse_chain *matrix = block->matrix;
    const double panels = (double)block->count / PANEL;
    return cf_cost_seconds(block->memory->context->costs.panel_product, (double)matrix->size,
                           (double)matrix->start[matrix->size]) *
           (degree * (double)vectors / PANEL + panels * (4 + panels));
}

/* The degree at which the vector of the rate 0 would gain MOST_GROWTH. */
static double most_degree(const ritz_block *block) {
    return log(MOST_GROWTH) / cf_filter_growth(block->filter.unwanted, 0);
}

/* Filters the vectors from `first` on. `needed` is the degree that the caller foresees in all, and
 * `degree` gets that of this round. */
static cf_status run_round(ritz_block *block, size_t first, double needed, double *degree) {
    const size_t vectors = block->count - first;
    *degree = fmax(ceil(fmin(needed, most_degree(block))), LEAST_DEGREE);
    if (!(needed > 0 && round_seconds(block, vectors, needed) < *block->seconds)) {
        return FAIL(block->memory->context, CF_ERROR_ACCURACY,
                    "the rates are too far apart for a filter");
    }
    *block->seconds -= round_seconds(block, vectors, *degree);
    TRY(cf_filter_apply(&block->panels, block->filter, (int)*degree, vectors, block->values + first,
                        block->vectors + first * block->matrix->size));
    return project(block);
}

static bool is_crowded(const ritz_block *block, size_t which) {
    return block->filter.unwanted.left < (1 + CROWDED) * block->values[which].rate &&
           cf_filter_growth(block->filter.unwanted, block_value(block, which)) < SLOW_GROWTH;
}

static cf_status double_block(ritz_block *block) {
    TRY(resize(block, 2 * block->count));
    return project(block);
}

cf_status cf_block_improve(ritz_block *block) {
    const size_t hardest = find_hardest(block);
    const eigenvalue before = block->values[hardest];
    const bool settled = before.error < SETTLED * before.rate;
    const double needed = settled ? degree_for(block, hardest) : most_degree(block);
    if (settled && is_crowded(block, hardest)) {
        return double_block(block);
    }
    size_t done = 0; /* whole panels that have met their aims need no filter */
    while (done < hardest && degree_for(block, done) == 0) {
        done++;
    }
    const double height = block->filter.unwanted.height;
    double degree = 0;
    TRY(run_round(block, done - done % PANEL, needed, &degree));
    const eigenvalue after = block->values[hardest];
    if (after.error < 0.9 * before.error || after.rate < 0.99 * before.rate) {
        return CF_OK;
    }
    if (!block->symmetric) {
        const double length = (block->filter.unwanted.right - block->filter.unwanted.left) / 2;
        block->filter.unwanted.height = fmin(fmax(2 * height, LEAST_HEIGHT * length), length);
    }
    return ++block->idle < MOST_IDLE
               ? CF_OK
               : FAIL(block->memory->context, CF_ERROR_ACCURACY, "the filter gains nothing");
}

cf_status cf_block_advance(ritz_block *block, size_t wanted, double gain) {
    while (gain > 0) {
        if (is_crowded(block, wanted - 1)) {
            TRY(double_block(block));
            continue;
        }
        double growth = HUGE_VAL;
        for (size_t which = 0; which < wanted; which++) {
            growth =
                fmin(growth, cf_filter_growth(block->filter.unwanted, block_value(block, which)));
        }
        double degree = 0;
        TRY(run_round(block, 0, gain / growth, &degree));
        gain -= growth * degree;
    }
    return CF_OK;
}
