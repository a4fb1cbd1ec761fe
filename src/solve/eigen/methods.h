/* The methods for a stiff matrix work on the resolvent P = s (s + A)^-1, whose entries can be had
 * to full relative accuracy, and which resolves the rates near s however fast the fastest are.
 * Entry (x, y) is scaled by scale(x) / scale(y). That makes P symmetric under detailed balance, and
 * otherwise conditions the eigenvalues. A method finds a nearly invariant subspace, and
 * projection.c takes eigenvalues and their errors from it. */
#ifndef SOLVE_EIGEN_METHODS_H
#define SOLVE_EIGEN_METHODS_H

#include "solve/eigen/eigen.h"

#include <complex.h>

static inline bool eigen_is_symmetric(const eigen_problem *problem) {
    return problem->chain->balanced;
}

static inline double eigen_modulus(eigenvalue value) {
    return hypot(value.rate, value.frequency);
}

/* A faster rate by more than this factor is taken to be in order, whatever its error. */
#define CLEARLY_FASTER 1.1

/* The left eigenvector of an ill-conditioned rate is in doubt, and so is the error from it. */
#define ILL_MARGIN 10.0

/* Rounding costs a defective eigenvalue half its digits, so that much is no failure. */
static inline bool has_half_the_digits(const eigen_problem *problem, eigenvalue value) {
    return ILL_MARGIN * value.error <= sqrt(problem->tolerance) * value.rate;
}

/* The largest relative error; infinite if a rate is not positive. */
double cf_eigen_worst_error(const eigenvalue *values, size_t count);

/* filtered.c: for a stored matrix. It gives up rather than take longer than `seconds`. */
cf_status cf_filtered_slowest(const eigen_problem *problem, size_t count, double seconds,
                              eigenvalue *values);

/* survey.c: for a stored matrix, by dense.c or by arpack.c. */
cf_status cf_survey_slowest(const eigen_problem *problem, bool dense, size_t count,
                            eigenvalue *values, size_t *found);

/* Whether a survey is repeated only to gain digits. */
bool cf_survey_is_cheap(const generator *chain);

/* rayleigh_quotient.c: for a closed, matrix-free generator in detailed balance. Unless it is
 * `patient`, it gives up where the rates are too close for a quadratic bound. */
cf_status cf_rayleigh_slowest(const eigen_problem *problem, bool patient, size_t count,
                              eigenvalue *values, size_t *found);

/* Vectors lie one after another. */
typedef struct {
    size_t count;
    double *basis;     /* orthonormal; NULL for the unit vectors of the whole space */
    double *image;     /* P times each */
    double *error;     /* bounds each entry of the image; or NULL */
    double relative;   /* a further error of those entries */
    double resolution; /* eigenvalues closer than this, relatively, may have been passed over */
} subspace;

/* ---- dense.c: the whole space --------------------------------------------------------------- */

double cf_dense_bytes(size_t states);

/* Under detailed balance it needs no scale. */
cf_status cf_dense_resolvent(arena *owner, const eigen_problem *problem, const double *scale,
                             double shift, subspace *whole);

/* ---- arpack.c: Schur vectors, by Arnoldi's method ------------------------------------------- */

typedef struct {
    const eigen_problem *problem;
    const double *scale;
    const double *weights; /* sum to 1; the steady state of a closed chain */
    bool left;             /* for the transpose of P */
} arnoldi_problem;

/* Finds the basis for the `count` eigenvalues nearest 0, and the modulus of the first that is not
 * 0. A complex pair is never split. */
cf_status cf_arpack_search(arena *owner, const arnoldi_problem *problem, size_t count,
                           subspace *space, double *first);

/* Fills in the image of that basis. */
cf_status cf_arpack_image(arena *owner, const arnoldi_problem *problem, double shift,
                          subspace *space);

/* ---- projection.c: Rayleigh-Ritz ------------------------------------------------------------ */

typedef struct {
    const subspace *space;
    size_t count;
    double *real, *imaginary;
    double *vectors; /* coordinates in the basis, laid out as by LAPACK */
} ritz_pairs;

typedef struct {
    eigenvalue value;   /* first, so that it sorts as one */
    double fixed_share; /* of its error, which no change of scale would remove */
    size_t right, left; /* its Ritz pairs */
} ritz_estimate;

typedef struct {
    size_t size;
    double shift;
    bool symmetric;
    ritz_pairs right, left;
    size_t count;
    ritz_estimate *estimates; /* by rate */
} projection;

/* Estimates the `count` slowest. The left subspace is NULL under detailed balance, and for the
 * whole space. */
cf_status cf_projection_create(arena *owner, const eigen_problem *problem, double shift,
                               const subspace *right, const subspace *left, size_t count,
                               projection *made);

/* Changes the scale so that an estimate's two eigenvectors look alike, which conditions it best. */
cf_status cf_projection_balance(cf_context *context, const projection *self, size_t which,
                                double *scale);

#endif
