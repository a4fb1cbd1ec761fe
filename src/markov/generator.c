#include "markov/generator.h"

#include "numeric/bounded.h"
#include "solve/linear/linear.h"
#include "solve/linear/schur.h"

#include <string.h>

cf_status cf_generator_assemble(generator *chain) {
    if (chain->matrix != NULL) {
        return CF_OK;
    }
    cf_context *context = chain->memory->context;
    sparse_chain *matrix = NEW(chain->memory, sparse_chain, 1);
    TRY(chain->memory->status);
    const cf_status status = chain->assemble(chain, matrix);
    if (status == CF_ERROR_TOO_LARGE && chain->blocks != NULL) {
        return FAIL(context, CF_ERROR_ACCURACY,
                    "the chain is too stiff to do without its matrix, and %s", context->message);
    }
    chain->matrix = status == CF_OK ? matrix : NULL;
    return status;
}

void cf_generator_scatter(const generator *chain, const double *values, double *laid_out) {
#pragma omp parallel for num_threads(chain->blocks->threads)
    for (size_t state = 0; state < chain->size; state++) {
        laid_out[chain->place[state]] = values[state];
    }
}

void cf_generator_gather(const generator *chain, const double *laid_out, double *values) {
#pragma omp parallel for num_threads(chain->blocks->threads)
    for (size_t state = 0; state < chain->size; state++) {
        values[state] = laid_out[chain->place[state]];
    }
}

cf_status cf_generator_rates(const generator *chain, double *exit, double *absorption) {
    if (chain->matrix != NULL) {
        memcpy(exit, chain->matrix->exit, chain->size * sizeof *exit);
        memcpy(absorption, chain->matrix->absorption, chain->size * sizeof *absorption);
        return CF_OK;
    }
    SCRATCH(scratch, chain->memory->context);
    const size_t length = bipartite_length(chain->blocks);
    double *first = NEW(&scratch, double, length);
    double *rates = NEW(&scratch, double, length);
    TRY(scratch.status);
    TRY(cf_bipartite_describe(chain->blocks, first, rates, NULL));
    cf_generator_gather(chain, first, exit);
    /* Add the rates into the places that are no states. */
    for (size_t place = 0; place < length; place++) {
        first[place] = 1;
    }
    for (size_t state = 0; state < chain->size; state++) {
        first[chain->place[state]] = 0;
    }
    TRY(bipartite_apply(chain->blocks, (bipartite_step){.keep = 1, .gather = 1}, first, rates));
    cf_generator_gather(chain, rates, absorption);
    return CF_OK;
}

struct generator_solver {
    arena *memory;
    generator *chain;
    cf_solver choice;
    double tolerance;
    schur_solver *matrix_free; /* NULL once it has failed */
    linear_solver *assembled;
};

cf_status cf_generator_solver_create(arena *owner, generator *chain, cf_solver choice,
                                     double tolerance, generator_solver **solver) {
    *solver = NEW(owner, generator_solver, 1);
    TRY(owner->status);
    **solver = (generator_solver){owner, chain, choice, tolerance};
    if (chain->matrix != NULL || chain->blocks == NULL) {
        return CF_OK;
    }
    SCRATCH(scratch, owner->context);
    bool *absorbing = NEW(&scratch, bool, bipartite_length(chain->blocks));
    TRY(scratch.status);
    memset(absorbing, true, bipartite_length(chain->blocks));
    for (size_t state = 0; state < chain->size; state++) {
        absorbing[chain->place[state]] = false;
    }
    const bool whole = chain->size == chain->blocks->size[0] + chain->blocks->size[1];
    return cf_schur_create(owner, chain->blocks, whole ? NULL : absorbing, &(*solver)->matrix_free);
}

static cf_status solve_without_matrix(const generator_solver *solver, const double *b, double *x,
                                      double *error) {
    const generator *chain = solver->chain;
    const size_t length = bipartite_length(chain->blocks);
    SCRATCH(scratch, solver->memory->context);
    double *vectors = NEW(&scratch, double, 3 * length);
    TRY(scratch.status);
    cf_generator_scatter(chain, b, vectors);
    TRY(cf_schur_solve(solver->matrix_free, vectors, solver->tolerance, vectors + length,
                       vectors + 2 * length));
    cf_generator_gather(chain, vectors + length, x);
    cf_generator_gather(chain, vectors + 2 * length, error);
    return CF_OK;
}

cf_status cf_generator_solve(generator_solver *solver, const double *b, double *x, double *error) {
    if (solver->matrix_free != NULL) {
        const cf_status status = solve_without_matrix(solver, b, x, error);
        if (status != CF_ERROR_ACCURACY) {
            return status;
        }
        solver->matrix_free = NULL;
    }
    if (solver->assembled == NULL) {
        TRY(cf_generator_assemble(solver->chain));
        TRY(cf_linear_create(solver->memory, solver->chain->matrix, false, solver->choice,
                             solver->tolerance, &solver->assembled));
    }
    SCRATCH(scratch, solver->memory->context);
    double *copy = NEW(&scratch, double, solver->chain->size);
    TRY(scratch.status);
    return cf_linear_solve(solver->assembled, memcpy(copy, b, solver->chain->size * sizeof *b), x,
                           error);
}

cf_status cf_generator_occupation(generator *chain, const double *law, double tolerance,
                                  double *occupation, double *error) {
    SCRATCH(scratch, chain->memory->context);
    double *errors = NEW(&scratch, double, chain->size);
    double *weights = NEW(&scratch, double, chain->size);
    TRY(scratch.status);
    /* Under detailed balance A^T = W A W^-1, so the operator needs no transposed solve. */
    bool reversed = chain->matrix == NULL && chain->weigh != NULL;
    TRY(reversed ? chain->weigh(chain, weights) : CF_OK);
    for (size_t state = 0; state < chain->size && reversed; state++) {
        reversed = weights[state] > sqrt(UNDERFLOW_GUARD);
        occupation[state] = law[state] / weights[state];
    }
    if (reversed) {
        generator_solver *solver = NULL;
        TRY(cf_generator_solver_create(&scratch, chain, CF_SOLVER_AUTO, tolerance, &solver));
        TRY(cf_generator_solve(solver, occupation, occupation, errors));
    } else {
        linear_solver *solver = NULL;
        TRY(cf_generator_assemble(chain));
        TRY(cf_linear_create(&scratch, chain->matrix, true, CF_SOLVER_AUTO, tolerance, &solver));
        TRY(cf_linear_solve(solver, law, occupation, errors));
    }
    *error = worst_relative_error(chain->size, occupation, errors);
    for (size_t state = 0; state < chain->size && reversed; state++) {
        occupation[state] *= weights[state];
    }
    return CF_OK;
}

solver_record cf_generator_record(const generator_solver *solver) {
    if (solver->matrix_free != NULL) {
        return (solver_record){CF_SOLVER_ITERATIVE, cf_schur_iterations(solver->matrix_free)};
    }
    const inverse *opened = solver->assembled->opened;
    return (solver_record){solver->assembled->method, opened != NULL ? opened->iterations : 0,
                           opened != NULL ? opened->factor_entries : 0};
}
