/* No move joins two odd states. So there the equation (A - rate) p = image can be met
 * state by state, given the direction p on the even states:
 *
 *     p = (R p + image) / (d - rate).
 *
 * A descent along such directions is one on the Schur complement, and takes a quarter fewer steps.
 * A state whose d is near the rate keeps Jacobi's direction. */
#include "markov/vectors.h"
#include "solve/eigen/descent.h"

/* A state is eliminated if the rate is under this share of its exit rate, and of the mean one.
 * Nearer the mean the rates cluster, and elimination only slows the descent. */
static const double MOST_SHARE = 0.6;

/* The vectors start at the first odd state. */
typedef struct {
    const double *inverse_exit, *residual;
    double *direction, *image;
    double rate, keep;
    double most_inverse_exit; /* of a state that is eliminated */
} elimination;

static inline bool is_eliminated(const elimination *work, double inverse_exit) {
    return inverse_exit > 0 && inverse_exit < work->most_inverse_exit;
}

/* The preconditioner is exact on these states, so image = keep image - residual there. That is
 * held in the direction's place while R p is computed. */
static pass_sums prescribe_image(const void *data, size_t first, size_t end) {
    const elimination work = *(const elimination *)data;
    for (size_t place = first; place < end; place++) {
        if (is_eliminated(&work, work.inverse_exit[place])) {
            work.direction[place] = work.keep * work.image[place] - work.residual[place];
        }
    }
    return (pass_sums){{0}};
}

static pass_sums substitute(const void *data, size_t first, size_t end) {
    const elimination work = *(const elimination *)data;
    for (size_t place = first; place < end; place++) {
        const double inverse_exit = work.inverse_exit[place];
        const double given = work.direction[place];
        const double inflow = work.image[place];
        if (is_eliminated(&work, inverse_exit)) {
            work.direction[place] =
                (given + inflow) * inverse_exit / (1 - work.rate * inverse_exit);
            work.image[place] = given;
        } else {
            work.image[place] =
                inverse_exit > 0 ? (1 / inverse_exit - work.rate) * given - inflow : 0;
        }
    }
    return (pass_sums){{0}};
}

cf_status cf_direction_eliminate(const mode_set *set, double rate, double keep) {
    bipartite_chain *bipartite = set->problem->chain->bipartite;
    const size_t odd = bipartite_offset(bipartite, 1);
    const elimination work = {set->inverse_exit + odd,
                              set->residual + odd,
                              set->direction + odd,
                              set->image + odd,
                              rate,
                              keep,
                              rate < MOST_SHARE * set->mean_exit ? MOST_SHARE / rate : 0};
    const bipartite_step step = {.parity = 1, .rates = RATES_SYMMETRIC, .gather = 1};
    (void)run_pass(set->context, bipartite->size[1], prescribe_image, &work);
    TRY(bipartite_step_whole(bipartite, step, set->direction, set->image));
    (void)run_pass(set->context, bipartite->size[1], substitute, &work);
    return CF_OK;
}
