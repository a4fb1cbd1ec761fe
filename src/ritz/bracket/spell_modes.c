/* A curve needs only the few combinations of the trial functions that its start excites. So the
 * pencil of the Gram matrix G and the energy E is projected on a rational Krylov space (46), and
 * the eigenproblem is solved there. Equations are those of docs/methods/bracket.md. */
#include "ritz/bracket/spell_modes.h"

#include "base/memory.h"
#include "numeric/blas.h"
#include "numeric/symmetric.h"

#include <cblas.h>

enum {
    MATRICES = 3 /* E, G and a Cholesky factor */
};

/* A shift s serves the times from 1 / s to SHIFT_RATIO / s. Times the residual time, a shift under
 * LEAST_SHIFT adds nothing to the shift 0, and one over MOST_SHIFT leaves nothing of E. */
static const double SHIFT_RATIO = 100;
static const double LEAST_SHIFT = 0.1;
static const double MOST_SHIFT = 1e14;

/* The relative rounding error of (47). It grows until every factorisation succeeds. */
static const double FIRST_RIDGE = 2e-15;
static const double RIDGE_GROWTH = 8;

/* The Krylov basis is orthonormal in E. A direction with a smaller share of that is noise. */
static const double LEAST_ENERGY = 1e-6;

/* The work of one Krylov step for each entry of E, which is bound by the speed of memory. */
static const double STEP_WORK = 20;

typedef struct {
    cf_context *context;
    int order;
    galerkin_system system; /* scaled so that `energy_terms` is 1, and with the ridges added */
    double *energy_terms, *gram_terms; /* the diagonals of (47), over the ridge */
    double ridge;
    double *factor;
    int count;                     /* of the Krylov vectors */
    double *basis, *energy, *gram; /* those vectors, and their products with E and G */
    double *overlaps;
} krylov_space;

krylov_shifts cf_spell_modes_shifts(double earliest, double latest, double residual) {
    krylov_shifts shifts = {0, fmin(1 / earliest, MOST_SHIFT / residual)};
    double shift = shifts.largest;
    while (shift * residual > LEAST_SHIFT && (shifts.count == 0 || shift * latest > 1)) {
        shifts.count++;
        shift /= SHIFT_RATIO;
    }
    return shifts;
}

/* They grow with the trial space, so the change between two spaces includes the error of (46). */
static int steps_for_each_shift(const polynomial_trial *trial) {
    return 24 + (int)(2 * sqrt(trial->requested_terms));
}

double cf_spell_modes_work(const polynomial_trial *trial, krylov_shifts shifts) {
    const double order =
        trial->terms.count * cf_profiles_count(trial->classes, trial->requested_terms);
    const double vectors = fmin((1 + shifts.count) * steps_for_each_shift(trial), order);
    const double bytes =
        cf_galerkin_bytes(trial, MATRICES) + sizeof(double) * vectors * (4 * order + 8 * vectors);
    return bytes > cf_memory_left(trial->classes->context)
               ? HUGE_VAL
               : 1.5 * cf_galerkin_work(trial) + shifts.count * pow(order, 3) / 3 +
                     STEP_WORK * vectors * order * (order + 2 * vectors);
}

static cf_status scale_system(krylov_space *space) {
    const size_t order = (size_t)space->order;
    const galerkin_system *system = &space->system;
    SCRATCH(scratch, space->context);
    double *scale = NEW(&scratch, double, order);
    TRY(scratch.status);
    for (size_t row = 0; row < order; row++) {
        const double size = space->energy_terms[row];
        scale[row] = size > UNDERFLOW_GUARD ? 1 / sqrt(size) : 0;
        system->absorption[row] *= scale[row];
        space->energy_terms[row] = 1;
        space->gram_terms[row] *= scale[row] * scale[row];
    }
    for (size_t row = 0; row < order; row++) {
        for (size_t column = 0; column < order; column++) {
            system->energy[row * order + column] *= scale[row] * scale[column];
            system->gram[row * order + column] *= scale[row] * scale[column];
        }
    }
    return CF_OK;
}

static void raise_ridge(krylov_space *space, double ridge) {
    const int diagonal = space->order + 1;
    const double rise = ridge - space->ridge;
    cblas_daxpy(space->order, rise, space->energy_terms, 1, space->system.energy, diagonal);
    cblas_daxpy(space->order, rise, space->gram_terms, 1, space->system.gram, diagonal);
    space->ridge = ridge;
}

/* Whether E + shift G is positive definite. */
static bool factorise(const krylov_space *space, double shift) {
    const size_t order = (size_t)space->order;
    int info = 0;
    for (size_t column = 0; column < order; column++) {
        for (size_t entry = column * (order + 1); entry < (column + 1) * order; entry++) {
            space->factor[entry] = space->system.energy[entry] + shift * space->system.gram[entry];
        }
    }
    dpotrf_("L", &space->order, space->factor, &space->order, &info, 1);
    return info == 0;
}

/* Adds the next vector of (46), orthonormal in E. False if nothing is left of it. */
static bool add_vector(krylov_space *space) {
    const int order = space->order;
    const ptrdiff_t place = (ptrdiff_t)space->count * order;
    double *next = space->basis + place;
    cblas_dcopy(order, place == 0 ? space->system.absorption : space->gram + place - order, 1, next,
                1);
    cblas_dtrsv(CblasColMajor, CblasLower, CblasNoTrans, CblasNonUnit, order, space->factor, order,
                next, 1);
    cblas_dtrsv(CblasColMajor, CblasLower, CblasTrans, CblasNonUnit, order, space->factor, order,
                next, 1);
    /* The second pass of Gram and Schmidt removes the rounding of the first. */
    for (int pass = 0; pass < 2; pass++) {
        cblas_dgemv(CblasColMajor, CblasTrans, order, space->count, 1, space->energy, order, next,
                    1, 0, space->overlaps, 1);
        cblas_dgemv(CblasColMajor, CblasNoTrans, order, space->count, -1, space->basis, order,
                    space->overlaps, 1, 1, next, 1);
    }
    cblas_dsymv(CblasColMajor, CblasLower, order, 1, space->system.energy, order, next, 1, 0,
                space->energy + place, 1);
    const double square = cblas_ddot(order, next, 1, space->energy + place, 1);
    if (!(square > UNDERFLOW_GUARD && isfinite(square))) {
        return false;
    }
    cblas_dscal(order, 1 / sqrt(square), next, 1);
    cblas_dscal(order, 1 / sqrt(square), space->energy + place, 1);
    cblas_dsymv(CblasColMajor, CblasLower, order, 1, space->system.gram, order, next, 1, 0,
                space->gram + place, 1);
    space->count++;
    return true;
}

static cf_status build_basis(krylov_space *space, krylov_shifts shifts, int steps, bool *definite) {
    space->count = 0;
    *definite = true;
    for (int which = 0; *definite && which <= shifts.count && space->count < space->order;
         which++) {
        const int wanted = smaller(space->count + steps, space->order);
        *definite = factorise(
            space, which == 0 ? 0 : shifts.largest / pow(SHIFT_RATIO, shifts.count - which));
        while (*definite && space->count < wanted && add_vector(space)) {
            TRY(cf_context_poll(space->context));
        }
    }
    return CF_OK;
}

/* The recurrence amplifies directions that have almost no energy, so its vectors get huge
 * coefficients, and the rounding of their products would spread to every mode. This rotates the
 * basis until the coefficients are orthogonal too, which confines those directions to vectors of
 * their own, and takes the products again. */
static cf_status separate_noise(const krylov_space *space) {
    const int count = space->count;
    const int order = space->order;
    SCRATCH(scratch, space->context);
    double *squares = NEW(&scratch, double, count *count);
    double *rotation = NEW(&scratch, double, count *count);
    TRY(scratch.status);
    cblas_dsyrk(CblasColMajor, CblasLower, CblasTrans, count, order, 1, space->basis, order, 0,
                squares, count);
    TRY(cf_symmetric_solve(space->context, (size_t)count, (size_t)count, squares, space->overlaps,
                           rotation));
    cblas_dcopy(count * order, space->basis, 1, space->gram, 1);
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, order, count, count, 1, space->gram,
                order, rotation, count, 0, space->basis, order);
    cblas_dsymm(CblasColMajor, CblasLeft, CblasLower, order, count, 1, space->system.energy, order,
                space->basis, order, 0, space->energy, order);
    cblas_dsymm(CblasColMajor, CblasLeft, CblasLower, order, count, 1, space->system.gram, order,
                space->basis, order, 0, space->gram, order);
    return CF_OK;
}

/* The result is made exactly symmetric, since the eigensolver mixes its entries and then reads only
 * one triangle. */
static void project(const krylov_space *space, const double *products, double *matrix) {
    const int count = space->count;
    cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, count, count, space->order, 1,
                space->basis, space->order, products, space->order, 0, matrix, count);
    for (ptrdiff_t column = 0; column < count; column++) {
        cblas_dcopy(count - (int)column, matrix + column * (count + 1), 1,
                    matrix + column * (count + 1), count);
    }
}

/* The modes of the pencil on the Krylov space. */
static cf_status solve_projection(arena *owner, const krylov_space *space, spell_modes *modes) {
    const int count = space->count;
    SCRATCH(scratch, space->context);
    double *energy = NEW(&scratch, double, count *count);
    double *gram = NEW(&scratch, double, count *count);
    double *vectors = NEW(&scratch, double, count *count);
    *modes = (spell_modes){0, NEW(owner, double, count), NEW(owner, double, count)};
    TRY(scratch.status);
    TRY(owner->status);
    project(space, space->energy, energy);
    project(space, space->gram, gram);
    cblas_dgemv(CblasColMajor, CblasTrans, space->order, count, 1, space->basis, space->order,
                space->system.absorption, 1, 0, space->overlaps, 1);
    const symmetric_pencil pencil = {(size_t)count, gram, energy, UNDERFLOW_GUARD, LEAST_ENERGY};
    TRY(cf_pencil_solve(space->context, &pencil, modes->times, vectors, &modes->count));
    for (size_t mode = 0; mode < modes->count; mode++) {
        modes->shares[mode] =
            pow(cblas_ddot(count, space->overlaps, 1, vectors + mode * (size_t)count, 1), 2);
    }
    return CF_OK;
}

/* Raises E and lowers G by their ridges. Both shorten every mode, so they cannot cancel. */
static void perturb(const krylov_space *space) {
    for (size_t entry = 0; entry < (size_t)space->count * (size_t)space->order; entry++) {
        const size_t row = entry % (size_t)space->order;
        space->energy[entry] += space->ridge * space->energy_terms[row] * space->basis[entry];
        space->gram[entry] -= space->ridge * space->gram_terms[row] * space->basis[entry];
    }
}

static cf_status create_space(arena *owner, const poisson_law *law, const polynomial_trial *trial,
                              int most_vectors, krylov_space *space) {
    profile_table profiles;
    galerkin_system system;
    TRY(cf_profiles_create(owner, trial->classes, trial->requested_terms, &profiles));
    TRY(cf_profiles_orthogonalise(trial->classes, &profiles));
    TRY(cf_galerkin_project(owner, trial, &profiles, true, &system));
    const size_t order = system.order;
    const size_t vectors = (size_t)smaller(most_vectors, (int)order);
    *space = (krylov_space){owner->context,
                            (int)order,
                            system,
                            .energy_terms = NEW(owner, double, order),
                            .gram_terms = NEW(owner, double, order),
                            .factor = NEW(owner, double, order *order),
                            .basis = NEW(owner, double, vectors *order),
                            .energy = NEW(owner, double, vectors *order),
                            .gram = NEW(owner, double, vectors *order),
                            .overlaps = NEW(owner, double, vectors)};
    TRY(owner->status);
    TRY(cf_galerkin_term_sizes(trial, law, &profiles, &system, space->energy_terms,
                               space->gram_terms));
    return scale_system(space);
}

cf_status cf_spell_modes_find(arena *owner, const poisson_law *law, const polynomial_trial *trial,
                              krylov_shifts shifts, spell_modes *modes, spell_modes *perturbed) {
    cf_context *context = owner->context;
    const int steps = steps_for_each_shift(trial);
    SCRATCH(scratch, context);
    krylov_space space;
    bool definite = false;
    TRY(create_space(&scratch, law, trial, (1 + shifts.count) * steps, &space));
    TRY(cf_blas_prepare(context, cf_context_threads_for(context, pow(space.order, 3) / 100), 0,
                        "the bounds"));
    while (!definite && space.ridge < 1) {
        raise_ridge(&space, fmax(FIRST_RIDGE, RIDGE_GROWTH * space.ridge));
        TRY(build_basis(&space, shifts, steps, &definite));
    }
    if (definite && space.count > 0) {
        TRY(separate_noise(&space));
        TRY(solve_projection(owner, &space, modes));
        perturb(&space);
        TRY(solve_projection(owner, &space, perturbed));
        if (modes->count > 0 && perturbed->count > 0) {
            return CF_OK;
        }
    }
    return FAIL(
        context, CF_ERROR_ACCURACY,
        "the rates span too many orders of magnitude to get a survival curve from the bounds");
}
