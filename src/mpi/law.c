/* The stationary vector of an irreducible chain over all ranks, pinned at its likeliest state. */
#include "base/minmax.h"
#include "chain/weights.h"
#include "mpi/assembled.h"
#include "mpi/backend.h"

#include <string.h>

static cf_status guess_law(cf_context *context, const cf_chain *chain, const spread_matrix *matrix,
                           double *guess) {
    const int sweeps = 20;
    if (model_is_balanced(chain->model)) {
        return cf_weights_fill(context, chain, guess);
    }
    for (size_t row = 0; row < chain->rows; row++) {
        guess[row] = 1;
    }
    for (int sweep = 0; sweep < sweeps; sweep++) {
        TRY(assembled_sweep(matrix, NULL, guess));
    }
    return CF_OK;
}

static double find_violation(const spread_matrix *matrix) {
    const sparse_chain *inflows = &matrix->rows;
    const double *probability = matrix->extended[0];
    double violation = 0;
    for (size_t to = 0; to < inflows->size; to++) {
        for (size_t entry = inflows->start[to]; entry < inflows->start[to + 1]; entry++) {
            const uint32_t from = inflows->column[entry];
            const double back =
                cf_sparse_rate(&matrix->own, to, (size_t)assembled_global(matrix, from));
            violation =
                worse(violation, stationary_flow_gap(probability[from], inflows->rate[entry],
                                                     probability[to], back));
        }
    }
    return violation;
}

/* With nothing flowing into the pin and b = its rate of exit there, it solves to 1. */
static cf_status solve_pinned(const analysis *job, const cf_chain *chain, spread_matrix *matrix,
                              double tolerance, double *x, double *error) {
    const size_t pin = cf_chain_likeliest(job->context, chain, x) - chain->first;
    const size_t first = pin < chain->rows ? matrix->rows.start[pin] : 0;
    const size_t count = pin < chain->rows ? matrix->rows.start[pin + 1] - first : 0;
    SCRATCH(scratch, job->context);
    double *b = NEW(&scratch, double, chain->rows);
    double *inflows = NEW(&scratch, double, count);
    TRY(scratch.status);
    memcpy(inflows, matrix->rows.rate + first, count * sizeof *inflows);
    memset(matrix->rows.rate + first, 0, count * sizeof *inflows);
    if (pin < chain->rows) {
        b[pin] = matrix->rows.exit[pin];
    }
    const refinable_system system = assembled_system(matrix);
    TRY(cf_refine(&system, b, tolerance, x, error));
    memcpy(matrix->rows.rate + first, inflows, count * sizeof *inflows);
    return CF_OK;
}

cf_status spread_law(const analysis *job, const law_request *request, configuration_law *law) {
    cf_context *context = job->context;
    cf_chain *chain = &law->chain;
    assembled_share(context, chain);
    double *x = NEW(job->memory, double, chain->rows);
    law->stationary = (stationary_solution){x, NEW(job->memory, bool, chain->rows),
                                            .solver = CF_SOLVER_ITERATIVE};
    TRY(job->memory->status);
    SCRATCH(scratch, context);
    spread_matrix *matrix = NULL;
    double *error = NEW(&scratch, double, chain->rows);
    TRY(assembled_create(&scratch, chain, true, false, &matrix));
    TRY(guess_law(context, chain, matrix, x));
    TRY(solve_pinned(job, chain, matrix, request->tolerance / 4, x, error));
    double_double total = {0, 0};
    double relative = 0;
    for (size_t row = 0; row < chain->rows; row++) {
        compensated_add(&total, x[row]);
        relative = x[row] > LEAST_PROBABILITY ? fmax(relative, error[row] / x[row]) : relative;
    }
    allreduce_double_doubles(context, &total, 1);
    for (size_t row = 0; row < chain->rows; row++) {
        x[row] /= to_double(total);
        law->stationary.recurrent[row] = true;
    }
    TRY(assembled_extend(matrix, x, 0));
    law->stationary.error =
        2 * allreduce_max(context, relative) + (4 + rank_count(context)) * ROUNDOFF;
    law->stationary.iterations = matrix->interface.iterations;
    law->violation = allreduce_max(context, find_violation(matrix));
    law->closed_classes = 1;
    law->irreducible = true;
    return CF_OK;
}
