#include "support/fixtures.h"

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
