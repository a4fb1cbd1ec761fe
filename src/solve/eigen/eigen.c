/* Chooses the method, by the rule in base/costs.h. */
#include "base/forecast.h"
#include "base/memory.h"
#include "base/minmax.h"
#include "solve/eigen/methods.h"
#include "solve/eigen/subspace_iteration.h"

#include <stdlib.h>

/* From the least robust to the most. */
typedef enum {
    BY_DESCENT,         /* rayleigh_quotient.c, which gives up where rates cluster */
    BY_FILTER,          /* filtered.c */
    BY_PATIENT_DESCENT, /* which sorts a cluster out, in little memory */
    BY_ARPACK,          /* these two by survey.c */
    BY_LAPACK,
    METHODS
} method;

/* Without symmetry the filter runs on both sides, and LAPACK has more to do. */
static const double TWO_SIDED_FACTOR = 3;
static const double GENERAL_FACTOR = 5;

/* The descents after this many cost twice as much, to keep them orthogonal. */
static const double DOUBLING_RATES = 20;

/* A chain that needs the patient descent takes about this many times as long. */
static const double PATIENCE_FACTOR = 10;

int cf_eigen_compare(const void *first, const void *second) {
    const eigenvalue *a = first;
    const eigenvalue *b = second;
    if (a->rate != b->rate) {
        return a->rate < b->rate ? -1 : 1;
    }
    return a->frequency > b->frequency ? -1 : a->frequency < b->frequency;
}

static void widen_by(eigenvalue *own, const eigenvalue *neighbour) {
    own->error = fmax(own->error, neighbour->error - fabs(neighbour->rate - own->rate));
}

void cf_eigen_sort(eigenvalue *values, size_t count) {
    qsort(values, count, sizeof *values, cf_eigen_compare);
    for (size_t place = 1; place < count; place++) {
        widen_by(&values[place], &values[place - 1]);
        widen_by(&values[count - 1 - place], &values[count - place]);
    }
}

double cf_eigen_worst_error(const eigenvalue *values, size_t count) {
    double worst = 0;
    for (size_t which = 0; which < count; which++) {
        worst =
            worse(worst, values[which].rate > 0 ? values[which].error / eigen_modulus(values[which])
                                                : HUGE_VAL);
    }
    return worst;
}

static double descent_seconds(const eigen_problem *problem, size_t count) {
    const double rates = (double)count + 1;
    return rates * (1 + rates / DOUBLING_RATES) *
           cf_cost_seconds(problem->chain->memory->context->costs.descent,
                           (double)problem->chain->size, 0);
}

static void estimate_costs(const eigen_problem *problem, size_t count, double seconds[METHODS]) {
    cf_context *context = problem->chain->memory->context;
    const cost_table *costs = &context->costs;
    const double states = (double)problem->chain->size;
    const double vectors = (double)cf_block_count_for(count + 1);
    const double rates = (double)count + 1;
    const bool symmetric = eigen_is_symmetric(problem);
    seconds[BY_FILTER] = 2 * vectors <= states
                             ? (symmetric ? 1 : TWO_SIDED_FACTOR) * vectors / PANEL *
                                   cf_cost_seconds(costs->filter, states, 0)
                             : NOT_APPLICABLE;
    const double descents = symmetric && generator_is_matrix_free(problem->chain)
                                ? descent_seconds(problem, count)
                                : NOT_APPLICABLE;
    const bool has_filter = seconds[BY_FILTER] < NOT_APPLICABLE;
    seconds[BY_DESCENT] = has_filter ? descents : NOT_APPLICABLE;
    seconds[BY_PATIENT_DESCENT] = (has_filter ? PATIENCE_FACTOR : 1) * descents;
    seconds[BY_ARPACK] = rates * cf_cost_seconds(costs->arpack, states, 0);
    seconds[BY_LAPACK] =
        cf_dense_bytes(problem->chain->size) <= cf_memory_left(context)
            ? (symmetric ? 1 : GENERAL_FACTOR) * cf_cost_seconds(costs->dense_eigen, states, 0)
            : NOT_APPLICABLE;
}

/* The filter's cost is known only once it has begun. It may take as long as the method after it. */
static cf_status run(const eigen_problem *problem, method which, const double seconds[METHODS],
                     size_t count, eigenvalue *values, size_t *found) {
    if (which == BY_DESCENT || which == BY_PATIENT_DESCENT) {
        return cf_rayleigh_slowest(problem, which == BY_PATIENT_DESCENT, count, values, found);
    }
    TRY(generator_store(problem->chain));
    const eigen_problem stored = {problem->chain->stored, problem->closed, problem->tolerance};
    if (which == BY_FILTER) {
        *found = count;
        return cf_filtered_slowest(
            &stored, count, seconds[cf_cost_cheapest(seconds, (int)which + 1, METHODS)], values);
    }
    return cf_survey_slowest(&stored, which == BY_LAPACK, count, values, found);
}

cf_status cf_eigen_slowest(const eigen_problem *problem, size_t count, eigenvalue *values,
                           size_t *found) {
    cf_context *context = problem->chain->memory->context;
    if (context->communicator != NULL) { /* no other method is distributed */
        cf_forecast(context, descent_seconds(problem, count), problem->quicker);
        return cf_rayleigh_slowest(problem, true, count, values, found);
    }
    double seconds[METHODS];
    estimate_costs(problem, count, seconds);
    for (method which = (method)cf_cost_cheapest(seconds, 0, METHODS);;
         which = (method)cf_cost_cheapest(seconds, (int)which + 1, METHODS)) {
        cf_forecast(context, seconds[which], problem->quicker);
        const cf_status status = run(problem, which, seconds, count, values, found);
        const bool failed =
            status == CF_ERROR_ACCURACY || (status == CF_ERROR_TOO_LARGE && which == BY_FILTER);
        if (!failed || which >= BY_ARPACK) {
            return status;
        }
    }
}
