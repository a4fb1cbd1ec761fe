/* Pinning on a matrix-free generator; see pinning.h. Aggregation finds each state's order of
 * magnitude, and so the likeliest state, which is the pin. */
#include "markov/vectors.h"
#include "solve/linear/coarse_level.h"
#include "solve/stationary/pinning.h"

#include <string.h>

static cf_status find_magnitudes(const generator *chain, double *exit, double *x) {
    SCRATCH(scratch, chain->memory->context);
    coarse_level coarse;
    TRY(chain->weigh(chain, x));
    if (chain->balanced) {
        return CF_OK;
    }
    TRY(generator_rates(chain, exit, NULL));
    TRY(cf_coarse_level_create(&scratch, chain, exit, true, &coarse));
    return cf_coarse_level_aggregate(&coarse, NULL, NULL, x);
}

/* The first place of the largest entry, on the first rank that has one; elsewhere, the size. */
static size_t find_pin(const generator *chain, const double *x, double most) {
    const cf_context *context = chain->memory->context;
    const double rank = own_rank(context);
    size_t pin = 0;
    while (pin < chain->size && x[pin] != most) {
        pin++;
    }
    return -allreduce_max(context, pin < chain->size ? -rank : -HUGE_VAL) == rank ? pin
                                                                                  : chain->size;
}

/* b = the rates out of the pin */
static cf_status leave_pin(const generator *chain, size_t pin, double *b) {
    SCRATCH(scratch, chain->memory->context);
    double *unit = NEW(&scratch, double, chain->size + 1);
    TRY(scratch.status);
    unit[pin] = 1;
    return bipartite_apply(chain->bipartite,
                           (bipartite_step){.rates = RATES_TRANSPOSED, .gather = 1}, unit, b);
}

cf_status cf_stationary_matrix_free(arena *owner, const generator *chain, double tolerance,
                                    stationary_solution *solution) {
    cf_context *context = owner->context;
    const size_t size = chain->size;
    double *x = NEW(owner, double, size + 1);
    TRY(owner->status);
    SCRATCH(scratch, context);
    double *error = NEW(&scratch, double, size);
    bool *live = NEW(&scratch, bool, size + 1);
    TRY(scratch.status);
    TRY(find_magnitudes(chain, error, x));
    const double most = cf_vector_most(context, size, x);
    const size_t pin = find_pin(chain, x, most);
    generator_structure structure = *chain->structure;
    generator pinned = *chain;
    structure.assemble = NULL; /* the caller falls back on a stored chain, with its own pin */
    pinned.structure = &structure;
    pinned.live = memcpy(live, chain->live, size * sizeof *live);
    live[pin] = false;
    x[pin] = 0;
    cf_vector_scale(context, size, 1 / most, x, x);
    TRY(leave_pin(chain, pin, error));
    /* An error counts twice, since the law is a ratio. */
    const linear_request request = {CF_SOLVER_ITERATIVE, tolerance / 2.5, true, true};
    linear_solver *solver = NULL;
    TRY(cf_linear_create_for(&scratch, &pinned, request, &solver));
    TRY(cf_linear_solve(solver, error, x, error));
    const double relative = cf_pinning_error(context, size, x, error);
    x[pin] = 1;
    cf_vector_scale(context, size, 1 / cf_vector_sum(context, size, x, NULL), x, x);
    /* Normalising rounds four times, and once for each rank. */
    *solution = (stationary_solution){x, NULL, 2 * relative + (4 + rank_count(context)) * ROUNDOFF,
                                      cf_linear_record(solver)};
    return CF_OK;
}
