/* Chooses the sums of a trial. No bound rests on anything here. */
#include "numeric/symmetric.h"
#include "ritz/polynomial/trial.h"

#include <cblas.h>

enum {
    /* The smallest sizes get a sum each, since a kernel may single them out. */
    SINGLE_SIZES = 3,
    SMOOTH_SUMS = 11
};

/* The importance of the survey's sums: any that puts every sum before every product. */
static const double LINEAR_ONLY = 1e-3;

/* A product of sums matters this much more than the product of their shares of the time. */
static const double PRODUCT_GAIN = 3;
static const double MOST_IMPORTANCE = 0.7;

/* Every sum counts for at least this share, since a survival curve may need those that the mean
 * time does not. One that is far under it even so depends on the others. */
static const double LEAST_SHARE = 1e-7;
static const double DEPENDENT = 1e-6;

/* The class fixes the mass of the rest, so what is proportional to the size adds nothing. Without
 * that part a sum hardly drifts with the class, and one origin centres it in all. */
static void add_sum(const class_table *classes, double *values, double importance,
                    sum_family *sums) {
    double overlap = 0;
    double mass_square = DBL_MIN;
    double largest = DBL_MIN;
    double mean = 0;
    for (int size = 1; size <= classes->cap; size++) {
        overlap += classes->counts[size] * size * values[size];
        mass_square += classes->counts[size] * size * size;
    }
    for (int size = 1; size <= classes->cap; size++) {
        values[size] -= overlap / mass_square * size;
        largest = fmax(largest, fabs(values[size]));
    }
    for (int size = 1; size <= classes->cap; size++) {
        values[size] /= largest;
        mean += classes->counts[size] * values[size];
    }
    sums->values[sums->count] = values;
    sums->origin[sums->count] = -mean;
    sums->importance[sums->count++] = importance;
}

cf_status cf_sums_survey(arena *owner, const class_table *classes, sum_family *sums) {
    const bool few = classes->free_sizes.most <= MOST_SUMS;
    const int singles = few ? (int)classes->free_sizes.most : SINGLE_SIZES;
    const int count = singles + (few ? 0 : SMOOTH_SUMS);
    const ptrdiff_t pitch = classes->cap + 1;
    double *values = NEW(owner, double, count *pitch);
    TRY(owner->status);
    for (int size = 1; size <= classes->cap; size++) {
        double all[MOST_SUMS] = {0};
        cf_basis_polynomials(classes->free_sizes, size, count - singles, all + singles);
        for (int sum = 0; sum < count; sum++) {
            values[sum * pitch + size] = sum < singles ? size == sum + 1 : all[sum];
        }
    }
    *sums = (sum_family){0};
    for (int sum = 0; sum < count; sum++) {
        add_sum(classes, values + sum * pitch, LINEAR_ONLY, sums);
    }
    return CF_OK;
}

/* The mean square of the slopes of the trial in its sums, over that of the trial. */
static void square_slopes(const polynomial_trial *linear, int order, double *square) {
    const class_table *classes = linear->classes;
    double total = 0;
    for (size_t class = 0; class < classes->count; class ++) {
        const double *row = trial_row(linear, class);
        const double weight = classes->of[class].weight * (1 + classes->of[class].absorption);
        total += weight * row[0] * row[0];
        for (int entry = 0; classes->of[class].matters && entry < order * order; entry++) {
            square[entry] += weight * row[1 + entry / order] * row[1 + entry % order];
        }
    }
    cblas_dscal(order * order, 1 / total, square, 1);
}

/* The time depends on functions phi(x) that vary with the class. These are their principal
 * components, in the covariance of independent counts. */
cf_status cf_sums_principal(arena *owner, const polynomial_trial *linear, sum_family *sums) {
    const class_table *classes = linear->classes;
    const int order = linear->terms.count - 1;
    const int pitch = (int)linear->terms.pitch;
    double matrix[MOST_SUMS * MOST_SUMS] = {0};
    double vectors[MOST_SUMS * MOST_SUMS];
    double squares[MOST_SUMS];
    double *spanning = NEW(owner, double, order *pitch);
    double *principal = NEW(owner, double, order *pitch);
    TRY(owner->status);
    square_slopes(linear, order, matrix);
    TRY(cf_symmetric_solve(owner->context, (size_t)order, (size_t)order, matrix, squares, vectors));
    for (ptrdiff_t which = 0; which < order; which++) {
        cblas_dscal(order, sqrt(fmax(squares[which], 0)) + LEAST_SHARE, vectors + which * order, 1);
    }
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, order, pitch, order, 1, vectors, order,
                trial_powers(linear, 1), pitch, 0, spanning, pitch);
    for (int entry = 0; entry < order * order; entry++) {
        matrix[entry] = 0;
        for (int size = 1; size < pitch; size++) {
            matrix[entry] += classes->counts[size] * spanning[entry / order * pitch + size] *
                             spanning[entry % order * pitch + size];
        }
    }
    TRY(cf_symmetric_solve(owner->context, (size_t)order, (size_t)order, matrix, squares, vectors));
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, order, pitch, order, 1, vectors, order,
                spanning, pitch, 0, principal, pitch);
    *sums = (sum_family){0};
    for (ptrdiff_t which = order - 1; which >= 0; which--) {
        const double share = sqrt(fmax(squares[which], 0));
        if (share > DEPENDENT * LEAST_SHARE / sqrt(1 + classes->fastest) &&
            share > sqrt(ROUNDOFF * squares[order - 1])) {
            add_sum(classes, principal + which * pitch, fmin(PRODUCT_GAIN * share, MOST_IMPORTANCE),
                    sums);
        }
    }
    return CF_OK;
}
