/* Every move changes side, so side 1 of f follows from side 0, which solves the Schur complement
 *
 *     (I - T T) f = tau + T tau.
 *
 * That is self-adjoint with the weights w d, and conjugate gradients need half the steps on it. Its
 * slowest modes are nearly functions of the class, so the coarse chain preconditions them away.
 * Rounds alternate a run of corrections with a survey of the true residual, in doubles. */
#include "solve/energy.h"

#include "base/minmax.h"

#include <string.h>

enum {
    MOST_ROUNDS = 8,
    MOST_ITERATIONS = 3000
};

/* The coarse chain can understate the response on one side, so some of the plain step is kept. */
static const double REPLACED_SHARE = 0.7;

/* A class lighter than this has no say in the coarse correction. */
static const double LEAST_CLASS_WEIGHT = 1e-16;

typedef struct {
    const energy_problem *problem;
    bipartite_chain *chain;
    double time_scale; /* about the size of the answer */
    double *trial;
    /* Side 1 of f is wanted only by a survey, so it shares memory with the next two. */
    double *far_side;
    void *direction, *image;
    energy_survey survey;
    double *class_sums, *correction;
    double *class_flows; /* the sum of w d over side 0 of each class */
    bipartite_sums residual;
    double jumps;      /* about the mean number in a spell */
    double negligible; /* the weight of the rare states that the corrections leave out */
    double noise;      /* the square of the residual is not known below this */
    bool careful;
    int iterations;
    double first_excess; /* for progress */
} iteration;

double cf_energy_bytes(double states, bool single) {
    return states * (single ? 10 : 16);
}

static cf_status allocate(arena *owner, iteration *work) {
    const size_t width = work->problem->single ? sizeof(float) : sizeof(double);
    const size_t near = work->chain->size[0] + BIPARTITE_PADDING;
    const size_t far = work->chain->size[1] + BIPARTITE_PADDING;
    const size_t shared = (near + far) * width;
    char *pool = NEW(owner, char, shared > far * sizeof(double) ? shared : far * sizeof(double));
    work->trial = NEW(owner, double, near);
    work->survey.residual = NEW(owner, char, near *width);
    work->survey.tallies = NEW(owner, energy_tally, work->chain->tasks);
    work->class_sums = NEW(owner, double, work->chain->classes);
    work->class_flows = NEW(owner, double, work->chain->classes);
    work->correction = NEW(owner, double, work->chain->classes);
    TRY(owner->status);
    work->far_side = (void *)pool;
    work->image = pool;
    work->direction = pool + far * width;
    return CF_OK;
}

/* A step on the vectors of the corrections. */
static cf_status take(const iteration *work, bipartite_step step, bipartite_sums *sums) {
    step.single = work->problem->single;
    step.negligible = work->negligible;
    return work->chain->step(work->chain, &step, sums);
}

/* image = T direction + constant tau */
static cf_status jump_over(const iteration *work, double constant, bipartite_sums *sums) {
    return take(work,
                (bipartite_step){.side = 1,
                                 .jump = true,
                                 .gather = 1,
                                 .constant = constant,
                                 .source = work->direction,
                                 .target = work->image},
                sums);
}

/* residual = keep residual + length (T image - direction) + constant tau */
static cf_status jump_back(iteration *work, double keep, double length, double constant) {
    return take(work,
                (bipartite_step){.side = 0,
                                 .jump = true,
                                 .keep = keep,
                                 .own = -length,
                                 .gather = length,
                                 .constant = constant,
                                 .source = work->image,
                                 .other = work->direction,
                                 .target = work->survey.residual,
                                 .class_sums = work->class_sums},
                &work->residual);
}

static double precision_of(const iteration *work) {
    return work->problem->single ? (double)FLT_EPSILON : DBL_EPSILON;
}

static cf_status survey(iteration *work, energy_findings *found) {
    bipartite_chain *chain = work->chain;
    const bipartite_step complete = {.side = 1,
                                     .jump = true,
                                     .gather = 1,
                                     .constant = 1,
                                     .source = work->trial,
                                     .target = work->far_side};
    const bipartite_inspection inspection = {{work->trial, work->far_side},
                                             work->careful,
                                             SIMD_SELECT(chain->context->simd, cf_energy_visit),
                                             &work->survey,
                                             true};
    work->survey.scale = 1e4 / work->time_scale;
    memset(work->survey.tallies, 0, chain->tasks * sizeof(energy_tally));
    TRY(chain->step(chain, &complete, NULL));
    TRY(chain->inspect(chain, &inspection));
    *found = cf_energy_conclude(chain->context, &work->problem->coarse, work->survey.tallies,
                                chain->tasks);
    return CF_OK;
}

/* Measures the residual that a survey left. */
static cf_status restart(iteration *work) {
    TRY(take(work,
             (bipartite_step){
                 .keep = 1, .target = work->survey.residual, .class_sums = work->class_sums},
             &work->residual));
    work->noise = 4 * pow(precision_of(work), 2) * work->residual.square;
    return CF_OK;
}

static void set_direction_to_trial(const iteration *work) {
    const double scale = work->survey.scale;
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
static cf_status gauge(iteration *work) {
    const coarse_chain *coarse = &work->problem->coarse;
    bipartite_sums unused;
    TRY(take(
        work,
        (bipartite_step){.constant = 1, .target = work->direction, .class_sums = work->class_flows},
        &unused));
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

/* The first residual is taken in the cheaper precision too, unless its rounding would be all that
 * calls for a second round. */
static cf_status measure_start(iteration *work, double goal) {
    const double rounding = pow(precision_of(work) * work->jumps, 2) / 2;
    if (work->problem->single && rounding > 0.7 * goal && rounding < 1e4 * goal) {
        energy_findings unused;
        TRY(survey(work, &unused));
        return restart(work);
    }
    const double scale = work->survey.scale = 1 / work->time_scale;
    work->noise = pow(precision_of(work), 2) * work->jumps * scale / 8;
    set_direction_to_trial(work);
    TRY(jump_over(work, scale, NULL));
    return jump_back(work, 0, 1, scale);
}

/* f starts as the guess, or as the coarse solution if the guess turns out far worse. */
static cf_status start(iteration *work, double goal) {
    const energy_guess *guess = &work->problem->guess;
    if (guess->fill != NULL) {
        TRY(guess->fill(guess->data, work->trial));
        TRY(measure_start(work, goal));
        if (work->residual.rate_square <= 100 * guess->coarse_square * pow(work->survey.scale, 2)) {
            return CF_OK;
        }
    }
    const bipartite_step coarse = {.by_class = work->problem->coarse.time, .target = work->trial};
    TRY(work->chain->step(work->chain, &coarse, NULL));
    return measure_start(work, goal);
}

static void advance(const iteration *work, double length, const void *along, bool last) {
    const size_t piece = 1 << 15;
    const size_t size = work->chain->size[0];
    const energy_update update = {length / work->survey.scale, last, work->problem->single,
                                  work->trial, along};
    energy_updater *kernel = SIMD_SELECT(work->chain->context->simd, cf_energy_advance);
#pragma omp parallel for num_threads(work->chain->threads)
    for (size_t first = 0; first < size; first += piece) {
        kernel(&update, first, first + piece < size ? first + piece : size);
    }
}

cf_status cf_coarse_correct(const energy_problem *problem, const double *class_flows,
                            const double *class_sums, double *correction) {
    const coarse_chain *coarse = &problem->coarse;
    const size_t classes = problem->chain->classes;
    if (coarse->factors == NULL) {
        memset(correction, 0, classes * sizeof *correction);
        return CF_OK;
    }
    SCRATCH(scratch, problem->chain->context);
    double *rates = NEW(&scratch, double, classes);
    TRY(scratch.status);
    for (size_t class = 0; class < classes; class ++) {
        const bool heard = coarse->weight[class] > LEAST_CLASS_WEIGHT && class_flows[class] > 0;
        rates[class] = heard ? class_sums[class] / coarse->weight[class] : 0;
    }
    TRY(coarse->factors->apply(coarse->factors, rates, NULL, correction));
    for (size_t class = 0; class < classes; class ++) {
        correction[class] -=
            rates[class] != 0 ? REPLACED_SHARE * class_sums[class] / class_flows[class] : 0;
    }
    return CF_OK;
}

/* Gives <r, z>, for the preconditioned residual z. */
static cf_status precondition(const iteration *work, double *product) {
    TRY(cf_coarse_correct(work->problem, work->class_flows, work->class_sums, work->correction));
    *product = work->residual.square;
    for (size_t class = 0; class < work->chain->classes; class ++) {
        *product += work->correction[class] * work->class_sums[class];
    }
    return CF_OK;
}

static cf_status report(iteration *work, double excess) {
    work->first_excess = fmax(work->first_excess, excess);
    return cf_context_progress(work->chain->context, work->problem->stage,
                               0.1 + 0.8 * (1 - log(fmax(excess, 1)) / log(work->first_excess)));
}

/* Corrects f until the weighted square of r is under `goal`, and |r| under `peak` in every state.
 * Conjugate gradients see no rare state, so the peak is left to plain Gauss-Seidel steps. */
static cf_status correct(iteration *work, double goal, double peak) {
    const double scale = work->survey.scale;
    double earlier = HUGE_VAL;
    bool relaxing = !(work->residual.square > work->noise);
    for (bool last = false; !last; work->iterations++) {
        double product = 0;
        bipartite_sums direction;
        bipartite_sums image;
        TRY(relaxing ? CF_OK : precondition(work, &product));
        TRY(take(work,
                 (bipartite_step){.keep = product / earlier,
                                  .own = 1,
                                  .other = work->survey.residual,
                                  .by_class = relaxing ? NULL : work->correction,
                                  .target = work->direction},
                 &direction));
        TRY(jump_over(work, 0, &image));
        const double curvature = direction.square - image.square;
        const bool flat = !relaxing && !(curvature > 16 * precision_of(work) * direction.square);
        const double length = relaxing ? 1 : flat ? 0 : product / curvature;
        TRY(flat ? CF_OK : jump_back(work, 1, length, 0));
        earlier = relaxing ? HUGE_VAL : product;
        const double excess = work->residual.rate_square / (goal * scale * scale);
        const bool blurred = work->residual.square <= work->noise && excess > 1;
        relaxing |= excess <= 1;
        last = (relaxing && work->residual.peak <= peak * scale) || flat ||
               (blurred && !relaxing) || !isfinite(work->residual.square) ||
               work->iterations + 1 >= MOST_ITERATIONS;
        advance(work, length, work->direction, last);
        /* One more Gauss-Seidel step costs no product, and leaves about this share. */
        if (!last && !relaxing && isinf(peak) && excess * image.square <= direction.square) {
            last = true;
            advance(work, 1, work->survey.residual, last);
        }
        TRY(report(work, excess));
    }
    return CF_OK;
}

/* The caller's corrector, if there is one, does all but the settling of rare states. */
static cf_status correct_or_delegate(iteration *work, double goal, double peak) {
    const double scale = work->survey.scale;
    const double excess = work->residual.rate_square / (goal * scale * scale);
    if (work->problem->corrector == NULL || !(excess > 1) || !isfinite(work->residual.square)) {
        return correct(work, goal, peak);
    }
    const double reduction = fmax(0.8 / sqrt(excess), sqrt(work->noise / work->residual.square));
    const energy_correction request = {work->survey.residual, work->direction, work->image,
                                       work->trial,           scale,           fmin(reduction, 0.5),
                                       work->class_flows};
    return work->problem->corrector(work->problem->corrector_data, &request, &work->iterations);
}

/* Rare states can keep their start, since even an error as large as f leaves a residual of only
 * about `jumps`. Spells of few jumps take few steps, and gain more from settling every state. */
static double negligible_weight(const iteration *work, double goal) {
    const double residual = fmax(work->jumps, work->residual.peak / work->survey.scale);
    return work->jumps < 30 ? 0 : 10 * goal / (residual * residual);
}

cf_status cf_energy_solve(const energy_problem *problem, energy_solution *solution) {
    cf_context *context = problem->chain->context;
    SCRATCH(scratch, context);
    iteration work = {.problem = problem,
                      .chain = problem->chain,
                      .survey.single = problem->single,
                      .first_excess = 2};
    TRY(allocate(&scratch, &work));
    TRY(cf_context_progress(context, problem->stage, 0));
    TRY(gauge(&work));
    double gap_per_slack =
        fmin(1.5 * problem->coarse.inverse_absorption, problem->coarse.inverse_norm);
    double best = HUGE_VAL;
    for (int round = 0; round < MOST_ROUNDS; round++) {
        /* g = f is sharp, but it needs every rare state to settle, so it is the last resort. */
        const bool by_trial = !(gap_per_slack < 1e6 * work.time_scale) || round >= 3;
        const double allowed = (round == 0 ? 0.7 : 0.2) * problem->tolerance * work.time_scale;
        const double goal = allowed / (by_trial ? 2 * work.time_scale : gap_per_slack);
        energy_findings found;
        TRY(round == 0 ? start(&work, goal) : restart(&work));
        work.negligible = by_trial || round >= 2 ? 0 : negligible_weight(&work, goal);
        TRY(correct_or_delegate(&work, goal, by_trial ? 0.25 : HUGE_VAL));
        TRY(survey(&work, &found));
        *solution =
            (energy_solution){found.sums[SUM_VALUE], found.gap + found.rounding, work.iterations};
        if (solution->error <= problem->tolerance * solution->value && isfinite(solution->value)) {
            return CF_OK;
        }
        const bool was_careful = work.careful;
        work.careful |= found.rounding > 0.25 * problem->tolerance * fabs(solution->value);
        const bool stalled =
            round >= 4 && was_careful == work.careful && !(solution->error < best / 2);
        best = fmin(best, solution->error);
        if (stalled || !isfinite(solution->value) || work.iterations >= MOST_ITERATIONS) {
            break;
        }
        gap_per_slack = isfinite(found.gap) ? found.gap / found.sums[SUM_SLACK] : gap_per_slack;
    }
    return FAIL(context, CF_ERROR_ACCURACY,
                "conjugate gradients reached a relative error of %.1e in %d steps",
                best / work.time_scale, work.iterations);
}
