/* The slowest rates of an irreducible chain: the eigenvalues of A of least real part.
 * eigen.c chooses the method, and methods.h lists them. */
#ifndef SOLVE_EIGEN_EIGEN_H
#define SOLVE_EIGEN_EIGEN_H

#include "markov/generator.h"

enum {
    MOST_RATES = 200
};

/* Approximate eigenvectors, to precondition with. They are orthonormal in the weights, and of mean
 * 0. */
typedef struct {
    size_t count;
    const double *rates;
    /* For each mode, the sum of mode times values times weights, over all ranks. */
    cf_status (*analyse)(const void *data, const double *values, const double *weights,
                         double *coefficients);
    /* values += weights times the combination of the modes with these coefficients */
    cf_status (*synthesise)(const void *data, const double *coefficients, const double *weights,
                            double *values);
    const void *data;
} coarse_modes;

typedef struct {
    generator *chain;
    bool closed;         /* nothing is absorbed, and the eigenvalue 0 is passed over */
    double tolerance;    /* relative to an eigenvalue's modulus */
    coarse_modes coarse; /* for a matrix-free generator; there may be none */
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

#endif
