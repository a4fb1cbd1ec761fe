#include "base/simd.h"

simd_level cf_simd_best(void) {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
        __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2")) {
        return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") ? SIMD_AVX512
                                                                                       : SIMD_AVX2;
    }
#endif
    return SIMD_BASELINE;
}
