/* Streams of uniform random numbers, from the Mersenne Twister (Matsumoto and Nishimura 1998).
 * GSL's gives one word for each call, which would take a sixth of a simulation's time. This one
 * converts all 624 words at once, with vector instructions. */
#ifndef NUMERIC_TWISTER_H
#define NUMERIC_TWISTER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    TWISTER_WORDS = 624,
    RANDOM_BUFFER = TWISTER_WORDS / 2
};

typedef struct {
    uint32_t words[TWISTER_WORDS];
    double buffer[RANDOM_BUFFER];
    int next;
} random_stream;

/* Streams of one seed are independent. Stream 0 of a seed under 2^32 - 1 is GSL's mt19937 with that
 * seed plus 1, since a released seed must keep its run. */
void cf_random_start(uint64_t seed, uint32_t stream, random_stream *random);

void cf_random_refill(random_stream *random);

/* On (0, 1), with 52 random bits, so that rare events keep their rates. */
static inline double random_uniform_of(random_stream *random) {
    if (random->next == RANDOM_BUFFER) {
        cf_random_refill(random);
    }
    return random->buffer[random->next++];
}

#endif
