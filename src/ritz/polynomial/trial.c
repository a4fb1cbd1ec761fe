#include "ritz/polynomial/trial.h"

#include <string.h>

cf_status cf_polynomial_trial_create(arena *owner, const class_table *classes,
                                     const sum_family *sums, int terms, polynomial_trial *trial) {
    *trial = (polynomial_trial){classes, terms, .pitch = (size_t)classes->cap + 1, .minus = -1};
    TRY(cf_monomials_create(owner, sums->importance, sums->count, terms, &trial->terms));
    trial->powers = NEW(owner, double, (size_t)trial->terms.doubled * trial->pitch);
    trial->coefficients = NEW(owner, double, classes->count *(size_t)trial->terms.count);
    TRY(owner->status);
    memcpy(trial->origin, sums->origin, sizeof trial->origin);
    for (int term = 0; term < trial->terms.doubled; term++) {
        const monomial *own = &trial->terms.of[term];
        double *powers = trial->powers + (size_t)term * trial->pitch;
        for (int size = 1; size <= classes->cap; size++) {
            powers[size] =
                term == 0 ? 1
                          : trial_powers(trial, own->parent)[size] * sums->values[own->sum][size];
        }
    }
    return CF_OK;
}

cf_status cf_polynomial_trial_majorant(arena *owner, const polynomial_trial *trial,
                                       polynomial_trial *majorant) {
    const size_t entries = (size_t)trial->terms.doubled * trial->pitch;
    *majorant = *trial;
    majorant->minus = 1;
    majorant->powers = NEW(owner, double, entries);
    TRY(owner->status);
    for (size_t entry = 0; entry < entries; entry++) {
        majorant->powers[entry] = fabs(trial->powers[entry]);
    }
    for (int sum = 0; sum < MOST_SUMS; sum++) {
        majorant->origin[sum] = fabs(trial->origin[sum]);
    }
    return CF_OK;
}

void cf_merge_changes(const polynomial_trial *trial, merge_run run, size_t pitch, double *changes) {
    const monomial_set *terms = &trial->terms;
    for (int term = 1; term < terms->count; term++) {
        const monomial *own = &terms->of[term];
        const double *powers = trial_powers(trial, term);
        const double *parent = changes + (size_t)own->parent * pitch;
        const double *variable = changes + (size_t)own->variable * pitch;
        double *row = changes + (size_t)term * pitch;
        for (int k = 0; k < run.count; k++) {
            row[k] = own->degree == 1 ? powers[run.x + k * run.step] + powers[run.y + k]
                                      : parent[k] * variable[k];
        }
    }
    memset(changes, 0, (size_t)run.count * sizeof *changes);
    for (int term = 1; term < terms->count; term++) {
        const double *merged = trial_powers(trial, term) + run.x + run.y;
        double *row = changes + (size_t)term * pitch;
        for (ptrdiff_t k = 0; k < run.count; k++) {
            row[k] = merged[k * (run.step + 1)] + trial->minus * row[k];
        }
    }
}
