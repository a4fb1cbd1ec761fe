/* Every figure of `evolve`, against the exponential of the generator. */
#include "trial.h"

#include <string.h>

typedef struct {
    long double p2, mean_clusters, variance_clusters;
    long double largest[MOST_REFERENCE_PARTICLES];
    const long double *law;
    long double clusters[MOST_REFERENCE_PARTICLES], sizes[MOST_REFERENCE_PARTICLES];
} snapshot;

static snapshot observe(const dense_chain *chain, int particles, const long double *law) {
    snapshot seen = {.law = memcpy(NEW(&memory, long double, chain->size), law,
                                   (size_t)chain->size * sizeof *law)};
    for (int index = 0; index < chain->size; index++) {
        const dense_state *state = &chain->states[index];
        seen.mean_clusters += law[index] * state->clusters;
        seen.largest[state->largest - 1] += law[index];
        seen.clusters[state->clusters - 1] += law[index];
        for (int size = 1; size <= particles; size++) {
            const long double count = law[index] * state->counts[size];
            seen.sizes[size - 1] += count;
            seen.p2 += count * size * (size - 1) / (particles * (particles - 1));
        }
    }
    for (int place = 0; place < particles; place++) {
        seen.variance_clusters += seen.clusters[place] * powl(place + 1 - seen.mean_clusters, 2);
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
    expect_mean(draw, "variance_clusters", moment, truth->variance_clusters, particles * particles);
    const size_t cap = (size_t)draw->model->max_size;
    long double largest = 0;
    for (size_t place = 0; place < cap; place++) {
        largest += (place + 1) * truth->largest[place];
    }
    expect_mean(draw, "mean_largest", moment, largest, cap);
    if (cap < particles) {
        expect_mean(draw, "yield", moment, truth->sizes[cap - 1] * cap / particles, 1);
    }
    for (size_t place = 0; place < particles; place++) {
        expect_mean(draw, "largest", moment * particles + place, truth->largest[place], 1);
        expect_mean(draw, "clusters", moment * particles + place, truth->clusters[place], 1);
        expect_mean(draw, "sizes", moment * particles + place, truth->sizes[place], particles);
    }
}

static void expect_configurations(trial *draw, const dense_chain *chain, const snapshot *truth) {
    cf_chain *rows = NULL;
    OK(cf_chain_create(context, draw->model, CF_CHAIN_CONFIGURATION, &rows));
    for (uint64_t row = 0; row < cf_chain_count(rows); row++) {
        const dense_state wanted = dense_state_of_row(rows, row);
        for (int index = 0; index < chain->size; index++) {
            for (size_t moment = 0;
                 moment < DRAWN_TIMES && same_configuration(&chain->states[index], &wanted);
                 moment++) {
                expect_mean(draw, "probabilities", moment * cf_chain_count(rows) + row,
                            truth[moment].law[index], 1);
            }
        }
    }
    cf_chain_destroy(rows);
}

static void check_request(trial *draw, const dense_chain *chain, const cf_evolve_request *request,
                          const snapshot *truth) {
    const phrase options =
        phrase_of("--from %s --at %s, with %zu changes", request->from,
                  phrase_of_list(request->at, DRAWN_TIMES).text, request->change_count);
    while (next_variant(draw)) {
        cf_result *result = NULL;
        const cf_status status = cf_evolve(context, draw->model, request, &result);
        if (!answered(draw, options, status, result)) {
            continue;
        }
        for (size_t moment = 0; moment < DRAWN_TIMES; moment++) {
            expect_snapshot(draw, moment, &truth[moment]);
        }
        if (request->configurations) {
            expect_configurations(draw, chain, truth);
        }
    }
}

/* Half the draws change to another kernel, at one of their own times or just before it. */
static void check_evolve(trial *draw) {
    const cf_model *model = draw->model;
    const dense_chain chain = unmarked_chain(&memory, model);
    const int start = draw_start(&draw->seed, &chain);
    const long double *law = reference_start(&memory, &chain, start);
    double times[DRAWN_TIMES];
    snapshot truth[DRAWN_TIMES];
    int classes = 0;
    draw_times(&draw->seed, &chain, NULL, times);
    const long double *limit = reference_limit(&memory, &chain, law, &classes);
    const bool steady = classes == 1 && random_uniform(&draw->seed) < 0.2;
    const bool changes = random_uniform(&draw->seed) < 0.5;
    const double moment_of_change = times[0] * (random_uniform(&draw->seed) < 0.5 ? 1 : 0.75);
    const cf_change change = {
        moment_of_change,
        random_model(&draw->seed,
                     (kernel_recipe){model->particles, model->max_size, start % 2 == 0, 2, 0.1})};
    const dense_chain later = unmarked_chain(&memory, change.model);
    reference_flow *first = reference_flow_create(&memory, &chain, NULL, steady ? limit : law);
    const snapshot handed =
        observe(&chain, model->particles, reference_flow_at(first, (long double)change.time).law);
    reference_flow *second = reference_flow_create(&memory, &later, NULL, handed.law);
    for (size_t moment = 0; moment < DRAWN_TIMES; moment++) {
        const bool after = changes && times[moment] > change.time;
        const long double elapsed =
            (long double)(after ? times[moment] - change.time : times[moment]);
        truth[moment] = observe(&chain, model->particles,
                                reference_flow_at(after ? second : first, elapsed).law);
    }
    const phrase from = steady ? phrase_of("equilibrium") : phrase_of_state(&chain.states[start]);
    check_request(draw, &chain,
                  &(cf_evolve_request){sizeof(cf_evolve_request), from.text, times, DRAWN_TIMES,
                                       &change, changes, random_uniform(&draw->seed) < 0.2},
                  truth);
}

Test(property, evolve) {
    check_property(&(property){"evolve", check_evolve, .most_particles = 10, .usual_draws = 150});
}
