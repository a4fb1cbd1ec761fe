#include "numeric/derivative.h"

#include <float.h>
#include <string.h>

enum {
    MOST_TRIES = 60, /* in each direction; so the shortest step is 1e-14 of the first */
    MOST_STEPS = 2 * MOST_TRIES,
    MOST_LEFT_OUT = 2, /* steps, in the polynomials that another is compared with */
    LEAST_DEGREE = MOST_LEFT_OUT + 1,
    MOST_DEGREE = 8
};

static const double TOLERANCE = 1e-8;   /* the relative truncation that needs no shorter step */
static const double FIRST_STEP = 0.125; /* times |x|, unless x is 0 */
static const double STEP_RATIO = -0.6;  /* of each step to the next longer one */

typedef struct {
    double step;
    const bounded *values; /* at x + step */
} sample;

typedef struct {
    const derivative_problem *problem;
    arena *memory;
    int count;
    sample samples[MOST_STEPS]; /* from the longest step down */
} sample_list;

/* The value at h = 0 of a polynomial through some secants. */
typedef struct {
    double slope;
    double noise;      /* the bound that the errors of the values put on its own */
    double truncation; /* its distance from polynomials of lower degree */
} extrapolation;

static double error_of(extrapolation estimate) {
    return estimate.noise + 2 * estimate.truncation;
}

/* Whether shorter steps have nothing to add. False for NaN. */
static bool has_converged(extrapolation estimate) {
    return estimate.truncation <= 3 * estimate.noise + TOLERANCE * fabs(estimate.slope) &&
           isfinite(error_of(estimate));
}

static extrapolation secant(const sample_list *list, int place, size_t function) {
    const bounded near = list->problem->values[function];
    const bounded far = list->samples[place].values[function];
    const double step = list->samples[place].step;
    /* A function that is exactly 0 at x takes its scale from the longest step. Without that, the
     * secants of h^20 would never agree within their noise. */
    const double scale = near.value != 0 ? near.value : list->samples[0].values[function].value;
    const double rounding = 2 * ROUNDOFF * (fabs(scale) + fabs(far.value)) + DBL_MIN;
    return (extrapolation){(far.value - near.value) / step,
                           (near.error + far.error + rounding) / fabs(step)};
}

/* Neville's table. With P(k, d) for the polynomial through the steps h_(k-d) ... h_k,
 *
 *     P(k, d) = w P(k, d - 1) + (1 - w) P(k - 1, d - 1),   w = h_(k-d) / (h_(k-d) - h_k).
 *
 * best[k] is the P(k, d) of least error. Its truncation is its greatest distance from the
 * polynomials that leave out its shortest step, and its shortest two; it may agree with either by
 * chance. */
static void extrapolate(const sample_list *list, size_t function, extrapolation *best) {
    extrapolation table[MOST_STEPS][MOST_DEGREE + 1];
    for (int k = 0; k < list->count; k++) {
        table[k][0] = secant(list, k, function);
        best[k] = (extrapolation){NAN, 0, HUGE_VAL};
        for (int d = 1; d <= k && d <= MOST_DEGREE; d++) {
            const extrapolation shorter = table[k][d - 1];
            const extrapolation longer = table[k - 1][d - 1];
            const double w =
                list->samples[k - d].step / (list->samples[k - d].step - list->samples[k].step);
            extrapolation *entry = &table[k][d];
            *entry = (extrapolation){w * shorter.slope + (1 - w) * longer.slope,
                                     fabs(w) * shorter.noise + fabs(1 - w) * longer.noise};
            for (int fewer = 1; d >= LEAST_DEGREE && fewer <= MOST_LEFT_OUT; fewer++) {
                entry->truncation =
                    fmax(entry->truncation, fabs(entry->slope - table[k - fewer][d - fewer].slope));
            }
            if (d >= LEAST_DEGREE && error_of(*entry) < error_of(best[k])) {
                best[k] = *entry;
            }
        }
    }
}

typedef struct {
    extrapolation chosen; /* NaN if the function is not smooth, as far as these steps show */
    bool wants_shorter, wants_longer;
} verdict;

/* Long steps can pass over a feature of the function, and still agree with each other. So the
 * choice starts from the shortest steps, and moves to longer ones only while they agree with it. */
static verdict judge(const sample_list *list, size_t function) {
    const derivative_problem *problem = list->problem;
    const extrapolation none = {NAN, NAN, NAN};
    if (!isfinite(problem->values[function].value + problem->values[function].error)) {
        return (verdict){none};
    }
    extrapolation best[MOST_STEPS];
    extrapolate(list, function, best);
    int k = list->count - 1;
    if (k < LEAST_DEGREE || !has_converged(best[k])) {
        return (verdict){none, .wants_shorter = true};
    }
    extrapolation chosen = best[k];
    for (; k >= LEAST_DEGREE && has_converged(best[k]) &&
           fabs(best[k].slope - chosen.slope) <= error_of(best[k]) + error_of(chosen);
         k--) {
        chosen = error_of(best[k]) < error_of(chosen) ? best[k] : chosen;
    }
    const bool all_converged = k < LEAST_DEGREE;

    /* At a corner the secants never agree; the noise only grows until it hides that. */
    const double plain = 1000; /* a truncation that is this many times the noise is no noise */
    while (k >= LEAST_DEGREE && !(best[k].truncation > plain * best[k].noise)) {
        k--;
    }
    if (k >= LEAST_DEGREE && chosen.noise > 0.1 * best[k].truncation) {
        return (verdict){none};
    }

    /* A derivative that may be 0 never meets a relative tolerance, so its steps stop growing at the
     * scale of x, or at 1. */
    const bool may_grow = fabs(chosen.slope) > error_of(chosen) ||
                          fabs(list->samples[0].step) < FIRST_STEP * fmax(fabs(problem->x), 1);
    return (verdict){chosen, .wants_longer = all_converged && may_grow &&
                                             error_of(chosen) > 4 * TOLERANCE * fabs(chosen.slope)};
}

static bool any_wants(const sample_list *list, bool longer) {
    for (size_t function = 0; function < list->problem->count; function++) {
        const verdict found = judge(list, function);
        if (longer ? found.wants_longer : found.wants_shorter) {
            return true;
        }
    }
    return false;
}

/* Adds the longest step so far, or the shortest, if the functions are defined there. */
static cf_status add_sample(sample_list *list, double step, bool longest) {
    const derivative_problem *problem = list->problem;
    const double x = problem->x + step;
    bounded *values = NEW(list->memory, bounded, problem->count);
    bool defined = x != problem->x;
    TRY(list->memory->status);
    TRY(defined ? problem->evaluate(problem->data, x, values, &defined) : CF_OK);
    if (defined) {
        const int place = longest ? 0 : list->count;
        memmove(&list->samples[place + 1], &list->samples[place],
                (size_t)(list->count++ - place) * sizeof *list->samples);
        list->samples[place] = (sample){x - problem->x, values};
    }
    return CF_OK;
}

static step_coverage coverage_of(const sample_list *list) {
    int positive = 0;
    for (int place = 0; place < list->count; place++) {
        positive += list->samples[place].step > 0;
    }
    return list->count <= LEAST_DEGREE                ? STEPS_TOO_FEW
           : positive == 0 || positive == list->count ? STEPS_ON_ONE_SIDE
                                                      : STEPS_ON_BOTH_SIDES;
}

cf_status cf_differentiate(cf_context *context, const derivative_problem *problem,
                           bounded *derivatives, step_coverage *coverage) {
    SCRATCH(memory, context);
    sample_list list = {problem, &memory};
    const double first = FIRST_STEP * (problem->x != 0 ? fabs(problem->x) : 1);
    for (int power = 0; power < MOST_TRIES && any_wants(&list, false); power++) {
        TRY(add_sample(&list, first * pow(STEP_RATIO, power), false));
    }
    for (int power = 1; power <= MOST_TRIES && any_wants(&list, true); power++) {
        TRY(add_sample(&list, first * pow(STEP_RATIO, -power), true));
    }
    for (size_t function = 0; function < problem->count; function++) {
        const extrapolation chosen = judge(&list, function).chosen;
        derivatives[function] = (bounded){chosen.slope, error_of(chosen)};
    }
    *coverage = coverage_of(&list);
    return CF_OK;
}
