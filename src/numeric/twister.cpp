#include "numeric/twister.h"

#include <new>
#include <random>

namespace {

/* std::mt19937, but on words of 32 bits, which vectorise. */
using standard = std::mt19937;
using twister = std::mersenne_twister_engine<
    uint32_t, standard::word_size, standard::state_size, standard::shift_size, standard::mask_bits,
    standard::xor_mask, standard::tempering_u, standard::tempering_d, standard::tempering_s,
    standard::tempering_b, standard::tempering_t, standard::tempering_c, standard::tempering_l,
    standard::initialization_multiplier>;

static_assert(sizeof(twister) <= sizeof(random_stream::engine), "the engine must fit");

/* Spreads a seed and a stream over the whole state, by SplitMix64 (Steele, Lea and Flood 2014).
 * std::seed_seq would allocate. */
struct spread_seed {
    using result_type = uint32_t;
    uint64_t seed, stream;

    static uint64_t mix(uint64_t word) {
        word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9;
        word = (word ^ word >> 27) * 0x94d049bb133111eb;
        return word ^ word >> 31;
    }

    void generate(uint32_t *first, const uint32_t *end) const {
        const uint64_t step = 0x9e3779b97f4a7c15;
        for (uint64_t place = 1; first < end; first++, place++) {
            *first = static_cast<uint32_t>(mix(mix(seed + place * step) + stream * step));
        }
    }
};

} // namespace

void cf_random_start(uint64_t seed, uint32_t stream, random_stream *random) {
    spread_seed spread = {seed, stream};
    if (stream == 0 && seed < UINT32_MAX) {
        new (random->engine) twister(static_cast<uint32_t>(seed + 1));
    } else {
        new (random->engine) twister(spread);
    }
    random->next = RANDOM_BUFFER;
}

void cf_random_refill(random_stream *random) {
    twister &engine = *std::launder(reinterpret_cast<twister *>(random->engine));
    for (double &number : random->buffer) {
        const int64_t high = engine() >> 6;
        const int64_t low = engine() >> 6;
        number = (static_cast<double>(high << 26 | low) + 0.5) * 0x1p-52;
    }
    random->next = 0;
}
