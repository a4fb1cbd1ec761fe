/* The loop that refines a bracket. Equations are those of docs/methods/bracket.md. */
#include "ritz/bracket/bracket.h"

#include "base/memory.h"
#include "ritz/bracket/routing.h"
#include "ritz/contour/contour.h"

enum {
    /* The largest M for the mean field trial of a spell apart. That has M^2 / 4 classes or more,
     * and costs M^2 for each. */
    MOST_APART_SIZE = 300,
    /* Refinement ends after this many stalls in a row. */
    MOST_STALLS = 2
};

/* A refinement stalls if it leaves more than this share of the width. */
static const double STALL = 0.8;

/* A refinement is expected to shrink the width by the same factor as the last did, within the first
 * two limits. Its integrals may err by WIDTH_SHARE of that width, or TOLERANCE_SHARE of the
 * tolerance. */
static const double BEST_GAIN = 1e-3;
static const double LEAST_GAIN = 0.2;
static const double WIDTH_SHARE = 0.1;
static const double TOLERANCE_SHARE = 0.3;

/* The rounding error that is assumed before any is known, and the most that a smaller rho may
 * magnify it. */
static const double FIRST_ROUNDING = 1e-9;
static const double MOST_MAGNIFICATION = 1e5;

/* A refinement may cost this many times the work that is left, since half of one is worthless. */
static const double OVERRUN = 1.5;

/* The penalty of (12), as a share of the error allowed in the integrals; and its limit. */
static const double PENALTY_SHARE = 0.1;
static const double MOST_PENALTY = 1e-6;

/* The penalty while the statistics are chosen, as a share of the square of the relative width. */
static const double LINEAR_PENALTY = 1e-4;

typedef struct {
    trial_refinement refinement;
    flow_routes routes;
    bracket_request request;
    bracket *found;
    /* These describe the last refinement. */
    double width;
    double gain;           /* its width over that of the one before */
    double rounding;       /* its rounding error, without the magnification */
    double cost_ratio;     /* the work of its integrals, over cf_contour_least_work */
    bool rounding_limited; /* whether most of its width was rounding */
} bracket_search;

/* found = the intersection of two brackets. A NaN narrows nothing. */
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
    const bracket_search *work = data;
    const double bytes =
        fmax(cf_galerkin_bytes(trial, 1), cf_contour_bytes(trial, &work->refinement));
    if (bytes > cf_memory_left(trial->classes->context)) {
        return HUGE_VAL;
    }
    return cf_galerkin_work(trial) + cf_routes_work(trial->classes) +
           work->cost_ratio * (1 + trial->classes->blocked) *
               cf_contour_least_work(trial, &work->refinement);
}

/* Finds a trial's coefficients by (12) and its means by (20), and narrows the bracket by (2) and
 * (40). */
static cf_status bracket_trial(arena *owner, bracket_search *work, polynomial_trial *trial) {
    const class_table *classes = trial->classes;
    const double width = fmin(relative_width(work->found), 1);
    const double aim =
        fmax(WIDTH_SHARE * work->gain * width, TOLERANCE_SHARE * work->request.tolerance);
    const double scale = work->found->lower / classes->unit;
    residual_means plain;
    residual_means tilted = {0};
    double gap = 0;
    work->refinement.work_left -= cf_galerkin_work(trial) + cf_routes_work(classes);
    contour_request request = {
        trial,
        {NULL, aim * scale, fmin(aim * scale / (2 * work->rounding), MOST_MAGNIFICATION)},
        work->routes.resistances,
        OVERRUN * work->refinement.work_left / (1 + classes->blocked),
        width * scale};
    TRY(cf_galerkin_solve(&work->refinement.law, fmin(PENALTY_SHARE * aim, MOST_PENALTY), trial));
    TRY(cf_contour_integrate(owner, &request, &plain));
    request.law.tilt = work->routes.tilt;
    TRY(classes->blocked ? cf_contour_integrate(owner, &request, &tilted) : CF_OK);
    TRY(cf_routes_energy(&work->routes, plain.squares, tilted.squares, &gap));
    work->refinement.work_left -= plain.work + tilted.work;
    /* A larger trial, with less work left, would be abandoned too. */
    work->found->spent = plain.abandoned || tilted.abandoned;
    work->cost_ratio = plain.work / cf_contour_least_work(trial, &work->refinement);
    work->width = gap + 2 * plain.value_error;
    work->gain = fmin(fmax(work->width / (width * scale), BEST_GAIN), LEAST_GAIN);
    work->rounding = plain.rounding / plain.magnification;
    work->rounding_limited = work->rounding > work->width / 2;
    intersect((bracket){classes->unit * (plain.value - plain.value_error),
                        classes->unit * (plain.value + plain.value_error + gap),
                        trial->terms.degree},
              work->found);
    return CF_OK;
}

/* Assumes that each refinement gains as much as the last, at three times its cost. */
static bool can_meet_tolerance(const bracket_search *work, double last_cost) {
    const double refinements =
        log(2 * work->request.tolerance / relative_width(work->found)) / log(work->gain);
    return last_cost * pow(3, refinements) < work->refinement.work_left;
}

static cf_status refine(arena *owner, bracket_search *work) {
    SCRATCH(trial_memory, owner->context);
    TRY(cf_routes_create(owner, &work->refinement.classes, &work->routes));
    for (int stalls = 0;
         stalls < MOST_STALLS && relative_width(work->found) > 2 * work->request.tolerance;) {
        const double before = work->width;
        const double work_left = work->refinement.work_left;
        work->refinement.linear_penalty =
            LINEAR_PENALTY * pow(fmin(relative_width(work->found), 0.3), 2);
        polynomial_trial trial;
        bool found = false;
        TRY(cf_refinement_next(&trial_memory, &work->refinement, cost_of, work, &trial, &found));
        if (!found) {
            work->found->spent =
                work->refinement.requested_terms < owner->context->thresholds.most_terms;
            break;
        }
        TRY(bracket_trial(&trial_memory, work, &trial));
        if (work->found->spent ||
            (work->request.all_or_nothing &&
             !can_meet_tolerance(work, work_left - work->refinement.work_left))) {
            break;
        }
        const bool stalled = !(work->width < STALL * before);
        stalls = stalled ? stalls + 1 + work->rounding_limited : 0;
    }
    return CF_OK;
}

cf_status cf_bracket_find(cf_context *context, coarse_space *space, bracket_request request,
                          bracket *found) {
    const bool by_mean_field =
        request.mean_field && (space->sizes.tags == 1 || space->sizes.max_size <= MOST_APART_SIZE);
    SCRATCH(scratch, context);
    bracket_search work = {.request = request,
                           .found = found,
                           .width = HUGE_VAL,
                           .gain = BEST_GAIN,
                           .rounding = FIRST_ROUNDING,
                           .cost_ratio = 1};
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
    cf_status status =
        cf_refinement_create(&scratch, space, times, request.seconds, &work.refinement);
    work.refinement.requested_terms = by_mean_field && isfinite(found->upper);
    status = status == CF_OK ? refine(&scratch, &work) : status;
    /* If a refinement does not fit in memory, the bracket so far still holds. */
    found->spent |= status == CF_ERROR_TOO_LARGE;
    return status == CF_ERROR_TOO_LARGE ? CF_OK : status;
}
