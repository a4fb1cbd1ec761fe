/* Stiff chains, on which one vector of doubles cannot hold a good enough trial function. */
#include "support/fixtures.h"

SUITE(trial_base);

static const cf_result *recurrence(int particles, double a, cf_solver solver) {
    return run_times(named_model("becker-doring", particles, 4, a),
                     (cf_times_request){.method = CF_METHOD_TAGGED,
                                        .solver = solver,
                                        .only = CF_SPELLS_RECURRENCE});
}

/* Aggregation shares no code with conjugate gradients, and never subtracts. */
Test(trial_base, the_bound_holds_the_answer_of_aggregation) {
    const cf_result *found = recurrence(60, 1e-7, CF_SOLVER_AUTO);
    const cf_result *aggregated = recurrence(60, 1e-7, CF_SOLVER_REDUCTION);
    TRUE(fabs(number(found, "recurrence.residual") - number(aggregated, "recurrence.residual")) <=
         number(found, "recurrence.residual_error") +
             number(aggregated, "recurrence.residual_error"));
    TRUE(cf_result_field(found, "recurrence.iterations")->integer < 80);
}

/* The value is from the bound with g = f, within 0.012, which took 3,000 steps. As a falls, the
 * residual time grows as 1 / a^2, with a relative correction of 2,800 a. */
Test(trial_base, convergence_does_not_hang_on_the_rounding) {
    for (int percent = 0; percent < 3; percent++) {
        const double factor = 1 + percent / 100.0;
        const cf_result *found = recurrence(200, 1e-6 * factor, CF_SOLVER_AUTO);
        TRUE(fabs(number(found, "recurrence.residual") * factor * factor - 55484312095.358) <=
             number(found, "recurrence.residual_error") + 0.012 + 2e6 * percent);
        TRUE(cf_result_field(found, "recurrence.iterations")->integer < 200);
    }
}
