/* The modes of a spell in one trial space: equations (44) to (47) of docs/methods/bracket.md. */
#ifndef RITZ_BRACKET_SPELL_MODES_H
#define RITZ_BRACKET_SPELL_MODES_H

#include "ritz/polynomial/galerkin.h"

/* Times are in units of the mean spell. */
typedef struct {
    size_t count;
    double *times, *shares; /* theta, rising, and <kappa, v>^2 of (44) */
} spell_modes;

/* The shifts s of (46) are 0, and `count` more that fall from `largest`. */
typedef struct {
    int count;
    double largest;
} krylov_shifts;

/* The shifts for a curve between two positive times, of a spell with about this residual time. */
krylov_shifts cf_spell_modes_shifts(double earliest, double latest, double residual);

/* `perturbed` gets the modes after the matrices have been moved by their rounding errors (47). */
cf_status cf_spell_modes_find(arena *owner, const poisson_law *law, const polynomial_trial *trial,
                              krylov_shifts shifts, spell_modes *modes, spell_modes *perturbed);

/* The work of that, in the unit of cf_galerkin_work; infinite if it does not fit in memory. */
double cf_spell_modes_work(const polynomial_trial *trial, krylov_shifts shifts);

#endif
