#include "../../support/spells.h"

#include <gsl/gsl_cdf.h>

SUITE(spell_likelihood);

static const observed_spell EVERY_KIND[] = {
    {.together = true, .duration = 3},
    {.together = true, .left = true, .duration = 11},
    {.together = true, .right = true, .duration = 20},
    {.together = true, .left = true, .right = true, .duration = 30},
    {.duration = 0.5},
    {.left = true, .duration = 7},
    {.right = true, .duration = 14},
    {.left = true, .right = true, .duration = 30},
};

/* Two particles part at the rate a, and meet at the rate 1. */
Test(spell_likelihood, of_two_particles_is_that_of_exponential_times) {
    const cf_model *model = named_model("constant", 2, 0, 0.4);
    const likelihood *data = spell_likelihood(model, EVERY_KIND, COUNT_OF(EVERY_KIND));
    double guess = 0;
    CLOSE(spell_log_likelihood(data, model, 0.1).value,
          2 * log(0.04) - 0.04 * 64 + 2 * log(0.1) - 0.1 * 51.5, 1e-14);
    OK(data->methods->guess_rate_scale(data, &model->parameters, &guess));
    CLOSE(guess, 4 / (0.4 * 64 + 51.5), 1e-14);
}

Test(spell_likelihood, matches_the_reference_with_every_kernel_and_a_cap) {
    for (size_t which = 0; which < 2 * COUNT_OF(KERNEL_NAMES); which++) {
        const cf_model *model = named_model(KERNEL_NAMES[which / 2], 7, which % 2 ? 4 : 0, 0.6);
        const bounded found = spell_log_likelihood(
            spell_likelihood(model, EVERY_KIND, COUNT_OF(EVERY_KIND)), model, 0.1);
        CLOSE(found.value,
              reference_spell_log_likelihood(model, 0.1, EVERY_KIND, COUNT_OF(EVERY_KIND)), 1e-12);
        TRUE(found.error < 1e-9);
    }
}

static double value_at(const likelihood *data, double x, double rate_scale) {
    double value = 0;
    OK(data->methods->evaluate(data, &(fit_setting){parameters_at(data->family, x), rate_scale},
                               &value));
    return value;
}

/* Fourth differences over short steps show only noise and jumps. */
Test(spell_likelihood, is_smooth_and_finite_over_twelve_decades) {
    static const int SIZES[] = {11, 32};
    for (size_t which = 0; which < 2 * COUNT_OF(SIZES); which++) {
        const cf_model *model =
            named_model(which % 2 ? "linear" : "brownian", SIZES[which / 2], 0, 0.3);
        const likelihood *data = spell_likelihood(model, EVERY_KIND, COUNT_OF(EVERY_KIND));
        TRUE(spell_log_likelihood(data, model, 0.1).error < 2e-3);
        for (int decade = -6; decade <= 6; decade += 2) {
            const parameter_list parameters = parameters_at(data->family, decade * M_LN10);
            static const double BINOMIALS[] = {1, -4, 6, -4, 1};
            double scale = 0;
            double difference = 0;
            OK(data->methods->guess_rate_scale(data, &parameters, &scale));
            for (int step = 0; step < 5; step++) {
                difference +=
                    BINOMIALS[step] * value_at(data, decade * M_LN10 + 1e-3 * step, scale);
            }
            TRUE(fabs(difference) < 2e-8);
        }
    }
}

Test(spell_likelihood, refuses_large_clusters_at_once) {
    const cf_model *model = named_model("brownian", 1000, 0, 1);
    const observations seen = {.spell_count = COUNT_OF(EVERY_KIND), .spells = EVERY_KIND};
    data_source source;
    REFUSED(cf_spells_source(&memory, &(load_request){model->family, .particles = 1000}, &seen,
                             &source),
            CF_ERROR_TOO_LARGE, "spells apart can be fitted with clusters of up to 600");
    REFUSED(cf_spells_source(&memory, &(load_request){model->family}, &seen, &source),
            CF_ERROR_INPUT, "-N 32");
}

/* The group on 6-MP in Freireich's trial, whose curve is in most books on survival. The last spell
 * was under way at the start, and so is no part of the curve. */
Test(spell_likelihood, gives_the_textbook_kaplan_meier_curve) {
    static const double WEEKS[] = {6,   6,   6,   -6, 7,  -9,  10,  -10, -11, 13,  16,
                                   -17, -19, -20, 22, 23, -25, -32, -32, -34, -35, 2};
    observed_spell spells[COUNT_OF(WEEKS)];
    for (size_t which = 0; which < COUNT_OF(WEEKS); which++) {
        spells[which] = (observed_spell){0, true, which + 1 == COUNT_OF(WEEKS), WEEKS[which] < 0,
                                         fabs(WEEKS[which])};
    }
    const cf_model *model = named_model("constant", 2, 0, 1);
    const likelihood *data = spell_likelihood(model, spells, COUNT_OF(WEEKS));
    goodness_of_fit goodness = {0};
    OK(data->methods->compare(&memory, data, &(fit_setting){model->parameters, 0.025}, NULL,
                              &goodness));
    const comparison *curve = cf_comparison_find(&goodness, "together");
    TRUE(goodness.count == 1 && curve->rows == 71 && curve->abscissae[46] == 23);
    CLOSE(curve->observed[11], 1, 0);
    CLOSE(curve->observed[12], 18.0 / 21, 1e-14);
    CLOSE(curve->observed[46], 0.4482, 1e-4);
    CLOSE(curve->low[46], 0.1881, 1e-3);
    CLOSE(curve->high[46], 0.6801, 1e-3);
    CLOSE(curve->expected[46], exp(-0.025 * 23), 1e-13);
}

/* A spell that is under way is in a mode with a chance in proportion to its weight times its time.
 */
static double draw_duration(uint64_t *seed, const spell_law *law, bool left) {
    const exponential_mixture *modes = &law->survival.best;
    double chance = random_uniform(seed);
    size_t mode = 0;
    while (mode + 1 < modes->count &&
           (chance -= modes->weights[mode] / (left ? modes->rates[mode] * law->mean : 1)) > 0) {
        mode++;
    }
    return -log1p(-random_uniform(seed)) / modes->rates[mode];
}

/* The share of experiments that the test rejects at 5%. With `mislabelled`, the spells that were
 * under way are passed off as whole. */
static double share_rejected(int experiments, bool mislabelled) {
    enum {
        SPELLS = 150
    };
    const cf_model *model = named_model("becker-doring", 9, 5, 0.05);
    const spell_law *laws = NULL;
    uint64_t seed = 27;
    double rejected = 0;
    OK(cf_spell_laws_at(spell_likelihood(model, EVERY_KIND, COUNT_OF(EVERY_KIND)),
                        &model->parameters, &laws));
    for (int experiment = 0; experiment < experiments; experiment++) {
        observed_spell spells[SPELLS];
        goodness_of_fit goodness = {0};
        for (int which = 0; which < SPELLS; which++) {
            const spell_law *law = &laws[which % 2];
            const bool left = random_uniform(&seed) < 0.4;
            const double watched = 3 * law->mean * (left ? 1 : random_uniform(&seed));
            const double duration = draw_duration(&seed, law, left);
            spells[which] = (observed_spell){0, which % 2, left && !mislabelled, duration > watched,
                                             fmin(duration, watched)};
        }
        const likelihood *data = spell_likelihood(model, spells, SPELLS);
        OK(data->methods->compare(&memory, data, &(fit_setting){model->parameters, 1}, NULL,
                                  &goodness));
        rejected += gsl_cdf_chisq_Q(goodness.test.statistic, goodness.test.freedom) < 0.05;
    }
    return rejected / experiments;
}

Test(spell_likelihood, has_a_test_of_fit_with_about_its_level) {
    const double share = share_rejected(600, false);
    TRUE(share > 0.025 && share < 0.08);
    TRUE(share_rejected(50, true) > 0.5);
}
