/* The survival curve of a spell, from the modes of the Galerkin projection: equation (44) of
 * docs/methods/bracket.md.
 *
 * Its error is an estimate. It comes from the changes over the last three refinements, from how
 * far the modes' residual time (45) lies from the ends of the bracket, and from rounding (47). */
#include "ritz/bracket/bracket.h"
#include "ritz/bracket/spell_modes.h"
#include "ritz/polynomial/refinement.h"

enum {
    /* Smaller trial spaces often agree only because they lack the same statistics. */
    LEAST_FINAL_TERMS = 21,
    /* Refinement ends when the error has failed to fall this many times in a row. */
    MOST_STALLS = 3
};

/* The time of a mode may be off by this share of the longest. */
static const double TIME_ROUNDING = 1e-14;

/* The error includes this many times the last change. */
static const double CHANGE_MARGIN = 3;

/* On a kernel that is not smooth, convergence is slow, and the changes to come can be many times
 * the last two. So the error includes a multiple of those two, between these limits. Within them it
 * is ROOM_MARGIN times what the bracket's upper end allows. */
static const double LEAST_MULTIPLE = 0.1;
static const double MOST_MULTIPLE = 9;
static const double ROOM_MARGIN = 2;

/* Refinements can agree and still all be wrong. The bracket is then wide, so the error includes
 * this share of its relative width. */
static const double WIDTH_SHARE = 1e-2;

/* A curve has few digits while its error is above this. */
static const double ROUGH_ERROR = 1e-5;

/* At best a refinement divides the error by BEST_GAIN, at COST_GROWTH times the last cost. */
static const double BEST_GAIN = 1e3;
static const double COST_GROWTH = 3;

/* What flows into the classes that are left out is lost to the curve, so it keeps more of them than
 * a bracket does. */
static const double LEAST_FLOW = 1e-14;

typedef struct {
    double survival, density;
} curve_point;

typedef struct {
    spell_modes recent[3]; /* of the last three trial spaces, the newest first */
    spell_modes perturbed; /* the newest, after its matrices have been moved by their rounding */
} mode_history;

/* Over all the times, on the scale of curve_request's tolerance. */
typedef struct {
    double largest;
    double lasting; /* the part that refinement cannot reduce */
} curve_error;

static double cost_of(const void *shifts, const polynomial_trial *trial) {
    return cf_spell_modes_work(trial, *(const krylov_shifts *)shifts);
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

static double fastest_absorption(const class_table *classes) {
    double fastest = 0;
    for (size_t class = 0; class < classes->count; class ++) {
        fastest = fmax(fastest, classes->of[class].absorption);
    }
    return fastest / classes->unit;
}

/* Writes the curve and its errors. S(0) should be 1, so its departure measures what leaks into the
 * classes that are left out, and the rounding of the fastest modes. */
static curve_error write_curve(const mode_history *history, const class_table *classes,
                               const spell_curve *curve) {
    const spell_modes *recent = history->recent;
    const double unit = classes->unit;
    const double model_rounding = cf_model_rounding(classes->model);
    const curve_point truth = {1, first_density(classes)};
    const double residual = unit * residual_of(recent);
    /* The probability that the modes may be missing, and that which they must be missing. */
    const double gap_above = ROOM_MARGIN * fabs(share_to_reach(curve->upper, residual, unit));
    const double gap_below = fmax(share_to_reach(curve->lower, residual, unit), 0);
    const double lasting =
        model_rounding + WIDTH_SHARE * fmin(curve->upper / curve->lower - 1, 1) +
        CHANGE_MARGIN * fabs(truth.survival - point_with(recent, unit, 0, 0).survival);
    const double least = lasting + fmin(gap_below, 1);
    const double fastest = fastest_absorption(classes);
    curve_error whole = {0, lasting};
    for (size_t which = 0; which < curve->count; which++) {
        const double time = curve->times[which];
        curve_point point = truth;
        curve_point error = {model_rounding, 4 * model_rounding * truth.density};
        if (time > 0) {
            const curve_point last = change_near(recent, recent + 1, unit, TIME_ROUNDING, time);
            const curve_point earlier =
                recent[2].count > 0 ? change_near(recent + 1, recent + 2, unit, 0, time) : last;
            const curve_point rounding =
                change_near(recent, &history->perturbed, unit, TIME_ROUNDING, time);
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
            error = (curve_point){least + CHANGE_MARGIN * (last.survival + rounding.survival) +
                                      multiple * both.survival,
                                  least * fmin(truth.density, point.density + 1 / time) +
                                      CHANGE_MARGIN * (last.density + rounding.density) +
                                      density_doubt + multiple * both.density};
        }
        curve->survival[which] = point.survival;
        curve->density[which] = point.density;
        curve->survival_error[which] = fmin(error.survival, 1);
        curve->density_error[which] = error.density;
        whole.largest = worse(whole.largest, worse(error.survival, error.density / fastest));
    }
    return whole;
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

static krylov_shifts shifts_for(const spell_curve *curve, double unit) {
    double earliest = HUGE_VAL;
    double latest = 0;
    for (size_t which = 0; which < curve->count; which++) {
        earliest = curve->times[which] > 0 ? fmin(earliest, curve->times[which]) : earliest;
        latest = fmax(latest, curve->times[which]);
    }
    /* change_near looks from half of each time to twice it. */
    return cf_spell_modes_shifts(earliest / unit / 2, 2 * latest / unit, curve->lower / unit);
}

static bool can_meet_tolerance(curve_error error, double tolerance, double last_cost,
                               double work_left) {
    const double refinements = log(error.largest / tolerance) / log(BEST_GAIN);
    return error.lasting <= tolerance && last_cost * pow(COST_GROWTH, refinements) < work_left;
}

static cf_status refine(arena *owner, trial_refinement *refinement, curve_request request,
                        const spell_curve *curve, curve_error *error) {
    SCRATCH(trial_memory, owner->context);
    const krylov_shifts shifts = shifts_for(curve, refinement->classes.unit);
    /* The constant alone gives one exponential. */
    mode_history history = {{{1, &(double){1}, &(double){1}}}};
    spell_modes *recent = history.recent;
    double allowance = request.first_seconds;
    double best = HUGE_VAL;
    for (int stalls = 0; stalls < MOST_STALLS;) {
        polynomial_trial trial;
        bool found = false;
        TRY(cf_refinement_next(&trial_memory, refinement, cost_of, &shifts, &trial, &found));
        if (!found) {
            break;
        }
        const double cost = cost_of(&shifts, &trial);
        refinement->work_left -= cost;
        recent[2] = recent[1];
        recent[1] = recent[0];
        TRY(cf_spell_modes_find(owner, &refinement->law, &trial, shifts, recent,
                                &history.perturbed));
        *error = write_curve(&history, &refinement->classes, curve);
        const double aim =
            error->lasting > request.tolerance ? 2 * error->lasting : request.tolerance;
        if ((refinement->requested_terms >= LEAST_FINAL_TERMS && error->largest <= aim) ||
            (request.all_or_nothing &&
             !can_meet_tolerance(*error, request.tolerance, cost, refinement->work_left))) {
            break;
        }
        const double next = error->largest > ROUGH_ERROR ? request.rough_seconds : request.seconds;
        refinement->work_left += work_of_seconds(next - allowance);
        allowance = next;
        stalls = error->largest < best ? 0 : stalls + 1;
        best = fmin(best, error->largest);
    }
    return recent[1].count > 0 ? CF_OK : refuse(owner->context);
}

cf_status cf_bracket_curve(cf_context *context, const coarse_space *space, curve_request request,
                           const spell_curve *curve) {
    SCRATCH(scratch, context);
    trial_refinement refinement;
    curve_error error = {HUGE_VAL};
    TRY(cf_bracket_curve_require(context, space->sizes));
    TRY(cf_refinement_create(&scratch, space, NULL, request.first_seconds, &refinement));
    cf_classes_select(&refinement.classes, LEAST_FLOW);
    TRY(refine(&scratch, &refinement, request, curve, &error));
    const bool met =
        error.largest <= request.tolerance && refinement.requested_terms >= LEAST_FINAL_TERMS;
    return met || !request.all_or_nothing
               ? CF_OK
               : FAIL(context, CF_ERROR_ACCURACY, "the projected curve misses the tolerance");
}
