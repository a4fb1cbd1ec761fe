/* Chooses the statistics of a trial function. The choice affects the width of a bracket, and never
 * its truth. */
#include "numeric/symmetric.h"
#include "ritz/polynomial/trial.h"

#include <cblas.h>

enum {
    /* The count of each of the smallest sizes is a statistic, since a kernel may single them
     * out. */
    SINGLE_SIZES = 3,
    SMOOTH_STATISTICS = 11
};

/* The importance of each candidate. Any value under 1 ranks all of them before their products. */
static const double LINEAR_ONLY = 1e-3;

/* A statistic's importance is this many times its relative effect on the time, up to a limit. */
static const double PRODUCT_GAIN = 3;
static const double MOST_IMPORTANCE = 0.7;

/* Every direction gets at least this effect, since a survival curve may need statistics that the
 * mean time does not. One that still has only the share DEPENDENT of that is a combination of the
 * others. */
static const double LEAST_SHARE = 1e-7;
static const double DEPENDENT = 1e-6;

/* Adds a statistic, after taking from phi its component along phi(x) = x. That component is
 * constant within a class, and without it the mean hardly varies with the class, so one origin
 * centres all. */
static void add_statistic(const class_table *classes, double *values, double importance,
                          statistic_set *statistics) {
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
    statistics->values[statistics->count] = values;
    statistics->origin[statistics->count] = -mean;
    statistics->importance[statistics->count++] = importance;
}

cf_status cf_statistics_candidates(arena *owner, const class_table *classes,
                                   statistic_set *statistics) {
    const bool few = classes->untagged_sizes.most <= MOST_STATISTICS;
    const int singles = few ? (int)classes->untagged_sizes.most : SINGLE_SIZES;
    const int count = singles + (few ? 0 : SMOOTH_STATISTICS);
    const ptrdiff_t stride = classes->cap + 1;
    double *values = NEW(owner, double, count *stride);
    TRY(owner->status);
    for (int size = 1; size <= classes->cap; size++) {
        double all[MOST_STATISTICS] = {0};
        cf_basis_polynomials(classes->untagged_sizes, size, count - singles, all + singles);
        for (int which = 0; which < count; which++) {
            values[which * stride + size] = which < singles ? size == which + 1 : all[which];
        }
    }
    *statistics = (statistic_set){0};
    for (int which = 0; which < count; which++) {
        add_statistic(classes, values + which * stride, LINEAR_ONLY, statistics);
    }
    return CF_OK;
}

cf_status cf_statistics_standard(arena *owner, const class_table *classes,
                                 statistic_set *statistics) {
    /* Each is the count of one size; or, where the size is 0, the next polynomial. */
    static const struct {
        int size;
        double importance;
    } ORDER[] = {{0, 0.36}, {0, 0.3},  {1, 0.23}, {0, 0.17},  {2, 0.1},
                 {0, 0.08}, {0, 0.05}, {3, 0.02}, {0, 0.015}, {0, 0.007}};
    const int count = sizeof ORDER / sizeof *ORDER;
    const ptrdiff_t stride = classes->cap + 1;
    double *values = NEW(owner, double, count *stride);
    TRY(owner->status);
    for (int size = 1; size <= classes->cap; size++) {
        double polynomials[MOST_STATISTICS];
        cf_basis_polynomials(classes->untagged_sizes, size, count, polynomials);
        for (int which = 0, degree = 0; which < count; which++) {
            values[which * stride + size] =
                ORDER[which].size > 0 ? size == ORDER[which].size : polynomials[degree++];
        }
    }
    *statistics = (statistic_set){0};
    for (int which = 0; which < count; which++) {
        add_statistic(classes, values + which * stride, ORDER[which].importance, statistics);
    }
    return CF_OK;
}

/* square = the mean over the classes of g g^T / f^2, where g is the gradient of f in u. */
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

/* In each class the linear trial is a single sum over the clusters, with its own phi. The first
 * eigenproblem finds functions that span those, scaled by their effect. The second makes them
 * uncorrelated, as if the counts were independent. */
cf_status cf_statistics_principal(arena *owner, const polynomial_trial *linear,
                                  statistic_set *statistics) {
    const class_table *classes = linear->classes;
    const int order = linear->terms.count - 1;
    const int stride = (int)linear->terms.stride;
    double matrix[MOST_STATISTICS * MOST_STATISTICS] = {0};
    double vectors[MOST_STATISTICS * MOST_STATISTICS];
    double squares[MOST_STATISTICS];
    double *spanning = NEW(owner, double, order *stride);
    double *principal = NEW(owner, double, order *stride);
    TRY(owner->status);
    square_slopes(linear, order, matrix);
    TRY(cf_symmetric_solve(owner->context, (size_t)order, (size_t)order, matrix, squares, vectors));
    for (ptrdiff_t which = 0; which < order; which++) {
        cblas_dscal(order, sqrt(fmax(squares[which], 0)) + LEAST_SHARE, vectors + which * order, 1);
    }
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, order, stride, order, 1, vectors, order,
                trial_powers(linear, 1), stride, 0, spanning, stride);
    for (int entry = 0; entry < order * order; entry++) {
        matrix[entry] = 0;
        for (int size = 1; size < stride; size++) {
            matrix[entry] += classes->counts[size] * spanning[entry / order * stride + size] *
                             spanning[entry % order * stride + size];
        }
    }
    TRY(cf_symmetric_solve(owner->context, (size_t)order, (size_t)order, matrix, squares, vectors));
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, order, stride, order, 1, vectors, order,
                spanning, stride, 0, principal, stride);
    *statistics = (statistic_set){0};
    for (ptrdiff_t which = order - 1; which >= 0; which--) {
        const double share = sqrt(fmax(squares[which], 0));
        if (share > DEPENDENT * LEAST_SHARE / sqrt(1 + classes->fastest) &&
            share > sqrt(ROUNDOFF * squares[order - 1])) {
            add_statistic(classes, principal + which * stride,
                          fmin(PRODUCT_GAIN * share, MOST_IMPORTANCE), statistics);
        }
    }
    return CF_OK;
}
