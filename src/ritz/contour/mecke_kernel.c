/* The algebra of polynomials behind the bracket's two means, E f (1 + r) and E r^2. Here f is the
 * trial function, r = 1 - A f, and E is over independent Poisson counts of the untagged clusters.
 * Symbols and equation numbers are those of docs/methods/bracket.md. In brief:
 *
 *     u            the statistics: u0 + the sum of phi(x) over the untagged clusters, of sizes x
 *     l_x          the mean count of size x, which depends on a complex number z
 *     a0, a1(x)    the parts of r from events with no untagged cluster, and with one of size x
 *     U(x), V      sums over the merges of two untagged clusters, the same for every class
 *     B(x), W, G   the forms that those merges contribute to E r^2
 *     X            the polynomials that give the terms of r^2 whose factors share no cluster
 *
 * For each batch of POINTS values of z, mecke_tables.c calls find_moments, add_pair_terms for each
 * size, and to_coefficients. Then for each class (the sizes of the tagged clusters), mecke.c calls
 * find_a1 and add_products for each block of sizes, and finish_class.
 *
 * A polynomial is an array with a coefficient for each monomial u^a. D^g is the derivative of order
 * g divided by g!, so D^g u^a = binom(a, g) u^(a - g). A sum over derivatives is thus a loop over
 * the divisions of monomials (ritz/basis/monomials.h), each with a dividend a, a divisor g, a
 * quotient a - g and a binomial. DERIVATIVES_OF skips g = 0. It is used for the first index of U, V
 * and W, whose row 0 is zero because no merge changes a constant.
 *
 * Whatever depends on z is held at POINTS values of it. EACH_VECTOR steps through those, a SIMD
 * vector at a time, from `lane`. The file is compiled for each level of vector instructions. */
#include "ritz/contour/mecke_parts.h"

#include <string.h>

#define INLINE static inline __attribute__((always_inline))
#define EACH_VECTOR(lane) for (int(lane) = 0; (lane) < POINTS; (lane) += VECTOR_BYTES / 8)

typedef double vector __attribute__((vector_size(VECTOR_BYTES)));

typedef struct {
    vector real, imaginary;
} complex_vector;

#define ZERO ((complex_vector){{0}, {0}})
#define ONE ((complex_vector){(vector){0} + 1, {0}})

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

/* sum + factor * first * second */
INLINE complex_vector add_product(complex_vector sum, double factor, const at_points *first,
                                  const at_points *second, int lane) {
    return add_scaled(sum, factor, multiply(load(first, lane), load(second, lane)));
}

/* sum += factor * term */
INLINE void add_to(double factor, complex_vector term, int lane, at_points *sum) {
    store(add_scaled(load(sum, lane), factor, term), lane, sum);
}

/* E[u^a u^b] */
INLINE const at_points *moment_of(const mecke_tables *tables, int a, int b) {
    return &tables->moments[monomial_product(&tables->trial->terms, a, b)];
}

/* The moments of u from its cumulants K, by equation (21):
 *
 *     |a| E u^a = sum over g != 0 of |g| binom(a, g) K_g E u^(a - g). */
static void find_moments(const monomial_set *terms, const at_points *cumulants,
                         at_points *moments) {
    EACH_VECTOR(lane) {
        store(ONE, lane, moments);
        for (int a = 1; a < terms->with_products; a++) {
            complex_vector sum = ZERO;
            DERIVATIVES_OF(g, terms, a) {
                sum = add_product(sum, g->binomial * terms->of[g->divisor].degree,
                                  &cumulants[g->divisor], &moments[g->quotient], lane);
            }
            store(add_scaled(ZERO, 1.0 / terms->of[a].degree, sum), lane, &moments[a]);
        }
    }
}

/* H turns a bilinear form T on the derivatives of two polynomials into one on their coefficients.
 * This is one entry, by equation (31):
 *
 *     H(T)_ab = sum over d and e of T_de E[D^d u^a D^e u^b]. */
INLINE complex_vector h_entry(const mecke_tables *tables, const at_points *table, int a, int b,
                              int lane) {
    const monomial_set *terms = &tables->trial->terms;
    complex_vector sum = ZERO;
    DERIVATIVES_OF(d, terms, a) {
        const at_points *row = table + (ptrdiff_t)d->divisor * terms->count;
        complex_vector inner = ZERO;
        DIVISIONS_OF(e, terms, b) {
            inner = add_product(inner, e->binomial, &row[e->divisor],
                                moment_of(tables, d->quotient, e->quotient), lane);
        }
        sum = add_scaled(sum, d->binomial, inner);
    }
    return sum;
}

/* result = H(table) */
static void to_coefficients(const mecke_tables *tables, const at_points *table, at_points *result) {
    const int count = tables->trial->terms.count;
    EACH_VECTOR(lane) {
        for (int entry = 0; entry < count * count; entry++) {
            store(h_entry(tables, table, entry / count, entry % count, lane), lane, &result[entry]);
        }
    }
}

/* J collects the terms of Q(Y(x)), in (24) and (26), that are quadratic in U. This is one entry, by
 * equation (34):
 *
 *     J_ab = sum over d and e of binom(a, d) binom(b, e) U_(d, b - e) U_(e, a - d). */
INLINE complex_vector j_entry(const monomial_set *terms, const at_points *u_table, int a, int b,
                              int lane) {
    complex_vector sum = ZERO;
    DERIVATIVES_OF(d, terms, a) {
        complex_vector inner = ZERO;
        DERIVATIVES_OF(e, terms, b) {
            inner =
                add_product(inner, e->binomial, &u_table[d->divisor * terms->count + e->quotient],
                            &u_table[e->divisor * terms->count + d->quotient], lane);
        }
        sum = add_scaled(sum, d->binomial, inner);
    }
    return sum;
}

/* Given U(x) for x = size, stores B(x), indexed by b, x and a, and adds the terms of x to V and W.
 * Row a = 0 of each is zero, and is not written. */
static void add_pair_terms(const mecke_tables *tables, int size, const at_points *u_table,
                           at_points *v_table, at_points *w_table) {
    const monomial_set *terms = &tables->trial->terms;
    const ptrdiff_t count = terms->count;
    const at_points *powers = tables->weighted_powers + (size - 1) * count; /* l_x phi(x)^h */
    for (int a = 1; a < count; a++) {
        for (int b = 0; b < count; b++) {
            at_points *b_entry =
                tables->cross_form + ((ptrdiff_t)b * tables->cutoff + size - 1) * count + a;
            EACH_VECTOR(lane) {
                const complex_vector mean = load(powers, lane); /* l_x */
                /* Equation (32): B_ab(x) = 4 l_x H(U(x))_ab. */
                const complex_vector form = h_entry(tables, u_table, a, b, lane);
                store(add_scaled(ZERO, 4, multiply(mean, form)), lane, b_entry);
                /* Equation (28): V_ab += the sum of binom(b, h) l_x phi(x)^h U_(a, b - h). */
                complex_vector sum = ZERO;
                DIVISIONS_OF(h, terms, b) {
                    sum = add_product(sum, h->binomial, &powers[h->divisor],
                                      &u_table[a * count + h->quotient], lane);
                }
                add_to(1, sum, lane, &v_table[a * count + b]);
                /* The first sum of (33), W_ab += 4 l_x J_ab; mecke_tables.c adds the second. J is
                 * symmetric, and only f^T H(W) f is used. So J_ba is added to W_ab for b < a, which
                 * makes the 8. J_a0 is 0. */
                if (b > 0 && b <= a) {
                    add_to(b < a ? 8 : 4, multiply(mean, j_entry(terms, u_table, a, b, lane)), lane,
                           &w_table[a * count + b]);
                }
            }
        }
    }
}

/* The first sum of (18): a1(x) += C(k, x) (f_(c+x) - f_c), for each tagged size k with k + x within
 * the cap. Also sums C(k, x) into `rates`, giving C_c(x). For a majorant, the bound used in (36) to
 * (39), each difference of the signed coefficients is replaced by its magnitude. */
INLINE void add_class_changes(const mecke_tables *tables, size_t class, int first, int count,
                              size_t stride, double *a1, double *rates) {
    const polynomial_trial *trial = tables->trial;
    const class_table *classes = trial->classes;
    const tag_class *own = &classes->of[class];
    const double *f = trial_row(trial, class);
    for (int tag = 0; tag < classes->tags; tag++) {
        const int size = own->tagged[tag];
        const int length = smaller(count, classes->cap - size - first + 1);
        double merging[SIZE_BLOCK];
        for (int at = 0; at < length; at++) {
            rates[at] += merging[at] = class_merging(classes, size, first + at);
        }
        for (ptrdiff_t term = 0, terms = trial->terms.count; length > 0 && term < terms; term++) {
            const double *next = mecke_row(tables, own, tag, size + first) + term;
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

/* The coefficients of a1(x), by equation (18), for x = first ... first + count - 1, with count at
 * most SIZE_BLOCK. Each monomial has a row of sizes, and the rows are `stride` apart. Those of
 * a1(x)^2 go to buffers->squares. None of this depends on z. */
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
        double *eta = buffers->size_rows + term * SIZE_BLOCK;
#pragma omp simd
        for (int at = 0; at < count; at++) {
            eta[at] = rates[at] * powers[at] + splits[at];
        }
    }
    /* a1(x) -= eta_d(x) D^d f, for d != 0. `minus` is -1, or +1 in a majorant. */
    TRIAL_DIVISIONS(d, terms) {
        if (d->divisor == 0) {
            continue;
        }
        const double factor = trial->terms.minus * d->binomial * f[d->dividend];
        const double *eta = buffers->size_rows + (ptrdiff_t)d->divisor * SIZE_BLOCK;
        double *row = a1 + (size_t)d->quotient * stride;
#pragma omp simd
        for (int at = 0; at < count; at++) {
            row[at] += factor * eta[at];
        }
    }
    square_a1(terms, stride, count, a1, buffers->squares);
}

/* total += the inner product of first and second */
static void add_products(int count, const at_points *first, const at_points *second,
                         at_points *total) {
    EACH_VECTOR(lane) {
        complex_vector sum = ZERO;
        for (int which = 0; which < count; which++) {
            sum = add_product(sum, 1, &first[which], &second[which], lane);
        }
        add_to(1, sum, lane, total);
    }
}

/* X already has the sum over x in equation (25). This adds the other two terms:
 *
 *     X_g += [g = 0] a0 + sum over d of V_dg D^d f.
 *
 * The coefficient of u^a in X_g is x_table[a * stride + g]. */
INLINE void complete_x(const mecke_tables *tables, size_t class, const double *f, size_t stride,
                       at_points *x_table, int lane) {
    const monomial_set *terms = &tables->trial->terms;
    const double *a0 = tables->a0 + class * (size_t)terms->count;
    for (int a = 0; a < terms->count; a++) {
        add_to(a0[a], ONE, lane, &x_table[(size_t)a * stride]);
    }
    TRIAL_DIVISIONS(d, terms) {
        const at_points *v_row = tables->pair_sums + (ptrdiff_t)d->divisor * terms->count;
        at_points *x_row = x_table + (size_t)d->quotient * stride;
        for (int g = 0; d->divisor > 0 && g < terms->count; g++) {
            add_to(d->binomial * f[d->dividend], load(&v_row[g], lane), lane, &x_row[g]);
        }
    }
}

/* The last step for a class, whose coefficients are f:
 *
 *     value   = E f + sum over h of E[D^h f X_h],                    equation (29);
 *     square += sum over g and h of E[D^h X_g D^g X_h] + f^T G f,    equations (24) and (30).
 *
 * mecke.c has already put the sums over x of (30) in `square`. */
static void finish_class(const mecke_tables *tables, size_t class, const double *f, size_t stride,
                         at_points *x_table, at_points *value, at_points *square) {
    const monomial_set *terms = &tables->trial->terms;
    EACH_VECTOR(lane) {
        complex_vector value_sum = ZERO;
        complex_vector square_sum = ZERO;
        complete_x(tables, class, f, stride, x_table, lane);
        /* `h` runs over the pairs of a monomial and a derivative D^h. The monomial is from X_g in
         * (24), and from f in (29). */
        TRIAL_DIVISIONS(h, terms) {
            const at_points *row = x_table + (size_t)h->dividend * stride;
            const at_points *x_h = x_table + h->divisor;
            complex_vector sum = ZERO;
            /* `g` runs over the pairs of a monomial of X_h and a derivative D^g. Swapping the two
             * pairs leaves a term unchanged. So `g` stops at `h` in the list of divisions, and the
             * earlier ones count twice. */
            for (const monomial_division *g = terms->divisions; g <= h; g++) {
                const complex_vector both = multiply(
                    load(&row[g->divisor], lane), load(&x_h[(size_t)g->dividend * stride], lane));
                const complex_vector moment =
                    load(moment_of(tables, h->quotient, g->quotient), lane);
                sum = add_scaled(sum, (g < h ? 2 : 1) * g->binomial, multiply(both, moment));
            }
            square_sum = add_scaled(square_sum, h->binomial, sum);
            sum = ZERO;
            for (int b = 0; b < terms->count; b++) {
                sum = add_product(sum, 1, &x_h[(size_t)b * stride],
                                  moment_of(tables, h->quotient, b), lane);
            }
            value_sum = add_scaled(value_sum, h->binomial * f[h->dividend], sum);
        }
        /* E f, and f^T G f. */
        for (int a = 0; a < terms->count; a++) {
            complex_vector row = ZERO;
            for (int b = 0; b < terms->count; b++) {
                row = add_scaled(row, f[b], load(&tables->trial_form[a * terms->count + b], lane));
            }
            value_sum = add_scaled(value_sum, f[a], load(&tables->moments[a], lane));
            square_sum = add_scaled(square_sum, f[a], row);
        }
        store(value_sum, lane, value);
        add_to(1, square_sum, lane, square);
    }
}

const mecke_kernels SIMD_NAME(cf_mecke_kernels) = {find_moments, add_pair_terms, to_coefficients,
                                                   find_a1,      add_products,   finish_class};
