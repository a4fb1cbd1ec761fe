/* A distributed matrix in PETSc: its transpose, the halo of its rows, and its Krylov solver. */
#include "mpi/backend.h"

/* Refinement does the rest. */
static const double KRYLOV_TOLERANCE = 1e-8;

typedef struct {
    halo interface; /* first, so that it converts back */
    arena *memory;
    sparse_chain rows;
    size_t ghost_count;
    Vec ghosted;
    Mat matrix; /* NULL until the first solve, as are the next three */
    KSP krylov;
    Vec b, x;
} petsc_halo;

/* A matrix with room for these rows' entries and a diagonal. */
static cf_status make_matrix(arena *owner, const sparse_chain *rows, Mat *matrix) {
    cf_context *context = owner->context;
    SCRATCH(scratch, context);
    PetscInt *counts = NEW(&scratch, PetscInt, 2 * rows->size);
    TRY(scratch.status);
    for (size_t row = 0; row < rows->size; row++) {
        counts[row] = 1;
        for (size_t entry = rows->start[row]; entry < rows->start[row + 1]; entry++) {
            const bool own = sparse_state(rows, rows->column[entry]) - rows->before < rows->size;
            counts[row + (own ? 0 : rows->size)]++;
        }
    }
    const PetscInt size = (PetscInt)rows->size;
    PETSC(context, MatCreateAIJ(PETSC_COMM_WORLD, size, size, PETSC_DETERMINE, PETSC_DETERMINE, 0,
                                counts, 0, counts + size, matrix));
    return petsc_own(owner, *matrix);
}

/* Fills it with diag(left) A diag(right), where `right` covers the halo; given neither, with the
 * rates. */
static cf_status fill_matrix(cf_context *context, const sparse_chain *rows, const double *left,
                             const double *right, Mat matrix) {
    SCRATCH(scratch, context);
    PetscInt *columns = NULL;
    double *values = NULL;
    size_t room[2] = {0, 0};
    for (size_t row = 0; row < rows->size; row++) {
        const size_t first = rows->start[row];
        const size_t count = rows->start[row + 1] - first;
        columns = cf_arena_grow(&scratch, columns, count + 1, sizeof *columns, &room[0]);
        values = cf_arena_grow(&scratch, values, count + 1, sizeof *values, &room[1]);
        TRY(scratch.status);
        for (size_t entry = 0; entry < count; entry++) {
            const uint32_t column = rows->column[first + entry];
            columns[entry] = (PetscInt)sparse_state(rows, column);
            values[entry] =
                rows->rate[first + entry] * (left != NULL ? -left[row] * right[column] : 1);
        }
        columns[count] = (PetscInt)(rows->before + row);
        values[count] = left != NULL ? left[row] * right[row] * rows->exit[row] : 0;
        PETSC(context, MatSetValues(matrix, 1, &columns[count], (PetscInt)count + (left != NULL),
                                    columns, values, INSERT_VALUES));
    }
    PETSC(context, MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    return petsc_status(context, MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
}

/* Counts the entries of each row of a matrix, or copies them once there is room. */
static cf_status read_rows(cf_context *context, Mat matrix, sparse_chain *rows) {
    for (size_t row = 0; row < rows->size; row++) {
        PetscInt count = 0;
        const PetscInt *columns = NULL;
        const double *rates = NULL;
        PETSC(context, MatGetRow(matrix, (PetscInt)(rows->before + row), &count, &columns, &rates));
        rows->start[row + 1] = (size_t)count + (rows->rate != NULL ? rows->start[row] : 0);
        for (PetscInt entry = 0; rows->rate != NULL && entry < count; entry++) {
            rows->column[rows->start[row] + (size_t)entry] = (uint32_t)columns[entry];
            rows->rate[rows->start[row] + (size_t)entry] = rates[entry];
        }
        PETSC(context,
              MatRestoreRow(matrix, (PetscInt)(rows->before + row), &count, &columns, &rates));
    }
    return CF_OK;
}

/* PETSc sends each rate to the rank that owns its target. */
static cf_status transpose_rows(arena *owner, sparse_chain *rows) {
    cf_context *context = owner->context;
    SCRATCH(scratch, context);
    Mat rates = NULL;
    TRY(make_matrix(&scratch, rows, &rates));
    TRY(fill_matrix(context, rows, NULL, NULL, rates));
    PETSC(context, MatTranspose(rates, MAT_INPLACE_MATRIX, &rates));
    rows->start = NEW(owner, size_t, rows->size + 1);
    rows->rate = NULL;
    TRY(owner->status);
    TRY(read_rows(context, rates, rows));
    TRY(cf_sparse_allocate_entries(owner, rows));
    return read_rows(context, rates, rows);
}

/* Lists the halo, PETSc's ghost states, and renumbers the columns in a new array. */
static cf_status find_ghosts(arena *owner, petsc_halo *self) {
    cf_context *context = owner->context;
    sparse_chain *rows = &self->rows;
    const size_t entries = rows->start[rows->size];
    const uint32_t *states = rows->column;
    SCRATCH(scratch, context);
    uint32_t *place = NEW(&scratch, uint32_t, sparse_whole_size(rows)); /* 0 until it is read */
    TRY(scratch.status);
    for (size_t entry = 0; entry < entries; entry++) {
        self->ghost_count +=
            states[entry] - rows->before >= rows->size && place[states[entry]] == 0;
        place[states[entry]] = 1;
    }
    int64_t *ghosts = self->interface.states = NEW(owner, int64_t, self->ghost_count);
    rows->column = NEW(owner, uint32_t, entries);
    TRY(owner->status);
    for (size_t state = 0, found = 0; state < sparse_whole_size(rows); state++) {
        if (state - rows->before < rows->size) {
            place[state] = (uint32_t)(state - rows->before);
        } else if (place[state] != 0) {
            ghosts[found] = (int64_t)state;
            place[state] = (uint32_t)(rows->size + found++);
        }
    }
    for (size_t entry = 0; entry < entries; entry++) {
        rows->column[entry] = place[states[entry]];
    }
    PETSC(context, VecCreateGhost(PETSC_COMM_WORLD, (PetscInt)rows->size, PETSC_DETERMINE,
                                  (PetscInt)self->ghost_count, ghosts, &self->ghosted));
    return petsc_own(owner, self->ghosted);
}

static cf_status extend(const halo *interface, const double *values, int which) {
    const petsc_halo *self = (const petsc_halo *)interface;
    cf_context *context = self->memory->context;
    Vec local = NULL;
    double *entries = NULL;
    PETSC(context, VecGhostGetLocalForm(self->ghosted, &local));
    PETSC(context, VecGetArray(self->ghosted, &entries));
    /* On a rank with no rows PETSc's array is NULL, which memcpy may not be given. */
    PETSC(context, PetscArraycpy(entries, values, self->rows.size));
    PETSC(context, VecRestoreArray(self->ghosted, &entries));
    PETSC(context, VecGhostUpdateBegin(self->ghosted, INSERT_VALUES, SCATTER_FORWARD));
    PETSC(context, VecGhostUpdateEnd(self->ghosted, INSERT_VALUES, SCATTER_FORWARD));
    PETSC(context, VecGetArray(local, &entries));
    PETSC(context,
          PetscArraycpy(interface->extended[which], entries, self->rows.size + self->ghost_count));
    PETSC(context, VecRestoreArray(local, &entries));
    return petsc_status(context, VecGhostRestoreLocalForm(self->ghosted, &local));
}

static cf_status create_solver(petsc_halo *self, bool symmetric) {
    cf_context *context = self->memory->context;
    TRY(make_matrix(self->memory, &self->rows, &self->matrix));
    PETSC(context, MatCreateVecs(self->matrix, &self->x, &self->b));
    TRY(petsc_own(self->memory, self->x));
    TRY(petsc_own(self->memory, self->b));
    TRY(petsc_solver_create(self->memory, symmetric ? KSPCG : KSPBCGS, PCSOR, &self->krylov));
    return petsc_status(context, KSPSetFromOptions(self->krylov));
}

static cf_status solve(halo *interface, scaled_system *system, const double *b, double *x) {
    petsc_halo *self = (petsc_halo *)interface;
    cf_context *context = self->memory->context;
    double *entries = NULL;
    TRY(self->matrix == NULL ? create_solver(self, system->symmetric) : CF_OK);
    TRY(extend(interface, system->right, 0));
    TRY(fill_matrix(context, &self->rows, system->left, interface->extended[0], self->matrix));
    PETSC(context, KSPSetOperators(self->krylov, self->matrix, self->matrix));
    PETSC(context, VecGetArray(self->b, &entries));
    for (size_t row = 0; row < self->rows.size; row++) {
        entries[row] = system->left[row] * b[row];
    }
    PETSC(context, VecRestoreArray(self->b, &entries));
    TRY(petsc_solve(context, self->krylov, KRYLOV_TOLERANCE, self->b, self->x, &system->iterations,
                    &system->converged));
    PETSC(context, VecGetArray(self->x, &entries));
    for (size_t row = 0; row < self->rows.size; row++) {
        x[row] = system->right[row] * entries[row];
    }
    return petsc_status(context, VecRestoreArray(self->x, &entries));
}

cf_status assembled_localise(arena *owner, const sparse_chain *chain, bool transposed,
                             sparse_chain *rows) {
    petsc_halo *self = NEW(owner, petsc_halo, 1);
    TRY(owner->status);
    *self = (petsc_halo){{.extend = extend, .solve = solve}, owner, *chain};
    TRY(transposed ? transpose_rows(owner, &self->rows) : CF_OK);
    TRY(find_ghosts(owner, self));
    self->interface.extended[0] = NEW(owner, double, chain->size + self->ghost_count);
    self->interface.extended[1] = NEW(owner, double, chain->size + self->ghost_count);
    self->rows.halo = &self->interface;
    *rows = self->rows;
    return owner->status;
}
