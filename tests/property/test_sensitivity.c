/* The derivatives of every command's figures, against central differences of the dense reference.
 */
#include "trial.h"

typedef enum {
    TIMES,
    STATIONARY,
    PASSAGE,
    EVOLVE,
    SPECTRUM,
    COMMANDS
} command;

static const struct {
    command given_by;
    const char *name;
    size_t entry;
} FIGURES[] = {{TIMES, "p2"},
               {TIMES, "separation.mean"},
               {TIMES, "separation.residual"},
               {TIMES, "recurrence.sd"},
               {STATIONARY, "clusters.distribution", 0},
               {STATIONARY, "clusters.distribution", 2},
               {PASSAGE, "mean"},
               {PASSAGE, "survival"},
               {PASSAGE, "density"},
               {EVOLVE, "mean_clusters"},
               {SPECTRUM, "gap"}};

typedef struct {
    long double of[COUNT_OF(FIGURES)];
} figure_values;

/* All have detailed balance at b = 0 or nowhere, but for the last, which always has. */
static const cf_model_spec FAMILIES[] = {
    {.coag = "(i+j)^b", .frag = "a"},
    {.coag = "exp(b*abs(i-j)/4)", .frag = "a/(i*j)"},
    {.coag = "1+9*b^2*(i==j)", .frag = "a*(i+j)^b"},
    {.coag = "(i*j)^b", .weights = "a*i^(-b)"},
};

static const cf_model *draw_family(uint64_t *seed, int most_particles, phrase *options) {
    cf_model_spec spec = FAMILIES[random_between(seed, 0, (int)COUNT_OF(FAMILIES) - 1)];
    const cf_parameter b = {"b", happens(seed, 0.25) ? 0 : 3 * random_uniform(seed) - 1.5};
    spec.particles = random_between(seed, 4, most_particles);
    spec.a = draw_scale(seed, 1e-3, 1e2);
    spec.set = &b;
    spec.set_count = 1;
    *options = phrase_of("-N %d -a %.17g --set b=%.17g --coag '%s' --%s '%s'", spec.particles,
                         spec.a, b.value, spec.coag, spec.frag != NULL ? "frag" : "weights",
                         spec.frag != NULL ? spec.frag : spec.weights);
    return make_model(spec);
}

static figure_values reference_at(const cf_model *centre, size_t place, double value, double time) {
    SCRATCH(scratch, context);
    cf_model *model = NULL;
    OK(cf_model_moved(&scratch, centre, place, value, &model));
    const dense_chain marked = marked_chain(&scratch, model);
    const reference_answer spells = reference_solve(&scratch, &marked);
    const dense_chain chain = unmarked_chain(&scratch, model);
    const long double *start = reference_start(&scratch, &chain, 0);
    const reference_point all =
        reference_flow_at(reference_flow_create(&scratch, &chain, NULL, start), (long double)time);
    bool *inside = NEW(&scratch, bool, chain.size);
    long double clusters = 0;
    for (int state = 0; state < chain.size; state++) {
        inside[state] = chain.states[state].clusters > 2;
        clusters += all.law[state] * chain.states[state].clusters;
    }
    const reference_point before = reference_flow_at(
        reference_flow_create(&scratch, &chain, inside, start), (long double)time);
    int count = 0;
    const reference_mode *modes = reference_spectrum(&scratch, &chain, &count);
    /* Where two rates nearly cross, the gap bends too sharply for these differences. */
    const long double gap =
        modes[1].rate > 1.01L * modes[0].rate ? modes[0].rate : (long double)NAN;
    return (figure_values){{spells.p2, spells.mean[0], spells.residual[0], spells.sd[1],
                            spells.clusters[0], spells.clusters[2],
                            reference_reward(&scratch, &chain, inside, NULL)[0], before.survival,
                            before.density, clusters, gap}};
}

typedef struct {
    figure_values slope, error, size; /* the last is the figure over the scale of the parameter */
} reference_slopes;

/* Central differences of order 6. Those of order 4 bound their truncation, and the rounding of the
 * rates is magnified by one over the step. */
static reference_slopes differentiate(const cf_model *model, size_t place, double time) {
    static const long double sixth[] = {45.0L / 60, -9.0L / 60, 1.0L / 60};
    static const long double fourth[] = {8.0L / 12, -1.0L / 12, 0};
    const double x = model->parameters.of[place].value;
    const double scale = place == STRENGTH ? x : 1;
    const double step = ldexp(1, ilogb(scale) - 11);
    reference_slopes found = {0};
    for (int multiple = 1; multiple <= 3; multiple++) {
        const figure_values above = reference_at(model, place, x + multiple * step, time);
        const figure_values below = reference_at(model, place, x - multiple * step, time);
        for (size_t which = 0; which < COUNT_OF(FIGURES); which++) {
            const long double rise = (above.of[which] - below.of[which]) / (long double)step;
            found.slope.of[which] += sixth[multiple - 1] * rise;
            found.error.of[which] += (sixth[multiple - 1] - fourth[multiple - 1]) * rise;
            found.size.of[which] = fabsl(above.of[which]) / (long double)scale;
        }
    }
    for (size_t which = 0; which < COUNT_OF(FIGURES); which++) {
        found.error.of[which] = fabsl(found.error.of[which]) +
                                4e-15L * found.size.of[which] * (long double)(scale / step);
    }
    return found;
}

static cf_status ask(const cf_model *model, command asked, const double *time, cf_result **result) {
    switch (asked) {
    case TIMES:
        return cf_times(context, model,
                        &(cf_times_request){sizeof(cf_times_request), .sensitivity = "a,b"},
                        result);
    case STATIONARY:
        return cf_stationary(
            context, model,
            &(cf_stationary_request){sizeof(cf_stationary_request), .sensitivity = "a,b"}, result);
    case PASSAGE:
        return cf_passage(context, model,
                          &(cf_passage_request){sizeof(cf_passage_request), NULL, "clusters<=2",
                                                .at = time, .at_count = 1, .sensitivity = "a,b"},
                          result);
    case EVOLVE:
        return cf_evolve(
            context, model,
            &(cf_evolve_request){sizeof(cf_evolve_request), NULL, time, 1, .sensitivity = "a,b"},
            result);
    default:
        return cf_spectrum(context, model,
                           &(cf_spectrum_request){sizeof(cf_spectrum_request), 1, "a,b"}, result);
    }
}

static void expect_slope(trial *draw, const char *parameter, size_t which,
                         const reference_slopes *truth) {
    if (isnan(truth->slope.of[which])) {
        return;
    }
    const phrase name = phrase_of("sensitivity.%s.%s", parameter, FIGURES[which].name);
    const size_t entry = FIGURES[which].entry;
    const double error = figure_error(draw, name.text, entry);
    expect_within(draw, name.text, entry, error + (double)truth->error.of[which],
                  truth->slope.of[which]);
    /* Six digits where the figure has ten; unless it hardly depends on the parameter. */
    const double value = figure(draw, FIGURES[which].name, entry);
    const bool has_ten_digits = FIGURES[which].given_by == STATIONARY ||
                                figure_error(draw, FIGURES[which].name, entry) <= 1e-10 * value;
    if (has_ten_digits && context->tolerance <= 1e-10) {
        const long double most = fmaxl(fabsl(truth->slope.of[which]), truth->size.of[which] / 100);
        expect(draw, (long double)error <= 1e-6L * most, phrase_of("%s_error", name.text).text,
               " is %.2g, for a derivative of %.2Lg", error, truth->slope.of[which]);
    }
}

static void check_sensitivity(trial *draw) {
    const double time = draw_scale(&draw->seed, 0.01, 3);
    const reference_slopes truths[] = {differentiate(draw->model, 0, time),
                                       differentiate(draw->model, 1, time)};
    OK(cf_context_set_tolerance(context, happens(&draw->seed, 0.7) ? 1e-10 : 1e-5));
    while (next_variant(draw)) {
        for (command asked = TIMES; asked < COMMANDS; asked++) {
            cf_result *result = NULL;
            const cf_status status = ask(draw->model, asked, &time, &result);
            const phrase options = phrase_of("--at %.17g --tol %g", time, context->tolerance);
            const bool has_answer = answered(draw, options, status, result);
            for (size_t which = 0; has_answer && which < COUNT_OF(FIGURES); which++) {
                if (FIGURES[which].given_by == asked) {
                    expect_slope(draw, "a", which, &truths[0]);
                    expect_slope(draw, "b", which, &truths[1]);
                }
            }
        }
    }
}

Test(property, sensitivity) {
    check_property(&(property){"--sensitivity a,b", check_sensitivity, .most_particles = 7,
                               .usual_draws = 8, .unbalanced_refusals = true,
                               .draw_model = draw_family});
}
