/* The law of K, the number of visible clusters, at one N. A cluster of size i is seen with the
 * chance p_i. With S(z) the sum of p_i w_i z^i, and U(z) the exponential of the sum of
 * (1 - p_i) w_i z^i,
 *
 *     p_K is proportional to the coefficient of z^N in U S^K / K!.
 *
 * At a large N, only the values of K that matter are weighed. For any r, the numbers of clusters of
 * each size are independent Poisson variables of mean w_i r^i, conditioned on a total mass of N. So
 * the probability of a range of K is at most its Poisson probability over q, the probability of
 * that mass. The r that makes the mean mass N, the tilt, makes q large. */
#include "analysis/fit/counts/counts.h"
#include "base/minmax.h"
#include "equilibrium/counts.h"

enum {
    /* Past this size, an own kernel's balance is checked only at a = 1 and at the results. */
    MOST_CHECKED_SIZE = 200
};

static const double LOG_TAIL = -78; /* 1e-34: under the rounding of a wide number */
static const double USUAL_LOG_Q =
    -25; /* q is about 1 / N, unless one cluster takes most of the mass */

typedef struct {
    int first, last;
} count_range;

typedef struct {
    cf_context *context;
    const count_model *shared;
    reference_model *reference;
    const cf_model *model;
    series seen, unseen; /* S and U */
} visible_model;

/* Where F / C is proportional to a, replaces each weight by a^(1 - i) times its value at a = 1. The
 * weights then have the same rounding errors at every a, which cancel in a difference of L. */
static void share_rounding(count_model *shared, const reference_model *reference, cf_model *model) {
    const wide a = cf_wide(model->a);
    const double allowance = 2 * cf_model_rounding(model);
    wide power = cf_wide(1);
    for (int size = 1; size <= model->max_size && shared->proportional; size++) {
        const wide weight = cf_wide_divide(series_get(&reference->weights, size), power);
        const double ratio = cf_wide_ratio(weight, series_get(&model->weights, size));
        shared->proportional = fabs(ratio - 1) <= allowance;
        if (shared->proportional) {
            series_set(&model->weights, size, weight);
        }
        power = cf_wide_multiply(power, a);
    }
}

static cf_status split_weights(arena *owner, visible_model *parts) {
    const cf_model *model = parts->model;
    cf_model unseen = *model;
    equilibrium theory = {.normaliser = cf_series_create(owner, 0)};
    double *chances = NULL;
    parts->seen = cf_series_create(owner, model->max_size);
    unseen.weights = cf_series_create(owner, model->max_size);
    TRY(cf_detection_chances(owner, parts->shared->visibility, model, &chances));
    unseen.kernel = NULL; /* whose weights these no longer are */
    unseen.max_size = 0;
    for (int size = 1; size <= model->max_size; size++) {
        const wide weight = series_get(&model->weights, size);
        series_set(&parts->seen, size, cf_wide_scale(weight, chances[size]));
        series_set(&unseen.weights, size, cf_wide_scale(weight, 1 - chances[size]));
        unseen.max_size = chances[size] < 1 ? size : unseen.max_size;
    }
    series_set(&theory.normaliser, 0, cf_wide(1));
    TRY(unseen.max_size > 0 ? cf_equilibrium_create(owner, &unseen, &theory) : CF_OK);
    parts->unseen = theory.normaliser;
    return CF_OK;
}

/* Finds the Z_(N,K) at a = 1 that are still unknown, and some on each side, for the next a. */
static cf_status extend_reference(const visible_model *parts, count_range wanted) {
    reference_model *reference = parts->reference;
    const int margin = (wanted.last - wanted.first) / 4;
    for (int clusters = wanted.first; clusters <= wanted.last; clusters++) {
        power_range run = {&parts->unseen, &reference->weights, reference->particles, clusters,
                           clusters};
        if (reference->known[clusters]) {
            continue;
        }
        while (run.first > larger(wanted.first - margin, 0) && !reference->known[run.first - 1]) {
            run.first--;
        }
        while (run.last < smaller(wanted.last + margin, reference->particles) &&
               !reference->known[run.last + 1]) {
            run.last++;
        }
        TRY(cf_cluster_coefficients(parts->context, &run, reference->by_clusters + run.first,
                                    &reference->rounding));
        for (int filled = run.first; filled <= run.last; filled++) {
            reference->known[filled] = true;
        }
    }
    return CF_OK;
}

static cf_status weigh_range(const visible_model *parts, count_range wanted, stratum_law *law) {
    const reference_model *reference = parts->reference;
    wide *weights = law->probabilities + (wanted.first - law->first);
    if (!is_exponential(parts->shared)) {
        const power_range run = {&parts->unseen, &parts->seen, reference->particles, wanted.first,
                                 wanted.last};
        return cf_cluster_coefficients(parts->context, &run, weights, &law->rounding);
    }
    TRY(extend_reference(parts, wanted));
    const wide a = cf_wide(parts->model->a);
    wide power = cf_wide_divide(cf_wide(1), cf_wide_power(a, reference->particles - wanted.first));
    for (int clusters = wanted.first; clusters <= wanted.last; clusters++) {
        *weights++ = cf_wide_multiply(reference->by_clusters[clusters], power);
        power = cf_wide_multiply(power, a);
    }
    law->rounding = reference->rounding;
    return CF_OK;
}

/* Weighs the bulk of the law, and the values of K that were seen. They may lie far apart. */
static cf_status weigh(arena *owner, const visible_model *parts, const stratum *data,
                       count_range bulk, stratum_law *law, wide *total) {
    const count_range hull = {smaller(bulk.first, data->first), larger(bulk.last, data->last)};
    const bool apart = data->first > bulk.last + 1 || data->last < bulk.first - 1;
    *law = (stratum_law){hull.first, hull.last, NEW(owner, wide, hull.last - hull.first + 1)};
    TRY(owner->status);
    for (int place = 0; place <= hull.last - hull.first; place++) {
        law->probabilities[place] = cf_wide(0);
    }
    TRY(weigh_range(parts, apart ? bulk : hull, law));
    TRY(apart ? weigh_range(parts, (count_range){data->first, data->last}, law) : CF_OK);
    *total = cf_wide(0);
    for (int place = 0; place <= hull.last - hull.first; place++) {
        *total = cf_wide_add(*total, law->probabilities[place]);
    }
    return CF_OK;
}

typedef struct {
    log_series weights;
    double target;
} mean_equation;

static cf_status mass_over_target(void *data, double t, double *value) {
    const mean_equation *equation = data;
    const tilted_moments moments = cf_tilt(&equation->weights, t);
    *value = moments.log_total + log((1 + moments.excess) / equation->target);
    return CF_OK;
}

/* Chernoff's bound on the logarithm of a Poisson law's tail beyond a count. */
static double log_tail(double log_mean, int count) {
    return count - exp(log_mean) + (count > 0 ? count * (log_mean - log(count)) : 0);
}

static count_range poisson_bulk(double log_mean, int most, double level) {
    const int middle = (int)fmin(exp(log_mean), most);
    count_range bulk = {middle, smaller(middle + 1, most)};
    while (bulk.first > 0 && log_tail(log_mean, bulk.first) > level) {
        bulk.first--;
    }
    while (bulk.last < most && log_tail(log_mean, bulk.last) > level) {
        bulk.last++;
    }
    return bulk;
}

static cf_status weigh_bulk(arena *owner, const visible_model *parts, const stratum *data,
                            stratum_law *law, wide *total) {
    const int particles = parts->reference->particles;
    const int most = particles / parts->shared->visibility.min_visible;
    if (particles <= owner->context->thresholds.most_wide_law) {
        return weigh(owner, parts, data, (count_range){0, most}, law, total);
    }
    SCRATCH(scratch, owner->context);
    mean_equation mass = {.target = particles};
    double t = 0;
    TRY(cf_log_series(&scratch, &parts->model->weights, &mass.weights));
    TRY(cf_tilt_solve(mass_over_target, &mass, &t));
    const double log_scale = particles * t - exp(cf_tilt(&mass.weights, t).log_total);
    TRY(cf_log_series(&scratch, &parts->seen, &mass.weights));
    const double log_mean = fmax(cf_tilt(&mass.weights, t).log_total, -DBL_MAX);
    TRY(weigh(owner, parts, data, poisson_bulk(log_mean, most, LOG_TAIL + USUAL_LOG_Q), law,
              total));
    /* What has been weighed bounds q from below. */
    const double log_q = cf_wide_log(*total) + log_scale;
    return log_q >= USUAL_LOG_Q ? CF_OK
                                : weigh(owner, parts, data,
                                        poisson_bulk(log_mean, most, LOG_TAIL + log_q), law, total);
}

static double log_power(wide base, double exponent) {
    return exponent > 0 ? exponent * cf_wide_log(base) : 0;
}

/* The logarithm of the product of p_i w_i over every cluster that was seen, and of U's coefficient
 * for the particles that each cell did not show; less that of the weight of each cell's K. The law
 * is not normalised yet. */
static bounded weigh_sizes(const stratum *data, const visible_model *parts,
                           const stratum_law *law) {
    const cf_model *model = parts->model;
    double_double sum = {0, 0};
    double magnitude = 0;
    for (int size = 1; size <= model->max_size; size++) {
        const double term = log_power(series_get(&parts->seen, size), data->sizes[size]);
        compensated_add(&sum, term);
        magnitude += fabs(term) + data->sizes[size];
    }
    for (int hidden = 0; hidden <= model->particles; hidden++) {
        const wide weight =
            hidden <= parts->unseen.degree ? series_get(&parts->unseen, hidden) : cf_wide(0);
        const double term = log_power(weight, data->masses[model->particles - hidden]);
        compensated_add(&sum, term);
        magnitude += fabs(term);
    }
    for (int clusters = data->first; clusters <= data->last; clusters++) {
        const double term =
            log_power(law_probability(law, clusters), stratum_cells(data, clusters));
        compensated_add(&sum, -term);
        magnitude += fabs(term);
    }
    return (bounded){to_double(sum), 4 * ROUNDOFF * magnitude +
                                         2 * law->rounding * cf_wide_value(data->observations)};
}

cf_status cf_stratum_law(arena *owner, count_model *shared, const stratum *data,
                         const parameter_list *parameters, stratum_law *law) {
    SCRATCH(scratch, owner->context);
    cf_model *model = NULL;
    const bool checked = data->reference->weights.degree <= MOST_CHECKED_SIZE;
    const cf_status status = cf_fit_model(&scratch, shared->family, data->reference->particles,
                                          parameters, checked, &model);
    if (status != CF_OK) {
        return status == CF_ERROR_INPUT ? CF_OK : status;
    }
    share_rounding(shared, data->reference, model);
    visible_model parts = {owner->context, shared, data->reference, model};
    wide total;
    const cf_status split = split_weights(&scratch, &parts);
    if (split != CF_OK) {
        return split == CF_ERROR_INPUT ? CF_OK : split;
    }
    TRY(weigh_bulk(owner, &parts, data, law, &total));
    law->rounding += cf_model_rounding(model);
    law->sizes = data->sizes != NULL ? weigh_sizes(data, &parts, law) : (bounded){0, 0};
    law->mode = law->first;
    for (int clusters = law->first; clusters <= law->last; clusters++) {
        wide *probability = &law->probabilities[clusters - law->first];
        *probability = cf_wide_divide(*probability, total);
        law->mode = cf_wide_value(*probability) > cf_wide_value(law_probability(law, law->mode))
                        ? clusters
                        : law->mode;
    }
    return CF_OK;
}

static cf_status size_over_target(void *data, double t, double *value) {
    const mean_equation *equation = data;
    *value = log(fmax(cf_tilt(&equation->weights, t).excess, UNDERFLOW_GUARD) / equation->target);
    return CF_OK;
}

/* Under the tilt r = exp(t), with S at a = 1, K has the mean a S(r) and a cluster has the mean size
 * r S'(r) / S(r). The second gives r, and then the first gives a. */
cf_status cf_stratum_guess(cf_context *context, const stratum *data, double *x) {
    SCRATCH(scratch, context);
    double clusters = 0;
    double t = 0;
    for (int count = data->first; count <= data->last; count++) {
        clusters += count * stratum_cells(data, count) / cf_wide_value(data->observations);
    }
    /* No tilt makes the mean size 1, or M. */
    const double margin = 0.5 / data->reference->particles;
    mean_equation size = {.target = fmax(fmin(data->reference->particles / clusters,
                                              data->reference->weights.degree - margin) -
                                             1,
                                         margin)};
    TRY(cf_log_series(&scratch, &data->reference->weights, &size.weights));
    TRY(cf_tilt_solve(size_over_target, &size, &t));
    *x = log(clusters) - cf_tilt(&size.weights, t).log_total;
    return CF_OK;
}
