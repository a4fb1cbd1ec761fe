#include "solve/linear/linear.h"

#include "solve/linear/refine.h"

enum {
    /* Below this, LU beats iteration. */
    MOST_DIRECT = 200,
    /* GTH takes a fraction of a second up to the first size, and under a minute up to the second.
     */
    QUICK_GTH = 3000,
    PATIENT_GTH = 16000
};

const char *cf_solver_name(cf_solver solver) {
    static const char *const names[] = {"auto", "umfpack",   "cholmod",
                                        "gth",  "iterative", "reduction"};
    return names[solver];
}

static cf_status residual(void *data, const double *b, const double *high, const double *low,
                          double *r, double *rounding) {
    const linear_solver *solver = data;
    cf_residual(solver->memory.context, solver->problem.rows, solver->exit_low, b, high, low, r,
                rounding);
    return CF_OK;
}

static void release(void *resource) {
    linear_solver *solver = resource;
    cf_arena_close(&solver->method_memory);
    cf_arena_close(&solver->memory);
}

cf_status cf_linear_create(arena *owner, const sparse_chain *chain, bool transposed,
                           cf_solver choice, double tolerance, linear_solver **solver) {
    linear_solver *made = *solver = NEW(owner, linear_solver, 1);
    TRY(owner->status);
    *made = (linear_solver){{chain, transposed, chain},
                            choice,
                            MOST_DIRECT,
                            tolerance,
                            .memory.context = owner->context,
                            .method_memory.context = owner->context};
    TRY(cf_arena_defer(owner, release, made));
    TRY(cf_residual_prepare(&made->memory, chain, &made->exit_low));
    if (transposed) {
        TRY(cf_sparse_transpose(&made->memory, chain, &made->transpose));
        made->problem.rows = &made->transpose;
    }
    return CF_OK;
}

/* The methods in the order in which they are tried; CF_SOLVER_AUTO after the last. */
static cf_solver method_at(const linear_solver *solver, int rung) {
    const size_t size = solver->problem.chain->size;
    cf_solver ladder[5] = {CF_SOLVER_AUTO};
    int count = 0;
    if (solver->choice != CF_SOLVER_AUTO) {
        return rung == 0 ? solver->choice : CF_SOLVER_AUTO;
    }
    if (size <= solver->most_direct) {
        ladder[count++] = CF_SOLVER_UMFPACK;
    }
    if (size > MOST_DIRECT || count == 0) {
        ladder[count++] = CF_SOLVER_ITERATIVE;
    }
    if (size > QUICK_GTH) {
        ladder[count++] = CF_SOLVER_REDUCTION;
    }
    if (size <= PATIENT_GTH) {
        ladder[count++] = CF_SOLVER_GTH;
    }
    return ladder[rung];
}

static cf_status attempt(linear_solver *solver, const double *b, double *x, double *error) {
    static inverse_opener *const openers[] = {
        [CF_SOLVER_AUTO] = cf_gauss_seidel_open,      [CF_SOLVER_UMFPACK] = cf_umfpack_open,
        [CF_SOLVER_CHOLMOD] = cf_cholmod_open,        [CF_SOLVER_GTH] = cf_gth_open,
        [CF_SOLVER_ITERATIVE] = cf_gauss_seidel_open, [CF_SOLVER_REDUCTION] = cf_aggregation_open,
    };
    const sparse_chain *chain = solver->problem.chain;
    solver->method = method_at(solver, solver->rung);
    if (chain->size == 0) {
        return CF_OK;
    }
    if (solver->opened == NULL) {
        inverse *opened = NULL;
        TRY(openers[solver->method](&solver->method_memory, &solver->problem, &opened));
        solver->opened = opened;
    }
    if (solver->opened->solve != NULL) {
        return solver->opened->solve(solver->opened, b, solver->tolerance, x, error);
    }
    const refinable_system system = {chain->size, chain->exit, solver->opened, residual, solver};
    return cf_refine(&system, b, solver->tolerance, x, error);
}

cf_status cf_linear_solve(linear_solver *solver, const double *b, double *x, double *error) {
    for (;; solver->rung++) {
        const cf_status status = attempt(solver, b, x, error);
        if ((status != CF_ERROR_ACCURACY && status != CF_ERROR_TOO_LARGE) ||
            method_at(solver, solver->rung + 1) == CF_SOLVER_AUTO) {
            return status;
        }
        cf_arena_close(&solver->method_memory);
        solver->opened = NULL;
    }
}
