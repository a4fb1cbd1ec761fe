/* Chooses the linear solver, by the rule in base/costs.h. No method falls back by itself. */
#include "solve/linear/linear.h"

#include "markov/vectors.h"
#include "solve/linear/schur.h"

/* From the least robust to the most. */
typedef enum {
    BY_SCHUR, /* the only one that needs no matrix */
    BY_NAME,  /* the solver that the caller asked for */
    BY_SPARSE_LU,
    BY_GAUSS_SEIDEL,
    BY_AGGREGATION,
    BY_GTH,
    METHODS
} method;

struct linear_solver {
    linear_request request;
    generator *chain;
    arena *memory;
    double *b; /* a copy, since the caller's may be overwritten */
    /* For the methods on the matrix. */
    inverse_problem problem;
    sparse_levels levels; /* only for `auto`, on a stored chain */
    sparse_chain rows;
    double *exit_low;  /* what rounding left out of each exit rate */
    double *by_row[3]; /* b, x and the error, if the chain is matrix-free */
    const double *zero;
    /* For the current method. */
    method current;
    arena method_memory;
    inverse *opened;
    refinable_system system;
    refine_vectors vectors;
    schur_record schur;
};

/* Among the methods from `first` on. Aggregation and GTH have only estimates of their errors, so
 * they wait until a method with a proven bound has failed. */
static method choose(const linear_solver *solver, method first) {
    const cost_table *costs = &solver->memory->context->costs;
    const generator *stored = solver->chain->stored;
    const double states = (double)(stored != NULL ? stored : solver->chain)->size;
    if (first == BY_SCHUR && stored == NULL) {
        return BY_SCHUR; /* the form was chosen for this, as the cheaper */
    }
    if (solver->request.choice != CF_SOLVER_AUTO) {
        return first <= BY_NAME ? BY_NAME : METHODS;
    }
    const int least_robust =
        solver->schur.too_stiff || solver->request.stiff ? BY_AGGREGATION : BY_SPARSE_LU;
    const int from = larger((int)first, least_robust);
    const sparse_levels levels = solver->levels;
    const double moves = stored != NULL ? (double)stored->matrix->start[stored->size] : 0;
    const double factorising =
        generator_is_matrix_free(solver->chain) /* only a wide graph is left to the operator */
            ? NOT_APPLICABLE
            : cf_cost_seconds(costs->sparse_lu, levels.width, moves);
    const double seconds[METHODS] = {
        [BY_SPARSE_LU] = factorising / fmax(solver->request.solves, 1),
        [BY_GAUSS_SEIDEL] = cf_cost_seconds(costs->gauss_seidel, 0, moves * levels.depth),
        [BY_AGGREGATION] = cf_cost_seconds(costs->aggregation, states, 0),
        [BY_GTH] = cf_cost_seconds(costs->gth, states, 0)};
    return (method)cf_cost_cheapest(seconds, from, from == BY_SPARSE_LU ? BY_AGGREGATION : METHODS);
}

static cf_solver solver_of(const linear_solver *solver) {
    const cf_solver solvers[METHODS] = {CF_SOLVER_ITERATIVE, solver->request.choice,
                                        CF_SOLVER_UMFPACK,   CF_SOLVER_ITERATIVE,
                                        CF_SOLVER_REDUCTION, CF_SOLVER_GTH};
    return solvers[solver->current];
}

cf_status cf_linear_create_for(arena *owner, generator *chain, linear_request request,
                               linear_solver **solver) {
    linear_solver *made = *solver = NEW(owner, linear_solver, 1);
    double *b = NEW(owner, double, chain->size);
    TRY(owner->status);
    if (!generator_is_matrix_free(chain) && chain->matrix->distributed) {
        request.choice = CF_SOLVER_ITERATIVE; /* no other is distributed */
    }
    *made = (linear_solver){request,
                            chain,
                            owner,
                            b,
                            .problem.transposed = request.transposed,
                            .problem.only_trap = request.only_trap,
                            .vectors.memory = &made->method_memory};
    if (!generator_is_matrix_free(chain) && request.choice == CF_SOLVER_AUTO) {
        TRY(cf_sparse_levels(owner->context, chain->matrix, &made->levels));
    }
    made->current = choose(made, BY_SCHUR);
    return cf_arena_nest(owner, &made->method_memory);
}

cf_status cf_linear_create(arena *owner, const sparse_chain *matrix, linear_request request,
                           linear_solver **solver) {
    generator *chain = NULL;
    TRY(cf_generator_of_matrix(owner, matrix, &chain));
    return cf_linear_create_for(owner, chain, request, solver);
}

static cf_status prepare_matrix(linear_solver *solver) {
    inverse_problem *problem = &solver->problem;
    TRY(generator_store(solver->chain));
    problem->chain = solver->chain->stored->matrix;
    TRY(cf_residual_prepare(solver->memory, problem->chain, &solver->exit_low));
    TRY(cf_sparse_rows(solver->memory, problem->chain, problem->transposed, &solver->rows));
    problem->rows = &solver->rows;
    solver->zero = NEW(solver->memory, double, solver->rows.size);
    for (int which = 0; generator_is_matrix_free(solver->chain) && which < 3; which++) {
        solver->by_row[which] = NEW(solver->memory, double, solver->rows.size);
    }
    return solver->memory->status;
}

static cf_status correct(void *data, correction_request *request) {
    inverse *opened = ((const linear_solver *)data)->opened;
    TRY(opened->apply(opened, request->r, request->scale, request->x));
    request->poor = opened->poor;
    return CF_OK;
}

static cf_status residual(void *data, const double *b, const double *high, const double *low,
                          double *r, double *rounding) {
    const linear_solver *solver = data;
    return cf_residual(solver->memory->context, &solver->rows, solver->exit_low,
                       b != NULL ? b : solver->zero, high, low != NULL ? low : solver->zero, r,
                       rounding);
}

static cf_status solve_rows(linear_solver *solver, double *b, double *x, double *error) {
    const double tolerance = solver->request.tolerance;
    if (sparse_whole_size(&solver->rows) == 0) {
        return CF_OK;
    }
    if (solver->opened == NULL) {
        inverse *opened = NULL;
        TRY(cf_solvers[solver_of(solver)].open(&solver->method_memory, &solver->problem, &opened));
        solver->opened = opened;
        solver->system = (refinable_system){solver->memory->context,
                                            solver->rows.size,
                                            solver->rows.exit,
                                            correct,
                                            residual,
                                            solver};
    }
    return solver->opened->solve != NULL
               ? solver->opened->solve(solver->opened, b, tolerance, x, error)
               : cf_refine(&solver->system, &solver->vectors, b, false, tolerance, x, error);
}

static cf_status solve_on_matrix(linear_solver *solver, double *x, double *error) {
    const size_t *place = solver->chain->place;
    double *const *by_row = solver->by_row;
    if (!generator_is_matrix_free(solver->chain)) {
        return solve_rows(solver, solver->b, x, error);
    }
    for (size_t row = 0; row < solver->rows.size; row++) {
        by_row[0][row] = solver->b[place[row]];
    }
    const cf_status status = solve_rows(solver, by_row[0], by_row[1], by_row[2]);
    vector_zero(solver->memory->context, solver->chain->size, x);
    vector_zero(solver->memory->context, solver->chain->size, error);
    for (size_t row = 0; row < solver->rows.size; row++) {
        x[place[row]] = by_row[1][row];
        error[place[row]] = by_row[2][row];
    }
    return status;
}

static cf_status solve_by_schur(linear_solver *solver, double *x, double *error) {
    const linear_request *request = &solver->request;
    if (solver->system.data == NULL) {
        TRY(cf_schur_open(&solver->method_memory, solver->chain, request->transposed,
                          &solver->schur, &solver->system));
    }
    return cf_refine(&solver->system, &solver->vectors, solver->b, request->guessed,
                     request->tolerance, x, error);
}

typedef struct {
    const double *given;
    const bool *live;
    double *copy;
} right_side;

/* An entry that stays 0 is not written, so that untouched pages take no memory. */
static pass_sums copy_right_side(const void *data, size_t first, size_t end) {
    const right_side work = *(const right_side *)data;
    for (size_t state = first; state < end; state++) {
        const bool live = work.live == NULL || work.live[state];
        const double entry = !live ? 0 : work.given != NULL ? work.given[state] : 1;
        if (entry != 0 || work.copy[state] != 0) {
            work.copy[state] = entry;
        }
    }
    return (pass_sums){{0}};
}

cf_status cf_linear_solve(linear_solver *solver, const double *b, double *x, double *error) {
    (void)run_pass(solver->memory->context, solver->chain->size, copy_right_side,
                   &(right_side){b, solver->chain->live, solver->b});
    for (;;) {
        const bool on_matrix = solver->current != BY_SCHUR;
        TRY(on_matrix && solver->problem.rows == NULL ? prepare_matrix(solver) : CF_OK);
        const cf_status status =
            on_matrix ? solve_on_matrix(solver, x, error) : solve_by_schur(solver, x, error);
        /* Where the matrix-free method does not fit, no other will. */
        const bool failed =
            status == CF_ERROR_ACCURACY || (status == CF_ERROR_TOO_LARGE && on_matrix);
        const method next = failed ? choose(solver, solver->current + 1) : METHODS;
        if (next == METHODS) {
            return status;
        }
        cf_arena_close(&solver->method_memory);
        solver->opened = NULL;
        solver->vectors = (refine_vectors){&solver->method_memory};
        solver->current = next;
    }
}

solver_record cf_linear_record(const linear_solver *solver) {
    const inverse *opened = solver->opened;
    if (opened == NULL) {
        return (solver_record){solver_of(solver),
                               solver->current == BY_SCHUR ? solver->schur.iterations : 0};
    }
    return (solver_record){solver_of(solver), opened->iterations, opened->factor_entries};
}
