/* What the rounds (pcg.c) share with the corrections (conjugate_gradients.c). */
#ifndef SOLVE_PCG_ITERATION_H
#define SOLVE_PCG_ITERATION_H

#include "solve/pcg/pcg.h"

enum {
    MOST_ITERATIONS = 3000
};

/* Whole vectors: the first part of a trial in two, its residual, and the rounding of that. */
typedef struct {
    double *value, *residual, *rounding;
} trial_base;

typedef struct {
    const pcg_problem *problem;
    bipartite_chain *chain;
    double time_scale; /* about the size of the answer */
    double *trial;     /* f, on the even states; less the base, if there is one */
    trial_base base;
    /* f on the odd states is needed only for the bound, so it shares memory with the next two. */
    double *odd_trial;
    void *direction, *image;
    bound_evaluation evaluation;
    double *class_sums, *correction;
    double *class_flows; /* the sum of w d over the even states of each class */
    bipartite_sums residual;
    double most_exit;
    double jumps;      /* about the mean number before absorption */
    double negligible; /* the weight of the rare states that the corrections leave out */
    double noise;      /* the square of the residual is not known below this */
    bool careful;      /* see bipartite_inspection */
    int iterations;
    double first_excess; /* for progress */
} iteration;

/* A step on the vectors of the corrections. */
static inline cf_status correction_step(const iteration *work, bipartite_step step,
                                        bipartite_sums *sums) {
    step.single = work->problem->single;
    step.negligible = work->negligible;
    return work->chain->step(work->chain, &step, sums);
}

/* image = T direction + constant tau */
static inline cf_status jump_to_odd(const iteration *work, double constant, bipartite_sums *sums) {
    return correction_step(work,
                           (bipartite_step){.parity = 1,
                                            .jump = true,
                                            .gather = 1,
                                            .constant = constant,
                                            .source = work->direction,
                                            .target = work->image},
                           sums);
}

/* residual = keep residual + length (T image - direction) + constant tau */
static inline cf_status jump_to_even(iteration *work, double keep, double length, double constant) {
    return correction_step(work,
                           (bipartite_step){.parity = 0,
                                            .jump = true,
                                            .keep = keep,
                                            .own = -length,
                                            .gather = length,
                                            .constant = constant,
                                            .source = work->image,
                                            .other = work->direction,
                                            .target = work->evaluation.residual,
                                            .class_sums = work->class_sums},
                           &work->residual);
}

static inline double precision_of(const iteration *work) {
    return work->problem->single ? (double)FLT_EPSILON : DBL_EPSILON;
}

/* Corrects f until the weighted square of r is under `goal`, and every |r| under `peak`. */
cf_status cf_pcg_correct(iteration *work, double goal, double peak);

/* Makes the trial the base, if memory allows. It must be complete on the odd states. */
cf_status cf_pcg_set_base(arena *owner, iteration *work);

/* As cf_variational_visit, for an iteration that has a base. */
void cf_pcg_visit_with_base(void *data, const bipartite_run *run);

#endif
