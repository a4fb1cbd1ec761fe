/* Fills the tables of mecke.h. Equations are those of docs/methods/bracket.md. */
#include "numeric/blas.h"
#include "ritz/contour/mecke_parts.h"

#include <cblas.h>
#include <omp.h>
#include <string.h>

void cf_block_product(int rows, int columns, int inner, const double *left, size_t left_stride,
                      const at_points *right, bool first, at_points *sum, at_points *spare) {
    const int reals = columns * POINT_REALS;
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, rows, reals, inner, 1, left,
                (int)left_stride, (const double *)right, reals, 0, (double *)(first ? sum : spare),
                reals);
    if (!first) {
        cblas_daxpy(rows * reals, 1, (const double *)spare, 1, (double *)sum, 1);
    }
}

/* sum = left right, for one column on the right and any number of sizes. */
static void sum_over_sizes(int rows, int sizes, const double *left, size_t left_stride,
                           const at_points *right, at_points *sum, at_points *spare) {
    for (int first = 0; first < sizes; first += SIZE_BLOCK) {
        cf_block_product(rows, 1, smaller(SIZE_BLOCK, sizes - first), left + first, left_stride,
                         right + first, first == 0, sum, spare);
    }
}

/* Adds to (17) the sheds of one tagged cluster, for a block of pieces from size `first`. By (10), a
 * shed changes f by f_c' - f_c plus the sum over g != 0 of phi(piece)^g D^g f_c'. The difference is
 * taken first, so that a majorant does not lose its cancellation. */
static void add_sheds(const mecke_tables *tables, size_t place, int tag, int first,
                      const mecke_buffers *buffers, double_double *sums) {
    const polynomial_trial *trial = tables->trial;
    const class_table *classes = trial->classes;
    const tag_class *class = &classes->of[place];
    const double *f = trial_row(trial, place);
    const int most_kept = class->tagged[tag] - first;
    const int length = smaller(SIZE_BLOCK, most_kept - class_least_size(classes) + 1);
    for (int at = 0; at < length; at++) {
        buffers->rates[at] = class_shedding(classes, class->tagged[tag], most_kept - at);
    }
    for (ptrdiff_t term = 0, count = trial->terms.count; term < count; term++) {
        const double *lower = mecke_row(tables, class, tag, most_kept) + term;
        const double f_term = f[term];
        const bool magnitudes = trial->terms.minus > 0;
#pragma omp simd
        for (ptrdiff_t at = 0; at < length; at++) {
            const double next = lower[-at * count];
            buffers->squares[term * SIZE_BLOCK + at] =
                magnitudes ? fabs(next - f_term) : next - f_term;
            buffers->size_rows[term * SIZE_BLOCK + at] =
                buffers->rates[at] * (magnitudes ? fabs(next) : next);
        }
    }
    TRIAL_DIVISIONS(g, &trial->terms) {
        const ptrdiff_t row = (ptrdiff_t)g->dividend * SIZE_BLOCK;
        const double sum = g->divisor == 0
                               ? cblas_ddot(length, buffers->rates, 1, buffers->squares + row, 1)
                               : cblas_ddot(length, trial_powers(trial, g->divisor) + first, 1,
                                            buffers->size_rows + row, 1);
        compensated_add(&sums[g->quotient], g->binomial * sum);
    }
}

/* Equation (17). */
static void find_a0(const mecke_tables *tables, size_t place, const mecke_buffers *buffers) {
    const polynomial_trial *trial = tables->trial;
    const tag_class *class = &trial->classes->of[place];
    const double *f = trial_row(trial, place);
    double_double *sums = buffers->a0_sum;
    for (int term = 0; term < trial->terms.count; term++) {
        sums[term] = two_sum(term == 0,
                             trial->terms.minus * class->absorption * trial_signed(trial, f[term]));
    }
    for (int tag = 0; tag < trial->classes->tags; tag++) {
        for (int piece = 1; piece <= class->tagged[tag] - class_least_size(trial->classes);
             piece += SIZE_BLOCK) {
            add_sheds(tables, place, tag, piece, buffers, sums);
        }
    }
    for (int term = 0; term < trial->terms.count; term++) {
        tables->a0[place * (size_t)trial->terms.count + (size_t)term] = to_double(sums[term]);
    }
}

/* The entries of split_rates and pair_squares for x + y = size. Each pair x < y stands for both
 * orders. */
static void sum_splits(const mecke_tables *tables, int size, const mecke_buffers *buffers) {
    const polynomial_trial *trial = tables->trial;
    const double *means = tables->law->means;
    const int count = trial->terms.count;
    double *block = (double *)buffers->product;
    double *weighted = buffers->squares;
    for (int first = 1; first <= size / 2; first += SIZE_BLOCK) {
        const int length = smaller(SIZE_BLOCK, size / 2 - first + 1);
        cf_merge_changes(&trial->terms, (merge_run){size - first, -1, first, length}, SIZE_BLOCK,
                         buffers->size_rows);
        for (int at = 0, piece = first; at < length; at++, piece++) {
            const rate_pair rates = class_rates(trial->classes, piece, size - piece);
            const double orders = 2 * piece < size ? 2 : 1;
            const double weight =
                orders * means[piece] * means[size - piece] * rates.coag * rates.coag / 4;
            buffers->rates[at] = orders * rates.frag;
            for (int entry = at; entry < count * SIZE_BLOCK; entry += SIZE_BLOCK) {
                weighted[entry] = weight * buffers->size_rows[entry];
            }
        }
        for (ptrdiff_t term = 1; size <= tables->cutoff && term < count; term++) {
            tables->split_rates[term * tables->cutoff + size - 1] +=
                cblas_ddot(length, buffers->rates, 1, buffers->size_rows + term * SIZE_BLOCK, 1);
        }
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, count, count, length, 1, weighted,
                    SIZE_BLOCK, buffers->size_rows, SIZE_BLOCK, 0, block, count);
        cblas_daxpy(count * count, 1, block, 1, tables->pair_squares + size - 1,
                    tables->pair_sizes);
    }
}

double cf_mecke_bytes(const polynomial_trial *trial, int sizes) {
    const class_table *classes = trial->classes;
    const double count = trial->terms.count;
    const double batch = mecke_batch(trial, classes->count);
    const double thread_buffers =
        classes->context->threads * batch * (2 * count + (double)SIZE_BLOCK / POINT_REALS);
    return sizeof(at_points) * count * ((count + 1) * (sizes + 2 * PARTIAL_SUMS) + thread_buffers) +
           sizeof(double) * count *
               (count * classes->cap + (double)classes->count + pow(classes->cap, classes->tags));
}

static cf_status allocate(arena *owner, size_t classes, mecke_tables *tables) {
    const size_t count = (size_t)tables->trial->terms.count;
    const size_t with_products = (size_t)tables->trial->terms.with_products;
    const size_t sizes = (size_t)tables->cutoff;
    const size_t batch = (size_t)mecke_batch(tables->trial, classes);
    const int others = tables->trial->classes->tags == 2 ? tables->trial->classes->cap : 0;
    tables->f_by_sizes =
        NEW(owner, double, class_entry(tables->trial->classes, others + 1, 0) * count);
    tables->a0 = NEW(owner, double, tables->trial->classes->count *count);
    tables->split_rates = NEW(owner, double, count *sizes);
    tables->pair_squares = NEW(owner, double, count *count *(size_t)tables->pair_sizes);
    tables->moments = NEW(owner, at_points, with_products);
    tables->weighted_powers = NEW(owner, at_points, sizes * count);
    tables->cross_form = NEW(owner, at_points, count * sizes * count);
    tables->pair_sums = NEW(owner, at_points, count * count);
    tables->trial_form = NEW(owner, at_points, count * count);
    tables->partial_sums = NEW(owner, at_points, count * count * 2 * PARTIAL_SUMS);
    tables->thread_buffers = NEW(owner, mecke_buffers, tables->threads);
    TRY(owner->status);
    for (int thread = 0; thread < tables->threads; thread++) {
        tables->thread_buffers[thread] =
            (mecke_buffers){NEW(owner, double, SIZE_BLOCK),
                            NEW(owner, double, count *SIZE_BLOCK),
                            NEW(owner, double, with_products *SIZE_BLOCK),
                            NEW(owner, double, count *batch *SIZE_BLOCK),
                            NEW(owner, at_points, count * batch * count),
                            NEW(owner, at_points, count * batch * count),
                            NEW(owner, at_points, batch),
                            NEW(owner, double, batch *count),
                            NEW(owner, double_double, count)};
    }
    return owner->status;
}

cf_status cf_mecke_create(arena *owner, const polynomial_trial *trial, const poisson_law *law,
                          int sizes, const size_t *classes, size_t count, mecke_tables *tables) {
    cf_context *context = owner->context;
    const double work = (double)count * cf_mecke_class_work(trial, sizes, 0);
    *tables = (mecke_tables){trial, law, sizes,
                             cf_context_threads_for(context, work / WORK_PER_NANOSECOND),
                             .pair_sizes = smaller(2 * law->largest_size, trial->classes->cap)};
    TRY(allocate(owner, count, tables));
    TRY(cf_blas_prepare(context, 1, 0, "the bounds"));
    for (size_t class = 0; class < trial->classes->count; class ++) {
        const tag_class *entry = &trial->classes->of[class];
        for (int tag = 0; tag < trial->classes->tags; tag++) {
            memcpy(mecke_row(tables, entry, tag, entry->tagged[tag]), trial_row(trial, class),
                   (size_t)trial->terms.count * sizeof(double));
        }
    }
    const int splitting = trial->terms.count > 1 ? tables->pair_sizes : 0;
#pragma omp parallel num_threads(tables->threads)
    {
        const mecke_buffers *buffers = &tables->thread_buffers[omp_get_thread_num()];
#pragma omp for schedule(dynamic, 16) nowait
        for (size_t which = 0; which < count; which++) {
            if (!cf_context_interrupted(context)) {
                find_a0(tables, classes[which], buffers);
            }
        }
#pragma omp for schedule(dynamic, 16)
        for (int size = 2; size <= splitting; size++) {
            if (!cf_context_interrupted(context)) {
                sum_splits(tables, size, buffers);
            }
        }
    }
    return cf_context_poll(context);
}

static void scale_points(double factor, const at_points *from, at_points *into) {
    for (int point = 0; point < POINTS; point++) {
        into->real[point] = factor * from->real[point];
        into->imaginary[point] = factor * from->imaginary[point];
    }
}

/* Fills `moments` and `weighted_powers`. The moments take every size, whatever the cutoff. */
static void weigh_sizes(const mecke_tables *tables, const at_points *powers,
                        const int limits[POINTS], at_points *means) {
    const polynomial_trial *trial = tables->trial;
    const monomial_set *terms = &trial->terms;
    at_points *cumulants = tables->thread_buffers->sums;
    for (int size = 1; size <= tables->law->largest_size; size++) {
        scale_points(tables->law->means[size], &powers[size], &means[size - 1]);
    }
    sum_over_sizes(terms->with_products, tables->law->largest_size, trial->terms.powers + 1,
                   trial->terms.stride, means, cumulants, tables->thread_buffers->product);
    for (int term = 0; term < terms->count; term++) {
        for (int point = 0; terms->of[term].degree == 1 && point < POINTS; point++) {
            cumulants[term].real[point] += trial->terms.origin[terms->of[term].statistic];
        }
    }
    mecke_kernels_of(tables)->find_moments(terms, cumulants, tables->moments);
    for (ptrdiff_t size = 1; size <= tables->cutoff; size++) {
        at_points *mean = &means[size - 1];
        for (int point = 0; point < POINTS; point++) {
            mean->real[point] *= size <= limits[point];
            mean->imaginary[point] *= size <= limits[point];
        }
        for (int term = 0; term < terms->count; term++) {
            scale_points(trial_powers(trial, term)[size], mean,
                         &tables->weighted_powers[(size - 1) * terms->count + term]);
        }
    }
}

/* buffers->sums = U(size) of (27). False if this size can merge with none. */
static bool sum_partners(const mecke_tables *tables, int size, const mecke_buffers *buffers) {
    const polynomial_trial *trial = tables->trial;
    const int count = trial->terms.count;
    const int partners = smaller(tables->cutoff, trial->classes->cap - size);
    for (int first = 1; first <= partners; first += SIZE_BLOCK) {
        const int length = smaller(SIZE_BLOCK, partners - first + 1);
        cf_merge_changes(&trial->terms, (merge_run){size, 0, first, length}, SIZE_BLOCK,
                         buffers->size_rows);
        for (int at = 0; at < length; at++) {
            buffers->rates[at] = class_merging(trial->classes, size, first + at) / 2;
        }
        for (ptrdiff_t term = 1; term < count; term++) {
            for (int at = 0; at < length; at++) {
                buffers->size_rows[term * SIZE_BLOCK + at] *= buffers->rates[at];
            }
        }
        cf_block_product(count - 1, count, length, buffers->size_rows + SIZE_BLOCK, SIZE_BLOCK,
                         tables->weighted_powers + (ptrdiff_t)(first - 1) * count, first == 1,
                         buffers->sums + count, buffers->product);
    }
    return partners > 0;
}

/* Fills V, B and G. Each partial sum holds a table for V and then one for W. */
static void sum_pairs(const mecke_tables *tables, const at_points *powers) {
    cf_context *context = tables->trial->classes->context;
    const ptrdiff_t entries = (ptrdiff_t)tables->trial->terms.count * tables->trial->terms.count;
    const int reals = (int)entries * POINT_REALS;
    at_points *partial_sums =
        memset(tables->partial_sums, 0, (size_t)entries * 2 * PARTIAL_SUMS * sizeof *partial_sums);
#pragma omp parallel for num_threads(tables->threads) schedule(dynamic)
    for (ptrdiff_t which = 0; which < PARTIAL_SUMS; which++) {
        const mecke_buffers *buffers = &tables->thread_buffers[omp_get_thread_num()];
        at_points *partial = partial_sums + 2 * which * entries;
        for (int size = (int)which + 1; size <= tables->cutoff; size += PARTIAL_SUMS) {
            if (!cf_context_interrupted(context) && sum_partners(tables, size, buffers)) {
                mecke_kernels_of(tables)->add_pair_terms(tables, size, buffers->sums, partial,
                                                         partial + entries);
            }
        }
    }
    for (ptrdiff_t which = 1; which < PARTIAL_SUMS; which++) {
        cblas_daxpy(2 * reals, 1, (const double *)(partial_sums + 2 * which * entries), 1,
                    (double *)partial_sums, 1);
    }
    memcpy(tables->pair_sums, partial_sums, (size_t)entries * sizeof *partial_sums);
    sum_over_sizes((int)entries, tables->pair_sizes, tables->pair_squares,
                   (size_t)tables->pair_sizes, powers + 1, partial_sums,
                   tables->thread_buffers->product);
    cblas_daxpy(reals, 2, (const double *)partial_sums, 1, (double *)(partial_sums + entries), 1);
    mecke_kernels_of(tables)->to_coefficients(tables, partial_sums + entries, tables->trial_form);
}

cf_status cf_mecke_set_points(mecke_tables *tables, const at_points *powers,
                              const int limits[POINTS]) {
    SCRATCH(scratch, tables->trial->classes->context);
    at_points *means = NEW(&scratch, at_points, tables->law->largest_size);
    TRY(scratch.status);
    weigh_sizes(tables, powers, limits, means);
    if (tables->trial->terms.count > 1) {
        sum_pairs(tables, powers);
    }
    return cf_context_poll(scratch.context);
}
