/* Samples the log-likelihood L along x = log a. It can have two peaks: where small clusters are not
 * seen, few clusters are seen both at small a and at large a.
 *
 * Steps over 30 decades of a come first. Longer strides go on from either end while L calls for
 * them. Then the steps are halved around each peak, which may turn out to be two, and around each
 * shoulder. */
#include "analysis/fit/counts/peak.h"
#include "base/forecast.h"

enum {
    FINE_STEPS = 36,   /* of a quarter of a decade, on each side of a = 1 */
    COARSE_STEPS = 12, /* of half a decade, beyond those */
    OUTERMOST_STEP = FINE_STEPS + COARSE_STEPS,
    DECADES_IN_A_STRIDE = 3,
    MOST_STRIDES = 15,
    HALVINGS = 5,     /* peaks then show as two from about 5% apart in a */
    HALVED_STEPS = 3, /* on each side of a peak */
    MOST_PEAKS = 8,
    MOST_POINTS = 2 * (OUTERMOST_STEP + MOST_STRIDES + MOST_PEAKS * HALVINGS * HALVED_STEPS) + 1
};

static const double FINE_STEP = M_LN10 / 4;

static double step_point(int step) {
    const int coarse = step > FINE_STEPS    ? step - FINE_STEPS
                       : step < -FINE_STEPS ? step + FINE_STEPS
                                            : 0;
    return (step + coarse) * FINE_STEP;
}

int cf_scan_highest(const likelihood_scan *scan, int first, int last) {
    int best = first;
    for (int place = first + 1; place <= last; place++) {
        best = scan_rise(scan, best, place).value > 0 ? place : best;
    }
    return best;
}

/* Adds a point at one end, unless the family has no model there. */
static cf_status append(likelihood_scan *scan, int direction, double x, bool *added) {
    int *end = direction < 0 ? &scan->first : &scan->last;
    TRY(cf_counts_at(scan->memory, scan->data, x, &scan->points[*end + direction]));
    *added = scan->points[*end + direction].law != NULL;
    *end += *added ? direction : 0;
    return CF_OK;
}

/* A concave L is followed out from a guess, only until it has fallen out of the region. */
static cf_status take_steps(likelihood_scan *scan) {
    const likelihood *data = scan->data;
    cf_context *context = data->context;
    double guess = NAN;
    TRY(cf_counts_guess(data, &guess));
    const bool concave = !isnan(guess);
    const int start =
        concave ? (int)fmax(fmin(round(guess / FINE_STEP), FINE_STEPS), -FINE_STEPS) : 0;
    double least = HUGE_VAL;
    double most = -HUGE_VAL;
    double flat = 0; /* well above the rounding of the likelihood */
    scan->first = MOST_STRIDES + OUTERMOST_STEP + start;
    scan->last = scan->first - 1;
    for (int direction = 1; direction >= -1; direction -= 2) {
        for (int step = start - (direction < 0); step * direction <= OUTERMOST_STEP;
             step += direction) {
            bool added = false;
            TRY(cf_forecast_progress(context, "fitting",
                                     0.3 * (scan->last - scan->first + 1) / OUTERMOST_STEP));
            TRY(append(scan, direction, step_point(step), &added));
            if (added) {
                const double value = scan->points[direction < 0 ? scan->first : scan->last].value;
                least = fmin(least, value);
                most = fmax(most, value);
                flat = 1e-9 * (1 + fabs(most));
                step =
                    concave && value < most - scan->drop - flat ? direction * OUTERMOST_STEP : step;
            }
        }
    }
    if (!(most - least > flat)) {
        return FAIL(context, CF_ERROR_INPUT,
                    "the law of the %s does not change with a, so a cannot be fitted; check "
                    "that the kernel uses a, and -N, -M and --min-visible",
                    data->methods->noun);
    }
    return CF_OK;
}

/* Goes on past an end while L rises, or falls but is still in the region. */
static cf_status extend(likelihood_scan *scan, int direction) {
    bool added = true;
    for (int stride = 0; added && stride < MOST_STRIDES; stride++) {
        const int end = direction < 0 ? scan->first : scan->last;
        const int trend = bounded_sign(scan_rise(scan, end - direction, end));
        const int best = cf_scan_highest(scan, scan->first, scan->last);
        if (trend == 0 || (trend < 0 && scan_rise(scan, best, end).value < -scan->drop)) {
            break;
        }
        TRY(append(scan, direction, scan->points[end].x + direction * DECADES_IN_A_STRIDE * M_LN10,
                   &added));
    }
    return CF_OK;
}

/* The slope of L over the step after a point; 0 where its sign is in doubt. */
static double slope_after(const likelihood_scan *scan, int place) {
    const bounded rise = scan_rise(scan, place, place + 1);
    return bounded_sign(rise) != 0
               ? rise.value / (scan->points[place + 1].x - scan->points[place].x)
               : 0;
}

/* A step that is flatter than both its neighbours may hide a peak and a valley. */
static bool is_shoulder(double before, double slope, double after) {
    const double flatter = 0.8; /* than the steeper neighbour */
    return slope * before > 0 && slope * after > 0 &&
           fabs(slope) <= fmin(fabs(before), fabs(after)) &&
           fabs(slope) < flatter * fmax(fabs(before), fabs(after));
}

/* Halves the steps near each peak or shoulder that are longer than `longest`. The outermost steps
 * stay whole, since they tell how far L still is from its limit. */
static cf_status refine(likelihood_scan *scan, double longest) {
    bool halved[MOST_POINTS] = {0}; /* the step after each point */
    double slopes[MOST_POINTS] = {0};
    for (int place = scan->first; place < scan->last; place++) {
        slopes[place] = slope_after(scan, place);
    }
    for (int place = scan->first + 1; place < scan->last; place++) {
        const bool peak = is_shoulder(slopes[place - 1], slopes[place], slopes[place + 1]) ||
                          (slopes[place - 1] > 0 && slopes[place] <= 0 &&
                           bounded_sign(scan_rise(scan, place, scan->last)) != 0);
        for (int step = place - HALVED_STEPS; peak && step < place + HALVED_STEPS; step++) {
            if (step > scan->first && step + 1 < scan->last) {
                halved[step] = scan->points[step + 1].x - scan->points[step].x > longest;
            }
        }
    }
    for (int step = scan->last; step > scan->first && scan->last + 1 < MOST_POINTS; step--) {
        likelihood_point *after = &scan->points[step + 1];
        likelihood_point middle = {0};
        TRY(halved[step]
                ? cf_counts_at(scan->memory, scan->data, (after[-1].x + after->x) / 2, &middle)
                : CF_OK);
        if (middle.law != NULL) {
            memmove(after + 1, after, (size_t)(scan->last++ - step) * sizeof *after);
            *after = middle;
        }
    }
    return CF_OK;
}

cf_status cf_scan_create(arena *owner, const likelihood *data, double drop, likelihood_scan *scan) {
    *scan = (likelihood_scan){owner, data, drop, NEW(owner, likelihood_point, MOST_POINTS)};
    TRY(owner->status);
    TRY(take_steps(scan));
    TRY(extend(scan, -1));
    TRY(extend(scan, 1));
    for (int halving = 0; halving < HALVINGS && !cf_counts_is_concave(data); halving++) {
        TRY(cf_forecast_progress(owner->context, "fitting", 0.6 + 0.2 * halving / HALVINGS));
        TRY(refine(scan, ldexp(0.75 * FINE_STEP, -halving)));
    }
    return CF_OK;
}
