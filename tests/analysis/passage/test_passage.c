/* Passage times, survival and evolution, against known results and one another. */
#include "chain/count.h"
#include "chain/region.h"
#include "support/fixtures.h"

SUITE(dynamics);

static const cf_result *passage(const cf_model *model, cf_passage_request request) {
    cf_result *result = NULL;
    request.size = sizeof request;
    OK(cf_passage(context, model, &request, &result));
    return keep_result(result);
}

static const cf_result *evolve(const cf_model *model, const char *from, const double *at,
                               size_t count) {
    cf_result *result = NULL;
    OK(cf_evolve(context, model, &(cf_evolve_request){sizeof(cf_evolve_request), from, at, count},
                 &result));
    return keep_result(result);
}

/* From K clusters, both coalescents wait an exponential time that depends on K alone. */
Test(dynamics, kingman_s_and_the_additive_coalescent) {
    for (int additive = 0; additive < 2; additive++) {
        const cf_result *result = passage(named_model(additive ? "additive" : "constant", 25, 0, 0),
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
Test(dynamics, the_additive_coalescent_has_its_curve_and_quantiles) {
    const double at[] = {0.3, 0, 0.05, 1, 1e9};
    const double levels[] = {0.999, 0.01, 0.5};
    const cf_result *result =
        passage(named_model("additive", 16, 0, 0), (cf_passage_request){.until = "clusters=1",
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

Test(dynamics, rare_events_keep_their_digits_in_every_form) {
    const cf_passage_request request = {.until = "clusters<=3"};
    TRUE(assert_within_error(passage(named_model("constant", 16, 0, 1e4), request), "mean",
                             time_down_to(16, 1e4L, 3)) > 1e15);
    (void)assert_within_error(passage(named_model("constant", 30, 0, 300), request), "mean",
                              time_down_to(30, 300, 3));
    (void)assert_within_error(passage(named_model("constant", 46, 0, 1), request), "mean",
                              time_down_to(46, 1, 3));
    const cf_result *result = passage(named_model("constant", 1000, 0, 5e4),
                                      (cf_passage_request){.until = "clusters <= 990"});
    TRUE(assert_within_error(result, "mean", time_down_to(1000, 5e4L, 990)) > 0 &&
         number(result, "states") == 97);
}

Test(dynamics, a_passage_of_millions_of_jumps_needs_no_matrix) {
    const cf_model *model = named_model("constant", 46, 0, 4);
    cf_context_set_max_memory(context, 30 << 20); /* the matrix alone takes 35 MiB */
    const cf_result *result = passage(model, (cf_passage_request){.until = "clusters<=3"});
    TRUE(assert_within_error(result, "mean", time_down_to(46, 4, 3)) <
         1e-10 * number(result, "mean"));
    TRUE(number(result, "mean") > 1e4);
}

Test(dynamics, a_rare_event_is_exponential) {
    const cf_model *model = named_model("becker-doring", 20, 0, 1e6);
    const double mean = 2.9835695185363897e+36;
    const cf_result *result = passage(model, (cf_passage_request){.until = "largest>=10",
                                                                  .at = &mean,
                                                                  .at_count = 1,
                                                                  .quantiles = (double[]){0.5},
                                                                  .quantile_count = 1});
    CLOSE(values(result, "survival")[0], exp(-1), 1e-10);
    CLOSE(values(result, "density")[0], exp(-1) / mean, 1e-9);
    CLOSE(values(result, "quantiles")[0], M_LN2 * mean, 1e-10);
}

Test(dynamics, a_target_that_can_be_missed) {
    const cf_model *model = named_model("constant", 4, 3, 0);
    const cf_result *result = passage(model, (cf_passage_request){.until = "2+2",
                                                                  .at = (double[]){1e6},
                                                                  .at_count = 1,
                                                                  .quantiles = (double[]){0.3, 0.5},
                                                                  .quantile_count = 2});
    (void)assert_within_error(result, "probability", 1 / 3.0L);
    (void)assert_within_error(result, "conditional_mean", 1 / 6.0L + 1 / 3.0L);
    CLOSE(values(result, "survival")[0], 2.0 / 3, 1e-10);
    CLOSE(values(result, "quantiles")[0], -log1p(-sqrt(0.9)) / 3, 1e-9);
    TRUE(isinf(number(result, "mean")) && isinf(values(result, "quantiles")[1]));
    TRUE(number(passage(model, (cf_passage_request){.from = "3+1", .until = "2+2"}),
                "probability") == 0);
    TRUE(number(passage(model, (cf_passage_request){.from = "3+1", .until = "largest>2"}),
                "mean") == 0);
}

Test(dynamics, a_start_in_equilibrium_averages_the_starts) {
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
            mean +=
                law[rank] * number(passage(model, (cf_passage_request){.from = starts[rank],
                                                                       .until = targets[draw % 5]}),
                                   "mean");
        }
        CLOSE(number(passage(model, (cf_passage_request){.from = "equilibrium",
                                                         .until = targets[draw % 5]}),
                     "mean"),
              mean, 1e-10);
    }
}

static size_t region_size(const cf_model *model, const char *until) {
    condition target;
    OK(cf_condition_parse(context, model, until, &target));
    region states = {model, cf_condition_before(model, &target, NULL), &target};
    cf_region_count(&states, 1000000);
    return states.size;
}

Test(dynamics, only_the_states_before_the_target_are_used) {
    const cf_model *model = named_model("constant", 20, 7, 1);
    condition target;
    double all = 0;
    OK(cf_count_states(context, model, CF_CHAIN_CONFIGURATION, &all));
    TRUE(region_size(named_model("constant", 100, 0, 1), "largest>=6") == 46262);
    TRUE((double)(region_size(model, "clusters<=6") + region_size(model, "clusters>6")) == all);
    TRUE((double)(region_size(model, "largest<4") + region_size(model, "largest>=4")) == all);
    REFUSED(cf_condition_parse(context, model, "largest>=8", &target), CF_ERROR_INPUT,
            "from 1 to 7");
    REFUSED(cf_condition_parse(context, model, "clusters", &target), CF_ERROR_INPUT, "in quotes");
    REFUSED(cf_condition_parse(context, model, "size>3", &target), CF_ERROR_INPUT, "largest>=6");
}

/* The trapezoid rule in log t converges geometrically, and covers every scale of a stiff chain. */
enum {
    NODES = 200
};

static double *log_times(double scale) {
    double *at = NEW(&memory, double, NODES);
    for (int node = 0; node < NODES; node++) {
        at[node] = scale * exp(0.25 * (node - 110));
    }
    return at;
}

static double integral(const double *at, const double *curve) {
    double sum = 0;
    for (int node = 0; node < NODES && curve[node] > 1e-10; node++) {
        sum += 0.25 * at[node] * curve[node];
    }
    return sum;
}

Test(dynamics, each_survival_curve_integrates_to_its_mean) {
    uint64_t seed = 17;
    for (int draw = 0; draw < 12; draw++) {
        const cf_model *model =
            draw < 4 ? named_model(KERNEL_NAMES[draw], 8, draw % 2 * 4,
                                   draw < 2    ? 1
                                   : draw == 2 ? 1e-9
                                               : 1e-3)
                     : random_model(&seed,
                                    (kernel_recipe){7, draw % 3 * 3, draw % 2 == 0, draw / 2.0, 0});
        cf_times_request request = {.method = draw % 4 == 1 ? CF_METHOD_LUMPED : CF_METHOD_TAGGED,
                                    .at_count = NODES};
        const cf_result *means = run_times(model, (cf_times_request){0});
        for (int side = 0; side < 2; side++) {
            const char *name = side == 0 ? "separation" : "recurrence";
            const double mean = number(means, cf_result_name(name, "mean").text);
            request.only = side == 0 ? CF_SPELLS_SEPARATION : CF_SPELLS_RECURRENCE;
            request.at = log_times(mean);
            CLOSE(integral(request.at, values(run_times(model, request),
                                              cf_result_name(name, "survival").text)),
                  mean, 1e-6);
        }
        const double mean =
            number(passage(model, (cf_passage_request){.until = "largest>=3"}), "mean");
        const double *at = log_times(mean);
        CLOSE(integral(at, values(passage(model, (cf_passage_request){.until = "largest>=3",
                                                                      .at = at,
                                                                      .at_count = NODES}),
                                  "survival")),
              mean, 1e-6);
    }
}

Test(dynamics, evolution_ends_in_the_steady_state) {
    const cf_model *models[] = {
        named_model("linear", 38, 0, 1),
        named_model("constant", 14, 4, 1e-12),
        named_model("constant", 12, 5, 0),
        make_model((cf_model_spec){.particles = 12, .a = 5, .coag = "i+j", .frag = "a/(i*j)"}),
        NULL,
    };
    for (size_t which = 0; models[which] != NULL; which++) {
        const int particles = models[which]->particles;
        const cf_result *steady =
            run_stationary(models[which], (cf_stationary_request){.from = "monomers"});
        const cf_result *late = evolve(models[which], "monomers", (double[]){1e30, 0}, 2);
        TRUE(values(late, "mean_clusters")[1] == particles && values(late, "p2")[1] == 0);
        for (int place = 0; place < particles; place++) {
            TRUE(fabs(values(late, "clusters")[place] -
                      values(steady, "clusters.distribution")[place]) <=
                 values(late, "p2_error")[0]);
            TRUE(fabs(values(late, "sizes")[place] - values(steady, "sizes.mean")[place]) <=
                 particles * values(late, "p2_error")[0]);
        }
    }
}

/* Under pure coagulation at one
 * rate, a pair meets at that rate. The larger sizes run without a matrix. */
Test(dynamics, p2_follows_its_closed_form) {
    const double at[] = {0.01, 0.2, 3};
    for (int particles = 10; particles <= 38; particles += 28) {
        const cf_result *result = evolve(named_model("constant", particles, 0, 0), NULL, at, 3);
        for (int which = 0; which < 3; which++) {
            TRUE(fabs(values(result, "p2")[which] + expm1(-at[which])) <=
                 values(result, "p2_error")[which]);
        }
    }
}

/* In the limit of slow splits, time scales as 1 / a. One run steps there, and the others square. */
Test(dynamics, squaring_matches_the_steps) {
    const cf_result *stepped =
        evolve(named_model("constant", 9, 4, 1e-3), "3+3+3", (double[]){100}, 1);
    const cf_result *squared =
        evolve(named_model("constant", 9, 4, 1e-15), "3+3+3", (double[]){1e14}, 1);
    const cf_result *between =
        evolve(named_model("constant", 9, 4, 1e-7), "3+3+3", (double[]){1e6}, 1);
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
Test(dynamics, the_rational_series_matches_squaring_in_both_tails) {
    const cf_model *model = named_model("becker-doring", 18, 0, 1e-15);
    const cf_passage_request request = {.until = "single",
                                        .at = (double[]){1e16, 1e17},
                                        .at_count = 2,
                                        .quantiles = (double[]){1e-16, 0.5, 1 - 1e-9},
                                        .quantile_count = 3};
    const cf_result *squared = passage(model, request);
    context->thresholds.most_dense = 0;
    const cf_result *rational = passage(model, request);
    assert_same_within_errors(squared, rational, "survival", "survival_error", 1e-9);
    assert_same_within_errors(squared, rational, "density", "density_error", 1e-8);
    assert_same_within_errors(squared, rational, "quantiles", "quantiles_error", 1e-7);
}

Test(dynamics, the_curve_of_a_rare_event_needs_no_matrix) {
    const cf_model *model = named_model("constant", 36, 0, 6);
    const double mean = (double)time_down_to(36, 6, 4);
    context->thresholds.least_matrix_free = context->thresholds.most_dense = 0;
    cf_context_set_max_memory(context, 5 << 20); /* the matrix alone takes more */
    const cf_result *result = passage(model, (cf_passage_request){.until = "clusters<=4",
                                                                  .at = (double[]){mean, 30 * mean},
                                                                  .at_count = 2});
    const double *survival = values(result, "survival");
    /* It is exponential but for a delay of a few jumps. */
    CLOSE(survival[0], exp(-1), 1e-6);
    CLOSE(survival[1], exp(-30), 1e-2);
    TRUE(values(result, "survival_error")[1] < 1e-8 * survival[1]);
}
