/* A chain whose matrix is applied and never stored: the interface of the Kronecker operator.
 *
 * Every move changes the parity of the number of untagged clusters. So the states are even (0) or
 * odd (1), as in a red-black ordering, and a product is taken on one parity at a time. With d
 * the exit rates and R the rates of the moves,
 *
 *     A = diag(d) - R,   and   T = R / d   is the jump matrix.
 *
 * Under detailed balance A is self-adjoint in the inner product with the weights w, which are the
 * steady state and sum to 1. Each state also has a class, and the functions of the class make the
 * coarse space of solve/pcg.
 *
 * Solvers that do not use the parities see this only through markov/generator.h. */
#ifndef MARKOV_BIPARTITE_H
#define MARKOV_BIPARTITE_H

#include "base/context.h"

enum {
    /* Products read past the last state of a parity, so this many finite entries must follow it. */
    BIPARTITE_PADDING = 16
};

/* What stands for R in a step. A lumped chain has only the first. */
typedef enum {
    RATES_FORWARD,
    RATES_TRANSPOSED,
    RATES_SYMMETRIC /* the geometric mean of those two, in doubles */
} orientation;

/* A step is half a product, fused with the vector arithmetic around it so that each vector passes
 * through memory once. On the states of one parity,
 *
 *     target = keep target + (own + own_exit d) other + by_class
 *              + (gather R source + load other + constant) / divisor,
 *
 * where the divisor is d if `jump` is set, and otherwise 1. The source has the opposite parity. A
 * field that is left out drops its term, so target = T source is {.jump = true, .gather = 1}.
 *
 * A compensated step is target += R source - d other, with one rounding, as if in double-double.
 * Its d is the exact sum of the rates, and it takes no other option but `rates`. */
typedef struct {
    int parity;
    orientation rates;
    bool single; /* the vectors hold floats, not doubles */
    bool jump;   /* divide by d */
    bool compensated;
    double keep, own, own_exit, gather, load, constant;
    const void *source, *other; /* `other` may be NULL, or the target itself */
    const double *by_class;     /* a value for each class, or NULL */
    void *target;
    const bool *live;   /* if not NULL, target is 0 where this is false */
    double most_exit;   /* if not 0, target is 0 where d is larger */
    double *class_sums; /* NULL, or gets each class's sum of w d target; needs the step's sums */
    double negligible;  /* target may be just 0 on rare states, of at most this weight in all */
} bipartite_step;

/* Norms of the new target y. */
typedef struct {
    double square;      /* sum of w d y^2 */
    double rate_square; /* sum of w (d y)^2 */
    double peak;        /* the largest |d y| */
} bipartite_sums;

/* Consecutive states of one parity, with A applied to a vector f. */
typedef struct {
    int parity;
    size_t task; /* runs of one task come in order, from one thread */
    size_t first, length;
    const double *value, *product; /* f and A f */
    const double *rounding;        /* bounds the error of the product */
    const double *exit, *absorption, *weight;
} bipartite_run;

typedef void bipartite_visitor(void *data, const bipartite_run *run);

/* Shows A f to a visitor, on several threads. The careful form sums rate * (f(x) - f(y)), so that
 * its rounding scales with the differences of f. The other is faster, and needs f >= 0. */
typedef struct {
    const double *value[2];
    bool careful;
    bipartite_visitor *visit;
    void *data;
    bool completed;  /* f was just set to T f + 1 / d on the odd states, so A f is 1 there */
    bool describing; /* A f is not wanted, and a parity whose value is NULL is left out */
} bipartite_inspection;

/* Whether one parity is inspected without reading f on the other. */
static inline bool bipartite_is_known(const bipartite_inspection *inspection, int parity) {
    return inspection->describing || (inspection->completed && !inspection->careful && parity == 1);
}

typedef struct bipartite_chain bipartite_chain;

struct bipartite_chain {
    cf_context *context;
    size_t size[2];
    size_t classes;
    size_t tasks; /* the pieces of work that the threads share */
    int threads;
    double roundoff; /* bounds the relative rounding error of a row's sum */
    cf_status (*step)(bipartite_chain *self, const bipartite_step *step, bipartite_sums *sums);
    cf_status (*inspect)(bipartite_chain *self, const bipartite_inspection *inspection);
};

/* A whole vector has the even states and then the odd, each followed by its padding. */
static inline size_t bipartite_offset(const bipartite_chain *chain, int parity) {
    return parity == 0 ? 0 : chain->size[0] + BIPARTITE_PADDING;
}

static inline size_t bipartite_length(const bipartite_chain *chain) {
    return bipartite_offset(chain, 1) + chain->size[1] + BIPARTITE_PADDING;
}

/* Takes a step on one parity of whole vectors of doubles, from x into y. The step's `live` and
 * `other` are whole too, and the other is x unless it is given. */
static inline cf_status bipartite_step_whole(bipartite_chain *chain, bipartite_step step,
                                             const double *x, double *y) {
    const size_t own = bipartite_offset(chain, step.parity);
    step.source = x + bipartite_offset(chain, !step.parity);
    const double *other = step.other != NULL ? step.other : x;
    step.other = step.own != 0 || step.own_exit != 0 || step.load != 0 ? other + own : NULL;
    step.target = y + own;
    step.live = step.live != NULL ? step.live + own : NULL;
    return chain->step(chain, &step, NULL);
}

/* The same on both parities, the even first. */
static inline cf_status bipartite_apply(bipartite_chain *chain, bipartite_step step,
                                        const double *x, double *y) {
    for (step.parity = 0; step.parity < 2; step.parity++) {
        TRY(bipartite_step_whole(chain, step, x, y));
    }
    return CF_OK;
}

#endif
