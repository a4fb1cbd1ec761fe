/* Eigenvalues from a subspace, each with the error that its residual r = P x - m x allows.
 *
 * A symmetric matrix has an eigenvalue within |r| / |x| of m. For any other, a left eigenvector y
 * with eigenvalue m' gives (m' - m) y^T x = y^T r exactly. So |y|^T |r| / |y^T x| bounds the error,
 * whatever the scale; it is an estimate only because y is computed too. */
#include "base/minmax.h"
#include "numeric/blas.h"
#include "numeric/dense.h"
#include "numeric/double_double.h"
#include "numeric/symmetric.h"
#include "solve/eigen/methods.h"

#include <cblas.h>
#include <stdlib.h>
#include <string.h>

/* For the error of the left eigenvector. */
static const double LEFT_MARGIN = 2;

/* Ritz values within this many residuals of one another count as a cluster. */
static const double CLUSTER_REACH = 16;

/* A longer chain of generalised eigenvectors loses so many digits that it is refused anyway. */
static const double LONGEST_JORDAN_BLOCK = 4;

/* Rounding scatters the fastest eigenvalues of P around 0, and so their rates over the whole plane.
 * One past the shift is believed only if its real part is at least this share of it. */
static const double LEAST_DAMPING = 0.02;

/* Entries of an eigenvector under this share of the largest may be only rounding. */
static const double LEAST_ENTRY = 1e-8;

/* The matrix of P in the basis; LAPACK overwrites it. */
static double *project(arena *owner, size_t size, const subspace *space) {
    const int count = (int)space->count;
    double *matrix = NEW(owner, double, space->count * space->count);
    if (matrix != NULL && space->basis == NULL) {
        memcpy(matrix, space->image, size * size * sizeof *matrix);
    } else if (matrix != NULL) {
        cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, count, count, (int)size, 1,
                    space->basis, (int)size, space->image, (int)size, 0, matrix, count);
    }
    return matrix;
}

static ritz_pairs allocate_pairs(arena *owner, const subspace *space, size_t count) {
    return (ritz_pairs){space, count, NEW(owner, double, space->count),
                        NEW(owner, double, space->count), NEW(owner, double, space->count *count)};
}

/* The `count` largest. */
static cf_status solve_symmetric(arena *owner, size_t size, const subspace *space, size_t count,
                                 ritz_pairs *pairs) {
    *pairs = allocate_pairs(owner, space, count);
    TRY(owner->status);
    SCRATCH(scratch, owner->context);
    double *matrix = project(&scratch, size, space);
    TRY(scratch.status);
    TRY(cf_symmetric_solve(owner->context, space->count, count, matrix, pairs->real,
                           pairs->vectors));
    return cf_context_poll(owner->context);
}

/* All of them. `left`, unless NULL, gets the pairs of the transpose. */
static cf_status solve_general(arena *owner, size_t size, const subspace *space, ritz_pairs *pairs,
                               ritz_pairs *left) {
    *pairs = allocate_pairs(owner, space, space->count);
    const ritz_pairs other = left != NULL ? allocate_pairs(owner, space, space->count) : *pairs;
    TRY(owner->status);
    SCRATCH(scratch, owner->context);
    double *matrix = project(&scratch, size, space);
    TRY(scratch.status);
    TRY(cf_general_solve(owner->context, space->count, matrix, pairs->real, pairs->imaginary,
                         left != NULL ? other.vectors : NULL, pairs->vectors));
    /* LAPACK's left vectors are conjugated. */
    for (size_t which = 0; left != NULL && which < space->count; which++) {
        other.real[which] = pairs->real[which];
        other.imaginary[which] = -pairs->imaginary[which];
        *left = other;
    }
    return cf_context_poll(owner->context);
}

static double complex value_of(const ritz_pairs *pairs, size_t which) {
    return pairs->real[which] + pairs->imaginary[which] * (double complex)I;
}

/* A complex pair shares two columns: the real part, and the imaginary part of its first. */
static void read_coordinates(const ritz_pairs *pairs, size_t which, double complex *coordinates) {
    const size_t count = pairs->space->count;
    bool second = false;
    for (size_t earlier = 0; earlier < which; earlier++) {
        second = !second && pairs->imaginary[earlier] != 0;
    }
    const double *real = pairs->vectors + (which - second) * count;
    for (size_t entry = 0; entry < count; entry++) {
        const double imaginary = pairs->imaginary[which] != 0 ? real[count + entry] : 0;
        coordinates[entry] = real[entry] + (second ? -imaginary : imaginary) * (double complex)I;
    }
}

/* vector = columns times coordinates. NULL columns stand for the identity. */
static void combine(size_t size, size_t count, const double *columns,
                    const double complex *coordinates, double complex *vector) {
    for (size_t state = 0; state < size; state++) {
        vector[state] = columns != NULL ? 0 : coordinates[state];
    }
    for (size_t column = 0; columns != NULL && column < count; column++) {
        for (size_t state = 0; state < size; state++) {
            vector[state] += columns[column * size + state] * coordinates[column];
        }
    }
}

typedef struct {
    double complex *coordinates, *right, *left;
    double *residual, *slack; /* the size of each entry as computed, and a bound on its error */
} workspace;

static cf_status allocate_workspace(arena *owner, const projection *self, workspace *work) {
    *work =
        (workspace){NEW(owner, double complex, self->right.space->count + self->left.count),
                    NEW(owner, double complex, self->size), NEW(owner, double complex, self->size),
                    NEW(owner, double, self->size), NEW(owner, double, self->size)};
    return owner->status;
}

static void lift(const projection *self, const ritz_pairs *pairs, size_t which,
                 const workspace *work, double complex *vector) {
    read_coordinates(pairs, which, work->coordinates);
    combine(self->size, pairs->space->count, pairs->space->basis, work->coordinates, vector);
}

static void bound_residual(const projection *self, size_t which, const workspace *work) {
    const subspace *space = self->right.space;
    const size_t size = self->size;
    const double complex value = value_of(&self->right, which);
    const double rounding = ((double)space->count + 4) * ROUNDOFF;
    double complex *image = work->left;
    lift(self, &self->right, which, work, work->right);
    combine(size, space->count, space->image, work->coordinates, image);
    for (size_t state = 0; state < size; state++) {
        work->residual[state] = cabs(image[state] - value * work->right[state]);
        work->slack[state] = 0;
    }
    for (size_t column = 0; column < space->count; column++) {
        const double weight = cabs(work->coordinates[column]);
        const double of_basis = rounding * cabs(value);
        for (size_t state = 0, entry = column * size; state < size; state++, entry++) {
            work->slack[state] +=
                weight * ((space->relative + rounding) * fabs(space->image[entry]) +
                          (space->error != NULL ? space->error[entry] : 0) +
                          (space->basis != NULL ? of_basis * fabs(space->basis[entry]) : 0));
        }
    }
}

/* The Ritz values that a residual cannot tell from this one, itself among them. */
static double cluster_size(const projection *self, double complex value, double residual) {
    double count = 0;
    for (size_t which = 0; which < self->right.count; which++) {
        count += cabs(value_of(&self->right, which) - value) <= CLUSTER_REACH * residual;
    }
    return fmax(count, 1);
}

/* By Kahan's theorem a cluster of k matches k eigenvalues, within the norm of all its residuals. */
static double bound_by_norm(const projection *self, const workspace *work, size_t which) {
    const int size = (int)self->size;
    const double length = cblas_dznrm2(size, work->right, 1);
    const double residual = cblas_dnrm2(size, work->residual, 1) / length;
    return sqrt(cluster_size(self, value_of(&self->right, which), residual)) * residual +
           cblas_dnrm2(size, work->slack, 1) / length;
}

/* Any left vector gives a bound, so the best of those with nearly this eigenvalue is taken. In a
 * Jordan block of order k, the eigenvalue is k times as far off as its left vector says. */
static double bound_by_left_vectors(const projection *self, const workspace *work,
                                    ritz_estimate *estimate) {
    const double complex value = value_of(&self->right, estimate->right);
    const double near = sqrt(LEAST_ENTRY) * cabs(value);
    double best = HUGE_VAL;
    double share = 0;
    for (size_t which = 0; which < self->left.count; which++) {
        const double apart = cabs(value_of(&self->left, which) - value);
        if (!(apart < fmin(best, near))) {
            continue;
        }
        double complex overlap = 0;
        double residual = 0;
        double slack = 0;
        lift(self, &self->left, which, work, work->left);
        for (size_t state = 0; state < self->size; state++) {
            overlap += work->left[state] * work->right[state];
            residual += cabs(work->left[state]) * work->residual[state];
            slack += cabs(work->left[state]) * work->slack[state];
        }
        const double order =
            fmin(cluster_size(self, value, residual / cabs(overlap)), LONGEST_JORDAN_BLOCK);
        const double bound = apart + LEFT_MARGIN * (order * residual + slack) / cabs(overlap);
        estimate->left = bound < best || isinf(best) ? which : estimate->left;
        share = bound < best ? LEFT_MARGIN * slack / cabs(overlap) / bound : share;
        best = fmin(best, bound);
    }
    estimate->fixed_share = share;
    return best;
}

/* From the error of m to that of the rate, which is s (1 / m - 1). */
static void bound_estimate(const projection *self, const workspace *work, ritz_estimate *estimate) {
    const double modulus = cabs(value_of(&self->right, estimate->right));
    bound_residual(self, estimate->right, work);
    /* The first term is the rounding of P's largest eigenvalue, 1, which blurs all the others. */
    const double error = 4 * ROUNDOFF + self->right.space->resolution * modulus +
                         (self->symmetric ? bound_by_norm(self, work, estimate->right)
                                          : bound_by_left_vectors(self, work, estimate));
    estimate->value.error = error < modulus
                                ? self->shift * (error / (modulus - error) + 4 * ROUNDOFF) / modulus
                                : HUGE_VAL;
}

static cf_status estimate_all(arena *owner, size_t count, projection *self) {
    self->estimates = NEW(owner, ritz_estimate, self->right.count);
    TRY(owner->status);
    for (size_t which = 0; which < self->right.count; which++) {
        const double complex rate = 1 / value_of(&self->right, which) - 1;
        const bool believed = cabs(rate) < 1 || creal(rate) >= LEAST_DAMPING * cabs(rate);
        self->estimates[which] =
            (ritz_estimate){{believed ? self->shift * creal(rate) : HUGE_VAL,
                             believed ? self->shift * cimag(rate) + 0.0 : 0, HUGE_VAL},
                            .right = which};
    }
    qsort(self->estimates, self->right.count, sizeof *self->estimates, cf_eigen_compare);
    self->count = count < self->right.count ? count : self->right.count;
    SCRATCH(scratch, owner->context);
    workspace work;
    TRY(allocate_workspace(&scratch, self, &work));
    for (size_t which = 0; which < self->count && isfinite(self->estimates[which].value.rate);
         which++) {
        bound_estimate(self, &work, &self->estimates[which]);
        TRY(cf_context_poll(owner->context));
    }
    return CF_OK;
}

cf_status cf_projection_create(arena *owner, const eigen_problem *problem, double shift,
                               const subspace *right, const subspace *left, size_t count,
                               projection *made) {
    const size_t size = problem->chain->size;
    const int threads = cf_context_threads_for(owner->context, pow((double)right->count, 3) / 100);
    *made = (projection){size, shift, eigen_is_symmetric(problem)};
    TRY(cf_blas_prepare(owner->context, threads, 0, "LAPACK"));
    if (made->symmetric) {
        TRY(solve_symmetric(owner, size, right, count < right->count ? count : right->count,
                            &made->right));
    } else {
        TRY(solve_general(owner, size, right, &made->right, left == NULL ? &made->left : NULL));
        TRY(left != NULL ? solve_general(owner, size, left, &made->left, NULL) : CF_OK);
    }
    return estimate_all(owner, count, made);
}

cf_status cf_projection_balance(cf_context *context, const projection *self, size_t which,
                                double *scale) {
    SCRATCH(scratch, context);
    workspace work;
    double largest[2] = {0, 0};
    TRY(allocate_workspace(&scratch, self, &work));
    lift(self, &self->right, self->estimates[which].right, &work, work.right);
    lift(self, &self->left, self->estimates[which].left, &work, work.left);
    for (size_t state = 0; state < self->size; state++) {
        largest[0] = worse(largest[0], cabs(work.right[state]));
        largest[1] = worse(largest[1], cabs(work.left[state]));
    }
    for (size_t state = 0; state < self->size; state++) {
        scale[state] *= sqrt((cabs(work.left[state]) / largest[1] + LEAST_ENTRY) /
                             (cabs(work.right[state]) / largest[0] + LEAST_ENTRY));
    }
    return CF_OK;
}
