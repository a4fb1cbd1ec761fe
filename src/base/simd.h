/* Run-time choice of vector instructions.
 *
 * The build compiles each *_kernel.c once for each level, with SIMD_VARIANT set to the level's
 * name. Only the baseline exists outside x86-64; on ARM64 that is NEON. */
#ifndef BASE_SIMD_H
#define BASE_SIMD_H

typedef enum {
    SIMD_BASELINE,
    SIMD_AVX2,
    SIMD_AVX512
} simd_level;

#define SIMD_PASTE(name, variant) name##_##variant
#define SIMD_JOIN(name, variant) SIMD_PASTE(name, variant)

/* In a kernel: the name of this compilation's copy. */
#define SIMD_NAME(name) SIMD_JOIN(name, SIMD_VARIANT)

#define SIMD_DECLARE(type, name) type name##_baseline, name##_avx2, name##_avx512

#if defined(__x86_64__)
#define SIMD_SELECT(level, name)                                                                   \
    ((level) == SIMD_AVX512 ? name##_avx512 : (level) == SIMD_AVX2 ? name##_avx2 : name##_baseline)
#else
#define SIMD_SELECT(level, name) ((void)(level), name##_baseline)
#endif

#if defined(__AVX512F__)
#define VECTOR_BYTES 64
#elif defined(__AVX2__)
#define VECTOR_BYTES 32
#else
#define VECTOR_BYTES 16
#endif

/* The best level that this processor runs. */
simd_level cf_simd_best(void);

#endif
