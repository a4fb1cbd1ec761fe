/* Chooses the linear solver. The first method that suits is tried, and one that misses the
 * tolerance or the memory gives way to the next. No method falls back by itself. */
#include "solve/linear/linear.h"

#include "markov/vectors.h"
#include "solve/linear/schur.h"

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
    generator *chain;
    method current;
    arena *memory;
    double *b; /* a copy, since the caller's may be overwritten */
    /* For the methods on the matrix. */
    inverse_problem problem;
    sparse_chain rows;
    double *exit_low;  /* what rounding left out of each exit rate */
    double *by_row[3]; /* b, x and the error, if the chain's vectors go by places */
    const double *zero;
    /* For the current method. */
    arena method_memory;
    inverse *opened;
    refinable_system system;
    refine_vectors vectors;
    schur_record on_operator;
};

static bool suits(const linear_solver *solver, method candidate) {
    const generator *chain = solver->chain;
    const size_t size = chain->matrix != NULL ? chain->matrix->size : chain->size;
    const bool automatic = solver->request.choice == CF_SOLVER_AUTO;
    const bool direct = size <= solver->request.most_direct;
    switch (candidate) {
    case ON_OPERATOR:
        return chain->matrix == NULL;
    case AS_NAMED:
        return !automatic;
    case BY_LU:
        return automatic && direct;
    case BY_ITERATION:
        return automatic && (!direct || size > MOST_DIRECT) && !solver->on_operator.too_stiff;
    case BY_AGGREGATION:
        return automatic && size > QUICK_GTH;
    case BY_GTH:
        return automatic && size <= PATIENT_GTH;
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
    *made = (linear_solver){request, stored, chain != NULL ? chain : &made->stored, .memory = owner,
                            .problem.transposed = request.transposed};
    const sparse_chain *matrix = made->chain->matrix;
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
    TRY(cf_generator_assemble(solver->chain));
    problem->chain = solver->chain->matrix;
    TRY(cf_residual_prepare(solver->memory, problem->chain, &solver->exit_low));
    TRY(cf_sparse_rows(solver->memory, problem->chain, problem->transposed, &solver->rows));
    problem->rows = &solver->rows;
    solver->zero = NEW(solver->memory, double, solver->rows.size);
    for (int which = 0; solver->chain->place != NULL && which < 3; which++) {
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

static cf_status attempt_on_matrix(linear_solver *solver, double *x, double *error) {
    const generator *chain = solver->chain;
    double *const *by_row = solver->by_row;
    if (chain->place == NULL) {
        return solve_rows(solver, solver->b, x, error);
    }
    cf_generator_gather(chain, solver->b, by_row[0]);
    const cf_status status = solve_rows(solver, by_row[0], by_row[1], by_row[2]);
    cf_vector_scale(solver->memory->context, chain->size, 0, NULL, x);
    cf_vector_scale(solver->memory->context, chain->size, 0, NULL, error);
    cf_generator_scatter(chain, by_row[1], x);
    cf_generator_scatter(chain, by_row[2], error);
    return status;
}

static cf_status attempt_on_operator(linear_solver *solver, double *x, double *error) {
    const linear_request *request = &solver->request;
    TRY(solver->system.data == NULL
            ? cf_schur_open(&solver->method_memory, solver->chain, request->transposed,
                            &solver->on_operator, &solver->system)
            : CF_OK);
    return cf_refine(&solver->system, &solver->vectors, solver->b, request->guessed,
                     request->tolerance, x, error);
}

typedef struct {
    const double *given;
    const bool *live;
    double *copy;
} right_side;

/* What stays 0 is not written, and so takes no memory. */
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
    const generator *chain = solver->chain;
    solver->b = solver->b != NULL ? solver->b : NEW(solver->memory, double, chain->size);
    TRY(solver->memory->status);
    (void)run_pass(solver->memory->context, chain->size, copy_right_side,
                   &(right_side){b, chain->live, solver->b});
    for (;;) {
        const bool on_operator = solver->current == ON_OPERATOR;
        TRY(on_operator || solver->problem.rows != NULL ? CF_OK : prepare_matrix(solver));
        solver->vectors.memory = &solver->method_memory;
        const cf_status status =
            (on_operator ? attempt_on_operator : attempt_on_matrix)(solver, x, error);
        const method next = first_from(solver, solver->current + 1);
        if ((status != CF_ERROR_ACCURACY && (status != CF_ERROR_TOO_LARGE || on_operator)) ||
            next == NO_METHOD) {
            return status;
        }
        cf_arena_close(&solver->method_memory);
        solver->opened = NULL;
        solver->vectors = (refine_vectors){0};
        solver->current = next;
    }
}

solver_record cf_linear_record(const linear_solver *solver) {
    const inverse *opened = solver->opened;
    const int on_operator = solver->current == ON_OPERATOR ? solver->on_operator.iterations : 0;
    return (solver_record){solver_of(solver), opened != NULL ? opened->iterations : on_operator,
                           opened != NULL ? opened->factor_entries : 0};
}
