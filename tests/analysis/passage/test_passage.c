/* Passage times and their curves, against known results. */
#include "support/costs.h"
#include "support/fixtures.h"

SUITE(passage);

/* From K clusters, both coalescents wait an exponential time that depends on K alone. */
Test(passage, kingman_s_and_the_additive_coalescent) {
    for (int additive = 0; additive < 2; additive++) {
        const cf_result *result =
            run_passage(named_model(additive ? "additive" : "constant", 25, 0, 0),
                        (cf_passage_request){.until = "single"});
        long double mean = 0;
        long double variance = 0;
        for (int clusters = 2; clusters <= 25; clusters++) {
            const long double rate = (clusters - 1) * (additive ? 25 : clusters / 2.0L);
            mean += 1 / rate;
            variance += 1 / (rate * rate);
        }
        (void)assert_within_error(result, "mean", mean);
        (void)assert_within_error(result, "sd", sqrtl(variance));
    }
}

/* That time is the longest of N - 1 exponentials of rate N. */
Test(passage, the_additive_coalescent_has_its_curve_and_quantiles) {
    const double at[] = {0.3, 0, 0.05, 1, 1e9};
    const double levels[] = {0.999, 0.01, 0.5};
    const cf_result *result =
        run_passage(named_model("additive", 16, 0, 0), (cf_passage_request){.until = "clusters=1",
                                                                            .at = at,
                                                                            .at_count = 5,
                                                                            .quantiles = levels,
                                                                            .quantile_count = 3});
    for (int which = 0; which < 5; which++) {
        const double one = -expm1(-16 * at[which]);
        TRUE(fabs(values(result, "survival")[which] - -expm1(15 * log1p(-exp(-16 * at[which])))) <=
             values(result, "survival_error")[which]);
        TRUE(fabs(values(result, "density")[which] - 240 * exp(-16 * at[which]) * pow(one, 14)) <=
             values(result, "density_error")[which]);
    }
    for (int which = 0; which < 3; which++) {
        const double error = values(result, "quantiles_error")[which];
        TRUE(fabs(values(result, "quantiles")[which] + log1p(-pow(levels[which], 1.0 / 15)) / 16) <=
                 error &&
             error < 1e-9);
    }
}

/* For the constant kernel K is a birth-and-death chain, which has its mean in closed form. */
static long double time_down_to(int particles, long double a, int target) {
    long double step = 0;
    long double total = 0;
    for (int clusters = particles; clusters > target; clusters--) {
        step = (1 + a * (particles - clusters) * step) / (clusters * (clusters - 1) / 2.0L);
        total += step;
    }
    return total;
}

Test(passage, rare_events_keep_their_digits_in_every_form) {
    const cf_passage_request request = {.until = "clusters<=3"};
    TRUE(assert_within_error(run_passage(named_model("constant", 16, 0, 1e4), request), "mean",
                             time_down_to(16, 1e4L, 3)) > 1e15);
    (void)assert_within_error(run_passage(named_model("constant", 30, 0, 300), request), "mean",
                              time_down_to(30, 300, 3));
    (void)assert_within_error(run_passage(named_model("constant", 46, 0, 1), request), "mean",
                              time_down_to(46, 1, 3));
    const cf_result *result = run_passage(named_model("constant", 1000, 0, 5e4),
                                          (cf_passage_request){.until = "clusters <= 990"});
    TRUE(assert_within_error(result, "mean", time_down_to(1000, 5e4L, 990)) > 0 &&
         number(result, "states") == 97);
}

Test(passage, a_passage_of_millions_of_jumps_needs_no_matrix) {
    const cf_model *model = named_model("constant", 46, 0, 4);
    cf_context_set_max_memory(context, 30 << 20); /* the matrix alone takes 35 MiB */
    const cf_result *result = run_passage(model, (cf_passage_request){.until = "clusters<=3"});
    TRUE(assert_within_error(result, "mean", time_down_to(46, 4, 3)) <
         1e-10 * number(result, "mean"));
    TRUE(number(result, "mean") > 1e4);
}

Test(passage, a_rare_event_is_exponential) {
    const cf_model *model = named_model("becker-doring", 20, 0, 1e6);
    const double mean = 2.9835695185363897e+36;
    const cf_result *result = run_passage(model, (cf_passage_request){.until = "largest>=10",
                                                                      .at = &mean,
                                                                      .at_count = 1,
                                                                      .quantiles = (double[]){0.5},
                                                                      .quantile_count = 1});
    CLOSE(values(result, "survival")[0], exp(-1), 1e-10);
    CLOSE(values(result, "density")[0], exp(-1) / mean, 1e-9);
    CLOSE(values(result, "quantiles")[0], M_LN2 * mean, 1e-10);
}

Test(passage, a_target_that_can_be_missed) {
    const cf_model *model = named_model("constant", 4, 3, 0);
    const cf_result *result =
        run_passage(model, (cf_passage_request){.until = "2+2",
                                                .at = (double[]){1e6},
                                                .at_count = 1,
                                                .quantiles = (double[]){0.3, 0.5},
                                                .quantile_count = 2});
    (void)assert_within_error(result, "probability", 1 / 3.0L);
    (void)assert_within_error(result, "conditional_mean", 1 / 6.0L + 1 / 3.0L);
    CLOSE(values(result, "survival")[0], 2.0 / 3, 1e-10);
    CLOSE(values(result, "quantiles")[0], -log1p(-sqrt(0.9)) / 3, 1e-9);
    TRUE(isinf(number(result, "mean")) && isinf(values(result, "quantiles")[1]));
    TRUE(number(run_passage(model, (cf_passage_request){.from = "3+1", .until = "2+2"}),
                "probability") == 0);
    TRUE(number(run_passage(model, (cf_passage_request){.from = "3+1", .until = "largest>2"}),
                "mean") == 0);
}

Test(passage, a_start_in_equilibrium_averages_the_starts) {
    static const char *const starts[] = {"monomers", "2+1+1+1", "2+2+1", "3+1+1",
                                         "3+2",      "4+1",     "5"};
    static const char *const targets[] = {"largest=3", "clusters=3", "largest<=2", "clusters>3",
                                          "4+1"};
    uint64_t seed = 16;
    for (int draw = 0; draw < 10; draw++) {
        const cf_model *model = random_model(&seed, (kernel_recipe){5, 0, draw < 5, 2, 0});
        const double *law =
            values(run_stationary(model, (cf_stationary_request){.configurations = true}),
                   "probabilities");
        double mean = 0;
        for (int rank = 0; rank < 7; rank++) {
            mean += law[rank] *
                    number(run_passage(model, (cf_passage_request){.from = starts[rank],
                                                                   .until = targets[draw % 5]}),
                           "mean");
        }
        CLOSE(number(run_passage(model, (cf_passage_request){.from = "equilibrium",
                                                             .until = targets[draw % 5]}),
                     "mean"),
              mean, 1e-10);
    }
}

Test(passage, the_curve_of_a_rare_event_needs_no_matrix) {
    const cf_model *model = named_model("constant", 36, 0, 6);
    const double mean = (double)time_down_to(36, 6, 4);
    prefer_matrix_free(context);
    forbid_dense(context);
    cf_context_set_max_memory(context, 5 << 20); /* the matrix alone takes more */
    const cf_result *result = run_passage(
        model, (cf_passage_request){
                   .until = "clusters<=4", .at = (double[]){mean, 30 * mean}, .at_count = 2});
    const double *survival = values(result, "survival");
    /* It is exponential but for a delay of a few jumps. */
    CLOSE(survival[0], exp(-1), 1e-6);
    CLOSE(survival[1], exp(-30), 1e-2);
    TRUE(values(result, "survival_error")[1] < 1e-8 * survival[1]);
}
