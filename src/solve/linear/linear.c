/* Chooses the linear solver. The first method that suits is tried, and one that misses the
 * tolerance or the memory gives way to the next. No method falls back by itself. */
#include "solve/linear/linear.h"

#include "solve/linear/refine.h"

#include <string.h>

enum {
    MOST_DIRECT = 200,  /* states; below this, LU beats iteration */
    QUICK_GTH = 3000,   /* GTH takes a fraction of a second up to here */
    PATIENT_GTH = 16000 /* and under a minute up to here */
};

/* In order. */
typedef enum {
    ON_OPERATOR, /* BiCGStab on the Schur complement, with no matrix */
    AS_NAMED,
    BY_LU,
    BY_ITERATION, /* BiCGStab with Gauss-Seidel */
    BY_AGGREGATION,
    BY_GTH,
    NO_METHOD
} method;

struct linear_solver {
    linear_request request;
    generator stored; /* stands for a bare matrix */
    inverse_problem problem;
    method current;
    arena *memory;
    arena method_memory;
    sparse_chain rows;
    double *exit_low; /* what rounding left out of each exit rate */
    inverse *opened;
};

static bool suits(const linear_solver *solver, method candidate) {
    const generator *chain = solver->problem.source;
    const bool automatic = solver->request.choice == CF_SOLVER_AUTO;
    const bool direct = chain->size <= solver->request.most_direct;
    switch (candidate) {
    case ON_OPERATOR:
        return chain->matrix == NULL && (!solver->request.transposed || chain->weigh != NULL);
    case AS_NAMED:
        return !automatic;
    case BY_LU:
        return automatic && direct;
    case BY_ITERATION:
        return automatic && (!direct || chain->size > MOST_DIRECT);
    case BY_AGGREGATION:
        return automatic && chain->size > QUICK_GTH;
    case BY_GTH:
        return automatic && chain->size <= PATIENT_GTH;
    default:
        return true;
    }
}

static method first_from(const linear_solver *solver, method candidate) {
    return suits(solver, candidate) ? candidate : first_from(solver, candidate + 1);
}

static cf_solver solver_of(const linear_solver *solver) {
    const cf_solver solvers[NO_METHOD] = {CF_SOLVER_ITERATIVE, solver->request.choice,
                                          CF_SOLVER_UMFPACK,   CF_SOLVER_ITERATIVE,
                                          CF_SOLVER_REDUCTION, CF_SOLVER_GTH};
    return solvers[solver->current];
}

static cf_status create(arena *owner, generator *chain, generator stored, linear_request request,
                        linear_solver **solver) {
    linear_solver *made = *solver = NEW(owner, linear_solver, 1);
    TRY(owner->status);
    request.most_direct = request.most_direct > 0 ? request.most_direct : MOST_DIRECT;
    *made = (linear_solver){
        request,
        stored,
        {.transposed = request.transposed, .source = chain != NULL ? chain : &made->stored},
        .memory = owner};
    const sparse_chain *matrix = made->problem.source->matrix;
    if (matrix != NULL && matrix->distributed) {
        made->request.choice = CF_SOLVER_ITERATIVE; /* no other is distributed */
    }
    made->current = first_from(made, ON_OPERATOR);
    return cf_arena_nest(owner, &made->method_memory);
}

cf_status cf_linear_create(arena *owner, const sparse_chain *matrix, linear_request request,
                           linear_solver **solver) {
    return create(owner, NULL, (generator){owner, matrix->size, .matrix = matrix}, request, solver);
}

cf_status cf_linear_create_for(arena *owner, generator *chain, linear_request request,
                               linear_solver **solver) {
    return create(owner, chain, (generator){0}, request, solver);
}

static cf_status prepare_matrix(linear_solver *solver) {
    inverse_problem *problem = &solver->problem;
    TRY(cf_generator_assemble(problem->source));
    problem->chain = problem->source->matrix;
    TRY(cf_residual_prepare(solver->memory, problem->chain, &solver->exit_low));
    TRY(cf_sparse_rows(solver->memory, problem->chain, problem->transposed, &solver->rows));
    problem->rows = &solver->rows;
    return CF_OK;
}

static cf_status residual(void *data, const double *b, const double *high, const double *low,
                          double *r, double *rounding) {
    const linear_solver *solver = data;
    return cf_residual(solver->memory->context, &solver->rows, solver->exit_low, b, high, low, r,
                       rounding);
}

static cf_status attempt(linear_solver *solver, const double *b, double *x, double *error) {
    const double tolerance = solver->request.tolerance;
    if (solver->opened == NULL) {
        inverse_opener *open =
            solver->current == ON_OPERATOR ? cf_schur_open : cf_solvers[solver_of(solver)].open;
        inverse *opened = NULL;
        TRY(open(&solver->method_memory, &solver->problem, &opened));
        solver->opened = opened;
    }
    if (solver->opened->solve != NULL) {
        return solver->opened->solve(solver->opened, b, tolerance, x, error);
    }
    const refinable_system system = {solver->rows.size, solver->rows.exit, solver->opened, residual,
                                     solver};
    return cf_refine(&system, b, tolerance, x, error);
}

cf_status cf_linear_solve(linear_solver *solver, const double *b, double *x, double *error) {
    const size_t size = solver->problem.source->size;
    SCRATCH(scratch, solver->memory->context);
    for (size_t state = 0; b == NULL && state < size; state++) {
        x[state] = 1;
    }
    for (b = b != NULL ? b : x;;) {
        /* Only the operator's method leaves x alone until it has succeeded. */
        if (solver->current != ON_OPERATOR) {
            TRY(solver->problem.rows == NULL ? prepare_matrix(solver) : CF_OK);
            double *copy = b == x ? NEW(&scratch, double, size) : NULL;
            TRY(scratch.status);
            b = b == x ? memcpy(copy, x, size * sizeof *x) : b;
        }
        const bool empty = solver->current != ON_OPERATOR && sparse_whole_size(&solver->rows) == 0;
        const cf_status status = empty ? CF_OK : attempt(solver, b, x, error);
        const method next = first_from(solver, solver->current + 1);
        if ((status != CF_ERROR_ACCURACY &&
             (status != CF_ERROR_TOO_LARGE || solver->current == ON_OPERATOR)) ||
            next == NO_METHOD) {
            return status;
        }
        cf_arena_close(&solver->method_memory);
        solver->opened = NULL;
        solver->current = next;
    }
}

solver_record cf_linear_record(const linear_solver *solver) {
    const inverse *opened = solver->opened;
    return (solver_record){solver_of(solver), opened != NULL ? opened->iterations : 0,
                           opened != NULL ? opened->factor_entries : 0};
}
