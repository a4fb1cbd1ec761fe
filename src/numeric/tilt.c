#include "numeric/tilt.h"

static const double NEGLIGIBLE_LOG = -700; /* where exp would underflow */
static const double MOST_TILT = 700;       /* so that exp(t) is a double */

cf_status cf_log_series(arena *owner, const series *of, log_series *made) {
    double *logs = NEW(owner, double, of->degree + 1);
    TRY(owner->status);
    *made = (log_series){of->degree + 1, -1, logs};
    for (int n = 0; n <= of->degree; n++) {
        logs[n] = of->high[n] > 0 ? cf_wide_log(series_get(of, n)) : -HUGE_VAL;
        if (of->high[n] > 0) {
            made->first = made->last < 0 ? n : made->first;
            made->last = n;
        }
    }
    return CF_OK;
}

tilted_moments cf_tilt(const log_series *of, double t) {
    double top = -HUGE_VAL;
    double total = 0;
    double excess = 0;
    for (int n = of->first; n <= of->last; n++) {
        const double term = of->logs[n] + n * t;
        top = term > top ? term : top;
    }
    for (int n = of->first; n <= of->last; n++) {
        const double term = of->logs[n] + n * t - top;
        const double share = term > NEGLIGIBLE_LOG ? exp(term) : 0;
        total += share;
        excess += share * (n - of->first);
    }
    return (tilted_moments){top + log(total), excess / total};
}

cf_status cf_tilt_solve(root_function *function, void *data, double *t) {
    root_bracket bracket = {{0, 0}};
    TRY(function(data, 0, &bracket.value[1]));
    const double direction = bracket.value[1] > 0 ? -1 : 1;
    for (int stride = 0; bracket.value[1] * direction < 0 && fabs(bracket.x[1]) < MOST_TILT;
         stride++) {
        bracket.x[0] = bracket.x[1];
        bracket.value[0] = bracket.value[1];
        bracket.x[1] = direction * fmin(ldexp(1, 2 * stride), MOST_TILT);
        TRY(function(data, bracket.x[1], &bracket.value[1]));
    }
    *t = bracket.x[1];
    return bracket.value[1] * direction > 0 ? cf_root_find(function, data, &bracket, 1e-12, 1e-4, t)
                                            : CF_OK;
}
