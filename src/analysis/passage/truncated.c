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

#include <stdio.h> //TRACE
#include <stdlib.h> //TRACE
#include <time.h> //TRACE
#include <strings.h>

/* From one rung to the next, the states grow by a factor between these. */
static const double LEAST_GROWTH = 1.4;
static const double MOST_GROWTH = 3;

/* The error over the leak: what the ladder aims by at first, the least that it ever takes, and its
 * margin on the factor that it finds. */
static const double USUAL_FACTOR = 0.25;
static const double LEAST_FACTOR = 0.2;
static const double MARGIN = 3;

/* In the truncation's work, of which a million take some seconds: when hope is first weighed; the
 * most while the error is under NARROW; and the most at all. */
static const double TELLING_WORK = 3e5;
static const double USUAL_WORK = 4e6;
static const double MOST_WORK = 2e7;
static const double NARROW = 1e-6;
static const double WIDEST = 1e-2; /* two digits */
static const double BYTES_PER_WORK = 150;
static const double SECONDS_PER_WORK = 2.5e-6;

/* The logarithm of the leak falls at most this much faster with each doubling of the work. */
static const double MOST_QUICKENING = 1.3;

static const double SOLVER_SHARE = 0.1;  /* of the tolerance, or of the error that is foreseen */
static const double STIFF_VISITS = 1e11; /* in one passage */

typedef struct {
    arena memory;
    passage_space space;
    double leak, work;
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
    double factor;
    double error; /* of the last rung, relatively */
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
    TRY(cf_truncation_assemble(&rung->memory, &work->set, matrix, &rung->space.start));
    return cf_generator_of_matrix(&rung->memory, matrix, &rung->space.chain);
}

/* Finds the last rung's leak from its own solution, and the importance of its frontier. */
static cf_status weigh_rung(truncated_passage *work) {
    truncated_rung *rung = work->last;
    truncation *set = &work->set;
    SCRATCH(scratch, work->job->context);
    path_summary path = {cf_truncation_row(set, work->hub)};
    importance *by_row = NEW(&scratch, importance, set->size);
    TRY(scratch.status);
    TRY(cf_passage_importance(scratch.context, &rung->space, &path, by_row));
    work->hub = cf_truncation_place(set, path.hub);
    work->alike.stiff = rung->space.stiff = path.visits > STIFF_VISITS;
    rung->leak = cf_truncation_weigh(set, by_row, path.mean);
    return CF_OK;
}

static cf_status solve_rung(const truncated_passage *work, double tolerance, truncated_rung *rung) {
    if (rung->tolerance > 0) {
        return CF_OK;
    }
    const cf_solver solver = work->request->solver;
    rung->tolerance = tolerance;
    TRY(cf_require_solver(work->job, solver, rung->space.states));
    return cf_analysis_explain(
        work->job, "the passage time", solver,
        cf_passage_moments(work->job, &rung->space, solver, tolerance, &rung->moments));
}

/* The share of equilibrium that lies neither in the target nor on the rung. */
static double missing_share(const truncated_passage *work) {
    const passage_space *space = &work->last->space;
    const double kept = cf_vector_sum(work->job->context, space->chain->size, space->start, NULL);
    const double missing =
        1 - space->begun - kept - 2 * (space->start_error + cf_model_rounding(work->job->model));
    return missing > 0 ? missing / kept : 0;
}

/* What the solvers' errors cannot explain. */
static double change_between(bounded last, bounded earlier) {
    return fmax(fabs(last.value - earlier.value) - last.error - earlier.error, 0);
}

/* The part of the change between the rungs that is taken to be still to come. */
static double share_to_come(const truncated_passage *work) {
    return MARGIN * work->last->leak / fmax(work->earlier->leak - work->last->leak, DBL_MIN);
}

static cf_status estimate_error(truncated_passage *work) {
    const truncated_rung *last = work->last;
    const double foreseen = fmin(fmax(work->factor * last->leak, work->tolerance), NARROW);
    const double tolerance =
        last->leak > 0 ? SOLVER_SHARE * fmax(foreseen, work->tolerance) : work->tolerance;
    TRY(solve_rung(work, tolerance, work->last));
    work->error = missing_share(work);
    if (last->leak > 0) {
        TRY(solve_rung(work, fmax(tolerance, fmin(1e-3 * work->earlier->leak, 1e-3)),
                       work->earlier));
        const passage_moments *own = &last->moments;
        const passage_moments *other = &work->earlier->moments;
        const double change = fmax(change_between(own->mean, other->mean) / own->mean.value,
                                   change_between(own->sd, other->sd) / own->sd.value);
        work->factor = fmax(change * share_to_come(work) / last->leak, LEAST_FACTOR);
        work->error += work->factor * last->leak;
    }
    return CF_OK;
}

/* Whether the leak could come to allow two digits, even if it fell ever faster. */
static bool is_hopeful(const truncated_passage *work) {
    const truncated_rung *last = work->last;
    const double fall =
        log(work->earlier->leak / last->leak) / log2(last->work / work->earlier->work);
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
    const double aim = (1 - 3 * SOLVER_SHARE) * work->tolerance / (fmin(work->factor, 1) * bias);
    const double size = (double)set->size;
    double leak = 0;
    cf_forecast(work->job->context, SECONDS_PER_WORK * MOST_GROWTH * set->work,
                "a larger --tol is quicker");
    TRY(cf_truncation_grow(set, (size_t)ceil(LEAST_GROWTH * size), 0, &leak));
    TRY(cf_truncation_grow(set, (size_t)(MOST_GROWTH * size), aim, &leak));
    return add_rung(work, bias * leak);
}

static cf_status climb(truncated_passage *work) {
    truncation *set = &work->set;
    const double goal = (1 - SOLVER_SHARE) * work->tolerance;
    double bias = 1;
    TRY(add_rung(work, set->size > 0 ? HUGE_VAL : 0));
    while (work->last->leak > 0) {
        const double foreseen = work->last->leak;
        TRY(weigh_rung(work));
        bias = fmax(bias * work->last->leak / foreseen, 1);
        if (getenv("TRACE")) fprintf(stderr,"%zu work %.2g leak %.2g bias %.2g stiff %d t %.2f\n",set->size,set->work,work->last->leak,bias,work->alike.stiff,(double)clock()/1e6); //TRACE
        if (work->last->leak == 0) {
            break;
        }
        if (!is_hopeful(work)) {
            return CF_OK;
        }
        const bool narrow = work->factor * work->last->leak < NARROW;
        set->most_work = narrow ? fmin(set->most_work, fmax(USUAL_WORK, LEAST_GROWTH * set->work))
                                : set->most_work;
        TRY(grow(work, bias));
        const double expected = fmin(work->factor, 1) * work->last->leak;
        const bool spent = LEAST_GROWTH * set->work >
                           (expected < NARROW ? fmin(USUAL_WORK, set->most_work) : set->most_work);
        if (spent || expected <= goal) {
            TRY(estimate_error(work));
            if (spent || work->error <= goal) {
                return CF_OK;
            }
        }
    }
    return estimate_error(work);
}

/* ---- The result ------------------------------------------------------------------------------ */

/* Each entry gains its change from the earlier rung, as far as that is still to come, and the
 * relative error of the rung times a scale of its own. */
static void widen_field(const truncated_passage *work, const cf_result *earlier, const char *name) {
    cf_result *result = work->job->result;
    const field_name error_name = cf_result_suffixed(name, "error");
    const cf_field *values = cf_result_field(result, name);
    if (values == NULL) {
        return;
    }
    const double *own = values->values;
    const size_t count = values->rows;
    const double *solved = cf_result_field(result, error_name.text)->values;
    const double *before = cf_result_field(earlier, name)->values;
    const double *before_errors = cf_result_field(earlier, error_name.text)->values;
    const double mean = work->last->moments.mean.value;
    double *errors = NEW(work->job->memory, double, count);
    for (size_t entry = 0; errors != NULL && entry < count; entry++) {
        const double level = *name == 'q' ? work->request->quantiles[entry] : 0;
        const double scale = *name == 'q'
                                 ? fmax(own[entry], level > 0.5 ? mean : 0) / fmin(level, 1 - level)
                             : *name == 'd' ? fmax(own[entry], 1 / mean)
                                            : 1;
        errors[entry] =
            solved[entry] + work->error * scale +
            share_to_come(work) * change_between((bounded){own[entry], solved[entry]},
                                                 (bounded){before[entry], before_errors[entry]});
    }
    cf_result_set_vector(result, error_name.text, errors, errors != NULL ? count : 0);
}

static cf_status write_curves(const truncated_passage *work) {
    const analysis *job = work->job;
    const truncated_rung *last = work->last;
    const double tolerance = fmax(work->tolerance, SOLVER_SHARE * fmin(work->error, NARROW));
    TRY(cf_passage_write_curves(job, work->request, &last->space, &last->moments, tolerance));
    if (last->leak == 0) {
        return CF_OK;
    }
    /* The last rung's mean chooses any times, so that both rungs have the same. */
    analysis earlier = *job;
    TRY(cf_result_create(job->context, &earlier.result));
    const cf_status status = cf_passage_write_curves(&earlier, work->request, &work->earlier->space,
                                                     &last->moments, tolerance);
    static const char *const names[] = {"survival", "density", "quantiles"};
    for (size_t which = 0; status == CF_OK && which < sizeof names / sizeof *names; which++) {
        widen_field(work, earlier.result, names[which]);
    }
    cf_result_destroy(earlier.result);
    return status != CF_OK ? status : job->memory->status;
}

cf_status cf_passage_by_truncation(const analysis *job, const cf_passage_request *request) {
    truncated_passage *work = NEW(job->memory, truncated_passage, 1);
    TRY(job->memory->status);
    *work = (truncated_passage){job, request, .factor = USUAL_FACTOR, .error = HUGE_VAL};
    cf_backend_consider(job, request->solver, "--method truncated is not distributed");
    TRY(prepare(work));
    TRY(work->set.work < work->set.most_work ? climb(work) : CF_OK);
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
    if (work->error > work->tolerance) {
        cf_result_note(job->result,
                       "The states that were kept did not reach --tol: the mean is known to about "
                       "%.0e, relatively.",
                       work->error);
    }
    return write_curves(work);
}
