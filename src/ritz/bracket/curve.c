/* The survival curve of a spell, from the modes of the Galerkin projection: equation (44) of
 * docs/methods/bracket.md.
 *
 * Its error is an estimate. It comes from the changes over the last three refinements, and from how
 * far the modes' residual time (45) lies from the ends of the bracket. */
#include "base/memory.h"
#include "numeric/symmetric.h"
#include "ritz/bracket/bracket.h"
#include "ritz/polynomial/refinement.h"

#include <cblas.h>

enum {
    PENCIL_MATRICES = 8,
    /* Smaller trial spaces often agree only because they lack the same statistics. */
    LEAST_FINAL_TERMS = 21,
    /* Refinement ends when the error has failed to fall this many times in a row. */
    MOST_STALLS = 3
};

/* Directions with a smaller share of the energy are rounding noise, and are dropped. */
static const double LEAST_ENERGY = 1e-13;
static const double PENALTY = 1e-12;

/* The time of a mode may be off by this share of the longest. */
static const double TIME_ROUNDING = 1e-12;

/* The error includes this many times the last change. */
static const double CHANGE_MARGIN = 3;

/* On a kernel that is not smooth, convergence is slow, and the changes to come can be many times
 * the last two. So the error includes a multiple of those two, between these limits. Within them it
 * is ROOM_MARGIN times what the bracket's upper end allows. */
static const double LEAST_MULTIPLE = 0.1;
static const double MOST_MULTIPLE = 9;
static const double ROOM_MARGIN = 2;

/* The error that the dropped directions may cause. */
static const double LEAST_ERROR = 1e-6;

/* Refinements can agree and still all be wrong. The bracket is then wide, so the error includes
 * this share of its relative width. */
static const double WIDTH_SHARE = 1e-2;

/* The work of the generalised eigenproblem, over the cube of its order. */
static const double PENCIL_WORK = 40;

typedef struct {
    size_t count;
    double *times, *shares; /* theta, rising, and <kappa, v>^2 of (44) */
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
               pow(trial->terms.count * cf_profiles_count(trial->classes, trial->requested_terms),
                   3);
}

static cf_status find_modes(arena *owner, const poisson_law *law, const polynomial_trial *trial,
                            spell_modes *modes) {
    SCRATCH(scratch, owner->context);
    profile_table profiles;
    galerkin_system system;
    TRY(cf_profiles_create(&scratch, trial->classes, trial->requested_terms, &profiles));
    TRY(cf_galerkin_project(&scratch, trial, &profiles, true, &system));
    TRY(cf_galerkin_penalise(trial, law, PENALTY, &profiles, &system));
    double *vectors = NEW(&scratch, double, system.order *system.order);
    *modes = (spell_modes){0, NEW(owner, double, system.order), NEW(owner, double, system.order)};
    TRY(owner->status);
    TRY(scratch.status);
    const symmetric_pencil pencil = {system.order, system.gram, system.energy, UNDERFLOW_GUARD,
                                     LEAST_ENERGY};
    TRY(cf_pencil_solve(owner->context, &pencil, modes->times, vectors, &modes->count));
    if (modes->count == 0) {
        return FAIL(
            owner->context, CF_ERROR_ACCURACY,
            "the rates span too many orders of magnitude to get a survival curve from the bounds");
    }
    for (size_t mode = 0; mode < modes->count; mode++) {
        const double overlap =
            cblas_ddot((int)system.order, system.absorption, 1, vectors + mode * system.order, 1);
        modes->shares[mode] = overlap * overlap;
    }
    return CF_OK;
}

/* Equation (44) and its density, with every mode's time lengthened by `slack` times the longest. */
static curve_point point_with(const spell_modes *modes, double unit, double slack, double time) {
    const double longest = modes->times[modes->count - 1];
    curve_point point = {0, 0};
    for (size_t mode = 0; mode < modes->count; mode++) {
        const double mode_time = unit * fmax(modes->times[mode] + slack * longest, UNDERFLOW_GUARD);
        const double term = modes->shares[mode] * exp(-time / mode_time);
        point.survival += term;
        point.density += term > 0 && time > 0 ? term / mode_time : 0;
    }
    return point;
}

/* The largest difference between two curves near a time. At the time alone it would vanish where
 * they cross. */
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

/* Equation (45): a lower bound on the residual time, in units of the mean. */
static double residual_of(const spell_modes *modes) {
    double sum = 0;
    for (size_t mode = 0; mode < modes->count; mode++) {
        sum += modes->shares[mode] * modes->times[mode] * modes->times[mode];
    }
    return sum;
}

/* The probability that must be added to the curve, in spells about as long as the residual time, to
 * raise that time to `target`. */
static double share_to_reach(double target, double residual, double mean) {
    return (target - residual) * mean / (residual * residual);
}

/* The part of the error that refinement cannot reduce. */
static double least_error(const spell_curve *curve) {
    return LEAST_ERROR + WIDTH_SHARE * fmin(curve->upper / curve->lower - 1, 1);
}

/* Writes the curve and its errors from the last three sets of modes, the newest first. Returns the
 * largest error of the survival. S(0) should be 1, so its departure measures the rounding of the
 * fastest modes. */
static double write_curve(const spell_modes recent[3], const class_table *classes,
                          const spell_curve *curve) {
    const double unit = classes->unit;
    const curve_point truth = {1, first_density(classes)};
    const double residual = unit * residual_of(recent);
    /* The probability that the modes may be missing, and that which they must be missing. */
    const double gap_above = ROOM_MARGIN * fabs(share_to_reach(curve->upper, residual, unit));
    const double gap_below = fmax(share_to_reach(curve->lower, residual, unit), 0);
    const double least =
        least_error(curve) + fmin(gap_below, 1) +
        CHANGE_MARGIN * fabs(truth.survival - point_with(recent, unit, 0, 0).survival);
    double largest = 0;
    for (size_t which = 0; which < curve->count; which++) {
        const double time = curve->times[which];
        curve_point point = truth;
        curve_point error = {LEAST_ERROR, LEAST_ERROR * truth.density};
        if (time > 0) {
            const curve_point last = change_near(recent, recent + 1, unit, TIME_ROUNDING, time);
            const curve_point earlier =
                recent[2].count > 0 ? change_near(recent + 1, recent + 2, unit, 0, time) : last;
            point = point_with(recent, unit, 0, time);
            /* The true curve is a mixture of exponentials, so it and its density only fall. A mode
             * whose time is lost in rounding can break that, and the errors below rely on it. */
            point = (curve_point){fmin(point.survival, truth.survival),
                                  fmin(point.density, truth.density)};
            /* The doubt in the survival, spread over the time so far. */
            const double density_doubt = fmin(truth.density, last.survival / time);
            const curve_point both = {last.survival + earlier.survival,
                                      last.density + earlier.density};
            const double multiple =
                fmax(fmin(gap_above / both.survival, MOST_MULTIPLE), LEAST_MULTIPLE);
            error = (curve_point){least + CHANGE_MARGIN * last.survival + multiple * both.survival,
                                  least * fmin(truth.density, point.density + 1 / time) +
                                      CHANGE_MARGIN * last.density + density_doubt +
                                      multiple * both.density};
        }
        curve->survival[which] = point.survival;
        curve->density[which] = point.density;
        curve->survival_error[which] = fmin(error.survival, 1);
        curve->density_error[which] = error.density;
        largest = worse(largest, error.survival);
    }
    return largest;
}

static cf_status refuse(cf_context *context) {
    return FAIL(context, CF_ERROR_TOO_LARGE,
                "the pair's clusters have too many possible sizes to get a survival curve from the "
                "bounds, in the time and memory allowed; use a smaller N or a size cap, or ask "
                "only for the separation");
}

cf_status cf_bracket_curve_require(cf_context *context, tag_space sizes) {
    return tags_count(sizes) > MOST_CLASSES ? refuse(context) : CF_OK;
}

cf_status cf_bracket_curve(cf_context *context, const coarse_space *space, bracket_request request,
                           const spell_curve *curve) {
    SCRATCH(scratch, context);
    SCRATCH(trial_memory, context);
    trial_refinement refinement;
    /* The constant alone gives one exponential. */
    spell_modes recent[3] = {{1, &(double){1}, &(double){1}}};
    TRY(cf_bracket_curve_require(context, space->sizes));
    TRY(cf_refinement_create(&scratch, space, NULL, request.seconds, &refinement));
    double best = HUGE_VAL;
    for (int stalls = 0; stalls < MOST_STALLS;) {
        polynomial_trial trial;
        bool found = false;
        TRY(cf_refinement_next(&trial_memory, &refinement, cost_of, NULL, &trial, &found));
        if (!found) {
            break;
        }
        refinement.work_left -= cost_of(NULL, &trial);
        recent[2] = recent[1];
        recent[1] = recent[0];
        TRY(find_modes(&scratch, &refinement.law, &trial, recent));
        const double error = write_curve(recent, &refinement.classes, curve);
        if (refinement.requested_terms >= LEAST_FINAL_TERMS &&
            error <= fmax(request.tolerance, 2 * least_error(curve))) {
            break;
        }
        stalls = error < best ? 0 : stalls + 1;
        best = fmin(best, error);
    }
    return recent[1].count > 0 ? CF_OK : refuse(context);
}
