#ifndef BASE_MINMAX_H
#define BASE_MINMAX_H

static inline int smaller(int a, int b) {
    return a < b ? a : b;
}

static inline int larger(int a, int b) {
    return a > b ? a : b;
}

/* fmax for inner loops: one instruction, which passes over a NaN in its first argument. */
static inline double at_least(double value, double least) {
    return value > least ? value : least;
}

/* Unlike fmax, keeps a NaN, so that a check on the maximum fails. */
static inline double worse(double a, double b) {
    return a >= b || a != a ? a : b;
}

#endif
