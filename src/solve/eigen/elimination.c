/* No two states of a side are neighbours. So on side 1 the equation (A - rate) p = image can be met
 * state by state, given p on side 0:
 *
 *     p = (R p + image) / (d - rate).
 *
 * A descent along such directions is one on the Schur complement, and takes a quarter fewer steps.
 * A state whose d is near the rate keeps Jacobi's direction. */
#include "markov/vectors.h"
#include "solve/eigen/descent.h"

/* A state is eliminated if the rate is under this share of its exit rate, and of the mean one.
 * Nearer the mean the rates cluster, and elimination only unsettles the descent. */
static const double MOST_SHARE = 0.6;

/* The vectors start at side 1. */
typedef struct {
    const double *holding, *residual;
    double *direction, *image;
    double rate, keep;
    double most_holding; /* of a state that is eliminated */
} elimination;

static inline bool is_eliminated(const elimination *work, double holding) {
    return holding > 0 && holding < work->most_holding;
}

/* Their preconditioner is exact, so their image follows the rule of the direction. It waits in the
 * direction's place while R p is taken. */
static pass_sums prescribe_image(const void *data, size_t first, size_t end) {
    const elimination work = *(const elimination *)data;
    for (size_t place = first; place < end; place++) {
        if (is_eliminated(&work, work.holding[place])) {
            work.direction[place] = work.keep * work.image[place] - work.residual[place];
        }
    }
    return (pass_sums){{0}};
}

static pass_sums substitute(const void *data, size_t first, size_t end) {
    const elimination work = *(const elimination *)data;
    for (size_t place = first; place < end; place++) {
        const double holding = work.holding[place];
        const double given = work.direction[place];
        const double inflow = work.image[place];
        if (is_eliminated(&work, holding)) {
            work.direction[place] = (given + inflow) * holding / (1 - work.rate * holding);
            work.image[place] = given;
        } else {
            work.image[place] = holding > 0 ? (1 / holding - work.rate) * given - inflow : 0;
        }
    }
    return (pass_sums){{0}};
}

cf_status cf_direction_eliminate(const mode_set *set, double rate, double keep) {
    bipartite_chain *blocks = set->problem->chain->blocks;
    const size_t far = bipartite_offset(blocks, 1);
    const elimination work = {set->holding + far,
                              set->residual + far,
                              set->direction + far,
                              set->image + far,
                              rate,
                              keep,
                              rate < MOST_SHARE * set->mean_exit ? MOST_SHARE / rate : 0};
    const bipartite_step step = {.side = 1, .rates = RATES_SYMMETRIC, .gather = 1};
    (void)run_pass(set->context, blocks->size[1], prescribe_image, &work);
    TRY(bipartite_step_whole(blocks, step, set->direction, set->image));
    (void)run_pass(set->context, blocks->size[1], substitute, &work);
    return CF_OK;
}
