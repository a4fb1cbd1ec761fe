/* A trial time: in each class, a polynomial in sums u = origin + the sum of phi(x) over the
 * untagged clusters. */
#ifndef RITZ_POLYNOMIAL_TRIAL_H
#define RITZ_POLYNOMIAL_TRIAL_H

#include "ritz/basis/monomials.h"
#include "ritz/polynomial/classes.h"

typedef struct {
    const class_table *classes;
    int level; /* the monomials that were asked for */
    monomial_set terms;
    double *coefficients; /* a row for each class */
} polynomial_trial;

static inline const double *trial_powers(const polynomial_trial *trial, int term) {
    return monomial_powers(&trial->terms, term);
}

static inline double *trial_row(const polynomial_trial *trial, size_t class) {
    return trial->coefficients + class * (size_t)trial->terms.count;
}

/* A coefficient, or a difference of two, as this trial counts it. */
static inline double trial_signed(const polynomial_trial *trial, double value) {
    return trial->terms.minus < 0 ? value : fabs(value);
}

/* ---- sums.c ---------------------------------------------------------------------------------- */

/* Enough sums to hold any smooth function of the size. */
cf_status cf_sums_survey(arena *owner, const class_table *classes, sum_family *sums);

/* The combinations of them that matter most, by the best trial that is linear in them all. */
cf_status cf_sums_principal(arena *owner, const polynomial_trial *linear, sum_family *sums);

#endif
