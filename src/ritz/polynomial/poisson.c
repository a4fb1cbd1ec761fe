#include "ritz/polynomial/poisson.h"

#include "chain/kinds.h"

enum {
    BISECTIONS = 48
};

static const double MOST_LOG_RADIUS = 700;

/* The logarithms of the factors by which the scales grow, out to each outer circle. */
static const double OUTER_LEVELS[OUTER_RADII] = {4, 12, 35, 100};

/* On an outer circle, no z^x may pass the exponential of this. */
static const double MOST_OUTER_EXPONENT = 280;

/* In logarithms, at rho = 1. */
typedef struct {
    const class_table *classes;
    double *means; /* by size */
    double *rests; /* the sum of the scales with each rest, but for exp(total) */
} radius_search;

typedef struct {
    double total;
    double level; /* the logarithm of the sum of the scales, which is convex in log rho */
    double slope;
} radius_figures;

static radius_figures figures_at(const radius_search *search, double log_radius) {
    const int particles = search->classes->model->particles;
    radius_figures found = {0, 0, 0};
    double largest = -HUGE_VAL;
    double sum = 0;
    double rests = 0;
    for (int size = 1; size <= search->classes->cap; size++) {
        const double mean = exp(search->means[size] + size * log_radius);
        found.total += mean;
        found.slope += size * mean;
    }
    for (int rest = 0; rest <= particles; rest++) {
        largest = fmax(largest, search->rests[rest] - rest * log_radius);
    }
    for (int rest = 0; rest <= particles; rest++) {
        const double share = exp(search->rests[rest] - rest * log_radius - largest);
        sum += share;
        rests += rest * share;
    }
    return (radius_figures){found.total, found.total + largest + log(sum),
                            found.slope - rests / sum};
}

/* Between two logarithms of radii: where the level rises past this one, or with NaN is least. */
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
    /* Far from the real axis the integrand is about exp(-total). */
    const bool decays = best.total > -log(request.aim);
    *magnification = decays ? 1 : fmax(request.most_magnification, 1);
    return *magnification > 1 ? bisect(search, saddle, saddle - 1, best.level + log(*magnification))
                              : saddle;
}

static wide wide_exponential(double value) {
    const double twos = floor(value / M_LN2);
    return cf_wide_normalise((double_double){exp(value - twos * M_LN2), 0}, (int64_t)twos);
}

/* `tilted` gets w_x rho^x. Returns Z_N rho^N. */
static wide find_means(const class_table *classes, const double *tilt, double radius, wide *tilted,
                       poisson_law *law) {
    const cf_model *model = classes->model;
    double_double total = {0, 0};
    wide power = cf_wide(1);
    for (int size = 1; size <= model->particles; size++) {
        power = cf_wide_multiply(power, cf_wide(radius));
        if (size <= classes->cap) {
            tilted[size] = cf_wide_multiply(series_get(&model->weights, size), power);
            const double mean = cf_wide_value(tilted[size]) * (tilt != NULL ? tilt[size] : 1);
            law->means[size] = mean < NEGLIGIBLE_MEAN ? 0 : mean;
            law->reach = law->means[size] > 0 ? size : law->reach;
            compensated_add(&total, law->means[size]);
        }
    }
    law->total = to_double(total);
    return cf_wide_multiply(series_get(&classes->space->theory->normaliser, model->particles),
                            power);
}

static void find_scales(const class_table *classes, const wide *tilted, wide normaliser,
                        poisson_law *law) {
    const coarse_space *space = classes->space;
    const double particles = classes->model->particles;
    const wide share = classes->tags == 1 ? space->pair->together : space->pair->apart;
    const wide common = cf_wide_divide(
        wide_exponential(law->total),
        cf_wide_scale(cf_wide_multiply(normaliser, share), particles * (particles - 1)));
    for (size_t place = 0; place < classes->count; place++) {
        const int *tagged = classes->of[place].tagged;
        wide scale = cf_wide_scale(common, kind_of(space->kind)->placings(tagged));
        for (int tag = 0; tag < classes->tags; tag++) {
            scale = cf_wide_multiply(scale, tilted[tagged[tag]]);
        }
        law->scales[place] = cf_wide_value(scale);
    }
}

cf_status cf_poisson_law_create(arena *owner, const class_table *classes, poisson_request request,
                                poisson_law *law) {
    const double *tilt = request.tilt;
    const cf_model *model = classes->model;
    *law = (poisson_law){NEW(owner, double, classes->cap + 1), 1,
                         .scales = NEW(owner, double, classes->count)};
    TRY(owner->status);
    SCRATCH(scratch, owner->context);
    const radius_search search = {classes, NEW(&scratch, double, classes->cap + 1),
                                  NEW(&scratch, double, model->particles + 1)};
    wide *tilted = NEW(&scratch, wide, classes->cap + 1);
    TRY(scratch.status);
    for (int size = 1; size <= classes->cap; size++) {
        search.means[size] =
            cf_wide_log(series_get(&model->weights, size)) + (tilt != NULL ? log(tilt[size]) : 0);
    }
    for (int rest = 0; rest <= model->particles; rest++) {
        search.rests[rest] = log(classes->rest_weights[rest]) -
                             cf_wide_log(series_get(&classes->space->theory->normaliser, rest));
    }
    const double log_radius = choose_radius(&search, request, &law->magnification);
    const double level = figures_at(&search, log_radius).level;
    find_scales(classes, tilted, find_means(classes, tilt, exp(log_radius), tilted, law), law);
    for (int circle = 0; circle < OUTER_RADII; circle++) {
        law->outer[circle] =
            bisect(&search, log_radius, log_radius + MOST_OUTER_EXPONENT / law->reach,
                   level + OUTER_LEVELS[circle]) -
            log_radius;
    }
    return cf_context_poll(owner->context);
}
