/* What the files behind mecke.h share. Equations are those of docs/methods/bracket.md. */
#ifndef RITZ_CONTOUR_MECKE_PARTS_H
#define RITZ_CONTOUR_MECKE_PARTS_H

#include "ritz/contour/mecke.h"

enum {
    MOST_CLASS_BATCH = 64,
    MOST_BATCH_SUMS = 150000
};

/* One thread's work arrays. A row over the sizes has SIZE_BLOCK entries. */
typedef struct mecke_buffers {
    double *rates, *size_rows, *squares; /* one row; one for each monomial; one for each product */
    double *a1;                          /* by monomial, class of the batch, and size */
    at_points *sums;                     /* X by monomial, class and g; or U by d and g */
    at_points *product;                  /* the result of a matrix product, before it is added */
    at_points *totals;                   /* E r^2 so far, for each class of the batch */
    double *f;                           /* the coefficients of each class of the batch */
    double_double *a0_sum;               /* by monomial */
} mecke_buffers;

/* sum = left right if `first`; otherwise sum += left right, by way of `spare`. `left` is real. */
void cf_block_product(int rows, int columns, int inner, const double *left, size_t left_stride,
                      const at_points *right, bool first, at_points *sum, at_points *spare);

/* The coefficients of f in the class where cluster `tag` has this size. Those for the next size
 * follow them, so merges and sheds read memory in order. */
static inline double *mecke_row(const mecke_tables *tables, const tag_class *class, int tag,
                                int size) {
    return tables->f_by_sizes + class_entry(tables->trial->classes, class->tagged[!tag], size) *
                                    (size_t)tables->trial->terms.count;
}

/* How many of these classes are evaluated together, in one matrix product. */
static inline int mecke_batch(const polynomial_trial *trial, size_t classes) {
    const int count = trial->terms.count;
    const int most = smaller(MOST_CLASS_BATCH, MOST_BATCH_SUMS / (count * count));
    return larger((int)fmin(ceil((double)classes / 8), most), 4);
}

/* ---- mecke_kernel.c -------------------------------------------------------------------------- */

typedef struct {
    /* The moments of u from its cumulants, by (21). */
    void (*find_moments)(const monomial_set *terms, const at_points *cumulants, at_points *moments);
    /* Given U(size), stores B(size) of (32), and adds that size's terms to V of (28) and to W of
     * (33). */
    void (*add_pair_terms)(const mecke_tables *tables, int size, const at_points *u_table,
                           at_points *v_table, at_points *w_table);
    /* result = H(table), by (31). */
    void (*to_coefficients)(const mecke_tables *tables, const at_points *table, at_points *result);
    /* a1 of (18) for one class and `count` sizes from `first`: a row for each monomial, `stride`
     * apart. The coefficients of a1^2 go to buffers->squares. */
    void (*find_a1)(const mecke_tables *tables, size_t class, int first, int count, const double *f,
                    size_t stride, double *a1, const mecke_buffers *buffers);
    /* total += the inner product of first and second. */
    void (*add_products)(int count, const at_points *first, const at_points *second,
                         at_points *total);
    /* Completes X of (25), sets `value` to (29), and adds Q(X) + f^T G f of (30) to `square`. */
    void (*finish_class)(const mecke_tables *tables, size_t class, const double *f, size_t stride,
                         at_points *x_table, at_points *value, at_points *square);
} mecke_kernels;

extern SIMD_DECLARE(const mecke_kernels, cf_mecke_kernels);

static inline const mecke_kernels *mecke_kernels_of(const mecke_tables *tables) {
    return SIMD_SELECT(tables->trial->classes->context->simd, &cf_mecke_kernels);
}

#endif
