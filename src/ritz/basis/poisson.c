#include "ritz/basis/poisson.h"

#include "numeric/tilt.h"

enum {
    BISECTIONS = 48
};

static const double MOST_LOG_RADIUS = 700;

/* On each outer circle, the logarithm of the sum of the scales is larger by this much. */
static const double OUTER_LEVELS[OUTER_RADII] = {4, 12, 35, 100};

/* On an outer circle, no z^x may pass the exponential of this. */
static const double MOST_OUTER_EXPONENT = 280;

/* Two series in logarithms: w_x t_x by size, and mass_law[n] / Z_n by n. */
typedef struct {
    log_series means;
    log_series masses;
} radius_search;

typedef struct {
    double total;
    double level; /* the logarithm of the sum of the scales, which is convex in log rho */
    double slope; /* its derivative */
} radius_figures;

static radius_figures figures_at(const radius_search *search, double log_radius) {
    const tilted_moments means = cf_tilt(&search->means, log_radius);
    const tilted_moments masses = cf_tilt(&search->masses, -log_radius);
    const double total = exp(means.log_total);
    return (radius_figures){total, total + masses.log_total,
                            total * (means.excess + 1) - masses.excess};
}

/* The log rho between `from` and `to` at which the level rises past `level`; or, if that is NaN, at
 * which it is least. */
static double bisect(const radius_search *search, double from, double to, double level) {
    for (int step = 0; step < BISECTIONS; step++) {
        const double middle = (from + to) / 2;
        const radius_figures there = figures_at(search, middle);
        const bool before = isnan(level) ? there.slope < 0 : there.level < level;
        *(before ? &from : &to) = middle;
    }
    return from;
}

static double choose_radius(const radius_search *search, poisson_request request,
                            double *magnification) {
    const double saddle = bisect(search, -MOST_LOG_RADIUS, MOST_LOG_RADIUS, NAN);
    const radius_figures best = figures_at(search, saddle);
    /* Away from z = 1 the integrand is about exp(-total). If that is negligible, few nodes
     * count. */
    const bool decays = best.total > -log(request.aim);
    *magnification = decays ? 1 : fmax(request.most_magnification, 1);
    return *magnification > 1 ? bisect(search, saddle, saddle - 1, best.level + log(*magnification))
                              : saddle;
}

static void find_means(const equilibrium *theory, const double *tilt, double radius,
                       poisson_law *law) {
    const cf_model *model = theory->model;
    double_double total = {0, 0};
    wide power = cf_wide(1);
    for (int size = 1; size <= model->max_size; size++) {
        power = cf_wide_scale(power, radius);
        law->tilted[size] = cf_wide_multiply(series_get(&model->weights, size), power);
        const double mean = cf_wide_value(law->tilted[size]) * (tilt != NULL ? tilt[size] : 1);
        law->means[size] = mean < NEGLIGIBLE_MEAN ? 0 : mean;
        law->largest_size = law->means[size] > 0 ? size : law->largest_size;
        compensated_add(&total, law->means[size]);
    }
    law->total = to_double(total);
    law->factor =
        cf_wide_divide(cf_wide_exp(law->total),
                       cf_wide_multiply(series_get(&theory->normaliser, model->particles),
                                        cf_wide_power(cf_wide(radius), model->particles)));
}

cf_status cf_poisson_law_create(arena *owner, const equilibrium *theory, const double *mass_law,
                                poisson_request request, poisson_law *law) {
    const cf_model *model = theory->model;
    *law = (poisson_law){NEW(owner, double, model->max_size + 1), 1,
                         .tilted = NEW(owner, wide, model->max_size + 1)};
    TRY(owner->status);
    SCRATCH(scratch, owner->context);
    double *means = NEW(&scratch, double, model->max_size + 1);
    double *masses = NEW(&scratch, double, model->particles + 1);
    TRY(scratch.status);
    for (int size = 1; size <= model->max_size; size++) {
        means[size] = cf_wide_log(series_get(&model->weights, size)) +
                      (request.tilt != NULL ? log(request.tilt[size]) : 0);
    }
    for (int mass = 0; mass <= model->particles; mass++) {
        masses[mass] = log(mass_law[mass]) - cf_wide_log(series_get(&theory->normaliser, mass));
    }
    const radius_search search = {{1, model->max_size, means}, {0, model->particles, masses}};
    const double log_radius = choose_radius(&search, request, &law->magnification);
    const double level = figures_at(&search, log_radius).level;
    find_means(theory, request.tilt, exp(log_radius), law);
    for (int circle = 0; circle < OUTER_RADII; circle++) {
        law->outer[circle] =
            bisect(&search, log_radius, log_radius + MOST_OUTER_EXPONENT / law->largest_size,
                   level + OUTER_LEVELS[circle]) -
            log_radius;
    }
    return cf_context_poll(owner->context);
}
