/* The algebra of polynomials behind the mean of r^2. Symbols and equation numbers are those of
 * docs/methods/bracket.md, and mecke_parts.h says what each exported function is given.
 *
 * A polynomial is an array of coefficients, one for each monomial u^a. The derivative D^g u^a is
 * binom(a, g) u^(a - g), so a sum over the derivatives of a polynomial is a loop over divisions of
 * monomials (ritz/basis/monomials.h), with
 *
 *     dividend a,    divisor g,    quotient a - g,    binomial binom(a, g).
 *
 * The first division of each monomial is by 1. Where a loop skips it, that is because delta_0 = 0:
 * no merge changes a constant. A table such as U_dg is square, with d for its row.
 *
 * Whatever depends on z is complex, and is held at POINTS values of z. EACH_VECTOR steps through
 * those a SIMD vector at a time, and `lane` is the first of them. The file is compiled once for
 * each level of vector instructions. */
#include "ritz/contour/mecke_parts.h"

#include <string.h>

#define INLINE static inline __attribute__((always_inline))
#define EACH_VECTOR(lane) for (int(lane) = 0; (lane) < POINTS; (lane) += VECTOR_BYTES / 8)

typedef double vector __attribute__((vector_size(VECTOR_BYTES)));

typedef struct {
    vector real, imaginary;
} complex_vector;

static const complex_vector ZERO = {{0}, {0}};

INLINE complex_vector one(void) {
    return (complex_vector){ZERO.real + 1, ZERO.imaginary};
}

INLINE complex_vector load(const at_points *from, int lane) {
    complex_vector value;
    memcpy(&value.real, from->real + lane, sizeof(vector));
    memcpy(&value.imaginary, from->imaginary + lane, sizeof(vector));
    return value;
}

INLINE void store(complex_vector value, int lane, at_points *into) {
    memcpy(into->real + lane, &value.real, sizeof(vector));
    memcpy(into->imaginary + lane, &value.imaginary, sizeof(vector));
}

INLINE complex_vector multiply(complex_vector a, complex_vector b) {
    return (complex_vector){a.real * b.real - a.imaginary * b.imaginary,
                            a.real * b.imaginary + a.imaginary * b.real};
}

/* sum + factor * term */
INLINE complex_vector add_scaled(complex_vector sum, double factor, complex_vector term) {
    return (complex_vector){sum.real + factor * term.real, sum.imaginary + factor * term.imaginary};
}

INLINE void add_to(double factor, complex_vector term, int lane, at_points *sum) {
    store(add_scaled(load(sum, lane), factor, term), lane, sum);
}

/* E[u^first u^second] */
INLINE complex_vector moment_of(const mecke_tables *tables, int first, int second, int lane) {
    return load(&tables->moments[monomial_product(&tables->trial->terms, first, second)], lane);
}

/* Equation (21): |a| E u^a = the sum over g != 0 of |g| binom(a, g) K_g E u^(a - g). */
static void find_moments(const monomial_set *terms, const at_points *cumulants,
                         at_points *moments) {
    EACH_VECTOR(lane) {
        store(one(), lane, moments);
        for (int term = 1; term < terms->with_products; term++) {
            complex_vector sum = ZERO;
            DIVISIONS_OF(division, terms, term) {
                if (division->divisor > 0) {
                    sum = add_scaled(sum, division->binomial * terms->of[division->divisor].degree,
                                     multiply(load(&cumulants[division->divisor], lane),
                                              load(&moments[division->quotient], lane)));
                }
            }
            store(add_scaled(ZERO, 1.0 / terms->of[term].degree, sum), lane, &moments[term]);
        }
    }
}

/* Equation (31): H(T)_ab = the sum over d and e of T_de E[D^d u^a D^e u^b]. Row 0 of T is zero. */
INLINE complex_vector coefficient_entry(const mecke_tables *tables, const at_points *table, int a,
                                        int b, int lane) {
    const monomial_set *terms = &tables->trial->terms;
    complex_vector sum = ZERO;
    for (int left = terms->first[a] + 1; left < terms->first[a + 1]; left++) {
        const monomial_division *outer = &terms->divisions[left];
        const at_points *row = table + (ptrdiff_t)outer->divisor * terms->count;
        complex_vector inner = ZERO;
        DIVISIONS_OF(right, terms, b) {
            inner = add_scaled(inner, right->binomial,
                               multiply(load(&row[right->divisor], lane),
                                        moment_of(tables, outer->quotient, right->quotient, lane)));
        }
        sum = add_scaled(sum, outer->binomial, inner);
    }
    return sum;
}

static void to_coefficients(const mecke_tables *tables, const at_points *table, at_points *result) {
    const int count = tables->trial->terms.count;
    EACH_VECTOR(lane) {
        for (int entry = 0; entry < count * count; entry++) {
            store(coefficient_entry(tables, table, entry / count, entry % count, lane), lane,
                  &result[entry]);
        }
    }
}

/* Equation (34): J_ab = the sum over d and e of binom(a, d) binom(b, e) U_(d, b - e) U_(e, a -
 * d). */
INLINE complex_vector square_entry(const monomial_set *terms, const at_points *table, int a, int b,
                                   int lane) {
    complex_vector sum = ZERO;
    for (int left = terms->first[a] + 1; left < terms->first[a + 1]; left++) {
        const monomial_division *outer = &terms->divisions[left];
        complex_vector inner = ZERO;
        for (int right = terms->first[b] + 1; right < terms->first[b + 1]; right++) {
            const monomial_division *other = &terms->divisions[right];
            inner = add_scaled(
                inner, other->binomial,
                multiply(load(&table[outer->divisor * terms->count + other->quotient], lane),
                         load(&table[other->divisor * terms->count + outer->quotient], lane)));
        }
        sum = add_scaled(sum, outer->binomial, inner);
    }
    return sum;
}

/* Everything that needs U(x), for x = size. */
static void add_pair_terms(const mecke_tables *tables, int size, const at_points *u_table,
                           at_points *pair_sums, at_points *w_table) {
    const monomial_set *terms = &tables->trial->terms;
    const ptrdiff_t count = terms->count;
    const at_points *weighted_powers = tables->weighted_powers + (size - 1) * count;
    for (int a = 1; a < count; a++) {
        for (int b = 0; b < count; b++) {
            at_points *cross_form =
                tables->cross_form + ((ptrdiff_t)b * tables->cutoff + size - 1) * count + a;
            EACH_VECTOR(lane) {
                const complex_vector mean = load(weighted_powers, lane); /* l_x */
                complex_vector sum = ZERO;
                /* Equation (32): B_ab(x) = 4 l_x H(U(x))_ab. */
                store(add_scaled(ZERO, 4,
                                 multiply(mean, coefficient_entry(tables, u_table, a, b, lane))),
                      lane, cross_form);
                /* Equation (28): V_ab += the sum of binom(b, h) l_x phi(x)^h U_(a, b - h). */
                DIVISIONS_OF(division, terms, b) {
                    sum =
                        add_scaled(sum, division->binomial,
                                   multiply(load(&weighted_powers[division->divisor], lane),
                                            load(&u_table[a * count + division->quotient], lane)));
                }
                add_to(1, sum, lane, &pair_sums[a * count + b]);
                /* Equation (33): W_ab += 4 l_x J_ab. J is symmetric and enters only f^T G f, so the
                 * lower triangle takes the upper one's terms too. */
                if (b > 0 && b <= a) {
                    add_to(b < a ? 8 : 4, multiply(mean, square_entry(terms, u_table, a, b, lane)),
                           lane, &w_table[a * count + b]);
                }
            }
        }
    }
}

/* The first sum of (18): a1(x) += C(k, x) (f_(c+x) - f_c) for each tagged size k. Also adds C(k, x)
 * to `rates`, which so becomes C_c(x). A majorant takes the magnitude of each difference. */
INLINE void add_class_changes(const mecke_tables *tables, size_t place, int first, int count,
                              size_t stride, double *a1, double *rates) {
    const polynomial_trial *trial = tables->trial;
    const class_table *classes = trial->classes;
    const tag_class *class = &classes->of[place];
    const double *f = trial_row(trial, place);
    for (int tag = 0; tag < classes->tags; tag++) {
        const int size = class->tagged[tag];
        const int length = smaller(count, classes->cap - size - first + 1);
        double merging[SIZE_BLOCK];
        for (int at = 0; at < length; at++) {
            rates[at] += merging[at] = class_merging(classes, size, first + at);
        }
        for (ptrdiff_t term = 0, terms = trial->terms.count; length > 0 && term < terms; term++) {
            const double *next = mecke_row(tables, class, tag, size + first) + term;
            const double f_term = f[term];
            const bool magnitudes = trial->terms.minus > 0;
            double *row = a1 + (size_t)term * stride;
#pragma omp simd
            for (ptrdiff_t at = 0; at < length; at++) {
                const double change = next[at * terms] - f_term;
                row[at] += merging[at] * (magnitudes ? fabs(change) : change);
            }
        }
    }
}

/* squares = the coefficients of a1(x)^2, with a row of sizes for each product of two monomials. */
INLINE void square_a1(const monomial_set *terms, size_t stride, int count, const double *a1,
                      double *squares) {
    memset(squares, 0, (size_t)terms->with_products * SIZE_BLOCK * sizeof *squares);
    for (int first = 0; first < terms->count; first++) {
        for (int second = 0; second <= first; second++) {
            const double *left = a1 + (size_t)first * stride;
            const double *right = a1 + (size_t)second * stride;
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

/* Equation (18), for the sizes x = first ... first + count - 1. None of this depends on z. */
static void find_a1(const mecke_tables *tables, size_t class, int first, int count, const double *f,
                    size_t stride, double *a1, const mecke_buffers *buffers) {
    const polynomial_trial *trial = tables->trial;
    const monomial_set *terms = &trial->terms;
    double *rates = memset(buffers->rates, 0, SIZE_BLOCK * sizeof *rates);
    for (int term = 0; term < terms->count; term++) {
        memset(a1 + (size_t)term * stride, 0, SIZE_BLOCK * sizeof *a1);
    }
    add_class_changes(tables, class, first, count, stride, a1, rates);
    /* eta_d(x) = C_c(x) phi(x)^d + the sum over the splits of x of F delta_d */
    for (ptrdiff_t term = 1; term < terms->count; term++) {
        const double *powers = trial_powers(trial, (int)term) + first;
        const double *splits = tables->split_rates + term * tables->cutoff + first - 1;
        double *size_rows = buffers->size_rows + term * SIZE_BLOCK;
#pragma omp simd
        for (int at = 0; at < count; at++) {
            size_rows[at] = rates[at] * powers[at] + splits[at];
        }
    }
    /* a1(x) -= eta_d(x) D^d f, for d != 0 */
    TRIAL_DIVISIONS(division, terms) {
        const double factor = trial->terms.minus * division->binomial * f[division->dividend];
        const double *size_rows = buffers->size_rows + (ptrdiff_t)division->divisor * SIZE_BLOCK;
        double *row = a1 + (size_t)division->quotient * stride;
        const int length = division->divisor > 0 ? count : 0;
#pragma omp simd
        for (int at = 0; at < length; at++) {
            row[at] += factor * size_rows[at];
        }
    }
    square_a1(terms, stride, count, a1, buffers->squares);
}

static void add_products(int count, const at_points *first, const at_points *second,
                         at_points *total) {
    EACH_VECTOR(lane) {
        complex_vector sum = ZERO;
        for (int which = 0; which < count; which++) {
            sum =
                add_scaled(sum, 1, multiply(load(&first[which], lane), load(&second[which], lane)));
        }
        add_to(1, sum, lane, total);
    }
}

/* Adds the first and last terms of (25) to X, whose sum over x is already there. The coefficient of
 * u^a in X_g is x_table[a * stride + g]. */
INLINE void complete_x(const mecke_tables *tables, size_t class, const double *f, size_t stride,
                       at_points *x_table, int lane) {
    const monomial_set *terms = &tables->trial->terms;
    for (int term = 0; term < terms->count; term++) {
        const double a0_sum = tables->a0[class * (size_t)terms->count + (size_t)term];
        add_to(a0_sum, one(), lane, &x_table[(size_t)term * stride]);
    }
    TRIAL_DIVISIONS(division, terms) {
        const at_points *pair_sums =
            tables->pair_sums + (ptrdiff_t)division->divisor * terms->count;
        for (int power = 0; division->divisor > 0 && power < terms->count; power++) {
            add_to(division->binomial * f[division->dividend], load(&pair_sums[power], lane), lane,
                   &x_table[(size_t)division->quotient * stride + (size_t)power]);
        }
    }
}

/* Equations (29) and (30). In the main loop, `left` is a monomial u^a and a derivative D^h of
 * it. */
static void finish_class(const mecke_tables *tables, size_t class, const double *f, size_t stride,
                         at_points *x_table, at_points *value, at_points *square) {
    const monomial_set *terms = &tables->trial->terms;
    EACH_VECTOR(lane) {
        complex_vector value_sum = ZERO;
        complex_vector square_sum = ZERO;
        complete_x(tables, class, f, stride, x_table, lane);
        TRIAL_DIVISIONS(left, terms) {
            const at_points *row = x_table + (size_t)left->dividend * stride;
            complex_vector value_terms = ZERO;
            complex_vector q_terms = ZERO;
            /* Equation (24): E[D^h X_g D^g X_h], where `right` gives D^g and a monomial of X_h.
             * This is symmetric in `left` and `right`, so each pair is taken once and doubled. */
            for (const monomial_division *right = terms->divisions; right <= left; right++) {
                const complex_vector other =
                    load(&x_table[(size_t)right->dividend * stride + (size_t)left->divisor], lane);
                q_terms =
                    add_scaled(q_terms, (right < left ? 2 : 1) * right->binomial,
                               multiply(multiply(load(&row[right->divisor], lane), other),
                                        moment_of(tables, left->quotient, right->quotient, lane)));
            }
            /* Equation (29): E[D^h f X_h]. */
            for (int term = 0; term < terms->count; term++) {
                value_terms = add_scaled(
                    value_terms, 1,
                    multiply(load(&x_table[(size_t)term * stride + (size_t)left->divisor], lane),
                             moment_of(tables, left->quotient, term, lane)));
            }
            value_sum = add_scaled(value_sum, left->binomial * f[left->dividend], value_terms);
            square_sum = add_scaled(square_sum, left->binomial, q_terms);
        }
        /* E f for (29), and f^T G f for (30). */
        for (int first = 0; first < terms->count; first++) {
            complex_vector row = ZERO;
            for (int second = 0; second < terms->count; second++) {
                row = add_scaled(row, f[second],
                                 load(&tables->trial_form[first * terms->count + second], lane));
            }
            value_sum = add_scaled(value_sum, f[first], load(&tables->moments[first], lane));
            square_sum = add_scaled(square_sum, f[first], row);
        }
        store(value_sum, lane, value);
        add_to(1, square_sum, lane, square);
    }
}

const mecke_kernels SIMD_NAME(cf_mecke_kernels) = {find_moments, add_pair_terms, to_coefficients,
                                                   find_a1,      add_products,   finish_class};
