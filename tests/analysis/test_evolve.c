/* The master equation, against the steady state and a closed form. */
#include "support/fixtures.h"

SUITE(evolve);

Test(evolve, evolution_ends_in_the_steady_state) {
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
        const cf_result *late = run_evolve(models[which], "monomers", (double[]){1e30, 0}, 2);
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

/* Under pure coagulation at one rate, a pair meets at that rate. The larger sizes run without a
 * matrix. */
Test(evolve, p2_follows_its_closed_form) {
    const double at[] = {0.01, 0.2, 3};
    for (int particles = 10; particles <= 38; particles += 28) {
        const cf_result *result = run_evolve(named_model("constant", particles, 0, 0), NULL, at, 3);
        for (int which = 0; which < 3; which++) {
            TRUE(fabs(values(result, "p2")[which] + expm1(-at[which])) <=
                 values(result, "p2_error")[which]);
        }
    }
}
