#include "analysis/chain_solver.h"

#include "analysis/sizing.h"
#include "chain/blocks/blocks.h"
#include "solve/linear.h"
#include "solve/schur.h"

#include <omp.h>

enum {
    /* Smaller matrices cost nothing, and their Gauss-Seidel sweeps precondition better. */
    LEAST_MATRIX_FREE = 20000
};

struct chain_solver {
    arena memory;
    const cf_chain *chain;
    const bool *keep;
    cf_solver choice;
    double tolerance;
    double build_seconds, solve_seconds;
    /* One of the two forms is open. Each has its own order of the states. */
    schur_solver *matrix_free;
    linear_solver *assembled;
    sparse_chain matrix;
    size_t *place;
    size_t length;
};

static bool is_kept(const chain_solver *solver, uint64_t row) {
    return solver->keep == NULL || solver->keep[row];
}

static cf_status open_matrix_free(chain_solver *solver) {
    const cf_chain *chain = solver->chain;
    arena *memory = &solver->memory;
    block_plan plan;
    block_chain *blocks = NULL;
    TRY(cf_blocks_plan(memory->context, chain->model, chain->kind, &plan));
    TRY(cf_blocks_create(memory, chain->model, chain->kind, plan.cut, 1, &blocks));
    TRY(cf_blocks_places(memory, blocks, chain, &solver->place));
    solver->length = bipartite_length(&blocks->interface);
    bool *absorbing = solver->keep != NULL ? NEW(memory, bool, solver->length) : NULL;
    TRY(memory->status);
    for (uint64_t row = 0; absorbing != NULL && row < chain->count; row++) {
        absorbing[solver->place[row]] = !solver->keep[row];
    }
    return cf_schur_create(memory, &blocks->interface, absorbing, &solver->matrix_free);
}

static cf_status assemble_kept(chain_solver *solver) {
    SCRATCH(scratch, solver->memory.context);
    sparse_chain whole;
    TRY(cf_chain_assemble(&scratch, solver->chain, &whole));
    uint32_t *place = NEW(&scratch, uint32_t, whole.size);
    TRY(scratch.status);
    return cf_sparse_restrict(&solver->memory, &whole, solver->keep, place, &solver->matrix);
}

static cf_status open_assembled(chain_solver *solver) {
    arena *memory = &solver->memory;
    cf_arena_close(memory);
    solver->matrix_free = NULL;
    TRY(solver->keep != NULL ? assemble_kept(solver)
                             : cf_chain_assemble(memory, solver->chain, &solver->matrix));
    solver->place = NEW(memory, size_t, solver->chain->count);
    TRY(memory->status);
    solver->length = 0;
    for (uint64_t row = 0; row < solver->chain->count; row++) {
        solver->place[row] = solver->length;
        solver->length += is_kept(solver, row);
    }
    return cf_linear_create(memory, &solver->matrix, false, solver->choice, solver->tolerance,
                            &solver->assembled);
}

static void release(void *resource) {
    cf_arena_close(&((chain_solver *)resource)->memory);
}

cf_status cf_chain_solver_create(arena *owner, const cf_chain *chain, const bool *keep,
                                 cf_solver choice, double tolerance, chain_solver **solver) {
    const double started = omp_get_wtime();
    chain_solver *made = *solver = NEW(owner, chain_solver, 1);
    TRY(owner->status);
    *made =
        (chain_solver){{.context = owner->context}, chain, keep, choice, .tolerance = tolerance};
    TRY(cf_arena_defer(owner, release, made));
    TRY(solver_iterates(choice) && chain->count >= LEAST_MATRIX_FREE ? open_matrix_free(made)
                                                                     : open_assembled(made));
    made->build_seconds = omp_get_wtime() - started;
    return CF_OK;
}

static cf_status solve_open_form(chain_solver *solver, const double *b, double *x, double *error) {
    SCRATCH(scratch, solver->memory.context);
    double *own_b = NEW(&scratch, double, solver->length);
    double *own_x = NEW(&scratch, double, solver->length);
    double *own_error = NEW(&scratch, double, solver->length);
    TRY(scratch.status);
    for (uint64_t row = 0; row < solver->chain->count; row++) {
        if (is_kept(solver, row)) {
            own_b[solver->place[row]] = b[row];
        }
    }
    TRY(solver->matrix_free != NULL
            ? cf_schur_solve(solver->matrix_free, own_b, solver->tolerance, own_x, own_error)
            : cf_linear_solve(solver->assembled, own_b, own_x, own_error));
    for (uint64_t row = 0; row < solver->chain->count; row++) {
        x[row] = is_kept(solver, row) ? own_x[solver->place[row]] : 0;
        error[row] = is_kept(solver, row) ? own_error[solver->place[row]] : 0;
    }
    return CF_OK;
}

cf_status cf_chain_solver_solve(chain_solver *solver, const double *b, double *x, double *error) {
    const double started = omp_get_wtime();
    cf_status status = solve_open_form(solver, b, x, error);
    if (status == CF_ERROR_ACCURACY && solver->matrix_free != NULL) {
        cf_context *context = solver->memory.context;
        status = open_assembled(solver);
        if (status == CF_ERROR_TOO_LARGE) {
            return FAIL(context, CF_ERROR_ACCURACY,
                        "the chain is too stiff to solve without its matrix, and %s",
                        context->message);
        }
        TRY(status);
        status = solve_open_form(solver, b, x, error);
    }
    solver->solve_seconds += omp_get_wtime() - started;
    return status;
}

solver_record cf_chain_solver_record(const chain_solver *solver) {
    solver_record record = {CF_SOLVER_ITERATIVE, 0, 0, solver->build_seconds,
                            solver->solve_seconds};
    if (solver->matrix_free != NULL) {
        record.iterations = cf_schur_iterations(solver->matrix_free);
    } else if (solver->assembled->opened != NULL) {
        record.solver = solver->assembled->method;
        record.iterations = solver->assembled->opened->iterations;
        record.factor_entries = solver->assembled->opened->factor_entries;
    }
    return record;
}

void cf_solver_record_write(const solver_record *record, const char *group, cf_result *result) {
    cf_result_set_text(result, cf_result_name(group, "solver").text,
                       cf_solver_name(record->solver));
    if (record->iterations > 0) {
        cf_result_set_integer(result, cf_result_name(group, "iterations").text,
                              (uint64_t)record->iterations);
    }
    if (record->factor_entries > 0) {
        cf_result_set_integer(result, cf_result_name(group, "factor_entries").text,
                              (uint64_t)record->factor_entries);
    }
}
