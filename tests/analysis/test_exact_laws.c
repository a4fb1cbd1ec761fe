/* Exact results from the literature, which share no formula with the library. */
#include "support/fixtures.h"

#include <gsl/gsl_sort_double.h>

SUITE(exact_laws);

enum {
    MOST_PARTICLES = 16
};

static const long double FORMULA_ROUNDING = 1e-13L;

static void assert_entry(const cf_result *result, const char *name, int entry, long double truth) {
    const double value = values(result, name)[entry];
    const double error = values(result, cf_result_suffixed(name, "error").text)[entry];
    cr_assert(error <= 1e-8 * fmax(value, 1) &&
                  fabsl((long double)value - truth) <= (long double)error + FORMULA_ROUNDING,
              "%s[%d] is %.17g +- %.2g, not %.17Lg", name, entry, value, error, truth);
}

static long double factorial(int n) {
    return tgammal(n + 1);
}

static long double binomial(int n, int k) {
    return roundl(factorial(n) / (factorial(k) * factorial(n - k)));
}

static void destroy_index(void *index) {
    cf_index_destroy(index);
}

static const cf_index *partitions_of(int particles) {
    cf_index *index = NULL;
    OK(cf_index_create(context, particles, 0, &index));
    OK(cf_arena_defer(&memory, destroy_index, index));
    return index;
}

/* Diaconis and Hanlon (1992) diagonalise the Metropolis chain of random transpositions. Here each
 * partition p gives the rate N (N - 1) / 2 - sum p_i (p_i - 1) / 2 + a sum (i - 1) p_i. */
Test(exact_laws, the_ewens_kernel_has_the_diaconis_hanlon_eigenvalues) {
    static const double STRENGTHS[] = {0.3, 1, 2.5};
    for (int particles = 3; particles <= 8; particles++) {
        const double a = STRENGTHS[particles % 3];
        const cf_index *index = partitions_of(particles);
        const int states = (int)cf_index_count(index);
        double *rates = NEW(&memory, double, states);
        for (int rank = 0; rank < states; rank++) {
            int parts[MOST_PARTICLES];
            int count = 0;
            OK(cf_index_unrank(context, index, (uint64_t)rank, parts, &count));
            rates[rank] = particles * (particles - 1) / 2.0;
            for (int row = 0; row < count; row++) {
                rates[rank] += parts[row] * (a * row - (parts[row] - 1) / 2.0);
            }
        }
        gsl_sort(rates, 1, (size_t)states);
        cf_result *result = NULL;
        OK(cf_spectrum(context, named_model("ewens", particles, 0, a),
                       &(cf_spectrum_request){sizeof(cf_spectrum_request), states - 1}, &result));
        TRUE(cf_result_field(keep_result(result), "rates")->rows == (size_t)states - 1);
        for (int mode = 1; mode < states; mode++) {
            assert_entry(result, "rates", mode - 1, (long double)rates[mode]);
        }
    }
}

/* Under the product kernel the clusters are the components of a random graph, in which each edge is
 * still absent at time t with chance q = exp(-t). Gilbert's recurrence gives the chance that n
 * vertices are connected. */
static void find_connected(int particles, long double q, long double *connected) {
    for (int n = 1; n <= particles; n++) {
        connected[n] = 1;
        for (int k = 1; k < n; k++) {
            connected[n] -= binomial(n - 1, k - 1) * connected[k] * powl(q, k * (n - k));
        }
    }
}

/* The chance of one given partition of the labelled particles, whose blocks have these sizes. */
typedef long double labelled_chance(int particles, const int *parts, int count, long double time);

static long double product_chance(int particles, const int *parts, int count, long double time) {
    long double connected[MOST_PARTICLES + 1];
    long double chance = 1;
    find_connected(particles, expl(-time), connected);
    for (const int *size = parts; size < parts + count; size++) {
        chance *= connected[*size] * expl(-time * *size * (particles - *size) / 2);
    }
    return chance;
}

/* K - 1 is binomial, and given K the clusters are the trees of a uniform rooted forest. */
static long double additive_chance(int particles, const int *parts, int count, long double time) {
    const long double left = expl(-particles * time);
    long double chance = powl(left, count - 1) * powl((1 - left) / particles, particles - count);
    for (const int *size = parts; size < parts + count; size++) {
        chance *= powl(*size, *size - 1);
    }
    return chance;
}

static void assert_lushnikov_law(const char *coag, labelled_chance *chance) {
    static const double TIMES[] = {0.01, 0.1, 0.6};
    const int particles = 11;
    const cf_index *index = partitions_of(particles);
    const int states = (int)cf_index_count(index);
    const cf_evolve_request request = {sizeof request, .at = TIMES, .at_count = COUNT_OF(TIMES),
                                       .configurations = true};
    cf_result *result = NULL;
    OK(cf_evolve(context, make_model((cf_model_spec){.particles = particles, .coag = coag}),
                 &request, &result));
    (void)keep_result(result);
    for (int rank = 0; rank < states; rank++) {
        int parts[MOST_PARTICLES];
        int copies[MOST_PARTICLES + 1] = {0};
        int count = 0;
        OK(cf_index_unrank(context, index, (uint64_t)rank, parts, &count));
        long double labellings = factorial(particles);
        for (int part = 0; part < count; part++) {
            labellings /= factorial(parts[part]) * ++copies[parts[part]];
        }
        for (int which = 0; which < (int)COUNT_OF(TIMES); which++) {
            assert_entry(result, "probabilities", which * states + rank,
                         labellings * chance(particles, parts, count, (long double)TIMES[which]));
        }
    }
}

Test(exact_laws, the_product_kernel_has_lushnikovs_law) {
    assert_lushnikov_law("i*j", product_chance);
}

Test(exact_laws, the_additive_kernel_has_lushnikovs_law) {
    assert_lushnikov_law("i+j", additive_chance);
}

static long double rising(int base, int terms) {
    return factorial(base + terms - 1) / factorial(base - 1);
}

/* Tavare (1984), for the lines of descent in Kingman's coalescent. */
Test(exact_laws, the_constant_kernel_has_tavares_law_of_the_number_of_clusters) {
    static const double TIMES[] = {0.02, 0.3, 2};
    const int particles = MOST_PARTICLES;
    const cf_result *result =
        run_evolve(named_model("constant", particles, 0, 0), NULL, TIMES, COUNT_OF(TIMES));
    for (int which = 0; which < (int)COUNT_OF(TIMES); which++) {
        for (int j = 1; j <= particles; j++) {
            long double chance = 0;
            for (int k = j; k <= particles; k++) {
                chance += powl(-1, k - j) * expl(-(long double)TIMES[which] * k * (k - 1) / 2) *
                          (2 * k - 1) * rising(j, k - 1) * rising(particles - k + 1, k) /
                          (factorial(j) * factorial(k - j) * rising(particles, k));
            }
            assert_entry(result, "clusters", which * particles + j - 1, chance);
        }
    }
}

/* The chance of being connected is a polynomial in q = exp(-t), with whole coefficients c_m. So the
 * mean time, the integral of 1 less that chance, is minus the sum of c_m / m over m > 0. */
Test(exact_laws, the_product_kernel_ends_when_a_random_graph_connects) {
    enum {
        PARTICLES = 9,
        EDGES = PARTICLES * (PARTICLES - 1) / 2
    };
    static const double TIMES[] = {0.1, 0.4, 1.5};
    const cf_result *result = run_passage(
        make_model((cf_model_spec){.particles = PARTICLES, .coag = "i*j"}),
        (cf_passage_request){.until = "single", .at = TIMES, .at_count = COUNT_OF(TIMES)});
    for (int which = 0; which < (int)COUNT_OF(TIMES); which++) {
        long double connected[PARTICLES + 1];
        find_connected(PARTICLES, expl(-(long double)TIMES[which]), connected);
        assert_entry(result, "survival", which, 1 - connected[PARTICLES]);
    }
    long double coefficients[PARTICLES + 1][EDGES + 1] = {{0}};
    for (int n = 1; n <= PARTICLES; n++) {
        coefficients[n][0] = 1;
        for (int k = 1; k < n; k++) {
            for (int power = 0; power <= k * (k - 1) / 2; power++) {
                coefficients[n][power + k * (n - k)] -=
                    binomial(n - 1, k - 1) * coefficients[k][power];
            }
        }
    }
    long double mean = 0;
    for (int power = 1; power <= EDGES; power++) {
        mean -= coefficients[PARTICLES][power] / power;
    }
    TRUE(assert_within_error(result, "mean", mean) < 1e-10);
}
