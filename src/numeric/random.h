#ifndef NUMERIC_RANDOM_H
#define NUMERIC_RANDOM_H

#include <stdint.h>

/* On [0, 1), by Knuth's 64-bit congruence. It is for starts of iterations, and not for sampling. */
static inline double pseudo_random(uint64_t *state) {
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (double)(*state >> 11) * 0x1p-53;
}

#endif
