/* The states of a target, and the chance that a passage from equilibrium starts there. */
#include "analysis/passage/passage.h"
#include "support/reference.h"

#include <stdio.h>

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
    CLOSE(begun(model, "count(7)=1"), truth.clusters[0], context->tolerance);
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

static bool compares(double value, const char *sign, double bound) {
    return (value < bound && sign[0] == '<') || (value > bound && sign[0] == '>') ||
           (value == bound && strchr(sign, '=') != NULL);
}

/* The states that meet a comparison are found one by one, with their weights. Measure -1 is the
 * number of clusters, 0 the largest size, and any other the count of that size. */
static void check_target(const cf_model *model, int measured, const char *sign, int halves) {
    char text[64];
    char name[32];
    (void)snprintf(name, sizeof name, "count(%d)", measured);
    (void)snprintf(text, sizeof text, "%s%s%d/2",
                   measured > 0    ? name
                   : measured == 0 ? "largest"
                                   : "clusters",
                   sign, halves);
    condition target;
    const cf_status status = cf_condition_parse(context, model, text, &target);
    long double weights[2] = {0, 0};
    size_t outside = 0;
    partition parts;
    cf_partition_first(model->particles, &parts);
    do {
        const int value = measured > 0    ? cf_partition_count(&parts, measured)
                          : measured == 0 ? parts.runs[0].size
                                          : cf_partition_clusters(&parts);
        const bool meets = compares(value, sign, halves / 2.0);
        long double weight = 1;
        for (const part_run *run = parts.runs; run < parts.runs + parts.distinct; run++) {
            weight *= powl((long double)cf_wide_value(series_get(&model->weights, run->size)),
                           run->count) /
                      tgammal(run->count + 1);
        }
        weights[meets] += weight;
        outside += !meets;
        TRUE(meets == (status == CF_OK && cf_condition_holds(&target, &parts)));
    } while (cf_partition_step(model->max_size, &parts));
    TRUE(status == (weights[1] > 0 ? CF_OK : CF_ERROR_INPUT));
    if (status != CF_OK) {
        return;
    }
    const analysis job = {context, model, &memory};
    double chance = 0;
    OK(cf_passage_target_chance(&job, &target, &chance));
    CLOSE(chance, weights[1] / (weights[0] + weights[1]), 1e-13);
    cf_condition_example(model, &target, &parts);
    TRUE(parts.total == model->particles && parts.runs[0].size <= model->max_size);
    TRUE(cf_condition_holds(&target, &parts));
    region before = {model, cf_condition_before(model, &target, NULL), &target};
    cf_region_count(&before, SIZE_MAX);
    TRUE(before.size == outside);
}

Test(passage_space, every_comparison_agrees_with_a_list_of_the_states) {
    static const char *const signs[] = {"<", "<=", "=", ">=", ">"};
    static const int shapes[][2] = {{7, 7}, {7, 2}, {8, 2}, {8, 3}};
    for (size_t shape = 0; shape < sizeof shapes / sizeof *shapes; shape++) {
        const cf_model *model = named_model("additive", shapes[shape][0], shapes[shape][1], 3);
        for (int measured = -1; measured <= model->max_size; measured++) {
            for (size_t sign = 0; sign < sizeof signs / sizeof *signs; sign++) {
                for (int halves = -1; halves <= 2 * model->particles + 1; halves++) {
                    check_target(model, measured, signs[sign], halves);
                }
            }
        }
    }
}
