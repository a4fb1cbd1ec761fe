/* exp(-A t) for any stiffness, at a cost that does not grow with t.
 *
 * With P the resolvent at shift s = c / t, exp(-A t) = f(P) for f(z) = exp(-c (1/z - 1)). That is
 * smooth on [0, 1], and some fifty Chebyshev terms match it to rounding. The spectrum need not be
 * real, nor the matrix normal, so the size of each term is measured and not assumed. */
#include "base/twofold.h"
#include "solve/resolvent.h"
#include "solve/expm/expm.h"

#include <string.h>

enum {
    NODES = 256,
    MOST_TERMS = 128,
    MOST_PIECES = 16,
    /* Negligible terms in a row that end the series. */
    QUIET_TERMS = 4
};

static const double SHIFT_TIMES_DURATION = 20;

typedef struct {
    size_t size;
    resolvent *inverse;
    double value[MOST_TERMS]; /* the coefficients of f */
    double slope[MOST_TERMS]; /* and of -t df/dt */
    double *before, *term, *image;
} chebyshev;

static void find_coefficients(chebyshev *series) {
    for (int degree = 0; degree < MOST_TERMS; degree++) {
        twofold value = {0, 0};
        twofold slope = {0, 0};
        for (int node = 0; node < NODES; node++) {
            const double exponent =
                SHIFT_TIMES_DURATION * pow(tan(M_PI * (2 * node + 1) / (4 * NODES)), 2);
            const double term =
                exp(-exponent) * cos(M_PI * (degree * (2 * node + 1) % (4 * NODES)) / (2 * NODES));
            twofold_accumulate(&value, term);
            twofold_accumulate(&slope, exponent * term);
        }
        series->value[degree] = (degree > 0 ? 2 : 1) * twofold_value(value) / NODES;
        series->slope[degree] = (degree > 0 ? 2 : 1) * twofold_value(slope) / NODES;
    }
}

/* T_(k+1) = 2 (2P - 1) T_k - T_(k-1) */
static cf_status next_term(chebyshev *series, int degree) {
    TRY(cf_resolvent_apply(series->inverse, series->term, series->image));
    for (size_t state = 0; state < series->size; state++) {
        const double shifted = 2 * series->image[state] - series->term[state];
        series->before[state] = degree > 0 ? 2 * shifted - series->before[state] : shifted;
    }
    double *next = series->before;
    series->before = series->term;
    series->term = next;
    return CF_OK;
}

/* Replaces the law. `slope` gets t times the density. */
static cf_status sum_series(chebyshev *series, double tolerance, double *law, double *error,
                            double *slope) {
    double amplification = 0;
    double tail = 0;
    int quiet = 0;
    memcpy(series->term, law, series->size * sizeof *law);
    memset(law, 0, series->size * sizeof *law);
    *slope = 0;
    for (int degree = 0; degree < MOST_TERMS && quiet < QUIET_TERMS; degree++) {
        twofold mass = {0, 0};
        double size = 0;
        for (size_t state = 0; state < series->size; state++) {
            law[state] += series->value[degree] * series->term[state];
            twofold_accumulate(&mass, series->term[state]);
            size += fabs(series->term[state]);
        }
        *slope += series->slope[degree] * twofold_value(mass);
        /* An error in P grows by the square of the degree. */
        amplification += (1 + 2.0 * degree * degree) * fabs(series->value[degree]) * size;
        size *= fabs(series->value[degree]) + fabs(series->slope[degree]);
        quiet = degree > SHIFT_TIMES_DURATION && size < tolerance / 200 ? quiet + 1 : 0;
        tail = quiet > 0 ? tail + size : 0;
        TRY(quiet < QUIET_TERMS ? next_term(series, degree) : CF_OK);
    }
    *error += quiet < QUIET_TERMS ? HUGE_VAL
                                  : 4 * tail + amplification * cf_resolvent_error(series->inverse);
    return CF_OK;
}

static cf_status leap_in_pieces(dual_chain *chain, double duration, int pieces, double tolerance,
                                double *law, double *error, double *density) {
    cf_context *context = chain->memory->context;
    SCRATCH(scratch, context);
    chebyshev series = {chain->size, .before = NEW(&scratch, double, chain->size),
                        .term = NEW(&scratch, double, chain->size),
                        .image = NEW(&scratch, double, chain->size)};
    const resolvent_request request = {SHIFT_TIMES_DURATION * pieces / duration, true, 0,
                                       tolerance / 60};
    TRY(cf_resolvent_create(&scratch, chain, &request, &series.inverse));
    find_coefficients(&series);
    for (int piece = 0; piece < pieces && *error <= tolerance; piece++) {
        TRY(sum_series(&series, tolerance / pieces, law, error, density));
    }
    *density = fmax(*density * pieces / duration, 0);
    for (size_t state = 0; state < chain->size; state++) {
        law[state] = fmax(law[state], 0);
    }
    return CF_OK;
}

cf_status cf_leap(dual_chain *chain, double duration, double tolerance, double *law, double *error,
                  double *density) {
    cf_context *context = chain->memory->context;
    SCRATCH(scratch, context);
    double *start = NEW(&scratch, double, chain->size);
    TRY(scratch.status);
    memcpy(start, law, chain->size * sizeof *law);
    for (int pieces = 1; pieces <= MOST_PIECES; pieces *= 4) {
        double added = 0;
        TRY(leap_in_pieces(chain, duration, pieces, tolerance, law, &added, density));
        if (added <= tolerance) {
            *error += added;
            return CF_OK;
        }
        memcpy(law, start, chain->size * sizeof *law);
    }
    return FAIL(context, CF_ERROR_ACCURACY, "the series for time %g does not converge", duration);
}
