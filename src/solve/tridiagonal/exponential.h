/* The small exponential of a shift-and-invert Krylov step.
 *
 * In the Arnoldi basis the operator shift (shift - R)^-1 is a matrix H, so R t is
 * tau (1 - H^-1), with tau = shift t. A stiff R makes H all but singular, so H is never inverted.
 */
#ifndef SOLVE_TRIDIAGONAL_EXPONENTIAL_H
#define SOLVE_TRIDIAGONAL_EXPONENTIAL_H

#include "solve/tridiagonal/arnoldi.h"

enum {
    PADE_DEGREE = 6,
    WORK_MATRICES = 5
};

typedef struct {
    double numerator[PADE_DEGREE + 1], denominator[PADE_DEGREE + 1];
    double *matrices[WORK_MATRICES];
    int *pivots;
} exponential_work;

cf_status cf_exponential_prepare(arena *owner, size_t most_vectors, exponential_work *work);

/* The first row of exp(tau (1 - H^-1)). False if a system on the way is singular. */
bool cf_krylov_exponential(const exponential_work *work, const arnoldi_basis *basis, double tau,
                           double *row);

#endif
