/* Every figure of `times`, by each method, against the chain with two marked particles. */
#include "trial.h"

static const char *const SIDES[2] = {"separation", "recurrence"};

/* What is true of the tagged chains, or of the lumped ones. */
typedef struct {
    cf_method method;
    const char *method_name;
    cf_chain_kind kinds[2];
    dense_chain chain;
    reference_answer spells;
    reference_point curves[2][DRAWN_TIMES];
} spell_truth;

typedef struct {
    phrase from;
    double times[DRAWN_TIMES];
} question;

/* The law of the marks, when two particles of a configuration are picked at random. */
static long double *mark_at_random(const dense_chain *chain, const dense_state *configuration,
                                   int particles) {
    long double *law = NEW(&memory, long double, chain->size);
    for (int index = 0; index < chain->size; index++) {
        const dense_state *state = &chain->states[index];
        const int first = state->tagged[0];
        const int second = state->tagged[1];
        const int partners = state->together   ? first - 1
                             : first == second ? first * (state->counts[first] - 1)
                                               : 2 * second * state->counts[second];
        if (same_configuration(state, configuration)) {
            law[index] = (long double)(first * state->counts[first] * partners) /
                         (particles * (particles - 1));
        }
    }
    return law;
}

static void find_curves(const question *asked, spell_truth *truth) {
    for (int side = 0; side < 2; side++) {
        reference_flow *flow = reference_flow_create(
            &memory, &truth->chain, truth->spells.inside[side], truth->spells.arrival[side]);
        for (int which = 0; which < DRAWN_TIMES; which++) {
            truth->curves[side][which] = reference_flow_at(flow, (long double)asked->times[which]);
        }
    }
}

static void expect_lower_bound(trial *draw, const char *name, long double truth) {
    const double bound = figure(draw, name, 0);
    expect(draw, bound >= 0 && (long double)bound <= truth * (1 + REFERENCE_ERROR), name,
           " is %.17g, but the truth is %.17Lg", bound, truth);
}

static void expect_moments(trial *draw, cf_method method, const reference_answer *truth) {
    expect_figure(draw, "p2", 0, truth->p2);
    for (int side = 0; side < 2; side++) {
        const char *group = SIDES[side];
        const field_name residual = cf_result_name(group, "residual");
        const bool solved = method == CF_METHOD_TAGGED || method == CF_METHOD_LUMPED;
        expect_figure(draw, cf_result_name(group, "mean").text, 0, truth->mean[side]);
        if (solved || !isnan(figure(draw, residual.text, 0))) {
            expect_figure(draw, residual.text, 0, truth->residual[side]);
            expect_figure(draw, cf_result_name(group, "sd").text, 0, truth->sd[side]);
        }
        if (method == CF_METHOD_BOUNDS &&
            (isnan(figure(draw, residual.text, 0)) ||
             cf_result_field(draw->result, cf_result_name(group, "residual_lower").text) != NULL)) {
            expect_lower_bound(draw, cf_result_name(group, "residual_lower").text,
                               truth->residual[side]);
            expect_lower_bound(draw, cf_result_name(group, "sd_lower").text, truth->sd[side]);
        }
        if (solved) {
            expect_useful(draw, residual.text, 0, (double)truth->residual[side]);
        }
    }
}

static void expect_state_times(trial *draw, const spell_truth *truth, int side) {
    const field_name name = cf_result_name(SIDES[side], "state_times");
    cf_chain *rows = NULL;
    OK(cf_chain_create(context, draw->model, truth->kinds[side], &rows));
    for (uint64_t row = 0; row < cf_chain_count(rows); row++) {
        dense_state wanted = dense_state_of_row(rows, row);
        wanted.together = side == 0;
        /* A lumped chain keeps a row for the configuration that has no such pair. */
        if (wanted.together ? wanted.largest == 1 : wanted.clusters == 1) {
            continue;
        }
        const int state = dense_find(&truth->chain, &wanted);
        if (truth->spells.inside[side][state]) {
            expect_figure(draw, name.text, row, truth->spells.time[side][state]);
        }
    }
    cf_chain_destroy(rows);
}

static bool ask(trial *draw, const question *asked, cf_times_request request, const char *method) {
    cf_result *result = NULL;
    request.size = sizeof request;
    request.solver = draw->solver;
    request.from = asked->from.text;
    const cf_status status = cf_times(context, draw->model, &request, &result);
    return answered(draw,
                    phrase_of("--from %s --method %s%s%s%s", request.from, method,
                              request.per_state ? " --per-state states.csv" : "",
                              request.at_count > 0 ? " --at " : "",
                              phrase_of_list(request.at, request.at_count).text),
                    status, result);
}

/* The average alone is found in another way than the time from each state. */
static void check_chains(trial *draw, const question *asked, const spell_truth *truth) {
    const cf_method method = truth->method;
    const char *name = truth->method_name;
    if (ask(draw, asked, (cf_times_request){.method = method}, name)) {
        expect_moments(draw, method, &truth->spells);
    }
    if (ask(draw, asked, (cf_times_request){.method = method, .per_state = true}, name)) {
        expect_moments(draw, method, &truth->spells);
        expect_state_times(draw, truth, 0);
        expect_state_times(draw, truth, 1);
    }
    const cf_times_request curves = {.method = method, .at = asked->times, .at_count = DRAWN_TIMES};
    if (draw->solver == CF_SOLVER_AUTO && ask(draw, asked, curves, name)) {
        expect_curve(draw, SIDES[0], truth->curves[0]);
        expect_curve(draw, SIDES[1], truth->curves[1]);
    }
}

/* The bounds stop early, to keep the run short. */
static void check_weights(trial *draw, const question *asked, const spell_truth *whole) {
    const reference_answer *truth = &whole->spells;
    const cf_times_request curves = {
        .method = CF_METHOD_BOUNDS, .at = asked->times, .at_count = DRAWN_TIMES};
    context->thresholds.most_terms = 21;
    if (ask(draw, asked, curves, "bounds")) {
        expect_moments(draw, CF_METHOD_BOUNDS, truth);
        expect_estimated_curve(draw, SIDES[0], whole->curves[0]);
        expect_estimated_curve(draw, SIDES[1], whole->curves[1]);
    }
    if (ask(draw, asked, (cf_times_request){.method = CF_METHOD_FORMULA}, "formula")) {
        expect_moments(draw, CF_METHOD_FORMULA, truth);
    }
}

static void check_ill_posed(trial *draw, const char *from) {
    while (next_variant(draw)) {
        const cf_times_request request = {sizeof request, .solver = draw->solver, .from = from};
        cf_result *result = NULL;
        const cf_status status = cf_times(context, draw->model, &request, &result);
        expect_ill_posed(draw, phrase_of("--from %s", from), status, result);
    }
}

static void check_times(trial *draw) {
    spell_truth tagged = {CF_METHOD_TAGGED,
                          "tagged",
                          {CF_CHAIN_TOGETHER, CF_CHAIN_APART},
                          marked_chain(&memory, draw->model)};
    const dense_chain *chain = &tagged.chain;
    const dense_state *start = &chain->states[draw_start(&draw->seed, chain)];
    question asked = {phrase_of_state(start)};
    int classes = 0;
    const long double *law = reference_limit(
        &memory, chain, mark_at_random(chain, start, draw->model->particles), &classes);
    tagged.spells = reference_spells(&memory, chain, law);
    if (!tagged.spells.posed) {
        check_ill_posed(draw, asked.from.text);
        return;
    }
    spell_truth lumped = {CF_METHOD_LUMPED,
                          "lumped",
                          {CF_CHAIN_LUMPED_TOGETHER, CF_CHAIN_LUMPED_APART},
                          lumped_chain(&memory, chain, &law)};
    lumped.spells = reference_spells(&memory, &lumped.chain, law);
    const int side = random_between(&draw->seed, 0, 1);
    draw_times(&draw->seed, chain, tagged.spells.inside[side], asked.times);
    find_curves(&asked, &tagged);
    find_curves(&asked, &lumped);
    while (next_variant(draw)) {
        check_chains(draw, &asked, &tagged);
        check_chains(draw, &asked, &lumped);
        if (!draw->forced && model_is_balanced(draw->model)) {
            check_weights(draw, &asked, &tagged);
        }
    }
}

Test(property, times) {
    check_property(&(property){"times", check_times, .most_particles = 8, .usual_draws = 60,
                               .takes_solver = true});
}
