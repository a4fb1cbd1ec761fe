/* Fits, against the reference likelihood. COAGFRAG_DRAWS sets the number of random fits, and prints
 * a summary. */
#include "support/reference_fit.h"

#include <stdio.h>
#include <stdlib.h>

/* As a sum over pairs of counts, in which a count that is nearly certain loses no digit. */
static long double score_at(const experiment *data, long double a) {
    const reference_law law = law_at(data, a);
    long double sum = 0;
    for (int seen = 0; seen <= MOST_REFERENCE_PARTICLES; seen++) {
        for (int other = 0; other <= MOST_REFERENCE_PARTICLES; other++) {
            sum += (long double)data->cells[seen] * law.chance[other] *
                   (law.growth[seen] - law.growth[other]);
        }
    }
    return sum;
}

/* The change of the log-likelihood, as the integral of the score by three-point Gauss rules. */
static long double gain(const experiment *data, long double from, long double to) {
    const long double span = logl(to / from);
    const int panels = 4 + (int)(200 * fabsl(span));
    const long double half = span / panels / 2;
    long double sum = 0;
    for (int panel = 0; panel < panels; panel++) {
        for (int node = -1; node <= 1; node++) {
            const long double a = from * expl(half * (2 * panel + 1 + node * sqrtl(0.6L)));
            sum += (node == 0 ? 8 : 5) * score_at(data, a);
        }
    }
    return sum * half / 9;
}

/* Its value. That of a count which is nearly certain comes from the chances of the others. */
static long double log_likelihood(const experiment *data, long double a) {
    const reference_law law = law_at(data, a);
    long double sum = 0;
    for (int seen = 0; seen <= MOST_REFERENCE_PARTICLES; seen++) {
        long double others = 0;
        for (int other = 0; other <= MOST_REFERENCE_PARTICLES; other++) {
            others += other != seen ? law.chance[other] : 0;
        }
        if (data->cells[seen] > 0) {
            sum += (long double)data->cells[seen] *
                   (others < 0.5L ? log1pl(-others) : logl(law.chance[seen]));
        }
    }
    return sum;
}

/* The true root is one Newton step away, and the true peak is where the score changes sign. */
static void check_against_reference(const experiment *data, const cf_result *result) {
    const cf_field *region = cf_result_field(result, "region");
    const double *errors = cf_result_field(result, "region_error")->values;
    const long double a = (long double)number(result, "a");
    const long double error = (long double)number(result, "a_error");
    const bool excused = has_note(result, "misses the tolerance");
    TRUE(excused || error <= 1e-10L * a);
    TRUE(score_at(data, a * a / (a + error)) > 0 && score_at(data, a + error) < 0);
    TRUE(region->values[0] == number(result, "a_low") &&
         region->values[2 * region->rows - 1] == number(result, "a_high"));
    TRUE(isnan(errors[0]) || errors[0] == number(result, "a_low_error"));
    for (size_t side = 0; side < 2 * region->rows; side++) {
        const long double end = (long double)region->values[side];
        if (end > 0 && isfinite(end)) {
            /* An integral across the valley between two pieces would lose the digits of its depth.
             */
            const double *piece = region->values + side / 2 * 2;
            const long double rise = (double)a >= piece[0] && (double)a <= piece[1]
                                         ? gain(data, a, end)
                                         : log_likelihood(data, end) - log_likelihood(data, a);
            const long double step = (rise + DROP) / score_at(data, end);
            TRUE(fabsl(end * expm1l(-step)) <= (long double)errors[side]);
            TRUE(excused || (long double)errors[side] <= 1e-10L * end);
        } else {
            TRUE(has_note(result, "The interval has no"));
        }
    }
}

/* From one cell to 1e15 of them: near their expected numbers, or else far from any model. */
static experiment draw_experiment(uint64_t seed) {
    experiment data = {(family_kind)random_between(&seed, 0, FAMILIES - 1),
                       random_between(&seed, 4, MOST_REFERENCE_PARTICLES)};
    data.max_size =
        random_uniform(&seed) < 0.5 ? random_between(&seed, 3, data.particles) : data.particles;
    data.min_visible = random_uniform(&seed) < 0.5 ? random_between(&seed, 2, 3) : 1;
    const double cells = pow(10, (random_uniform(&seed) < 0.5 ? 3 : 15) * random_uniform(&seed));
    const double reach = 2 + log10(cells);
    const bool misfit = random_uniform(&seed) < 0.25;
    const reference_law law =
        law_at(&data, (long double)pow(10, reach * (random_uniform(&seed) - 0.5)));
    int mode = 0;
    for (int seen = 0; seen <= MOST_REFERENCE_PARTICLES; seen++) {
        const double mean = cells * (double)law.chance[seen];
        const double noise = (misfit ? mean : sqrt(mean)) * (2 * random_uniform(&seed) - 1);
        data.cells[seen] = (uint64_t)fmax(mean + noise + random_uniform(&seed), 0);
        mode = law.chance[seen] > law.chance[mode] ? seen : mode;
    }
    data.cells[mode]++;
    return data;
}

Test(property, each_fit_is_within_its_error_and_meets_the_tolerance_or_says_so) {
    const char *asked = getenv("COAGFRAG_DRAWS");
    const long draws = asked != NULL ? strtol(asked, NULL, 10) : 200;
    long at_an_end = 0;
    long excused = 0;
    for (long draw = 0; draw < draws; draw++) {
        const experiment data = draw_experiment((uint64_t)draw << 32);
        /* Every other draw takes the method for a large N. */
        context->thresholds.most_wide_law = draw % 2 == 0 ? MOST_REFERENCE_PARTICLES : 0;
        const cf_result *result = run_fit(&data);
        const double a = number(result, "a");
        if (a > 0 && isfinite(a)) {
            check_against_reference(&data, result);
        } else {
            /* No a nearer the middle does better. */
            const long double far = a > 0 ? 1e8L : 1e-8L;
            TRUE(has_note(result, "The best a is"));
            TRUE((double)(score_at(&data, far) * logl(far)) >
                 -1e-15 * number(result, "observations"));
            at_an_end++;
        }
        excused += has_note(result, "misses the tolerance");
        cf_arena_close(&memory);
    }
    TRUE(excused <= draws / 10 && at_an_end <= draws / 2);
    if (asked != NULL) {
        fprintf(stderr, "fit: %ld draws, %ld with a best a of 0 or infinity, %ld past --tol\n",
                draws, at_an_end, excused);
    }
}
