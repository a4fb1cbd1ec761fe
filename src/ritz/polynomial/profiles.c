/* The profiles: the functions of the class that multiply each monomial in Galerkin's method. They
 * are 1, kappa, and polynomials in the tagged sizes times an estimate of the time. The estimate
 * brings in whatever is not smooth. */
#include "numeric/blas.h"
#include "ritz/polynomial/galerkin.h"

#include <cblas.h>

enum {
    OWN_PROFILES = 2, /* the constant, and the rate of absorption */
    MOST_ORDERS = 32
};

/* Keeps the Gram matrix of the profiles positive definite, whatever its rounding. */
static const double GRAM_RIDGE = 1e-12;

/* The time jumps where the pair's clusters become unable to merge, so the blocked classes have
 * polynomials of their own. */
static int count_regions(const class_table *classes) {
    return 1 + classes->blocked;
}

static int count_orders(const class_table *classes, int requested_terms) {
    const double wanted =
        classes->tags == 1 ? 11 + 1.5 * sqrt(requested_terms) : 7 + 0.7 * sqrt(requested_terms);
    return smaller((int)wanted, MOST_ORDERS);
}

static int count_polynomials(const class_table *classes, int orders) {
    return classes->tags == 1 ? orders : cf_basis_products(NULL, NULL, orders, orders, NULL, NULL);
}

static int count_smooth(const class_table *classes, int requested_terms) {
    return OWN_PROFILES + count_regions(classes) *
                              count_polynomials(classes, count_orders(classes, requested_terms));
}

/* If the classes are fewer than the smooth profiles, each has its indicator function instead. */
int cf_profiles_count(const class_table *classes, int requested_terms) {
    return (int)fmin((double)classes->count, count_smooth(classes, requested_terms));
}

static void fill_row(const class_table *classes, const tag_class *class, int orders,
                     const double *polynomials, double *row) {
    const int count = count_polynomials(classes, orders);
    const double *first = polynomials + (ptrdiff_t) class->tagged[0] * orders;
    const double *second = polynomials + (ptrdiff_t) class->tagged[1] * orders;
    double *own = row + OWN_PROFILES + (class->absorption > 0 ? 0 : count);
    row[0] = 1;
    row[1] = class->absorption;
    if (classes->tags == 2) {
        cf_basis_products(first, second, orders, orders, own, NULL);
    }
    for (int which = 0; which < count; which++) {
        own[which] = class->rough_time * (classes->tags == 2 ? own[which] : first[which]);
    }
}

cf_status cf_profiles_create(arena *owner, const class_table *classes, int requested_terms,
                             profile_table *profiles) {
    const int orders = count_orders(classes, requested_terms);
    const size_t count = (size_t)cf_profiles_count(classes, requested_terms);
    *profiles = (profile_table){(int)count, NEW(owner, double, classes->count *count)};
    double *polynomials = NEW(owner, double, (classes->cap + 1) * orders);
    TRY(owner->status);
    for (ptrdiff_t size = class_least_size(classes); size <= classes->cap; size++) {
        cf_basis_polynomials(classes->tagged_sizes, (double)size, orders,
                             polynomials + size * orders);
    }
    for (size_t class = 0; class < classes->count; class ++) {
        double *row = profiles->values + class * count;
        if (count == classes->count) {
            row[class] = 1;
        } else {
            fill_row(classes, &classes->of[class], orders, polynomials, row);
        }
    }
    return CF_OK;
}

cf_status cf_profiles_orthogonalise(const class_table *classes, const profile_table *profiles) {
    const int count = profiles->count;
    int info = 0;
    SCRATCH(scratch, classes->context);
    double *gram = NEW(&scratch, double, count *count);
    TRY(scratch.status);
    TRY(cf_blas_prepare(classes->context, 1, 0, "the bounds"));
    for (size_t place = 0; place < classes->count; place++) {
        const tag_class *class = &classes->of[place];
        if (class->matters) {
            cblas_dsyr(CblasColMajor, CblasLower, count, class->weight * (1 + class->absorption),
                       profiles->values + place * (size_t)count, 1, gram, count);
        }
    }
    for (ptrdiff_t which = 0; which < count; which++) {
        double *diagonal = &gram[which * (count + 1)];
        *diagonal = *diagonal > UNDERFLOW_GUARD ? (1 + GRAM_RIDGE) * *diagonal : 1;
    }
    dpotrf_("L", &count, gram, &count, &info, 1);
    if (info == 0) {
        cblas_dtrsm(CblasColMajor, CblasLeft, CblasLower, CblasNoTrans, CblasNonUnit, count,
                    (int)classes->count, 1, gram, count, profiles->values, count);
    }
    return CF_OK;
}
