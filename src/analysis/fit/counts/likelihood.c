/* If n_K of n cells show K clusters, and the model gives K the probability p_K, then
 *
 *     L = sum of n_K log p_K.                                                                (1)
 *
 * Relative errors d_K in the weights, before they are normalised to the p_K, change L by
 *
 *     sum of (n_K - n p_K) d_K,                                                              (2)
 *
 * which is small where the model fits. Sizes add the log-probability of each cell's configuration,
 * given its K. Where F / C is proportional to a and all is seen, that does not change with a. */
#include "analysis/fit/counts/counts.h"
#include "base/minmax.h"

/* The relative errors that normalising leaves in a p_K, and that doubles leave in a term. */
static const double PROBABILITY_ROUNDOFF = 1e-30;
static const double TERM_ROUNDOFF = 8 * ROUNDOFF;

static bounded add(bounded sum, bounded term) {
    return (bounded){sum.value + term.value,
                     sum.error + term.error +
                         (sum.value != 0) * ROUNDOFF * fabs(sum.value + term.value)};
}

/* log(above / below), to a small relative error even where the two nearly agree. */
static double log_ratio(wide above, wide below) {
    const double excess = cf_wide_ratio(cf_wide_subtract(above, below), below);
    return fabs(excess) < 0.5 ? log1p(excess) : cf_wide_log(cf_wide_divide(above, below));
}

cf_status cf_counts_evaluate(arena *owner, const likelihood *data, const parameter_list *parameters,
                             likelihood_point *point) {
    const count_sample *sample = data->sample;
    *point = (likelihood_point){log(parameters->of[STRENGTH].value), -HUGE_VAL};
    stratum_law *laws = NEW(owner, stratum_law, sample->count);
    double_double sum = {-sample->log_factorials, 0};
    TRY(owner->status);
    for (size_t which = 0; which < sample->count; which++) {
        const stratum *each = &sample->strata[which];
        TRY(cf_stratum_law(owner, sample->model, each, parameters, &laws[which]));
        if (laws[which].probabilities == NULL) {
            return CF_OK;
        }
        compensated_add(&sum, laws[which].sizes.value);
        for (int clusters = each->first; clusters <= each->last; clusters++) {
            const double cells = stratum_cells(each, clusters);
            const wide probability = law_probability(&laws[which], clusters);
            compensated_add(&sum, cells > 0 ? cells * log_ratio(probability, cf_wide(1)) : 0);
        }
    }
    point->value = to_double(sum);
    point->law = laws;
    return CF_OK;
}

cf_status cf_counts_at(arena *owner, const likelihood *data, double x, likelihood_point *point) {
    const parameter_list parameters = parameters_at(data->family, x);
    TRY(cf_counts_evaluate(owner, data, &parameters, point));
    point->x = x;
    return CF_OK;
}

/* n_K - n p_K */
static double residual(const stratum *data, const stratum_law *law, int clusters) {
    return cf_wide_value(
        cf_wide_subtract(cf_wide(stratum_cells(data, clusters)),
                         cf_wide_multiply(data->observations, law_probability(law, clusters))));
}

/* A bound on the sum of |n_K - n p_K|. The residuals add up to 0, so the others bound that of the
 * mode, which would lose its digits where one K is nearly certain. */
static double residual_norm(const stratum *data, const stratum_law *law) {
    double sum = 0;
    for (int clusters = law->first; clusters <= law->last; clusters++) {
        sum += clusters != law->mode ? fabs(residual(data, law, clusters)) : 0;
    }
    return 2 * sum;
}

/* By (2), errors that the two laws share change the difference only as far as p_K moves. `unshared`
 * is the fraction of their errors that they do not share. */
static bounded stratum_difference(const stratum *data, const stratum_law *from,
                                  const stratum_law *to, double unshared) {
    const double cells_in_all = cf_wide_value(data->observations);
    double_double sum = {0, 0};
    double magnitude = 0;
    double moved = 0;
    for (int clusters = smaller(from->first, to->first); clusters <= larger(from->last, to->last);
         clusters++) {
        const double cells = stratum_cells(data, clusters);
        const wide before = law_probability(from, clusters);
        const wide after = law_probability(to, clusters);
        const double term = cells > 0 ? cells * log_ratio(after, before) : 0;
        compensated_add(&sum, term);
        magnitude += fabs(term);
        moved += fabs(cf_wide_value(cf_wide_subtract(after, before)));
    }
    const double sensitivity =
        cells_in_all * moved + unshared * (residual_norm(data, from) + residual_norm(data, to));
    return (bounded){to_double(sum), fmax(from->rounding, to->rounding) * sensitivity +
                                         TERM_ROUNDOFF * magnitude +
                                         PROBABILITY_ROUNDOFF * cells_in_all};
}

bounded cf_counts_difference(const likelihood *data, const likelihood_point *from,
                             const likelihood_point *to) {
    const count_sample *sample = data->sample;
    const count_model *model = sample->model;
    if (to->law == NULL) {
        return (bounded){-HUGE_VAL, 0};
    }
    const stratum_law *before = from->law;
    const stratum_law *after = to->law;
    bounded sum = {0, 0};
    for (const stratum *each = sample->strata; each < sample->strata + sample->count;
         each++, before++, after++) {
        /* A law in wide numbers adds no error to that of its weights, which every a shares. */
        const bool shared = is_exponential(model) ||
                            (model->proportional &&
                             each->reference->particles <= data->context->thresholds.most_wide_law);
        sum = add(sum, stratum_difference(each, before, after,
                                          shared ? fmin(fabs(to->x - from->x), 1) : 1));
        if (!model->proportional || !detection_is_perfect(model->visibility)) {
            sum = add(sum, (bounded){after->sizes.value - before->sizes.value,
                                     after->sizes.error + before->sizes.error});
        }
    }
    return sum;
}

/* In an exponential family d_K = K dx, so by (2) the score is the sum of (n_K - n p_K) K. Measuring
 * K from the mode leaves that as it is, and keeps the terms small. */
static bounded stratum_score(const stratum *data, const stratum_law *law) {
    double_double sum = {0, 0};
    double magnitude = 0;
    double spread = 0;
    for (int clusters = law->first; clusters <= law->last; clusters++) {
        const double offset = clusters - law->mode;
        const double term = residual(data, law, clusters) * offset;
        compensated_add(&sum, term);
        magnitude += fabs(term);
        spread += cf_wide_value(law_probability(law, clusters)) * fabs(offset);
    }
    return (bounded){to_double(sum),
                     law->rounding * (2 * cf_wide_value(data->observations) * spread +
                                      residual_norm(data, law)) +
                         TERM_ROUNDOFF * magnitude};
}

bool cf_counts_is_concave(const likelihood *data) {
    const count_sample *sample = data->sample;
    return is_exponential(sample->model);
}

cf_status cf_counts_score(const likelihood *data, double x, bounded *sum) {
    const count_sample *sample = data->sample;
    SCRATCH(scratch, data->context);
    likelihood_point point = {x};
    TRY(cf_counts_is_concave(data) ? cf_counts_at(&scratch, data, x, &point) : CF_OK);
    const stratum_law *laws = point.law;
    if (laws == NULL || !cf_counts_is_concave(data)) {
        return cf_score_by_differences(data, x, sum);
    }
    *sum = (bounded){0, 0};
    for (size_t which = 0; which < sample->count; which++) {
        *sum = add(*sum, stratum_score(&sample->strata[which], &laws[which]));
    }
    return CF_OK;
}

/* Named kernels and tables of rates are proportional to a, but expressions may use it in any way.
 */
cf_status cf_counts_guess(const likelihood *data, double *x) {
    const count_sample *sample = data->sample;
    const cf_model_spec *spec = &data->family->spec;
    *x = NAN;
    return cf_counts_is_concave(data) && spec->rate_function == NULL && spec->coag == NULL &&
                   spec->frag == NULL && spec->weights == NULL
               ? cf_stratum_guess(data->context, &sample->strata[sample->count - 1], x)
               : CF_OK;
}

static cf_status evaluate(const likelihood *data, const fit_setting *at, double *value) {
    SCRATCH(scratch, data->context);
    likelihood_point point;
    TRY(cf_counts_evaluate(&scratch, data, &at->parameters, &point));
    *value = point.value;
    return CF_OK;
}

/* There is no approximation, and rounding changes L as (2) says. */
static cf_status refine(const likelihood *data, const fit_setting *at, double *error) {
    const count_sample *sample = data->sample;
    SCRATCH(scratch, data->context);
    likelihood_point point;
    TRY(cf_counts_evaluate(&scratch, data, &at->parameters, &point));
    *error = TERM_ROUNDOFF * (fabs(point.value) + sample->log_factorials);
    for (size_t which = 0; point.law != NULL && which < sample->count; which++) {
        const stratum_law *law = &point.law[which];
        *error += law->rounding * residual_norm(&sample->strata[which], law) + law->sizes.error;
    }
    return CF_OK;
}

const likelihood_methods cf_count_methods = {"counts", evaluate, refine,
                                             .compare = cf_counts_compare};
