/* A spell starts in a state as often as one ends there, so its survival is <kappa, exp(-A t) 1>
 * over <kappa, 1>. With the modes v of the projected chain, of times mu and with <v, A v> = 1, that
 * is the sum of (<1, v> / mu)^2 exp(-t / mu). The change from one rung to the next estimates the
 * error. */
#include "numeric/symmetric.h"
#include "ritz/bracket/bracket.h"
#include "ritz/polynomial/ladder.h"

#include <cblas.h>

/* A direction with less of the energy is rounding. */
static const double LEAST_ENERGY = 1e-13;

/* So is a mode this much faster than the slowest. */
static const double LEAST_TIME = 1e-14;

/* The error is this many times the last change, and this share of the one before, which guards
 * against a rung that happens to add nothing. */
static const double CHANGE_MARGIN = 3;
static const double EARLIER_SHARE = 0.1;

/* What the dropped directions may hold. */
static const double LEAST_ERROR = 1e-8;

/* The two eigenproblems and the products between them, over the cube of the order. */
static const double PENCIL_WORK = 40;

typedef struct {
    size_t count;
    double *times, *shares;
} spell_modes;

typedef struct {
    double survival, density;
} curve_point;

static double cost_of(const void *data, const polynomial_trial *trial) {
    const int terms = trial->terms.count;
    (void)data;
    return 1.5 * cf_galerkin_work(trial) +
           PENCIL_WORK * pow(terms * cf_profiles_count(trial->classes, terms), 3);
}

static cf_status find_modes(arena *owner, const polynomial_trial *trial, spell_modes *modes) {
    profile_table profiles;
    galerkin_system system;
    TRY(cf_profiles_create(owner, trial->classes, trial->terms.count, &profiles));
    TRY(cf_galerkin_project(owner, trial, &profiles, true, &system));
    double *vectors = NEW(owner, double, system.order *system.order);
    *modes = (spell_modes){0, NEW(owner, double, system.order), NEW(owner, double, system.order)};
    TRY(owner->status);
    const symmetric_pencil pencil = {system.order, system.mass, system.energy, UNDERFLOW_GUARD,
                                     LEAST_ENERGY};
    TRY(cf_pencil_solve(owner->context, &pencil, modes->times, vectors, &modes->count));
    for (size_t mode = 0; mode < modes->count; mode++) {
        const double time = modes->times[mode];
        const double load =
            cblas_ddot((int)system.order, system.load, 1, vectors + mode * system.order, 1);
        modes->shares[mode] =
            time > LEAST_TIME * modes->times[modes->count - 1] ? pow(load / time, 2) : 0;
    }
    return CF_OK;
}

static curve_point point_at(const spell_modes *modes, double unit, double time) {
    curve_point point = {0, 0};
    for (size_t mode = 0; mode < modes->count; mode++) {
        if (modes->shares[mode] > 0) {
            const double left = modes->shares[mode] * exp(-time / (unit * modes->times[mode]));
            point.survival += left;
            point.density += left / (unit * modes->times[mode]);
        }
    }
    return point;
}

/* An error that is shared with the neighbouring times, so that it does not vanish where two rungs'
 * curves cross. */
static curve_point change_near(const spell_modes rungs[2], double unit, double time) {
    static const double FACTORS[] = {0.5, 0.7, 1, 1.4, 2};
    curve_point change = {0, 0};
    for (size_t which = 0; which < sizeof FACTORS / sizeof *FACTORS; which++) {
        const curve_point first = point_at(&rungs[0], unit, FACTORS[which] * time);
        const curve_point second = point_at(&rungs[1], unit, FACTORS[which] * time);
        change.survival = worse(change.survival, fabs(first.survival - second.survival));
        change.density = worse(change.density, fabs(first.density - second.density));
    }
    return change;
}

/* `rungs` are the last three, the newest first. Returns the largest error of the survival. */
static double write_curve(const spell_modes rungs[3], double unit, const spell_curve *curve) {
    const curve_point start = point_at(rungs, unit, 0);
    const double least = LEAST_ERROR + CHANGE_MARGIN * fabs(1 - start.survival);
    double largest = 0;
    for (size_t which = 0; which < curve->count; which++) {
        const double time = curve->times[which];
        const curve_point point = point_at(rungs, unit, time);
        const curve_point last = change_near(rungs, unit, time);
        const curve_point earlier = rungs[2].count > 0 ? change_near(rungs + 1, unit, time) : last;
        curve->survival[which] = time > 0 ? fmin(point.survival, 1) : 1;
        curve->density[which] = point.density;
        curve->survival_error[which] =
            least + CHANGE_MARGIN * last.survival + EARLIER_SHARE * earlier.survival;
        curve->density_error[which] =
            least * start.density + CHANGE_MARGIN * last.density + EARLIER_SHARE * earlier.density;
        largest = worse(largest, curve->survival_error[which]);
    }
    return largest;
}

cf_status cf_bracket_curve(cf_context *context, const coarse_space *space, bracket_request request,
                           const spell_curve *curve) {
    SCRATCH(scratch, context);
    SCRATCH(rung, context);
    trial_ladder ladder;
    spell_modes rungs[3] = {{0}};
    TRY(cf_ladder_create(&scratch, space, NULL, request.seconds, &ladder));
    for (bool found = true; found;) {
        polynomial_trial trial;
        TRY(cf_ladder_climb(&rung, &ladder, cost_of, NULL, &trial, &found));
        if (found) {
            ladder.left -= cost_of(NULL, &trial);
            rungs[2] = rungs[1];
            rungs[1] = rungs[0];
            TRY(find_modes(&scratch, &trial, rungs));
            found = write_curve(rungs, ladder.classes.unit, curve) >
                    fmax(request.tolerance, 10 * LEAST_ERROR);
        }
    }
    return CF_OK;
}
