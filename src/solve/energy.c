/* Every move changes side, so side 1 of f follows from side 0, which solves the Schur complement
 *
 *     (I - T T) f = tau + T tau.
 *
 * That is self-adjoint with the weights w d, and conjugate gradients need half the steps on it.
 * Rounds alternate a survey of the true residual, in doubles, with a run of corrections. */
#include "solve/energy.h"

#include "base/minmax.h"

#include <string.h>

enum {
    MOST_ROUNDS = 8,
    MOST_ITERATIONS = 3000
};

typedef struct {
    const energy_problem *problem;
    bipartite_chain *chain;
    /* Side 1 of f is wanted only by a survey, so it shares memory with the next two. */
    double *far_side;
    void *direction, *image;
    energy_survey survey;
    bool careful;
    int iterations;
    double first_excess; /* for progress */
} iteration;

typedef struct {
    double sums[ENERGY_SUMS];
    double gap;      /* bounds <r, A^-1 r>; infinite if no g serves */
    double rounding; /* bounds the error of L */
    double deficit;
} findings;

double cf_energy_bytes(double states, bool single) {
    return states * (single ? 10 : 16);
}

static cf_status allocate(arena *owner, iteration *work) {
    const size_t width = work->problem->single ? sizeof(float) : sizeof(double);
    const size_t near = work->chain->size[0] + BIPARTITE_PADDING;
    const size_t far = work->chain->size[1] + BIPARTITE_PADDING;
    const size_t shared = (near + far) * width;
    char *pool = NEW(owner, char, shared > far * sizeof(double) ? shared : far * sizeof(double));
    work->survey.residual = NEW(owner, char, near *width);
    work->survey.tallies = NEW(owner, energy_tally, work->chain->tasks);
    TRY(owner->status);
    work->far_side = (void *)pool;
    work->image = pool;
    work->direction = pool + far * width;
    return CF_OK;
}

static cf_status survey(iteration *work, findings *found) {
    bipartite_chain *chain = work->chain;
    const double *trial = work->problem->trial;
    const bipartite_step complete = {.side = 1,
                                     .jump = true,
                                     .gather = 1,
                                     .constant = 1,
                                     .source = trial,
                                     .target = work->far_side};
    const bipartite_inspection inspection = {{trial, work->far_side},
                                             work->careful,
                                             SIMD_SELECT(chain->context->simd, cf_energy_visit),
                                             &work->survey};
    memset(work->survey.tallies, 0, chain->tasks * sizeof(energy_tally));
    TRY(chain->step(chain, &complete, NULL));
    TRY(chain->inspect(chain, &inspection));
    energy_tally total = {0};
    for (size_t task = 0; task < chain->tasks; task++) {
        for (int sum = 0; sum < ENERGY_SUMS; sum++) {
            total.sums[sum] = twofold_add(total.sums[sum], work->survey.tallies[task].sums[sum]);
        }
        total.deficit = worse(total.deficit, work->survey.tallies[task].deficit);
    }
    for (int sum = 0; sum < ENERGY_SUMS; sum++) {
        found->sums[sum] = total.sums[sum].high;
    }
    found->deficit = total.deficit;
    found->gap = fmin(work->problem->absorbs_everywhere ? found->sums[SUM_BY_ABSORPTION] : HUGE_VAL,
                      total.deficit < 1 ? found->sums[SUM_BY_TRIAL] : HUGE_VAL);
    found->rounding = found->sums[SUM_ROUNDING] + 512 * ROUNDOFF * fabs(found->sums[SUM_VALUE]);
    return CF_OK;
}

static void advance(const iteration *work, double step, double turn, bool last) {
    const size_t piece = 1 << 15;
    const size_t size = work->chain->size[0];
    const energy_update update = {step / work->survey.scale,
                                  turn,
                                  last,
                                  work->problem->single,
                                  work->problem->trial,
                                  work->direction,
                                  work->survey.residual};
    energy_updater *kernel = SIMD_SELECT(work->chain->context->simd, cf_energy_advance);
#pragma omp parallel for num_threads(work->chain->threads)
    for (size_t first = 0; first < size; first += piece) {
        kernel(&update, first, first + piece < size ? first + piece : size);
    }
}

static cf_status jump_over(iteration *work, bipartite_sums *sums) {
    const bipartite_step step = {.side = 1,
                                 .single = work->problem->single,
                                 .jump = true,
                                 .gather = 1,
                                 .source = work->direction,
                                 .target = work->image};
    work->iterations++;
    return work->chain->step(work->chain, &step, sums);
}

/* residual -= length (direction - T T direction) */
static cf_status jump_back(const iteration *work, double length, bipartite_sums *sums) {
    const bipartite_step step = {.side = 0,
                                 .single = work->problem->single,
                                 .jump = true,
                                 .keep = 1,
                                 .own = -length,
                                 .gather = length,
                                 .source = work->image,
                                 .other = work->direction,
                                 .target = work->survey.residual};
    return work->chain->step(work->chain, &step, sums);
}

static cf_status report(iteration *work, double excess) {
    work->first_excess = fmax(work->first_excess, excess);
    return cf_context_progress(work->chain->context, work->problem->stage,
                               0.1 + 0.8 * (1 - log(fmax(excess, 1)) / log(work->first_excess)));
}

/* Corrects f until the weighted square of r is under `goal`, and |r| under `peak` in every state.
 * Conjugate gradients see no rare state, so the peak is left to plain Gauss-Seidel steps. */
static cf_status correct(iteration *work, double jump_square, double goal, double peak) {
    const bool single = work->problem->single;
    const double scale = work->survey.scale;
    const double precision = single ? (double)FLT_EPSILON : DBL_EPSILON;
    double residual_square = jump_square * scale * scale;
    double direction_square = residual_square;
    const double attainable = 4 * precision * precision * residual_square;
    bool relaxing = !(residual_square > 0);
    memcpy(work->direction, work->survey.residual,
           work->chain->size[0] * (single ? sizeof(float) : sizeof(double)));
    for (bool last = false; !last;) {
        bipartite_sums image;
        bipartite_sums residual;
        TRY(jump_over(work, &image));
        const double curvature = direction_square - image.square;
        const bool flat = !relaxing && !(curvature > 16 * precision * direction_square);
        const double length = relaxing || flat ? 1 : residual_square / curvature;
        TRY(jump_back(work, length, &residual));
        const double excess = residual.rate_square / (goal * scale * scale);
        relaxing |= flat || excess <= 1 || residual.square <= attainable;
        last = (relaxing && residual.peak <= peak * scale) || !isfinite(residual.square) ||
               work->iterations >= MOST_ITERATIONS;
        const double turn = relaxing ? 0 : residual.square / residual_square;
        advance(work, length, turn, last);
        direction_square = residual.square + turn * (2 * residual.inner + turn * direction_square);
        residual_square = residual.square;
        TRY(report(work, excess));
    }
    return CF_OK;
}

static cf_status improve(iteration *work, const findings *found, int round) {
    const energy_problem *problem = work->problem;
    const double total =
        round == 0 ? problem->time_scale * found->sums[SUM_WEIGHT] : found->sums[SUM_VALUE];
    /* g = f is the only way where absorption can vanish, and the better where it nearly does. */
    const bool by_trial = !problem->absorbs_everywhere || round >= 2;
    const double gap_per_slack = by_trial ? 2 * total / found->sums[SUM_WEIGHT]
                                          : found->sums[SUM_BY_ABSORPTION] / found->sums[SUM_SLACK];
    const double margin = round == 0 ? 0.4 : 0.1;
    return correct(work, found->sums[SUM_JUMP_SQUARE],
                   margin * problem->tolerance * total / gap_per_slack, by_trial ? 0.25 : HUGE_VAL);
}

cf_status cf_energy_solve(const energy_problem *problem, energy_solution *solution) {
    cf_context *context = problem->chain->context;
    SCRATCH(scratch, context);
    iteration work = {.problem = problem, .chain = problem->chain, .first_excess = 2};
    work.survey.single = problem->single;
    TRY(allocate(&scratch, &work));
    double best = HUGE_VAL;
    for (int round = 0; round < MOST_ROUNDS; round++) {
        findings found;
        TRY(cf_context_progress(context, problem->stage, round == 0 ? 0 : 0.9));
        work.survey.scale = (round == 0 ? 1 : 1e4) / problem->time_scale;
        TRY(survey(&work, &found));
        const double value = found.sums[SUM_VALUE];
        const double error = found.gap + found.rounding;
        if (error <= problem->tolerance * value && isfinite(value)) {
            *solution = (energy_solution){value / found.sums[SUM_WEIGHT],
                                          error / found.sums[SUM_WEIGHT], work.iterations};
            return CF_OK;
        }
        const bool was_careful = work.careful;
        work.careful |= found.rounding > 0.25 * problem->tolerance * fabs(value);
        const bool stalled = round >= 3 && was_careful == work.careful && !(error < best / 2);
        best = value > 0 ? fmin(best, error) : best;
        solution->error = best / fabs(value);
        if (stalled || !isfinite(value) || work.iterations >= MOST_ITERATIONS) {
            break;
        }
        TRY(improve(&work, &found, round));
    }
    return FAIL(context, CF_ERROR_ACCURACY,
                "conjugate gradients reached a relative error of %.1e in %d steps", solution->error,
                work.iterations);
}
