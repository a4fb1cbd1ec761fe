/* The limits of chains with transient states, or with several closed classes. */
#include "support/fixtures.h"

SUITE(reducible);

Test(reducible, one_closed_class_needs_no_start) {
    CLOSE(
        number(run_stationary(named_model("additive", 12, 0, 0), (cf_stationary_request){0}), "p2"),
        1, 0);
    /* Dimers never split, so in the end there are no monomers, and all sizes are even. */
    const cf_model *model =
        make_model((cf_model_spec){.particles = 12, .a = 1, .frag = "mod(i,2)+mod(j,2)==0"});
    const cf_model *dimers = named_model("constant", 6, 0, 1);
    CLOSE(number(run_stationary(model, (cf_stationary_request){0}), "clusters.mean"),
          number(run_stationary(dimers, (cf_stationary_request){0}), "clusters.mean"), 1e-12);
}

Test(reducible, several_closed_classes_need_a_start) {
    const cf_model *model = named_model("constant", 4, 3, 0);
    cf_result *result = NULL;
    REFUSED(cf_stationary(context, model, NULL, &result), CF_ERROR_INPUT, "2 closed classes");
    /* From 2+1+1, two of the three pairs make 3+1, and one makes 2+2. */
    const double *law = values(
        run_stationary(model, (cf_stationary_request){.from = "monomers", .configurations = true}),
        "probabilities");
    CLOSE(law[2], 1.0 / 3, 1e-14);
    CLOSE(law[3], 2.0 / 3, 1e-14);
    CLOSE(number(run_stationary(model, (cf_stationary_request){.from = "2+2"}), "p2"), 1.0 / 3,
          1e-15);
}
