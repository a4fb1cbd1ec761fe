/* Monomials in a few sums u. A set holds every divisor of its members, so it is closed under
 * translation: p(u + v) is the sum of v^g D^g p(u), where D^g u^b = binomial(b, g) u^(b - g). */
#ifndef RITZ_BASIS_MONOMIALS_H
#define RITZ_BASIS_MONOMIALS_H

#include "base/arena.h"

enum {
    MOST_SUMS = 16
};

typedef struct {
    int count;
    double *values[MOST_SUMS];    /* phi, by size */
    double origin[MOST_SUMS];     /* which centres each */
    double importance[MOST_SUMS]; /* its share of the time, roughly */
} sum_family;

/* whole = part times rest. */
typedef struct {
    int whole, part, rest;
    double binomial;
} factoring;

/* A monomial but the first is an earlier one times one of degree 1. */
typedef struct {
    int degree;
    int parent, variable;
    int sum; /* that of the variable */
} monomial;

typedef struct {
    int count;   /* in a trial; the first is 1 */
    int doubled; /* with the products of two, which follow */
    int degree;  /* the highest in a trial */
    monomial *of;
    int *product;          /* count by count */
    factoring *factorings; /* by whole, and each starts with the part 1 */
    int *first;            /* where a whole's factorings start */
    int most_factorings;   /* of one whole */
    size_t pitch;
    double *powers;
    double origin[MOST_SUMS];
    double minus;
} monomial_set;

/* Up to `count` monomials, with the largest products of their sums' `importance`, all under 1. */
cf_status cf_monomials_create(arena *owner, const sum_family *sums, int max_size, int count,
                              monomial_set *set);

cf_status cf_monomials_majorise(arena *owner, monomial_set *set);

#define EACH_FACTORING(name, set, from, to)                                                        \
    for (const factoring *(name) = (set)->factorings + (set)->first[from];                         \
         (name) < (set)->factorings + (set)->first[to]; (name)++)

/* Of one monomial, and of all those in a trial. */
#define FACTORINGS_OF(name, set, whole) EACH_FACTORING(name, set, whole, (whole) + 1)
#define TRIAL_FACTORINGS(name, set) EACH_FACTORING(name, set, 0, (set)->count)

static inline int monomial_product(const monomial_set *set, int first, int second) {
    return set->product[first * set->count + second];
}

static inline const double *monomial_powers(const monomial_set *set, int term) {
    return set->powers + (size_t)term * set->pitch;
}

/* The merges of x + k step with y + k, for k under `count`. */
typedef struct {
    int x, step, y, count;
} merge_run;

/* A merge changes the trial by the sum of (phi(x + y)^g - (phi(x) + phi(y))^g) D^g f. This gives
 * those factors, in a row of `pitch` for each g. */
void cf_merge_changes(const monomial_set *terms, merge_run run, size_t pitch, double *changes);

#endif
