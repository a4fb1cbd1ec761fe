/* The chance that a passage from equilibrium starts in its target. */
#include "analysis/passage/passage.h"
#include "support/reference.h"

SUITE(passage_space);

static double begun(const cf_model *model, const char *until) {
    const analysis job = {context, model, &memory};
    const cf_passage_request request = {sizeof request, "equilibrium", until,
                                        .quantiles = (double[]){0.5}, .quantile_count = 1};
    passage_space space;
    OK(cf_passage_space(&job, &request, &space));
    return space.begun;
}

static void check_small_chances(const cf_model *model) {
    const dense_chain chain = marked_chain(&memory, model);
    const reference_answer truth = reference_solve(&memory, &chain);
    const long double few = truth.clusters[0] + truth.clusters[1] + truth.clusters[2];
    TRUE(few < 1e-20L);
    CLOSE(begun(model, "single"), truth.clusters[0], context->tolerance);
    CLOSE(begun(model, "largest>=7"), truth.clusters[0], context->tolerance);
    CLOSE(begun(model, "clusters<=3"), few, context->tolerance);
}

Test(passage_space, a_small_chance_keeps_its_digits) {
    check_small_chances(named_model("additive", 7, 0, 1e9));
    check_small_chances(
        make_model((cf_model_spec){.particles = 7, .a = 1e9, .coag = "i+j", .frag = "a/(i*j)"}));
}

/* Only halving: the steady state never has this configuration, and never comes to it. */
Test(passage_space, a_transient_target_has_no_chance) {
    const cf_model *model = make_model((cf_model_spec){
        .particles = 10, .a = 0.074497133587832748, .coag = "1", .frag = "a*(i==j)"});
    TRUE(begun(model, "3+3+2+2") == 0);
}
