/* A spell starts in a state as often as one ends there, so its survival is <kappa, exp(-A t) 1>
 * over <kappa, 1>. With the modes v of the projected chain, of times mu and with <v, A v> = 1, that
 * is the sum of <kappa, v>^2 exp(-t / mu). The error is estimated from the changes over the last
 * three rungs, and from the bracket on the residual time, which is the integral of t times the
 * survival, over the mean. */
#include "base/memory.h"
#include "numeric/symmetric.h"
#include "ritz/bracket/bracket.h"
#include "ritz/polynomial/refinement.h"

#include <cblas.h>

enum {
    PENCIL_MATRICES = 8,
    /* Smaller rungs often agree only because they lack the same sums. */
    LEAST_FINAL_LEVEL = 21,
    /* The ladder ends after this many rungs in a row that are no better. */
    MOST_STALLS = 3
};

/* A direction with less of the energy is rounding. */
static const double LEAST_ENERGY = 1e-13;
static const double PENALTY = 1e-12;

/* The time of a mode may be off by this share of the longest. */
static const double TIME_ROUNDING = 1e-12;

/* The error holds this many times the last change. */
static const double CHANGE_MARGIN = 3;

/* On a rough kernel the rungs converge slowly, and the changes still to come add up to many times
 * the last two. So the error holds a multiple of those two, between these limits. It is as large as
 * the bracket leaves room for, with this margin. */
static const double LEAST_MULTIPLE = 0.1;
static const double MOST_MULTIPLE = 10;
static const double ROOM_MARGIN = 2;

/* What the dropped directions may hold. */
static const double LEAST_ERROR = 1e-6;

/* Rungs can agree and yet all lack what a rough kernel needs. The bracket is then wide, so this
 * share of its width is an error too. */
static const double WIDTH_SHARE = 2e-3;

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
    (void)data;
    if (cf_galerkin_bytes(trial, PENCIL_MATRICES) > cf_memory_left(trial->classes->context)) {
        return HUGE_VAL;
    }
    return 1.5 * cf_galerkin_work(trial) +
           PENCIL_WORK *
               pow(trial->terms.count * cf_profiles_count(trial->classes, trial->level), 3);
}

static cf_status find_modes(arena *owner, const poisson_law *law, const polynomial_trial *trial,
                            spell_modes *modes) {
    SCRATCH(scratch, owner->context);
    profile_table profiles;
    galerkin_system system;
    TRY(cf_profiles_create(&scratch, trial->classes, trial->level, &profiles));
    TRY(cf_galerkin_project(&scratch, trial, &profiles, true, &system));
    TRY(cf_galerkin_penalise(trial, law, PENALTY, &profiles, &system));
    double *vectors = NEW(&scratch, double, system.order *system.order);
    *modes = (spell_modes){0, NEW(owner, double, system.order), NEW(owner, double, system.order)};
    TRY(owner->status);
    TRY(scratch.status);
    const symmetric_pencil pencil = {system.order, system.mass, system.energy, UNDERFLOW_GUARD,
                                     LEAST_ENERGY};
    TRY(cf_pencil_solve(owner->context, &pencil, modes->times, vectors, &modes->count));
    if (modes->count == 0) {
        return FAIL(owner->context, CF_ERROR_ACCURACY,
                    "the rates span too many orders for a survival curve with no chain");
    }
    for (size_t mode = 0; mode < modes->count; mode++) {
        const double inflow =
            cblas_ddot((int)system.order, system.inflow, 1, vectors + mode * system.order, 1);
        modes->shares[mode] = inflow * inflow;
    }
    return CF_OK;
}

/* `slack` lengthens every mode's time by this share of the longest. */
static curve_point point_with(const spell_modes *modes, double unit, double slack, double time) {
    const double longest = modes->times[modes->count - 1];
    curve_point point = {0, 0};
    for (size_t mode = 0; mode < modes->count; mode++) {
        const double own = unit * fmax(modes->times[mode] + slack * longest, UNDERFLOW_GUARD);
        const double left = modes->shares[mode] * exp(-time / own);
        point.survival += left;
        point.density += left > 0 && time > 0 ? left / own : 0;
    }
    return point;
}

/* The largest change at the neighbouring times too, so that it does not vanish where the curves
 * cross. */
static curve_point change_near(const spell_modes *one, const spell_modes *other, double unit,
                               double slack, double time) {
    static const double FACTORS[] = {0.5, 0.7, 1, 1.4, 2};
    curve_point change = {0, 0};
    for (size_t which = 0; which < sizeof FACTORS / sizeof *FACTORS; which++) {
        const curve_point first = point_with(one, unit, slack, FACTORS[which] * time);
        const curve_point second = point_with(other, unit, -slack, FACTORS[which] * time);
        change.survival = worse(change.survival, fabs(first.survival - second.survival));
        change.density = worse(change.density, fabs(first.density - second.density));
    }
    return change;
}

/* The density at 0 is <kappa^2> / <kappa>. */
static double first_density(const class_table *classes) {
    double sum = 0;
    for (size_t class = 0; class < classes->count; class ++) {
        sum += classes->of[class].weight * pow(classes->of[class].absorption, 2);
    }
    return sum / classes->unit;
}

/* The residual time that the modes give, in units of the mean. It is never too large. */
static double residual_of(const spell_modes *modes) {
    double sum = 0;
    for (size_t mode = 0; mode < modes->count; mode++) {
        sum += modes->shares[mode] * modes->times[mode] * modes->times[mode];
    }
    return sum;
}

/* The share of the spells that would raise the residual time to `target`, if they lasted about as
 * long as it does. */
static double share_to_reach(double target, double residual, double mean) {
    return (target - residual) * mean / (residual * residual);
}

/* What no rung can lessen. */
static double least_error(const spell_curve *curve) {
    return LEAST_ERROR + WIDTH_SHARE * fmin(curve->upper / curve->lower - 1, 1);
}

/* `rungs` are the last three, the newest first. What they miss at time 0 shows what rounding has
 * done to the fastest modes. Returns the largest error of the survival. */
static double write_curve(const spell_modes rungs[3], const class_table *classes,
                          const spell_curve *curve) {
    const double unit = classes->unit;
    const curve_point truth = {1, first_density(classes)};
    const double residual = unit * residual_of(rungs);
    /* What the modes may lack, and what they are known to lack. */
    const double room = ROOM_MARGIN * fabs(share_to_reach(curve->upper, residual, unit));
    const double lacking = fmax(share_to_reach(curve->lower, residual, unit), 0);
    const double least =
        least_error(curve) + fmin(lacking, 1) +
        CHANGE_MARGIN * fabs(truth.survival - point_with(rungs, unit, 0, 0).survival);
    double largest = 0;
    for (size_t which = 0; which < curve->count; which++) {
        const double time = curve->times[which];
        curve_point point = truth;
        curve_point error = {LEAST_ERROR, LEAST_ERROR * truth.density};
        if (time > 0) {
            const curve_point last = change_near(rungs, rungs + 1, unit, TIME_ROUNDING, time);
            const curve_point earlier =
                rungs[2].count > 0 ? change_near(rungs + 1, rungs + 2, unit, 0, time) : last;
            point = point_with(rungs, unit, 0, time);
            /* A density changes no faster than this, with the share that is in doubt. */
            const double blurred = fmin(truth.density, last.survival / time);
            const curve_point both = {last.survival + earlier.survival,
                                      last.density + earlier.density};
            const double multiple = fmax(fmin(room / both.survival, MOST_MULTIPLE), LEAST_MULTIPLE);
            error =
                (curve_point){least + CHANGE_MARGIN * last.survival + multiple * both.survival,
                              least * fmin(truth.density, point.density + 1 / time) +
                                  CHANGE_MARGIN * last.density + blurred + multiple * both.density};
        }
        curve->survival[which] = fmin(point.survival, 1);
        curve->density[which] = point.density;
        curve->survival_error[which] = fmin(error.survival, 1);
        curve->density_error[which] = error.density;
        largest = worse(largest, error.survival);
    }
    return largest;
}

static cf_status refuse(cf_context *context) {
    return FAIL(
        context, CF_ERROR_TOO_LARGE,
        "the pair's clusters have too many sizes for a survival curve with no chain, in "
        "the time and memory allowed; use a smaller N, a size cap (-M), or --only separation");
}

cf_status cf_bracket_curve_require(cf_context *context, tag_space sizes) {
    return tags_count(sizes) > MOST_CLASSES ? refuse(context) : CF_OK;
}

cf_status cf_bracket_curve(cf_context *context, const coarse_space *space, bracket_request request,
                           const spell_curve *curve) {
    SCRATCH(scratch, context);
    SCRATCH(rung, context);
    trial_ladder ladder;
    /* The constant alone gives one exponential. */
    spell_modes rungs[3] = {{1, &(double){1}, &(double){1}}};
    TRY(cf_bracket_curve_require(context, space->sizes));
    TRY(cf_ladder_create(&scratch, space, NULL, request.seconds, &ladder));
    double best = HUGE_VAL;
    for (int stalls = 0; stalls < MOST_STALLS;) {
        polynomial_trial trial;
        bool found = false;
        TRY(cf_ladder_climb(&rung, &ladder, cost_of, NULL, &trial, &found));
        if (!found) {
            break;
        }
        ladder.left -= cost_of(NULL, &trial);
        rungs[2] = rungs[1];
        rungs[1] = rungs[0];
        TRY(find_modes(&scratch, &ladder.law, &trial, rungs));
        const double error = write_curve(rungs, &ladder.classes, curve);
        if (ladder.level >= LEAST_FINAL_LEVEL &&
            error <= fmax(request.tolerance, 2 * least_error(curve))) {
            break;
        }
        stalls = error < best ? 0 : stalls + 1;
        best = fmin(best, error);
    }
    return rungs[1].count > 0 ? CF_OK : refuse(context);
}
