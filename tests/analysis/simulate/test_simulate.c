#include "notes.h"
#include "support/reference.h"

#include <stdio.h>
#include <stdlib.h>

SUITE(simulate);

static const cf_result *simulate(const cf_model *model, cf_simulate_request request) {
    cf_result *result = NULL;
    request.size = sizeof request;
    OK(cf_simulate(context, model, &request, &result));
    return keep_result(result);
}

static const char *const FIGURES[][3] = {
    {"p2", "p2", "p2_stderr"},
    {"separation.mean", "separation.mean", "separation.stderr"},
    {"recurrence.mean", "recurrence.mean", "recurrence.stderr"},
    {"p2", "tagged.p2", "tagged.p2_stderr"},
    {"separation.mean", "tagged.separation.mean", "tagged.separation.stderr"},
    {"recurrence.mean", "tagged.recurrence.mean", "tagged.recurrence.stderr"},
};

static double deviations(const cf_result *exact, const cf_result *sampled, size_t figure) {
    return (number(sampled, FIGURES[figure][1]) - number(exact, FIGURES[figure][0])) /
           number(sampled, FIGURES[figure][2]);
}

Test(simulate, estimates_agree_with_the_solved_chain) {
    uint64_t seed = 19;
    for (int draw = 0; draw < 12; draw++) {
        const cf_model *model =
            draw < 6
                ? named_model(KERNEL_NAMES[draw], 10 + draw, draw % 2 * 5, draw == 1 ? 1e-17 : 0.7)
                : random_model(&seed, (kernel_recipe){draw - 2, 0, false, 1, 0});
        const cf_result *exact = run_times(model, (cf_times_request){0});
        const cf_result *sampled =
            simulate(model, (cf_simulate_request){.events = 200000, .seed = (uint64_t)draw});
        for (size_t figure = 0; figure < COUNT_OF(FIGURES); figure++) {
            TRUE(fabs(deviations(exact, sampled, figure)) < 4.5);
            TRUE(number(sampled, FIGURES[figure][2]) < 0.05 * number(exact, FIGURES[figure][0]));
        }
    }
}

Test(simulate, standard_errors_allow_for_correlation) {
    const cf_model *model = named_model("constant", 32, 0, 0.3);
    const cf_result *exact = run_times(model, (cf_times_request){0});
    double squares[COUNT_OF(FIGURES)] = {0};
    for (uint64_t seed = 0; seed < 100; seed++) {
        const cf_result *sampled =
            simulate(model, (cf_simulate_request){.events = 20000, .seed = seed});
        for (size_t figure = 0; figure < COUNT_OF(FIGURES); figure++) {
            squares[figure] += pow(deviations(exact, sampled, figure), 2) / 100;
        }
    }
    for (size_t figure = 0; figure < COUNT_OF(FIGURES); figure++) {
        TRUE(squares[figure] > 0.65 && squares[figure] < 1.5);
    }
}

static void replay(void *data, const cf_event *event) {
    int *counts = data;
    const int change = event->kind == CF_EVENT_MERGE ? -1 : 1;
    if (event->kind == CF_EVENT_START) {
        counts[event->i] = event->j;
        return;
    }
    counts[event->i] += change;
    counts[event->j] += change;
    counts[event->i + event->j] -= change;
    counts[0]++;
    TRUE(counts[event->i] >= 0 && counts[event->j] >= 0 && counts[event->i + event->j] >= 0);
    TRUE(counts[event->tagged[0]] >=
         1 + (!event->together && event->tagged[0] == event->tagged[1]));
}

Test(simulate, a_seed_repeats_and_a_trajectory_replays) {
    const cf_model *model = named_model("ewens", 20, 0, 2);
    int counts[21] = {0};
    const double first =
        number(simulate(model,
                        (cf_simulate_request){
                            .events = 5000, .seed = 3, .observe = replay, .observer_data = counts}),
               "p2");
    TRUE(counts[0] == 5000);
    TRUE(number(simulate(model, (cf_simulate_request){.events = 5000, .seed = 3}), "p2") == first);
    TRUE(number(simulate(model, (cf_simulate_request){.events = 5000, .seed = 4}), "p2") != first);
}

static bool is_doubted(const cf_result *result) {
    return has_note(result, "too short to trust");
}

static const cf_model *own_model(int particles, const char *coag, const char *frag, double a) {
    return make_model((cf_model_spec){.particles = particles, .a = a, .coag = coag, .frag = frag});
}

/* Two monomers meet once in a million splits, and the dimer lasts as long as the rest together. */
Test(simulate, spells_that_the_run_never_saw_are_noted) {
    const cf_result *sampled =
        simulate(named_model("becker-doring", 10, 0, 1e-6), (cf_simulate_request){0});
    CLOSE(number(sampled, "recurrence.mean"), 1.0003, 1e-4);
    TRUE(is_doubted(sampled) && has_note(sampled, "5.08333"));
    const cf_model *too_large_to_solve =
        own_model(200, "min(i,j)==1 ? 1 : 1e-30", "a*(min(i,j)==1)", 1e-8);
    TRUE(is_doubted(
        simulate(too_large_to_solve, (cf_simulate_request){.events = 100000, .from = "single"})));
}

Test(simulate, ordinary_runs_are_not_doubted) {
    const cf_model_spec specs[] = {
        {.particles = 32, .a = 0.3},
        {.particles = 1000, .a = 1, .kernel = "brownian"},
        {.particles = 5000, .a = 1},
        {.particles = 5000, .max_size = 10, .a = 1},
        {.particles = 12, .a = 20, .coag = "i+j", .frag = "a/(i*j)"},
        {.particles = 300, .a = 0.5, .frag = "a/sqrt(i+j)"},
        {.particles = 60, .a = 10, .frag = "a*(min(i,j)==1)"},
    };
    for (size_t which = 0; which < COUNT_OF(specs); which++) {
        const cf_model *model = make_model(specs[which]);
        TRUE(!is_doubted(simulate(model, (cf_simulate_request){.events = 100000})));
    }
}

/* These figures must not change from one release to the next. */
Test(simulate, a_seed_gives_a_known_run) {
    const cf_result *sampled = simulate(own_model(40, "i+j", "a/(i*j)", 20),
                                        (cf_simulate_request){.events = 5000, .seed = 3});
    CLOSE(number(sampled, "p2"), 0.974657074121022, 1e-13);
    CLOSE(number(sampled, "time"), 457.36191910736125, 1e-13);
}

Test(simulate, only_a_one_way_kernel_is_called_so) {
    const cf_simulate_request request = {.events = 1000};
    const cf_result *one_way = simulate(own_model(8, "1", "min(i,j)==1", 1), request);
    const cf_result *inert = simulate(own_model(8, "i+j!=3", "i+j!=3", 1), request);
    const cf_result *unbalanced = simulate(own_model(8, "i+j", "1/(i*j)^2+i*j", 1), request);
    TRUE(has_note(one_way, "cannot be undone"));
    TRUE(!has_note(inert, "cannot be undone") && has_note(inert, "size 3 neither"));
    TRUE(!has_note(unbalanced, "closed classes"));
}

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
    long needless;            /* notes on runs that are within 3 */
} verdicts;

static void judge_run(const cf_model *model, const reference_answer *truth,
                      cf_simulate_request request, verdicts *tally) {
    cf_result *sampled = NULL;
    OK(cf_simulate(context, model, &request, &sampled));
    const double miss = worst_miss(model, truth, keep_result(sampled));
    tally->runs++;
    tally->wrong += miss > 5;
    tally->missed += miss > 5 && !is_doubted(sampled);
    tally->needless += miss < 3 && is_doubted(sampled);
}

/* Named and own kernels, one-way ones among them, with caps and a from 1e-15 to 1e12. Those without
 * detailed balance are run again, as if they were too large to solve. COAGFRAG_DRAWS sets the
 * number of kernels, and prints a summary. */
Test(simulate, a_run_that_is_far_from_the_truth_says_so) {
    const char *asked = getenv("COAGFRAG_DRAWS");
    const long draws = asked != NULL ? strtol(asked, NULL, 10) : 200;
    const size_t most_checked = context->thresholds.most_checked;
    verdicts tallies[2] = {0}; /* checked, probed */
    for (long draw = 0; draw < draws; draw++) {
        uint64_t seed = (uint64_t)draw << 32;
        const cf_model *model = draw_model(&seed);
        const dense_chain chain = marked_chain(&memory, model);
        const reference_answer truth = reference_solve(&memory, &chain);
        const cf_simulate_request request = {sizeof request, 30000, .seed = (uint64_t)draw};
        for (int probed = 0; truth.posed && probed <= !model_is_balanced(model); probed++) {
            context->thresholds.most_checked = probed ? 0 : most_checked;
            judge_run(model, &truth, request, &tallies[probed]);
        }
        cf_arena_close(&memory);
    }
    for (int probed = 0; asked != NULL && probed < 2; probed++) {
        const verdicts *tally = &tallies[probed];
        fprintf(stderr, "%s: %ld runs, %ld wrong, %ld of them with no note; %ld needless notes\n",
                probed ? "probed" : "checked", tally->runs, tally->wrong, tally->missed,
                tally->needless);
    }
    TRUE(tallies[0].wrong > 0 && tallies[0].missed == 0 && tallies[0].needless == 0);
    TRUE(tallies[1].missed <= 1 + tallies[1].wrong / 20 &&
         tallies[1].needless <= tallies[1].runs / 5);
}
