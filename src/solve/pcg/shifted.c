/* The resolvent of an operator in detailed balance, by plain conjugate gradients. */
#include "solve/pcg/pcg.h"

#include <string.h>

enum {
    MOST_STEPS = 5000
};

static const double SQUARE_REDUCTION = 1e-29; /* down to rounding */

typedef struct {
    bipartite_chain *blocks;
    double shift;
    double *solution, *residual, *direction, *image;
} gradients;

static cf_status jump(const gradients *work, bipartite_step step, bipartite_sums *sums) {
    step.jump = true;
    step.shift = work->shift;
    return work->blocks->step(work->blocks, &step, sums);
}

/* Conjugate gradients on the Schur complement, as in pcg.c, from a residual of that square. */
static cf_status descend(const gradients *work, double square) {
    const double goal = SQUARE_REDUCTION * square;
    double direction_square = square;
    memcpy(work->direction, work->residual, work->blocks->size[0] * sizeof(double));
    for (int step = 0; square > goal; step++) {
        bipartite_sums image;
        bipartite_sums residual;
        TRY(jump(work,
                 (bipartite_step){
                     .side = 1, .gather = 1, .source = work->direction, .target = work->image},
                 &image));
        const double length = square / (direction_square - image.square);
        if (!(length > 0) || step == MOST_STEPS) {
            return FAIL(work->blocks->context, CF_ERROR_ACCURACY,
                        "conjugate gradients did not converge");
        }
        TRY(jump(work,
                 (bipartite_step){.side = 0,
                                  .keep = 1,
                                  .own = -length,
                                  .gather = length,
                                  .source = work->image,
                                  .other = work->direction,
                                  .target = work->residual},
                 &residual));
        const double turn = residual.square / square;
        for (size_t state = 0; state < work->blocks->size[0]; state++) {
            work->solution[state] += length * work->direction[state];
            work->direction[state] = work->residual[state] + turn * work->direction[state];
        }
        direction_square = residual.square + turn * (2 * residual.inner + turn * direction_square);
        square = residual.square;
    }
    return CF_OK;
}

typedef struct {
    const bipartite_chain *blocks;
    double shift;
    double *given;
} residual_check;

/* P has norm at most 1, so the residual of (s + A) y = s x, over s, bounds the error of y. */
static void replace_by_residual(void *data, const bipartite_run *run) {
    const residual_check *check = data;
    double *given = check->given + bipartite_offset(check->blocks, run->side) + run->first;
    for (size_t state = 0; state < run->length; state++) {
        const double step = given[state] - run->value[state];
        given[state] = fabs(step - run->product[state] / check->shift) +
                       run->rounding[state] / check->shift + 4 * ROUNDOFF * fabs(step);
    }
}

cf_status cf_pcg_resolvent(const generator *chain, double shift, double *vectors, const double *x,
                           double *y, double *error) {
    bipartite_chain *blocks = chain->blocks;
    const size_t length = bipartite_length(blocks);
    const size_t far = bipartite_offset(blocks, 1);
    double *given = vectors;
    double *result = given + length;
    double *spare = result + length;
    const gradients work = {blocks, shift, result, given, spare, spare + far};
    bipartite_sums first;
    cf_generator_scatter(chain, x, given);
    memset(result, 0, far * sizeof *result);
    /* With side 0 at zero, side 1 is s x / (s + d); and that leaves the first residual. */
    TRY(jump(&work,
             (bipartite_step){.side = 1,
                              .inflow = shift,
                              .source = result,
                              .other = given + far,
                              .target = result + far},
             NULL));
    TRY(jump(&work,
             (bipartite_step){.side = 0,
                              .inflow = shift,
                              .gather = 1,
                              .source = result + far,
                              .other = given,
                              .target = given},
             &first));
    TRY(descend(&work, first.square));
    TRY(jump(&work,
             (bipartite_step){
                 .side = 1, .keep = 1, .gather = 1, .source = result, .target = result + far},
             NULL));
    if (error != NULL) {
        residual_check check = {blocks, shift, given};
        cf_generator_scatter(chain, x, given);
        TRY(blocks->inspect(
            blocks,
            &(bipartite_inspection){{result, result + far}, true, replace_by_residual, &check}));
        cf_generator_gather(chain, given, error);
    }
    cf_generator_gather(chain, result, y);
    return CF_OK;
}
