/* A passage on the states that matter: docs/methods/truncated.md. Each rung of a ladder keeps more
 * states than the last. Its leak is the importance of its frontier, and its error is taken to be in
 * proportion to that. The change between the last two rungs gives the factor. */
#include "analysis/passage/passage.h"
#include "analysis/refusal.h"
#include "base/forecast.h"
#include "base/memory.h"
#include "base/text.h"
#include "markov/vectors.h"
#include "space/backend.h"

#include <strings.h>

/* From one rung to the next, the states grow by a factor between these. */
static const double LEAST_GROWTH = 1.4;
static const double MOST_GROWTH = 2.5;

/* The error over the leak is taken this many times. A small set may not yet show how it converges,
 * so the factor is at least SETTLED_WORK over its work, and at least LEAST_FACTOR. */
static const double MARGIN = 3;
static const double LEAST_FACTOR = 0.02;

/* In the truncation's work, of which a million take some seconds. From TELLING_WORK on, hope is
 * weighed, and the last rung's leak is only foreseen. The next is the most while the error is under
 * NARROW, and the last the most at all. */
static const double SETTLED_WORK = 6e4;
static const double TELLING_WORK = 3e5;
static const double USUAL_WORK = 3e6;
static const double MOST_WORK = 8e6;
static const double NARROW = 1e-6;
static const double WIDEST = 1e-2; /* two digits */
static const double BYTES_PER_WORK = 150;
static const double SECONDS_PER_WORK = 2.5e-6;

/* A state is no trap if the passage from there takes under this many means. */
static const double USUAL_LONGEST = 2;

/* An early density rests on fewer ways to the target than the mean does. */
static const double DENSITY_MARGIN = 10;

/* The logarithm of the leak falls at most this much faster with each doubling of the work. */
static const double MOST_QUICKENING = 1.3;

static const double SOLVER_SHARE = 0.1;  /* of the tolerance, or of the error that is foreseen */
static const double STIFF_VISITS = 1e11; /* in one passage */

typedef struct {
    arena memory;
    passage_space space;
    double leak, work;
    double rough_mean;
    size_t hub;       /* its row */
    double tolerance; /* of its moments; 0 until they are found */
    passage_moments moments;
} truncated_rung;

typedef struct {
    const analysis *job;
    const cf_passage_request *request;
    condition target;
    bool from_equilibrium;
    partition start;
    state_law law;       /* of equilibrium */
    passage_space alike; /* what all rungs share */
    double tolerance;
    truncation set;
    size_t hub; /* a place in the set */
    truncated_rung rungs[2], *last, *earlier;
    double factor;               /* the error over the leak, as it is expected */
    bool stiff, has_other_traps; /* as the last solution showed */
    double trap_factor;
    double least_leak; /* of the rungs before the last */
    double error;      /* of the last rung, relatively */
} truncated_passage;

static double start_chance(const void *data, const chain_state *state) {
    const truncated_passage *work = data;
    return work->from_equilibrium ? cf_state_weight(&work->law, state)
                                  : partition_key(&state->rest) == partition_key(&work->start);
}

static cf_status prepare(truncated_passage *work) {
    const analysis *job = work->job;
    const cf_model *model = job->model;
    const char *from = work->request->from != NULL ? work->request->from : "monomers";
    work->from_equilibrium = strcasecmp(from, "equilibrium") == 0;
    TRY(cf_balance_require(job->context, model, "--method truncated", "use --method simulate"));
    TRY(cf_analysis_check_solver(job, work->request->solver));
    TRY(cf_analysis_tolerance(job, &work->tolerance));
    TRY(cf_condition_parse(job->context, model, work->request->until, &work->target));
    TRY(cf_truncation_create(job->memory, model, &work->target, start_chance, work, &work->set));
    if (work->from_equilibrium) {
        TRY(cf_passage_equilibrium(job, &work->law, &work->alike.start_error));
        TRY(cf_passage_target_chance(job, &work->target, &work->alike.begun));
    } else {
        TRY(cf_partition_parse(job->context, from, model->particles, model->max_size,
                               &work->start));
        work->alike.begun = cf_condition_holds(&work->target, &work->start);
    }
    work->set.most_work = fmin(MOST_WORK, cf_memory_left(job->context) / BYTES_PER_WORK);
    work->last = &work->rungs[0];
    work->earlier = &work->rungs[1];
    TRY(cf_arena_nest(job->memory, &work->last->memory));
    TRY(cf_arena_nest(job->memory, &work->earlier->memory));
    return cf_passage_first_states(model, work->from_equilibrium ? NULL : &work->start, &work->set);
}

/* The last rung becomes the earlier one. */
static cf_status add_rung(truncated_passage *work, double leak) {
    truncated_rung *rung = work->earlier;
    work->earlier = work->last;
    work->last = rung;
    cf_arena_close(&rung->memory);
    sparse_chain *matrix = NEW(&rung->memory, sparse_chain, 1);
    TRY(rung->memory.status);
    rung->space = work->alike;
    rung->space.states = (double)work->set.size;
    rung->leak = leak;
    rung->work = work->set.work;
    rung->tolerance = 0;
    work->error = HUGE_VAL;
    TRY(cf_truncation_assemble(&rung->memory, &work->set, matrix, &rung->space.start));
    rung->hub = matrix->size > 0 ? cf_truncation_row(&work->set, work->hub) : 0;
    return cf_generator_of_matrix(&rung->memory, matrix, &rung->space.chain);
}

/* The part of the change between the rungs that is taken to be still to come. */
static double share_to_come(const truncated_passage *work) {
    return MARGIN * work->last->leak / fmax(work->earlier->leak - work->last->leak, DBL_MIN);
}

/* What leaks may come to as deep a trap as any that is kept, and so weigh more in the variance.
 */
static double least_factor(const truncated_passage *work) {
    return fmax(fmax(SETTLED_WORK / work->last->work, LEAST_FACTOR), work->trap_factor);
}

static double factor_for(const truncated_passage *work, double change) {
    return fmax(change * share_to_come(work) / work->last->leak, least_factor(work));
}

/* A greater factor than 1 comes from rungs that were far from the answer. */
static double expected_factor(const truncated_passage *work) {
    return fmax(fmin(work->factor, 1), least_factor(work));
}

/* Finds the last rung's leak from its own solution, and the importance of its frontier. */
static cf_status weigh_rung(truncated_passage *work) {
    truncated_rung *rung = work->last;
    truncation *set = &work->set;
    SCRATCH(scratch, work->job->context);
    path_summary path = {rung->hub};
    importance *by_row = NEW(&scratch, importance, set->size);
    TRY(scratch.status);
    TRY(cf_passage_importance(scratch.context, &rung->space, &path, by_row));
    work->hub = cf_truncation_place(set, path.hub);
    work->trap_factor = pow(fmax(path.longest / path.mean - USUAL_LONGEST, 0), 2);
    work->stiff = path.visits > STIFF_VISITS;
    work->has_other_traps = path.has_other_traps;
    rung->leak = cf_truncation_weigh(set, by_row, path.mean);
    rung->rough_mean = path.mean;
    work->factor = factor_for(work, fabs(work->earlier->rough_mean / path.mean - 1));
    return CF_OK;
}

static cf_status solve_rung(const truncated_passage *work, double tolerance, truncated_rung *rung) {
    if (rung->tolerance > 0) {
        return CF_OK;
    }
    const cf_solver solver = work->request->solver;
    rung->tolerance = tolerance;
    rung->space.stiff = work->stiff;
    rung->space.only_trap = work->stiff && !work->has_other_traps ? &rung->hub : NULL;
    TRY(cf_require_solver(work->job, solver, rung->space.states));
    return cf_analysis_explain(
        work->job, "the passage time", solver,
        cf_passage_moments(work->job, &rung->space, solver, tolerance, &rung->moments));
}

/* The error from the share of equilibrium that lies neither in the target nor on the rung. Rounding
 * can hide such a share, which matters if nearly all of equilibrium is in the target. */
static double missing_error(const truncated_passage *work) {
    const passage_space *space = &work->last->space;
    const double kept = cf_vector_sum(work->job->context, space->chain->size, space->start, NULL);
    const double rounding = 2 * (space->start_error + cf_model_rounding(work->job->model));
    const double missing = fmax(1 - space->begun - kept - rounding, 0);
    const double hidden = work->from_equilibrium && kept > 0 ? rounding : 0;
    const double sum = missing * (USUAL_LONGEST * USUAL_LONGEST + work->trap_factor) + hidden;
    return sum > 0 ? sum / kept : 0;
}

/* What the solvers' errors cannot explain. */
static double change_between(bounded last, bounded earlier) {
    return fmax(fabs(last.value - earlier.value) - last.error - earlier.error, 0);
}

static cf_status estimate_error(truncated_passage *work) {
    const truncated_rung *last = work->last;
    const double foreseen = fmin(expected_factor(work) * last->leak, WIDEST);
    const double tolerance =
        last->leak > 0 ? SOLVER_SHARE * fmax(foreseen, work->tolerance) : work->tolerance;
    TRY(solve_rung(work, tolerance, work->last));
    work->error = missing_error(work);
    if (last->leak > 0) {
        TRY(solve_rung(work, fmax(tolerance, fmin(1e-3 * work->earlier->leak, 1e-3)),
                       work->earlier));
        const passage_moments *own = &last->moments;
        const passage_moments *other = &work->earlier->moments;
        const double change = fmax(change_between(own->mean, other->mean) / own->mean.value,
                                   change_between(own->sd, other->sd) / own->sd.value);
        work->factor = factor_for(work, change);
        work->error += work->factor * last->leak;
    }
    return CF_OK;
}

/* Whether the leak could come to allow two digits, even if it fell ever faster. */
static bool is_hopeful(const truncated_passage *work) {
    const truncated_rung *last = work->last;
    const double fall = log(work->least_leak / last->leak) / log2(last->work / work->earlier->work);
    const double doublings = log2(work->set.most_work / last->work);
    const double whole_fall =
        fall * MOST_QUICKENING * (pow(MOST_QUICKENING, doublings) - 1) / (MOST_QUICKENING - 1);
    return last->work < TELLING_WORK || !(work->earlier->work > 0) ||
           LEAST_FACTOR * last->leak * exp(-fmax(whole_fall, 0)) < WIDEST;
}

/* Keeps more states, until their leak should meet the tolerance. Growth foresees less leak than a
 * solution then finds, and `bias` is the ratio on the last rung. */
static cf_status grow(truncated_passage *work, double bias) {
    truncation *set = &work->set;
    const double aim = (1 - 3 * SOLVER_SHARE) * work->tolerance / (expected_factor(work) * bias);
    const double size = (double)set->size;
    double leak = 0;
    cf_forecast(work->job->context, SECONDS_PER_WORK * MOST_GROWTH * set->work,
                "a larger --tol is quicker");
    TRY(cf_truncation_grow(set, (size_t)ceil(LEAST_GROWTH * size), 0, &leak));
    TRY(cf_truncation_grow(set, (size_t)(MOST_GROWTH * size), aim, &leak));
    return add_rung(work, bias * leak);
}

static double expected_error(const truncated_passage *work) {
    return expected_factor(work) * work->last->leak;
}

/* Solves the last two rungs if they may end the ladder. */
static cf_status try_to_finish(truncated_passage *work, bool *finished) {
    truncation *set = &work->set;
    const double goal = (1 - SOLVER_SHARE) * work->tolerance;
    if (expected_error(work) < NARROW) {
        set->most_work = fmin(set->most_work, USUAL_WORK);
    }
    const bool spent = work->last->leak == 0 || LEAST_GROWTH * set->work > set->most_work;
    const bool comparable = work->earlier->work > 0 || work->last->leak == 0;
    TRY(comparable && (spent || expected_error(work) <= goal) ? estimate_error(work) : CF_OK);
    *finished = spent || work->error <= goal;
    return CF_OK;
}

static cf_status climb(truncated_passage *work) {
    double bias = 1;
    bool finished = false;
    TRY(add_rung(work, work->set.size > 0 ? HUGE_VAL : 0));
    while (!finished) {
        const double foreseen = work->last->leak;
        TRY(foreseen > 0 ? weigh_rung(work) : CF_OK);
        TRY(try_to_finish(work, &finished));
        if (finished || !is_hopeful(work)) {
            return CF_OK;
        }
        work->least_leak = fmin(work->least_leak, work->last->leak);
        bias = fmax(bias * work->last->leak / foreseen, 1);
        TRY(grow(work, bias));
        TRY(work->last->work > TELLING_WORK ? try_to_finish(work, &finished) : CF_OK);
    }
    return CF_OK;
}

/* ---- The result ------------------------------------------------------------------------------ */

/* The error of a curve's entry, for a relative error of 1 in the law of the time. */
typedef double entry_scale(const truncated_passage *work, size_t entry, double value);

static double survival_scale(const truncated_passage *work, size_t entry, double value) {
    (void)work, (void)entry, (void)value;
    return 1;
}

/* States of equilibrium that no move has led to may be next to the target. */
static double density_scale(const truncated_passage *work, size_t entry, double value) {
    const sparse_chain *matrix = work->last->space.chain->matrix;
    const double fastest =
        work->last->leak > 0 ? 0 : cf_vector_most(work->job->context, matrix->size, matrix->exit);
    (void)entry;
    return DENSITY_MARGIN * fmax(value, 1 / work->last->moments.mean.value) + fastest;
}

static double quantile_scale(const truncated_passage *work, size_t entry, double value) {
    const double level = work->request->quantiles[entry];
    const double mean = work->last->moments.mean.value;
    return fmax(value, level > 1 - level ? mean : 0) / fmin(level, 1 - level);
}

/* An entry's error gains that of the rung, and what is still to come of its own change. */
static void widen_field(const truncated_passage *work, const cf_result *earlier, const char *name,
                        entry_scale *scale) {
    cf_result *result = work->job->result;
    const field_name error_name = cf_result_suffixed(name, "error");
    const cf_field *own = cf_result_field(result, name);
    if (own == NULL) {
        return;
    }
    const double *solved = cf_result_field(result, error_name.text)->values;
    const double *before = cf_result_field(earlier, name)->values;
    const double *before_errors = cf_result_field(earlier, error_name.text)->values;
    double *errors = NEW(work->job->memory, double, own->rows);
    for (size_t entry = 0; errors != NULL && entry < own->rows; entry++) {
        const bounded value = {own->values[entry], solved[entry]};
        errors[entry] = value.error + work->error * scale(work, entry, value.value) +
                        share_to_come(work) *
                            change_between(value, (bounded){before[entry], before_errors[entry]});
    }
    cf_result_set_vector(result, error_name.text, errors, errors != NULL ? own->rows : 0);
}

static cf_status write_curves(const truncated_passage *work) {
    const analysis *job = work->job;
    const truncated_rung *last = work->last;
    const double tolerance = fmax(work->tolerance, SOLVER_SHARE * fmin(work->error, NARROW));
    TRY(cf_passage_write_curves(job, work->request, &last->space, &last->moments, tolerance));
    if (work->error == 0) {
        return CF_OK;
    }
    /* The last rung's mean chooses any times, so that both rungs have the same. */
    analysis earlier = *job;
    TRY(cf_result_create(job->context, &earlier.result));
    const truncated_rung *other = last->leak > 0 ? work->earlier : last;
    const cf_status status =
        cf_passage_write_curves(&earlier, work->request, &other->space, &last->moments, tolerance);
    if (status == CF_OK) {
        widen_field(work, earlier.result, "survival", survival_scale);
        widen_field(work, earlier.result, "density", density_scale);
        widen_field(work, earlier.result, "quantiles", quantile_scale);
    }
    cf_result_destroy(earlier.result);
    return status != CF_OK ? status : job->memory->status;
}

cf_status cf_passage_by_truncation(const analysis *job, const cf_passage_request *request) {
    truncated_passage *work = NEW(job->memory, truncated_passage, 1);
    TRY(job->memory->status);
    *work =
        (truncated_passage){job, request, .factor = 1, .least_leak = HUGE_VAL, .error = HUGE_VAL};
    cf_backend_consider(job, request->solver, "--method truncated is not distributed");
    TRY(prepare(work));
    const cf_status status = work->set.work < work->set.most_work ? climb(work) : CF_OK;
    if (status == CF_ERROR_ACCURACY) {
        return FAIL(job->context, status,
                    "too many states matter, or they are too stiff: on the first %s, %s; use "
                    "--method simulate",
                    cf_text_count((double)work->set.size).text, job->context->message);
    }
    TRY(status);
    if (!(work->error < WIDEST) && work->alike.begun > 1 - NARROW) {
        return FAIL(
            job->context, CF_ERROR_ACCURACY,
            "so little of equilibrium lies outside the target that the states to keep "
            "cannot be told; use --method matrix, or --method simulate from a configuration");
    }
    if (!(work->error < WIDEST)) {
        return FAIL(job->context, CF_ERROR_ACCURACY,
                    "too many states matter to this passage: the first %s give no two digits; use "
                    "--method simulate%s, a smaller N or a nearer target",
                    cf_text_count((double)work->set.size).text,
                    condition_is_on_clusters(job->model, &work->target) ? " or reduced" : "");
    }
    passage_moments moments = work->last->moments;
    moments.mean.error += work->error * moments.mean.value;
    moments.sd.error += work->error * fmax(moments.sd.value, moments.mean.value);
    cf_result_set_text(job->result, "method", cf_method_name(CF_METHOD_TRUNCATED));
    cf_result_set_flag(job->result, "estimated", work->last->leak > 0 || work->error > 0);
    cf_passage_write_moments(job->result, &moments, work->last->space.states);
    if (work->last->leak > 0) {
        cf_result_note(job->result,
                       "Only the states that matter were kept, so the errors are estimates. That "
                       "of a density or a quantile may be wider than --tol.");
    }
    if (work->error > work->tolerance) {
        cf_result_note(job->result,
                       "The states that were kept did not reach --tol: the mean is known to about "
                       "%.0e, relatively.",
                       work->error);
    }
    return write_curves(work);
}
