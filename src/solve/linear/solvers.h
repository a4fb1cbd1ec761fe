/* The table of the linear solvers, which the estimates of memory, the program's options and their
 * help all read. A new solver is a file that defines its opener, declared in inverse.h; a row in
 * solvers.c; and a name in cf_solver. For `auto` to choose it, give it a cost in base/costs.c and a
 * place in linear.c. */
#ifndef SOLVE_LINEAR_SOLVERS_H
#define SOLVE_LINEAR_SOLVERS_H

#include "solve/linear/inverse.h"

typedef struct {
    const char *name;
    inverse_opener *open; /* sets it up for a stored matrix; what it makes does the solves */
    /* Its bytes beside the matrix and the vectors of refinement: for each state, for each entry of
     * the matrix and of sparse LU factors, and for each pair of states. */
    double per_state, per_entry, per_factor_entry, per_pair;
    int growth_column; /* from 1, in the report of `growth`; 0 if it has none */
    /* Any iteration may stand in for it: conjugate gradients, that of schur.h, or PETSc's. Leave
     * it false for a solver that must run as named, even one that iterates. */
    bool any_iteration;
    bool needs_balance;
    bool surest; /* if it misses the tolerance, so will the others */
} solver_kind;

/* By cf_solver. */
extern const solver_kind cf_solvers[];
extern const int cf_solver_count;

#endif
