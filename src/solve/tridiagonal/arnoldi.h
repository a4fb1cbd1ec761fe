/* The Arnoldi process for the operator x -> shift x (shift - R)^-1, from one start or several.
 *
 * An eigenvalue -r of R becomes shift / (shift + r), so the slow rates stand out, and the fast ones
 * crowd harmlessly at 0 however stiff R is. */
#ifndef SOLVE_TRIDIAGONAL_ARNOLDI_H
#define SOLVE_TRIDIAGONAL_ARNOLDI_H

#include "solve/tridiagonal/tridiagonal.h"

typedef struct {
    const level_factors *factors;
    size_t size, room; /* of a vector; the most vectors */
    size_t count;      /* of orthonormal vectors so far */
    size_t applied;    /* the first so many of them have had the operator applied */
    double *vectors;
    double *images; /* room by room: row j is the image of vector j, in this basis */
    double *work;
} arnoldi_basis;

cf_status cf_arnoldi_create(arena *owner, const level_factors *factors, size_t room,
                            arnoldi_basis *basis);

/* Where the caller writes a start. */
static inline double *arnoldi_next(const arnoldi_basis *basis) {
    return basis->vectors + basis->count * basis->size;
}

/* Adds that start to the basis, and returns the length of its new part. */
double cf_arnoldi_add_start(arnoldi_basis *basis);

/* Applies the operator until `applied` reaches this count, or the room is full, or the vectors span
 * an invariant subspace. */
void cf_arnoldi_extend(arnoldi_basis *basis, size_t applied);

static inline bool arnoldi_is_invariant(const arnoldi_basis *basis) {
    return basis->applied == basis->count;
}

#endif
