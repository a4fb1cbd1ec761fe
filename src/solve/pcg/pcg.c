/* Solves A f = 1 for the times f to absorption, until their average is within the tolerance.
 *
 * With tau = 1 / d, that is (I - T) f = tau. Every move changes parity, so f on the odd states
 * follows from f on the even ones, which solves the Schur complement
 *
 *     (I - T T) f = tau + T tau.
 *
 * That is self-adjoint with the weights w d, and conjugate gradients need half the steps on it.
 * Each round corrects f, perhaps in floats, and then evaluates the bound of variational_bound.h
 * from the true residual, in doubles. */
#include "solve/pcg/iteration.h"

#include <string.h>

/* All of these steer the iteration. None enters the bound. */
enum {
    MOST_ROUNDS = 8,
    /* From the first of these rounds on, no rare state is left out, and in doubles the trial has
     * two parts. From the second, the aim is the bound with g = f. From the third, a round that
     * does not halve the error is the last. */
    EVERY_STATE_ROUND = 2,
    BY_TRIAL_ROUND = 3,
    STALLING_ROUND = 4,
    FEW_JUMPS = 30
};

/* Shares of the tolerance that a round aims at: the first, and those after a miss. */
static const double FIRST_AIM = 0.7;
static const double LATER_AIM = 0.2;
static const double RESIDUAL_LIFT = 1e4; /* keeps a small residual in the range of a float */
static const double FLOAT_REACH = 1e4;   /* times the goal; see measure_start */
static const double BAD_START = 100;     /* times the square of the coarse start's residual */
static const double USELESS_GAP = 1e6;   /* times the answer; see is_useful */
static const double SETTLED_PEAK = 0.25; /* of r, so that A f is surely positive */

/* f in doubles, and three vectors of floats, each on half of the states. */
double cf_pcg_bytes(double states) {
    return states * (sizeof(double) + 3 * sizeof(float)) / 2;
}

static cf_status allocate(arena *owner, iteration *work) {
    const size_t width = work->problem->single ? sizeof(float) : sizeof(double);
    const size_t even = work->chain->size[0] + BIPARTITE_PADDING;
    const size_t odd = work->chain->size[1] + BIPARTITE_PADDING;
    const size_t shared = (even + odd) * width;
    char *pool = NEW(owner, char, shared > odd * sizeof(double) ? shared : odd * sizeof(double));
    work->trial = NEW(owner, double, even);
    work->evaluation.residual = NEW(owner, char, even *width);
    work->evaluation.by_task = NEW(owner, variational_sums, work->chain->tasks);
    work->class_sums = NEW(owner, double, work->chain->classes);
    work->class_flows = NEW(owner, double, work->chain->classes);
    work->correction = NEW(owner, double, work->chain->classes);
    TRY(owner->status);
    work->odd_trial = (void *)pool;
    work->image = pool;
    work->direction = pool + odd * width;
    return CF_OK;
}

static cf_status evaluate_bound(iteration *work, variational_bound *found) {
    bipartite_chain *chain = work->chain;
    const bool based = work->base.value != NULL;
    const double *base_residual = based ? work->base.residual + bipartite_offset(chain, 1) : NULL;
    const bipartite_step complete = {.parity = 1,
                                     .jump = true,
                                     .gather = 1,
                                     .load = based,
                                     .constant = !based,
                                     .other = base_residual,
                                     .source = work->trial,
                                     .target = work->odd_trial};
    const bipartite_inspection inspection = {
        {work->trial, work->odd_trial},
        work->careful,
        based ? cf_pcg_visit_with_base : SIMD_SELECT(chain->context->simd, cf_variational_visit),
        based ? (void *)work : &work->evaluation,
        !based};
    work->evaluation.scale = RESIDUAL_LIFT / work->time_scale;
    memset(work->evaluation.by_task, 0, chain->tasks * sizeof(variational_sums));
    TRY(chain->step(chain, &complete, NULL));
    TRY(chain->inspect(chain, &inspection));
    *found = cf_variational_bound(chain->context, &work->problem->coarse.limits,
                                  work->evaluation.by_task, chain->tasks);
    return CF_OK;
}

/* Measures the residual that evaluate_bound left. */
static cf_status restart(iteration *work) {
    TRY(correction_step(work,
                        (bipartite_step){.keep = 1,
                                         .target = work->evaluation.residual,
                                         .class_sums = work->class_sums},
                        &work->residual));
    work->noise = 4 * pow(precision_of(work), 2) * work->residual.square;
    return CF_OK;
}

static cf_status split_trial(arena *owner, iteration *work) {
    variational_bound unused;
    TRY(cf_pcg_set_base(owner, work));
    return evaluate_bound(work, &unused);
}

static void set_direction_to_trial(const iteration *work) {
    const double scale = work->evaluation.scale;
#pragma omp parallel for num_threads(work->chain->threads)
    for (size_t state = 0; state < work->chain->size[0]; state++) {
        if (work->problem->single) {
            ((float *)work->direction)[state] = (float)(scale * work->trial[state]);
        } else {
            ((double *)work->direction)[state] = scale * work->trial[state];
        }
    }
}

/* Sets the scales of the problem, from the coarse solution. */
static cf_status find_scales(iteration *work) {
    const coarse_chain *coarse = &work->problem->coarse;
    bipartite_sums of_ones;
    TRY(correction_step(
        work,
        (bipartite_step){.constant = 1, .target = work->direction, .class_sums = work->class_flows},
        &of_ones));
    work->most_exit = of_ones.peak;
    for (size_t class = 0; class < work->chain->classes; class ++) {
        work->time_scale += coarse->weight[class] * coarse->time[class];
    }
    for (size_t class = 0; class < work->chain->classes; class ++) {
        const double time = coarse->time[class];
        work->jumps += 2 * work->class_flows[class] * time * (time / work->time_scale);
    }
    /* The plain product rounds by about this share of the answer. */
    work->careful = 2 * work->chain->roundoff * work->jumps > work->problem->tolerance / 4;
    return CF_OK;
}

/* The first residual is computed in the precision of the corrections. But if the rounding of floats
 * alone would call for a second round, it is computed in doubles. */
static cf_status measure_start(iteration *work, double goal) {
    const double rounding = pow(precision_of(work) * work->jumps, 2) / 2;
    if (work->problem->single && rounding > FIRST_AIM * goal && rounding < FLOAT_REACH * goal) {
        variational_bound unused;
        TRY(evaluate_bound(work, &unused));
        return restart(work);
    }
    const double scale = work->evaluation.scale = 1 / work->time_scale;
    work->noise = pow(precision_of(work), 2) * work->jumps * scale / 8;
    set_direction_to_trial(work);
    TRY(jump_to_odd(work, scale, NULL));
    return jump_to_even(work, 0, 1, scale);
}

/* f starts as the given start, or as the coarse solution if that turns out far worse. */
static cf_status start(iteration *work, double goal) {
    const pcg_start *given = &work->problem->start;
    if (given->fill != NULL) {
        TRY(given->fill(given->data, work->trial));
        TRY(measure_start(work, goal));
        if (work->residual.rate_square <=
            BAD_START * given->coarse_square * pow(work->evaluation.scale, 2)) {
            return CF_OK;
        }
    }
    const bipartite_step coarse = {.by_class = work->problem->coarse.time, .target = work->trial};
    TRY(work->chain->step(work->chain, &coarse, NULL));
    return measure_start(work, goal);
}

/* The total weight of the rare states that the corrections may skip. Even an error as large as f
 * leaves a residual of only about `jumps` there, and most are far smaller, hence the 10. The bound
 * covers them all the same. A chain of few jumps takes few steps, and gains nothing by skipping. */
static double negligible_weight(const iteration *work, double goal) {
    const double residual = fmax(work->jumps, work->residual.peak / work->evaluation.scale);
    return work->jumps < FEW_JUMPS ? 0 : 10 * goal / (residual * residual);
}

/* Whether a bound with this ratio of gap to <r, r> can meet the tolerance. A looser one needs a
 * smaller residual, which doubles give in a few more steps, until their rounding shows. */
static bool is_useful(const iteration *work, double gap_per_slack) {
    const double looseness = gap_per_slack / work->time_scale;
    return looseness < USELESS_GAP ||
           (!work->problem->single &&
            looseness * pow(ROUNDOFF * work->jumps, 2) < work->problem->tolerance);
}

cf_status cf_pcg_solve(const pcg_problem *problem, pcg_solution *solution) {
    cf_context *context = problem->chain->context;
    SCRATCH(scratch, context);
    iteration work = {.problem = problem,
                      .chain = problem->chain,
                      .evaluation.single = problem->single,
                      .first_excess = 2};
    TRY(allocate(&scratch, &work));
    TRY(cf_context_progress(context, problem->stage, 0));
    TRY(find_scales(&work));
    double gap_per_slack =
        fmin(1.5 * problem->coarse.inverse_absorption, problem->coarse.limits.inverse_norm);
    double best = HUGE_VAL;
    for (int round = 0; round < MOST_ROUNDS; round++) {
        /* g = f is sharp, but it needs every rare state to converge, so it is the last resort. */
        const bool by_trial = !is_useful(&work, gap_per_slack) || round >= BY_TRIAL_ROUND;
        if (by_trial && ROUNDOFF * work.most_exit * work.time_scale > 1) {
            break; /* the rounding of f alone leaves A f of either sign in the fastest states */
        }
        const double allowed =
            (round == 0 ? FIRST_AIM : LATER_AIM) * problem->tolerance * work.time_scale;
        const double goal = allowed / (by_trial ? 2 * work.time_scale : gap_per_slack);
        variational_bound found;
        const bool every_state = by_trial || round >= EVERY_STATE_ROUND;
        work.negligible = every_state ? 0 : work.negligible;
        TRY(round == EVERY_STATE_ROUND && !problem->single ? split_trial(&scratch, &work) : CF_OK);
        TRY(round == 0 ? start(&work, goal) : restart(&work));
        work.negligible = every_state ? 0 : negligible_weight(&work, goal);
        TRY(cf_pcg_correct(&work, goal, by_trial ? SETTLED_PEAK : HUGE_VAL));
        TRY(evaluate_bound(&work, &found));
        *solution =
            (pcg_solution){found.sums[SUM_VALUE], found.gap + found.rounding, work.iterations};
        if (solution->error <= problem->tolerance * solution->value && isfinite(solution->value)) {
            return CF_OK;
        }
        const bool was_careful = work.careful;
        work.careful |= found.rounding > 0.25 * problem->tolerance * fabs(solution->value);
        const bool rounding_dominates =
            was_careful && found.rounding > fmax(found.gap, problem->tolerance * solution->value);
        const bool stalled =
            rounding_dominates || (round >= STALLING_ROUND && was_careful == work.careful &&
                                   !(solution->error < best / 2));
        best = fmin(best, solution->error);
        if (stalled || !isfinite(solution->value) || work.iterations >= MOST_ITERATIONS) {
            break;
        }
        gap_per_slack = isfinite(found.gap) ? found.gap / found.sums[SUM_SLACK] : gap_per_slack;
    }
    if (work.iterations == 0) {
        return FAIL(context, CF_ERROR_ACCURACY, "the chain is too stiff for conjugate gradients");
    }
    return FAIL(context, CF_ERROR_ACCURACY,
                "conjugate gradients reached a relative error of %.1e in %d steps",
                best / work.time_scale, work.iterations);
}
