#include "mpi/petsc.h"

#include <float.h>

/* Only the relative tolerance and the number of steps end a solve. */
static const double NEVER_DIVERGED = 1e30;
static const PetscInt MOST_STEPS = 2000;

cf_status petsc_status(cf_context *context, PetscErrorCode code) {
    const char *kind = NULL;
    char *detail = NULL;
    if (code == 0) {
        return CF_OK;
    }
    if (context->cancelled) {
        return cf_context_poll(context);
    }
    (void)PetscErrorMessage((int)code, &kind, &detail);
    const bool by_options = code == PETSC_ERR_ARG_UNKNOWN_TYPE || code == PETSC_ERR_SUP ||
                            code == PETSC_ERR_ARG_OUTOFRANGE || code == PETSC_ERR_ARG_WRONG ||
                            code == PETSC_ERR_USER;
    const cf_status status = code == PETSC_ERR_MEM ? CF_ERROR_MEMORY
                             : by_options          ? CF_ERROR_INPUT
                                                   : CF_ERROR_SYSTEM;
    return FAIL(context, status, "PETSc: %.600s%s",
                detail != NULL && detail[0] != '\0' ? detail
                : kind != NULL                      ? kind
                                                    : "failure",
                by_options ? "; check its options" : "");
}

static void destroy(void *object) {
    (void)PetscObjectDestroy((PetscObject[]){object});
}

cf_status petsc_own(arena *owner, void *object) {
    return cf_arena_defer(owner, destroy, object);
}

cf_status petsc_solver_create(arena *owner, KSPType type, PCType preconditioner, KSP *solver) {
    cf_context *context = owner->context;
    PC inner = NULL;
    PETSC(context, KSPCreate(PETSC_COMM_WORLD, solver));
    TRY(petsc_own(owner, *solver));
    PETSC(context, KSPSetType(*solver, type));
    PETSC(context, KSPGetPC(*solver, &inner));
    PETSC(context, PCSetType(inner, preconditioner));
    return petsc_status(
        context, KSPSetTolerances(*solver, PETSC_DEFAULT, DBL_MIN, NEVER_DIVERGED, MOST_STEPS));
}

cf_status petsc_solve(cf_context *context, KSP solver, double tolerance, Vec b, Vec x,
                      int *iterations, bool *converged) {
    PetscBool own_tolerance = PETSC_FALSE;
    PetscInt steps = 0;
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    PETSC(context, PetscOptionsHasName(NULL, NULL, "-ksp_rtol", &own_tolerance));
    PETSC(context, KSPSetTolerances(solver, own_tolerance ? PETSC_DEFAULT : tolerance,
                                    PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
    PETSC(context, KSPSolve(solver, b, x));
    PETSC(context, KSPGetIterationNumber(solver, &steps));
    PETSC(context, KSPGetConvergedReason(solver, &reason));
    *iterations += (int)steps;
    *converged = reason > 0;
    return cf_context_poll(context);
}
