#include "solve/tridiagonal/modes.h"

#include "numeric/dense.h"
#include "numeric/random.h"
#include "numeric/symmetric.h"
#include "solve/tridiagonal/arnoldi.h"

#include <complex.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_SHIFTS = 40
};

static const double ROUGH = 1e-4; /* the relative error of a rate past the wanted ones */

/* The operator, on the vectors that it has been applied to. */
static cf_status project(arena *owner, const arnoldi_basis *basis, double **matrix) {
    const size_t order = basis->applied;
    *matrix = NEW(owner, double, order *order);
    TRY(owner->status);
    for (size_t entry = 0; entry < order * order; entry++) {
        (*matrix)[entry] = basis->images[entry / order * basis->room + entry % order];
        if (!isfinite((*matrix)[entry])) {
            return FAIL(owner->context, CF_ERROR_ACCURACY, "its matrix is not finite");
        }
    }
    return CF_OK;
}

/* Its largest eigenvalue is the steady state's, and the next are the slowest rates'. */
static cf_status ritz_vectors(cf_context *context, const arnoldi_basis *basis, size_t count,
                              double *vectors) {
    SCRATCH(scratch, context);
    const size_t order = basis->applied;
    double *matrix = NULL;
    double *values = NEW(&scratch, double, order);
    double *coordinates = NEW(&scratch, double, order *(count + 1));
    TRY(project(&scratch, basis, &matrix));
    TRY(cf_symmetric_solve(context, order, count + 1, matrix, values, coordinates));
    for (size_t which = 0; which < count; which++) {
        dense_row_times(order, basis->size, 1, coordinates + (count - 1 - which) * order,
                        basis->vectors, 0, vectors + which * basis->size);
    }
    return CF_OK;
}

/* Its eigenvalues, as rates. */
static cf_status ritz_values(cf_context *context, const mode_problem *problem,
                             const arnoldi_basis *basis, eigenvalue *values) {
    SCRATCH(scratch, context);
    const size_t order = basis->applied;
    double *matrix = NULL;
    double *real = NEW(&scratch, double, order);
    double *imaginary = NEW(&scratch, double, order);
    TRY(project(&scratch, basis, &matrix));
    TRY(cf_general_solve(context, order, matrix, real, imaginary, NULL, NULL));
    *problem->matrix->operations += 60.0 * pow((double)order, 3);
    for (size_t place = 0; place < order; place++) {
        const double complex h = real[place] + (double complex)I * imaginary[place];
        /* Rounding puts the fastest rates on either side of 0, which is far from the slow ones. */
        const double complex rate =
            cabs(h) > 1e-9 ? basis->factors->shift * (1 / h - 1) : (double complex)HUGE_VAL;
        values[place] = (eigenvalue){creal(rate), cimag(rate), HUGE_VAL};
    }
    qsort(values, order, sizeof *values, cf_eigen_compare);
    return CF_OK;
}

/* A start for each wanted rate finds every repeat of one. The basis grows by half at a time, and
 * the change in a rate estimates its error. */
static cf_status solve_at_shift(cf_context *context, const mode_problem *problem, double shift,
                                eigenvalue *values, size_t *found) {
    SCRATCH(scratch, context);
    const level_matrix *matrix = problem->matrix;
    const size_t most = 160 + 40 * problem->wanted;
    level_factors factors;
    arnoldi_basis basis;
    TRY(cf_levels_factorise(&scratch, matrix, (level_span){0, matrix->count - 1}, shift, &factors));
    factors.ratios = problem->ratios;
    TRY(cf_arnoldi_create(&scratch, &factors, most + problem->wanted + 1, &basis));
    eigenvalue *all = NEW(&scratch, eigenvalue, basis.room);
    TRY(scratch.status);
    uint64_t seed = 1;
    for (size_t start = 0; start < problem->wanted; start++) {
        for (size_t place = 0; place < basis.size; place++) {
            arnoldi_next(&basis)[place] = pseudo_random(&seed) - 0.5;
        }
        (void)cf_arnoldi_add_start(&basis);
    }
    *found = 0;
    for (size_t size = 12 + 6 * problem->wanted;; size += size / 2) {
        cf_arnoldi_extend(&basis, size < most ? size : most);
        TRY(ritz_values(context, problem, &basis, all));
        bool converged = true;
        size_t place = 0;
        for (; place < problem->room && place + 1 < basis.applied; place++) {
            eigenvalue next = all[place + 1]; /* the first is the steady state's */
            const double rounding = 1e-14 * pow(shift + next.rate, 2) / shift;
            next.error = arnoldi_is_invariant(&basis) ? 0
                         : place < *found
                             ? hypot(next.rate - values[place].rate,
                                     fabs(next.frequency) - fabs(values[place].frequency))
                             : HUGE_VAL;
            converged &=
                next.error <=
                (place < problem->wanted ? problem->tolerance : ROUGH) * next.rate + rounding;
            next.error += rounding + fabs(all[0].rate);
            values[place] = next;
        }
        *found = place;
        if (converged || size >= most || arnoldi_is_invariant(&basis)) {
            TRY(problem->vectors != NULL ? ritz_vectors(context, &basis, *found, problem->vectors)
                                         : CF_OK);
            return cf_context_poll(context);
        }
    }
}

/* A shift far from a rate costs it digits, so the shift follows the slowest rate until they agree.
 */
cf_status cf_levels_slowest(cf_context *context, const mode_problem *problem, eigenvalue *values,
                            size_t *found) {
    double guess = problem->guess;
    for (int level = 0; level < problem->matrix->count && !(problem->guess > 0); level++) {
        guess = fmax(guess, problem->matrix->levels[level].within[0]);
    }
    for (int attempt = 0; attempt < MOST_SHIFTS && guess > 0; attempt++) {
        TRY(solve_at_shift(context, problem, guess / 2, values, found));
        const double ratio = *found > 0 ? fabs(values[0].rate) / guess : 1;
        if (ratio > 0.1 && ratio < 100) {
            return CF_OK;
        }
        guess *= fmin(fmax(ratio, 1e-12), 1e8);
    }
    return FAIL(context, CF_ERROR_ACCURACY, "it has no slowest rate");
}
