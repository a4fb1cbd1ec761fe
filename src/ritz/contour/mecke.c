/* The sums over the sizes for each class, as matrix products over a batch of classes. */
#include "ritz/contour/mecke_parts.h"

#include <cblas.h>
#include <omp.h>
#include <string.h>

enum {
    /* A mean at a point has these: its weight, its tilt, a root of unity, and a complex product. */
    MEAN_ROUNDINGS = 20,
    /* Two rates, with the sums that give kappa; a scale; and the steps that join the parts. */
    OTHER_ROUNDINGS = 100
};

/* What the steps that are no matrix products cost: a rate, and a product at all the points. */
static const double RATE_WORK = 200;
static const double POINTS_WORK = 80;

/* A term has up to four means from its clusters, and a cumulant for each degree of its moment. */
double cf_mecke_roundings(const polynomial_trial *trial, const poisson_law *law) {
    const monomial_set *terms = &trial->terms;
    const double sizes = trial->classes->cap;
    const double in_blocks = fmin(sizes, SIZE_BLOCK) + sizes / SIZE_BLOCK;
    const double in_pieces = law->reach / (double)PAIR_PIECES + PAIR_PIECES;
    const double each_sum = fmax(in_blocks, in_pieces) + MEAN_ROUNDINGS + 4 * terms->degree;
    const double algebra = terms->doubled + 4.0 * terms->first[terms->count] + 8.0 * terms->count +
                           (2.0 * terms->degree + 4) * terms->most_factorings;
    return (4 + 2 * terms->degree) * each_sum + algebra + OTHER_ROUNDINGS;
}

double cf_mecke_move_work(const polynomial_trial *trial, int sizes) {
    const double count = trial->terms.count;
    const double beyond = fmax(2 * sizes - trial->classes->cap, 0);
    const double pairs = (double)sizes * sizes - beyond * beyond / 2;
    return count == 1
               ? 0
               : pairs * (2 * POINT_REALS * count * count + 40 * count + RATE_WORK) +
                     (sizes + 4 * PAIR_PIECES) * POINTS_WORK *
                         (pow(trial->terms.first[trial->terms.count], 2) + 10 * count * count);
}

double cf_mecke_class_work(const polynomial_trial *trial, int sizes, size_t class) {
    const double count = trial->terms.count;
    const double factorings = trial->terms.first[trial->terms.count];
    const double each_size = POINT_REALS * (4 * count * count + 4.0 * trial->terms.doubled) +
                             RATE_WORK + 40 * trial->classes->tags * count;
    return smaller(sizes, trial->classes->of[class].rest) * each_size +
           POINTS_WORK * (factorings * (factorings + 3 * count) + 100);
}

static void add_block(const mecke_tables *tables, const size_t *classes, int batch, int first,
                      int length, const mecke_room *room) {
    const mecke_kernels *kernels = mecke_kernels_of(tables);
    const monomial_set *terms = &tables->trial->terms;
    const ptrdiff_t count = terms->count;
    const size_t pitch = (size_t)batch * SIZE_BLOCK;
    const at_points *weighted = tables->weighted + (first - 1) * count;
    for (ptrdiff_t which = 0; which < batch; which++) {
        const int own_length =
            smaller(length, tables->trial->classes->of[classes[which]].rest - first + 1);
        kernels->find_slopes(tables, classes[which], first, larger(own_length, 0),
                             room->own + which * count, pitch, room->slopes + which * SIZE_BLOCK,
                             room);
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, terms->doubled, POINT_REALS, length,
                    1, room->squares, SIZE_BLOCK, (const double *)weighted,
                    terms->count * POINT_REALS, 0, (double *)room->product, POINT_REALS);
        kernels->add_products(terms->doubled, room->product, tables->moments, &room->totals[which]);
    }
    cf_block_product(terms->count * batch, terms->count, length, room->slopes, SIZE_BLOCK, weighted,
                     first == 1, room->sums, room->product);
    for (ptrdiff_t term = 0; count > 1 && term < count; term++) {
        cf_block_product(batch, terms->count, length, room->slopes + (size_t)term * pitch,
                         SIZE_BLOCK, tables->crossed + (term * tables->sizes + first - 1) * count,
                         term == 0, room->product, room->product + batch * count);
    }
    for (ptrdiff_t which = 0; count > 1 && which < batch; which++) {
        at_points crossed;
        cf_block_product(1, 1, terms->count, room->own + which * count, (size_t)count,
                         room->product + which * count, true, &crossed, NULL);
        cblas_daxpy(POINT_REALS, 1, (const double *)&crossed, 1, (double *)&room->totals[which], 1);
    }
}

static void evaluate_batch(const mecke_tables *tables, const size_t *classes, int batch,
                           mecke_taker *take, void *data) {
    const polynomial_trial *trial = tables->trial;
    const mecke_room *room = &tables->rooms[omp_get_thread_num()];
    const ptrdiff_t count = trial->terms.count;
    int sizes = 1;
    memset(room->totals, 0, (size_t)batch * sizeof *room->totals);
    for (ptrdiff_t which = 0; which < batch; which++) {
        sizes = larger(sizes, smaller(tables->sizes, trial->classes->of[classes[which]].rest));
        for (ptrdiff_t term = 0; term < count; term++) {
            room->own[which * count + term] =
                trial_signed(trial, trial_row(trial, classes[which])[term]);
        }
    }
    for (int first = 1; first <= sizes; first += SIZE_BLOCK) {
        add_block(tables, classes, batch, first, smaller(SIZE_BLOCK, sizes - first + 1), room);
    }
    for (ptrdiff_t which = 0; which < batch; which++) {
        at_points value;
        mecke_kernels_of(tables)->finish_class(tables, classes[which], room->own + which * count,
                                               (size_t)(batch * count), room->sums + which * count,
                                               &value, &room->totals[which]);
        take(data, classes[which], &value, &room->totals[which]);
    }
}

cf_status cf_mecke_evaluate(const mecke_tables *tables, const size_t *classes, size_t count,
                            const double progress[2], mecke_taker *take, void *data) {
    cf_context *context = tables->trial->classes->context;
    const size_t batch = (size_t)mecke_batch(tables->trial, count);
#pragma omp parallel for num_threads(tables->threads) schedule(dynamic)
    for (size_t first = 0; first < count; first += batch) {
        const double done = progress[0] + progress[1] * (double)first / (double)count;
        if (!context->cancelled && cf_context_progress(context, "bounding", done) == CF_OK) {
            evaluate_batch(tables, classes + first,
                           (int)(count - first < batch ? count - first : batch), take, data);
        }
    }
    return cf_context_poll(context);
}
