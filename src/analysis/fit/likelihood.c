/* With n_K of n cells showing K clusters, the log-likelihood is the sum of n_K log p_K. Changing
 * each weight by a share d_K changes it by the sum of (n_K - n p_K) d_K, and the errors stated here
 * are of that form. The likeliest K may be nearly certain, so its term is taken from the others.
 *
 * Sizes add the likelihood of each configuration given its count. In a proportional family that
 * does not change with a. */
#include "analysis/fit/likelihood.h"

#include "base/minmax.h"

/* The relative error that normalising leaves in a chance. */
static const double CHANCE_ROUNDOFF = 1e-30;
/* That of a term of a sum, formed in doubles. */
static const double TERM_ROUNDOFF = 8 * ROUNDOFF;

static bounded add(bounded sum, bounded term) {
    return (bounded){sum.value + term.value,
                     sum.error + term.error +
                         (sum.value != 0) * ROUNDOFF * fabs(sum.value + term.value)};
}

cf_status cf_likelihood_law(arena *owner, const likelihood *data, double x, count_law *law) {
    *law = (count_law){x, NEW(owner, stratum_law, data->count)};
    TRY(owner->status);
    for (size_t which = 0; which < data->count; which++) {
        SCRATCH(scratch, owner->context);
        const stratum *cells = &data->strata[which];
        cf_model *model = NULL;
        TRY(cf_family_member(&scratch, data->family, cells->unit, x, &model));
        if (model == NULL) {
            law->parts = NULL;
            return CF_OK;
        }
        TRY(cf_stratum_law(owner, data->family, cells, model, &law->parts[which]));
    }
    return CF_OK;
}

/* log(above / below), to a small relative error even where the two nearly agree. */
static double log_ratio(wide above, wide below) {
    const double excess = cf_wide_ratio(cf_wide_subtract(above, below), below);
    return fabs(excess) < 0.5 ? log1p(excess) : cf_wide_log(cf_wide_divide(above, below));
}

double cf_likelihood_value(const likelihood *data, const count_law *law) {
    double_double sum = {-data->symmetry, 0};
    for (size_t which = 0; which < data->count; which++) {
        const stratum *each = &data->strata[which];
        compensated_add(&sum, law->parts[which].given.value);
        for (int clusters = each->first; clusters <= each->last; clusters++) {
            const double cells = stratum_cells(each, clusters);
            if (cells > 0) {
                compensated_add(
                    &sum, cells * log_ratio(law_chance(&law->parts[which], clusters), cf_wide(1)));
            }
        }
    }
    return to_double(sum);
}

/* n_K - n p_K */
static double surplus(const stratum *data, const stratum_law *law, int clusters) {
    return cf_wide_value(
        cf_wide_subtract(cf_wide(stratum_cells(data, clusters)),
                         cf_wide_multiply(data->observations, law_chance(law, clusters))));
}

/* At least the sum of |n_K - n p_K|. */
static double misfit(const stratum *data, const stratum_law *law) {
    double sum = 0;
    for (int clusters = law->first; clusters <= law->last; clusters++) {
        sum += clusters != law->mode ? fabs(surplus(data, law, clusters)) : 0;
    }
    return 2 * sum;
}

/* `unshared` is how much of their rounding the two laws do not have in common. */
static bounded stratum_gain(const stratum *data, const stratum_law *from, const stratum_law *to,
                            double unshared) {
    const double cells_in_all = cf_wide_value(data->observations);
    double_double sum = {0, 0};
    double magnitude = 0;
    double moved = 0;
    for (int clusters = smaller(from->first, to->first); clusters <= larger(from->last, to->last);
         clusters++) {
        const double cells = stratum_cells(data, clusters);
        const wide before = law_chance(from, clusters);
        const wide after = law_chance(to, clusters);
        const double term = cells > 0 ? cells * log_ratio(after, before) : 0;
        compensated_add(&sum, term);
        magnitude += fabs(term);
        moved += fabs(cf_wide_value(cf_wide_subtract(after, before)));
    }
    const double exposed =
        cells_in_all * moved + unshared * (misfit(data, from) + misfit(data, to));
    return (bounded){to_double(sum), fmax(from->rounding, to->rounding) * exposed +
                                         TERM_ROUNDOFF * magnitude +
                                         CHANCE_ROUNDOFF * cells_in_all};
}

bounded cf_likelihood_gain(const likelihood *data, const count_law *from, const count_law *to) {
    const fit_family *family = data->family;
    bounded sum = {to->parts != NULL ? 0 : -HUGE_VAL, 0};
    for (size_t which = 0; to->parts != NULL && which < data->count; which++) {
        const stratum *cells = &data->strata[which];
        const stratum_law *before = &from->parts[which];
        const stratum_law *after = &to->parts[which];
        /* Laws in wide numbers add no rounding to that of their weights. */
        const bool shared = family_is_exponential(family) ||
                            (family->proportional &&
                             cells->unit->particles <= family->context->thresholds.most_wide_law);
        sum = add(sum,
                  stratum_gain(cells, before, after, shared ? fmin(fabs(to->x - from->x), 1) : 1));
        if (!family->proportional) {
            sum = add(sum, (bounded){after->given.value - before->given.value,
                                     after->given.error + before->given.error});
        }
    }
    return sum;
}

/* The score is the sum of (n_K - n p_K) g_K, where g_K is the slope of the logarithm of the weight
 * of K. A constant may be taken off every g_K. */
static bounded score_counts(const stratum *data, const stratum_law *law, const double *growth,
                            double growth_error) {
    double_double sum = {0, 0};
    double magnitude = 0;
    double spread = 0;
    for (int clusters = law->first; clusters <= law->last; clusters++) {
        const double lead = growth[clusters - law->first] - growth[law->mode - law->first];
        const double term = surplus(data, law, clusters) * lead;
        compensated_add(&sum, term);
        magnitude += fabs(term);
        spread += cf_wide_value(law_chance(law, clusters)) * fabs(lead);
    }
    return (bounded){to_double(sum),
                     2 * law->rounding * cf_wide_value(data->observations) * spread +
                         (law->rounding + growth_error) * misfit(data, law) +
                         TERM_ROUNDOFF * magnitude};
}

/* The slopes of the clusters that were seen, less their mean given each cell's count. */
static bounded score_sizes(const stratum *data, const stratum_law *law, const double *slopes,
                           const double *growth, double growth_error) {
    const double seen =
        weighted_sum((size_t)data->unit->weights.degree, slopes + 1, data->sizes + 1);
    const double expected = weighted_sum((size_t)(data->last - data->first) + 1,
                                         growth + (data->first - law->first), data->cells);
    return (bounded){seen - expected, 2 * growth_error * cf_wide_value(data->observations) +
                                          2 * law->rounding * expected + TERM_ROUNDOFF * seen};
}

static cf_status score_stratum(fit_family *family, const stratum *data, double x, bounded *score) {
    SCRATCH(scratch, family->context);
    cf_model *model = NULL;
    *score = (bounded){0, HUGE_VAL};
    TRY(cf_family_member(&scratch, family, data->unit, x, &model));
    if (model == NULL) {
        return CF_OK;
    }
    double *slopes = NEW(&scratch, double, model->max_size + 1);
    double error = 0;
    stratum_law law;
    TRY(scratch.status);
    TRY(cf_likelihood_slopes(family, model, x, slopes, &error));
    if (isinf(error)) {
        return CF_OK;
    }
    TRY(cf_stratum_law(&scratch, family, data, model, &law));
    double *growth = NEW(&scratch, double, law.last - law.first + 1);
    TRY(scratch.status);
    TRY(cf_stratum_growth(family, data, model, &law, slopes, growth, &error));
    *score = score_counts(data, &law, growth, error);
    if (data->sizes != NULL && !family->proportional) {
        *score = add(*score, score_sizes(data, &law, slopes, growth, error));
    }
    return CF_OK;
}

cf_status cf_likelihood_score(const likelihood *data, double x, bounded *score) {
    *score = (bounded){0, 0};
    for (size_t which = 0; which < data->count; which++) {
        bounded term;
        TRY(score_stratum(data->family, &data->strata[which], x, &term));
        *score = add(*score, term);
    }
    return CF_OK;
}
