#include "analysis/likelihood.h"

#include "base/root.h"
#include "equilibrium/counts.h"

#include <gsl/gsl_cdf.h>

/* With small clusters unseen, few are seen both at small a and at large a. So the likelihood can
 * have two peaks, and a grid over every decade comes before any refinement. */
enum {
    DECADES = 15,
    STEPS_IN_A_DECADE = 4,
    GRID = 2 * DECADES * STEPS_IN_A_DECADE + 1
};

static double grid_point(int place) {
    return M_LN10 * ((double)place / STEPS_IN_A_DECADE - DECADES);
}

cf_status cf_likelihood_model(arena *owner, const likelihood *family, double x, cf_model **model) {
    cf_model_spec spec = family->spec;
    spec.a = exp(x);
    TRY(cf_model_build(owner, &spec, model));
    return cf_balance_require(owner->context, *model, "a fit",
                              "use a named kernel, or give the kernel by --weights");
}

cf_status cf_likelihood_at(likelihood *family, double x, double *value) {
    SCRATCH(scratch, family->context);
    cf_model *model = NULL;
    wide *weights = NULL;
    const cf_status status = cf_likelihood_model(&scratch, family, x, &model);
    *value = -HUGE_VAL;
    if (status != CF_OK) {
        return status == CF_ERROR_INPUT ? CF_OK : status;
    }
    TRY(cf_visible_law(&scratch, model, family->min_visible, &weights));
    wide total = cf_wide(0);
    for (int clusters = 0; clusters <= family->counts.most; clusters++) {
        total = cf_wide_add(total, weights[clusters]);
    }
    *value = 0;
    for (int clusters = 0; clusters <= family->counts.most; clusters++) {
        /* A count that is nearly certain needs the logarithm of 1 less a little. */
        const double others = cf_wide_ratio(cf_wide_subtract(total, weights[clusters]), total);
        family->log_law[clusters] =
            others < 0.5 ? log1p(-others) : cf_wide_log(cf_wide_divide(weights[clusters], total));
        *value += family->counts.cells[clusters] > 0
                      ? family->counts.cells[clusters] * family->log_law[clusters]
                      : 0;
    }
    return CF_OK;
}

static cf_status slope_at(void *family, double x, double *slope) {
    const double step = 1e-4;
    double values[2];
    TRY(cf_likelihood_at(family, x - step, &values[0]));
    TRY(cf_likelihood_at(family, x + step, &values[1]));
    *slope = (values[1] - values[0]) / (2 * step);
    return CF_OK;
}

typedef struct {
    likelihood *family;
    double values[GRID];
    int first, last; /* of the grid points where the family has a model */
    double cutoff;
} profile;

/* Climbs from a grid point that is higher than its neighbours. */
static cf_status climb(const profile *curve, int place, double *x, double *value) {
    root_bracket bracket = {{grid_point(place), 0}, {0, 0}};
    TRY(slope_at(curve->family, bracket.x[0], &bracket.value[0]));
    bracket.x[1] = grid_point(place + (bracket.value[0] > 0 ? 1 : -1));
    TRY(slope_at(curve->family, bracket.x[1], &bracket.value[1]));
    /* If a valley lies before the neighbour, the slope turns somewhere nearer. */
    for (int halving = 0; halving < 8 && !(bracket.value[0] * bracket.value[1] <= 0); halving++) {
        bracket.x[1] = (bracket.x[0] + bracket.x[1]) / 2;
        TRY(slope_at(curve->family, bracket.x[1], &bracket.value[1]));
    }
    *x = bracket.x[0];
    TRY(bracket.value[0] * bracket.value[1] <= 0
            ? cf_root_find(slope_at, curve->family, &bracket, 1e-9, 0, x)
            : CF_OK);
    return cf_likelihood_at(curve->family, *x, value);
}

static cf_status excess_at(void *data, double x, double *excess) {
    const profile *curve = data;
    TRY(cf_likelihood_at(curve->family, x, excess));
    *excess -= curve->cutoff;
    return CF_OK;
}

/* Follows the grid out from the peak until the likelihood is under the cutoff. */
static cf_status find_end(profile *curve, const likelihood_peak *peak, int direction, double *end,
                          bool *open) {
    root_bracket bracket = {{peak->x, 0}, {peak->value - curve->cutoff, 0}};
    for (int place = direction > 0 ? curve->first : curve->last;
         place >= curve->first && place <= curve->last; place += direction) {
        if ((grid_point(place) - peak->x) * direction <= 0) {
            continue;
        }
        bracket.x[1] = grid_point(place);
        bracket.value[1] = curve->values[place] - curve->cutoff;
        if (bracket.value[1] < 0) {
            *open = false;
            return cf_root_find(excess_at, curve, &bracket, 1e-11, 1e-11, end);
        }
        bracket = (root_bracket){{bracket.x[1], 0}, {bracket.value[1], 0}};
    }
    *end = bracket.x[0];
    *open = true;
    return CF_OK;
}

static cf_status scan(profile *curve) {
    double least = HUGE_VAL;
    double most = -HUGE_VAL;
    curve->first = GRID;
    for (int place = 0; place < GRID; place++) {
        TRY(cf_context_progress(curve->family->context, "fitting", 0.6 * place / GRID));
        TRY(cf_likelihood_at(curve->family, grid_point(place), &curve->values[place]));
        if (isfinite(curve->values[place])) {
            curve->first = place < curve->first ? place : curve->first;
            curve->last = place;
            least = fmin(least, curve->values[place]);
            most = fmax(most, curve->values[place]);
        }
    }
    if (!(most - least > 1e-9 * (1 + fabs(most)))) {
        return FAIL(curve->family->context, CF_ERROR_INPUT,
                    "the law of the counts does not change with a, so a cannot be fitted; check "
                    "that the kernel uses a, and -N, -M and --min-visible");
    }
    return CF_OK;
}

cf_status cf_likelihood_maximise(likelihood *family, likelihood_peak *peak) {
    profile curve = {.family = family};
    double peaks[GRID][2];
    int count = 0;
    TRY(scan(&curve));
    const double *values = curve.values;
    const int end = values[curve.first] >= values[curve.last] ? curve.first : curve.last;
    *peak = (likelihood_peak){grid_point(end), values[end], .edge = end == curve.first ? -1 : 1,
                              .rival = NAN};
    for (int place = curve.first; place <= curve.last; place++) {
        const bool inside = place > curve.first && place < curve.last;
        const double noise = 1e-11 * fabs(values[place]);
        if (inside &&
            !(values[place] > values[place - 1] + noise && values[place] >= values[place + 1])) {
            continue;
        }
        peaks[count][0] = grid_point(place);
        peaks[count][1] = values[place];
        TRY(inside ? climb(&curve, place, &peaks[count][0], &peaks[count][1]) : CF_OK);
        if (inside && peaks[count][1] > peak->value + noise) {
            *peak = (likelihood_peak){peaks[count][0], peaks[count][1], .rival = NAN};
        }
        count++;
    }
    curve.cutoff = peak->value - gsl_cdf_chisq_Pinv(0.95, 1) / 2;
    TRY(find_end(&curve, peak, -1, &peak->low, &peak->open[0]));
    TRY(find_end(&curve, peak, 1, &peak->high, &peak->open[1]));
    for (int other = 0; other < count; other++) {
        const bool outside = peaks[other][0] < peak->low || peaks[other][0] > peak->high;
        peak->rival = outside && peaks[other][1] > curve.cutoff ? peaks[other][0] : peak->rival;
    }
    return CF_OK;
}
