/* The slowest rates of a stored matrix that is not stiff, by subspace iteration.
 *
 * Under detailed balance it runs on the symmetric form, and lehmann.c gives the errors. Otherwise
 * it runs on the matrix and on its transpose, and two_sided.c gives them. Both are then scaled by
 * the roots of a rough steady state, which brings them near to normal. */
#include "markov/vectors.h"
#include "numeric/bounded.h"
#include "solve/eigen/lehmann.h"
#include "solve/eigen/methods.h"
#include "solve/eigen/two_sided.h"
#include "solve/linear/inverse.h"

#include <string.h>

enum {
    SCALING_SWEEPS = 8,
    NEIGHBOURS = 2, /* rates past those wanted, whose errors show whether the order is sure */
    MOST_ATTEMPTS = 10,
    ENTRY_ROUNDINGS = 8 /* in a scaled rate, and in the steps around a row's sum */
};

/* Without detailed balance: the relative residual at which errors are first estimated, and the
 * least and the most logarithm that is gained before each estimate. */
static const double FIRST_AIM = 1e-4;
static const double LEAST_GAIN = 2.5;
static const double MOST_GAIN = 7;

/* The resolvent would leave about this relative error, times the condition of a rate. */
static const double RESOLVENT_ROUNDING = 1e-12;

static const double LEAST_WEIGHT = 1e-150; /* as a share of the largest */

/* Of an entry of a product, over that of the product with all signs positive. */
static double product_roundoff(const sparse_chain *matrix) {
    size_t longest = 0;
    for (size_t row = 0; row < matrix->size; row++) {
        const size_t length = matrix->start[row + 1] - matrix->start[row];
        longest = length > longest ? length : longest;
    }
    return (double)(longest + ENTRY_ROUNDINGS) * ROUNDOFF;
}

/* ---- With detailed balance ------------------------------------------------------------------- */

/* Each rate becomes its geometric mean with the reverse one. */
static cf_status symmetrise(arena *owner, const sparse_chain *matrix, sparse_chain *form) {
    TRY(cf_sparse_transpose(owner, matrix, form));
    const size_t entries = matrix->start[matrix->size];
    if (memcmp(form->column, matrix->column, entries * sizeof *matrix->column) != 0) {
        return FAIL(owner->context, CF_ERROR_ACCURACY, "a rate has underflowed");
    }
    for (size_t entry = 0; entry < entries; entry++) {
        form->rate[entry] = sqrt(form->rate[entry]) * sqrt(matrix->rate[entry]);
    }
    return CF_OK;
}

/* The aims for a bound from the first `count` pairs, and from the next. */
static void aim_at(const ritz_block *block, size_t count, double tolerance) {
    const eigenvalue *values = block->values;
    for (size_t which = 0; which < block->count; which++) {
        block->aims[which] = which >= count
                                 ? HUGE_VAL
                                 : lehmann_aim(count, values[count].rate - values[which].rate,
                                               tolerance * fabs(values[1].rate));
    }
    block->aims[count] = NEXT_RESIDUAL_AIM * (values[count].rate - values[count - 1].rate);
}

/* The bound may take in further pairs, to reach a wider gap. */
static void choose_aims(const ritz_block *block, size_t wanted, double tolerance) {
    size_t best = wanted;
    double least = HUGE_VAL;
    for (size_t count = wanted; count + 1 < block->count; count++) {
        aim_at(block, count, tolerance);
        const double degree = cf_block_degree(block);
        best = degree < least ? count : best;
        least = fmin(least, degree);
    }
    aim_at(block, best, tolerance);
}

static cf_status bound_symmetric(const ritz_block *block, eigenvalue *values) {
    const size_t size = block->matrix->size;
    const size_t count = block->count;
    SCRATCH(scratch, block->memory->context);
    measured_mode *modes = NEW(&scratch, measured_mode, count);
    const measured_modes measured = {count, modes, NEW(&scratch, double, count *count),
                                     product_roundoff(block->matrix),
                                     cf_vector_most(scratch.context, size, block->matrix->exit)};
    TRY(scratch.status);
    cf_block_products(block, block->vectors, block->residuals, measured.couplings);
    for (size_t which = 0; which < count; which++) {
        const double *vector = block->vectors + which * size;
        modes[which] = (measured_mode){block->values[which].rate, block->values[which].error};
        for (size_t state = 0; state < size; state++) {
            modes[which].mean_exit += block->matrix->exit[state] * vector[state] * vector[state];
        }
    }
    return cf_lehmann_bounds(scratch.context, &measured, values);
}

static cf_status solve_symmetric(const eigen_problem *problem, size_t count, ritz_block *block,
                                 eigenvalue *values) {
    sparse_chain *form = NEW(block->memory, sparse_chain, 1);
    TRY(block->memory->status);
    TRY(symmetrise(block->memory, problem->chain->matrix, form));
    block->matrix = form;
    TRY(cf_block_start(block, cf_block_count_for(count + 1)));
    for (;;) {
        choose_aims(block, count + 1, problem->tolerance);
        if (cf_block_degree(block) == 0) {
            break;
        }
        TRY(cf_block_improve(block));
    }
    eigenvalue *all = NEW(block->memory, eigenvalue, block->count);
    TRY(block->memory->status);
    TRY(bound_symmetric(block, all));
    memcpy(values, all + 1, count * sizeof *values);
    return cf_eigen_worst_error(values, count) <= problem->tolerance
               ? CF_OK
               : FAIL(block->memory->context, CF_ERROR_ACCURACY, "rounding blurs the rates");
}

/* ---- Without it ------------------------------------------------------------------------------ */

/* Entry (x, y) is multiplied by scale(x) / scale(y). */
static cf_status scale_both(arena *owner, const sparse_chain *matrix, sparse_chain scaled[2]) {
    const size_t size = matrix->size;
    double *scale = NEW(owner, double, size);
    scaled[0] = *matrix;
    scaled[0].rate = NEW(owner, double, matrix->start[size]);
    TRY(cf_sparse_transpose(owner, matrix, &scaled[1]));
    cf_vector_scale(owner->context, size, 1, NULL, scale);
    for (int sweep = 0; sweep < SCALING_SWEEPS; sweep++) {
        TRY(cf_gauss_seidel_sweep(owner->context, &scaled[1], NULL, scale));
    }
    const double least = LEAST_WEIGHT * cf_vector_most(owner->context, size, scale);
    for (size_t state = 0; state < size; state++) {
        scale[state] = sqrt(scale[state] + least + UNDERFLOW_GUARD);
    }
    for (size_t row = 0; row < size; row++) {
        for (size_t entry = matrix->start[row]; entry < matrix->start[row + 1]; entry++) {
            scaled[0].rate[entry] =
                matrix->rate[entry] * (scale[row] / scale[matrix->column[entry]]);
        }
        for (size_t entry = scaled[1].start[row]; entry < scaled[1].start[row + 1]; entry++) {
            scaled[1].rate[entry] *= scale[scaled[1].column[entry]] / scale[row];
        }
    }
    return CF_OK;
}

/* The first pair of a closed chain has the rate 0, and takes the scale of the second. */
static cf_status settle(const eigen_problem *problem, ritz_block *block, size_t wanted) {
    for (;;) {
        for (size_t which = 0; which < block->count; which++) {
            const eigenvalue value = block->values[which > 0 ? which : problem->closed];
            block->aims[which] = which < wanted ? FIRST_AIM * eigen_modulus(value) : HUGE_VAL;
        }
        if (cf_block_degree(block) == 0) {
            return CF_OK;
        }
        TRY(cf_block_improve(block));
    }
}

typedef struct {
    const eigen_problem *problem;
    ritz_block *right, *left;
    size_t count;
    eigenvalue *values; /* the wanted ones, and then their neighbours */
    bool too_stiff;     /* rounding leaves more than the resolvent would */
} general_search;

static cf_status bound_general(general_search *work, const ritz_block *earlier) {
    const eigen_problem *problem = work->problem;
    const ritz_block *right = work->right;
    const size_t entries = right->count * right->matrix->size;
    SCRATCH(scratch, right->memory->context);
    double *magnitudes = NEW(&scratch, double, entries);
    TRY(scratch.status);
    for (size_t entry = 0; entry < entries; entry++) {
        magnitudes[entry] = fabs(right->vectors[entry]);
    }
    TRY(cf_panels_multiply(&right->panels, 1, right->count, magnitudes, magnitudes));
    const two_sided_problem sides = {right, work->left, earlier, magnitudes,
                                     product_roundoff(right->matrix)};
    const eigenvalue *ritz = right->values + problem->closed;
    size_t known = 0;
    work->too_stiff = false;
    for (; known < work->count + NEIGHBOURS &&
           ritz[known].rate < CLEARLY_FASTER * ritz[work->count - 1].rate;
         known++) {
        const two_sided_estimate found = cf_two_sided_estimate(&sides, known + problem->closed);
        work->values[known] = found.value;
        work->too_stiff |= found.rounding / eigen_modulus(found.value) >
                           fmax(problem->tolerance / 2, RESOLVENT_ROUNDING * found.condition);
    }
    cf_eigen_sort(work->values, known);
    return CF_OK;
}

/* Both sides gain this logarithm, and the rates are estimated. */
static cf_status advance_both(general_search *work, double gain) {
    const size_t wanted = work->count + work->problem->closed;
    const size_t entries = work->left->count * work->left->matrix->size;
    SCRATCH(scratch, work->left->memory->context);
    ritz_block earlier = *work->left;
    earlier.values = NEW(&scratch, eigenvalue, earlier.count);
    earlier.vectors = NEW(&scratch, double, entries);
    TRY(scratch.status);
    memcpy(earlier.values, work->left->values, earlier.count * sizeof *earlier.values);
    memcpy(earlier.vectors, work->left->vectors, entries * sizeof *earlier.vectors);
    TRY(cf_block_advance(work->right, wanted, gain));
    TRY(cf_block_advance(work->left, wanted, gain));
    return bound_general(work, &earlier);
}

/* Once the errors have stopped falling, a rate that misses the tolerance is ill conditioned. A
 * survey would give it a scale of its own only in the cases that are refused here. */
static cf_status accept_ill_conditioned(const general_search *work) {
    const eigen_problem *problem = work->problem;
    bool accepted = !work->too_stiff && !cf_survey_is_cheap(problem->chain);
    for (size_t which = 0; which < work->count; which++) {
        eigenvalue *value = &work->values[which];
        if (!(cf_eigen_worst_error(value, 1) <= problem->tolerance)) {
            accepted &= which > 0 && has_half_the_digits(problem, *value);
            value->error *= ILL_MARGIN;
        }
    }
    return accepted ? CF_OK
                    : FAIL(problem->chain->memory->context, CF_ERROR_ACCURACY,
                           "rounding blurs the rates");
}

/* An error is the product of the left vector's before the last gain, and the right one's after. */
static cf_status refine_both(general_search *work) {
    double gain = LEAST_GAIN;
    double least_excess = HUGE_VAL;
    for (int attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
        TRY(advance_both(work, gain));
        const double excess =
            cf_eigen_worst_error(work->values, work->count) / work->problem->tolerance;
        if (excess <= 1) {
            return CF_OK;
        }
        if (excess > least_excess / 2 && excess * sqrt(work->problem->tolerance) < 1) {
            break;
        }
        least_excess = fmin(least_excess, excess);
        gain = fmax(fmin((log(excess) - gain) / 2, MOST_GAIN), LEAST_GAIN);
    }
    return accept_ill_conditioned(work);
}

static cf_status solve_general(const eigen_problem *problem, size_t count, const ritz_block *empty,
                               eigenvalue *values) {
    sparse_chain *scaled = NEW(empty->memory, sparse_chain, 2);
    TRY(empty->memory->status);
    TRY(scale_both(empty->memory, problem->chain->matrix, scaled));
    ritz_block blocks[2] = {*empty, *empty};
    for (int side = 0; side < 2; side++) {
        blocks[side].matrix = &scaled[side];
        /* The left block starts as large as the right one had to grow. */
        TRY(cf_block_start(&blocks[side], side == 0 ? cf_block_count_for(count + problem->closed)
                                                    : blocks[0].count));
        TRY(settle(problem, &blocks[side], count + problem->closed));
    }
    general_search work = {problem, &blocks[0], &blocks[1], count,
                           NEW(empty->memory, eigenvalue, count + NEIGHBOURS)};
    TRY(empty->memory->status);
    TRY(refine_both(&work));
    memcpy(values, work.values, count * sizeof *values);
    return CF_OK;
}

cf_status cf_filtered_slowest(const eigen_problem *problem, size_t count, double seconds,
                              eigenvalue *values) {
    SCRATCH(scratch, problem->chain->memory->context);
    ritz_block block = {&scratch, .symmetric = eigen_is_symmetric(problem), .seconds = &seconds};
    return block.symmetric ? solve_symmetric(problem, count, &block, values)
                           : solve_general(problem, count, &block, values);
}
