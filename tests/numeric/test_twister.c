#include "numeric/twister.h"
#include "support/fixtures.h"

#include <gsl/gsl_rng.h>

SUITE(twister);

Test(twister, a_released_seed_gives_the_words_of_gsl) {
    gsl_rng peer = {gsl_rng_mt19937, NEW(&memory, char, gsl_rng_mt19937->size)};
    random_stream random;
    for (uint64_t seed = 0; seed < UINT32_MAX; seed = 7 * seed + 3) {
        gsl_rng_set(&peer, seed + 1);
        cf_random_start(seed, 0, &random);
        for (int draw = 0; draw < 700; draw++) {
            const uint64_t high = gsl_rng_get(&peer) >> 6;
            const uint64_t low = gsl_rng_get(&peer) >> 6;
            CLOSE(random_uniform_of(&random), ((double)(high << 26 | low) + 0.5) * 0x1p-52, 0);
        }
    }
}
