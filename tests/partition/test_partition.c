#include "partition/ranking.h"
#include "support/fixtures.h"

#include <string.h>

SUITE(partition);

static void destroy_index(void *index) {
    cf_index_destroy(index);
}

static const cf_index *make_index(int particles, int max_size) {
    cf_index *index = NULL;
    OK(cf_index_create(context, particles, max_size, &index));
    OK(cf_arena_defer(&memory, destroy_index, index));
    return index;
}

/* OEIS A000041 and A001400. */
Test(partition, counts_are_the_partition_numbers) {
    cr_assert_eq(cf_index_count(make_index(1, 0)), 1);
    cr_assert_eq(cf_index_count(make_index(32, 0)), 8349);
    cr_assert_eq(cf_index_count(make_index(100, 0)), 190569292);
    cr_assert_eq(cf_index_count(make_index(400, 0)), 6727090051741041926U);
    cr_assert_eq(cf_index_count(make_index(416, 0)), 17873792969689876004U);
    cr_assert_eq(cf_index_count(make_index(9, 4)), 18);
}

Test(partition, counts_past_64_bits_are_refused) {
    cf_index *index = NULL;
    REFUSED(cf_index_create(context, 417, 0, &index), CF_ERROR_TOO_LARGE, "64 bits");
    REFUSED(cf_index_create(context, 100000, 0, &index), CF_ERROR_TOO_LARGE, "64 bits");
    REFUSED(cf_index_create(context, 100000, 8, &index), CF_ERROR_TOO_LARGE, "64 bits");
    REFUSED(cf_index_create(context, 0, 0, &index), CF_ERROR_INPUT, "at least 1");
    cr_assert_null(index);
}

static bool precedes(const int *first, const int *second) {
    while (*first == *second) {
        first++, second++;
    }
    return *first < *second;
}

Test(partition, steps_run_through_the_ranks_in_lexicographic_order) {
    for (int particles = 1; particles <= 18; particles++) {
        const cf_index *uncapped = make_index(particles, 0);
        for (int cap = 1; cap <= particles; cap++) {
            const cf_index *index = make_index(particles, cap);
            int parts[18];
            int before[18];
            int count = 0;
            uint64_t steps = 0;
            OK(cf_index_unrank(context, index, 0, parts, &count));
            TRUE(count == particles);
            do {
                uint64_t rank = 0;
                OK(cf_index_rank(context, uncapped, parts, count, &rank));
                TRUE(rank == steps && parts[0] <= cap && (steps == 0 || precedes(before, parts)));
                memcpy(before, parts, sizeof before);
                steps++;
            } while (cf_index_step(index, parts, &count));
            TRUE(steps == cf_index_count(index));
        }
    }
}

Test(partition, rank_and_unrank_round_trip_up_to_400) {
    uint64_t seed = 1;
    for (int particles = 2; particles <= 400; particles++) {
        const cf_index *index =
            make_index(particles, particles % 3 == 0 ? random_between(&seed, 2, particles) : 0);
        for (int draw = 0; draw < 20; draw++) {
            const uint64_t last = cf_index_count(index) - 1;
            const uint64_t rank =
                draw == 0 ? last : (uint64_t)(random_uniform(&seed) * (double)last) % last;
            int parts[400];
            int count = 0;
            uint64_t found = 0;
            OK(cf_index_unrank(context, index, rank, parts, &count));
            OK(cf_index_rank(context, index, parts, count, &found));
            TRUE(found == rank && cf_index_step(index, parts, &count) == (rank < last));
            OK(cf_index_rank(context, index, parts, count, &found));
            TRUE(found == rank + (rank < last));
        }
        cf_arena_close(&memory);
    }
}

Test(partition, configurations_are_parsed_or_refused_with_the_cause) {
    const cf_index *index = make_index(9, 0);
    uint64_t rank = 0;
    OK(cf_index_parse(context, index, "1 + 2+3+2+1", &rank));
    cr_assert_eq(rank, 7);
    OK(cf_index_parse(context, index, "single", &rank));
    cr_assert_eq(rank, 29);
    OK(cf_index_parse(context, index, "monomers", &rank));
    cr_assert_eq(rank, 0);
    REFUSED(cf_index_parse(context, index, "4+4", &rank), CF_ERROR_INPUT, "sum to 8");
    REFUSED(cf_index_parse(context, index, "9+0", &rank), CF_ERROR_INPUT, "at least 1");
    REFUSED(cf_index_parse(context, index, "4+5+", &rank), CF_ERROR_INPUT, "not a configuration");
    REFUSED(cf_index_parse(context, index, "99999999999999999999999", &rank), CF_ERROR_INPUT,
            "sum to");
    REFUSED(cf_index_parse(context, make_index(9, 4), "single", &rank), CF_ERROR_INPUT, "cap of 4");
}
