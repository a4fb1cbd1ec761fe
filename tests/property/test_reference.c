/* The reference itself, against closed forms and against values worked out in 100 digits. */
#include "../support/reference.h"

SUITE(reference);

/* Those values were rounded to doubles, as the model's rates are. */
static const double AGREEMENT = 2e-15;

/* From monomers until there is a single cluster. */
static reference_flow *gathering(const cf_model *model) {
    const dense_chain chain = unmarked_chain(&memory, model);
    bool *before = NEW(&memory, bool, chain.size);
    for (int state = 0; state < chain.size; state++) {
        before[state] = chain.states[state].clusters > 1;
    }
    return reference_flow_create(&memory, &chain, before, reference_start(&memory, &chain, 0));
}

static reference_point spell_apart(const cf_model *model, long double time) {
    const dense_chain chain = marked_chain(&memory, model);
    const reference_answer spells = reference_solve(&memory, &chain);
    return reference_flow_at(
        reference_flow_create(&memory, &chain, spells.inside[1], spells.arrival[1]), time);
}

Test(reference, the_labelled_and_marked_chains_agree) {
    uint64_t seed = 15;
    const cf_model *model = random_model(&seed, (kernel_recipe){6, 5, false, 10, 0});
    const dense_chain chains[2] = {labelled_chain(&memory, model), marked_chain(&memory, model)};
    CLOSE(reference_solve(&memory, &chains[0]).residual[1],
          reference_solve(&memory, &chains[1]).residual[1], 1e-15);
}

Test(reference, stiff_curves) {
    reference_point point =
        reference_flow_at(gathering(named_model("becker-doring", 8, 0, 1e-15)), 1e16L);
    CLOSE(point.survival, 0.23844519232561448, AGREEMENT);
    CLOSE(point.density, 3.770405583850635e-17, AGREEMENT);
    point = spell_apart(named_model("constant", 7, 5, 1e-20), 1e21L);
    CLOSE(point.survival, 7.385267471431722e-05, AGREEMENT);
    CLOSE(point.density, 6.599896739803298e-25, AGREEMENT);
    const cf_model_spec metastable = {
        .particles = 7, .max_size = 5, .a = 1e-12, .coag = "(i*j)^2", .frag = "a*exp(-(i+j))"};
    point = spell_apart(make_model(metastable), 55);
    CLOSE(point.survival, 0.2525666464825621, AGREEMENT);
    CLOSE(point.density, 4.526972052235737e-15, AGREEMENT);
}

Test(reference, small_probabilities_keep_their_digits) {
    static const double expected[] = {0,
                                      0,
                                      0.9999999999999968,
                                      3.2229915909544452e-15,
                                      2.032185671021587e-30,
                                      4.735635961712923e-46,
                                      4.510129487345642e-62,
                                      1.610760531194872e-78};
    const dense_chain chain = unmarked_chain(&memory, named_model("constant", 8, 3, 1e-15));
    reference_flow *flow =
        reference_flow_create(&memory, &chain, NULL, reference_start(&memory, &chain, 0));
    const long double *law = reference_flow_at(flow, 1e16L).law;
    long double clusters[COUNT_OF(expected)] = {0};
    for (int state = 0; state < chain.size; state++) {
        clusters[chain.states[state].clusters - 1] += law[state];
    }
    for (size_t place = 0; place < COUNT_OF(expected); place++) {
        CLOSE(clusters[place], expected[place], AGREEMENT);
    }
}

/* Two routes that share no arithmetic agree beyond the digits of a double. */
Test(reference, the_flow_ends_in_the_limit) {
    uint64_t seed = 3;
    for (int draw = 0; draw < 20; draw++) {
        const dense_chain chain = unmarked_chain(
            &memory, random_model(&seed, (kernel_recipe){9, 0, false, 24, 0.02 * draw}));
        const long double *start = reference_start(&memory, &chain, 0);
        int classes = 0;
        const long double *limit = reference_limit(&memory, &chain, start, &classes);
        const long double *law =
            reference_flow_at(reference_flow_create(&memory, &chain, NULL, start), 1e200L).law;
        for (int state = 0; state < chain.size; state++) {
            TRUE(fabsl(law[state] - limit[state]) <= REFERENCE_ERROR * limit[state]);
        }
    }
}

Test(reference, far_quantiles) {
    reference_flow *flow = gathering(named_model("constant", 7, 0, 0.7));
    CLOSE(reference_flow_quantile(flow, 1e-18, 1e3L), 0.00048338209272706987, AGREEMENT);
    CLOSE(reference_flow_quantile(flow, 0.999999999, 1e3L), 68.11102362835591, AGREEMENT);
    flow = gathering(named_model("becker-doring", 8, 0, 1e-15));
    CLOSE(reference_flow_quantile(flow, 0.9, 1e20L), 1.5494333929225014e+16, AGREEMENT);
}

static const reference_mode *modes_of(cf_model_spec spec, int expected_count) {
    const dense_chain chain = unmarked_chain(&memory, make_model(spec));
    int count = 0;
    const reference_mode *modes = reference_spectrum(&memory, &chain, &count);
    TRUE(count == expected_count);
    return modes;
}

Test(reference, gaps) {
    const cf_model_spec shedding = {
        .particles = 10, .a = 1e-3, .coag = "1", .frag = "a*(min(i,j)==1)"};
    CLOSE(modes_of(shedding, 41)[0].rate, 1.0001015815343905, AGREEMENT);
    /* The gap of Ewens's kernel is N - 1 + a. */
    CLOSE(modes_of((cf_model_spec){.particles = 7, .a = 2.5, .kernel = "ewens"}, 14)[0].rate, 8.5,
          AGREEMENT);
}

/* A cycle of three states at rate 1 has the eigenvalues 1 - exp(2 pi i k / 3). */
Test(reference, complex_rates) {
    const dense_chain cycle = {3, (long double[]){0, 1, 0, 0, 0, 1, 1, 0, 0}};
    int count = 0;
    const reference_mode *modes = reference_spectrum(&memory, &cycle, &count);
    TRUE(count == 2);
    for (int which = 0; which < count; which++) {
        CLOSE(modes[which].rate, 1.5, AGREEMENT);
        CLOSE(modes[which].frequency, sqrt(0.75), AGREEMENT);
    }
}
