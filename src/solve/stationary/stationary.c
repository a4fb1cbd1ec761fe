/* Pin one state of each closed class, and make it absorbing. The time spent in each other state
 * between two visits to the pin is proportional to its probability, and solves A^T x = the rates
 * out of the pin. A likely pin keeps that system well conditioned. */
#include "solve/stationary/stationary.h"

#include "base/minmax.h"
#include "markov/classes.h"
#include "numeric/double_double.h"
#include "solve/linear/linear.h"

#include <string.h>

enum {
    GUESSING_SWEEPS = 12,
    MOST_PINNINGS = 4
};

typedef struct {
    const stationary_problem *problem;
    stationary_solution *solution;
    double *share; /* of each class, in the limit */
    uint32_t *pins;
} limit;

/* x = the time spent in each kept state, given the inflow b; 0 elsewhere. */
static cf_status solve_occupation(cf_context *context, const limit *work, const bool *keep,
                                  double *x) {
    const stationary_problem *problem = work->problem;
    const size_t size = problem->chain->size;
    SCRATCH(scratch, context);
    uint32_t *place = NEW(&scratch, uint32_t, size);
    double *b = NEW(&scratch, double, size);
    double *time = NEW(&scratch, double, size);
    double *error = NEW(&scratch, double, size);
    TRY(scratch.status);
    sparse_chain part;
    linear_solver *solver = NULL;
    TRY(cf_sparse_restrict(&scratch, problem->chain, keep, place, &part));
    TRY(cf_linear_create(&scratch, &part, true, problem->choice, problem->tolerance / 4, &solver));
    solver->most_direct = problem->most_direct > 0 ? problem->most_direct : solver->most_direct;
    for (size_t state = 0; state < size; state++) {
        if (keep[state]) {
            b[place[state]] = x[state];
        }
    }
    const cf_status status = cf_linear_solve(solver, b, time, error);
    double relative = 0;
    double largest = 0;
    for (size_t row = 0; row < part.size; row++) {
        largest = fmax(largest, time[row]);
    }
    for (size_t state = 0; state < size; state++) {
        x[state] = keep[state] ? time[place[state]] : 0;
        if (x[state] > LEAST_PROBABILITY * largest && x[state] > DBL_MIN) {
            relative = fmax(relative, error[place[state]] / x[state]);
        }
    }
    work->solution->error += status == CF_OK ? 2 * relative : 0;
    if (part.size > 0 || work->solution->solver == CF_SOLVER_AUTO) {
        work->solution->solver = solver->method;
    }
    if (solver->opened != NULL) {
        work->solution->iterations += solver->opened->iterations;
        work->solution->factor_entries = solver->opened->factor_entries;
    }
    return status;
}

/* The chance of ending in each class is the flow into it from the transient states. */
static cf_status share_among_classes(cf_context *context, const limit *work, bool *keep) {
    const stationary_problem *problem = work->problem;
    const sparse_chain *chain = problem->chain;
    bool *reached = work->solution->recurrent;
    double *time = work->solution->probability;
    if (problem->class_count == 1) {
        memset(reached, true, chain->size);
        work->share[0] = 1;
        return CF_OK;
    }
    reached[problem->start] = true;
    TRY(cf_mark_reachable(context, chain, reached));
    if (problem->class_of[problem->start] != SPARSE_NONE) {
        work->share[problem->class_of[problem->start]] = 1;
        return CF_OK;
    }
    for (size_t state = 0; state < chain->size; state++) {
        keep[state] = reached[state] && problem->class_of[state] == SPARSE_NONE;
    }
    time[problem->start] = 1;
    TRY(solve_occupation(context, work, keep, time));
    for (size_t state = 0; state < chain->size; state++) {
        for (size_t entry = chain->start[state]; entry < chain->start[state + 1]; entry++) {
            const uint32_t entered = problem->class_of[chain->column[entry]];
            if (entered != SPARSE_NONE) {
                work->share[entered] += time[state] * chain->rate[entry];
            }
        }
    }
    return CF_OK;
}

/* Pins the largest entry of each class. Returns whether any pin moved. */
static bool choose_pins(const limit *work, const double *sizes) {
    const stationary_problem *problem = work->problem;
    bool moved = false;
    for (uint32_t state = 0; state < problem->chain->size; state++) {
        if (work->solution->recurrent[state]) {
            uint32_t *pin = &work->pins[problem->class_of[state]];
            if (*pin == SPARSE_NONE || sizes[state] > 2 * sizes[*pin]) {
                *pin = state;
                moved = true;
            }
        }
    }
    return moved;
}

static cf_status guess_pins(cf_context *context, const limit *work) {
    const sparse_chain *chain = work->problem->chain;
    double *guess = work->solution->probability;
    memset(work->pins, 0xff, work->problem->class_count * sizeof *work->pins);
    if (work->problem->guess != NULL) {
        (void)choose_pins(work, work->problem->guess);
        return CF_OK;
    }
    SCRATCH(scratch, context);
    sparse_chain inflows;
    TRY(cf_sparse_transpose(&scratch, chain, &inflows));
    for (size_t state = 0; state < chain->size; state++) {
        guess[state] = work->solution->recurrent[state];
    }
    for (int sweep = 0; sweep < GUESSING_SWEEPS; sweep++) {
        cf_gauss_seidel_sweep(&inflows, NULL, guess);
        TRY(cf_context_poll(context));
    }
    (void)choose_pins(work, guess);
    return CF_OK;
}

static cf_status solve_pinned(cf_context *context, const limit *work, bool *keep) {
    const sparse_chain *chain = work->problem->chain;
    double *x = work->solution->probability;
    memcpy(keep, work->solution->recurrent, chain->size);
    memset(x, 0, chain->size * sizeof *x);
    for (uint32_t class = 0; class < work->problem->class_count; class ++) {
        const uint32_t pin = work->pins[class];
        if (pin != SPARSE_NONE) {
            keep[pin] = false;
            for (size_t entry = chain->start[pin]; entry < chain->start[pin + 1]; entry++) {
                x[chain->column[entry]] = chain->rate[entry];
            }
        }
    }
    const cf_status status = solve_occupation(context, work, keep, x);
    for (size_t state = 0; state < chain->size; state++) {
        x[state] = keep[state] ? x[state] : work->solution->recurrent[state];
    }
    return status;
}

static cf_status normalise(cf_context *context, const limit *work) {
    const stationary_problem *problem = work->problem;
    double *x = work->solution->probability;
    SCRATCH(scratch, context);
    double_double *totals = NEW(&scratch, double_double, problem->class_count);
    TRY(scratch.status);
    for (size_t state = 0; state < problem->chain->size; state++) {
        if (work->solution->recurrent[state]) {
            compensated_add(&totals[problem->class_of[state]], x[state]);
        }
    }
    for (size_t state = 0; state < problem->chain->size; state++) {
        const uint32_t class = problem->class_of[state];
        if (work->solution->recurrent[state]) {
            x[state] *= work->share[class] / to_double(totals[class]);
        }
    }
    return CF_OK;
}

cf_status cf_stationary_solve(arena *owner, const stationary_problem *problem,
                              stationary_solution *solution) {
    cf_context *context = owner->context;
    const size_t size = problem->chain->size;
    *solution = (stationary_solution){NEW(owner, double, size), NEW(owner, bool, size),
                                      .error = 4 * ROUNDOFF};
    TRY(owner->status);
    SCRATCH(scratch, context);
    const limit work = {problem, solution, NEW(&scratch, double, problem->class_count),
                        NEW(&scratch, uint32_t, problem->class_count)};
    bool *keep = NEW(&scratch, bool, size);
    TRY(scratch.status);
    TRY(share_among_classes(context, &work, keep));
    for (size_t state = 0; state < size; state++) {
        solution->recurrent[state] &= problem->class_of[state] != SPARSE_NONE;
    }
    TRY(guess_pins(context, &work));
    cf_status status = solve_pinned(context, &work, keep);
    /* A failed solve still tends to show where the probability lies. */
    for (int pinning = 1; pinning < MOST_PINNINGS && status == CF_ERROR_ACCURACY &&
                          problem->guess == NULL && choose_pins(&work, solution->probability);
         pinning++) {
        status = solve_pinned(context, &work, keep);
    }
    TRY(status);
    return normalise(context, &work);
}

double cf_stationary_violation(const sparse_chain *chain, const double *probability) {
    double violation = 0;
    for (size_t from = 0; from < chain->size; from++) {
        for (size_t entry = chain->start[from]; entry < chain->start[from + 1]; entry++) {
            const size_t to = chain->column[entry];
            violation = worse(violation, stationary_flow_gap(probability[from], chain->rate[entry],
                                                             probability[to],
                                                             cf_sparse_rate(chain, to, from)));
        }
    }
    return violation;
}
