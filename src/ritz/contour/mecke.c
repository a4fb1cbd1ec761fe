/* The sums over the size x in equations (25) and (30) of docs/methods/bracket.md, as matrix
 * products over a batch of classes. */
#include "base/forecast.h"
#include "ritz/contour/mecke_parts.h"

#include <cblas.h>
#include <omp.h>
#include <string.h>

enum {
    /* The roundings in l_x: of its weight, its tilt, a root of unity, and a complex product. */
    MEAN_ROUNDINGS = 20,
    /* Those of two rates, of the sum that gives kappa, of a scale, and of adding up the parts. */
    OTHER_ROUNDINGS = 100
};

/* The work of evaluating a rate, and of one complex product at all the points. */
static const double RATE_WORK = 200;
static const double POINTS_WORK = 80;

/* A term of (30) has a sum over sizes for each of up to four clusters, and one in a cumulant for
 * each degree of its moment. The rest is the algebra on monomials. */
double cf_mecke_roundings(const polynomial_trial *trial, const poisson_law *law) {
    const monomial_set *terms = &trial->terms;
    const double sizes = trial->classes->cap;
    const double in_blocks = fmin(sizes, SIZE_BLOCK) + sizes / SIZE_BLOCK;
    const double in_partial_sums = law->largest_size / (double)PARTIAL_SUMS + PARTIAL_SUMS;
    const double each_sum = fmax(in_blocks, in_partial_sums) + MEAN_ROUNDINGS + 4 * terms->degree;
    const double algebra = terms->with_products + 4.0 * terms->first[terms->count] +
                           8.0 * terms->count + (2.0 * terms->degree + 4) * terms->most_divisions;
    return (4 + 2 * terms->degree) * each_sum + algebra + OTHER_ROUNDINGS;
}

double cf_mecke_table_work(const polynomial_trial *trial, int sizes) {
    const double count = trial->terms.count;
    const double beyond = fmax(2 * sizes - trial->classes->cap, 0);
    const double pairs = (double)sizes * sizes - beyond * beyond / 2;
    return count == 1
               ? 0
               : pairs * (2 * POINT_REALS * count * count + 40 * count + RATE_WORK) +
                     (sizes + 4 * PARTIAL_SUMS) * POINTS_WORK *
                         (pow(trial->terms.first[trial->terms.count], 2) + 10 * count * count);
}

double cf_mecke_class_work(const polynomial_trial *trial, int sizes, size_t class) {
    const double count = trial->terms.count;
    const double divisions = trial->terms.first[trial->terms.count];
    const double each_size = POINT_REALS * (4 * count * count + 4.0 * trial->terms.with_products) +
                             RATE_WORK + 40 * trial->classes->tags * count;
    return smaller(sizes, trial->classes->of[class].rest) * each_size +
           POINTS_WORK * (divisions * (divisions + 3 * count) + 100);
}

/* Adds the sizes first ... first + length - 1, for a batch of classes. */
static void add_block(const mecke_tables *tables, const size_t *classes, int batch, int first,
                      int length, const mecke_buffers *buffers) {
    const mecke_kernels *kernels = mecke_kernels_of(tables);
    const monomial_set *terms = &tables->trial->terms;
    const ptrdiff_t count = terms->count;
    const size_t stride = (size_t)batch * SIZE_BLOCK;
    const at_points *weighted_powers = tables->weighted_powers + (first - 1) * count;
    /* totals += the sum of l_x E a1(x)^2 */
    for (ptrdiff_t which = 0; which < batch; which++) {
        const int class_length =
            smaller(length, tables->trial->classes->of[classes[which]].rest - first + 1);
        kernels->find_a1(tables, classes[which], first, larger(class_length, 0),
                         buffers->f + which * count, stride, buffers->a1 + which * SIZE_BLOCK,
                         buffers);
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, terms->with_products, POINT_REALS,
                    length, 1, buffers->squares, SIZE_BLOCK, (const double *)weighted_powers,
                    terms->count * POINT_REALS, 0, (double *)buffers->product, POINT_REALS);
        kernels->add_products(terms->with_products, buffers->product, tables->moments,
                              &buffers->totals[which]);
    }
    /* X_g += the sum of l_x phi(x)^g a1(x) */
    cf_block_product(terms->count * batch, terms->count, length, buffers->a1, SIZE_BLOCK,
                     weighted_powers, first == 1, buffers->sums, buffers->product);
    /* product = the sum of B(x) a1(x), and then totals += f^T product */
    for (ptrdiff_t term = 0; count > 1 && term < count; term++) {
        cf_block_product(batch, terms->count, length, buffers->a1 + (size_t)term * stride,
                         SIZE_BLOCK,
                         tables->cross_form + (term * tables->cutoff + first - 1) * count,
                         term == 0, buffers->product, buffers->product + batch * count);
    }
    for (ptrdiff_t which = 0; count > 1 && which < batch; which++) {
        at_points cross_form;
        cf_block_product(1, 1, terms->count, buffers->f + which * count, (size_t)count,
                         buffers->product + which * count, true, &cross_form, NULL);
        cblas_daxpy(POINT_REALS, 1, (const double *)&cross_form, 1,
                    (double *)&buffers->totals[which], 1);
    }
}

static void evaluate_batch(const mecke_tables *tables, const size_t *classes, int batch,
                           mecke_callback *take, void *data) {
    const polynomial_trial *trial = tables->trial;
    const mecke_buffers *buffers = &tables->thread_buffers[omp_get_thread_num()];
    const ptrdiff_t count = trial->terms.count;
    int sizes = 1;
    memset(buffers->totals, 0, (size_t)batch * sizeof *buffers->totals);
    for (ptrdiff_t which = 0; which < batch; which++) {
        sizes = larger(sizes, smaller(tables->cutoff, trial->classes->of[classes[which]].rest));
        for (ptrdiff_t term = 0; term < count; term++) {
            buffers->f[which * count + term] =
                trial_signed(trial, trial_row(trial, classes[which])[term]);
        }
    }
    for (int first = 1; first <= sizes; first += SIZE_BLOCK) {
        add_block(tables, classes, batch, first, smaller(SIZE_BLOCK, sizes - first + 1), buffers);
    }
    for (ptrdiff_t which = 0; which < batch; which++) {
        at_points value;
        mecke_kernels_of(tables)->finish_class(
            tables, classes[which], buffers->f + which * count, (size_t)(batch * count),
            buffers->sums + which * count, &value, &buffers->totals[which]);
        take(data, classes[which], &value, &buffers->totals[which]);
    }
}

cf_status cf_mecke_evaluate(const mecke_tables *tables, const size_t *classes, size_t count,
                            const double progress[2], mecke_callback *take, void *data) {
    cf_context *context = tables->trial->classes->context;
    const size_t batch = (size_t)mecke_batch(tables->trial, count);
#pragma omp parallel for num_threads(tables->threads) schedule(dynamic)
    for (size_t first = 0; first < count; first += batch) {
        const double done = progress[0] + progress[1] * (double)first / (double)count;
        if (!context->cancelled && cf_forecast_progress(context, "bounding", done) == CF_OK) {
            evaluate_batch(tables, classes + first,
                           (int)(count - first < batch ? count - first : batch), take, data);
        }
    }
    return cf_context_poll(context);
}
