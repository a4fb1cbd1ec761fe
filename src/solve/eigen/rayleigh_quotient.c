/* The slowest modes of an operator in detailed balance, by one descent after another.
 *
 * A descent stalls where rates are clustered. Then further modes are taken until the cluster is
 * whole, Rayleigh-Ritz sorts it out, and each wanted mode descends again with all the others out of
 * its way.
 *
 * By Kahan's theorem k orthonormal modes match k eigenvalues within the norm of their residuals,
 * which is computed afresh. */
#include "markov/vectors.h"
#include "numeric/symmetric.h"
#include "solve/eigen/descent.h"
#include "solve/eigen/methods.h"

#include <stdlib.h>
#include <string.h>

enum {
    MOST_GUARDS = 128, /* modes past those that are wanted */
    MOST_ROUNDS = 8,
    CHUNK = 16 /* places that are rotated at a time */
};

/* The residual that is aimed at, as a share of the tolerance; and that of a guard. */
static const double AIM = 0.01;
static const double GUARD_AIM = 1e-6;

/* A descent that ends with a larger residual has found nothing. */
static const double SETTLED = 0.01;

/* A slower rate may have been passed over if it lies within this many times the last residual. */
static const double RESOLUTION = 40;

/* A rate that is faster by this factor is outside the cluster. */
static const double APART = 1.05;

/* An entry of the symmetric form is this many roundings from the root of the product of two rates.
 */
static const double SYMMETRIC_ROUNDINGS = 8;

typedef struct {
    mode_set set;
    arena *memory;
    size_t wanted, most; /* the first without the mode of the rate 0, and the second with it */
    double aim;
    mode_estimate *estimates; /* by mode */
} search;

static cf_status add_mode(search *work, double aim) {
    mode_set *set = &work->set;
    const size_t which = set->count++;
    const double progress[2] = {(double)(which - 1) / (double)work->wanted,
                                1 / (double)work->wanted};
    set->modes[which] = NEW(work->memory, double, set->length);
    TRY(work->memory->status);
    TRY(cf_descend(set, which, aim, progress, &work->estimates[which]));
    const mode_estimate *found = &work->estimates[which];
    if (!(found->rate > 0 && found->left < SETTLED)) {
        return FAIL(set->context, CF_ERROR_ACCURACY, "the search for a rate did not settle");
    }
    return CF_OK;
}

static bool has_converged(const search *work, size_t which) {
    return work->estimates[which].left <= 2 * work->aim;
}

/* The fastest of the wanted rates that has not converged, or 0; and the largest residual. */
static mode_estimate find_worst(const search *work) {
    mode_estimate worst = {0, 0, 0};
    for (size_t which = 1; which <= work->wanted; which++) {
        if (!has_converged(work, which)) {
            worst.rate = fmax(worst.rate, work->estimates[which].rate);
            worst.left = worse(worst.left, work->estimates[which].left);
        }
    }
    return worst;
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
static cf_status sort_out(const search *work) {
    const mode_set *set = &work->set;
    const size_t order = set->count - 1;
    SCRATCH(scratch, set->context);
    double *matrix = NEW(&scratch, double, order *order);
    double *vectors = NEW(&scratch, double, order *order);
    double *rates = NEW(&scratch, double, order);
    TRY(scratch.status);
    for (size_t mode = 0; mode < order; mode++) {
        const double rate = work->estimates[mode + 1].rate;
        TRY(cf_modes_residual(set, set->modes[mode + 1], rate));
        cf_modes_overlap(set, set->residual);
        memcpy(matrix + mode * order, set->overlaps + 1, order * sizeof *matrix);
        matrix[mode * order + mode] += rate;
    }
    TRY(cf_symmetric_solve(set->context, order, matrix, rates, vectors));
    (void)run_pass(set->context, set->length, rotate, &(rotation){set, vectors});
    for (size_t mode = 0; mode < order; mode++) {
        work->estimates[mode + 1] = (mode_estimate){rates[mode], HUGE_VAL, 0};
    }
    return CF_OK;
}

static cf_status resolve_clusters(search *work) {
    mode_set *set = &work->set;
    double earlier = HUGE_VAL;
    for (int round = 0; round < MOST_ROUNDS && find_worst(work).rate > 0; round++) {
        const mode_estimate worst = find_worst(work);
        if (!(worst.left < earlier / 2)) {
            break;
        }
        earlier = worst.left;
        while (set->count < work->most &&
               work->estimates[set->count - 1].rate < APART * worst.rate) {
            TRY(add_mode(work, GUARD_AIM));
        }
        TRY(sort_out(work));
        for (size_t which = 1; which <= work->wanted; which++) {
            TRY(cf_descend(set, which, work->aim, (double[]){1, 0}, &work->estimates[which]));
        }
    }
    return CF_OK;
}

typedef struct {
    const mode_set *set;
    const double *mode;
    double rate;
} check;

static pass_sums start_check(const void *data, size_t first, size_t end) {
    const check work = *(const check *)data;
    for (size_t place = first; place < end; place++) {
        work.set->residual[place] = work.rate * work.mode[place];
        work.set->direction[place] = fabs(work.mode[place]);
    }
    return (pass_sums){{0}};
}

static pass_sums finish_check(const void *data, size_t first, size_t end) {
    const check work = *(const check *)data;
    pass_sums found = {{0}};
    for (size_t place = first; place < end; place++) {
        found.of[0] += work.mode[place] * work.mode[place];
        found.of[1] += pow(work.set->residual[place] / work.rate, 2);
        found.of[2] += pow(work.set->image[place] / work.rate, 2);
    }
    return found;
}

/* The compensated residual, and what the rounding of the symmetric form can add to it. */
static cf_status bound_residual(const mode_set *set, size_t which, double rate, double *bound) {
    bipartite_chain *blocks = set->problem->chain->blocks;
    const check work = {set, set->modes[which], rate};
    bipartite_step step = {.rates = RATES_SYMMETRIC, .gather = 1};
    (void)run_pass(set->context, set->length, start_check, &work);
    TRY(bipartite_apply(blocks, step, set->direction, set->image));
    step.compensated = true;
    step.own_exit = -1;
    TRY(bipartite_apply(blocks, step, work.mode, set->residual));
    const pass_sums sums = run_shared_pass(set->context, set->length, finish_check, &work);
    const double rounding = ROUNDOFF * (SYMMETRIC_ROUNDINGS * sqrt(sums.of[2]) + 2);
    *bound = rate * (sqrt(sums.of[1]) + rounding) / sqrt(sums.of[0]);
    return CF_OK;
}

/* Takes the roots of the weights, and inverts the exit rates. Counts the states, the weight and the
 * flow. */
static pass_sums complete_tables(const void *data, size_t first, size_t end) {
    const mode_set *set = data;
    double *root = set->modes[0];
    pass_sums found = {{0}};
    for (size_t place = first; place < end; place++) {
        found.of[0] += set->problem->chain->live[place];
        found.of[1] += root[place] * set->holding[place];
        root[place] = root[place] > UNDERFLOW_GUARD ? sqrt(root[place]) : 0;
        set->holding[place] = set->holding[place] > 0 ? 1 / set->holding[place] : 0;
    }
    return found;
}

static cf_status prepare(search *work) {
    mode_set *set = &work->set;
    arena *owner = work->memory;
    const size_t length = set->length;
    work->most = 1 + work->wanted + MOST_GUARDS;
    work->estimates = NEW(owner, mode_estimate, work->most);
    set->modes = NEW(owner, double *, work->most);
    set->overlaps = NEW(owner, double, work->most);
    set->coefficients = NEW(owner, double, 2 * set->problem->coarse.count);
    double *root = NEW(owner, double, length);
    double **vectors[] = {&set->holding, &set->residual, &set->direction, &set->image};
    for (size_t which = 0; which < sizeof vectors / sizeof *vectors; which++) {
        *vectors[which] = NEW(owner, double, length);
    }
    TRY(owner->status);
    set->modes[set->count++] = root;
    TRY(cf_bipartite_describe(set->problem->chain->blocks, set->holding, NULL, root));
    const pass_sums totals = run_shared_pass(set->context, length, complete_tables, set);
    cf_vector_scale(set->context, length, 1 / sqrt(cf_vector_sum(set->context, length, root, root)),
                    root, root);
    set->mean_exit = totals.of[1];
    work->most = (size_t)fmin((double)work->most, totals.of[0]);
    work->wanted = work->wanted < work->most ? work->wanted : work->most - 1;
    return CF_OK;
}

cf_status cf_rayleigh_slowest(const eigen_problem *problem, size_t count, eigenvalue *values,
                              size_t *found) {
    SCRATCH(scratch, problem->chain->memory->context);
    search work = {{problem, scratch.context, problem->chain->size},
                   &scratch,
                   count,
                   .aim = AIM * problem->tolerance};
    TRY(prepare(&work));
    while (work.set.count <= work.wanted) {
        TRY(add_mode(&work, work.aim));
    }
    TRY(resolve_clusters(&work));
    double norm = 0;
    for (*found = 0; *found < work.wanted; ++*found) {
        const mode_estimate *mode = &work.estimates[*found + 1];
        double bound = 0;
        TRY(bound_residual(&work.set, *found + 1, mode->rate, &bound));
        norm = hypot(norm, bound);
        const double error = norm + RESOLUTION * fmax(mode->left, work.aim) * mode->rate;
        values[*found] = (eigenvalue){mode->rate, 0, error};
        if (!(error <= problem->tolerance * mode->rate)) {
            return FAIL(scratch.context, CF_ERROR_ACCURACY,
                        "the rate near %.6g is known only to %.1e", mode->rate, error);
        }
    }
    qsort(values, *found, sizeof *values, cf_eigen_compare);
    return CF_OK;
}
