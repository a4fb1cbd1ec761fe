/* Monomials u^a in a few statistics u = origin + the sum of phi(x) over clusters x.
 *
 * A set holds every divisor of its members, so Taylor's formula stays within it:
 *
 *     p(u + v) = sum over g of v^g D^g p(u),    D^g u^a = binom(a, g) u^(a - g).
 *
 * This is equation (10) of docs/methods/bracket.md. A monomial, or term, is known by its index in
 * the set, and index 0 is the constant 1. */
#ifndef RITZ_BASIS_MONOMIALS_H
#define RITZ_BASIS_MONOMIALS_H

#include "base/arena.h"

enum {
    MOST_STATISTICS = 16
};

typedef struct {
    int count;
    double *values[MOST_STATISTICS];    /* phi, by size */
    double origin[MOST_STATISTICS];     /* makes the mean of each near 0 */
    double importance[MOST_STATISTICS]; /* under 1; ranks the monomials */
} statistic_set;

/* u^a = u^g u^(a - g). So D^g of the dividend is `binomial` times the quotient. */
typedef struct {
    int dividend, divisor, quotient;
    double binomial;
} monomial_division;

/* Every monomial but the constant is an earlier one, its parent, times one of degree 1. */
typedef struct {
    int degree;
    int parent, variable;
    int statistic; /* the one that `variable` stands for */
} monomial;

typedef struct {
    int count;         /* monomials that a polynomial may use */
    int with_products; /* `count`, and the further products of two of those */
    int degree;        /* the highest among the first `count` */
    monomial *of;
    int *product;                 /* the index of each product, count by count */
    monomial_division *divisions; /* sorted by dividend; each one's first divisor is 1 */
    int *first;                   /* where each dividend's divisions start */
    int most_divisions;           /* of one dividend */
    size_t stride;                /* the largest size + 1 */
    double *powers;               /* phi(x)^g at g * stride + x */
    double origin[MOST_STATISTICS];
    double minus; /* the sign of a subtracted term: -1, or +1 in a majorant */
} monomial_set;

/* Chooses up to `count` monomials: those with the largest products of their statistics'
 * importance. */
cf_status cf_monomials_create(arena *owner, const statistic_set *statistics, int max_size,
                              int count, monomial_set *set);

/* The same choice, with only `count`, `degree`, `of` and the divisions filled in. */
cf_status cf_monomials_choose(arena *owner, const statistic_set *statistics, int count,
                              monomial_set *set);

/* Turns a copy of a set into its majorant, in which the powers and the origin are magnitudes, and
 * subtractions add. Sums of products then bound the size of all their terms. The original is not
 * changed. */
cf_status cf_monomials_majorise(arena *owner, monomial_set *set);

#define EACH_DIVISION(name, set, from, to)                                                         \
    for (const monomial_division *(name) = (set)->divisions + (from);                              \
         (name) < (set)->divisions + (to); (name)++)

/* Loops over the divisions of one monomial; over those by anything but 1; and over those of the
 * first `count` monomials. */
#define DIVISIONS_OF(name, set, a) EACH_DIVISION(name, set, (set)->first[a], (set)->first[(a) + 1])
#define DERIVATIVES_OF(name, set, a)                                                               \
    EACH_DIVISION(name, set, (set)->first[a] + 1, (set)->first[(a) + 1])
#define TRIAL_DIVISIONS(name, set) EACH_DIVISION(name, set, 0, (set)->first[(set)->count])

static inline int monomial_product(const monomial_set *set, int first, int second) {
    return set->product[first * set->count + second];
}

static inline const double *monomial_powers(const monomial_set *set, int term) {
    return set->powers + (size_t)term * set->stride;
}

/* The merges of size x + k step with size y + k, for k = 0 ... count - 1. */
typedef struct {
    int x, step, y, count;
} merge_run;

/* changes[d * stride + k] = delta_d of equation (11), for each merge k of the run. */
void cf_merge_changes(const monomial_set *terms, merge_run run, size_t stride, double *changes);

#endif
