/* Simulations, against the dense reference. */
#include "support/reference.h"
#include "support/simulated.h"

#include <stdio.h>
#include <stdlib.h>

static const cf_model *draw_model(uint64_t *seed) {
    static const char *const own[][2] = {
        {"1", "a*(min(i,j)==1)"}, {"min(i,j)==1", "a"},
        {"i+j", "a/(i*j)"},       {"i*j", "a*(abs(i-j)<=1)"},
        {"1/(i*j)^3", "a*(i+j)"}, {"min(i,j)==1 ? 1 : 1e-6", "a*(min(i,j)==1)"},
    };
    const int particles = random_between(seed, 3, 11);
    const int cap = random_uniform(seed) < 0.5 ? random_between(seed, 2, particles) : 0;
    const double a = pow(10, random_uniform(seed) < 0.5 ? 27 * random_uniform(seed) - 15
                                                        : 6 * random_uniform(seed) - 4);
    const int kind = random_between(seed, 0, 17);
    if (kind < 6) {
        return named_model(KERNEL_NAMES[kind], particles, cap, a);
    }
    if (kind < 12) {
        return make_model((cf_model_spec){.particles = particles,
                                          .max_size = cap,
                                          .a = a,
                                          .coag = own[kind - 6][0],
                                          .frag = own[kind - 6][1]});
    }
    const double orders = 24 * pow(random_uniform(seed), 2);
    return random_model(seed, (kernel_recipe){particles, cap, kind == 12, orders, kind % 2 * 0.2});
}

/* The most standard errors by which a figure misses the truth, rounding apart. */
static double worst_miss(const cf_model *model, const reference_answer *truth,
                         const cf_result *sampled) {
    const long double exact[] = {truth->p2, truth->mean[0], truth->mean[1]};
    long double clusters = 0;
    for (int count = 1; count <= model->particles; count++) {
        clusters += count * truth->clusters[count - 1];
    }
    double worst = 0;
    for (size_t figure = 0; figure <= COUNT_OF(FIGURES); figure++) {
        const bool of_pairs = figure < COUNT_OF(FIGURES);
        const double value = (double)(of_pairs ? exact[figure % COUNT_OF(exact)] : clusters);
        const double miss =
            number(sampled, of_pairs ? FIGURES[figure][1] : "clusters.mean") - value;
        const double error = number(sampled, of_pairs ? FIGURES[figure][2] : "clusters.stderr");
        worst = fmax(worst, (fabs(miss) - 2e-12 * value) / error);
    }
    return worst;
}

typedef struct {
    long runs, wrong, missed; /* wrong: by over 5 standard errors; missed: and with no note */
    long needless;            /* notes on runs whose figures are all given, and within 3 */
} verdicts;

static void judge_run(const cf_model *model, const reference_answer *truth,
                      cf_simulate_request request, verdicts *counts) {
    cf_result *sampled = NULL;
    OK(cf_simulate(context, model, &request, &sampled));
    const double miss = worst_miss(model, truth, keep_result(sampled));
    counts->runs++;
    counts->wrong += miss > 5;
    counts->missed += miss > 5 && !is_doubted(sampled);
    counts->needless += miss < 3 && is_doubted(sampled) && !isnan(number(sampled, "tagged.p2"));
}

/* Named and own kernels, one-way ones among them, with caps and a from 1e-15 to 1e12. Those without
 * detailed balance are run again, as if they were too large to solve. COAGFRAG_DRAWS sets the
 * number of kernels, and prints a summary. */
Test(property, a_simulation_that_is_far_from_the_truth_says_so) {
    const char *asked = getenv("COAGFRAG_DRAWS");
    const long draws = asked != NULL ? strtol(asked, NULL, 10) : 200;
    const size_t most_checked = context->thresholds.most_checked;
    verdicts outcomes[2] = {0}; /* checked, probed */
    for (long draw = 0; draw < draws; draw++) {
        uint64_t seed = (uint64_t)draw << 32;
        const cf_model *model = draw_model(&seed);
        const dense_chain chain = marked_chain(&memory, model);
        const reference_answer truth = reference_solve(&memory, &chain);
        const cf_simulate_request request = {sizeof request, 30000, .seed = (uint64_t)draw};
        for (int probed = 0; truth.posed && probed <= !model_is_balanced(model); probed++) {
            context->thresholds.most_checked = probed ? 0 : most_checked;
            judge_run(model, &truth, request, &outcomes[probed]);
        }
        cf_arena_close(&memory);
    }
    for (int probed = 0; asked != NULL && probed < 2; probed++) {
        const verdicts *counts = &outcomes[probed];
        fprintf(stderr, "%s: %ld runs, %ld wrong, %ld of them with no note; %ld needless notes\n",
                probed ? "probed" : "checked", counts->runs, counts->wrong, counts->missed,
                counts->needless);
    }
    TRUE(outcomes[0].wrong > 0 && outcomes[0].missed == 0 && outcomes[0].needless == 0);
    TRUE(outcomes[1].missed <= 1 + outcomes[1].wrong / 20 &&
         outcomes[1].needless <= outcomes[1].runs / 5);
}
