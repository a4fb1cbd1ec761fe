/* Pin one state of each closed class, and make it absorbing. The time spent in each other state
 * between two visits to the pin is proportional to its probability, and solves A^T x = the rates
 * out of the pin. A likely pin keeps that system well conditioned. */
#ifndef SOLVE_STATIONARY_PINNING_H
#define SOLVE_STATIONARY_PINNING_H

#include "solve/stationary/stationary.h"

typedef struct {
    cf_context *context;
    const stationary_problem *problem;
    stationary_solution *solution;
    /* By class: its chance in the limit, its pin, and the size by which that was chosen. */
    double *share, *height;
    uint32_t *pins;
    /* Over the states of all ranks. */
    bool *keep;
    double *inflow;
} pinning;

/* Sets the shares, and marks the recurrent states that the start can reach. */
cf_status cf_pinning_share(const pinning *work);

/* Moves each pin to the largest of these sizes in its class. Tells whether any moved. */
bool cf_pinning_move(const pinning *work, const double *sizes);

/* Leaves the law in the solution. On failure it leaves rough probabilities over that of the pin,
 * which may show a better pin. */
cf_status cf_pinning_solve(const pinning *work);

/* The largest relative error, among the entries that are not negligible beside the largest. */
double cf_pinning_error(const cf_context *context, size_t size, const double *x,
                        const double *error);

#endif
