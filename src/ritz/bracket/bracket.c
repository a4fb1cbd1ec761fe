#include "ritz/bracket/bracket.h"

#include "base/memory.h"
#include "ritz/bracket/routing.h"
#include "ritz/contour/contour.h"
#include "ritz/polynomial/refinement.h"

enum {
    /* Apart, there are M^2 / 4 classes or more, and the mean field costs M^2 for each. */
    MOST_APART_SIZE = 300,
    /* The ladder ends after this many rungs in a row that hardly narrow the bracket. */
    MOST_STALLS = 2
};

static const double STALL = 0.8;

/* A rung is expected to narrow the bracket as much as the last did, within these limits. The
 * integrals may err by a share of that width, or of the width that is wanted. */
static const double BEST_GAIN = 1e-3;
static const double LEAST_GAIN = 0.2;
static const double WIDTH_SHARE = 0.1;
static const double TOLERANCE_SHARE = 0.3;

/* What rounding is taken to leave before any rung has shown it, and its most magnification. */
static const double FIRST_ROUNDING = 1e-9;
static const double MOST_MAGNIFICATION = 1e5;

/* A rung may cost this much more than was left, since it is worth little unless it is finished. */
static const double OVERRUN = 1.5;

/* The penalty on a trial, over the error of its integrals; and the most. */
static const double PENALTY_SHARE = 0.1;
static const double MOST_PENALTY = 1e-6;

/* The penalty in the survey of the sums, over the square of the width. */
static const double SURVEY_PENALTY = 1e-4;

typedef struct {
    trial_ladder ladder;
    flow_routes routes;
    bracket_request request;
    bracket *found;
    /* These are of the last rung. */
    double width;
    double gain;     /* its width over that of the one before */
    double rounding; /* with no magnification */
    double excess;   /* what its integrals cost, over the least */
    bool at_floor;   /* whether rounding set its width */
} climb;

/* A NaN narrows nothing. */
static void intersect(bracket other, bracket *found) {
    const bool narrower = other.lower > found->lower || other.upper < found->upper;
    found->degree = narrower ? other.degree : found->degree;
    found->lower = fmax(found->lower, other.lower);
    found->upper = fmax(fmin(found->upper, other.upper), found->lower);
}

static double relative_width(const bracket *found) {
    return found->upper / found->lower - 1;
}

static double cost_of(const void *data, const polynomial_trial *trial) {
    const climb *work = data;
    const double bytes =
        fmax(cf_galerkin_bytes(trial, 1), cf_contour_bytes(trial, &work->ladder.law));
    if (bytes > cf_memory_left(trial->classes->context)) {
        return HUGE_VAL;
    }
    return cf_galerkin_work(trial) + cf_routes_work(trial->classes) +
           work->excess * (1 + trial->classes->blocked) *
               cf_contour_least_work(trial, &work->ladder.law, work->ladder.scales);
}

static cf_status bracket_trial(arena *owner, climb *work, polynomial_trial *trial) {
    const class_table *classes = trial->classes;
    const double width = fmin(relative_width(work->found), 1);
    const double aim =
        fmax(WIDTH_SHARE * work->gain * width, TOLERANCE_SHARE * work->request.tolerance);
    const double scale = work->found->lower / classes->unit;
    residual_means plain;
    residual_means tilted = {0};
    double gap = 0;
    work->ladder.left -= cf_galerkin_work(trial) + cf_routes_work(classes);
    contour_request request = {
        trial,
        {NULL, aim * scale, fmin(aim * scale / (2 * work->rounding), MOST_MAGNIFICATION)},
        work->routes.resistances,
        OVERRUN * work->ladder.left / (1 + classes->blocked),
        width * scale};
    TRY(cf_galerkin_solve(&work->ladder.law, fmin(PENALTY_SHARE * aim, MOST_PENALTY), trial));
    TRY(cf_contour_integrate(owner, &request, &plain));
    request.law.tilt = work->routes.tilt;
    TRY(classes->blocked ? cf_contour_integrate(owner, &request, &tilted) : CF_OK);
    TRY(cf_routes_energy(&work->routes, plain.squares, tilted.squares, &gap));
    work->ladder.left -= plain.work + tilted.work;
    work->excess =
        plain.work / cf_contour_least_work(trial, &work->ladder.law, work->ladder.scales);
    work->width = gap + 2 * plain.value_error;
    work->gain = fmin(fmax(work->width / (width * scale), BEST_GAIN), LEAST_GAIN);
    work->rounding = plain.rounding / plain.magnification;
    work->at_floor = work->rounding > work->width / 2;
    intersect((bracket){classes->unit * (plain.value - plain.value_error),
                        classes->unit * (plain.value + plain.value_error + gap),
                        trial->terms.degree},
              work->found);
    return CF_OK;
}

/* If each rung gains as the last did, at three times the cost. */
static bool can_meet_tolerance(const climb *work, double last_cost) {
    const double rungs =
        log(2 * work->request.tolerance / relative_width(work->found)) / log(work->gain);
    return last_cost * pow(3, rungs) < work->ladder.left;
}

static cf_status raise_trial(arena *owner, climb *work) {
    SCRATCH(rung, owner->context);
    TRY(cf_routes_create(owner, &work->ladder.classes, &work->routes));
    for (int stalls = 0;
         stalls < MOST_STALLS && relative_width(work->found) > 2 * work->request.tolerance;) {
        const double before = work->width;
        const double left = work->ladder.left;
        work->ladder.survey_penalty =
            SURVEY_PENALTY * pow(fmin(relative_width(work->found), 0.3), 2);
        polynomial_trial trial;
        bool found = false;
        TRY(cf_ladder_climb(&rung, &work->ladder, cost_of, work, &trial, &found));
        if (!found) {
            work->found->spent = work->ladder.level < owner->context->thresholds.most_terms;
            break;
        }
        TRY(bracket_trial(&rung, work, &trial));
        if (work->request.all_or_nothing && !can_meet_tolerance(work, left - work->ladder.left)) {
            break;
        }
        const bool stalled = !(work->width < STALL * before);
        stalls = stalled ? stalls + 1 + work->at_floor : 0;
    }
    return CF_OK;
}

cf_status cf_bracket_find(cf_context *context, coarse_space *space, bracket_request request,
                          bracket *found) {
    const bool by_mean_field =
        request.mean_field && (space->sizes.tags == 1 || space->sizes.max_size <= MOST_APART_SIZE);
    SCRATCH(scratch, context);
    climb work = {.request = request,
                  .found = found,
                  .width = HUGE_VAL,
                  .gain = BEST_GAIN,
                  .rounding = FIRST_ROUNDING,
                  .excess = 1};
    double *times = NULL;
    TRY(cf_constant_bracket(context, space, found));
    if (by_mean_field) {
        bracket first;
        TRY(cf_mean_field_bracket(&scratch, space, &times, &first));
        intersect(first, found);
    }
    if (relative_width(found) <= 2 * request.tolerance || tags_count(space->sizes) > MOST_CLASSES) {
        return CF_OK;
    }
    cf_status status = cf_ladder_create(&scratch, space, times, request.seconds, &work.ladder);
    work.ladder.level = by_mean_field && isfinite(found->upper);
    status = status == CF_OK ? raise_trial(&scratch, &work) : status;
    /* Where the ladder does not fit in memory, the bracket so far stands. */
    found->spent |= status == CF_ERROR_TOO_LARGE;
    return status == CF_ERROR_TOO_LARGE ? CF_OK : status;
}
