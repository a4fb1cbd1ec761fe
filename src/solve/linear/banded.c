#include "solve/linear/banded.h"

/* A row's columns are first ... end - 1. */
static size_t first_of(const banded_matrix *matrix, size_t row) {
    return row > matrix->band ? row - matrix->band : 0;
}

static size_t end_of(const banded_matrix *matrix, size_t row) {
    return row + matrix->band < matrix->size ? row + matrix->band + 1 : matrix->size;
}

/* A zero entry times infinity is 0 here, so an overflow spreads only along the moves. */
static inline double times(double entry, double value) {
    return entry * (entry != 0 ? value : 0);
}

static double dot(const double *row, const double *x, size_t first, size_t end) {
    double sum = 0;
#pragma omp simd simdlen(8) reduction(+ : sum)
    for (size_t column = first; column < end; column++) {
        sum += times(row[column], x[column]);
    }
    return sum;
}

/* x -= factor row */
static void subtract(double factor, const double *row, double *x, size_t first, size_t end) {
#pragma omp simd
    for (size_t column = first; column < end; column++) {
        x[column] -= times(row[column], factor);
    }
}

void cf_banded_factorise(const banded_matrix *matrix, double *absorption) {
    for (size_t state = 0; state < matrix->size; state++) {
        double *row = banded_row(matrix, state);
        const size_t end = end_of(matrix, state);
        double pivot = absorption[state];
        for (size_t column = state + 1; column < end; column++) {
            pivot -= row[column];
        }
        row[state] = pivot;
        for (size_t column = state + 1; pivot > 0 && column < end; column++) {
            row[column] /= pivot;
        }
        const double absorbed = pivot > 0 ? absorption[state] / pivot : 1;
        for (size_t later = state + 1; later < end; later++) {
            double *other = banded_row(matrix, later);
            if (other[state] != 0) {
                absorption[later] -= other[state] * absorbed;
                subtract(other[state], row, other, state + 1, end);
            }
        }
    }
}

static double divide(double value, double pivot) {
    return pivot > 0 ? value / pivot : 0;
}

void cf_banded_solve(const banded_matrix *factors, bool transposed, double *x) {
    for (size_t state = 0; state < factors->size; state++) {
        const double *row = banded_row(factors, state);
        if (transposed) { /* U^-T */
            subtract(x[state], row, x, state + 1, end_of(factors, state));
        } else { /* L^-1 */
            x[state] = divide(x[state] - dot(row, x, first_of(factors, state), state), row[state]);
        }
    }
    for (size_t state = factors->size; state-- > 0;) {
        const double *row = banded_row(factors, state);
        if (transposed) { /* L^-T */
            x[state] = divide(x[state], row[state]);
            subtract(x[state], row, x, first_of(factors, state), state);
        } else { /* U^-1 */
            x[state] -= dot(row, x, state + 1, end_of(factors, state));
        }
    }
}
