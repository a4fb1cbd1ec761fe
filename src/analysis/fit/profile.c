/* Where the likelihood is sampled. With small clusters unseen, few are seen both at small a and at
 * large a, so it can have two peaks. A grid over every decade comes first; it goes on in strides
 * where the counts call for that, and is made finer around each peak, which may be two, and each
 * shoulder. */
#include "analysis/fit/peak.h"

enum {
    FINE_STEPS = 36,   /* of a quarter of a decade, on each side of a = 1 */
    COARSE_STEPS = 12, /* of half a decade, beyond those */
    HALF_GRID = FINE_STEPS + COARSE_STEPS,
    DECADES_IN_A_STRIDE = 3,
    MOST_STRIDES = 15,
    HALVINGS = 5,     /* peaks then show as two from about 5% apart in a */
    HALVED_STEPS = 3, /* on each side of a peak */
    MOST_PEAKS = 8,
    MOST_POINTS = 2 * (HALF_GRID + MOST_STRIDES + MOST_PEAKS * HALVINGS * HALVED_STEPS) + 1
};

static const double FINE_STEP = M_LN10 / 4;

static double grid_point(int step) {
    const int coarse = step > FINE_STEPS    ? step - FINE_STEPS
                       : step < -FINE_STEPS ? step + FINE_STEPS
                                            : 0;
    return (step + coarse) * FINE_STEP;
}

int cf_profile_highest(const profile *curve, int first, int last) {
    int best = first;
    for (int place = first + 1; place <= last; place++) {
        best = profile_rise(curve, best, place).value > 0 ? place : best;
    }
    return best;
}

/* Adds a point at one end, unless the family has no model there. */
static cf_status append(profile *curve, int direction, double x, bool *added) {
    int *end = direction < 0 ? &curve->first : &curve->last;
    TRY(cf_likelihood_law(curve->memory, curve->data, x, &curve->points[*end + direction]));
    *added = curve->points[*end + direction].parts != NULL;
    *end += *added ? direction : 0;
    return CF_OK;
}

/* Expressions and functions may use a in any way, so only their every value can tell. */
static bool is_surely_concave(const fit_family *family) {
    const cf_model_spec *spec = &family->spec;
    return family->min_visible == 1 && spec->rate_function == NULL && spec->coag == NULL &&
           spec->frag == NULL && spec->weights == NULL;
}

/* A concave likelihood is followed out from a guess, only until it has fallen. */
static cf_status scan(profile *curve) {
    const likelihood *data = curve->data;
    cf_context *context = data->family->context;
    const bool concave = is_surely_concave(data->family);
    double guess = 0;
    TRY(concave ? cf_stratum_guess(context, &data->strata[data->count - 1], &guess) : CF_OK);
    const int start = (int)fmax(fmin(round(guess / FINE_STEP), FINE_STEPS), -FINE_STEPS);
    double least = HUGE_VAL;
    double most = -HUGE_VAL;
    double flat = 0; /* well above the rounding of the likelihood */
    curve->first = MOST_STRIDES + HALF_GRID + start;
    curve->last = curve->first - 1;
    for (int direction = 1; direction >= -1; direction -= 2) {
        for (int step = start - (direction < 0); step * direction <= HALF_GRID; step += direction) {
            bool added = false;
            TRY(cf_context_progress(context, "fitting",
                                    0.3 * (curve->last - curve->first + 1) / HALF_GRID));
            TRY(append(curve, direction, grid_point(step), &added));
            if (added) {
                const double value = cf_likelihood_value(
                    data, &curve->points[direction < 0 ? curve->first : curve->last]);
                least = fmin(least, value);
                most = fmax(most, value);
                flat = 1e-9 * (1 + fabs(most));
                step =
                    concave && value < most - INTERVAL_DROP - flat ? direction * HALF_GRID : step;
            }
        }
    }
    if (!(most - least > flat)) {
        return FAIL(context, CF_ERROR_INPUT,
                    "the law of the counts does not change with a, so a cannot be fitted; check "
                    "that the kernel uses a, and -N, -M and --min-visible");
    }
    return CF_OK;
}

/* Goes on past an end of the grid while the likelihood rises, or falls within the interval. */
static cf_status extend(profile *curve, int direction) {
    bool added = true;
    for (int stride = 0; added && stride < MOST_STRIDES; stride++) {
        const int end = direction < 0 ? curve->first : curve->last;
        const int trend = bounded_sign(profile_rise(curve, end - direction, end));
        const int best = cf_profile_highest(curve, curve->first, curve->last);
        if (trend == 0 || (trend < 0 && profile_rise(curve, best, end).value < -INTERVAL_DROP)) {
            break;
        }
        TRY(append(curve, direction,
                   curve->points[end].x + direction * DECADES_IN_A_STRIDE * M_LN10, &added));
    }
    return CF_OK;
}

/* Of the step after a point; 0 where its sign is in doubt. */
static double slope_after(const profile *curve, int place) {
    const bounded rise = profile_rise(curve, place, place + 1);
    return bounded_sign(rise) != 0
               ? rise.value / (curve->points[place + 1].x - curve->points[place].x)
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
 * stay, since a limit is judged by them. */
static cf_status refine(profile *curve, double longest) {
    bool halved[MOST_POINTS] = {0}; /* the step after each point */
    double slopes[MOST_POINTS] = {0};
    for (int place = curve->first; place < curve->last; place++) {
        slopes[place] = slope_after(curve, place);
    }
    for (int place = curve->first + 1; place < curve->last; place++) {
        const bool peak = is_shoulder(slopes[place - 1], slopes[place], slopes[place + 1]) ||
                          (slopes[place - 1] > 0 && slopes[place] <= 0 &&
                           bounded_sign(profile_rise(curve, place, curve->last)) != 0);
        for (int step = place - HALVED_STEPS; peak && step < place + HALVED_STEPS; step++) {
            if (step > curve->first && step + 1 < curve->last) {
                halved[step] = curve->points[step + 1].x - curve->points[step].x > longest;
            }
        }
    }
    for (int step = curve->last; step > curve->first && curve->last + 1 < MOST_POINTS; step--) {
        count_law *after = &curve->points[step + 1];
        count_law middle = {0};
        TRY(halved[step] ? cf_likelihood_law(curve->memory, curve->data,
                                             (after[-1].x + after->x) / 2, &middle)
                         : CF_OK);
        if (middle.parts != NULL) {
            memmove(after + 1, after, (size_t)(curve->last++ - step) * sizeof *after);
            *after = middle;
        }
    }
    return CF_OK;
}

cf_status cf_profile_create(arena *owner, const likelihood *data, profile *curve) {
    *curve = (profile){owner, data, NEW(owner, count_law, MOST_POINTS)};
    TRY(owner->status);
    TRY(scan(curve));
    TRY(extend(curve, -1));
    TRY(extend(curve, 1));
    for (int halving = 0; halving < HALVINGS && !family_is_exponential(data->family); halving++) {
        TRY(cf_context_progress(owner->context, "fitting", 0.6 + 0.2 * halving / HALVINGS));
        TRY(refine(curve, ldexp(0.75 * FINE_STEP, -halving)));
    }
    return CF_OK;
}
