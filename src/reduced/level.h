/* One level of the reduced chain: the law of one cluster's size, and the functions of that size
 * from which the level's basis is made. Section 2 of docs/methods/reduced.md. */
#ifndef REDUCED_LEVEL_H
#define REDUCED_LEVEL_H

#include "reduced/reference.h"
#include "ritz/basis/monomials.h"

typedef struct {
    int clusters;
    int least, largest;     /* sizes; the law is negligible past the second */
    double tilt, log_total; /* p_x = w_x exp(tilt x - log_total) */
    double reach;           /* the sum of K such sizes is all but never further than this from N */
    int count;              /* of the phi_j */
    double *law;            /* p_x at 0 ... largest, tilted to the mean N / K */
    /* Rows of largest + 1 values: the constant 1, and then each phi_j. Past that size, phi is 0. */
    double *functions;
} size_law;

/* What the functions are chosen to suit. */
typedef struct {
    const reference_law *reference;
    const double *split_rates; /* d(x), under the reference's model */
    const double *first;       /* by size: a function whose sum must be in the basis; or NULL */
} function_choice;

/* These run on any thread. The first sets all but the two arrays. The caller then allocates those,
 * zeroed, for the second to fill. `work` has room for largest + 1 numbers. A size is left out
 * if its chance, times its square over that of the mean, is `negligible`. The mean is raised
 * by about the share `nudge` of its spread. */
void cf_size_law_tilt(const reference_law *reference, int clusters, double negligible, double nudge,
                      size_law *level);
void cf_size_law_fill(const function_choice *choice, double *work, size_law *level);

static inline const double *level_function(const size_law *level, int row) {
    return level->functions + (size_t)row * (size_t)(level->largest + 1);
}

#endif
