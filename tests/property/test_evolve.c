/* Every figure of `evolve`, against the exponential of the generator. */
#include "trial.h"

typedef struct {
    long double p2, mean_clusters;
    long double clusters[MOST_REFERENCE_PARTICLES], sizes[MOST_REFERENCE_PARTICLES];
} snapshot;

static snapshot observe(const dense_chain *chain, int particles, const long double *law) {
    snapshot seen = {0};
    for (int index = 0; index < chain->size; index++) {
        const dense_state *state = &chain->states[index];
        seen.mean_clusters += law[index] * state->clusters;
        seen.clusters[state->clusters - 1] += law[index];
        for (int size = 1; size <= particles; size++) {
            const long double count = law[index] * state->counts[size];
            seen.sizes[size - 1] += count;
            seen.p2 += count * size * (size - 1) / (particles * (particles - 1));
        }
    }
    return seen;
}

/* `most` is the largest that the figure could be. */
static void expect_mean(trial *draw, const char *name, size_t entry, long double truth,
                        size_t most) {
    expect_figure(draw, name, entry, truth);
    expect_useful(draw, name, entry, (double)most);
}

static void expect_snapshot(trial *draw, size_t moment, const snapshot *truth) {
    const size_t particles = (size_t)draw->model->particles;
    expect_mean(draw, "p2", moment, truth->p2, 1);
    expect_mean(draw, "mean_clusters", moment, truth->mean_clusters, particles);
    for (size_t place = 0; place < particles; place++) {
        expect_mean(draw, "clusters", moment * particles + place, truth->clusters[place], 1);
        expect_mean(draw, "sizes", moment * particles + place, truth->sizes[place], particles);
    }
}

static void check_evolve(trial *draw) {
    const dense_chain chain = unmarked_chain(&memory, draw->model);
    const int start = draw_start(&draw->seed, &chain);
    reference_flow *flow =
        reference_flow_create(&memory, &chain, NULL, reference_start(&memory, &chain, start));
    double times[DRAWN_TIMES];
    snapshot truth[DRAWN_TIMES];
    draw_times(&draw->seed, &chain, NULL, times);
    for (size_t moment = 0; moment < DRAWN_TIMES; moment++) {
        truth[moment] = observe(&chain, draw->model->particles,
                                reference_flow_at(flow, (long double)times[moment]).law);
    }
    const phrase from = phrase_of_state(&chain.states[start]);
    const phrase options =
        phrase_of("--from %s --at %s", from.text, phrase_of_list(times, DRAWN_TIMES).text);
    const cf_evolve_request request = {sizeof request, from.text, times, DRAWN_TIMES};
    while (next_variant(draw)) {
        cf_result *result = NULL;
        const cf_status status = cf_evolve(context, draw->model, &request, &result);
        if (answered(draw, options, status, result)) {
            for (size_t moment = 0; moment < DRAWN_TIMES; moment++) {
                expect_snapshot(draw, moment, &truth[moment]);
            }
        }
    }
}

Test(property, evolve) {
    check_property(&(property){"evolve", check_evolve, .most_particles = 10, .usual_draws = 150});
}
