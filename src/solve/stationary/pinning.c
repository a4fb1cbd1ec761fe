#include "solve/stationary/pinning.h"

#include "markov/classes.h"
#include "markov/vectors.h"

#include <string.h>

double cf_pinning_error(const cf_context *context, size_t size, const double *x,
                        const double *error) {
    const double least = fmax(LEAST_PROBABILITY * cf_vector_most(context, size, x), DBL_MIN);
    double worst = 0;
    for (size_t state = 0; state < size; state++) {
        worst = x[state] > least ? worse(worst, error[state] / x[state]) : worst;
    }
    return allreduce_max(context, worst);
}

/* x = the time spent in each kept state, given the inflow; 0 elsewhere. */
static cf_status solve_occupation(const pinning *work, double *x) {
    const sparse_chain *chain = work->problem->chain;
    const bool *keep = work->keep + chain->before;
    stationary_solution *solution = work->solution;
    SCRATCH(scratch, work->context);
    double *time = NEW(&scratch, double, chain->size);
    double *error = NEW(&scratch, double, chain->size);
    TRY(scratch.status);
    /* An error counts twice, since the law is a ratio; and there may be two solves. */
    linear_request request = work->problem->linear;
    request.tolerance /= 4;
    request.transposed = true;
    sparse_chain part;
    linear_solver *solver = NULL;
    TRY(cf_sparse_restrict(&scratch, chain, work->keep, NULL, &part));
    TRY(cf_linear_create(&scratch, &part, request, &solver));
    for (size_t state = 0, row = 0; state < chain->size; row += keep[state++]) {
        time[row] = work->inflow[chain->before + state];
    }
    const cf_status status = cf_linear_solve(solver, time, time, error);
    TRY(status == CF_ERROR_ACCURACY ? CF_OK : status);
    for (size_t state = 0, row = 0; state < chain->size; row += keep[state++]) {
        x[state] = keep[state] ? time[row] : 0;
    }
    if (status == CF_OK) {
        solution->error += 2 * cf_pinning_error(work->context, part.size, time, error);
    }
    const int earlier = solution->record.iterations;
    if (part.size > 0 || solution->record.solver == CF_SOLVER_AUTO) {
        solution->record = cf_linear_record(solver);
        solution->record.iterations += earlier;
    }
    return status;
}

/* The chance of ending in each class is the flow into it from the transient states. */
static cf_status share_among_classes(const pinning *work, bool *reached) {
    const stationary_problem *problem = work->problem;
    const sparse_chain *chain = problem->chain;
    double *time = work->solution->probability;
    reached[problem->start] = true;
    TRY(cf_mark_reachable(work->context, chain, reached));
    if (problem->class_of[problem->start] != SPARSE_NONE) {
        work->share[problem->class_of[problem->start]] = 1;
        return CF_OK;
    }
    for (size_t state = 0; state < chain->size; state++) {
        work->keep[state] = reached[state] && problem->class_of[state] == SPARSE_NONE;
    }
    work->inflow[problem->start] = 1;
    TRY(solve_occupation(work, time));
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

cf_status cf_pinning_share(const pinning *work) {
    const stationary_problem *problem = work->problem;
    const bool single = problem->class_count == 1;
    bool *recurrent = work->solution->recurrent;
    work->share[0] = single;
    TRY(single ? CF_OK : share_among_classes(work, recurrent));
    for (size_t state = 0; state < problem->chain->size; state++) {
        recurrent[state] = (single || recurrent[state]) && problem->class_of[state] != SPARSE_NONE;
    }
    for (uint32_t class = 0; class < problem->class_count; class ++) {
        work->pins[class] = SPARSE_NONE;
        work->height[class] = -1;
    }
    return CF_OK;
}

/* A pin moves only to a state that is over twice as likely. */
bool cf_pinning_move(const pinning *work, const double *sizes) {
    const sparse_chain *chain = work->problem->chain;
    bool moved = false;
    for (size_t state = 0; state < chain->size; state++) {
        const uint32_t class = work->problem->class_of[state];
        if (work->solution->recurrent[state] &&
            (work->pins[class] == SPARSE_NONE || sizes[state] > 2 * work->height[class])) {
            work->pins[class] = (uint32_t)(chain->before + state);
            work->height[class] = sizes[state];
            moved = true;
        }
    }
    if (chain->distributed) {
        const bool beaten = work->height[0] < allreduce_max(work->context, work->height[0]);
        work->pins[0] =
            (uint32_t)-allreduce_max(work->context, beaten ? -HUGE_VAL : -(double)work->pins[0]);
    }
    return allreduce_any(work->context, moved);
}

static cf_status normalise(const pinning *work) {
    const stationary_problem *problem = work->problem;
    double *x = work->solution->probability;
    SCRATCH(scratch, work->context);
    double_double *totals = NEW(&scratch, double_double, problem->class_count);
    TRY(scratch.status);
    for (size_t state = 0; state < problem->chain->size; state++) {
        if (work->solution->recurrent[state]) {
            compensated_add(&totals[problem->class_of[state]], x[state]);
        }
    }
    allreduce_double_doubles(work->context, totals, problem->class_count);
    for (size_t state = 0; state < problem->chain->size; state++) {
        const uint32_t class = problem->class_of[state];
        if (work->solution->recurrent[state]) {
            x[state] *= work->share[class] / to_double(totals[class]);
        }
    }
    return CF_OK;
}

cf_status cf_pinning_solve(const pinning *work) {
    const sparse_chain *chain = work->problem->chain;
    const size_t whole = sparse_whole_size(chain);
    double *x = work->solution->probability;
    memset(work->keep, true, whole);
    memcpy(work->keep + chain->before, work->solution->recurrent, chain->size);
    memset(work->inflow, 0, whole * sizeof *work->inflow);
    for (uint32_t class = 0; class < work->problem->class_count; class ++) {
        const size_t row = work->pins[class] - chain->before;
        if (work->pins[class] != SPARSE_NONE) {
            work->keep[work->pins[class]] = false;
            work->height[class] = 1;
        }
        for (size_t entry = row < chain->size ? chain->start[row] : 0;
             row < chain->size && entry < chain->start[row + 1]; entry++) {
            work->inflow[chain->column[entry]] = chain->rate[entry];
        }
    }
    allreduce_sum(work->context, work->inflow, whole);
    const cf_status status = solve_occupation(work, x);
    for (size_t state = 0; state < chain->size; state++) {
        x[state] = work->keep[chain->before + state] ? x[state] : work->solution->recurrent[state];
    }
    return status == CF_OK ? normalise(work) : status;
}
