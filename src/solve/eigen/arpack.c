/* One eigenvalue at a time, as the largest of the resolvent with those before it projected out. So
 * a repeated rate is found as often as it repeats, and each gets a shift of its own size, which
 * keeps its digits when the rates span many orders. */
#include "base/minmax.h"
#include "numeric/bounded.h"
#include "numeric/random.h"
#include "solve/eigen/methods.h"
#include "solve/linear/inverse.h"
#include "solve/linear/resolvent.h"

#include <arpack.h>
#include <cblas.h>
#include <pthread.h>
#include <string.h>

enum {
    BASIS = 14,
    ROUGH_BASIS = 6,
    MOST_RESTARTS = 300,
    MOST_SHIFTS = 200
};

/* A shift within this factor of the rate resolves it. */
static const double NEAR = 4;

/* A rough solve only places the shift, which it moves by at most this factor. */
static const double ROUGH_TOLERANCE = 0.05;
static const double MOST_SHIFT_FACTOR = 1e8;

/* The share of the tolerance for a solve. An error in P is four or more times that in the rate. */
static const double SOLVE_SHARE = 0.05;

typedef struct {
    const arnoldi_problem *problem;
    cf_context *context;
    int size;
    int order;      /* of ARPACK's problem, which is padded with zeros to more than its basis */
    double *locked; /* orthonormal Schur vectors */
    int locked_count;
    double *start, *basis, *work;
    uint64_t random;
} search;

static void project(const search *state, double *vector) {
    for (int which = 0; which < state->locked_count; which++) {
        const double *locked = state->locked + (size_t)which * (size_t)state->size;
        cblas_daxpy(state->size, -cblas_ddot(state->size, locked, 1, vector, 1), locked, 1, vector,
                    1);
    }
}

static void lock(search *state, const double *vector) {
    double *next = memcpy(state->locked + (size_t)state->locked_count * (size_t)state->size, vector,
                          (size_t)state->size * sizeof *vector);
    project(state, next);
    project(state, next); /* twice is enough for orthogonality to rounding */
    cblas_dscal(state->size, 1 / cblas_dnrm2(state->size, next, 1), next, 1);
    state->locked_count++;
}

/* From the scaled basis to the chain's own, or back. */
static void change_scale(const arnoldi_problem *problem, bool back, double *x) {
    const double *scale = problem->scale;
    for (size_t entry = 0; entry < problem->problem->chain->size; entry++) {
        x[entry] = problem->left != back ? x[entry] * scale[entry] : x[entry] / scale[entry];
    }
}

static cf_status apply(const search *state, resolvent *by, const double *x, double *y) {
    memset(y, 0, (size_t)state->order * sizeof *y);
    memcpy(y, x, (size_t)state->size * sizeof *y);
    project(state, y);
    change_scale(state->problem, false, y);
    TRY(cf_resolvent_apply(by, y, y, NULL));
    change_scale(state->problem, true, y);
    project(state, y);
    return CF_OK;
}

typedef struct {
    double real[2], imaginary[2];
    int count; /* 2 for a complex pair */
} ritz_value;

/* Leaves the Schur vectors at the start of the basis. */
static cf_status run_arpack(const search *state, resolvent *by, int basis, double tolerance,
                            ritz_value *found) {
    a_int request = 0;
    a_int info = 1; /* the start is given */
    a_int settings[11] = {[0] = 1, [2] = MOST_RESTARTS, [6] = 1};
    a_int pointers[14];
    a_int selected[BASIS] = {0};
    double small[3 * BASIS * BASIS + 6 * BASIS];
    double vector_work[3 * BASIS];
    const a_int room = (a_int)(sizeof small / sizeof *small);
    for (;;) {
        dnaupd_c(&request, "I", state->order, "LR", 1, tolerance, state->start, basis, state->basis,
                 state->order, settings, pointers, state->work, small, room, &info);
        if (request != 1 && request != -1) {
            break;
        }
        TRY(apply(state, by, state->work + pointers[0] - 1, state->work + pointers[1] - 1));
    }
    if (info == 0) {
        dneupd_c(true, "P", selected, found->real, found->imaginary, state->basis, state->order, 0,
                 0, vector_work, "I", state->order, "LR", 1, tolerance, state->start, basis,
                 state->basis, state->order, settings, pointers, state->work, small, room, &info);
    }
    found->count = found->imaginary[0] != 0 ? 2 : 1;
    return info == 0 && settings[4] > 0 ? CF_OK
                                        : FAIL(state->context, CF_ERROR_ACCURACY,
                                               "ARPACK did not converge (status %d)", (int)info);
}

static cf_status find_largest(search *state, resolvent *by, int basis, double tolerance,
                              ritz_value *found) {
    /* ARPACK keeps its state in static variables. */
    static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
    (void)pthread_mutex_lock(&turn);
    const cf_status status = run_arpack(state, by, basis, tolerance, found);
    (void)pthread_mutex_unlock(&turn);
    memcpy(state->start, state->basis, (size_t)state->order * sizeof *state->start);
    return status;
}

static void randomise_start(search *state) {
    for (int entry = 0; entry < state->order; entry++) {
        state->start[entry] = entry < state->size ? pseudo_random(&state->random) - 0.5 : 0;
    }
    project(state, state->start);
}

/* The modulus of the rate over the shift. */
static double ratio_of(const ritz_value *ritz) {
    return cabs(1 / (ritz->real[0] + ritz->imaginary[0] * (double complex)I) - 1);
}

/* Solves roughly at this shift, and accurately if the rate is near it. Either way it moves the
 * shift to the rate. `count` gets the number of Schur vectors that were found. */
static cf_status try_shift(search *state, double *shift, int *count) {
    const eigen_problem *problem = state->problem->problem;
    const double tolerance = SOLVE_SHARE * problem->tolerance;
    SCRATCH(scratch, state->context);
    resolvent by;
    ritz_value ritz = {{0, 0}, {0, 0}, 0};
    TRY(cf_resolvent_create(&scratch, problem->chain, *shift, state->problem->left, tolerance,
                            &by));
    randomise_start(state);
    TRY(find_largest(state, &by, ROUGH_BASIS, ROUGH_TOLERANCE, &ritz));
    double ratio = ratio_of(&ritz);
    if (ratio < NEAR && ratio > 1 / NEAR) {
        TRY(find_largest(state, &by, BASIS, tolerance / 10, &ritz));
        ratio = ratio_of(&ritz);
        *count = ratio < 2 * NEAR && ratio > 0.5 / NEAR ? ritz.count : 0;
    }
    *shift *= fmin(fmax(ratio, 1 / MOST_SHIFT_FACTOR), MOST_SHIFT_FACTOR);
    return CF_OK;
}

static cf_status lock_next(search *state, double *shift) {
    int converged = 0;
    for (int tries = 0; converged == 0; tries++) {
        if (tries == MOST_SHIFTS || !(*shift > UNDERFLOW_GUARD)) {
            return FAIL(state->context, CF_ERROR_ACCURACY, "no shift resolves the next rate");
        }
        TRY(try_shift(state, shift, &converged));
    }
    for (int half = 0; half < converged; half++) {
        lock(state, state->basis + (size_t)half * (size_t)state->order);
    }
    return CF_OK;
}

cf_status cf_arpack_search(arena *owner, const arnoldi_problem *problem, size_t count,
                           subspace *space, double *first) {
    cf_context *context = owner->context;
    const size_t size = problem->problem->chain->size;
    if (size > INT32_MAX / BASIS) {
        return FAIL(context, CF_ERROR_TOO_LARGE,
                    "ARPACK is limited to %d states; use a smaller chain", INT32_MAX / BASIS);
    }
    /* Its work on vectors is slight, and idle threads of BLAS would spin against the operator's. */
    TRY(cf_blas_prepare(context, 1, (double)(size * (count + BASIS + 12)) * sizeof(double),
                        "ARPACK"));
    SCRATCH(scratch, context);
    search state = {problem, context, (int)size, larger((int)size, BASIS + 2)};
    state.locked = NEW(owner, double, size *(count + 1));
    state.start = NEW(&scratch, double, state.order);
    state.basis = NEW(&scratch, double, (size_t)state.order *BASIS);
    state.work = NEW(&scratch, double, 3 * (size_t)state.order);
    TRY(owner->status);
    TRY(scratch.status);
    const double *exit = problem->problem->chain->matrix->exit;
    if (problem->problem->closed) {
        /* The eigenvalue 0 has the constant on the right, and the steady state on the left. */
        for (size_t entry = 0; entry < size; entry++) {
            state.start[entry] = problem->left ? problem->weights[entry] / problem->scale[entry]
                                               : problem->scale[entry];
        }
        lock(&state, state.start);
    }
    /* The slowest rate is seldom as fast as the mean exit rate. */
    double shift = weighted_sum(size, exit, problem->weights) / 16;
    for (*first = 0; state.locked_count < smaller((int)count, state.size);) {
        TRY(cf_context_progress(context, "eigenvalues", state.locked_count / (double)count));
        TRY(lock_next(&state, &shift));
        *first = *first > 0 ? *first : shift;
    }
    *space = (subspace){(size_t)smaller(state.locked_count, state.size), state.locked,
                        .resolution = SOLVE_SHARE * problem->problem->tolerance};
    return CF_OK;
}

cf_status cf_arpack_image(arena *owner, const arnoldi_problem *problem, double shift,
                          subspace *space) {
    const size_t size = problem->problem->chain->size;
    /* The error of the image is in that of the rate. But GTH, the last resort, is only so good. */
    const double usual = SOLVE_SHARE * problem->problem->tolerance;
    const double tolerance = fmin(fmax(usual / 10, cf_gth_rounding(size)), usual);
    space->image = NEW(owner, double, size * space->count);
    space->error = NEW(owner, double, size * space->count);
    space->relative = 4 * ROUNDOFF;
    TRY(owner->status);
    SCRATCH(scratch, owner->context);
    resolvent inverse_of;
    TRY(cf_resolvent_create(&scratch, problem->problem->chain, shift, problem->left, tolerance,
                            &inverse_of));
    memcpy(space->image, space->basis, size * space->count * sizeof *space->image);
    for (size_t which = 0; which < space->count; which++) {
        double *image = space->image + which * size;
        double *error = space->error + which * size;
        change_scale(problem, false, image);
        TRY(cf_resolvent_apply(&inverse_of, image, image, error));
        change_scale(problem, true, image);
        change_scale(problem, true, error);
    }
    return CF_OK;
}
