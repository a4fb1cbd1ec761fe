#ifndef NUMERIC_RANDOM_H
#define NUMERIC_RANDOM_H

#include <stdint.h>

/* Uniform on [0, 1), by Knuth's 64-bit linear congruential generator. It is good enough for the
 * starting vector of an iteration, but not for sampling. */
static inline double pseudo_random(uint64_t *state) {
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (double)(*state >> 11) * 0x1p-53;
}

/* The output function of SplitMix64 (Steele, Lea and Flood 2014), and its increment. */
#define SPLITMIX_STEP 0x9e3779b97f4a7c15U
static inline uint64_t splitmix(uint64_t word) {
    word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9U;
    word = (word ^ word >> 27) * 0x94d049bb133111ebU;
    return word ^ word >> 31;
}

#endif
