#include "numeric/twister.h"

#include "numeric/random.h"

enum {
    SHIFT = 397
};

void cf_random_start(uint64_t seed, uint32_t stream, random_stream *random) {
    const bool released = stream == 0 && seed < UINT32_MAX;
    uint32_t word = (uint32_t)seed + 1;
    for (uint32_t place = 0; place < TWISTER_WORDS; place++) {
        random->words[place] =
            released ? word
                     : (uint32_t)splitmix(splitmix(seed + (place + 1) * SPLITMIX_STEP) +
                                          stream * SPLITMIX_STEP);
        word = 1812433253 * (word ^ word >> 30) + place + 1;
    }
    random->next = RANDOM_BUFFER;
}

static inline uint32_t twist(uint32_t own, uint32_t next, uint32_t far) {
    const uint32_t joined = (own & 0x80000000) | (next & 0x7fffffff);
    return far ^ joined >> 1 ^ (-(joined & 1) & 0x9908b0df);
}

/* The leading 26 bits. */
static inline int32_t temper(uint32_t word) {
    word ^= word >> 11;
    word ^= word << 7 & 0x9d2c5680;
    word ^= word << 15 & 0xefc60000;
    return (int32_t)((word ^ word >> 18) >> 6);
}

void cf_random_refill(random_stream *random) {
    uint32_t *words = random->words;
#pragma omp simd safelen(16)
    for (int place = 0; place < TWISTER_WORDS - SHIFT; place++) {
        words[place] = twist(words[place], words[place + 1], words[place + SHIFT]);
    }
#pragma omp simd safelen(16)
    for (int place = TWISTER_WORDS - SHIFT; place < TWISTER_WORDS - 1; place++) {
        words[place] = twist(words[place], words[place + 1], words[place + SHIFT - TWISTER_WORDS]);
    }
    words[TWISTER_WORDS - 1] = twist(words[TWISTER_WORDS - 1], words[0], words[SHIFT - 1]);
#pragma omp simd
    for (ptrdiff_t place = 0; place < RANDOM_BUFFER; place++) {
        random->buffer[place] =
            temper(words[2 * place]) * 0x1p-26 + (temper(words[2 * place + 1]) + 0.5) * 0x1p-52;
    }
    random->next = 0;
}
