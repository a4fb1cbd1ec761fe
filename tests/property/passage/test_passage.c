/* Every figure of `passage`, for each kind of start and of target. */
#include "property/trial.h"

/* Up to this level, a quantile of a sure target has this relative error at most... */
static const double LAST_SHARP_LEVEL = 0.999;
static const double SHARP_ERROR = 1e-7;
/* ...unless density * time is under this share of min(level, 1 - level). */
static const long double FLAT_SLOPE = 0.01L;
/* Within this many tolerances of the chance of arriving, relatively, a level needs no quantile. */
static const double UNCLEAR_TOLERANCES = 100;

typedef struct {
    dense_chain chain;
    phrase from, until;
    const long double *start;
    bool *before; /* the states that are not in the target */
    double times[DRAWN_TIMES], levels[DRAWN_LEVELS];
} question;

typedef struct {
    bool sure;
    long double probability, mean, sd; /* the last two are given that the target is reached */
    reference_flow *flow;
    reference_point curve[DRAWN_TIMES];
} passage_truth;

/* The count of a size, if one is given. */
static int measure_of(const dense_state *state, int counted, bool by_clusters) {
    return counted > 0 ? state->counts[counted] : by_clusters ? state->clusters : state->largest;
}

/* A configuration, or a comparison that it satisfies. */
static void draw_target(uint64_t *seed, question *asked) {
    static const struct {
        const char *sign;
        int offset;
        bool below, above;
    } comparisons[] = {{"<=", 0, true, false},
                       {"<", 1, true, false},
                       {">=", 0, false, true},
                       {">", -1, false, true},
                       {"=", 0, false, false}};
    const dense_chain *chain = &asked->chain;
    const dense_state *member = &chain->states[random_between(seed, 0, chain->size - 1)];
    const bool exact = random_uniform(seed) < 0.3;
    const bool by_clusters = random_uniform(seed) < 0.5;
    const int which = random_between(seed, 0, (int)COUNT_OF(comparisons) - 1);
    const int cap = chain->states[random_between(seed, 0, chain->size - 1)].largest;
    const int counted = random_uniform(seed) < 0.4 ? random_between(seed, 1, cap) : 0;
    const int bound = measure_of(member, counted, by_clusters);
    const phrase name = counted > 0 ? phrase_of("count(%d)", counted)
                                    : phrase_of("%s", by_clusters ? "clusters" : "largest");
    asked->until = exact ? phrase_of_state(member)
                         : phrase_of("%s%s%d", name.text, comparisons[which].sign,
                                     bound + comparisons[which].offset);
    for (int index = 0; index < chain->size; index++) {
        const dense_state *state = &chain->states[index];
        const int value = measure_of(state, counted, by_clusters);
        asked->before[index] = exact ? state != member
                                     : (value < bound && !comparisons[which].below) ||
                                           (value > bound && !comparisons[which].above);
    }
}

/* A start in the target leaves nothing to solve, so the target is drawn again a few times. Returns
 * whether the start exists: there is no one equilibrium of several closed classes. */
static bool draw_question(uint64_t *seed, question *asked) {
    const dense_chain *chain = &asked->chain;
    const int first = draw_start(seed, chain);
    const bool from_equilibrium = random_uniform(seed) < 0.3;
    int classes = 1;
    asked->before = NEW(&memory, bool, chain->size);
    for (int attempt = 0; attempt < 4 && !asked->before[first]; attempt++) {
        draw_target(seed, asked);
    }
    asked->from = phrase_of_state(&chain->states[first]);
    asked->start = reference_start(&memory, chain, first);
    if (from_equilibrium) {
        asked->from = phrase_of("equilibrium");
        asked->start = reference_limit(&memory, chain, asked->start, &classes);
    }
    return classes == 1;
}

static long double average(const question *asked, const long double *by_state) {
    long double sum = 0;
    for (int state = 0; state < asked->chain.size; state++) {
        sum += asked->start[state] * by_state[state];
    }
    return sum;
}

/* On the states that can reach the target, the chance h of doing so is the reward of the rates into
 * it; E[T; T finite] is the reward of h; and E[T^2; T finite] is twice the reward of that. */
static passage_truth find_moments(const question *asked) {
    const dense_chain *chain = &asked->chain;
    const int size = chain->size;
    const bool *reaches = reference_reach(&memory, chain, asked->before);
    bool *hopeful = NEW(&memory, bool, size);
    long double *entry = NEW(&memory, long double, size);
    passage_truth truth = {.sure = true};
    for (int from = 0; from < size; from++) {
        for (int to = 0; asked->before[from] && to < size; to++) {
            hopeful[from] |= reaches[from * size + to] && !asked->before[to];
        }
        entry[from] = dense_leak(chain, asked->before, from);
        truth.probability += asked->before[from] ? 0 : asked->start[from];
    }
    for (int from = 0; from < size; from++) {
        for (int to = 0; asked->start[from] > 0 && to < size; to++) {
            truth.sure &= !reaches[from * size + to] || hopeful[to] || !asked->before[to];
        }
    }
    const long double *chance = reference_reward(&memory, chain, hopeful, entry);
    const long double *first = reference_reward(&memory, chain, hopeful, chance);
    const long double *second = reference_reward(&memory, chain, hopeful, first);
    truth.probability += average(asked, chance);
    truth.mean = average(asked, first) / truth.probability;
    truth.sd = sqrtl(2 * average(asked, second) / truth.probability - truth.mean * truth.mean);
    return truth;
}

static void expect_undefined(trial *draw, const char *name) {
    const double value = figure(draw, name, 0);
    expect(draw, !isfinite(value), name, " is %.17g, but has no finite value", value);
}

static void expect_moments(trial *draw, const passage_truth *truth) {
    static const char *const names[2][2] = {{"mean", "sd"}, {"conditional_mean", "conditional_sd"}};
    const bool defined[2] = {truth->sure, truth->probability > 0};
    expect_figure(draw, "probability", 0, truth->probability);
    expect_useful(draw, "probability", 0, (double)truth->probability);
    for (int kind = 0; kind < 2; kind++) {
        if (defined[kind]) {
            expect_figure(draw, names[kind][0], 0, truth->mean);
            expect_useful(draw, names[kind][0], 0, (double)truth->mean);
            expect_figure(draw, names[kind][1], 0, truth->sd);
        } else {
            expect_undefined(draw, names[kind][0]);
            expect_undefined(draw, names[kind][1]);
        }
    }
}

static void expect_sharp(trial *draw, const passage_truth *truth, size_t which, double level) {
    const double time = figure(draw, "quantiles", which);
    const double error = figure_error(draw, "quantiles", which);
    if (draw->forced || !truth->sure || level > LAST_SHARP_LEVEL || error <= SHARP_ERROR * time) {
        return;
    }
    /* Markov's inequality bounds the search. */
    const long double exact =
        reference_flow_quantile(truth->flow, level, truth->mean / (long double)(1 - level));
    const long double slope = reference_flow_at(truth->flow, exact).density * exact;
    expect(draw, slope < FLAT_SLOPE * (long double)fmin(level, 1 - level), "quantiles_error",
           "[%zu] is %.2g, where the truth is %.17Lg and the curve is not flat", which, error,
           exact);
}

/* The true quantile is within t +- e if F(t - e) <= level <= F(t + e). One side holds at t already.
 * The share of the error that is used is measured along F. */
static void expect_quantile(trial *draw, const passage_truth *truth, size_t which, double level) {
    const double time = figure(draw, "quantiles", which);
    const double error = figure_error(draw, "quantiles", which);
    if (!isfinite(time)) {
        const double clear = 1 - UNCLEAR_TOLERANCES * context->tolerance;
        const bool due = truth->sure || level < clear * (double)truth->probability;
        const bool wrong = isinf(time) && (long double)level < truth->probability;
        expect(draw, !wrong && (!due || draw->forced), "quantiles",
               "[%zu] is %g, but the chance of arriving is %.17Lg", which, time,
               truth->probability);
        return;
    }
    if (!expect(draw, time >= 0 && error >= 0 && isfinite(error), "quantiles",
                "[%zu] is %.17g +- %.2g", which, time, error)) {
        return;
    }
    const long double excess = reference_flow_excess(truth->flow, (long double)time, level);
    const long double end = (long double)time + (long double)(excess > 0 ? -error : error);
    const long double beyond =
        reference_flow_excess(truth->flow, excess > 0 && end <= 0 ? -1 : end, level);
    const long double room =
        fabsl(beyond - excess) + REFERENCE_ERROR * (long double)fmin(level, 1 - level);
    /* A level that is passed at the start has the quantile 0 exactly. */
    const long double off = time == 0 && excess > 0 ? 0 : fabsl(excess);
    expect(draw, score_error(draw, off, room), "quantiles",
           "[%zu] is %.17g +- %.2g, but F - level is %.2Lg there, and %.2Lg at the end", which,
           time, error, excess, beyond);
    expect_sharp(draw, truth, which, level);
}

static cf_status ask(const trial *draw, const question *asked, cf_passage_request request,
                     phrase *options, cf_result **result) {
    request.size = sizeof request;
    request.from = asked->from.text;
    request.until = asked->until.text;
    request.solver = draw->solver;
    *options = phrase_of("--from %s --until '%s'%s%s%s%s", request.from, request.until,
                         request.at_count > 0 ? " --at " : "",
                         phrase_of_list(request.at, request.at_count).text,
                         request.quantile_count > 0 ? " --quantiles " : "",
                         phrase_of_list(request.quantiles, request.quantile_count).text);
    return cf_passage(context, draw->model, &request, result);
}

static bool obtain(trial *draw, const question *asked, cf_passage_request request) {
    phrase options;
    cf_result *result = NULL;
    const cf_status status = ask(draw, asked, request, &options, &result);
    return answered(draw, options, status, result);
}

static void check_curves(trial *draw, const question *asked, const passage_truth *truth) {
    if (obtain(draw, asked, (cf_passage_request){.at = asked->times, .at_count = DRAWN_TIMES})) {
        expect_moments(draw, truth);
        expect_curve(draw, "", truth->curve);
    }
    if (obtain(draw, asked,
               (cf_passage_request){.quantiles = asked->levels, .quantile_count = DRAWN_LEVELS})) {
        for (size_t which = 0; which < DRAWN_LEVELS; which++) {
            expect_quantile(draw, truth, which, asked->levels[which]);
        }
    }
}

static void check_ill_posed(trial *draw, const question *asked) {
    while (next_variant(draw)) {
        phrase options;
        cf_result *result = NULL;
        const cf_status status = ask(draw, asked, (cf_passage_request){0}, &options, &result);
        expect_ill_posed(draw, options, status, result);
    }
}

static void check_passage(trial *draw) {
    question asked = {unmarked_chain(&memory, draw->model)};
    if (!draw_question(&draw->seed, &asked)) {
        check_ill_posed(draw, &asked);
        return;
    }
    passage_truth truth = find_moments(&asked);
    draw_times(&draw->seed, &asked.chain, asked.before, asked.times);
    draw_levels(&draw->seed, (double)truth.probability, asked.levels);
    truth.flow = reference_flow_create(&memory, &asked.chain, asked.before, asked.start);
    for (int which = 0; which < DRAWN_TIMES; which++) {
        truth.curve[which] = reference_flow_at(truth.flow, (long double)asked.times[which]);
    }
    while (next_variant(draw)) {
        if (draw->solver == CF_SOLVER_AUTO) {
            check_curves(draw, &asked, &truth);
        } else if (obtain(draw, &asked, (cf_passage_request){0})) {
            expect_moments(draw, &truth);
        }
    }
}

Test(property, passage) {
    check_property(&(property){
        "passage", check_passage, .most_particles = 10, .usual_draws = 100, .takes_solver = true,
        /* These three cannot bound the error on the stiffest chains. */
        .refusals = {{"umfpack", 0.11}, {"cholmod", 0.11}, {"iterative", 0.11}}});
}
