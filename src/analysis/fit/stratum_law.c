/* The law of the number of visible clusters at one N. The weight of K is the coefficient of z^N in
 * U S^K / K!, where S has the visible weights and U is the partition function of the unseen.
 *
 * At a large N only the counts that can matter are weighed. Tilted by r, the counts of each size
 * are independent Poisson variables of mean w_i r^i, given that the mass is N. So the chance of a
 * range of K is at most its Poisson chance, over the chance q of that mass. */
#include "analysis/fit/likelihood.h"

#include "base/minmax.h"
#include "equilibrium/counts.h"

static const double LOG_TAIL = -78;         /* 1e-34: under the rounding of a wide chance */
static const double USUAL_LOG_CHANCE = -25; /* q is about 1 / N, unless a cluster condenses */

typedef struct {
    int first, last;
} count_range;

typedef struct {
    const fit_family *family;
    unit_model *unit;
    const cf_model *model;
    series seen, unseen;
} visible_model;

static cf_status split_weights(arena *owner, visible_model *parts) {
    const int least = parts->family->min_visible;
    cf_model unseen = *parts->model;
    equilibrium theory = {.normaliser = cf_series_create(owner, 0)};
    parts->seen = cf_series_create(owner, unseen.max_size);
    TRY(owner->status);
    for (int size = least; size <= unseen.max_size; size++) {
        series_set(&parts->seen, size, series_get(&unseen.weights, size));
    }
    series_set(&theory.normaliser, 0, cf_wide(1));
    unseen.max_size = smaller(least - 1, unseen.max_size);
    TRY(least > 1 ? cf_equilibrium_create(owner, &unseen, &theory) : CF_OK);
    parts->unseen = theory.normaliser;
    return CF_OK;
}

/* Each missing run is filled with a margin, since the next a will want its neighbours. */
static cf_status remember(const visible_model *parts, count_range wanted) {
    unit_model *unit = parts->unit;
    const int margin = (wanted.last - wanted.first) / 4;
    for (int clusters = wanted.first; clusters <= wanted.last; clusters++) {
        power_range run = {&parts->unseen, &unit->weights, unit->particles, clusters, clusters};
        if (unit->known[clusters]) {
            continue;
        }
        while (run.first > larger(wanted.first - margin, 0) && !unit->known[run.first - 1]) {
            run.first--;
        }
        while (run.last < smaller(wanted.last + margin, unit->particles) &&
               !unit->known[run.last + 1]) {
            run.last++;
        }
        TRY(cf_cluster_coefficients(parts->family->context, &run, unit->by_clusters + run.first,
                                    &unit->rounding));
        for (int filled = run.first; filled <= run.last; filled++) {
            unit->known[filled] = true;
        }
    }
    return CF_OK;
}

static cf_status weigh_range(const visible_model *parts, count_range wanted, stratum_law *law) {
    const unit_model *unit = parts->unit;
    wide *weights = law->chances + (wanted.first - law->first);
    if (!family_is_exponential(parts->family)) {
        const power_range run = {&parts->unseen, &parts->seen, unit->particles, wanted.first,
                                 wanted.last};
        return cf_cluster_coefficients(parts->family->context, &run, weights, &law->rounding);
    }
    TRY(remember(parts, wanted));
    const wide a = cf_wide(parts->model->a);
    wide power = cf_wide_divide(cf_wide(1), cf_wide_power(a, unit->particles - wanted.first));
    for (int clusters = wanted.first; clusters <= wanted.last; clusters++) {
        *weights++ = cf_wide_multiply(unit->by_clusters[clusters], power);
        power = cf_wide_multiply(power, a);
    }
    law->rounding = unit->rounding;
    return CF_OK;
}

/* Weighs the bulk of the law, and the counts that were seen. */
static cf_status weigh(arena *owner, const visible_model *parts, const stratum *data,
                       count_range bulk, stratum_law *law, wide *total) {
    const count_range hull = {smaller(bulk.first, data->first), larger(bulk.last, data->last)};
    const bool apart = data->first > bulk.last + 1 || data->last < bulk.first - 1;
    *law = (stratum_law){hull.first, hull.last, NEW(owner, wide, hull.last - hull.first + 1)};
    TRY(owner->status);
    for (int place = 0; place <= hull.last - hull.first; place++) {
        law->chances[place] = cf_wide(0);
    }
    TRY(weigh_range(parts, apart ? bulk : hull, law));
    TRY(apart ? weigh_range(parts, (count_range){data->first, data->last}, law) : CF_OK);
    *total = cf_wide(0);
    for (int place = 0; place <= hull.last - hull.first; place++) {
        *total = cf_wide_add(*total, law->chances[place]);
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

/* Chernoff's bound on the logarithm of the tail beyond a count. */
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
    const int particles = parts->unit->particles;
    const int most = particles / parts->family->min_visible;
    if (particles <= owner->context->thresholds.most_wide_law) {
        return weigh(owner, parts, data, (count_range){0, most}, law, total);
    }
    SCRATCH(scratch, owner->context);
    mean_equation mass = {.target = particles};
    double t = 0;
    TRY(cf_log_series(&scratch, &parts->model->weights, &mass.weights));
    TRY(cf_tilt_solve(mass_over_target, &mass, &t));
    const double log_scale = particles * t - exp(cf_tilt(&mass.weights, t).log_total);
    mass.weights.first = parts->family->min_visible;
    const double log_mean = fmax(cf_tilt(&mass.weights, t).log_total, -DBL_MAX);
    TRY(weigh(owner, parts, data, poisson_bulk(log_mean, most, LOG_TAIL + USUAL_LOG_CHANCE), law,
              total));
    /* What has been weighed bounds q from below. */
    const double log_chance = cf_wide_log(*total) + log_scale;
    return log_chance >= USUAL_LOG_CHANCE
               ? CF_OK
               : weigh(owner, parts, data, poisson_bulk(log_mean, most, LOG_TAIL + log_chance), law,
                       total);
}

/* The weight of each cell's configuration, over that of its count. */
static bounded weigh_sizes(const stratum *data, const cf_model *model, const stratum_law *law) {
    double_double sum = {0, 0};
    double magnitude = 0;
    for (int size = 1; size <= model->max_size; size++) {
        const double term = data->sizes[size] * cf_wide_log(series_get(&model->weights, size));
        compensated_add(&sum, term);
        magnitude += fabs(term) + data->sizes[size];
    }
    for (int clusters = data->first; clusters <= data->last; clusters++) {
        const double term = stratum_cells(data, clusters) * cf_wide_log(law_chance(law, clusters));
        compensated_add(&sum, -term);
        magnitude += fabs(term);
    }
    return (bounded){to_double(sum), 4 * ROUNDOFF * magnitude +
                                         2 * law->rounding * cf_wide_value(data->observations)};
}

cf_status cf_stratum_law(arena *owner, const fit_family *family, const stratum *data,
                         const cf_model *model, stratum_law *law) {
    SCRATCH(scratch, family->context);
    visible_model parts = {family, data->unit, model};
    wide total;
    TRY(split_weights(&scratch, &parts));
    TRY(weigh_bulk(owner, &parts, data, law, &total));
    law->rounding += cf_model_rounding(model);
    law->given = data->sizes != NULL ? weigh_sizes(data, model, law) : (bounded){0, 0};
    law->mode = law->first;
    for (int clusters = law->first; clusters <= law->last; clusters++) {
        wide *chance = &law->chances[clusters - law->first];
        *chance = cf_wide_divide(*chance, total);
        law->mode = cf_wide_value(*chance) > cf_wide_value(law_chance(law, law->mode)) ? clusters
                                                                                       : law->mode;
    }
    return CF_OK;
}

/* U times the sum of slope_i w_i z^i over some sizes. */
static cf_status mark_a_cluster(arena *owner, const visible_model *parts, const double *slopes,
                                count_range sizes, series *marked) {
    series terms = cf_series_create(owner, sizes.last);
    *marked = cf_series_create(owner, parts->unit->particles);
    TRY(owner->status);
    for (int size = sizes.first; size <= sizes.last; size++) {
        series_set(&terms, size,
                   cf_wide_scale(series_get(&parts->model->weights, size), slopes[size]));
    }
    return cf_series_multiply(owner->context, &terms, &parts->unseen, marked);
}

/* The derivative of U S^K / K! is U' S^K / K! + U S' S^(K-1) / (K-1)!. */
static cf_status grow_run(const visible_model *parts, const series marked[2], count_range run,
                          double *growth, double *rounding) {
    cf_context *context = parts->family->context;
    const int count = run.last - run.first + 1;
    const int skipped = run.first == 0;
    SCRATCH(scratch, context);
    wide *weights = NEW(&scratch, wide, count);
    wide *terms = NEW(&scratch, wide, count);
    TRY(scratch.status);
    power_range wanted = {&parts->unseen, &parts->seen, parts->unit->particles, run.first,
                          run.last};
    TRY(cf_cluster_coefficients(context, &wanted, weights, rounding));
    if (parts->family->min_visible > 1) {
        wanted.factor = &marked[0];
        TRY(cf_cluster_coefficients(context, &wanted, terms, rounding));
        for (int place = 0; place < count; place++) {
            growth[place] = cf_wide_ratio(terms[place], weights[place]);
        }
    }
    wanted = (power_range){&marked[1], wanted.base, wanted.degree, run.first + skipped - 1,
                           run.last - 1};
    TRY(count > skipped ? cf_cluster_coefficients(context, &wanted, terms + skipped, rounding)
                        : CF_OK);
    for (int place = skipped; place < count; place++) {
        growth[place] += cf_wide_ratio(terms[place], weights[place]);
    }
    return CF_OK;
}

/* Series have no negative terms, and no gaps. */
static void make_positive(const cf_model *model, double *slopes) {
    double shift = -HUGE_VAL;
    for (int size = 1; size <= model->max_size; size++) {
        shift = fmax(shift, -slopes[size] / size);
    }
    shift += (1 + fabs(shift)) / model->particles / 16;
    for (int size = 1; size <= model->max_size; size++) {
        slopes[size] = fma(shift, size, slopes[size]);
    }
}

cf_status cf_stratum_growth(const fit_family *family, const stratum *data, const cf_model *model,
                            const stratum_law *law, double *slopes, double *growth, double *error) {
    if (family_is_exponential(family)) {
        for (int clusters = law->first; clusters <= law->last; clusters++) {
            growth[clusters - law->first] = clusters;
        }
        return CF_OK;
    }
    SCRATCH(scratch, family->context);
    visible_model parts = {family, data->unit, model};
    const int most_unseen = smaller(family->min_visible - 1, model->max_size);
    series marked[2];
    double rounding = 0;
    double largest = 0;
    make_positive(model, slopes);
    TRY(split_weights(&scratch, &parts));
    TRY(mark_a_cluster(&scratch, &parts, slopes, (count_range){1, most_unseen}, &marked[0]));
    TRY(mark_a_cluster(&scratch, &parts, slopes, (count_range){most_unseen + 1, model->max_size},
                       &marked[1]));
    for (count_range run = {law->first}; run.first <= law->last;
         run.first = larger(run.last, run.first) + 1) {
        run.last = run.first - 1;
        while (!wide_is_zero(law_chance(law, run.last + 1))) {
            run.last++;
        }
        TRY(run.last >= run.first
                ? grow_run(&parts, marked, run, growth + (run.first - law->first), &rounding)
                : CF_OK);
    }
    for (int place = 0; place <= law->last - law->first; place++) {
        largest = fmax(largest, growth[place]);
    }
    *error += (2 * rounding + 4 * ROUNDOFF) * largest;
    return CF_OK;
}

static cf_status size_over_target(void *data, double t, double *value) {
    const mean_equation *equation = data;
    *value = log(fmax(cf_tilt(&equation->weights, t).excess, UNDERFLOW_GUARD) / equation->target);
    return CF_OK;
}

/* Tilted, K has mean a S(r), and a cluster has the mean size r S'(r) / S(r). */
cf_status cf_stratum_guess(cf_context *context, const stratum *data, double *x) {
    SCRATCH(scratch, context);
    double clusters = 0;
    double t = 0;
    for (int count = data->first; count <= data->last; count++) {
        clusters += count * stratum_cells(data, count) / cf_wide_value(data->observations);
    }
    const double margin =
        0.5 / data->unit->particles; /* no tilt reaches the least size, or the most */
    mean_equation size = {
        .target =
            fmax(fmin(data->unit->particles / clusters, data->unit->weights.degree - margin) - 1,
                 margin)};
    TRY(cf_log_series(&scratch, &data->unit->weights, &size.weights));
    TRY(cf_tilt_solve(size_over_target, &size, &t));
    *x = log(clusters) - cf_tilt(&size.weights, t).log_total;
    return CF_OK;
}
