/* GTH elimination of a small chain whose moves are short.
 *
 * The matrix is L = diag(absorption + the row's flows) - flows. A row holds the flows to the states
 * from `band` before it to `band` after it. */
#ifndef SOLVE_LINEAR_BANDED_H
#define SOLVE_LINEAR_BANDED_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    size_t size, band;
    double *flows, *absorption;
    double *pivots;
} banded_chain;

/* Entry k of a row, from -band to band, is the flow to the state k further on. */
static inline double *banded_row(const banded_chain *chain, size_t state) {
    return chain->flows + state * (2 * chain->band + 1) + chain->band;
}

/* In place. A state that leads to no absorption gets the pivot that it comes in with. */
void cf_banded_factorise(const banded_chain *chain);

/* x = L^-1 x, or L^-T x; it is 0 where the pivot is. */
void cf_banded_solve(const banded_chain *chain, bool transposed, double *x);

#endif
