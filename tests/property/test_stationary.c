/* Every figure of `stationary`, by formula and by matrix, against sums over the limit law. */
#include "trial.h"

enum {
    MOMENTS = 3,
    VALUES = MOST_REFERENCE_PARTICLES + 1
};

typedef struct {
    dense_chain chain;
    int classes;
    const long double *limit;
    phrase from;
    int together;
} question;

/* Each is a law on 0 ... N. */
typedef struct {
    long double clusters[VALUES], largest[VALUES];
    long double counts[VALUES][VALUES]; /* of the clusters of each size */
} marginals;

static long double moment(const long double law[VALUES], int order) {
    long double sum = 0;
    for (int value = 1; value < VALUES; value++) {
        sum += law[value] * powl(value, order);
    }
    return sum;
}

/* Half the mean square of the gap between two independent copies, in which nothing cancels. */
static long double variance(const long double law[VALUES]) {
    long double sum = 0;
    for (int high = 1; high < VALUES; high++) {
        for (int low = 0; low < high; low++) {
            sum += law[high] * law[low] * (high - low) * (high - low);
        }
    }
    return sum;
}

static long double chance_together(const marginals *laws, int particles, int chosen) {
    long double sum = 0;
    for (int size = chosen; size <= particles; size++) {
        long double share = moment(laws->counts[size], 1);
        for (int taken = 0; taken < chosen; taken++) {
            share = share * (size - taken) / (particles - taken);
        }
        sum += share;
    }
    return sum;
}

/* The limit given the number of clusters, unless that is 0. NULL if the number never occurs. */
static long double *condition(const question *asked, int given) {
    const dense_chain *chain = &asked->chain;
    long double *law = NEW(&memory, long double, chain->size);
    long double total = 0;
    for (int state = 0; state < chain->size; state++) {
        law[state] = given == 0 || chain->states[state].clusters == given ? asked->limit[state] : 0;
        total += law[state];
    }
    for (int state = 0; total > 0 && state < chain->size; state++) {
        law[state] /= total;
    }
    return total > 0 ? law : NULL;
}

static marginals find_marginals(const dense_chain *chain, const long double *law) {
    marginals laws = {0};
    for (int index = 0; index < chain->size; index++) {
        const dense_state *state = &chain->states[index];
        laws.clusters[state->clusters] += law[index];
        laws.largest[state->largest] += law[index];
        for (int size = 1; size < VALUES; size++) {
            laws.counts[size][state->counts[size]] += law[index];
        }
    }
    return laws;
}

static void expect_relative(trial *draw, const char *name, int entry, long double truth) {
    expect_within(draw, name, (size_t)entry, figure(draw, "relative_error", 0) * (double)truth,
                  truth);
}

/* s_K and f_K are means given K, whatever else is given. */
static void expect_rates(trial *draw, const question *asked, int clusters) {
    const dense_chain *chain = &asked->chain;
    const long double *law = condition(asked, clusters);
    if (law == NULL) {
        return;
    }
    long double rates[2] = {0, 0};
    for (int from = 0; from < chain->size; from++) {
        for (int to = 0; to < chain->size; to++) {
            rates[chain->states[to].clusters < clusters] +=
                law[from] * chain->rates[from * chain->size + to];
        }
    }
    expect_relative(draw, "clusters.separation_rate", clusters - 1, rates[0]);
    expect_relative(draw, "clusters.formation_rate", clusters - 1, rates[1]);
}

static void expect_probabilities(trial *draw, const dense_chain *chain, const long double *law) {
    cf_chain *rows = NULL;
    OK(cf_chain_create(context, draw->model, CF_CHAIN_CONFIGURATION, &rows));
    for (int row = 0; row < chain->size; row++) {
        const dense_state state = dense_state_of_row(rows, (uint64_t)row);
        expect_relative(draw, "probabilities", row, law[dense_find(chain, &state)]);
    }
    cf_chain_destroy(rows);
}

static void expect_statistics(trial *draw, const question *asked, const long double *law) {
    const int particles = draw->model->particles;
    const marginals laws = find_marginals(&asked->chain, law);
    expect_useful(draw, "relative", 0, 1);
    expect_figure(draw, "p2", 0, chance_together(&laws, particles, 2));
    expect_relative(draw, "together", 0, chance_together(&laws, particles, asked->together));
    expect_relative(draw, "clusters.mean", 0, moment(laws.clusters, 1));
    expect_figure(draw, "clusters.variance", 0, variance(laws.clusters));
    expect_relative(draw, "largest.mean", 0, moment(laws.largest, 1));
    for (int order = 1; order <= MOMENTS; order++) {
        expect_relative(draw, "clusters.moments", order - 1, moment(laws.clusters, order));
    }
    for (int value = 1; value <= particles; value++) {
        expect_relative(draw, "clusters.distribution", value - 1, laws.clusters[value]);
        expect_relative(draw, "largest.distribution", value - 1, laws.largest[value]);
        expect_relative(draw, "sizes.mean", value - 1, moment(laws.counts[value], 1));
        expect_figure(draw, "sizes.variance", (size_t)value - 1, variance(laws.counts[value]));
        expect_rates(draw, asked, value);
    }
    expect_probabilities(draw, &asked->chain, law);
}

static void check_request(trial *draw, const question *asked, cf_method method, int given,
                          bool with_start) {
    const cf_stationary_request request = {
        sizeof request, method,          draw->solver, with_start ? asked->from.text : NULL,
        given,          asked->together, MOMENTS,      .configurations = true};
    const phrase options =
        phrase_of("--method %s --together %d --moments %d --configurations%s%s",
                  method == CF_METHOD_FORMULA ? "formula" : "matrix", asked->together, MOMENTS,
                  with_start ? phrase_of(" --from %s", asked->from.text).text : "",
                  given > 0 ? phrase_of(" --given-clusters %d", given).text : "");
    const long double *law = condition(asked, given);
    cf_result *result = NULL;
    const cf_status status = cf_stationary(context, draw->model, &request, &result);
    if (law == NULL || (asked->classes > 1 && !with_start)) {
        expect_ill_posed(draw, options, status, result);
    } else if (answered(draw, options, status, result)) {
        expect_statistics(draw, asked, law);
    }
}

static void check_stationary(trial *draw) {
    question asked = {unmarked_chain(&memory, draw->model)};
    const dense_chain *chain = &asked.chain;
    const int start = draw_start(&draw->seed, chain);
    const int given = chain->states[random_between(&draw->seed, 0, chain->size - 1)].clusters;
    asked.together = random_between(&draw->seed, 1, draw->model->particles);
    asked.from = phrase_of_state(&chain->states[start]);
    asked.limit =
        reference_limit(&memory, chain, reference_start(&memory, chain, start), &asked.classes);
    while (next_variant(draw)) {
        check_request(draw, &asked, CF_METHOD_MATRIX, 0, false);
        check_request(draw, &asked, CF_METHOD_MATRIX, given, true);
        if (asked.classes > 1) {
            check_request(draw, &asked, CF_METHOD_MATRIX, 0, true);
        }
        if (!draw->forced && model_is_balanced(draw->model)) {
            check_request(draw, &asked, CF_METHOD_FORMULA, 0, false);
            check_request(draw, &asked, CF_METHOD_FORMULA, given, false);
        }
    }
}

Test(property, stationary) {
    check_property(&(property){"stationary", check_stationary, .most_particles = 10,
                               .usual_draws = 200, .takes_solver = true});
}
