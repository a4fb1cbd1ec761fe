#include "solve/eigen/lehmann.h"

#include "numeric/double_double.h"
#include "numeric/symmetric.h"

/* Rounding couples two vectors to first order only if their rates are this close, relatively. */
static const double CLOSE = 1e-3;

/* The Ritz values are the eigenvalues of diag(s) + X^T R. A loss of orthogonality in X would only
 * multiply that second, small term. The triangle inequality bounds the rest of a Ritz vector. */
static cf_status rayleigh_ritz(cf_context *context, const measured_modes *measured,
                               measured_mode *ritz) {
    const size_t count = measured->count;
    SCRATCH(scratch, context);
    double *values = NEW(&scratch, double, count);
    double *vectors = NEW(&scratch, double, count *count);
    TRY(scratch.status);
    double *matrix = measured->couplings;
    for (size_t row = 0; row < count; row++) {
        for (size_t column = 0; column < row; column++) {
            const double mean = (matrix[row * count + column] + matrix[column * count + row]) / 2;
            matrix[row * count + column] = matrix[column * count + row] = mean;
        }
        matrix[row * count + row] += measured->modes[row].quotient;
    }
    TRY(cf_symmetric_solve(context, count, count, matrix, values, vectors));
    for (size_t which = 0; which < count; which++) {
        double residual = 0;
        double root_exit = 0;
        for (size_t part = 0; part < count; part++) {
            const double weight = fabs(vectors[which * count + part]);
            residual += weight * measured->modes[part].residual;
            root_exit += weight * sqrt(measured->modes[part].mean_exit);
        }
        /* By Cauchy and Schwarz, |R |x||^2 is at most the largest d times the sum of d x^2. */
        residual += 2 * measured->roundoff * sqrt(measured->most_exit) * root_exit;
        ritz[which] = (measured_mode){values[which], residual, root_exit * root_exit};
    }
    return CF_OK;
}

/* Of one Ritz value: from the products, since |x|^T R |x| is at most the sum of d x^2; and from
 * the small eigenproblem. */
static double rounding_of(const measured_modes *measured, const measured_mode *ritz, size_t which) {
    double exits = 0;
    for (size_t other = 0; other < measured->count; other++) {
        const double apart = fabs(ritz[other].quotient - ritz[which].quotient);
        exits += apart <= CLOSE * fabs(ritz[which].quotient) ? ritz[other].mean_exit : 0;
    }
    return 2 * measured->roundoff * exits +
           2 * (8 + (double)measured->count) * ROUNDOFF * ritz[measured->count - 1].quotient;
}

/* (1), for the first `count` vectors. */
static double quadratic_bound(const measured_modes *measured, const measured_mode *ritz,
                              size_t count) {
    const double doubt = ritz[count].residual + rounding_of(measured, ritz, count);
    if (!(doubt < NEXT_RESIDUAL_SHARE * (ritz[count].quotient - ritz[count - 1].quotient))) {
        return HUGE_VAL;
    }
    double sum = 0;
    for (size_t which = 0; which < count; which++) {
        sum += pow(ritz[which].residual, 2) / (ritz[count].quotient - doubt - ritz[which].quotient);
    }
    return sum;
}

cf_status cf_lehmann_bounds(cf_context *context, const measured_modes *measured,
                            eigenvalue *values) {
    SCRATCH(scratch, context);
    measured_mode *ritz = NEW(&scratch, measured_mode, measured->count);
    TRY(scratch.status);
    TRY(rayleigh_ritz(context, measured, ritz));
    double least = HUGE_VAL; /* among the bounds that include this vector */
    for (size_t which = measured->count; which-- > 0;) {
        values[which] =
            (eigenvalue){ritz[which].quotient, 0, least + rounding_of(measured, ritz, which)};
        least = which > 0 ? fmin(least, quadratic_bound(measured, ritz, which)) : least;
    }
    return CF_OK;
}
