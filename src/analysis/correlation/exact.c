/* The autocorrelation on the configuration chain. With p the steady state, A minus the generator,
 * g = f - <f>, and <x, y> the sum of p x y,
 *
 *     variance = <g, g>,    C(t) = <g, exp(-A t) g> / variance,    time = <g, u> / variance,
 *
 * where u solves the Poisson equation A u = g. The solvers bound their errors only for vectors with
 * no negative entry, so each takes the two parts of g = g+ - g- in turn. */
#include "analysis/correlation/correlation.h"
#include "analysis/refusal.h"
#include "analysis/stationary/state_law.h"
#include "markov/classes.h"
#include "markov/vectors.h"
#include "solve/expm/quadrature.h"

enum {
    PARTS = 2, /* g+ and g- */
    MOST_ATTEMPTS = 3
};

/* The shares of the tolerance that are asked for at first. Subtracting the two parts magnifies the
 * errors, so a solve is repeated if that leaves too much. */
static const double STEADY_SHARE = 0.01;
static const double POISSON_SHARE = 1e-3;
static const double LEAST_FLOW_SHARE = 0.02;

/* The relative error of a sum of products with no negative term. */
static const double SUM_ROUNDING = 8 * ROUNDOFF;

/* Below this, the probabilities that are bounded only absolutely could matter. */
static const double LEAST_VARIANCE = 1e30 * LEAST_PROBABILITY;

typedef struct {
    const analysis *job;
    const double *values;
    state_space *space;
    generator *chain;
    double *steady;
    double steady_error; /* relative, with the rounding of the rates */
    bool *recurrent;
    size_t pin;          /* the likeliest state */
    double *deviation;   /* g; at first f */
    double *part[PARTS]; /* g+ and g- */
    double most[PARTS];  /* their largest entries */
    double mass[PARTS];  /* their means, which are equal but for the shift */
    double shift;        /* bounds the error of the mean, by which every entry of g is off */
} fluctuation;

static double sum_of(const fluctuation *work, const double *values, const double *weights) {
    return cf_vector_sum(work->job->context, work->space->length, values, weights);
}

static cf_status find_steady_state(fluctuation *work, const char *from, bool **possible) {
    const analysis *job = work->job;
    const double rounding = cf_model_rounding(job->model);
    const double tolerance = job->context->tolerance;
    state_law law;
    job->context->tolerance = rounding + STEADY_SHARE * tolerance;
    const cf_status status = cf_state_law_find(job, from, &work->space->chain, &law);
    job->context->tolerance = tolerance;
    TRY(status);
    work->steady_error = law.source->error + rounding + SUM_ROUNDING;
    return cf_state_law_fill(job->memory, &law, work->space, false, &work->steady, possible);
}

static void evaluate(const void *data, const visited_state *at) {
    const fluctuation *work = data;
    const partition *parts = &at->state->rest;
    for (const part_run *run = parts->runs; run < parts->runs + parts->distinct; run++) {
        work->deviation[at->place] += run->count * work->values[run->size];
    }
    work->recurrent[at->place] = true;
}

/* Keeps to the closed class of the pin, and refuses a steady state that has others. */
static cf_status find_class(fluctuation *work, const bool *possible) {
    const size_t length = work->space->length;
    memset(work->recurrent, false, length * sizeof *work->recurrent);
    work->recurrent[work->pin] = true;
    TRY(cf_mark_reachable(work->job->context, work->chain->matrix, work->recurrent));
    if (memcmp(work->recurrent, possible, length * sizeof *possible) != 0) {
        return FAIL(work->job->context, CF_ERROR_INPUT,
                    "this start can end in several closed classes, and the chain never forgets "
                    "which; give --from a configuration within one of them");
    }
    return CF_OK;
}

static cf_status open_chain(fluctuation *work, const char *from, solve_goal goal) {
    const analysis *job = work->job;
    const solve_plan plan = {CF_CHAIN_CONFIGURATION, CF_SOLVER_ITERATIVE,
                             cf_model_is_plainly_irreducible(job->model) ? goal : WANT_MATRIX};
    generator_form form = FORM_STORED;
    bool *possible = NULL;
    TRY(cf_require_plan(job, plan, NULL));
    TRY(cf_forecast_plan(job, plan, 0, REDUCED_IS_QUICKER));
    TRY(cf_sizing_form(job->context, job->model, plan, &form));
    TRY(cf_space_open(job->memory, job->model, plan.kind, form, &work->space));
    const size_t length = work->space->length;
    work->recurrent = NEW(job->memory, bool, length);
    work->deviation = NEW(job->memory, double, length);
    work->part[0] = NEW(job->memory, double, length);
    work->part[1] = NEW(job->memory, double, length);
    TRY(job->memory->status);
    TRY(find_steady_state(work, from, &possible));
    TRY(space_visit(work->space, "walking the states", evaluate, work));
    TRY(space_generator(work->space, NULL, &work->chain));
    for (size_t place = 0; place < length; place++) {
        work->pin = work->steady[place] > work->steady[work->pin] ? place : work->pin;
    }
    return possible != NULL ? find_class(work, possible) : CF_OK;
}

/* Takes a constant from the deviation, and splits what is left into its parts. */
static void subtract(fluctuation *work, double constant) {
    for (size_t place = 0; place < work->space->length; place++) {
        const double left = work->recurrent[place] ? work->deviation[place] - constant : 0;
        work->deviation[place] = left;
        work->part[0][place] = fmax(left, 0);
        work->part[1][place] = fmax(-left, 0);
    }
    for (int side = 0; side < PARTS; side++) {
        work->most[side] =
            cf_vector_most(work->job->context, work->space->length, work->part[side]);
        work->mass[side] = sum_of(work, work->steady, work->part[side]);
    }
}

/* f is first taken from its value at the pin, which is exact. So g keeps its digits there, even if
 * the chain hardly ever leaves. The shift adds only its square to a covariance. */
static cf_status find_moments(fluctuation *work, correlation_answer *answer) {
    cf_context *context = work->job->context;
    const double mean = sum_of(work, work->steady, work->deviation);
    const double at_pin = work->deviation[work->pin];
    subtract(work, at_pin);
    if (work->most[0] + work->most[1] == 0) {
        return FAIL(context, CF_ERROR_INPUT,
                    "the quantity never varies in the steady state, so it has no correlation: "
                    "no merge or split that goes on there changes it");
    }
    subtract(work, work->mass[0] - work->mass[1]);
    work->shift = fabs(work->mass[0] - work->mass[1]) +
                  2 * work->steady_error * (work->mass[0] + work->mass[1]);
    double_double squares = {0, 0};
    for (size_t place = 0; place < work->space->length; place++) {
        compensated_add(&squares, work->steady[place] * pow(work->deviation[place], 2));
    }
    const double variance = to_double(squares);
    answer->mean = (bounded){mean, work->steady_error * mean};
    answer->variance = (bounded){variance, work->steady_error * variance + pow(work->shift, 2)};
    return variance >= LEAST_VARIANCE
               ? CF_OK
               : FAIL(context, CF_ERROR_ACCURACY, "the variance is too small for a double");
}

/* A covariance as a share of the variance. */
static bounded normalise(bounded covariance, bounded variance) {
    const double ratio = covariance.value / variance.value;
    return (bounded){ratio, (covariance.error + fabs(ratio) * variance.error) /
                                fmax(variance.value - variance.error, 0)};
}

/* With the pin made absorbing, u = A^-1 g+ - A^-1 g-. Shifting g by s moves u by s h, where
 * h = A^-1 1 is the time to reach the pin, and so moves <g, u> by s (<g, h> + <1, u>) + s^2 <1, h>.
 */
static cf_status solve_poisson(const fluctuation *work, generator *pinned, const bool *keep,
                               double tolerance, bounded *integral) {
    const state_space *space = work->space;
    SCRATCH(scratch, work->job->context);
    double *x[PARTS + 1];
    double *error = NEW(&scratch, double, space->length);
    double solver_error = 0;
    linear_solver *solver = NULL;
    TRY(cf_linear_create_for(&scratch, pinned,
                             (linear_request){CF_SOLVER_AUTO, tolerance, .solves = PARTS + 1},
                             &solver));
    for (int side = 0; side <= PARTS; side++) {
        x[side] = NEW(&scratch, double, space->length);
        TRY(scratch.status);
        cf_vector_scale(scratch.context, space->length, 1, side < PARTS ? work->part[side] : NULL,
                        x[side]);
        space_compact(space, keep, x[side]);
        TRY(cf_linear_solve(solver, x[side], x[side], error));
        space_expand(space, keep, 0, x[side]);
        space_expand(space, keep, 0, error);
        for (size_t place = 0; place < space->length; place++) {
            solver_error += (side < PARTS ? 1 : work->shift) * work->steady[place] *
                            fabs(work->deviation[place]) *
                            (error[place] + 2 * ROUNDOFF * x[side][place]);
        }
    }
    double_double sum = {0, 0};
    double weight_error = 0;
    double slope = 0;
    for (size_t place = 0; place < space->length; place++) {
        const double weight = work->steady[place];
        const double doubt = work->steady_error * weight + LEAST_PROBABILITY;
        const double g = work->deviation[place];
        const double u = x[0][place] - x[1][place];
        const double h = x[PARTS][place];
        compensated_add(&sum, weight * g * u);
        slope += weight * (g * h + u);
        weight_error += doubt * fabs(g) * (2 * fabs(u) + work->shift * h);
    }
    *integral = (bounded){
        to_double(sum),
        solver_error + weight_error +
            work->shift * (fabs(slope) + work->shift * sum_of(work, work->steady, x[PARTS]))};
    return CF_OK;
}

/* What to ask of a solver next, after an error of `excess` times the tolerance. */
static double tighten(double asked, double excess) {
    return fmax(asked / (4 * excess), SUM_ROUNDING);
}

static cf_status refuse_error(const fluctuation *work, double error) {
    return FAIL(work->job->context, CF_ERROR_ACCURACY, "cancellation leaves an error of %.1e",
                error);
}

static cf_status find_time(const fluctuation *work, correlation_answer *answer) {
    const double tolerance = work->job->context->tolerance;
    SCRATCH(scratch, work->job->context);
    state_space space = *work->space;
    generator *pinned = NULL;
    bool *keep = NEW(&scratch, bool, space.length);
    TRY(scratch.status);
    memcpy(keep, work->recurrent, space.length * sizeof *keep);
    keep[work->pin] = false;
    space.memory = &scratch;
    space.weights = work->steady;
    TRY(space_generator(&space, keep, &pinned));
    double asked = fmax(POISSON_SHARE * tolerance, SUM_ROUNDING);
    double error = HUGE_VAL;
    for (int attempt = 0; attempt < MOST_ATTEMPTS && !(error <= tolerance); attempt++) {
        bounded integral;
        TRY(solve_poisson(work, pinned, keep, asked, &integral));
        answer->time = normalise(integral, answer->variance);
        error = answer->time.error / fabs(answer->time.value);
        asked = tighten(asked, error / tolerance);
    }
    return error <= tolerance ? CF_OK : refuse_error(work, error);
}

static cf_status observe_parts(const void *data, const double *law, double *means) {
    const fluctuation *work = data;
    for (int side = 0; side < PARTS; side++) {
        means[side] = sum_of(work, law, work->part[side]);
    }
    return CF_OK;
}

/* Evolves the law in proportion to p times one part, and adds its share of each covariance. */
static cf_status add_flow(const fluctuation *work, int side, number_span times, double tolerance,
                          bounded *covariances) {
    SCRATCH(scratch, work->job->context);
    double *start = NEW(&scratch, double, work->space->length);
    size_t *order = NULL;
    expm *flow = NULL;
    TRY(cf_span_order(&scratch, times, &order));
    for (size_t place = 0; place < work->space->length; place++) {
        start[place] = work->steady[place] / work->mass[side] * work->part[side][place];
    }
    const expm_problem problem = {.chain = work->chain,
                                  .start = start,
                                  .tolerance = tolerance,
                                  .rounding = work->steady_error,
                                  .least = 1,
                                  .stationary = work->steady,
                                  .stationary_error = work->steady_error,
                                  .earliest = times.values[order[0]],
                                  .latest = times.values[order[times.count - 1]],
                                  .observer = {PARTS, observe_parts, work, SUM_ROUNDING}};
    TRY(cf_expm_create(&scratch, &problem, &flow));
    for (const size_t *next = order; next < order + times.count; next++) {
        expm_point point;
        TRY(cf_expm_at(flow, times.values[*next], &point));
        for (int seen = 0; seen < PARTS; seen++) {
            const bounded mean = cf_expm_average(flow, point.observables[seen], work->most[seen]);
            covariances[*next].value += (seen == side ? 1 : -1) * work->mass[side] * mean.value;
            covariances[*next].error += work->mass[side] * mean.error;
        }
    }
    return CF_OK;
}

static cf_status evolve_parts(const fluctuation *work, number_span times,
                              const correlation_answer *answer) {
    const double tolerance = work->job->context->tolerance;
    bounded *curve = answer->curve;
    /* An error in a law counts this many times at worst, if it lies where g is largest. */
    const double gain =
        (work->mass[0] + work->mass[1]) * (work->most[0] + work->most[1]) / answer->variance.value;
    double asked = fmax(1 / gain, LEAST_FLOW_SHARE) * tolerance;
    double error = HUGE_VAL;
    for (int attempt = 0; attempt < MOST_ATTEMPTS && !(error <= tolerance); attempt++) {
        for (size_t which = 0; which < times.count; which++) {
            curve[which] = (bounded){0, pow(work->shift, 2)};
        }
        for (int side = 0; side < PARTS; side++) {
            TRY(add_flow(work, side, times, asked, curve));
        }
        error = 0;
        for (size_t which = 0; which < times.count; which++) {
            curve[which] = times.values[which] > 0 ? normalise(curve[which], answer->variance)
                                                   : (bounded){1, 0};
            error = worse(error, curve[which].error);
        }
        asked = tighten(asked, error / tolerance);
    }
    return error <= tolerance ? CF_OK : refuse_error(work, error);
}

/* The shift adds its square to the form, and to the variance. */
static cf_status integrate_spectrum(const fluctuation *work, number_span times,
                                    const correlation_answer *answer) {
    const double tolerance = work->job->context->tolerance;
    const double of_shift = 2 * pow(work->shift, 2) / answer->variance.value;
    const quadrature_problem problem = {work->chain,
                                        work->steady,
                                        times.values,
                                        times.count,
                                        tolerance - 2 * work->steady_error - of_shift,
                                        2 * work->steady_error,
                                        work->job->model->balance.mismatch};
    TRY(cf_quadrature_correlation(&problem, work->deviation, answer->curve));
    for (size_t which = 0; which < times.count; which++) {
        answer->curve[which].error += of_shift;
        answer->curve[which] = times.values[which] > 0 ? answer->curve[which] : (bounded){1, 0};
    }
    return CF_OK;
}

/* Quadrature is the cheaper, but it needs detailed balance, and gives way on a stiff chain. */
static cf_status find_curve(const fluctuation *work, number_span times,
                            correlation_answer *answer) {
    answer->curve = NEW(work->job->memory, bounded, times.count);
    TRY(work->job->memory->status);
    const cf_status status = work->chain->balanced && generator_is_matrix_free(work->chain)
                                 ? integrate_spectrum(work, times, answer)
                                 : CF_ERROR_ACCURACY;
    return status == CF_ERROR_ACCURACY ? evolve_parts(work, times, answer) : status;
}

cf_status cf_correlation_exactly(const analysis *job, const correlation_question *asked,
                                 const char *from, correlation_answer *answer) {
    fluctuation work = {job, asked->values};
    number_span times = asked->times;
    const bool has_curve = times.count > 0 || asked->curve_points > 0;
    double tolerance = 0;
    TRY(cf_analysis_tolerance(job, &tolerance));
    TRY(open_chain(&work, from, has_curve ? WANT_EVOLUTION : WANT_ENTRIES));
    cf_result_set_integer(job->result, "states", work.space->chain.count);
    TRY(find_moments(&work, answer));
    TRY(cf_analysis_explain(job, "the correlation time", CF_SOLVER_AUTO, find_time(&work, answer)));
    if (!has_curve) {
        return CF_OK;
    }
    if (times.count == 0) {
        TRY(cf_span_choose_times(job, answer->time.value, asked->curve_points, &times));
    }
    return cf_analysis_explain(job, "the correlation", CF_SOLVER_AUTO,
                               find_curve(&work, times, answer));
}
