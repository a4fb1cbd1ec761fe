/* A trial function for the time to absorption: in each class, a polynomial in statistics of the
 * untagged clusters. This is equation (9) of docs/methods/bracket.md. */
#ifndef RITZ_POLYNOMIAL_TRIAL_H
#define RITZ_POLYNOMIAL_TRIAL_H

#include "ritz/basis/monomials.h"
#include "ritz/polynomial/classes.h"

typedef struct {
    const class_table *classes;
    int requested_terms; /* terms.count may be less */
    monomial_set terms;
    double *coefficients; /* f_(c,a), with a row for each class */
} polynomial_trial;

/* phi(x)^g, by size x. */
static inline const double *trial_powers(const polynomial_trial *trial, int term) {
    return monomial_powers(&trial->terms, term);
}

static inline double *trial_row(const polynomial_trial *trial, size_t class) {
    return trial->coefficients + class * (size_t)trial->terms.count;
}

/* The value, or in a majorant its magnitude. A majorant shares the signed coefficients. */
static inline double trial_signed(const polynomial_trial *trial, double value) {
    return trial->terms.minus < 0 ? value : fabs(value);
}

/* ---- statistics.c
 * ------------------------------------------------------------------------------ */

/* The candidate statistics, whose phi span the smooth functions of the size. */
cf_status cf_statistics_candidates(arena *owner, const class_table *classes,
                                   statistic_set *statistics);

/* Statistics in an order that suits most kernels. It never changes, so the span of their monomials
 * moves smoothly with the model's parameters. */
cf_status cf_statistics_standard(arena *owner, const class_table *classes,
                                 statistic_set *statistics);

/* The combinations that matter most, judged by the best trial that is linear in the candidates. */
cf_status cf_statistics_principal(arena *owner, const polynomial_trial *linear,
                                  statistic_set *statistics);

#endif
