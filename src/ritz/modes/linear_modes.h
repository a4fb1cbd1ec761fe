/* Rayleigh-Ritz for the slow modes of the configuration chain, under detailed balance.
 *
 * The trial functions are linear in the counts of clusters. Their covariances and their Dirichlet
 * form follow from the product formula, with no state visited. */
#ifndef RITZ_MODES_LINEAR_MODES_H
#define RITZ_MODES_LINEAR_MODES_H

#include "equilibrium/equilibrium.h"
#include "kronecker/states.h"
#include "solve/eigen/eigen.h"

/* The modes borrow the states. */
cf_status cf_linear_modes_create(arena *owner, const equilibrium *theory,
                                 const block_states *states, coarse_modes *modes);

#endif
