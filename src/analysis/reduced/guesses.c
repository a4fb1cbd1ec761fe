/* First guesses at the slow modes of the exact chain, under detailed balance: those of a reduced
 * chain, evaluated on every state. No error bound depends on them. */
#include "analysis/reduced/guesses.h"

#include "reduced/functions.h"
#include "reduced/ladder.h"
#include "solve/tridiagonal/modes.h"

enum {
    MOST_GUESSES = 12, /* faster modes are far from the reduced ones */
    FIRST_RUNG = 4
};

/* Each further rung pays on a chain this many times larger. */
static const double STATES_PER_RUNG = 4;

/* A level is as important as this power of its probability, since modes reach far into the tails.
 */
static const double TAIL_POWER = 0.6;

/* Makes the chain twice, since its lowest rung tells which levels matter. `logs` gets the logarithm
 * of each level's probability, up to a constant. */
static cf_status build_chain(arena *owner, const state_space *space, reduced_chain *chain,
                             double *logs) {
    const cf_model *model = space->chain.model;
    const int particles = model->particles;
    reference_law *reference = NEW(owner, reference_law, 1);
    double *importance = NEW(owner, double, particles + 1);
    double *operations = NEW(owner, double, 1);
    TRY(owner->status);
    TRY(cf_reference_create(owner, model, NULL, reference));
    reduced_plan plan = {reference,
                         {(particles + model->max_size - 1) / model->max_size, particles},
                         .negligible = 1e-16,
                         .operations = operations};
    TRY(cf_reduced_create(owner, &plan, model, false, chain));
    cf_reduced_profile(chain, HUGE_VAL, logs);
    for (int level = 0; level < chain->matrix.count; level++) {
        importance[chain->least_clusters + level] = 100 * exp(TAIL_POWER * logs[level]);
    }
    const double growth = (double)space->chain.count / owner->context->thresholds.least_guessed;
    plan.rung = (int)fmin(FIRST_RUNG + log(fmax(growth, 1)) / log(STATES_PER_RUNG), RUNGS - 3);
    plan.importance = importance;
    return cf_reduced_create(owner, &plan, model, false, chain);
}

/* The solver's vectors are the coordinates of the modes, times the root of each level's
 * probability. `count` gets the number that it found. */
static cf_status find_coordinates(arena *owner, const reduced_chain *chain, const double *logs,
                                  size_t *count, double **coordinates) {
    const level_matrix *matrix = &chain->matrix;
    double *ratios = NEW(owner, double, matrix->count);
    eigenvalue *values = NEW(owner, eigenvalue, *count);
    *coordinates = NEW(owner, double, *count * matrix->size);
    TRY(owner->status);
    for (int level = 0; level + 1 < matrix->count; level++) {
        ratios[level] = exp((logs[level + 1] - logs[level]) / 2);
    }
    const mode_problem problem = {matrix, ratios, *count, *count, 1e-7, .vectors = *coordinates};
    TRY(cf_levels_slowest(owner->context, &problem, values, count));
    for (size_t which = 0; which < *count; which++) {
        for (int level = 0; level < matrix->count; level++) {
            const double scale = logs[level] > log(UNDERFLOW_GUARD) ? exp(-logs[level] / 2) : 0;
            double *own = *coordinates + which * matrix->size + matrix->levels[level].start;
            for (size_t place = 0; place < matrix->levels[level].width; place++) {
                own[place] *= scale;
            }
        }
    }
    return CF_OK;
}

typedef struct {
    reduced_functions functions;
    const double *roots;
    double *const *modes;
} evaluation;

static void evaluate(const void *data, const visited_state *at) {
    const evaluation *work = data;
    double values[MOST_GUESSES];
    cf_reduced_functions_at(&work->functions, &at->state->rest, values);
    for (size_t which = 0; which < work->functions.count; which++) {
        const double entry = work->roots[at->place] * values[which];
        work->modes[which][at->place] = isfinite(entry) ? entry : 0;
    }
}

static cf_status guess(const state_space *space, size_t count, evaluation work) {
    SCRATCH(scratch, space->memory->context);
    reduced_chain chain;
    double *coordinates = NULL;
    double *logs = NEW(&scratch, double, space->chain.model->particles);
    TRY(scratch.status);
    TRY(build_chain(&scratch, space, &chain, logs));
    TRY(find_coordinates(&scratch, &chain, logs, &count, &coordinates));
    TRY(cf_reduced_functions_create(&scratch, &chain, count, coordinates, &work.functions));
    return space_visit(space, "guessing the modes", evaluate, &work);
}

/* A reduced chain that cannot be had leaves the modes to start at random. */
static cf_status find(const void *data, size_t count, const double *roots, double *const *modes) {
    const cf_status status = guess(data, count < MOST_GUESSES ? count : MOST_GUESSES,
                                   (evaluation){.roots = roots, .modes = modes});
    return status == CF_ERROR_ACCURACY || status == CF_ERROR_TOO_LARGE ? CF_OK : status;
}

mode_guesses cf_reduced_guesses(const state_space *space) {
    const bool pays =
        (double)space->chain.count >= space->memory->context->thresholds.least_guessed;
    return (mode_guesses){pays ? find : NULL, space};
}
