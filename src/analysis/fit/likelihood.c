/* With n_K of n cells showing K clusters, the log-likelihood is the sum of n_K log p_K. Changing
 * each weight by a share d_K changes it by the sum of (n_K - n p_K) d_K, and the errors stated here
 * are of that form. The likeliest K may be nearly certain, so its term is taken from the others. */
#include "analysis/fit/likelihood.h"

#include "equilibrium/counts.h"

/* Of a difference in wide numbers. Its truncation and its rounding are both below a double's. */
static const double WIDE_STEP = 0x1p-43;
/* The relative error that normalising leaves in a chance. */
static const double CHANCE_ROUNDOFF = 1e-30;
/* That of a term of a sum, formed in doubles. */
static const double TERM_ROUNDOFF = 8 * ROUNDOFF;

cf_status cf_likelihood_model(arena *owner, const likelihood *family, double x, cf_model **model) {
    cf_model_spec spec = family->spec;
    spec.a = exp(x);
    TRY(cf_model_build(owner, &spec, model));
    return cf_balance_require(owner->context, *model, "a fit",
                              "use a named kernel, or give the kernel by --weights");
}

/* The same, but the model is NULL where the family has no balanced one. */
static cf_status find_member(arena *owner, const likelihood *family, double x, cf_model **model) {
    const cf_status status = cf_likelihood_model(owner, family, x, model);
    if (status != CF_OK) {
        *model = NULL;
    }
    return status == CF_ERROR_INPUT ? CF_OK : status;
}

/* If F / C is proportional to a, then w_i is a^(1 - i) times its value at a = 1. Weights made in
 * that way share their rounding at every a, so that it drops out of a gain. */
static void share_rounding(likelihood *family, cf_model *model) {
    const wide a = cf_wide(model->a);
    wide power = cf_wide(1);
    for (int size = 1; size <= model->max_size && family->proportional; size++) {
        const wide weight = cf_wide_divide(series_get(&family->unit->weights, size), power);
        const double ratio = cf_wide_ratio(weight, series_get(&model->weights, size));
        family->proportional = fabs(ratio - 1) <= 2 * cf_model_rounding(model);
        if (family->proportional) {
            series_set(&model->weights, size, weight);
        }
        power = cf_wide_multiply(power, a);
    }
}

/* Turns the law's weights into chances. */
static void normalise(const likelihood *family, count_law *law) {
    wide total = cf_wide(0);
    for (int clusters = 0; clusters <= family->counts.most; clusters++) {
        total = cf_wide_add(total, law->chances[clusters]);
    }
    law->mode = 0;
    for (int clusters = 0; clusters <= family->counts.most; clusters++) {
        law->chances[clusters] = cf_wide_divide(law->chances[clusters], total);
        if (cf_wide_value(law->chances[clusters]) > cf_wide_value(law->chances[law->mode])) {
            law->mode = clusters;
        }
    }
}

cf_status cf_likelihood_law(arena *owner, likelihood *family, double x, count_law *law) {
    SCRATCH(scratch, family->context);
    cf_model *model = NULL;
    *law = (count_law){.x = x};
    TRY(find_member(&scratch, family, x, &model));
    if (model == NULL) {
        return CF_OK;
    }
    share_rounding(family, model);
    TRY(cf_visible_law(owner, model, family->min_visible, &law->chances));
    law->rounding = cf_model_rounding(model);
    normalise(family, law);
    return CF_OK;
}

/* log(above / below), to a small relative error even where the two nearly agree. */
static double log_ratio(wide above, wide below) {
    const double excess = cf_wide_ratio(cf_wide_subtract(above, below), below);
    return fabs(excess) < 0.5 ? log1p(excess) : cf_wide_log(cf_wide_divide(above, below));
}

double cf_likelihood_value(const likelihood *family, const count_law *law) {
    double_double sum = {0, 0};
    for (int clusters = 0; clusters <= family->counts.most; clusters++) {
        const double cells = family->counts.cells[clusters];
        if (cells > 0) {
            compensated_add(&sum, cells * log_ratio(law->chances[clusters], cf_wide(1)));
        }
    }
    return to_double(sum);
}

/* n_K - n p_K */
static double surplus(const likelihood *family, const count_law *law, int clusters) {
    return cf_wide_value(
        cf_wide_subtract(cf_wide(family->counts.cells[clusters]),
                         cf_wide_multiply(family->observations, law->chances[clusters])));
}

/* At least the sum of |n_K - n p_K|. */
static double misfit(const likelihood *family, const count_law *law) {
    double sum = 0;
    for (int clusters = 0; clusters <= family->counts.most; clusters++) {
        sum += clusters != law->mode ? fabs(surplus(family, law, clusters)) : 0;
    }
    return 2 * sum;
}

bounded cf_likelihood_gain(const likelihood *family, const count_law *from, const count_law *to) {
    if (to->chances == NULL) {
        return (bounded){-HUGE_VAL, 0};
    }
    const double cells_in_all = cf_wide_value(family->observations);
    double_double sum = {0, 0};
    double magnitude = 0;
    double moved = 0;
    for (int clusters = 0; clusters <= family->counts.most; clusters++) {
        const double cells = family->counts.cells[clusters];
        const wide before = from->chances[clusters];
        const wide after = to->chances[clusters];
        const double term = cells > 0 ? cells * log_ratio(after, before) : 0;
        compensated_add(&sum, term);
        magnitude += fabs(term);
        moved += fabs(cf_wide_value(cf_wide_subtract(after, before)));
    }
    const double unshared = family->proportional ? fmin(fabs(to->x - from->x), 1) : 1;
    const double exposed =
        cells_in_all * moved + unshared * (misfit(family, from) + misfit(family, to));
    return (bounded){to_double(sum), fmax(from->rounding, to->rounding) * exposed +
                                         TERM_ROUNDOFF * magnitude +
                                         CHANCE_ROUNDOFF * cells_in_all};
}

/* The weight of each K, once each w_i has moved along its slope by `step` in x. */
static cf_status weigh_moved(arena *owner, const likelihood *family, const cf_model *model,
                             const double *slopes, double step, wide **weights) {
    cf_model moved = *model;
    moved.weights = cf_series_create(owner, model->max_size);
    TRY(owner->status);
    for (int size = 1; size <= model->max_size; size++) {
        const wide factor = cf_wide_normalise(two_sum(1, step * slopes[size]), 0);
        series_set(&moved.weights, size,
                   cf_wide_multiply(series_get(&model->weights, size), factor));
    }
    return cf_visible_law(owner, &moved, family->min_visible, weights);
}

/* The score is the sum of (n_K - n p_K) g_K, where g_K is the slope of the logarithm of the weight
 * of K. A constant may be taken off every g_K. */
static bounded sum_score(const likelihood *family, const count_law *law, const double *growth,
                         double growth_error) {
    double_double sum = {0, 0};
    double magnitude = 0;
    double spread = 0;
    for (int clusters = 0; clusters <= family->counts.most; clusters++) {
        const double lead = growth[clusters] - growth[law->mode];
        const double term = surplus(family, law, clusters) * lead;
        compensated_add(&sum, term);
        magnitude += fabs(term);
        spread += cf_wide_value(law->chances[clusters]) * fabs(lead);
    }
    return (bounded){to_double(sum),
                     2 * law->rounding * cf_wide_value(family->observations) * spread +
                         (law->rounding + growth_error) * misfit(family, law) +
                         TERM_ROUNDOFF * magnitude};
}

cf_status cf_likelihood_score(likelihood *family, double x, bounded *score) {
    SCRATCH(scratch, family->context);
    cf_model *model = NULL;
    *score = (bounded){0, HUGE_VAL};
    TRY(find_member(&scratch, family, x, &model));
    if (model == NULL) {
        return CF_OK;
    }
    double *slopes = NEW(&scratch, double, model->max_size + 1);
    double *growth = NEW(&scratch, double, family->counts.most + 1);
    double slope_error = 0;
    wide *ahead = NULL;
    count_law law = {.x = x, .rounding = cf_model_rounding(model)};
    TRY(scratch.status);
    share_rounding(family, model);
    TRY(cf_likelihood_slopes(family, model, x, slopes, &slope_error));
    if (isinf(slope_error)) {
        return CF_OK;
    }
    TRY(weigh_moved(&scratch, family, model, slopes, WIDE_STEP, &ahead));
    TRY(weigh_moved(&scratch, family, model, slopes, -WIDE_STEP, &law.chances));
    for (int clusters = 0; clusters <= family->counts.most; clusters++) {
        const wide change = cf_wide_subtract(ahead[clusters], law.chances[clusters]);
        const wide twice = cf_wide_add(ahead[clusters], law.chances[clusters]);
        growth[clusters] = wide_is_zero(twice) ? 0 : cf_wide_ratio(change, twice) / WIDE_STEP;
        law.chances[clusters] = twice;
    }
    normalise(family, &law);
    *score = sum_score(family, &law, growth, slope_error);
    return CF_OK;
}
