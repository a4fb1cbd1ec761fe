/* An independent solution in long double. It takes the kernels from the model, and nothing else:
 * one dense chain holds spells of both kinds, and every answer comes from its definition. */
#ifndef TESTS_REFERENCE_H
#define TESTS_REFERENCE_H

#include "fixtures.h"

enum {
    MOST_REFERENCE_PARTICLES = 14
};

typedef struct {
    int size;
    long double *rates; /* size by size */
    bool *together;
    int *clusters;
} dense_chain;

/* Every partition of the set of N labelled particles; N <= 7. */
dense_chain labelled_chain(arena *owner, const cf_model *model);

/* Clusters known only by their size, and by how many of the two marked particles they hold. */
dense_chain marked_chain(arena *owner, const cf_model *model);

typedef struct {
    bool posed; /* one closed class, in which the pair both meets and parts */
    long double p2;
    long double mean[2], residual[2], sd[2]; /* together, apart */
    long double clusters[MOST_REFERENCE_PARTICLES];
} reference_answer;

reference_answer reference_solve(arena *owner, const dense_chain *chain);

/* Asserts that the times in a result lie within their stated errors of the reference. */
void assert_times_agree(const cf_result *result, const reference_answer *truth);

#endif
