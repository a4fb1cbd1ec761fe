/* The corrections of solve/pcg, found by a Krylov solver of PETSc's on a shell matrix.
 *
 * PETSc sees the Schur complement in symmetric form, s (I - T T) / s with s^2 = w d. Its vectors
 * are doubles, but the product runs in the corrections' precision, which halves what is sent. */
#include "mpi/backend.h"
#include "mpi/distributed_operator.h"

/* In MiB. Each round fetches some rows again, so the buffer also grows with a rank's own share. */
static const double LEAST_BUFFER = 32;
static const double MOST_BUFFER = 1e4;

typedef struct {
    const pcg_problem *problem;
    const pcg_correction *request; /* during a solve */
    size_t size;
    double *roots; /* s */
    uint32_t *class_of;
    double *class_sums, *correction;
    KSP krylov;
    Vec b, x;
} shell_solver;

static double get(const shell_solver *solver, const void *vector, size_t state) {
    return solver->problem->single ? (double)((const float *)vector)[state]
                                   : ((const double *)vector)[state];
}

static PetscErrorCode multiply(Mat matrix, Vec from, Vec into) {
    shell_solver *solver = NULL;
    const double *x = NULL;
    double *y = NULL;
    PetscCall(MatShellGetContext(matrix, &solver));
    PetscCall(VecGetArrayRead(from, &x));
    PetscCall(VecGetArrayWrite(into, &y));
    const pcg_correction *room = solver->request;
    bipartite_chain *chain = solver->problem->chain;
    const bool single = solver->problem->single;
    for (size_t state = 0; single && state < solver->size; state++) {
        ((float *)room->even)[state] = (float)(x[state] / solver->roots[state]);
    }
    for (size_t state = 0; !single && state < solver->size; state++) {
        ((double *)room->even)[state] = x[state] / solver->roots[state];
    }
    const bipartite_step over = {.parity = 1,
                                 .single = single,
                                 .jump = true,
                                 .gather = 1,
                                 .source = room->even,
                                 .target = room->odd};
    const bipartite_step back = {.parity = 0,
                                 .single = single,
                                 .jump = true,
                                 .keep = 1,
                                 .gather = -1,
                                 .source = room->odd,
                                 .target = room->even};
    const bool stepped =
        chain->step(chain, &over, NULL) == CF_OK && chain->step(chain, &back, NULL) == CF_OK;
    for (size_t state = 0; state < solver->size; state++) {
        y[state] = solver->roots[state] * get(solver, room->even, state);
    }
    PetscCall(VecRestoreArrayRead(from, &x));
    PetscCall(VecRestoreArrayWrite(into, &y));
    return stepped ? 0 : PETSC_ERR_LIB;
}

/* The Jacobi scaling is already in T, so the diagonal is about 1. */
static PetscErrorCode give_diagonal(Mat matrix, Vec diagonal) {
    (void)matrix;
    return VecSet(diagonal, 1);
}

static PetscErrorCode precondition(PC preconditioner, Vec from, Vec into) {
    shell_solver *solver = NULL;
    const double *r = NULL;
    double *z = NULL;
    PetscCall(PCShellGetContext(preconditioner, &solver));
    PetscCall(VecGetArrayRead(from, &r));
    PetscCall(VecGetArrayWrite(into, &z));
    const bipartite_chain *chain = solver->problem->chain;
    for (size_t class = 0; class < chain->classes; class ++) {
        solver->class_sums[class] = 0;
    }
    for (size_t state = 0; state < solver->size; state++) {
        solver->class_sums[solver->class_of[state]] += solver->roots[state] * r[state];
    }
    allreduce_sum(chain->context, solver->class_sums, chain->classes);
    const cf_status status = cf_coarse_correct(solver->problem, solver->request->class_flows,
                                               solver->class_sums, solver->correction);
    for (size_t state = 0; state < solver->size; state++) {
        z[state] = r[state] + solver->roots[state] * solver->correction[solver->class_of[state]];
    }
    PetscCall(VecRestoreArrayRead(from, &r));
    PetscCall(VecRestoreArrayWrite(into, &z));
    return status == CF_OK ? 0 : PETSC_ERR_LIB;
}

static void take_roots(void *data, const bipartite_run *run) {
    const shell_solver *solver = data;
    for (size_t state = 0; state < run->length; state++) {
        solver->class_of[run->first + state] = (uint32_t)run->value[state];
        solver->roots[run->first + state] =
            sqrt(fmax(run->weight[state] * run->exit[state], UNDERFLOW_GUARD));
    }
}

/* Reads each state's class and root off the operator. */
static cf_status describe(shell_solver *solver) {
    bipartite_chain *chain = solver->problem->chain;
    for (size_t class = 0; class < chain->classes; class ++) {
        solver->correction[class] = (double)class;
    }
    SCRATCH(scratch, chain->context);
    double *classes = NEW(&scratch, double, solver->size + BIPARTITE_PADDING);
    TRY(scratch.status);
    TRY(chain->step(chain, &(bipartite_step){.by_class = solver->correction, .target = classes},
                    NULL));
    return chain->inspect(
        chain, &(bipartite_inspection){
                   {classes, NULL}, .describing = true, .visit = take_roots, .data = solver});
}

static cf_status create(arena *owner, const pcg_problem *problem, shell_solver **solver) {
    cf_context *context = owner->context;
    const size_t size = problem->chain->size[0];
    shell_solver *made = *solver = NEW(owner, shell_solver, 1);
    TRY(owner->status);
    *made = (shell_solver){problem,
                           NULL,
                           size,
                           NEW(owner, double, size),
                           NEW(owner, uint32_t, size),
                           NEW(owner, double, problem->chain->classes),
                           NEW(owner, double, problem->chain->classes)};
    TRY(owner->status);
    TRY(describe(made));
    Mat matrix = NULL;
    PC preconditioner = NULL;
    PETSC(context, MatCreateShell(PETSC_COMM_WORLD, (PetscInt)size, (PetscInt)size, PETSC_DETERMINE,
                                  PETSC_DETERMINE, made, &matrix));
    TRY(petsc_own(owner, matrix));
    PETSC(context, MatShellSetOperation(matrix, MATOP_MULT, (void (*)(void))multiply));
    PETSC(context, MatShellSetOperation(matrix, MATOP_MULT_TRANSPOSE, (void (*)(void))multiply));
    PETSC(context, MatShellSetOperation(matrix, MATOP_GET_DIAGONAL, (void (*)(void))give_diagonal));
    PETSC(context, MatCreateVecs(matrix, &made->x, &made->b));
    TRY(petsc_own(owner, made->x));
    TRY(petsc_own(owner, made->b));
    TRY(petsc_solver_create(owner, KSPCG, PCSHELL, &made->krylov));
    PETSC(context, KSPSetOperators(made->krylov, matrix, matrix));
    PETSC(context, KSPGetPC(made->krylov, &preconditioner));
    PETSC(context, PCShellSetContext(preconditioner, made));
    PETSC(context, PCShellSetApply(preconditioner, precondition));
    PETSC(context, PCShellSetName(preconditioner, "coarse-space correction"));
    return petsc_status(context, KSPSetFromOptions(made->krylov));
}

static cf_status correct(void *data, const pcg_correction *request, int *iterations) {
    shell_solver *solver = data;
    cf_context *context = solver->problem->chain->context;
    double *b = NULL;
    const double *x = NULL;
    bool converged = false;
    solver->request = request;
    PETSC(context, VecGetArrayWrite(solver->b, &b));
    for (size_t state = 0; state < solver->size; state++) {
        b[state] = solver->roots[state] * get(solver, request->residual, state);
    }
    PETSC(context, VecRestoreArrayWrite(solver->b, &b));
    /* The bound that pcg.c evaluates next decides whether this has converged. */
    TRY(petsc_solve(context, solver->krylov, request->reduction, solver->b, solver->x, iterations,
                    &converged));
    PETSC(context, VecGetArrayRead(solver->x, &x));
    for (size_t state = 0; state < solver->size; state++) {
        const double moved =
            request->trial[state] + x[state] / solver->roots[state] / request->scale;
        request->trial[state] = moved < 0 ? 0 : moved;
    }
    return petsc_status(context, VecRestoreArrayRead(solver->x, &x));
}

cf_status shell_share(arena *owner, block_chain *blocks, bipartite_chain **product) {
    const double entries_per_mebibyte = (1 << 20) / (double)sizeof(double);
    PetscReal mebibytes =
        fmax(LEAST_BUFFER, (double)blocks->interface.size[0] / entries_per_mebibyte);
    distributed_operator *made = NULL;
    PETSC(owner->context, PetscOptionsGetReal(NULL, NULL, "-coagfrag_buffer", &mebibytes, NULL));
    const double buffer = fmin(fmax(mebibytes, 0), MOST_BUFFER) * entries_per_mebibyte;
    TRY(distributed_operator_create(owner, blocks, (size_t)buffer, &made));
    *product = &made->interface;
    return CF_OK;
}

cf_status shell_solve(block_chain *blocks, pcg_problem problem, pcg_solution *solution,
                      double *bytes_sent) {
    cf_context *context = blocks->interface.context;
    SCRATCH(scratch, context);
    shell_solver *solver = NULL;
    TRY(shell_share(&scratch, blocks, &problem.chain));
    TRY(create(&scratch, &problem, &solver));
    problem.corrector = correct;
    problem.corrector_data = solver;
    TRY(cf_pcg_solve(&problem, solution));
    *bytes_sent = ((const distributed_operator *)problem.chain)->bytes_fetched;
    allreduce_sum(context, bytes_sent, 1);
    return CF_OK;
}
