#include "solve/tridiagonal/arnoldi.h"

#include "numeric/dense.h"

#include <math.h>
#include <string.h>

cf_status cf_arnoldi_create(arena *owner, const level_factors *factors, size_t room,
                            arnoldi_basis *basis) {
    const size_t size = span_size(factors->matrix, factors->span);
    *basis = (arnoldi_basis){factors,
                             size,
                             room,
                             .vectors = NEW(owner, double, room *size),
                             NEW(owner, double, room *room),
                             NEW(owner, double, 2 * room)};
    return owner->status;
}

/* Classical Gram-Schmidt, twice. A vector that shrinks in the second pass too lay in the span. */
static double orthogonalise(arnoldi_basis *basis, double *coordinates) {
    double *vector = arnoldi_next(basis);
    double lengths[2];
    for (int pass = 0; pass < 2; pass++) {
        if (basis->count > 0) {
            dense_times_column(basis->count, basis->size, basis->vectors, vector, basis->work);
            dense_row_times(basis->count, basis->size, -1, basis->work, basis->vectors, 1, vector);
            cblas_daxpy((int)basis->count, 1, basis->work, 1, coordinates, 1);
        }
        lengths[pass] = cblas_dnrm2((int)basis->size, vector, 1);
    }
    *basis->factors->matrix->operations += 32.0 * (double)(basis->count * basis->size);
    if (basis->count == basis->size || lengths[1] <= lengths[0] / 2 || lengths[1] < 1e-280) {
        return 0;
    }
    cblas_dscal((int)basis->size, 1 / lengths[1], vector, 1);
    return coordinates[basis->count++] = lengths[1];
}

double cf_arnoldi_add_start(arnoldi_basis *basis) {
    return orthogonalise(basis, basis->work + basis->room);
}

void cf_arnoldi_extend(arnoldi_basis *basis, size_t applied) {
    while (basis->applied < applied && basis->count < basis->room && !arnoldi_is_invariant(basis)) {
        double *image = arnoldi_next(basis);
        memcpy(image, basis->vectors + basis->applied * basis->size, basis->size * sizeof *image);
        cf_levels_solve(basis->factors, image);
        cblas_dscal((int)basis->size, basis->factors->shift, image, 1);
        (void)orthogonalise(basis, basis->images + basis->applied++ * basis->room);
    }
}
