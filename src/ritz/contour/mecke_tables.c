/* The tables of mecke.h that all classes share. */
#include "numeric/blas.h"
#include "ritz/contour/mecke_parts.h"

#include <cblas.h>
#include <omp.h>
#include <string.h>

void cf_block_product(int rows, int columns, int inner, const double *left, size_t left_pitch,
                      const at_points *right, bool first, at_points *sum, at_points *room) {
    const int reals = columns * POINT_REALS;
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, rows, reals, inner, 1, left,
                (int)left_pitch, (const double *)right, reals, 0, (double *)(first ? sum : room),
                reals);
    if (!first) {
        cblas_daxpy(rows * reals, 1, (const double *)room, 1, (double *)sum, 1);
    }
}

/* left right, over any number of sizes. */
static void sum_over_sizes(int rows, int sizes, const double *left, size_t left_pitch,
                           const at_points *right, at_points *sum, at_points *room) {
    for (int first = 0; first < sizes; first += SIZE_BLOCK) {
        cf_block_product(rows, 1, smaller(SIZE_BLOCK, sizes - first), left + first, left_pitch,
                         right + first, first == 0, sum, room);
    }
}

/* A block of the sheds of one tagged cluster, from this piece on. */
static void add_sheds(const mecke_tables *tables, size_t place, int tag, int first,
                      const mecke_room *room, double_double *sums) {
    const polynomial_trial *trial = tables->trial;
    const class_table *classes = trial->classes;
    const tag_class *class = &classes->of[place];
    const double *own = trial_row(trial, place);
    const int most_kept = class->tagged[tag] - first;
    const int length = smaller(SIZE_BLOCK, most_kept - class_least_size(classes) + 1);
    for (int at = 0; at < length; at++) {
        room->rates[at] = class_shedding(classes, class->tagged[tag], most_kept - at);
    }
    for (ptrdiff_t term = 0, count = trial->terms.count; term < count; term++) {
        const double *lower = mecke_row(tables, class, tag, most_kept) + term;
        const double own_term = own[term];
        const bool magnitudes = trial->terms.minus > 0;
#pragma omp simd
        for (ptrdiff_t at = 0; at < length; at++) {
            const double next = lower[-at * count];
            room->squares[term * SIZE_BLOCK + at] =
                magnitudes ? fabs(next - own_term) : next - own_term;
            room->drifts[term * SIZE_BLOCK + at] =
                room->rates[at] * (magnitudes ? fabs(next) : next);
        }
    }
    TRIAL_FACTORINGS(split, &trial->terms) {
        const ptrdiff_t row = (ptrdiff_t)split->whole * SIZE_BLOCK;
        const double sum = split->part == 0
                               ? cblas_ddot(length, room->rates, 1, room->squares + row, 1)
                               : cblas_ddot(length, trial_powers(trial, split->part) + first, 1,
                                            room->drifts + row, 1);
        compensated_add(&sums[split->rest], split->binomial * sum);
    }
}

/* a0 = 1 - kappa f + the sum over the sheds of the rate times the change in f. */
static void find_constant(const mecke_tables *tables, size_t place, const mecke_room *room) {
    const polynomial_trial *trial = tables->trial;
    const tag_class *class = &trial->classes->of[place];
    const double *own = trial_row(trial, place);
    double_double *sums = room->constant;
    for (int term = 0; term < trial->terms.count; term++) {
        sums[term] = two_sum(term == 0, trial->terms.minus * class->absorption *
                                            trial_signed(trial, own[term]));
    }
    for (int tag = 0; tag < trial->classes->tags; tag++) {
        for (int piece = 1; piece <= class->tagged[tag] - class_least_size(trial->classes);
             piece += SIZE_BLOCK) {
            add_sheds(tables, place, tag, piece, room, sums);
        }
    }
    for (int term = 0; term < trial->terms.count; term++) {
        tables->constants[place * (size_t)trial->terms.count + (size_t)term] =
            to_double(sums[term]);
    }
}

/* The sums over the pairs that make one size. Each stands for both of its orders. */
static void sum_splits(const mecke_tables *tables, int size, const mecke_room *room) {
    const polynomial_trial *trial = tables->trial;
    const double *means = tables->law->means;
    const int count = trial->terms.count;
    double *block = (double *)room->product;
    double *weighted = room->squares;
    for (int first = 1; first <= size / 2; first += SIZE_BLOCK) {
        const int length = smaller(SIZE_BLOCK, size / 2 - first + 1);
        cf_merge_changes(&trial->terms, (merge_run){size - first, -1, first, length}, SIZE_BLOCK,
                         room->drifts);
        for (int at = 0, piece = first; at < length; at++, piece++) {
            const rate_pair rates = class_rates(trial->classes, piece, size - piece);
            const double orders = 2 * piece < size ? 2 : 1;
            const double weight =
                orders * means[piece] * means[size - piece] * rates.coag * rates.coag / 4;
            room->rates[at] = orders * rates.frag;
            for (int entry = at; entry < count * SIZE_BLOCK; entry += SIZE_BLOCK) {
                weighted[entry] = weight * room->drifts[entry];
            }
        }
        for (ptrdiff_t term = 1; size <= tables->sizes && term < count; term++) {
            tables->split_rates[term * tables->sizes + size - 1] +=
                cblas_ddot(length, room->rates, 1, room->drifts + term * SIZE_BLOCK, 1);
        }
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, count, count, length, 1, weighted,
                    SIZE_BLOCK, room->drifts, SIZE_BLOCK, 0, block, count);
        cblas_daxpy(count * count, 1, block, 1, tables->pair_squares + size - 1,
                    tables->pair_sizes);
    }
}

double cf_mecke_bytes(const polynomial_trial *trial, int sizes) {
    const class_table *classes = trial->classes;
    const double count = trial->terms.count;
    const double batch = mecke_batch(trial, classes->count);
    const double rooms =
        classes->context->threads * batch * (2 * count + (double)SIZE_BLOCK / POINT_REALS);
    return sizeof(at_points) * count * ((count + 1) * (sizes + 2 * PAIR_PIECES) + rooms) +
           sizeof(double) * count *
               (count * classes->cap + (double)classes->count + pow(classes->cap, classes->tags));
}

static cf_status allocate(arena *owner, size_t classes, mecke_tables *tables) {
    const size_t count = (size_t)tables->trial->terms.count;
    const size_t doubled = (size_t)tables->trial->terms.doubled;
    const size_t sizes = (size_t)tables->sizes;
    const size_t batch = (size_t)mecke_batch(tables->trial, classes);
    const int others = tables->trial->classes->tags == 2 ? tables->trial->classes->cap : 0;
    tables->by_sizes =
        NEW(owner, double, class_entry(tables->trial->classes, others + 1, 0) * count);
    tables->constants = NEW(owner, double, tables->trial->classes->count *count);
    tables->split_rates = NEW(owner, double, count *sizes);
    tables->pair_squares = NEW(owner, double, count *count *(size_t)tables->pair_sizes);
    tables->moments = NEW(owner, at_points, doubled);
    tables->weighted = NEW(owner, at_points, sizes * count);
    tables->crossed = NEW(owner, at_points, count * sizes * count);
    tables->paired = NEW(owner, at_points, count * count);
    tables->form = NEW(owner, at_points, count * count);
    tables->pieces = NEW(owner, at_points, count * count * 2 * PAIR_PIECES);
    tables->rooms = NEW(owner, mecke_room, tables->threads);
    TRY(owner->status);
    for (int thread = 0; thread < tables->threads; thread++) {
        tables->rooms[thread] = (mecke_room){NEW(owner, double, SIZE_BLOCK),
                                             NEW(owner, double, count *SIZE_BLOCK),
                                             NEW(owner, double, doubled *SIZE_BLOCK),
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
                             .pair_sizes = smaller(2 * law->reach, trial->classes->cap)};
    TRY(allocate(owner, count, tables));
    TRY(cf_blas_prepare(context, 1, 0, "the bounds"));
    for (size_t class = 0; class < trial->classes->count; class ++) {
        const tag_class *own = &trial->classes->of[class];
        for (int tag = 0; tag < trial->classes->tags; tag++) {
            memcpy(mecke_row(tables, own, tag, own->tagged[tag]), trial_row(trial, class),
                   (size_t)trial->terms.count * sizeof(double));
        }
    }
    const int splitting = trial->terms.count > 1 ? tables->pair_sizes : 0;
#pragma omp parallel num_threads(tables->threads)
    {
        const mecke_room *room = &tables->rooms[omp_get_thread_num()];
#pragma omp for schedule(dynamic, 16) nowait
        for (size_t which = 0; which < count; which++) {
            if (!cf_context_interrupted(context)) {
                find_constant(tables, classes[which], room);
            }
        }
#pragma omp for schedule(dynamic, 16)
        for (int size = 2; size <= splitting; size++) {
            if (!cf_context_interrupted(context)) {
                sum_splits(tables, size, room);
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

/* The cumulants of u are the sums of l_x phi(x)^g, with the origin in those of degree 1. */
static void weigh_sizes(const mecke_tables *tables, const at_points *powers,
                        const int limits[POINTS], at_points *means) {
    const polynomial_trial *trial = tables->trial;
    const monomial_set *terms = &trial->terms;
    at_points *cumulants = tables->rooms->sums;
    for (int size = 1; size <= tables->law->reach; size++) {
        scale_points(tables->law->means[size], &powers[size], &means[size - 1]);
    }
    sum_over_sizes(terms->doubled, tables->law->reach, trial->terms.powers + 1, trial->terms.pitch,
                   means, cumulants, tables->rooms->product);
    for (int term = 0; term < terms->count; term++) {
        for (int point = 0; terms->of[term].degree == 1 && point < POINTS; point++) {
            cumulants[term].real[point] += trial->terms.origin[terms->of[term].sum];
        }
    }
    mecke_kernels_of(tables)->find_moments(terms, cumulants, tables->moments);
    for (ptrdiff_t size = 1; size <= tables->sizes; size++) {
        at_points *mean = &means[size - 1];
        for (int point = 0; point < POINTS; point++) {
            mean->real[point] *= size <= limits[point];
            mean->imaginary[point] *= size <= limits[point];
        }
        for (int term = 0; term < terms->count; term++) {
            scale_points(trial_powers(trial, term)[size], mean,
                         &tables->weighted[(size - 1) * terms->count + term]);
        }
    }
}

/* U at one size. False if it has no partner. */
static bool sum_partners(const mecke_tables *tables, int size, const mecke_room *room) {
    const polynomial_trial *trial = tables->trial;
    const int count = trial->terms.count;
    const int partners = smaller(tables->sizes, trial->classes->cap - size);
    for (int first = 1; first <= partners; first += SIZE_BLOCK) {
        const int length = smaller(SIZE_BLOCK, partners - first + 1);
        cf_merge_changes(&trial->terms, (merge_run){size, 0, first, length}, SIZE_BLOCK,
                         room->drifts);
        for (int at = 0; at < length; at++) {
            room->rates[at] = class_merging(trial->classes, size, first + at) / 2;
        }
        for (ptrdiff_t term = 1; term < count; term++) {
            for (int at = 0; at < length; at++) {
                room->drifts[term * SIZE_BLOCK + at] *= room->rates[at];
            }
        }
        cf_block_product(count - 1, count, length, room->drifts + SIZE_BLOCK, SIZE_BLOCK,
                         tables->weighted + (ptrdiff_t)(first - 1) * count, first == 1,
                         room->sums + count, room->product);
    }
    return partners > 0;
}

static void sum_pairs(const mecke_tables *tables, const at_points *powers) {
    cf_context *context = tables->trial->classes->context;
    const ptrdiff_t entries = (ptrdiff_t)tables->trial->terms.count * tables->trial->terms.count;
    const int reals = (int)entries * POINT_REALS;
    at_points *pieces =
        memset(tables->pieces, 0, (size_t)entries * 2 * PAIR_PIECES * sizeof *pieces);
#pragma omp parallel for num_threads(tables->threads) schedule(dynamic)
    for (ptrdiff_t piece = 0; piece < PAIR_PIECES; piece++) {
        const mecke_room *room = &tables->rooms[omp_get_thread_num()];
        at_points *own = pieces + 2 * piece * entries;
        for (int size = (int)piece + 1; size <= tables->sizes; size += PAIR_PIECES) {
            if (!cf_context_interrupted(context) && sum_partners(tables, size, room)) {
                mecke_kernels_of(tables)->add_size(tables, size, room->sums, own, own + entries);
            }
        }
    }
    for (ptrdiff_t piece = 1; piece < PAIR_PIECES; piece++) {
        cblas_daxpy(2 * reals, 1, (const double *)(pieces + 2 * piece * entries), 1,
                    (double *)pieces, 1);
    }
    memcpy(tables->paired, pieces, (size_t)entries * sizeof *pieces);
    sum_over_sizes((int)entries, tables->pair_sizes, tables->pair_squares,
                   (size_t)tables->pair_sizes, powers + 1, pieces, tables->rooms->product);
    cblas_daxpy(reals, 2, (const double *)pieces, 1, (double *)(pieces + entries), 1);
    mecke_kernels_of(tables)->lift(tables, pieces + entries, tables->form);
}

cf_status cf_mecke_move(mecke_tables *tables, const at_points *powers, const int limits[POINTS]) {
    SCRATCH(scratch, tables->trial->classes->context);
    at_points *means = NEW(&scratch, at_points, tables->law->reach);
    TRY(scratch.status);
    weigh_sizes(tables, powers, limits, means);
    if (tables->trial->terms.count > 1) {
        sum_pairs(tables, powers);
    }
    return cf_context_poll(scratch.context);
}
