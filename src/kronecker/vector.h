/* SIMD vectors, of the width and precision that the including kernel is compiled for. */
#ifndef KRONECKER_VECTOR_H
#define KRONECKER_VECTOR_H

#include "base/simd.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef __AVX2__
#include <immintrin.h>
#endif

#ifdef KERNEL_FLOAT
typedef float real;
typedef int32_t lane_bits;
#define LANES (VECTOR_BYTES / 4)
#else
typedef double real;
typedef int64_t lane_bits;
#define LANES (VECTOR_BYTES / 8)
#endif

typedef real vector __attribute__((vector_size(VECTOR_BYTES)));
typedef lane_bits lane_mask __attribute__((vector_size(VECTOR_BYTES)));
typedef uint32_t indices __attribute__((vector_size(LANES * sizeof(uint32_t))));

#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")

#define LANES_2(f, x) f(0, x), f(1, x)
#define LANES_4(f, x) LANES_2(f, x), f(2, x), f(3, x)
#define LANES_8(f, x) LANES_4(f, x), f(4, x), f(5, x), f(6, x), f(7, x)
#define LANES_16(f, x)                                                                             \
    LANES_8(f, x), f(8, x), f(9, x), f(10, x), f(11, x), f(12, x), f(13, x), f(14, x), f(15, x)
#if LANES == 16
#define EACH_LANE LANES_16
#elif LANES == 8
#define EACH_LANE LANES_8
#elif LANES == 4
#define EACH_LANE LANES_4
#else
#define EACH_LANE LANES_2
#endif

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (lane_mask){__VA_ARGS__})
#endif

INLINE vector load(const real *from) {
    vector loaded;
    memcpy(&loaded, from, sizeof loaded);
    return loaded;
}

INLINE void store(real *into, vector value) {
    memcpy(into, &value, sizeof value);
}

INLINE vector load_doubles(const double *from) {
    typedef double doubles __attribute__((vector_size(LANES * sizeof(double))));
    doubles loaded;
    memcpy(&loaded, from, sizeof loaded);
    return __builtin_convertvector(loaded, vector);
}

/* Lane by lane, which GCC turns into one widening load; its builtin conversion takes a dozen. */
#define FROM_LANE(lane, from) (from)[lane]

INLINE vector load_counts(const uint16_t *from) {
    typedef int32_t integers __attribute__((vector_size(LANES * sizeof(int32_t))));
    return __builtin_convertvector(((integers){EACH_LANE(FROM_LANE, from)}), vector);
}

INLINE lane_mask load_flags(const bool *from) {
    return -(lane_mask){EACH_LANE(FROM_LANE, (const uint8_t *)from)};
}

INLINE indices load_indices(const uint32_t *from) {
    indices loaded;
    memcpy(&loaded, from, sizeof loaded);
    return loaded;
}

INLINE indices look_up(const uint32_t *table, indices places) {
#define LOOK_UP(lane, unused) table[places[lane]]
    return (indices){EACH_LANE(LOOK_UP, 0)};
}

INLINE bool any_lane(lane_mask mask) {
#ifdef __AVX512F__
    return _mm512_test_epi32_mask((__m512i)mask, (__m512i)mask) != 0;
#elif defined(__AVX2__)
    return !_mm256_testz_si256((__m256i)mask, (__m256i)mask);
#else
    lane_bits any = 0;
    UNROLL
    for (int lane = 0; lane < LANES; lane++) {
        any |= mask[lane];
    }
    return any != 0;
#endif
}

/* Stores only the first `count` lanes, since the memory after them may be another thread's. */
INLINE void store_first(real *into, vector value, size_t count) {
#if defined(__AVX512F__) && defined(KERNEL_FLOAT)
    _mm512_mask_storeu_ps(into, (__mmask16)((1U << count) - 1), value);
#elif defined(__AVX512F__)
    _mm512_mask_storeu_pd(into, (__mmask8)((1U << count) - 1), value);
#else
    if (count == LANES) {
        store(into, value);
    } else {
        memcpy(into, &value, count * sizeof *into);
    }
#endif
}

#define LANE_NUMBER(lane, unused) (lane)

INLINE lane_mask first_lanes(size_t count) {
    return (lane_mask){EACH_LANE(LANE_NUMBER, 0)} < (lane_bits)count;
}

/* The value where the mask is set, and 0 elsewhere. */
INLINE vector where(lane_mask mask, vector value) {
    return (vector)(mask & (lane_mask)value);
}

INLINE vector magnitude(vector value) {
    return where(~(lane_mask) - (vector){0}, value);
}

INLINE vector root(vector value) {
    UNROLL
    for (int lane = 0; lane < LANES; lane++) {
        value[lane] = (real)__builtin_sqrt((double)value[lane]);
    }
    return value;
}

INLINE vector greater(vector a, vector b) {
    return (vector)((lane_mask)where(a > b, a) | (lane_mask)where(~(a > b), b));
}

/* Swaps the off-diagonal blocks of size `span` within each 2 x 2 square of such blocks. */
#define FROM_UPPER(lane, span) ((lane) & (span) ? LANES + (lane) - (span) : (lane))
#define FROM_LOWER(lane, span) ((lane) & (span) ? LANES + (lane) : (lane) + (span))
#define SWAP_BLOCKS(rows, span)                                                                    \
    UNROLL                                                                                         \
    for (int pair = 0; pair < LANES / 2; pair++) {                                                 \
        const int top = pair / (span)*2 * (span) + pair % (span);                                  \
        const vector upper = (rows)[top];                                                          \
        const vector lower = (rows)[top + (span)];                                                 \
        (rows)[top] = SHUFFLE(upper, lower, EACH_LANE(FROM_UPPER, span));                          \
        (rows)[top + (span)] = SHUFFLE(upper, lower, EACH_LANE(FROM_LOWER, span));                 \
    }

INLINE void transpose(vector rows[LANES]) {
    SWAP_BLOCKS(rows, 1)
#if LANES >= 4
    SWAP_BLOCKS(rows, 2)
#endif
#if LANES >= 8
    SWAP_BLOCKS(rows, 4)
#endif
#if LANES >= 16
    SWAP_BLOCKS(rows, 8)
#endif
}

#endif
