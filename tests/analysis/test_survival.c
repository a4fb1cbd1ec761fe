/* The survival curves of spells and passages, against their means. */
#include "support/fixtures.h"

SUITE(survival);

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

Test(survival, each_survival_curve_integrates_to_its_mean) {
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
            number(run_passage(model, (cf_passage_request){.until = "largest>=3"}), "mean");
        const double *at = log_times(mean);
        CLOSE(integral(at, values(run_passage(model, (cf_passage_request){.until = "largest>=3",
                                                                          .at = at,
                                                                          .at_count = NODES}),
                                  "survival")),
              mean, 1e-6);
    }
}

/* At this tolerance the solves succeed, and rounding defeats the curves. */
Test(survival, a_curve_with_no_times_of_its_own_never_costs_the_numbers) {
    const cf_model *model = named_model("constant", 9, 0, 1);
    cf_times_request spells = {sizeof spells, .curve_points = 41};
    OK(cf_context_set_tolerance(context, 3e-14));
    const cf_result *times = run_times(model, spells);
    TRUE(has_note(times, "no survival curve") && cf_result_field(times, "at") == NULL);
    CLOSE(number(times, "separation.residual"),
          number(run_times(model, (cf_times_request){0}), "separation.residual"), 0);

    cf_result *refused = NULL;
    spells.at = (double[]){0.2, 0.4};
    spells.at_count = 2;
    REFUSED(cf_times(context, model, &spells, &refused), CF_ERROR_ACCURACY, "survival curve");

    OK(cf_context_set_tolerance(context, 1e-13));
    const cf_result *passage =
        run_passage(model, (cf_passage_request){.until = "single", .curve_points = 41});
    TRUE(has_note(passage, "no survival curve") && cf_result_field(passage, "at") == NULL);
    CLOSE(number(passage, "mean"),
          number(run_passage(model, (cf_passage_request){.until = "single"}), "mean"), 0);
}
