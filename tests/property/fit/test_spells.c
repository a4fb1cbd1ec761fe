/* The log-likelihood of spells lies within its stated error: of the dense reference on small
 * chains; and of the tagged chain where a trial space is far smaller than that. */
#include "support/spells.h"

#include "property/draw.h"

#include <stdio.h>

enum {
    MOST_SPELLS = 12
};

/* The trial functions are smooth in the sizes, and most of these kernels are not. */
static const char *const COAGS[] = {"1+100*(i==j)", "1+30*mod(i+j,2)", "1+50*(min(i,j)==1)",
                                    "(i*j)^2",      "1/(i*j)",         "exp(-(i+j)/2)",
                                    "min(i,j)<3",   "(i+j)^0.5"};
static const char *const WEIGHTS[] = {"a", "a*i", "a/i^2", "a*(1+9*mod(i,2))"};

typedef struct {
    const cf_model *model;
    double rate_scale;
    size_t count;
    observed_spell spells[MOST_SPELLS];
    phrase options;
} spell_draw;

static void draw_spells(uint64_t *seed, int least_particles, int most_particles, spell_draw *draw) {
    cf_model_spec spec = {.particles = random_between(seed, least_particles, most_particles)};
    spec.max_size = happens(seed, 0.3) ? random_between(seed, 2, spec.particles) : spec.particles;
    spec.a = happens(seed, 0.3) ? draw_scale(seed, 1e-6, 1e6) : draw_scale(seed, 0.03, 30);
    if (happens(seed, 0.6)) {
        spec.kernel = KERNEL_NAMES[random_between(seed, 0, (int)COUNT_OF(KERNEL_NAMES) - 1)];
    } else {
        spec.coag = COAGS[random_between(seed, 0, (int)COUNT_OF(COAGS) - 1)];
        spec.weights = WEIGHTS[random_between(seed, 0, (int)COUNT_OF(WEIGHTS) - 1)];
    }
    *draw = (spell_draw){make_model(spec), draw_scale(seed, 1e-4, 1e4),
                         (size_t)random_between(seed, 1, MOST_SPELLS)};
    draw->options = phrase_of("-N %d -M %d -a %g %s %s", spec.particles, spec.max_size, spec.a,
                              spec.kernel != NULL ? spec.kernel : spec.coag,
                              spec.kernel != NULL ? "" : spec.weights);
    SCRATCH(scratch, context);
    spell_source steady;
    OK(cf_spell_steady_state(&scratch, draw->model->family, spec.particles,
                             &draw->model->parameters, &steady));
    const double longest = happens(seed, 0.3) ? 200 : 8; /* in means */
    const double together = random_between(seed, 0, 2) / 2.0;
    for (observed_spell *spell = draw->spells; spell < draw->spells + draw->count; spell++) {
        spell->together = happens(seed, together);
        spell->left = happens(seed, 0.3);
        spell->right = happens(seed, 0.3);
        spell->duration = happens(seed, 0.03) ? 0 : draw_scale(seed, longest * 1e-4, longest);
        spell->duration *= cf_spell_mean(&steady, spell->together) / draw->rate_scale;
    }
}

static void expect_honest(long number, const spell_draw *draw, int terms, bounded found,
                          bounded truth) {
    if (draws_wanted(0).asked) {
        printf("%ld: %s, %d terms: off by %.1e, of %.1e\n", number, draw->options.text, terms,
               fabs(found.value - truth.value), found.error + truth.error);
    }
    cr_expect(fabs(found.value - truth.value) <= found.error + truth.error,
              "draw %ld, %s, %d terms: %.15g +/- %.1e, but the truth is %.15g", number,
              draw->options.text, terms, found.value, found.error, truth.value);
}

static bounded by_method(const spell_draw *draw, int terms) {
    const likelihood *data = spell_likelihood(draw->model, draw->spells, draw->count);
    force_spell_method(data, terms);
    return spell_log_likelihood(data, draw->model, draw->rate_scale);
}

Test(property, spells_against_the_reference) {
    const draw_range draws = draws_wanted(40);
    context->thresholds.quick_curve = 0; /* so that no method gives way to a better one */
    for (long number = draws.first; number < draws.first + draws.count; number++) {
        uint64_t seed = (uint64_t)number;
        spell_draw draw;
        draw_spells(&seed, 2, 8, &draw);
        const bounded truth = {(double)reference_spell_log_likelihood(draw.model, draw.rate_scale,
                                                                      draw.spells, draw.count)};
        for (int terms = 0; terms <= 5; terms += 5) {
            expect_honest(number, &draw, terms, by_method(&draw, terms), truth);
        }
    }
}

Test(property, spells_by_projection) {
    const draw_range draws = draws_wanted(20);
    context->thresholds.quick_curve = 0;
    for (long number = draws.first; number < draws.first + draws.count; number++) {
        uint64_t seed = (uint64_t)number;
        spell_draw draw;
        draw_spells(&seed, 12, 19, &draw);
        const int terms = 5 << random_between(&seed, 0, 2);
        expect_honest(number, &draw, terms, by_method(&draw, terms), by_method(&draw, 0));
    }
}
