/* The polynomial algebra of mecke.h, on vectors of points. */
#include "ritz/contour/mecke_parts.h"

#include <string.h>

#define INLINE static inline __attribute__((always_inline))
#define EACH_VECTOR(lane) for (int(lane) = 0; (lane) < POINTS; (lane) += VECTOR_BYTES / 8)

typedef double vector __attribute__((vector_size(VECTOR_BYTES)));

typedef struct {
    vector real, imaginary;
} numbers;

static const numbers ZERO = {{0}, {0}};

INLINE numbers load(const at_points *from, int lane) {
    numbers value;
    memcpy(&value.real, from->real + lane, sizeof(vector));
    memcpy(&value.imaginary, from->imaginary + lane, sizeof(vector));
    return value;
}

INLINE void store(numbers value, int lane, at_points *into) {
    memcpy(into->real + lane, &value.real, sizeof(vector));
    memcpy(into->imaginary + lane, &value.imaginary, sizeof(vector));
}

INLINE numbers times(numbers a, numbers b) {
    return (numbers){a.real * b.real - a.imaginary * b.imaginary,
                     a.real * b.imaginary + a.imaginary * b.real};
}

/* sum + factor term */
INLINE numbers plus(numbers sum, double factor, numbers term) {
    return (numbers){sum.real + factor * term.real, sum.imaginary + factor * term.imaginary};
}

INLINE void add_to(double factor, numbers term, int lane, at_points *sum) {
    store(plus(load(sum, lane), factor, term), lane, sum);
}

INLINE numbers moment_of(const mecke_tables *tables, int first, int second, int lane) {
    return load(&tables->moments[monomial_product(&tables->trial->terms, first, second)], lane);
}

/* The generating function of the moments is the exponential of the cumulants'. Euler's operator
 * turns that into a recurrence. */
static void find_moments(const monomial_set *terms, const at_points *cumulants,
                         at_points *moments) {
    EACH_VECTOR(lane) {
        store((numbers){ZERO.real + 1, ZERO.imaginary}, lane, moments);
        for (int term = 1; term < terms->doubled; term++) {
            numbers sum = ZERO;
            FACTORINGS_OF(split, terms, term) {
                if (split->part > 0) {
                    sum = plus(sum, split->binomial * terms->of[split->part].degree,
                               times(load(&cumulants[split->part], lane),
                                     load(&moments[split->rest], lane)));
                }
            }
            store(plus(ZERO, 1.0 / terms->of[term].degree, sum), lane, &moments[term]);
        }
    }
}

/* The table's first row is 0, as no merge changes a constant. */
INLINE numbers lift_entry(const mecke_tables *tables, const at_points *table, int first, int second,
                          int lane) {
    const monomial_set *terms = &tables->trial->terms;
    numbers sum = ZERO;
    for (int left = terms->first[first] + 1; left < terms->first[first + 1]; left++) {
        const factoring *outer = &terms->factorings[left];
        const at_points *row = table + (ptrdiff_t)outer->part * terms->count;
        numbers inner = ZERO;
        FACTORINGS_OF(right, terms, second) {
            inner = plus(inner, right->binomial,
                         times(load(&row[right->part], lane),
                               moment_of(tables, outer->rest, right->rest, lane)));
        }
        sum = plus(sum, outer->binomial, inner);
    }
    return sum;
}

static void lift(const mecke_tables *tables, const at_points *table, at_points *lifted) {
    const int count = tables->trial->terms.count;
    EACH_VECTOR(lane) {
        for (int entry = 0; entry < count * count; entry++) {
            store(lift_entry(tables, table, entry / count, entry % count, lane), lane,
                  &lifted[entry]);
        }
    }
}

/* The sum of table_ab table_cd over first = (c, a) and second = (b, d), with their binomials. */
INLINE numbers exchange(const monomial_set *terms, const at_points *table, int first, int second,
                        int lane) {
    numbers sum = ZERO;
    for (int left = terms->first[first] + 1; left < terms->first[first + 1]; left++) {
        const factoring *outer = &terms->factorings[left];
        numbers inner = ZERO;
        for (int right = terms->first[second] + 1; right < terms->first[second + 1]; right++) {
            const factoring *other = &terms->factorings[right];
            inner = plus(inner, other->binomial,
                         times(load(&table[outer->part * terms->count + other->rest], lane),
                               load(&table[other->part * terms->count + outer->rest], lane)));
        }
        sum = plus(sum, outer->binomial, inner);
    }
    return sum;
}

static void add_size(const mecke_tables *tables, int size, const at_points *sums, at_points *paired,
                     at_points *form) {
    const monomial_set *terms = &tables->trial->terms;
    const ptrdiff_t count = terms->count;
    const at_points *weighted = tables->weighted + (size - 1) * count;
    for (int first = 1; first < count; first++) {
        for (int second = 0; second < count; second++) {
            at_points *crossed =
                tables->crossed + ((ptrdiff_t)second * tables->sizes + size - 1) * count + first;
            EACH_VECTOR(lane) {
                const numbers mean = load(weighted, lane);
                numbers sum = ZERO;
                store(plus(ZERO, 4, times(mean, lift_entry(tables, sums, first, second, lane))),
                      lane, crossed);
                FACTORINGS_OF(split, terms, second) {
                    sum = plus(sum, split->binomial,
                               times(load(&weighted[split->part], lane),
                                     load(&sums[first * count + split->rest], lane)));
                }
                add_to(1, sum, lane, &paired[first * count + second]);
                /* The form is symmetric, so one triangle stands for both. */
                if (second > 0 && second <= first) {
                    add_to(second < first ? 8 : 4,
                           times(mean, exchange(terms, sums, first, second, lane)), lane,
                           &form[first * count + second]);
                }
            }
        }
    }
}

/* The merges of the tagged clusters, as far as they change the class. */
INLINE void start_slopes(const mecke_tables *tables, size_t place, int first, int count,
                         size_t pitch, double *slopes, double *rates) {
    const polynomial_trial *trial = tables->trial;
    const class_table *classes = trial->classes;
    const tag_class *class = &classes->of[place];
    const double *own = trial_row(trial, place);
    for (int tag = 0; tag < classes->tags; tag++) {
        const int size = class->tagged[tag];
        const int length = smaller(count, classes->cap - size - first + 1);
        double merging[SIZE_BLOCK];
        for (int at = 0; at < length; at++) {
            rates[at] += merging[at] = class_merging(classes, size, first + at);
        }
        for (ptrdiff_t term = 0, terms = trial->terms.count; length > 0 && term < terms; term++) {
            const double *next = mecke_row(tables, class, tag, size + first) + term;
            const double own_term = own[term];
            const bool magnitudes = trial->terms.minus > 0;
            double *row = slopes + (size_t)term * pitch;
#pragma omp simd
            for (ptrdiff_t at = 0; at < length; at++) {
                const double change = next[at * terms] - own_term;
                row[at] += merging[at] * (magnitudes ? fabs(change) : change);
            }
        }
    }
}

INLINE void square_slopes(const monomial_set *terms, size_t pitch, int count, const double *slopes,
                          double *squares) {
    memset(squares, 0, (size_t)terms->doubled * SIZE_BLOCK * sizeof *squares);
    for (int first = 0; first < terms->count; first++) {
        for (int second = 0; second <= first; second++) {
            const double *left = slopes + (size_t)first * pitch;
            const double *right = slopes + (size_t)second * pitch;
            double *square =
                squares + (ptrdiff_t)monomial_product(terms, first, second) * SIZE_BLOCK;
            const double orders = second < first ? 2 : 1;
#pragma omp simd
            for (int at = 0; at < count; at++) {
                square[at] += orders * left[at] * right[at];
            }
        }
    }
}

static void find_slopes(const mecke_tables *tables, size_t class, int first, int count,
                        const double *own, size_t pitch, double *slopes, const mecke_room *room) {
    const polynomial_trial *trial = tables->trial;
    const monomial_set *terms = &trial->terms;
    double *rates = memset(room->rates, 0, SIZE_BLOCK * sizeof *rates);
    for (int term = 0; term < terms->count; term++) {
        memset(slopes + (size_t)term * pitch, 0, SIZE_BLOCK * sizeof *slopes);
    }
    start_slopes(tables, class, first, count, pitch, slopes, rates);
    for (ptrdiff_t term = 1; term < terms->count; term++) {
        const double *powers = trial_powers(trial, (int)term) + first;
        const double *splits = tables->split_rates + term * tables->sizes + first - 1;
        double *drifts = room->drifts + term * SIZE_BLOCK;
#pragma omp simd
        for (int at = 0; at < count; at++) {
            drifts[at] = rates[at] * powers[at] + splits[at];
        }
    }
    TRIAL_FACTORINGS(split, terms) {
        const double factor = trial->terms.minus * split->binomial * own[split->whole];
        const double *drifts = room->drifts + (ptrdiff_t)split->part * SIZE_BLOCK;
        double *row = slopes + (size_t)split->rest * pitch;
        const int length = split->part > 0 ? count : 0;
#pragma omp simd
        for (int at = 0; at < length; at++) {
            row[at] += factor * drifts[at];
        }
    }
    square_slopes(terms, pitch, count, slopes, room->squares);
}

static void add_products(int count, const at_points *first, const at_points *second,
                         at_points *total) {
    EACH_VECTOR(lane) {
        numbers sum = ZERO;
        for (int which = 0; which < count; which++) {
            sum = plus(sum, 1, times(load(&first[which], lane), load(&second[which], lane)));
        }
        add_to(1, sum, lane, total);
    }
}

INLINE void complete_sums(const mecke_tables *tables, size_t class, const double *own, size_t pitch,
                          at_points *sums, int lane) {
    const monomial_set *terms = &tables->trial->terms;
    for (int term = 0; term < terms->count; term++) {
        const double constant = tables->constants[class * (size_t)terms->count + (size_t)term];
        add_to(constant, (numbers){ZERO.real + 1, ZERO.imaginary}, lane,
               &sums[(size_t)term * pitch]);
    }
    TRIAL_FACTORINGS(split, terms) {
        const at_points *paired = tables->paired + (ptrdiff_t)split->part * terms->count;
        for (int power = 0; split->part > 0 && power < terms->count; power++) {
            add_to(split->binomial * own[split->whole], load(&paired[power], lane), lane,
                   &sums[(size_t)split->rest * pitch + (size_t)power]);
        }
    }
}

static void finish_class(const mecke_tables *tables, size_t class, const double *own, size_t pitch,
                         at_points *sums, at_points *value, at_points *square) {
    const monomial_set *terms = &tables->trial->terms;
    EACH_VECTOR(lane) {
        numbers linear = ZERO;
        numbers quadratic = ZERO;
        complete_sums(tables, class, own, pitch, sums, lane);
        TRIAL_FACTORINGS(left, terms) {
            const at_points *row = sums + (size_t)left->whole * pitch;
            numbers with_trial = ZERO;
            numbers with_sums = ZERO;
            /* Q is symmetric in its two factorings. */
            for (const factoring *right = terms->factorings; right <= left; right++) {
                const numbers other =
                    load(&sums[(size_t)right->whole * pitch + (size_t)left->part], lane);
                with_sums = plus(with_sums, (right < left ? 2 : 1) * right->binomial,
                                 times(times(load(&row[right->part], lane), other),
                                       moment_of(tables, left->rest, right->rest, lane)));
            }
            for (int term = 0; term < terms->count; term++) {
                with_trial =
                    plus(with_trial, 1,
                         times(load(&sums[(size_t)term * pitch + (size_t)left->part], lane),
                               moment_of(tables, left->rest, term, lane)));
            }
            linear = plus(linear, left->binomial * own[left->whole], with_trial);
            quadratic = plus(quadratic, left->binomial, with_sums);
        }
        for (int first = 0; first < terms->count; first++) {
            numbers row = ZERO;
            for (int second = 0; second < terms->count; second++) {
                row = plus(row, own[second],
                           load(&tables->form[first * terms->count + second], lane));
            }
            linear = plus(linear, own[first], load(&tables->moments[first], lane));
            quadratic = plus(quadratic, own[first], row);
        }
        store(linear, lane, value);
        add_to(1, quadratic, lane, square);
    }
}

const mecke_kernels SIMD_NAME(cf_mecke_kernels) = {find_moments, add_size,     lift,
                                                   find_slopes,  add_products, finish_class};
