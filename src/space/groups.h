/* Groups of states, for the coarse level of a matrix-free linear solve.
 *
 * The slowest modes of these chains are nearly functions of two numbers: how many clusters there
 * are, and the leading size, which is that of the larger tagged cluster, or else of the largest
 * cluster. A group is a bin of each. These are the functions of a generator_structure, for a
 * generator whose data is its state space. */
#ifndef SPACE_GROUPS_H
#define SPACE_GROUPS_H

#include "space/state_space.h"

cf_status cf_groups_find(const generator *chain, state_groups *groups);
void cf_groups_add_moves(const generator *chain, size_t place, double share, double *row);

#endif
