/* Every figure of `spectrum`, against all the eigenvalues of the generator. */
#include "trial.h"

enum {
    MOST_RATES = 6
};

typedef struct {
    const reference_mode *modes;
    int count;
} spectrum_truth;

/* Rates that agree within the error may come in either order, so any of them may lend its
 * frequency. */
static void expect_frequency(trial *draw, const spectrum_truth *truth, size_t which) {
    const long double error = (long double)figure_error(draw, "rates", which);
    const long double rate = (long double)figure(draw, "rates", which);
    const long double frequency = cf_result_field(draw->result, "frequencies") != NULL
                                      ? (long double)fabs(figure(draw, "frequencies", which))
                                      : 0;
    long double nearest = truth->modes[which].frequency;
    for (const reference_mode *mode = truth->modes; mode < truth->modes + truth->count; mode++) {
        if (fabsl(mode->rate - rate) <= error &&
            fabsl(mode->frequency - frequency) < fabsl(nearest - frequency)) {
            nearest = mode->frequency;
        }
    }
    expect(draw, score_error(draw, fabsl(frequency - nearest), error + REFERENCE_ERROR * rate),
           "frequencies", "[%zu] has size %.17Lg +- %.2Lg, but the truth is %.17Lg", which,
           frequency, error, nearest);
    /* A rate that is ill conditioned may have half the digits, with a note. */
    const bool excused =
        !model_is_balanced(draw->model) && has_note(draw->result, "ill conditioned");
    expect_useful(draw, "rates", which,
                  (double)hypotl(truth->modes[which].rate, nearest) /
                      (excused ? sqrt(context->tolerance) : 1));
}

static void expect_rates(trial *draw, const spectrum_truth *truth, int wanted) {
    const size_t count = (size_t)(wanted < truth->count ? wanted : truth->count);
    const size_t given = cf_result_field(draw->result, "rates")->rows;
    expect(draw, given == count, "count", " of rates is %zu, not %zu", given, count);
    expect_figure(draw, "gap", 0, truth->modes[0].rate);
    expect_figure(draw, "relaxation_time", 0, 1 / truth->modes[0].rate);
    for (size_t which = 0; which < count && which < given; which++) {
        expect_figure(draw, "rates", which, truth->modes[which].rate);
        expect_frequency(draw, truth, which);
    }
}

static void check_spectrum(trial *draw) {
    const dense_chain chain = unmarked_chain(&memory, draw->model);
    spectrum_truth truth = {0};
    truth.modes = reference_spectrum(&memory, &chain, &truth.count);
    const cf_spectrum_request request = {sizeof request,
                                         random_between(&draw->seed, 1, MOST_RATES)};
    const phrase options = phrase_of("--count %d", request.count);
    while (next_variant(draw)) {
        cf_result *result = NULL;
        const cf_status status = cf_spectrum(context, draw->model, &request, &result);
        if (truth.count == 0) {
            expect_ill_posed(draw, options, status, result);
        } else if (answered(draw, options, status, result)) {
            expect_rates(draw, &truth, request.count);
        }
    }
}

Test(property, spectrum) {
    check_property(
        &(property){"spectrum", check_spectrum, .most_particles = 10, .usual_draws = 100,
                    .unbalanced_refusals = true,
                    .refusals = {{"sparse", 0.03}, {"matrix-free", 0.015}, {"rational", 0.03}}});
}
