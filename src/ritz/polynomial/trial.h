/* A trial time: in each class, a polynomial in sums u = origin + the sum of phi(x) over the
 * untagged clusters. */
#ifndef RITZ_POLYNOMIAL_TRIAL_H
#define RITZ_POLYNOMIAL_TRIAL_H

#include "ritz/polynomial/classes.h"
#include "ritz/polynomial/monomials.h"

typedef struct {
    int count;
    double *values[MOST_SUMS];    /* phi, by size */
    double origin[MOST_SUMS];     /* which centres each */
    double importance[MOST_SUMS]; /* its share of the time, roughly */
} sum_family;

typedef struct {
    const class_table *classes;
    int level; /* the monomials that were asked for */
    monomial_set terms;
    size_t pitch;
    double *powers; /* phi(x)^g, for every monomial g; a row of `pitch` sizes each */
    double origin[MOST_SUMS];
    double *coefficients; /* a row for each class */
    /* -1; or +1 in a majorant, which has the magnitudes of the powers and adds every term. */
    double minus;
} polynomial_trial;

/* With up to `terms` monomials, and all coefficients 0. */
cf_status cf_polynomial_trial_create(arena *owner, const class_table *classes,
                                     const sum_family *sums, int terms, polynomial_trial *trial);

/* It shares the coefficients, whose signs its users must drop. */
cf_status cf_polynomial_trial_majorant(arena *owner, const polynomial_trial *trial,
                                       polynomial_trial *majorant);

static inline const double *trial_powers(const polynomial_trial *trial, int term) {
    return trial->powers + (size_t)term * trial->pitch;
}

static inline double *trial_row(const polynomial_trial *trial, size_t class) {
    return trial->coefficients + class * (size_t)trial->terms.count;
}

/* A coefficient, or a difference of two, as this trial counts it. */
static inline double trial_signed(const polynomial_trial *trial, double value) {
    return trial->minus < 0 ? value : fabs(value);
}

/* The merges of x + k step with y + k, for k under `count`. */
typedef struct {
    int x, step, y, count;
} merge_run;

/* A merge changes the trial by the sum of (phi(x + y)^g - (phi(x) + phi(y))^g) D^g f. This gives
 * those factors, in a row of `pitch` for each g. */
void cf_merge_changes(const polynomial_trial *trial, merge_run run, size_t pitch, double *changes);

/* ---- sums.c ---------------------------------------------------------------------------------- */

/* Enough sums to hold any smooth function of the size. */
cf_status cf_sums_survey(arena *owner, const class_table *classes, sum_family *sums);

/* The combinations of them that matter most, by the best trial that is linear in them all. */
cf_status cf_sums_principal(arena *owner, const polynomial_trial *linear, sum_family *sums);

#endif
