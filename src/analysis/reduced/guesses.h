#ifndef ANALYSIS_REDUCED_GUESSES_H
#define ANALYSIS_REDUCED_GUESSES_H

#include "solve/eigen/eigen.h"
#include "space/state_space.h"

/* The modes of a reduced chain, for a configuration chain in detailed balance; or none, if the
 * chain is too small to repay them. They borrow the space. */
mode_guesses cf_reduced_guesses(const state_space *space);

#endif
