#include "solve/linear/refine.h"

#include "base/minmax.h"
#include "markov/communicator.h"
#include "numeric/double_double.h"

#include <string.h>

enum {
    MOST_ROUNDS = 24,
    SUPERSOLUTION_ROUNDS = 3,
    /* Rounds in a row that fail to halve the correction, before giving up. */
    PATIENCE = 4,
    /* The right side is lifted to about 2^LIFT, to keep small entries clear of underflow. */
    LIFT = 300
};

/* A solution that changes by more than this is too rough to scale a supersolution. */
static const double SETTLED = 1e-3;

/* The least residual that a plain sum is asked to resolve, as a share of d x. */
static const double RESOLUTION = 1e-22;

typedef struct {
    const refinable_system *system;
    double *b;
    double *high, *low; /* the solution, in double-double */
    double *r, *slack;  /* slack >= the true |r| */
    double *scale, *correction;
    double *supersolution; /* g, with A g >= image / 2 */
    int threads;
} refinement;

/* When distributed, the vectors are one rank's share, so each verdict is taken over all ranks. */
static double worst(const refinement *work, double value) {
    return allreduce_max(work->system->approximate->context, value);
}

static cf_status measure(const refinement *work) {
    const refinable_system *system = work->system;
    TRY(system->residual(system->data, work->b, work->high, work->low, work->r, work->slack));
#pragma omp parallel for num_threads(work->threads)
    for (size_t state = 0; state < system->size; state++) {
        work->slack[state] += fabs(work->r[state]);
        work->scale[state] = fmax(fabs(work->high[state]), LEAST_SCALE);
    }
    return cf_context_poll(system->approximate->context);
}

/* Applies one correction, and gives its largest relative size. */
static cf_status correct(const refinement *work, double *change) {
    inverse *approximate = work->system->approximate;
    TRY(approximate->apply(approximate, work->r, work->scale, work->correction));
    *change = 0;
    for (size_t state = 0; state < work->system->size; state++) {
        const double_double sum =
            double_double_add((double_double){work->high[state], work->low[state]},
                              (double_double){work->correction[state], 0});
        work->high[state] = sum.high;
        work->low[state] = sum.low;
        *change = worse(*change, fabs(work->correction[state]) / fmax(fabs(sum.high), LEAST_SCALE));
    }
    *change = worst(work, *change);
    return CF_OK;
}

static bool is_positive(const refinement *work) {
    bool positive = true;
    for (size_t state = 0; state < work->system->size; state++) {
        positive &= work->b[state] > 0 || !(work->system->exit[state] > 0);
    }
    return positive;
}

/* With g = x: A x >= b - slack. Infinite unless b is positive. */
static double bound_by_solution(const refinement *work, double *error) {
    double ratio = 0;
    for (size_t state = 0; state < work->system->size; state++) {
        if (work->system->exit[state] > 0) {
            const double least = work->b[state] - work->slack[state];
            ratio = worse(ratio, least > 0 ? work->slack[state] / least : HUGE_VAL);
        }
    }
    ratio = worst(work, ratio) + 2 * ROUNDOFF;
    for (size_t state = 0; state < work->system->size; state++) {
        error[state] = ratio * work->high[state];
    }
    return ratio;
}

/* Solves A g = image roughly, and proves A g >= image / 2. For the image d x, g is x times the
 * expected number of jumps, so it is the condition number that the residual has to beat.
 *
 * Any positive image gives a true bound. A plain residual rounds worst next to absorption, where an
 * error does least harm. So its rounding is added to the image, and is not multiplied by the
 * jumps of the states far away. */
static cf_status find_supersolution(const refinement *work, double *image, bool *found) {
    const refinable_system *system = work->system;
    SCRATCH(scratch, system->approximate->context);
    double *zero = NEW(&scratch, double, system->size);
    TRY(scratch.status);
    double *g = work->supersolution;
    for (size_t state = 0; state < system->size; state++) {
        g[state] = 0;
        const double rounding =
            system->plain_residual ? work->slack[state] - fabs(work->r[state]) : 0;
        work->r[state] = image[state] =
            system->exit[state] * work->scale[state] + rounding / RESOLUTION;
    }
    system->approximate->enough = image;
    system->approximate->enough_share = 0.25;
    *found = false;
    for (int round = 0; round < SUPERSOLUTION_ROUNDS && !*found; round++) {
        TRY(system->approximate->apply(system->approximate, work->r, work->scale,
                                       work->correction));
        for (size_t state = 0; state < system->size; state++) {
            g[state] += work->correction[state];
        }
        TRY(system->residual(system->data, image, g, zero, work->r, work->slack));
        *found = true;
        for (size_t state = 0; state < system->size; state++) {
            *found &= work->r[state] + work->slack[state] <= image[state] / 2;
        }
        *found = worst(work, !*found) == 0;
    }
    system->approximate->enough = NULL;
    return CF_OK;
}

static double bound_by_supersolution(const refinement *work, const double *image, double *error) {
    const size_t size = work->system->size;
    double ratio = 0;
    for (size_t state = 0; state < size; state++) {
        ratio = work->system->exit[state] > 0 ? worse(ratio, 2 * work->slack[state] / image[state])
                                              : ratio;
    }
    ratio = worst(work, ratio);
    double relative = 0;
    for (size_t state = 0; state < size; state++) {
        error[state] = ratio * work->supersolution[state] + 2 * ROUNDOFF * fabs(work->high[state]);
        relative =
            worse(relative, error[state] / fmax(work->high[state], ldexp(NEGLIGIBLE_SHARE, LIFT)));
    }
    return worst(work, relative);
}

static cf_status iterate(const refinement *work, double *image, double tolerance, double *error) {
    inverse *approximate = work->system->approximate;
    double change = HUGE_VAL;
    double least_change = HUGE_VAL;
    double reached = HUGE_VAL;
    bool has_supersolution = false;
    int setbacks = 0;
    approximate->shortfalls = 0;
    approximate->enough = is_positive(work) ? work->b : NULL;
    approximate->enough_share = tolerance / 2;
    TRY(approximate->apply(approximate, work->b, NULL, work->high));
    for (int round = 0, idle = 0;
         round < MOST_ROUNDS && idle < PATIENCE && setbacks < PATIENCE && !isnan(change); round++) {
        TRY(measure(work));
        reached = bound_by_solution(work, error);
        if (reached > tolerance && !has_supersolution && change < SETTLED) {
            TRY(find_supersolution(work, image, &has_supersolution));
            setbacks += has_supersolution ? 0 : 2;
            TRY(measure(work));
        }
        if (reached > tolerance && has_supersolution) {
            reached = fmin(reached, bound_by_supersolution(work, image, error));
        }
        if (reached <= tolerance) {
            return CF_OK;
        }
        TRY(correct(work, &change));
        idle = change < least_change / 2 ? 0 : idle + 1;
        least_change = fmin(least_change, change);
        setbacks += approximate->shortfalls;
        approximate->shortfalls = 0;
    }
    return isfinite(reached) ? FAIL(approximate->context, CF_ERROR_ACCURACY,
                                    "refinement stalled at a relative error of %.1e", reached)
                             : FAIL(approximate->context, CF_ERROR_ACCURACY,
                                    "the chain is too stiff for refinement to converge");
}

cf_status cf_refine(const refinable_system *system, const double *b, double tolerance, double *x,
                    double *error) {
    const size_t size = system->size;
    SCRATCH(scratch, system->approximate->context);
    double *vectors = NEW(&scratch, double, REFINE_VECTORS *size);
    double *image = NEW(&scratch, double, size);
    TRY(scratch.status);
    const refinement work = {system,
                             vectors,
                             x,
                             vectors + size,
                             vectors + 2 * size,
                             vectors + 3 * size,
                             vectors + 4 * size,
                             vectors + 5 * size,
                             vectors + 6 * size,
                             cf_context_threads_for(scratch.context, 5.0 * (double)size)};
    double largest = 0;
    for (size_t state = 0; state < size; state++) {
        largest = system->exit[state] > 0 ? fmax(largest, b[state] / system->exit[state]) : largest;
    }
    largest = worst(&work, largest);
    memset(x, 0, size * sizeof *x);
    memset(error, 0, size * sizeof *error);
    if (largest == 0) {
        return CF_OK;
    }
    const int lift = LIFT - ilogb(largest);
#pragma omp parallel for num_threads(work.threads)
    for (size_t state = 0; state < size; state++) {
        work.b[state] = ldexp(b[state], lift);
    }
    const cf_status status = iterate(&work, image, tolerance, error);
#pragma omp parallel for num_threads(work.threads)
    for (size_t state = 0; state < size; state++) {
        x[state] = ldexp(fmax(x[state], 0), -lift);
        error[state] = ldexp(error[state], -lift);
    }
    return status;
}
