/* What the files behind mecke.h share. */
#ifndef RITZ_CONTOUR_MECKE_PARTS_H
#define RITZ_CONTOUR_MECKE_PARTS_H

#include "ritz/contour/mecke.h"

enum {
    MOST_CLASS_BATCH = 64,
    MOST_BATCH_SUMS = 150000
};

/* One thread's. Rows over the sizes are a block long. */
typedef struct mecke_room {
    double *rates, *drifts, *squares;
    double *slopes;          /* a1: by term, class of the batch, and size */
    at_points *sums;         /* X: by term, class and g; or U: by d and g */
    at_points *product;      /* the same shape, or one for each doubled monomial */
    at_points *totals;       /* of r^2, for each class */
    double *own;             /* f, for each class */
    double_double *constant; /* a0 */
} mecke_room;

/* sum = left right for the first block, and += for later ones, which go by way of `room`. */
void cf_block_product(int rows, int columns, int inner, const double *left, size_t left_pitch,
                      const at_points *right, bool first, at_points *sum, at_points *room);

/* f, where one tagged cluster has this size instead. The next size's follows it. */
static inline double *mecke_row(const mecke_tables *tables, const tag_class *class, int tag,
                                int size) {
    return tables->by_sizes + class_entry(tables->trial->classes, class->tagged[!tag], size) *
                                  (size_t)tables->trial->terms.count;
}

/* The classes that go into one product, among so many. */
static inline int mecke_batch(const polynomial_trial *trial, size_t classes) {
    const int count = trial->terms.count;
    const int most = smaller(MOST_CLASS_BATCH, MOST_BATCH_SUMS / (count * count));
    return larger((int)fmin(ceil((double)classes / 8), most), 4);
}

/* ---- mecke_kernel.c -------------------------------------------------------------------------- */

typedef struct {
    /* The moments of u, from its cumulants. */
    void (*find_moments)(const monomial_set *terms, const at_points *cumulants, at_points *moments);
    /* From U at one size: its `crossed`, and its terms of V and of the form before its lift. */
    void (*add_size)(const mecke_tables *tables, int size, const at_points *sums, at_points *paired,
                     at_points *form);
    /* lifted_ab = the sum of table_de E[D^d u^a D^e u^b]. */
    void (*lift)(const mecke_tables *tables, const at_points *table, at_points *lifted);
    /* a1 of one class of a batch, on a block of sizes; and the terms of its square. */
    void (*find_slopes)(const mecke_tables *tables, size_t class, int first, int count,
                        const double *own, size_t pitch, double *slopes, const mecke_room *room);
    /* total += the sum of first times second. */
    void (*add_products)(int count, const at_points *first, const at_points *second,
                         at_points *total);
    /* Completes X, whose rows are `pitch` apart, and adds the remaining terms. */
    void (*finish_class)(const mecke_tables *tables, size_t class, const double *own, size_t pitch,
                         at_points *sums, at_points *value, at_points *square);
} mecke_kernels;

extern SIMD_DECLARE(const mecke_kernels, cf_mecke_kernels);

static inline const mecke_kernels *mecke_kernels_of(const mecke_tables *tables) {
    return SIMD_SELECT(tables->trial->classes->context->simd, &cf_mecke_kernels);
}

#endif
