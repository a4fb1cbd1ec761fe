/* The fitted start of conjugate gradients: a smooth function that is cheap to evaluate on every
 * state.
 *
 * It is a quadratic form u^T B u. The statistics u are sums of functions of the size over the
 * untagged clusters, with u_0 = 1. B depends on the state's level, which is the index of its tagged
 * sizes or, in a lumped chain, half its followed pairs. */
#ifndef RITZ_START_TRIAL_FUNCTION_H
#define RITZ_START_TRIAL_FUNCTION_H

#include "kronecker/blocks.h"

enum {
    STATISTICS = 8
};

typedef struct {
    double of[STATISTICS];
} cluster_sums;

typedef struct {
    cluster_sums rows[STATISTICS];
} quadratic_form;

typedef struct {
    cluster_sums origin;   /* with no cluster */
    cluster_sums *of_size; /* what a cluster adds; nothing for size 0 */
    long first_level;      /* a level outside the range counts as the nearest */
    long levels;
    quadratic_form *forms; /* by level, from the first */
    double most;           /* values are cut off at 0, and at this */
} trial_function;

static inline void sums_add(double times, const cluster_sums *term, cluster_sums *sum) {
#pragma omp simd
    for (int which = 0; which < STATISTICS; which++) {
        sum->of[which] += times * term->of[which];
    }
}

static inline double sums_dot(const cluster_sums *a, const cluster_sums *b) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int which = 0; which < STATISTICS; which++) {
        sum += a->of[which] * b->of[which];
    }
    return sum;
}

/* form += times u u^T */
static inline void form_add_square(double times, const cluster_sums *u, quadratic_form *form) {
    for (int which = 0; which < STATISTICS; which++) {
        sums_add(times * u->of[which], u, &form->rows[which]);
    }
}

static inline cluster_sums trial_statistics(const trial_function *function,
                                            const partition *clusters) {
    cluster_sums sum = function->origin;
    for (const part_run *run = clusters->runs; run < clusters->runs + clusters->distinct; run++) {
        sums_add(run->count, &function->of_size[run->size], &sum);
    }
    return sum;
}

/* Where a level lies in the function's tables. */
static inline size_t trial_place(const trial_function *function, long level) {
    const long place = level - function->first_level;
    return (size_t)(place < 0 ? 0 : place < function->levels ? place : function->levels - 1);
}

static inline long trial_level(const block_chain *blocks, const chain_state *state) {
    return chain_is_lumped(blocks->kind)
               ? (long)chain_followed_pairs(blocks->kind, &state->rest) / 2
               : (long)tags_place(blocks->sizes, state->tagged);
}

/* The same, from a state's head and tail. */
static inline long trial_level_at(const block_chain *blocks, uint32_t head, uint32_t tail) {
    return blocks->scaled_terms > 0
               ? (long)(blocks->followed.head[head] + blocks->followed.tail[tail]) / 2
               : blocks->head_class[head];
}

/* The function's values on the states of even parity, in the operator's order. */
cf_status cf_trial_evaluate(const block_chain *blocks, const trial_function *function,
                            double *values);

/* A head's share of the statistics, and the work on one tile. In trial_function_kernel.c. */
typedef struct {
    float of[STATISTICS];
} head_sums;

typedef void trial_function_kernel(const block_chain *blocks, const block_tile *tile,
                                   const trial_function *function, const head_sums *heads,
                                   double *values);
SIMD_DECLARE(trial_function_kernel, cf_trial_evaluate_tile);

#endif
