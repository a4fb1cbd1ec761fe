#include "draw.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

static const double MOST_ORDERS = 24;
static const double FAR_TIME = 1e60;
static const double LATEST_TIME = 1e280;
static const double LEAST_LEVEL = 1e-18;
static const double LEAST_TAIL = 1e-15;

/* Kernels without detailed balance. At small a the rates of the first few nearly repeat. */
static const struct {
    const char *coag, *frag;
} STRUCTURED[] = {
    {"1", "a*(min(i,j)==1)"},     /* only monomers leave */
    {"1", "a*(i==j)"},            /* only halving */
    {"i+j", "a/(i*j)"},           /* every event can be undone */
    {"(i*j)^2", "a*exp(-(i+j))"}, /* metastable under a cap */
    {"min(i,j)==1", "a"},         /* only monomers join */
    {"i==j", "a*(min(i,j)==1)"},  /* long cycles, and complex rates */
    {"1", "a*(min(i,j)>1)"},      /* monomers never come back */
    {"min(i,j)==1", "a*(i+j>3)"}, /* small clusters never split */
};

phrase phrase_of(const char *format, ...) {
    phrase made;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(made.text, sizeof made.text, format, arguments);
    va_end(arguments);
    return made;
}

phrase phrase_of_list(const double *numbers, size_t count) {
    phrase list = {""};
    for (size_t which = 0; which < count; which++) {
        list = phrase_of("%s%s%.17g", list.text, which > 0 ? "," : "", numbers[which]);
    }
    return list;
}

phrase phrase_of_state(const dense_state *state) {
    phrase sum = {""};
    for (int size = state->largest; size > 0; size--) {
        for (int copy = 0; copy < state->counts[size]; copy++) {
            sum = phrase_of("%s%s%d", sum.text, sum.text[0] != '\0' ? "+" : "", size);
        }
    }
    return sum;
}

draw_range draws_wanted(long usual_count) {
    const char *first = getenv("COAGFRAG_FIRST_DRAW");
    const char *count = getenv("COAGFRAG_DRAWS");
    return (draw_range){first != NULL ? strtol(first, NULL, 10) : 0,
                        count != NULL ? strtol(count, NULL, 10) : usual_count, count != NULL};
}

bool happens(uint64_t *seed, double chance) {
    return random_uniform(seed) < chance;
}

double draw_scale(uint64_t *seed, double least, double most) {
    return exp(log(least) + random_uniform(seed) * (log(most) - log(least)));
}

static double draw_strength(uint64_t *seed) {
    const double kind = random_uniform(seed);
    return kind < 0.08  ? 0
           : kind < 0.4 ? draw_scale(seed, 1e-5, 1e2)
                        : draw_scale(seed, 1e-22, 1e15);
}

static const cf_model *draw_random_model(uint64_t *seed, kernel_recipe recipe, phrase *options) {
    recipe.reversible = happens(seed, 0.35);
    recipe.orders = happens(seed, 0.4) ? MOST_ORDERS : MOST_ORDERS * random_uniform(seed);
    recipe.zeros = happens(seed, 0.6) ? 0.6 * random_uniform(seed) : 0;
    *options = phrase_of("%s [a random%s kernel over %.0f orders, %.0f%% zeros]", options->text,
                         recipe.reversible ? " reversible" : "", recipe.orders, 100 * recipe.zeros);
    return random_model(seed, recipe);
}

const cf_model *draw_model(uint64_t *seed, int most_particles, phrase *options) {
    cf_model_spec spec = {.particles = random_between(seed, 2, most_particles)};
    *options = phrase_of("-N %d", spec.particles);
    if (happens(seed, 0.4)) {
        spec.max_size = random_between(seed, 2, spec.particles);
        *options = phrase_of("%s -M %d", options->text, spec.max_size);
    }
    if (happens(seed, 0.4)) {
        return draw_random_model(seed, (kernel_recipe){spec.particles, spec.max_size}, options);
    }
    spec.a = draw_strength(seed);
    if (happens(seed, 0.5)) {
        spec.kernel = KERNEL_NAMES[random_between(seed, 0, (int)COUNT_OF(KERNEL_NAMES) - 1)];
        *options = phrase_of("%s -a %.17g -k %s", options->text, spec.a, spec.kernel);
    } else {
        const int which = random_between(seed, 0, (int)COUNT_OF(STRUCTURED) - 1);
        spec.coag = STRUCTURED[which].coag;
        spec.frag = STRUCTURED[which].frag;
        *options = phrase_of("%s -a %.17g --coag '%s' --frag '%s'", options->text, spec.a,
                             spec.coag, spec.frag);
    }
    return make_model(spec);
}

int draw_start(uint64_t *seed, const dense_chain *chain) {
    return happens(seed, 0.5) ? 0 : random_between(seed, 0, chain->size - 1);
}

void draw_times(uint64_t *seed, const dense_chain *chain, const bool *inside,
                double times[DRAWN_TIMES]) {
    const double fastest = (double)dense_fastest(chain);
    const double shortest = fastest > 0 ? 1 / fastest : 1;
    const double longest = fmax((double)reference_slowest(&memory, chain, inside), shortest);
    for (int which = 0; which < DRAWN_TIMES; which++) {
        const double kind = random_uniform(seed);
        const double time = kind < 0.05   ? 0
                            : kind < 0.1  ? FAR_TIME
                            : kind < 0.2  ? shortest * draw_scale(seed, 1e-20, 1e-2)
                            : kind < 0.3  ? longest * draw_scale(seed, 30, 1e10)
                            : kind < 0.55 ? longest * draw_scale(seed, 0.03, 30)
                                          : draw_scale(seed, shortest / 100, 30 * longest);
        times[which] = fmin(time, LATEST_TIME);
    }
}

void draw_levels(uint64_t *seed, double probability, double levels[DRAWN_LEVELS]) {
    for (int which = 0; which < DRAWN_LEVELS; which++) {
        const double kind = random_uniform(seed);
        const double share = kind < 0.05  ? LEAST_LEVEL
                             : kind < 0.1 ? 1 - LEAST_TAIL
                             : kind < 0.3 ? draw_scale(seed, LEAST_LEVEL, 0.1)
                             : kind < 0.5 ? 1 - draw_scale(seed, LEAST_TAIL, 0.1)
                                          : random_uniform(seed);
        levels[which] = fmax(happens(seed, 0.7) ? share * probability : share, LEAST_LEVEL);
    }
}
