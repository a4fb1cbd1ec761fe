/* The methods for the matrix exponential, against one another. */
#include "support/costs.h"
#include "support/fixtures.h"

SUITE(expm);

/* In the limit of slow splits, time scales as 1 / a. One run steps there, and the others square. */
Test(expm, squaring_matches_the_steps) {
    const cf_result *stepped =
        run_evolve(named_model("constant", 9, 4, 1e-3), "3+3+3", (double[]){100}, 1);
    const cf_result *squared =
        run_evolve(named_model("constant", 9, 4, 1e-15), "3+3+3", (double[]){1e14}, 1);
    const cf_result *between =
        run_evolve(named_model("constant", 9, 4, 1e-7), "3+3+3", (double[]){1e6}, 1);
    const double limit = values(squared, "p2")[0];
    CLOSE((values(stepped, "p2")[0] - limit) / (values(between, "p2")[0] - limit), 1e4, 0.01);
}

static void assert_same_within_errors(const cf_result *first, const cf_result *second,
                                      const char *name, const char *error_name, double relative) {
    for (size_t which = 0; which < cf_result_field(first, name)->rows; which++) {
        const double error = values(first, error_name)[which] + values(second, error_name)[which];
        TRUE(fabs(values(first, name)[which] - values(second, name)[which]) <= error);
        TRUE(error <= relative * values(first, name)[which]);
    }
}

/* The law rests in one metastable set after another, and nine slow steps lead to the target. */
Test(expm, the_rational_series_matches_squaring_in_both_tails) {
    const cf_model *model = named_model("becker-doring", 18, 0, 1e-15);
    const cf_passage_request request = {.until = "single",
                                        .at = (double[]){1e16, 1e17},
                                        .at_count = 2,
                                        .quantiles = (double[]){1e-16, 0.5, 1 - 1e-9},
                                        .quantile_count = 3};
    const cf_result *squared = run_passage(model, request);
    forbid_dense(context);
    const cf_result *rational = run_passage(model, request);
    assert_same_within_errors(squared, rational, "survival", "survival_error", 1e-9);
    assert_same_within_errors(squared, rational, "density", "density_error", 1e-8);
    assert_same_within_errors(squared, rational, "quantiles", "quantiles_error", 1e-7);
}
