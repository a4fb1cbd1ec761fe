/* Gauss quadrature, against a closed form and against the evolution of a stored chain. */
#include "solve/expm/quadrature.h"
#include "support/costs.h"
#include "support/fixtures.h"

SUITE(quadrature);

enum {
    SITES = 200
};

/* A walk at rate 1 each way, that is absorbed past either end. */
static generator *walk(arena *owner) {
    sparse_chain *matrix = NEW(owner, sparse_chain, 1);
    generator *chain = NULL;
    OK(cf_sparse_create(owner, SITES, matrix));
    for (size_t site = 0; site < SITES; site++) {
        matrix->absorption[site] = site == 0 || site == SITES - 1;
        matrix->start[site + 1] = 2 - (size_t)matrix->absorption[site];
    }
    OK(cf_sparse_allocate_entries(owner, matrix));
    for (uint32_t site = 0; site < SITES; site++) {
        for (size_t entry = matrix->start[site]; entry < matrix->start[site + 1]; entry++) {
            matrix->column[entry] = entry == matrix->start[site] && site > 0 ? site - 1 : site + 1;
            matrix->rate[entry] = 1;
        }
        cf_sparse_finish_row(matrix, site);
    }
    OK(cf_generator_of_matrix(owner, matrix, &chain));
    return chain;
}

/* Its modes are sines. At the two early times the rules are far from exact. */
Test(quadrature, a_walk_survives_as_its_sine_series_says) {
    double weights[SITES];
    for (size_t site = 0; site < SITES; site++) {
        weights[site] = 1.0 / SITES;
    }
    generator *chain = walk(&memory);
    const double times[] = {3, 100, 5000};
    for (size_t which = 0; which < COUNT_OF(times); which++) {
        bounded survival;
        bounded density;
        OK(cf_quadrature_survival(&(quadrature_problem){chain, weights, times + which, 1, 1e-10},
                                  &survival, &density));
        long double sums[2] = {0, 0};
        for (int mode = 1; mode <= SITES; mode += 2) {
            const long double angle = acosl(-1) * mode / (SITES + 1);
            const long double rate = 4 * powl(sinl(angle / 2), 2);
            const long double term =
                4 * powl(sinl(angle), 2) / (SITES + 1) * expl(-rate * (long double)times[which]);
            sums[0] += term / rate;
            sums[1] += term;
        }
        TRUE(fabs(survival.value - (double)sums[0]) <= survival.error && survival.error <= 1e-10);
        TRUE(fabs(density.value - (double)sums[1]) <= density.error && density.error <= 1e-10);
    }
}

static void assert_same_curve(const cf_result *first, const cf_result *second, const char *name,
                              const char *error_name) {
    for (size_t which = 0; which < cf_result_field(first, name)->rows; which++) {
        const double error = values(first, error_name)[which] + values(second, error_name)[which];
        TRUE(fabs(values(first, name)[which] - values(second, name)[which]) <= error);
        TRUE(error <= 2e-10 * fmax(values(first, name)[0], 1));
    }
}

/* The last model is too stiff for quadrature at the latest time. */
Test(quadrature, spells_survive_as_on_the_stored_chain) {
    const cf_model *models[3] = {named_model("ewens", 15, 0, 30),
                                 named_model("brownian", 24, 5, 0.3),
                                 named_model("becker-doring", 14, 0, 1e-6)};
    for (size_t which = 0; which < 3; which++) {
        const cf_times_request request = {.at = (double[]){0, 0.01, 1, which < 2 ? 5 : 1e7},
                                          .at_count = 4,
                                          .method = CF_METHOD_TAGGED};
        prefer_matrix_free(context);
        const cf_result *found = run_times(models[which], request);
        prefer_stored(context);
        const cf_result *stored = run_times(models[which], request);
        assert_same_curve(found, stored, "separation.survival", "separation.survival_error");
        assert_same_curve(found, stored, "separation.density", "separation.density_error");
        assert_same_curve(found, stored, "recurrence.survival", "recurrence.survival_error");
        assert_same_curve(found, stored, "recurrence.density", "recurrence.density_error");
    }
}

Test(quadrature, a_correlation_is_that_of_the_stored_chain) {
    const cf_model *model = named_model("brownian", 24, 0, 0.3);
    const cf_correlation_request request = {sizeof request, "count(2)", (double[]){0, 0.01, 0.3, 2},
                                            4};
    cf_result *found = NULL;
    cf_result *stored = NULL;
    OK(cf_correlation(context, model, &request, &found));
    prefer_stored(context);
    OK(cf_correlation(context, model, &request, &stored));
    assert_same_curve(found, stored, "correlation", "correlation_error");
    cf_result_destroy(found);
    cf_result_destroy(stored);
}
