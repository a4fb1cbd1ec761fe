/* exp(64 z) = r(z)^64, where r is the Pade approximant of degrees 5 over 6, which is 0 at infinity.
 *
 * r is evaluated in the variable u = z / (1 - z / 8). That is bounded where z is not: it is -8 for
 * the eigenvalue 0 of H. With z = c (1 - H^-1),
 *
 *     u = c (H - 1) / (H - c (H - 1) / 8),   z = u / (1 + u / 8). */
#include "solve/tridiagonal/exponential.h"

#include "numeric/dense.h"

#include <string.h>

enum {
    SQUARINGS = 3,
    PRODUCTS = 8 /* of the row with the squared matrix; so the power is 2^3 times 8 */
};

static const double POLE = 8;

/* Adds coefficient u^power (1 + u / 8)^(6 - power) to a polynomial in u. */
static void add_term(double coefficient, int power, double *polynomial) {
    for (int more = 0; power + more <= PADE_DEGREE; more++) {
        polynomial[power + more] += coefficient;
        coefficient *= (PADE_DEGREE - power - more) / (POLE * (more + 1));
    }
}

cf_status cf_exponential_prepare(arena *owner, size_t most_vectors, exponential_work *work) {
    *work = (exponential_work){.pivots = NEW(owner, int, most_vectors)};
    for (int which = 0; which < WORK_MATRICES; which++) {
        work->matrices[which] = NEW(owner, double, most_vectors *most_vectors);
    }
    double above = 1;
    double below = 1;
    for (int power = 0; power <= PADE_DEGREE; power++) {
        add_term(above, power, work->numerator);
        add_term(below, power, work->denominator);
        const double divisor = (2 * PADE_DEGREE - 1 - power) * (power + 1);
        above *= (PADE_DEGREE - 1 - power) / divisor;
        below *= -(PADE_DEGREE - power) / divisor;
    }
    return owner->status;
}

bool cf_krylov_exponential(const exponential_work *work, const arnoldi_basis *basis, double tau,
                           double *row) {
    const size_t order = basis->count;
    const double c = tau / (PRODUCTS << SQUARINGS);
    double *u = work->matrices[0];
    double *power = work->matrices[1];
    double *spare = work->matrices[2];
    double *above = work->matrices[3];
    double *below = work->matrices[4];
    for (size_t entry = 0; entry < order * order; entry++) {
        const double h = basis->images[entry / order * basis->room + entry % order];
        const double identity = entry % (order + 1) == 0;
        u[entry] = c * (h - identity);
        spare[entry] = h - u[entry] / POLE;
        above[entry] = below[entry] = identity;
    }
    if (!cf_dense_divide(order, spare, work->pivots, u)) {
        return false;
    }
    memcpy(power, u, order * order * sizeof *u);
    for (int degree = 1; degree <= PADE_DEGREE; degree++) {
        if (degree > 1) {
            dense_multiply(order, order, order, 1, power, u, 0, spare);
            memcpy(power, spare, order * order * sizeof *u);
        }
        cblas_daxpy((int)(order * order), work->numerator[degree], power, 1, above, 1);
        cblas_daxpy((int)(order * order), work->denominator[degree], power, 1, below, 1);
    }
    if (!cf_dense_divide(order, below, work->pivots, above)) {
        return false;
    }
    for (int squaring = 0; squaring < SQUARINGS; squaring++) {
        dense_multiply(order, order, order, 1, above, above, 0, spare);
        memcpy(above, spare, order * order * sizeof *u);
    }
    memcpy(row, above, order * sizeof *row);
    for (int product = 1; product < PRODUCTS; product++) {
        dense_row_times(order, order, 1, row, above, 0, spare);
        memcpy(row, spare, order * sizeof *row);
    }
    *basis->factors->matrix->operations += 40.0 * (double)(order * order * order);
    return true;
}
