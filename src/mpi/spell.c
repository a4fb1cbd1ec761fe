/* A residual time over all ranks: on the shell matrix, or on the assembled one. */
#include "analysis/state_law.h"
#include "mpi/assembled.h"
#include "mpi/backend.h"
#include "mpi/distributed_operator.h"
#include "mpi/shell.h"

static cf_status by_shell(const analysis *job, const spell_source *source, spell *side) {
    SCRATCH(scratch, job->context);
    spell_operator prepared;
    distributed_operator *spread = NULL;
    TRY(cf_spell_operator_create(&scratch, source, side, &prepared));
    /* Each round fetches some rows again, so the buffer grows with the rank's own share. */
    const double entries_per_mebibyte = (1 << 20) / (double)sizeof(double);
    PetscReal mebibytes =
        fmax(32, (double)prepared.blocks->interface.size[0] / entries_per_mebibyte);
    PETSC(job->context, PetscOptionsGetReal(NULL, NULL, "-coagfrag_buffer", &mebibytes, NULL));
    TRY(distributed_operator_create(&scratch, prepared.blocks,
                                    (size_t)(fmin(fmax(mebibytes, 0), 1e4) * entries_per_mebibyte),
                                    &spread));
    prepared.problem.chain = &spread->interface;
    shell_solver *solver = NULL;
    TRY(shell_create(&scratch, &prepared.problem, &solver));
    prepared.problem.corrector = shell_correct;
    prepared.problem.corrector_data = solver;
    TRY(cf_spell_operator_solve(&prepared, side));
    allreduce_sum(job->context, &spread->bytes_fetched, 1);
    cf_result_set_integer(job->result, cf_result_name(side->name, "bytes_sent").text,
                          (uint64_t)spread->bytes_fetched);
    return CF_OK;
}

/* Without detailed balance, each row takes its weight from the rank that holds its configuration.
 */
typedef struct {
    const cf_chain *chain;
    PetscInt *configurations;
    double *placings;
} lookup;

static void look_up_row(void *data, uint64_t row, const chain_state *state, event_list *list) {
    const lookup *wanted = data;
    partition whole;
    (void)list;
    cf_state_configuration(state, &whole);
    wanted->configurations[row] = (PetscInt)cf_ranking_rank(&wanted->chain->ranks, &whole);
    wanted->placings[row] = cf_weights_placings(wanted->chain->kind, state, &whole);
}

static cf_status fetch_weights(cf_context *context, const state_law *law, double *weights) {
    const cf_chain *chain = law->chain;
    const configuration_law *solved = law->source->law;
    SCRATCH(scratch, context);
    lookup wanted = {chain, NEW(&scratch, PetscInt, chain->rows),
                     NEW(&scratch, double, chain->rows)};
    PetscLayout layout = NULL;
    PetscSF scatter = NULL;
    TRY(scratch.status);
    TRY(cf_chain_visit(context, chain, "weighing states", true, look_up_row, &wanted));
    PETSC(context, PetscSFCreate(PETSC_COMM_WORLD, &scatter));
    TRY(petsc_own(&scratch, scatter));
    PETSC(context, PetscLayoutCreateFromSizes(PETSC_COMM_WORLD, (PetscInt)solved->chain.rows,
                                              PETSC_DECIDE, 1, &layout));
    const PetscErrorCode code = PetscSFSetGraphLayout(scatter, layout, (PetscInt)chain->rows, NULL,
                                                      PETSC_COPY_VALUES, wanted.configurations);
    PETSC(context, PetscLayoutDestroy(&layout));
    PETSC(context, code);
    PETSC(context, PetscSFBcastBegin(scatter, MPI_DOUBLE, solved->stationary.probability, weights,
                                     MPI_REPLACE));
    PETSC(context, PetscSFBcastEnd(scatter, MPI_DOUBLE, solved->stationary.probability, weights,
                                   MPI_REPLACE));
    for (size_t row = 0; row < chain->rows; row++) {
        weights[row] *= wanted.placings[row] / cf_wide_value(law->total_weight);
    }
    return CF_OK;
}

typedef struct {
    spread_matrix *matrix;
    double *weights, *ones, *time, *error;
} assembled_spell;

static cf_status by_entries(const analysis *job, const spell_source *source,
                            const assembled_spell *work, spell *side) {
    const refinable_system system = assembled_system(work->matrix);
    TRY(cf_refine(&system, work->ones, side->tolerance / 2, work->time, work->error));
    cf_spell_average_entries(job->context, source, system.size, work->weights, work->time,
                             work->error, side);
    return CF_OK;
}

/* Under detailed balance PETSc gets the symmetric form, and the bound is that of pcg.h. */
static cf_status by_energy(const analysis *job, const spell_source *source,
                           const assembled_spell *work, spell *side) {
    const int most_rounds = 8;
    const int sweeps = 100;
    const refinable_system system = assembled_system(work->matrix);
    SCRATCH(scratch, job->context);
    double *vectors = NEW(&scratch, double, 5 * system.size);
    TRY(scratch.status);
    double *roots = vectors;
    double *inverse_roots = vectors + system.size;
    double *r = vectors + 2 * system.size;
    double *change = vectors + 3 * system.size;
    const double *zeros = vectors + 4 * system.size;
    coarse_chain limits = {.inverse_absorption =
                               cf_spell_absorbs_everywhere(job->model, side->together) ? 1
                                                                                       : HUGE_VAL};
    TRY(cf_spell_bound_inverse(job->context, source, side, 1, &limits.inverse_norm));
    for (size_t row = 0; row < system.size; row++) {
        roots[row] = sqrt(fmax(work->weights[row], 1e-280));
        inverse_roots[row] = 1 / roots[row];
        r[row] = 1;
    }
    TRY(assembled_scale(work->matrix, roots, inverse_roots));
    for (int round = 0; round < most_rounds; round++) {
        TRY(assembled_solve(work->matrix, roots, inverse_roots, r, change));
        for (size_t row = 0; row < system.size; row++) {
            work->time[row] = fmax(work->time[row] + change[row], 0);
        }
        /* If that was not enough twice, it is the rare states that hold up the bound. */
        for (int sweep = 0; round >= 2 && sweep < sweeps; sweep++) {
            TRY(assembled_sweep(work->matrix, work->ones, work->time));
        }
        TRY(system.residual(system.data, work->ones, work->time, zeros, r, work->error));
        for (size_t row = 0; row < system.size; row++) {
            change[row] = 1 - r[row];
            work->error[row] += 2 * ROUNDOFF * (1 + fabs(r[row]));
        }
        const bipartite_run all = {.length = system.size,
                                   .value = work->time,
                                   .product = change,
                                   .rounding = work->error,
                                   .exit = system.exit,
                                   .absorption = work->matrix->own.absorption,
                                   .weight = work->weights};
        const pcg_solution found = cf_variational_judge(job->context, &limits, &all);
        side->residual = found.value;
        side->error = found.error;
        if (found.error <= side->tolerance * found.value) {
            return CF_OK;
        }
    }
    return FAIL(job->context, CF_ERROR_ACCURACY, "PETSc's solver reached a relative error of %.1e",
                fabs(side->error / side->residual));
}

static cf_status by_matrix(const analysis *job, const spell_source *source, spell *side) {
    SCRATCH(scratch, job->context);
    cf_chain chain;
    state_law law;
    assembled_spell work;
    bool *possible = NULL;
    TRY(cf_chain_build(&scratch, job->model, side->kind, &chain));
    assembled_share(job->context, &chain);
    TRY(cf_state_law_create(&scratch, source, &chain, &law));
    TRY(assembled_create(&scratch, &chain, false, source->theory != NULL, &work.matrix));
    work.ones = NEW(&scratch, double, chain.rows);
    work.time = NEW(&scratch, double, chain.rows);
    work.error = NEW(&scratch, double, chain.rows);
    work.weights = NEW(&scratch, double, source->theory != NULL ? 0 : chain.rows);
    TRY(scratch.status);
    TRY(source->theory != NULL ? cf_state_law_fill(&scratch, &law, false, &work.weights, &possible)
                               : fetch_weights(job->context, &law, work.weights));
    for (size_t row = 0; row < chain.rows; row++) {
        work.ones[row] = 1;
    }
    TRY((source->theory != NULL ? by_energy : by_entries)(job, source, &work, side));
    side->record = (solver_record){CF_SOLVER_ITERATIVE, work.matrix->interface.iterations};
    return CF_OK;
}

cf_status spread_spell(const analysis *job, const spell_source *source, spell *side) {
    const bool matrix_free = source->theory != NULL && !backend_of(job->context)->assembled;
    cf_result_set_text(job->result, cf_result_name(side->name, "matrix").text,
                       matrix_free ? "shell" : "assembled");
    return (matrix_free ? by_shell : by_matrix)(job, source, side);
}
