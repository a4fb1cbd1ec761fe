#include "mpi/assembled.h"

#include "markov/communicator.h"

#include <string.h>

void assembled_share(const cf_context *context, cf_chain *chain) {
    const uint64_t ranks = (uint64_t)context->communicator->ranks;
    const uint64_t rank = (uint64_t)context->communicator->rank;
    chain->first =
        chain->count / ranks * rank + (rank < chain->count % ranks ? rank : chain->count % ranks);
    chain->rows = chain->count / ranks + (rank < chain->count % ranks);
}

PetscInt assembled_global(const spread_matrix *self, uint32_t column) {
    return column < self->rows.size ? (PetscInt)(self->first + column)
                                    : self->ghosts[column - self->rows.size];
}

/* A matrix with room for these rows' entries and a diagonal. Columns are global. */
static cf_status make_matrix(arena *owner, const spread_matrix *self, Mat *matrix) {
    cf_context *context = owner->context;
    const sparse_chain *rows = &self->rows;
    SCRATCH(scratch, context);
    PetscInt *counts = NEW(&scratch, PetscInt, 2 * rows->size);
    TRY(scratch.status);
    for (size_t row = 0; row < rows->size; row++) {
        counts[row] = 1;
        for (size_t entry = rows->start[row]; entry < rows->start[row + 1]; entry++) {
            counts[row + (rows->column[entry] - self->first < rows->size ? 0 : rows->size)]++;
        }
    }
    const PetscInt size = (PetscInt)rows->size;
    PETSC(context, MatCreateAIJ(PETSC_COMM_WORLD, size, size, PETSC_DETERMINE, PETSC_DETERMINE, 0,
                                counts, 0, counts + size, matrix));
    return petsc_own(owner, *matrix);
}

static cf_status finish_matrix(cf_context *context, Mat matrix) {
    PETSC(context, MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    return petsc_status(context, MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
}

/* Counts the entries of each row of a matrix, or copies them once there is room. */
static cf_status read_rows(cf_context *context, Mat matrix, size_t first, sparse_chain *rows) {
    for (size_t row = 0; row < rows->size; row++) {
        PetscInt count = 0;
        const PetscInt *columns = NULL;
        const double *rates = NULL;
        PETSC(context, MatGetRow(matrix, (PetscInt)(first + row), &count, &columns, &rates));
        rows->start[row + 1] = (size_t)count + (rows->rate != NULL ? rows->start[row] : 0);
        for (PetscInt entry = 0; rows->rate != NULL && entry < count; entry++) {
            rows->column[rows->start[row] + (size_t)entry] = (uint32_t)columns[entry];
            rows->rate[rows->start[row] + (size_t)entry] = rates[entry];
        }
        PETSC(context, MatRestoreRow(matrix, (PetscInt)(first + row), &count, &columns, &rates));
    }
    return CF_OK;
}

/* PETSc sends each rate to the rank that owns its target. */
static cf_status transpose_rows(arena *owner, spread_matrix *self) {
    cf_context *context = owner->context;
    const sparse_chain *own = &self->own;
    SCRATCH(scratch, context);
    Mat rates = NULL;
    Mat inflows = NULL;
    TRY(make_matrix(&scratch, self, &rates));
    for (size_t row = 0; row < own->size; row++) {
        for (size_t entry = own->start[row]; entry < own->start[row + 1]; entry++) {
            PETSC(context, MatSetValue(rates, (PetscInt)(self->first + row), own->column[entry],
                                       own->rate[entry], INSERT_VALUES));
        }
    }
    TRY(finish_matrix(context, rates));
    PETSC(context, MatTranspose(rates, MAT_INITIAL_MATRIX, &inflows));
    TRY(petsc_own(&scratch, inflows));
    self->rows = (sparse_chain){
        own->size, NEW(owner, size_t, own->size + 1), NULL, NULL, own->absorption, own->exit};
    TRY(owner->status);
    TRY(read_rows(context, inflows, self->first, &self->rows));
    TRY(cf_sparse_allocate_entries(owner, &self->rows));
    return read_rows(context, inflows, self->first, &self->rows);
}

/* Renumbers the columns of the rows, in an array of their own. */
static cf_status find_ghosts(arena *owner, spread_matrix *self) {
    cf_context *context = owner->context;
    const size_t entries = self->rows.start[self->rows.size];
    const uint32_t *global = self->rows.column;
    SCRATCH(scratch, context);
    PetscInt *remote = NEW(&scratch, PetscInt, entries);
    PetscInt count = 0;
    TRY(scratch.status);
    for (size_t entry = 0; entry < entries; entry++) {
        remote[count] = global[entry];
        count += global[entry] - self->first >= self->rows.size;
    }
    PETSC(context, PetscSortRemoveDupsInt(&count, remote));
    self->ghost_count = (size_t)count;
    self->ghosts = NEW(owner, PetscInt, count);
    self->rows.column = NEW(owner, uint32_t, entries);
    TRY(owner->status);
    memcpy(self->ghosts, remote, self->ghost_count * sizeof *remote);
    for (size_t entry = 0; entry < entries; entry++) {
        PetscInt place = -1;
        PETSC(context, PetscFindInt(global[entry], count, self->ghosts, &place));
        self->rows.column[entry] =
            (uint32_t)(place >= 0 ? self->rows.size + (size_t)place : global[entry] - self->first);
    }
    PETSC(context, VecCreateGhost(PETSC_COMM_WORLD, (PetscInt)self->rows.size, PETSC_DETERMINE,
                                  count, self->ghosts, &self->ghosted));
    return petsc_own(owner, self->ghosted);
}

cf_status assembled_extend(const spread_matrix *self, const double *values, int which) {
    cf_context *context = self->interface.context;
    Vec local = NULL;
    double *entries = NULL;
    PETSC(context, VecGhostGetLocalForm(self->ghosted, &local));
    PETSC(context, VecGetArray(self->ghosted, &entries));
    for (size_t row = 0; row < self->rows.size; row++) {
        entries[row] = values[row];
    }
    PETSC(context, VecRestoreArray(self->ghosted, &entries));
    PETSC(context, VecGhostUpdateBegin(self->ghosted, INSERT_VALUES, SCATTER_FORWARD));
    PETSC(context, VecGhostUpdateEnd(self->ghosted, INSERT_VALUES, SCATTER_FORWARD));
    PETSC(context, VecGetArray(local, &entries));
    for (size_t place = 0; place < self->rows.size + self->ghost_count; place++) {
        self->extended[which][place] = entries[place];
    }
    PETSC(context, VecRestoreArray(local, &entries));
    return petsc_status(context, VecGhostRestoreLocalForm(self->ghosted, &local));
}

cf_status assembled_sweep(const spread_matrix *self, const double *b, double *x) {
    TRY(assembled_extend(self, x, 0));
    cf_gauss_seidel_sweep(&self->rows, b, self->extended[0]);
    memcpy(x, self->extended[0], self->rows.size * sizeof *x);
    return cf_context_poll(self->interface.context);
}

cf_status assembled_scale(spread_matrix *self, const double *left, const double *right) {
    cf_context *context = self->interface.context;
    const sparse_chain *rows = &self->rows;
    TRY(assembled_extend(self, right, 0));
    for (size_t row = 0; row < rows->size; row++) {
        const PetscInt global = (PetscInt)(self->first + row);
        PETSC(context, MatSetValue(self->matrix, global, global,
                                   left[row] * right[row] * rows->exit[row], INSERT_VALUES));
        for (size_t entry = rows->start[row]; entry < rows->start[row + 1]; entry++) {
            const double value =
                -rows->rate[entry] * (left[row] * self->extended[0][rows->column[entry]]);
            PETSC(context,
                  MatSetValue(self->matrix, global, assembled_global(self, rows->column[entry]),
                              value, INSERT_VALUES));
        }
    }
    TRY(finish_matrix(context, self->matrix));
    return petsc_status(context, KSPSetOperators(self->krylov, self->matrix, self->matrix));
}

cf_status assembled_solve(spread_matrix *self, const double *left, const double *right,
                          const double *b, double *x) {
    cf_context *context = self->interface.context;
    double *entries = NULL;
    bool converged = false;
    PETSC(context, VecGetArray(self->b, &entries));
    for (size_t row = 0; row < self->rows.size; row++) {
        entries[row] = left[row] * b[row];
    }
    PETSC(context, VecRestoreArray(self->b, &entries));
    TRY(petsc_solve(context, self->krylov, 1e-8, self->b, self->x, &self->interface.iterations,
                    &converged));
    self->interface.shortfalls += !converged;
    PETSC(context, VecGetArray(self->x, &entries));
    for (size_t row = 0; row < self->rows.size; row++) {
        x[row] = right[row] * entries[row];
    }
    return petsc_status(context, VecRestoreArray(self->x, &entries));
}

/* As on one process: sweeps find each entry's magnitude, and the solver works relative to it. */
static cf_status apply(inverse *interface, const double *b, const double *scale, double *x) {
    spread_matrix *self = (spread_matrix *)interface;
    const size_t size = self->rows.size;
    double *spare = self->extended[1];
    if (scale != NULL) {
        for (size_t row = 0; row < size; row++) {
            spare[row] = 1 / (self->rows.exit[row] * scale[row]);
        }
        TRY(assembled_scale(self, spare, scale));
        return assembled_solve(self, spare, scale, b, x);
    }
    memset(x, 0, size * sizeof *x);
    bool growing = true;
    for (int sweep = 0; growing && sweep < MOST_MAGNITUDE_SWEEPS; sweep++) {
        memcpy(spare, x, size * sizeof *x);
        TRY(assembled_sweep(self, b, x));
        growing = allreduce_any(interface->context, cf_sweep_grew(size, spare, x));
    }
    return CF_OK;
}

static cf_status residual(void *data, const double *b, const double *high, const double *low,
                          double *r, double *rounding) {
    const spread_matrix *self = data;
    TRY(assembled_extend(self, high, 0));
    TRY(assembled_extend(self, low, 1));
    cf_residual(self->interface.context, &self->rows, self->exit_low, b, self->extended[0],
                self->extended[1], r, rounding);
    return CF_OK;
}

refinable_system assembled_system(spread_matrix *self) {
    return (refinable_system){self->rows.size, self->rows.exit, &self->interface, residual, self};
}

cf_status assembled_create(arena *owner, const cf_chain *chain, bool transposed, bool symmetric,
                           spread_matrix **made) {
    cf_context *context = owner->context;
    spread_matrix *self = *made = NEW(owner, spread_matrix, 1);
    TRY(owner->status);
    *self = (spread_matrix){{.context = context, .apply = apply}, .first = chain->first};
    TRY(cf_chain_assemble(owner, chain, &self->own));
    self->rows = self->own;
    TRY(transposed ? transpose_rows(owner, self) : CF_OK);
    TRY(make_matrix(owner, self, &self->matrix));
    TRY(find_ghosts(owner, self));
    self->extended[0] = NEW(owner, double, self->rows.size + self->ghost_count);
    self->extended[1] = NEW(owner, double, self->rows.size + self->ghost_count);
    TRY(cf_residual_prepare(owner, &self->own, &self->exit_low));
    PETSC(context, MatCreateVecs(self->matrix, &self->x, &self->b));
    TRY(petsc_own(owner, self->x));
    TRY(petsc_own(owner, self->b));
    TRY(petsc_solver_create(owner, symmetric ? KSPCG : KSPBCGS, PCSOR, &self->krylov));
    return petsc_configure(context, self->krylov);
}
