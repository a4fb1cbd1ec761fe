#include "analysis/fit/movies/chebyshev.h"

#include "base/minmax.h"
#include "numeric/random.h"

enum {
    POWER_STEPS = 10
};

/* Values of r t: from which the mixing time is worth finding, and past which no series is taken. */
static const double LONG_SERIES = 1000;
static const double LONGEST_SERIES = 1e8;

/* No eigenvalue of A is over the largest ratio of |A| v to v, for any v > 0 (Collatz and Wielandt).
 * The power method improves v. */
static double bound_radius(const sparse_chain *matrix, double *from, double *into) {
    double radius = HUGE_VAL;
    for (size_t row = 0; row < matrix->size; row++) {
        from[row] = 1;
    }
    for (int step = 0; step < POWER_STEPS; step++) {
        double most = DBL_MIN; /* a chain of one state has no rate */
        for (size_t row = 0; row < matrix->size; row++) {
            into[row] = fabs(matrix->exit[row]) * from[row];
            for (size_t entry = matrix->start[row]; entry < matrix->start[row + 1]; entry++) {
                into[row] += fabs(matrix->rate[entry]) * from[matrix->column[entry]];
            }
            most = worse(most, into[row] / from[row]);
        }
        radius = isnan(most) ? most : fmin(radius, most);
        for (size_t row = 0; row < matrix->size; row++) {
            from[row] = into[row] / most + 1e-100;
        }
    }
    return radius;
}

cf_status cf_chebyshev_prepare(arena *owner, double slack, movie_chain *chain) {
    SCRATCH(scratch, owner->context);
    const size_t size = chain->matrix.size;
    double *work = NEW(&scratch, double, 2 * size);
    chain->root = NEW(owner, double, size);
    TRY(scratch.status);
    TRY(owner->status);
    for (size_t row = 0; row < size; row++) {
        chain->root[row] = exp(chain->log_root[row]);
    }
    chain->radius = slack * bound_radius(&chain->matrix, work, work + size);
    chain->mixing_time = HUGE_VAL;
    return isfinite(chain->radius)
               ? CF_OK
               : FAIL(owner->context, CF_ERROR_ACCURACY, "the chain of these rates is not finite");
}

/* The c_n are the law of |n|, for the difference n of two Poisson numbers of mean z / 2. Chernoff's
 * bound on its tail is 2 exp(-g), with g = n asinh(n / z) - sqrt(n^2 + z^2) + z. That is convex, so
 * Newton's method comes down to its root from above. */
int cf_chebyshev_degree(const movie_chain *chain, double time, double tail) {
    const double z = fmax(chain->radius * time / 2, 1e-100);
    const double wanted = log(2 / tail);
    double n = wanted + sqrt(2 * wanted * z);
    double step = n;
    while (step > 0.05 && n > 0.5) {
        const double slope = asinh(n / z);
        step = (n * slope - n * n / (sqrt(n * n + z * z) + z) - wanted) / slope;
        n -= step;
    }
    return larger((int)n, 1);
}

/* By the backward recurrence for the ratios I_n / I_(n - 1), which is stable. */
void cf_chebyshev_coefficients(const movie_chain *chain, double time, int degree,
                               double *coefficients) {
    const double z = chain->radius * time / 2;
    const double next = degree + 0.5;
    double ratio = z / (next + sqrt((next + 1) * (next + 1) + z * z));
    for (int n = degree; n > 0; n--) {
        coefficients[n] = ratio = z / (2 * n + z * ratio);
    }
    double term = 2;
    double sum = coefficients[0] = 1;
    for (int n = 1; n <= degree; n++) {
        term = term > 1e-290 ? term * coefficients[n] : 0;
        sum += coefficients[n] = term;
    }
    for (int n = 0; n <= degree; n++) {
        coefficients[n] /= sum;
    }
}

const double *cf_chebyshev_term(const cf_context *context, const movie_chain *chain, int degree,
                                double *work) {
    const size_t length = chain->matrix.size * PANEL;
    double *term = work + (size_t)(degree % 2) * length;
    if (degree > 0) {
        const double twice = degree > 1 ? 2 : 1;
        const double factor = 2 * twice / chain->radius;
        SIMD_SELECT(context->simd, cf_panel_step)
        (&chain->matrix, (panel_step){1 - twice, twice, -factor, factor, HUGE_VAL},
         work + (size_t)(1 - degree % 2) * length, term);
    }
    return term;
}

void cf_chebyshev_sum(cf_context *context, const movie_chain *chain, int degree,
                      const double *coefficients, double *work, double *sum) {
    const size_t length = chain->matrix.size * PANEL;
    const int polled = 64;
    memset(sum, 0, length * sizeof *sum);
    for (int n = 0; n <= degree && !((n + 1) % polled == 0 && cf_context_interrupted(context));
         n++) {
        const double *term = cf_chebyshev_term(context, chain, n, work);
        double factors[PANEL];
        for (int lane = 0; lane < PANEL; lane++) {
            factors[lane] = coefficients[lane * (degree + 1) + n];
        }
        for (size_t place = 0; place < length; place += PANEL) {
#pragma omp simd
            for (size_t lane = 0; lane < PANEL; lane++) {
                sum[place + lane] += factors[lane] * term[place + lane];
            }
        }
    }
}

/* Takes u out of each vector of a panel, and returns the greatest length that is left. */
static double deflate(const movie_chain *chain, double *panel) {
    const size_t size = chain->matrix.size;
    double most = 0;
    for (size_t lane = 0; lane < PANEL; lane++) {
        double along = 0;
        double root_square = 0;
        double square = 0;
        for (size_t row = 0; row < size; row++) {
            along += chain->root[row] * panel[row * PANEL + lane];
            root_square += chain->root[row] * chain->root[row];
        }
        for (size_t row = 0; row < size; row++) {
            double *entry = &panel[row * PANEL + lane];
            *entry -= along / root_square * chain->root[row];
            square += *entry * *entry;
        }
        most = worse(most, sqrt(square));
    }
    return most;
}

/* Follows a panel of random vectors orthogonal to u, for ever longer times. The slowest mode has
 * shrunk about as much as the longest of them (Halko, Martinsson and Tropp 2011), which bounds its
 * rate. At the mixing time it is negligible against the least entry of u u^T. */
static cf_status find_mixing_time(cf_context *context, movie_chain *chain, double longest) {
    SCRATCH(scratch, context);
    const double shrunk = 1e-8;
    const double margin = 100;
    const double negligible_log = -34;
    const size_t length = chain->matrix.size * PANEL;
    double *work = NEW(&scratch, double, 3 * length);
    TRY(scratch.status);
    uint64_t seed = 1;
    for (size_t place = 0; place < length; place++) {
        work[place] = 2 * pseudo_random(&seed) - 1;
    }
    double least_log = 0;
    for (size_t row = 0; row < chain->matrix.size; row++) {
        least_log = isinf(chain->log_root[row]) ? least_log : fmin(least_log, chain->log_root[row]);
    }
    double left = deflate(chain, work);
    double time = 0;
    while (left > shrunk && time < longest / 2) {
        const double step = fmax(time / 2, LONG_SERIES / 8 / chain->radius);
        const int degree = cf_chebyshev_degree(chain, step, ROUNDOFF);
        double *coefficients = NEW(&scratch, double, PANEL *(degree + 1));
        TRY(scratch.status);
        for (int lane = 0; lane < PANEL; lane++) {
            cf_chebyshev_coefficients(chain, step, degree,
                                      coefficients + (ptrdiff_t)lane * (degree + 1));
        }
        cf_chebyshev_sum(context, chain, degree, coefficients, work, work + 2 * length);
        TRY(cf_context_poll(context));
        left = deflate(chain, memcpy(work, work + 2 * length, length * sizeof *work));
        time += step;
    }
    chain->longest_probed = 2 * time;
    if (left <= shrunk) {
        chain->mixing_time =
            time * (negligible_log + 2 * least_log) / log(margin * fmax(left, ROUNDOFF));
    }
    return CF_OK;
}

cf_status cf_chebyshev_reach(cf_context *context, movie_chain *chain, double longest,
                             double *reach) {
    const double probed = fmin(longest, LONGEST_SERIES / chain->radius);
    if (isinf(chain->mixing_time) && chain->radius * longest > LONG_SERIES &&
        probed > chain->longest_probed) {
        TRY(find_mixing_time(context, chain, probed));
    }
    *reach = fmin(longest, chain->mixing_time);
    if (!(chain->radius * *reach <= LONGEST_SERIES)) {
        return FAIL(context, CF_ERROR_TOO_LARGE,
                    "this kernel is too stiff for a movie: its fastest events happen over %g times "
                    "between two frames, before its slowest have mixed; fit the frames as stills, "
                    "without --time",
                    LONGEST_SERIES);
    }
    return CF_OK;
}
