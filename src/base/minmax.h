#ifndef BASE_MINMAX_H
#define BASE_MINMAX_H

static inline int smaller(int a, int b) {
    return a < b ? a : b;
}

static inline int larger(int a, int b) {
    return a > b ? a : b;
}

/* Unlike fmax, keeps a NaN, so that a check on the maximum fails. */
static inline double worse(double a, double b) {
    return a >= b || a != a ? a : b;
}

#endif
