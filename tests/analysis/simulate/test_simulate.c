#include "support/simulated.h"

SUITE(simulate);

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
            run_simulate(model, (cf_simulate_request){.events = 200000, .seed = (uint64_t)draw});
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
            run_simulate(model, (cf_simulate_request){.events = 20000, .seed = seed});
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
    const double first = number(run_simulate(model, (cf_simulate_request){.events = 5000,
                                                                          .seed = 3,
                                                                          .observe = replay,
                                                                          .observer_data = counts}),
                                "p2");
    TRUE(counts[0] == 5000);
    TRUE(number(run_simulate(model, (cf_simulate_request){.events = 5000, .seed = 3}), "p2") ==
         first);
    TRUE(number(run_simulate(model, (cf_simulate_request){.events = 5000, .seed = 4}), "p2") !=
         first);
}

static const cf_model *own_model(int particles, const char *coag, const char *frag, double a) {
    return make_model((cf_model_spec){.particles = particles, .a = a, .coag = coag, .frag = frag});
}

/* Two monomers meet once in a million splits, and the dimer lasts as long as the rest together. */
Test(simulate, spells_that_the_run_never_saw_are_noted) {
    const cf_result *sampled =
        run_simulate(named_model("becker-doring", 10, 0, 1e-6), (cf_simulate_request){0});
    CLOSE(number(sampled, "recurrence.mean"), 1.0003, 1e-4);
    TRUE(is_doubted(sampled) && has_note(sampled, "5.08333"));
    const cf_model *too_large_to_solve =
        own_model(200, "min(i,j)==1 ? 1 : 1e-30", "a*(min(i,j)==1)", 1e-8);
    TRUE(is_doubted(run_simulate(too_large_to_solve,
                                 (cf_simulate_request){.events = 100000, .from = "single"})));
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
        TRUE(!is_doubted(run_simulate(model, (cf_simulate_request){.events = 100000})));
    }
}

/* These figures must not change from one release to the next. */
Test(simulate, a_seed_gives_a_known_run) {
    const cf_result *sampled = run_simulate(own_model(40, "i+j", "a/(i*j)", 20),
                                            (cf_simulate_request){.events = 5000, .seed = 3});
    CLOSE(number(sampled, "p2"), 0.974657074121022, 1e-13);
    CLOSE(number(sampled, "time"), 457.36191910736125, 1e-13);
}

Test(simulate, only_a_one_way_kernel_is_called_so) {
    const cf_simulate_request request = {.events = 1000};
    const cf_result *one_way = run_simulate(own_model(8, "1", "min(i,j)==1", 1), request);
    const cf_result *inert = run_simulate(own_model(8, "i+j!=3", "i+j!=3", 1), request);
    const cf_result *unbalanced = run_simulate(own_model(8, "i+j", "1/(i*j)^2+i*j", 1), request);
    TRUE(has_note(one_way, "cannot be undone"));
    TRUE(!has_note(inert, "cannot be undone") && has_note(inert, "size 3 neither"));
    TRUE(!has_note(unbalanced, "closed classes"));
}
