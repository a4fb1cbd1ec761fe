/* The slowest modes of a matrix-free generator in detailed balance, by one descent after another.
 *
 * The wanted modes start from guesses, if there are any. A further mode, or guard, always starts at
 * random, so it finds any slower mode that the guesses lack. Otherwise it shows how far the next
 * rate is, and the errors are then quadratic in the residuals (lehmann.h).
 *
 * If the next rate is too near for that, the errors are linear. By Kahan's theorem k orthonormal
 * modes match k eigenvalues within the norm of their residuals. But a descent stalls where rates
 * are clustered. Then guards are found until they hold the whole cluster. Rayleigh-Ritz separates
 * them, and each wanted mode descends again, orthogonally to all the others. */
#include "markov/vectors.h"
#include "numeric/symmetric.h"
#include "solve/eigen/descent.h"
#include "solve/eigen/methods.h"

#include <stdlib.h>
#include <string.h>

enum {
    MOST_GUARDS = 128, /* modes past those that are wanted */
    MOST_ROUNDS = 12,
    MOST_IDLE = 2, /* rounds that fail to halve the error */
    CHUNK = 16     /* places that are rotated at a time */
};

/* At first the next rate is taken to be this far, relatively. */
static const double USUAL_DISTANCE = 0.03;

/* For linear errors: the residual that is aimed at, as a share of the tolerance; and that of a
 * guard. */
static const double AIM = 0.01;
static const double GUARD_AIM = 1e-6;

/* The share of the tolerance for the proven part of the error. */
static const double PROOF_SHARE = 0.2;

/* A descent that ends with a larger residual has found nothing. */
static const double SETTLED = 0.02;

/* A slower rate may have been passed over if it lies within this many times the last residual. */
static const double RESOLUTION = 40;

/* A rate that is faster by this factor is outside the cluster. */
static const double APART = 1.05;

typedef struct {
    mode_set set;
    arena *memory;
    bool patient;
    size_t wanted, most; /* modes; only `most` counts that of the rate 0 */
    double aim;          /* for linear errors */
    eigenvalue *bounds;  /* quadratic, for all the modes */
} search;

static cf_status add_mode(search *work, double aim, double above) {
    mode_set *set = &work->set;
    const size_t which = set->count++;
    const double share = 1 / ((double)work->wanted + 1);
    if (set->modes[which] == NULL) {
        set->modes[which] = NEW(work->memory, double, set->length);
        TRY(work->memory->status);
    }
    const descent_aim goal = {aim, above, {(double)(which - 1) * share, share}};
    TRY(cf_descend(set, which, goal));
    const mode_estimate *found = &work->set.estimates[which];
    const bool stalled = !descent_meets(*found, goal);
    if (!(found->rate > 0 && found->residual < SETTLED) || (stalled && !work->patient)) {
        return FAIL(set->context, CF_ERROR_ACCURACY, "the search for a rate did not settle");
    }
    return CF_OK;
}

/* Gives the wanted rates their errors. `worst` gets the fastest that misses the tolerance, or 0,
 * and the largest relative error. */
static cf_status bound_errors(const search *work, eigenvalue *values, mode_estimate *worst) {
    const double tolerance = work->set.problem->tolerance;
    const double enough = PROOF_SHARE * tolerance / sqrt((double)work->wanted);
    double norm = 0;
    *worst = (mode_estimate){0, 0};
    for (size_t which = 1; which <= work->wanted; which++) {
        const mode_estimate *mode = &work->set.estimates[which];
        const double unresolved = RESOLUTION * fmax(mode->residual, work->aim);
        double bound = unresolved;
        TRY(unresolved > tolerance
                ? CF_OK
                : cf_mode_bound(&work->set, work->set.modes[which], mode->rate, enough, &bound));
        norm = hypot(norm, bound);
        values[which - 1] = (eigenvalue){mode->rate, 0, (norm + unresolved) * mode->rate};
        if (!(bound + unresolved <= tolerance) ||
            (!(norm + unresolved <= tolerance) && worst->rate == 0)) {
            worst->rate = fmax(worst->rate, mode->rate);
        }
        worst->residual = worse(worst->residual, norm + unresolved);
    }
    return CF_OK;
}

typedef struct {
    const mode_set *set;
    const double *vectors;
} rotation;

static pass_sums rotate(const void *data, size_t first, size_t end) {
    const rotation *work = data;
    const size_t order = work->set->count - 1;
    double *const *modes = work->set->modes + 1;
    double old[MOST_RATES + MOST_GUARDS][CHUNK];
    for (size_t count = 0; first < end; first += count) {
        count = end - first < CHUNK ? end - first : CHUNK;
        for (size_t mode = 0; mode < order; mode++) {
            memcpy(old[mode], modes[mode] + first, count * sizeof(double));
            memset(modes[mode] + first, 0, count * sizeof(double));
        }
        for (size_t entry = 0; entry < order * order; entry++) {
            double *into = modes[entry / order] + first;
            for (size_t place = 0; place < count; place++) {
                into[place] += work->vectors[entry] * old[entry % order][place];
            }
        }
    }
    return (pass_sums){{0}};
}

/* Rayleigh-Ritz on all the modes, which leaves them in order. */
static cf_status rayleigh_ritz(const search *work) {
    const mode_set *set = &work->set;
    const size_t order = set->count - 1;
    SCRATCH(scratch, set->context);
    double *matrix = NEW(&scratch, double, order *order);
    double *vectors = NEW(&scratch, double, order *order);
    double *rates = NEW(&scratch, double, order);
    TRY(scratch.status);
    for (size_t mode = 0; mode < order; mode++) {
        const double rate = work->set.estimates[mode + 1].rate;
        TRY(cf_modes_residual(set, set->modes[mode + 1], rate));
        cf_modes_overlap(set, set->residual);
        memcpy(matrix + mode * order, set->overlaps + 1, order * sizeof *matrix);
        matrix[mode * order + mode] += rate;
    }
    TRY(cf_symmetric_solve(set->context, order, order, matrix, rates, vectors));
    (void)run_pass(set->context, set->length, rotate, &(rotation){set, vectors});
    for (size_t mode = 0; mode < order; mode++) {
        work->set.estimates[mode + 1] = (mode_estimate){rates[mode], 1};
    }
    return CF_OK;
}

/* Sorts the modes out, and has the wanted ones descend again. They aim at this absolute residual,
 * or at that for linear errors if it is larger. */
static cf_status polish(const search *work, double residual) {
    TRY(rayleigh_ritz(work));
    for (size_t which = 1; which <= work->wanted; which++) {
        const double aim = fmax(residual / work->set.estimates[which].rate, work->aim);
        TRY(cf_descend(&work->set, which, (descent_aim){aim, .progress = {1, 0}}));
    }
    return CF_OK;
}

static cf_status resolve_cluster(search *work, double rate) {
    mode_set *set = &work->set;
    while (set->count < work->most && work->set.estimates[set->count - 1].rate < APART * rate) {
        TRY(add_mode(work, GUARD_AIM, 0));
    }
    return polish(work, 0);
}

/* Takes the roots of the weights, and inverts the exit rates. Gives the number of states, and the
 * mean and the largest exit rate. */
static pass_sums complete_tables(const void *data, size_t first, size_t end) {
    const mode_set *set = data;
    double *root = set->modes[0];
    pass_sums found = {{0}};
    for (size_t place = first; place < end; place++) {
        found.of[0] += set->problem->chain->live[place];
        found.of[1] += root[place] * set->inverse_exit[place];
        found.most = at_least(set->inverse_exit[place], found.most);
        root[place] = root[place] > UNDERFLOW_GUARD ? sqrt(root[place]) : 0;
        set->inverse_exit[place] = set->inverse_exit[place] > 0 ? 1 / set->inverse_exit[place] : 0;
    }
    return found;
}

static cf_status prepare(search *work) {
    mode_set *set = &work->set;
    arena *owner = work->memory;
    const size_t length = set->length;
    work->most = 1 + work->wanted + MOST_GUARDS;
    work->set.estimates = NEW(owner, mode_estimate, work->most);
    set->modes = NEW(owner, double *, work->most);
    set->overlaps = NEW(owner, double, work->most);
    work->bounds = NEW(owner, eigenvalue, work->most);
    double *root = NEW(owner, double, length);
    double **vectors[] = {&set->inverse_exit, &set->residual, &set->direction, &set->image};
    for (size_t which = 0; which < sizeof vectors / sizeof *vectors; which++) {
        *vectors[which] = NEW(owner, double, length);
    }
    TRY(owner->status);
    set->modes[set->count++] = root;
    TRY(cf_bipartite_describe(set->problem->chain->bipartite, set->inverse_exit, NULL, root));
    const pass_sums totals = run_shared_pass(set->context, length, complete_tables, set);
    cf_vector_scale(set->context, length, 1 / sqrt(cf_vector_sum(set->context, length, root, root)),
                    root, root);
    set->mean_exit = totals.of[1];
    set->most_exit = totals.most;
    work->most = (size_t)fmin((double)work->most, totals.of[0]);
    work->wanted = work->wanted < work->most ? work->wanted : work->most - 1;
    return CF_OK;
}

/* The rate that is this far up, among those of the modes so far. */
static double ranked_rate(const search *work, size_t rank) {
    for (size_t which = 1; which < work->set.count; which++) {
        work->bounds[which - 1] = (eigenvalue){work->set.estimates[which].rate};
    }
    qsort(work->bounds, work->set.count - 1, sizeof *work->bounds, cf_eigen_compare);
    return work->bounds[rank - 1].rate;
}

/* The wanted modes, and guards until one of them is no slower than those. */
static cf_status find_modes(search *work) {
    mode_set *set = &work->set;
    const mode_guesses *guesses = &set->problem->guesses;
    const double tolerance = set->problem->tolerance;
    const size_t guessed = work->wanted + (work->wanted + 1 < work->most);
    for (size_t which = 1; which <= guessed; which++) {
        set->modes[which] = NEW(work->memory, double, set->length);
    }
    TRY(work->memory->status);
    TRY(guesses->find != NULL ? guesses->find(guesses->data, guessed, set->modes[0], set->modes + 1)
                              : CF_OK);
    double aim = lehmann_aim(work->wanted, USUAL_DISTANCE, tolerance);
    while (set->count <= work->wanted) {
        const double spread =
            set->count > 1 ? ranked_rate(work, 1) / ranked_rate(work, set->count - 1) : 1;
        TRY(add_mode(work, fmax(aim * sqrt(spread), work->aim), 0));
    }
    for (bool missed = true; missed && set->count < work->most;) {
        const double last = ranked_rate(work, work->wanted);
        TRY(add_mode(work, aim, last));
        const mode_estimate *guard = &set->estimates[set->count - 1];
        missed = guard->rate < last * (1 - fmax(guard->residual, aim));
    }
    return CF_OK;
}

static cf_status bound_quadratically(const search *work, eigenvalue *values, bool *met) {
    TRY(cf_modes_quadratic_bounds(&work->set, work->bounds));
    memcpy(values, work->bounds, work->wanted * sizeof *values);
    *met = cf_eigen_worst_error(values, work->wanted) <= work->set.problem->tolerance;
    return CF_OK;
}

/* The residual that the wanted modes need for that bound, given the rates that it found. */
static double needed_residual(const search *work) {
    const eigenvalue *rates = work->bounds;
    const bool guarded = work->set.count - 1 > work->wanted;
    return guarded
               ? lehmann_aim(work->wanted, rates[work->wanted].rate - rates[work->wanted - 1].rate,
                             work->set.problem->tolerance * rates[0].rate)
               : 0;
}

static cf_status bound_linearly(search *work, eigenvalue *values) {
    mode_estimate worst;
    TRY(polish(work, 0));
    TRY(bound_errors(work, values, &worst));
    for (int round = 0, idle = 0; worst.rate > 0; round++) {
        const double earlier = worst.residual;
        if (round == MOST_ROUNDS || idle == MOST_IDLE) {
            return FAIL(work->set.context, CF_ERROR_ACCURACY,
                        "the rate near %.6g is known only to %.1e", worst.rate,
                        worst.residual * worst.rate);
        }
        TRY(resolve_cluster(work, worst.rate));
        TRY(bound_errors(work, values, &worst));
        idle += !(worst.residual < earlier / 2);
    }
    qsort(values, work->wanted, sizeof *values, cf_eigen_compare);
    return CF_OK;
}

cf_status cf_rayleigh_slowest(const eigen_problem *problem, bool patient, size_t count,
                              eigenvalue *values, size_t *found) {
    SCRATCH(scratch, problem->chain->memory->context);
    search work = {{problem, scratch.context, problem->chain->size},
                   &scratch,
                   patient,
                   count,
                   .aim = AIM * problem->tolerance};
    bool met = false;
    TRY(prepare(&work));
    *found = work.wanted;
    TRY(find_modes(&work));
    TRY(bound_quadratically(&work, values, &met));
    if (!met && needed_residual(&work) > work.aim * values[0].rate) {
        TRY(polish(&work, needed_residual(&work)));
        TRY(bound_quadratically(&work, values, &met));
    }
    if (!met && !patient) {
        return FAIL(scratch.context, CF_ERROR_ACCURACY, "the rates lie too close together");
    }
    return met ? CF_OK : bound_linearly(&work, values);
}
