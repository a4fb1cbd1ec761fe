/* The slowest rates of an irreducible chain: the eigenvalues of A of least real part.
 * eigen.c chooses the method, and methods.h lists them. */
#ifndef SOLVE_EIGEN_EIGEN_H
#define SOLVE_EIGEN_EIGEN_H

#include "markov/generator.h"

enum {
    MOST_RATES = 200
};

/* First guesses at the slowest modes of a matrix-free generator in detailed balance. */
typedef struct {
    /* Fills some or all of `count` zeroed vectors, each with a mode times `roots`, which are the
     * roots of the weights. */
    cf_status (*find)(const void *data, size_t count, const double *roots, double *const *modes);
    const void *data;
} mode_guesses;

typedef struct {
    generator *chain;
    bool closed;          /* nothing is absorbed, and the eigenvalue 0 is passed over */
    double tolerance;     /* relative to an eigenvalue's modulus */
    mode_guesses guesses; /* `find` may be NULL */
    const char *quicker;  /* what the notice of a long job suggests; or NULL */
} eigen_problem;

typedef struct {
    double rate, frequency; /* the real part, and the imaginary */
    double error;
} eigenvalue;

/* Finds `count`, in order and with their repeats, or all that there are. Without detailed balance,
 * one that is ill conditioned may miss the tolerance, up to its square root. */
cf_status cf_eigen_slowest(const eigen_problem *problem, size_t count, eigenvalue *values,
                           size_t *found);

/* For qsort: by rate, and the positive frequency of a pair first. */
int cf_eigen_compare(const void *first, const void *second);

/* Sorts them so. The k-th may in truth be another whose error reaches past it, and its error is
 * widened to allow for that. */
void cf_eigen_sort(eigenvalue *values, size_t count);

#endif
