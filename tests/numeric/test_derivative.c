/* Derivatives against closed forms, from values that are as wrong as their errors allow. */
#include "numeric/derivative.h"
#include "support/fixtures.h"

SUITE(derivative);

typedef struct {
    double (*function)(double x);
    double noise; /* relative */
    uint64_t seed;
} noisy_function;

static cf_status evaluate(void *data, double x, bounded *values, bool *defined) {
    noisy_function *own = data;
    const double value = own->function(x);
    const double error = own->noise * fabs(value);
    *values = (bounded){value + error * (2 * random_uniform(&own->seed) - 1), error};
    *defined = !isnan(value);
    return CF_OK;
}

static bounded slope_of(double (*function)(double), double x, double noise, uint64_t seed) {
    noisy_function own = {function, noise, seed};
    bounded value;
    bounded slope;
    bool defined = false;
    step_coverage coverage = STEPS_TOO_FEW;
    OK(evaluate(&own, x, &value, &defined));
    OK(cf_differentiate(context, &(derivative_problem){evaluate, &own, 1, x, &value}, &slope,
                        &coverage));
    return slope;
}

static void assert_six_digits(bounded slope, double truth) {
    cr_assert(fabs(slope.value - truth) <= slope.error && slope.error <= 1e-6 * fabs(truth),
              "%.17g +- %.2g, for %.17g", slope.value, slope.error, truth);
}

static double saturating(double x) {
    return x >= 0 ? 1 / (1 + x) : (double)NAN;
}

static double steep(double x) {
    return saturating(1e6 * x);
}

static double twentieth_power(double x) {
    return pow(x, 20);
}

Test(derivative, smooth_functions_get_six_digits_at_every_scale) {
    uint64_t seed = 1;
    for (int draw = 0; draw < 300; draw++) {
        const double x = draw == 0 ? 0 : pow(10, 18 * random_uniform(&seed) - 12);
        const double angle = 200 * random_uniform(&seed) - 100;
        assert_six_digits(slope_of(saturating, x, 1e-12, seed), -pow(1 + x, -2));
        assert_six_digits(slope_of(steep, x, 1e-12, seed), -1e6 * pow(1 + 1e6 * x, -2));
        assert_six_digits(slope_of(exp, angle, 1e-12, seed), exp(angle));
        const bounded wave = slope_of(sin, angle, pow(10, -3 - 12 * random_uniform(&seed)), seed);
        TRUE(fabs(wave.value - cos(angle)) <= wave.error);
    }
    const bounded flat = slope_of(twentieth_power, 0, 1e-12, seed);
    TRUE(fabs(flat.value) <= flat.error && flat.error < 1e-20);
}

static double rounded_corner(double x) {
    return 1 + hypot(x - 1, 1e-4);
}

/* As where two rates nearly cross. Polynomials through long steps then often agree by chance. */
Test(derivative, the_error_holds_beside_a_singularity) {
    uint64_t seed = 2;
    for (int draw = 0; draw < 3000; draw++) {
        const double x = 1 + 4e-4 * (random_uniform(&seed) - 0.5);
        const bounded slope =
            slope_of(rounded_corner, x, pow(10, -8 - 6 * random_uniform(&seed)), seed);
        TRUE(fabs(slope.value - (x - 1) / hypot(x - 1, 1e-4)) <= slope.error);
    }
}

static double slight_corner(double x) {
    return 1 + x + 1e-3 * fabs(x - 1);
}

Test(derivative, a_jump_or_a_corner_gives_none) {
    TRUE(isnan(slope_of(floor, 2, 1e-12, 1).value));
    TRUE(isnan(slope_of(fabs, 0, 1e-12, 1).value));
    TRUE(isnan(slope_of(sqrt, 0, 1e-12, 1).value));
    TRUE(isnan(slope_of(slight_corner, 1, 1e-12, 1).value));
}

Test(derivative, one_that_lies_nearby_does_not_spoil_it) {
    const bounded level = slope_of(floor, 1.9999, 1e-12, 1);
    TRUE(fabs(level.value) <= level.error && level.error < 1e-6);
    assert_six_digits(slope_of(slight_corner, 1.001, 1e-12, 1), 1.001);
}
