/* The formulas, against the closed forms of Hoze and Holcman and against the solved chain. */
#include "support/fixtures.h"

#include <gsl/gsl_sf_gamma.h>
#include <gsl/gsl_sf_hyperg.h>
#include <string.h>

SUITE(equilibrium);

static const cf_result *by_formula(const cf_model *model, cf_stationary_request request) {
    request.method = CF_METHOD_FORMULA;
    return run_stationary(model, request);
}

Test(equilibrium, example_1_has_the_hypergeometric_forms) {
    for (int draw = 0; draw < 12; draw++) {
        const int n = 4 + 5 * draw;
        const double a = pow(3, draw % 5 - 3);
        const cf_result *result = by_formula(named_model("constant", n, 0, a),
                                             (cf_stationary_request){.asymptotic = true});
        const double base = gsl_sf_hyperg_1F1(1 - n, 2, -2 * a);
        const double g1 = gsl_sf_hyperg_1F1(2 - n, 3, -2 * a) / base;
        const double g2 = gsl_sf_hyperg_1F1(3 - n, 4, -2 * a) / base;
        const double excess = a * (n - 1) * g1;
        CLOSE(number(result, "p2"), g1, 1e-12);
        CLOSE(number(result, "clusters.mean"), 1 + excess, 1e-12);
        CLOSE(number(result, "clusters.variance"),
              excess + 2 * a * a * (n - 1) * (n - 2) * g2 / 3 - excess * excess, 1e-10);
        CLOSE(values(result, "asymptotic.exact")[1], g2, 1e-12);
        for (int k = 1; k <= n; k++) {
            const double ways =
                gsl_sf_choose((unsigned)n - 1, (unsigned)k - 1) / gsl_sf_fact((unsigned)k);
            CLOSE(values(result, "clusters.normaliser")[k - 1], pow(a, k) * ways, 1e-12);
            CLOSE(values(result, "clusters.distribution")[k - 1], pow(2 * a, k - 1) * ways / base,
                  1e-12);
            CLOSE(values(result, "clusters.separation_rate")[k - 1], (n - k) * a, 1e-13);
            CLOSE(values(result, "clusters.formation_rate")[k - 1], k * (k - 1) / 2.0, 1e-13);
            CLOSE(values(result, "sizes.mean")[k - 1],
                  (k < n ? 2 * a * gsl_sf_hyperg_1F1(1 - n + k, 2, -2 * a) : 1) / base, 1e-12);
        }
    }
}

Test(equilibrium, example_2_has_its_limits) {
    const cf_result *result = by_formula(named_model("constant", 9, 4, 1e-15),
                                         (cf_stationary_request){.configurations = true});
    /* The ranks of 3+3+3, 4+3+2 and 4+4+1. */
    CLOSE(values(result, "probabilities")[11], 1.0 / 10, 1e-13);
    CLOSE(values(result, "probabilities")[16], 6.0 / 10, 1e-13);
    CLOSE(values(result, "probabilities")[17], 3.0 / 10, 1e-13);
    CLOSE(number(result, "p2"), 7.0 / 24, 1e-13);
    TRUE(isnan(values(result, "clusters.separation_rate")[1]));
}

Test(equilibrium, example_3_has_its_corrected_forms) {
    const unsigned n = 30;
    const double a = 0.7;
    const cf_model *model = named_model("linear", (int)n, 0, a);
    const cf_result *result = by_formula(model, (cf_stationary_request){0});
    for (unsigned k = 2; k < n - 2; k++) {
        const cf_result *given =
            by_formula(model, (cf_stationary_request){.given_clusters = (int)k});
        CLOSE(values(result, "clusters.normaliser")[k - 1],
              pow(a, k) * gsl_sf_choose(n + k - 1, n - k) / gsl_sf_fact(k), 1e-12);
        CLOSE(values(result, "clusters.separation_rate")[k - 1],
              a * (n * n - k * k) / (2 * (2 * k + 1)), 1e-13);
        CLOSE(values(given, "sizes.mean")[2],
              k * 3 * gsl_sf_choose(n + k - 5, n - k - 2) / gsl_sf_choose(n + k - 1, n - k), 1e-12);
    }
}

Test(equilibrium, approximations_converge_as_they_should) {
    const cf_stationary_request request = {.asymptotic = true};
    const double *large = values(by_formula(named_model("constant", 40000, 0, 10), request),
                                 "asymptotic.relative_error");
    const double *small = values(by_formula(named_model("constant", 20, 0, 1e-3), request),
                                 "asymptotic.relative_error");
    const double *smaller = values(by_formula(named_model("constant", 20, 0, 5e-4), request),
                                   "asymptotic.relative_error");
    for (int quantity = 0; quantity < 6; quantity++) {
        TRUE(fabs(large[quantity]) < 0.02);
    }
    TRUE(fabs(large[6]) < 1e-13 && fabs(small[6]) < 1e-15);
    CLOSE(small[8] / smaller[8], 16, 0.02); /* an error of the fourth order */
    TRUE(fabs(values(by_formula(named_model("linear", 20000, 0, 1), request),
                     "asymptotic.sizes.relative_error")[9]) < 0.02);
}

/* The methods also agree if both leave a figure undefined. */
static void assert_same_number(double first, double second) {
    if (!(isnan(first) && isnan(second))) {
        CLOSE(first, second, 1e-10);
    }
}

static void assert_same(const cf_result *formula, const cf_result *matrix) {
    const cf_field *field = NULL;
    int compared = 0;
    for (size_t position = 0; (field = cf_result_field_at(formula, position)) != NULL; position++) {
        const cf_field *other = cf_result_field(matrix, field->name);
        if (other == NULL || strstr(field->name, "error") != NULL) {
            continue;
        }
        const size_t size = field->columns;
        for (size_t entry = 0; field->values != NULL && entry < field->rows * size; entry++) {
            const double scale = size > 1 ? sqrt(field->values[entry / size * (size + 1)]) *
                                                sqrt(field->values[entry % size * (size + 1)])
                                          : 0;
            if (!(fabs(field->values[entry] - other->values[entry]) <=
                  1e-10 * scale + 1e-25 * (strstr(field->name, "variance") != NULL))) {
                assert_same_number(field->values[entry], other->values[entry]);
            }
        }
        assert_same_number(field->number, other->number);
        compared++;
    }
    TRUE(compared > 15);
}

Test(equilibrium, formula_and_matrix_give_the_same_statistics) {
    uint64_t seed = 13;
    for (int draw = 0; draw < 120; draw++) {
        const int particles = random_between(&seed, 3, 15);
        const int cap = draw % 3 == 0 ? random_between(&seed, 2, particles) : particles;
        const cf_model *model =
            draw % 2 == 0 ? random_model(&seed, (kernel_recipe){particles, cap, true, 4, 0.2})
                          : named_model(KERNEL_NAMES[draw / 2 % 6], particles, cap,
                                        pow(10, random_between(&seed, -15, 15)));
        cf_stationary_request request = {
            .together = 3, .moments = 5, .covariance = true, .configurations = true};
        request.given_clusters =
            draw % 5 < 2 ? random_between(&seed, (particles + cap - 1) / cap, particles) : 0;
        const cf_result *formula = by_formula(model, request);
        request.method = CF_METHOD_MATRIX;
        assert_same(formula, run_stationary(model, request));
        cf_arena_close(&memory);
    }
}

/* Under the Ewens law K is a sum of independent trials, of chance a / (a + i). */
Test(equilibrium, nothing_cancels_from_1e_minus_15_to_1e15) {
    for (int power = -15; power <= 15; power += 5) {
        for (int particles = 300; particles <= 6000; particles *= 20) {
            const long double a = powl(10, power);
            const cf_model *model = named_model("ewens", particles, 0, (double)a);
            const cf_result *result = by_formula(model, (cf_stationary_request){0});
            const cf_result *times =
                run_times(model, (cf_times_request){.method = CF_METHOD_FORMULA});
            long double variance = 0;
            for (int trial = 0; trial < particles; trial++) {
                variance += a * trial / ((a + trial) * (a + trial));
            }
            const long double last = a + particles - 1;
            CLOSE(number(result, "p2"), 1 / (1 + a), 1e-12);
            CLOSE(number(result, "clusters.variance"), variance, 1e-11);
            /* Var M_1 = <M_1> (1 + <M_1> among N - 1 particles - <M_1>), over one denominator. */
            CLOSE(values(result, "sizes.variance")[0],
                  a * particles * (particles - 1) * (particles - 2 + 2 * a) /
                      (last * last * (last - 1)),
                  1e-11);
            CLOSE(number(times, "recurrence.mean") / number(times, "separation.mean"), a, 1e-12);
        }
    }
}
