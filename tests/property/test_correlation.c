/* Every figure of `correlation`, against dense solves and the exponential of the generator. */
#include "trial.h"

typedef struct {
    long double mean, variance, time, curve[DRAWN_TIMES];
} correlation_truth;

/* Quantity 0 is the number of clusters, -1 the number of pairs, and i the count of size i. */
static long double value_of(const dense_state *state, int quantity) {
    long double pairs = 0;
    for (int size = 2; size <= MOST_REFERENCE_PARTICLES; size++) {
        pairs += state->counts[size] * size * (size - 1) / 2.0L;
    }
    return quantity < 0 ? pairs : quantity == 0 ? state->clusters : state->counts[quantity];
}

/* Adds the terms of the positive part of sign * g. */
static void add_part(const dense_chain *chain, const long double *law, const long double *g,
                     const bool *inside, int sign, const double *times, correlation_truth *truth) {
    long double *part = NEW(&memory, long double, chain->size);
    long double *start = NEW(&memory, long double, chain->size);
    long double mass = 0;
    for (int state = 0; state < chain->size; state++) {
        part[state] = fmaxl(sign * g[state], 0);
        mass += law[state] * part[state];
    }
    const long double *u = reference_reward(&memory, chain, inside, part);
    for (int state = 0; state < chain->size; state++) {
        start[state] = law[state] * part[state] / mass;
        truth->time +=
            inside[state] ? sign * law[state] * g[state] * u[state] / truth->variance : 0;
    }
    reference_flow *flow = reference_flow_create(&memory, chain, NULL, start);
    for (int moment = 0; moment < DRAWN_TIMES; moment++) {
        const long double *later = reference_flow_at(flow, (long double)times[moment]).law;
        for (int state = 0; state < chain->size; state++) {
            truth->curve[moment] += sign * mass * later[state] * g[state] / truth->variance;
        }
    }
}

/* The variance is 0 if the question is ill posed. */
static correlation_truth solve(const dense_chain *chain, const long double *law, int quantity,
                               const double *times) {
    correlation_truth truth = {0};
    long double *g = NEW(&memory, long double, chain->size);
    bool *inside = NEW(&memory, bool, chain->size);
    const bool *reach = reference_reach(&memory, chain, NULL);
    long double offset = 0;
    int pin = 0;
    for (int state = 0; state < chain->size; state++) {
        pin = law[state] > law[pin] ? state : pin;
    }
    for (int state = 0; state < chain->size; state++) {
        inside[state] = law[state] > 0 && state != pin;
        if (inside[state] && !reach[state * chain->size + pin]) {
            return (correlation_truth){0};
        }
        const long double value = value_of(&chain->states[state], quantity);
        g[state] = value - value_of(&chain->states[pin], quantity);
        truth.mean += law[state] * value;
        offset += law[state] * g[state];
    }
    for (int state = 0; state < chain->size; state++) {
        g[state] -= offset;
        truth.variance += law[state] * g[state] * g[state];
    }
    for (int sign = -1; sign <= 1 && truth.variance > 0; sign += 2) {
        add_part(chain, law, g, inside, sign, times, &truth);
    }
    return truth;
}

static void check_correlation(trial *draw) {
    const int particles = draw->model->particles;
    const dense_chain chain = unmarked_chain(&memory, draw->model);
    const int start = draw_start(&draw->seed, &chain);
    const int quantity = happens(&draw->seed, 0.6)
                             ? -(int)happens(&draw->seed, 0.5)
                             : 1 + (int)(random_uniform(&draw->seed) * draw->model->max_size);
    const phrase of = quantity > 0 ? phrase_of("count(%d)", quantity)
                                   : phrase_of("%s", quantity < 0 ? "p2" : "clusters");
    const long double divisor = quantity < 0 ? particles * (particles - 1) / 2.0L : 1;
    const phrase from = phrase_of_state(&chain.states[start]);
    double times[DRAWN_TIMES];
    int classes = 0;
    draw_times(&draw->seed, &chain, NULL, times);
    const correlation_truth truth = solve(
        &chain, reference_limit(&memory, &chain, reference_start(&memory, &chain, start), &classes),
        quantity, times);
    const cf_correlation_request request = {sizeof request, of.text, times, DRAWN_TIMES,
                                            .from = from.text};
    const phrase options = phrase_of("--of '%s' --from %s --at %s", of.text, from.text,
                                     phrase_of_list(times, DRAWN_TIMES).text);
    while (next_variant(draw)) {
        cf_result *result = NULL;
        const cf_status status = cf_correlation(context, draw->model, &request, &result);
        if (truth.variance == 0) {
            expect_ill_posed(draw, options, status, result);
        } else if (answered(draw, options, status, result)) {
            expect_figure(draw, "mean", 0, truth.mean / divisor);
            expect_figure(draw, "variance", 0, truth.variance / divisor / divisor);
            expect_useful(draw, "variance", 0, figure(draw, "variance", 0));
            expect_figure(draw, "correlation_time", 0, truth.time);
            expect_useful(draw, "correlation_time", 0, (double)truth.time);
            for (size_t moment = 0; moment < DRAWN_TIMES; moment++) {
                expect_figure(draw, "correlation", moment, truth.curve[moment]);
                expect_useful(draw, "correlation", moment, 1);
            }
        }
    }
}

Test(property, correlation) {
    check_property(
        &(property){"correlation", check_correlation, .most_particles = 10, .usual_draws = 100});
}
