/* One eigenvalue at a time, as the largest of the resolvent with those before it projected out. So
 * a repeated rate is found as often as it repeats, and each gets a shift of its own size, which
 * keeps its digits when the rates span many orders. */
#include "solve/eigen/eigen.h"

#include "base/minmax.h"
#include "base/twofold.h"
#include "solve/eigen/rayleigh.h"
#include "solve/inverse.h"
#include "solve/resolvent.h"

#include <arpack.h>
#include <cblas.h>
#include <pthread.h>
#include <string.h>

enum {
    BASIS = 14,
    SCOUTING_BASIS = 6,
    CONFIRMING_BASIS = 3,
    MOST_RESTARTS = 300,
    MOST_SHIFTS = 200
};

/* A shift within this factor of the rate resolves it. */
static const double NEAR = 4;

typedef struct {
    const eigen_problem *problem;
    cf_context *context;
    int size;
    int order; /* of ARPACK's problem: padded with idle entries, since it needs more than its basis
                */
    double *roots, *exit;
    double *locked; /* orthonormal Schur vectors */
    int locked_count;
    double *start, *basis, *work;
    double mean_exit;
    uint64_t random;
} search;

static void project(const void *data, double *vector) {
    const search *state = data;
    for (int which = 0; which < state->locked_count; which++) {
        const double *locked = state->locked + (size_t)which * (size_t)state->order;
        cblas_daxpy(state->size, -cblas_ddot(state->size, locked, 1, vector, 1), locked, 1, vector,
                    1);
    }
}

static void lock(search *state, const double *vector) {
    double *next = memcpy(state->locked + (size_t)state->locked_count * (size_t)state->order,
                          vector, (size_t)state->size * sizeof *vector);
    project(state, next);
    project(state, next); /* twice is enough for orthogonality to rounding */
    cblas_dscal(state->size, 1 / cblas_dnrm2(state->size, next, 1), next, 1);
    state->locked_count++;
}

static cf_status apply(const search *state, resolvent *inverse_of, const double *x, double *y) {
    memset(y, 0, (size_t)state->order * sizeof *y);
    memcpy(y, x, (size_t)state->size * sizeof *y);
    project(state, y);
    for (int entry = 0; entry < state->size; entry++) {
        y[entry] /= state->roots[entry];
    }
    TRY(cf_resolvent_apply(inverse_of, y, y, NULL));
    for (int entry = 0; entry < state->size; entry++) {
        y[entry] *= state->roots[entry];
    }
    project(state, y);
    return CF_OK;
}

typedef struct {
    double real[2], imaginary[2];
    int count; /* 2 for a complex pair */
} ritz_value;

/* Leaves the Schur vectors at the start of the basis. */
static cf_status run_arpack(const search *state, resolvent *inverse_of, int basis, double tolerance,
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
        TRY(apply(state, inverse_of, state->work + pointers[0] - 1, state->work + pointers[1] - 1));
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

static cf_status find_largest(search *state, resolvent *inverse_of, int basis, double tolerance,
                              ritz_value *found) {
    /* ARPACK keeps its state in static variables. */
    static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
    (void)pthread_mutex_lock(&turn);
    const cf_status status = run_arpack(state, inverse_of, basis, tolerance, found);
    (void)pthread_mutex_unlock(&turn);
    memcpy(state->start, state->basis, (size_t)state->order * sizeof *state->start);
    return status;
}

static void randomise_start(search *state) {
    for (int entry = 0; entry < state->order; entry++) {
        state->random = state->random * 6364136223846793005U + 1442695040888963407U;
        state->start[entry] =
            entry < state->size ? (double)(state->random >> 11) * 0x1p-53 - 0.5 : 0;
    }
    project(state, state->start);
}

/* l = s (1 / m - 1) */
static eigenvalue rate_of(const ritz_value *ritz, double shift, double error) {
    const double square = ritz->real[0] * ritz->real[0] + ritz->imaginary[0] * ritz->imaginary[0];
    return (eigenvalue){shift * (ritz->real[0] / square - 1),
                        shift * fabs(ritz->imaginary[0]) / square, shift * error / square};
}

/* On a large balanced chain, leaves a start that may need only confirming, and a shift to match. */
static cf_status guess_mode(search *state, double *shift, bool *guessed) {
    const eigen_problem *problem = state->problem;
    const rayleigh_problem descent = {problem->chain, state->roots, state->exit,
                                      project,        state,        problem->tolerance / 100};
    double rate = 0;
    *guessed = problem->balanced && problem->chain->matrix == NULL;
    randomise_start(state);
    if (*guessed) {
        TRY(cf_rayleigh_minimise(&descent, state->start, &rate, guessed));
    }
    *shift = *guessed ? rate : *shift;
    return CF_OK;
}

/* Scouts with this shift, and if it is near enough, finishes. Otherwise it moves the shift. */
static cf_status try_shift(search *state, double *shift, bool guessed, eigenvalue *value,
                           int *count) {
    const eigen_problem *problem = state->problem;
    const double tolerance = problem->tolerance / 20;
    SCRATCH(scratch, state->context);
    resolvent *inverse_of = NULL;
    ritz_value ritz = {{0.5, 0}, {0, 0}, 0};
    TRY(cf_resolvent_create(
        &scratch, problem->chain,
        &(resolvent_request){*shift, false, problem->balanced ? state->mean_exit : 0, tolerance},
        &inverse_of));
    if (!guessed) {
        randomise_start(state);
        TRY(find_largest(state, inverse_of, SCOUTING_BASIS, 0.05, &ritz));
    }
    *value = rate_of(&ritz, *shift, 0);
    double size = hypot(value->rate, value->frequency) / *shift;
    if (size < NEAR && size > 1 / NEAR) {
        TRY(find_largest(state, inverse_of, guessed ? CONFIRMING_BASIS : BASIS, tolerance / 4,
                         &ritz));
        *value =
            rate_of(&ritz, *shift, cf_resolvent_error(inverse_of) + tolerance / 4 + 16 * ROUNDOFF);
        size = hypot(value->rate, value->frequency) / *shift;
        *count = size < 2 * NEAR && size > 0.5 / NEAR ? ritz.count : 0;
    }
    *shift *= fmin(fmax(size, 1e-8), 1e8);
    return CF_OK;
}

static cf_status prepare(arena *owner, size_t count, search *state) {
    const dual_chain *chain = state->problem->chain;
    const size_t order = (size_t)state->order;
    /* Its work on vectors is slight, and idle threads of BLAS would spin against the operator's. */
    TRY(cf_blas_prepare(state->context, 1, (double)(order * (count + BASIS + 16)) * sizeof(double),
                        "ARPACK"));
    state->roots = NEW(owner, double, order);
    state->exit = NEW(owner, double, order);
    state->locked = NEW(owner, double, order *(count + 2));
    state->start = NEW(owner, double, order);
    state->basis = NEW(owner, double, order *BASIS);
    state->work = NEW(owner, double, 3 * order);
    TRY(owner->status);
    TRY(cf_dual_rates(chain, state->exit, state->work));
    double total = 0;
    for (size_t entry = 0; entry < chain->size; entry++) {
        state->roots[entry] = sqrt(fmax(state->problem->weights[entry], 1e-280));
        state->mean_exit += state->problem->weights[entry] * state->exit[entry];
        total += state->problem->weights[entry];
    }
    state->mean_exit /= total;
    if (state->problem->closed) {
        lock(state, state->roots);
    }
    return CF_OK;
}

cf_status cf_eigen_slowest(const eigen_problem *problem, size_t count, eigenvalue *values,
                           size_t *found) {
    cf_context *context = problem->chain->memory->context;
    if (problem->chain->size > INT32_MAX / BASIS) {
        return FAIL(context, CF_ERROR_TOO_LARGE,
                    "ARPACK is limited to %d states; use a smaller N, or a size cap (-M)",
                    INT32_MAX / BASIS);
    }
    const int size = (int)problem->chain->size;
    SCRATCH(scratch, context);
    search state = {problem, context, size, larger(size, BASIS + 2)};
    TRY(prepare(&scratch, count, &state));
    double shift = state.mean_exit / 16;
    for (*found = 0; *found < count && state.locked_count < size;) {
        int converged = 0;
        bool guessed = false;
        TRY(cf_context_progress(context, "eigenvalues", (double)*found / (double)count));
        TRY(guess_mode(&state, &shift, &guessed));
        for (int tries = 0; converged == 0; tries++) {
            if (tries == MOST_SHIFTS || !(shift > 1e-280)) {
                return FAIL(context, CF_ERROR_ACCURACY, "no shift resolves rate number %zu",
                            *found + 1);
            }
            TRY(try_shift(&state, &shift, guessed && tries == 0, &values[*found], &converged));
        }
        for (int half = 0; half < converged; half++) {
            values[*found + (size_t)half] = values[*found];
            values[*found + (size_t)half].frequency *= half == 0 ? 1 : -1;
            lock(&state, state.basis + (size_t)half * (size_t)state.order);
        }
        *found += (size_t)converged;
    }
    return CF_OK;
}
