/* The generator of a passage, and its start. Either the region of states that can come before the
 * target is listed and stored, or, if that is much of a large chain, the whole chain is taken
 * matrix-free with the target made absorbing. */
#include "analysis/passage/passage.h"
#include "analysis/refusal.h"
#include "analysis/stationary/state_law.h"
#include "analysis/survival.h"
#include "base/memory.h"
#include "base/text.h"
#include "chain/region.h"
#include "equilibrium/counts.h"
#include "markov/classes.h"
#include "markov/vectors.h"
#include "space/backend.h"

#include <strings.h>

enum {
    /* A larger region is not even counted, so that refusal is quick. */
    MOST_REGION_STATES = 20000000,
    VECTOR_BYTES_PER_STATE = 250
};

typedef struct {
    const analysis *job;
    const cf_passage_request *request;
    condition target;
    bool from_equilibrium;
    chain_state start;
    state_law law; /* of equilibrium */
    passage_space *space;
} passage_setup;

/* Under detailed balance a state's weight needs no numbering of the states, so the chain, which may
 * be far too large, is not built. */
cf_status cf_passage_equilibrium(const analysis *job, state_law *law, double *error) {
    spell_source *source = NEW(job->memory, spell_source, 1);
    cf_chain *bare = NEW(job->memory, cf_chain, 1);
    TRY(job->memory->status);
    const cf_status status = cf_stationary_source(job, NULL, CF_SOLVER_AUTO, source);
    if (status == CF_ERROR_INPUT) {
        return FAIL(job->context, status, "there is no one equilibrium to start from: %s",
                    job->context->message);
    }
    TRY(status);
    *bare = (cf_chain){.model = job->model, .kind = CF_CHAIN_CONFIGURATION};
    *error = source->error;
    return cf_state_law_create(job->memory, source,
                               source->law != NULL ? &source->law->space->chain : bare, law);
}

/* The product of w_i^m / m! over the sizes. */
static wide weigh_configuration(const cf_model *model, const partition *parts) {
    wide weight = cf_wide(1);
    for (const part_run *run = parts->runs; run < parts->runs + parts->distinct; run++) {
        for (int copy = 1; copy <= run->count; copy++) {
            weight = cf_wide_divide(
                cf_wide_multiply(weight, series_get(&model->weights, run->size)), cf_wide(copy));
        }
    }
    return weight;
}

/* From the law of the one measure that the box limits. */
static cf_status weigh_box(arena *scratch, const cf_model *model, const partition_box *box,
                           wide *sum) {
    const bool by_largest =
        box->least[MEASURE_LARGEST] > 1 || box->most[MEASURE_LARGEST] < model->max_size;
    const measure limited = box->counted > 0 ? MEASURE_COUNT
                            : by_largest     ? MEASURE_LARGEST
                                             : MEASURE_CLUSTERS;
    wide *weights = NULL;
    wide *splitting = NULL;
    TRY(box->counted > 0 ? cf_count_law(scratch, model, box->counted, &weights)
        : by_largest     ? cf_largest_law(scratch, model, 0, &weights)
                         : cf_cluster_law(scratch, model, &weights, &splitting));
    for (int value = box->least[limited]; value <= box->most[limited]; value++) {
        *sum = cf_wide_add(*sum, weights[value]);
    }
    return CF_OK;
}

cf_status cf_passage_target_chance(const analysis *job, const condition *target, double *chance) {
    const cf_model *model = job->model;
    SCRATCH(scratch, job->context);
    equilibrium theory;
    TRY(cf_equilibrium_create(&scratch, model, &theory));
    wide weight = target->exact ? weigh_configuration(model, &target->configuration) : cf_wide(0);
    TRY(target->exact ? CF_OK : weigh_box(&scratch, model, &target->box, &weight));
    *chance = fmin(cf_wide_ratio(weight, series_get(&theory.normaliser, model->particles)), 1);
    return CF_OK;
}

static void add_if_reached(const void *data, const visited_state *at) {
    const passage_setup *setup = data;
    if (cf_condition_holds(&setup->target, &at->state->rest)) {
        compensated_add(at->sums, setup->law.source->law->stationary.probability[at->place]);
    }
}

/* The chance of starting in the target. Taking it as 1 less the chance of starting elsewhere loses
 * a small one in rounding, but summing it takes seconds at the largest N. Under detailed balance
 * the target is surely reached, so only quantiles need the sum. */
static cf_status weigh_target(const passage_setup *setup, double *chance) {
    const passage_space *space = setup->space;
    if (!setup->from_equilibrium ||
        (model_is_balanced(setup->job->model) && setup->request->quantile_count == 0)) {
        *chance =
            fmax(1 - cf_vector_sum(setup->job->context, space->chain->size, space->start, NULL), 0);
        return CF_OK;
    }
    const configuration_law *solved = setup->law.source->law;
    if (solved == NULL) {
        return cf_passage_target_chance(setup->job, &setup->target, chance);
    }
    if (setup->target.exact) {
        *chance = cf_state_weight(&setup->law, &(chain_state){.rest = setup->target.configuration});
        return CF_OK;
    }
    double_double sum = {0, 0};
    TRY(cf_space_sum(solved->space, "weighing the target", add_if_reached, setup, 1, &sum));
    *chance = fmin(to_double(sum), 1);
    return CF_OK;
}

typedef struct {
    const passage_setup *setup;
    bool *keep;
    double *start;
} marking;

static bool weigh_region_state(void *data, size_t row, const chain_state *state) {
    const marking *marks = data;
    const configuration_law *solved = marks->setup->law.source->law;
    marks->start[row] = cf_state_weight(&marks->setup->law, state);
    marks->keep[row] =
        solved == NULL ||
        law_can_occur(solved, cf_ranking_rank(&solved->space->chain.ranks, &state->rest));
    return true;
}

/* Counts the states that are kept. */
static void mark_state(const void *data, const visited_state *at) {
    const marking *marks = data;
    const bool kept = !cf_condition_holds(&marks->setup->target, &at->state->rest);
    marks->keep[at->place] = kept;
    at->sums->high += kept;
    if (marks->setup->from_equilibrium) {
        marks->start[at->place] = cf_state_weight(&marks->setup->law, at->state);
    }
}

static cf_status use_whole_chain(const passage_setup *setup) {
    const analysis *job = setup->job;
    passage_space *space = setup->space;
    state_space *states = NULL;
    double_double kept = {0, 0};
    TRY(cf_space_open(job->memory, job->model, CF_CHAIN_CONFIGURATION, FORM_MATRIX_FREE, &states));
    const marking marks = {setup, NEW(job->memory, bool, states->length),
                           NEW(job->memory, double, states->length)};
    TRY(job->memory->status);
    TRY(cf_space_sum(states, "marking the target", mark_state, &marks, 1, &kept));
    if (!setup->from_equilibrium) {
        cf_space_mark(states, &setup->start, marks.start);
    }
    space_compact(states, marks.keep, marks.start);
    states->weights = setup->from_equilibrium ? marks.start : NULL;
    space->start = marks.start;
    space->states = kept.high;
    return space_generator(states, marks.keep, &space->chain);
}

static cf_status mark_leading_to_target(const analysis *job, passage_space *space) {
    const sparse_chain *matrix = space->chain->matrix;
    SCRATCH(scratch, job->context);
    sparse_chain inflows;
    bool *leads = NEW(job->memory, bool, matrix->size);
    TRY(job->memory->status);
    for (size_t state = 0; state < matrix->size; state++) {
        leads[state] = matrix->absorption[state] > 0;
    }
    TRY(cf_sparse_transpose(&scratch, matrix, &inflows));
    TRY(cf_mark_reachable(job->context, &inflows, leads));
    for (size_t state = 0; state < matrix->size; state++) {
        space->can_arrive = leads[state] ? space->can_arrive : leads;
    }
    return CF_OK;
}

static cf_status use_region(const passage_setup *setup, region *states, bool *keep) {
    const analysis *job = setup->job;
    passage_space *space = setup->space;
    SCRATCH(scratch, job->context);
    sparse_chain all;
    TRY(cf_region_assemble(&scratch, states, &all));
    marking marks = {setup, .start = NEW(job->memory, double, all.size)};
    marks.keep = keep;
    TRY(job->memory->status);
    if (setup->from_equilibrium) {
        cf_region_visit(states, weigh_region_state, &marks);
    } else if (states->size > 0) {
        const uint32_t row = cf_region_row(states, &setup->start.rest);
        marks.start[row] = marks.keep[row] = true;
    }
    TRY(cf_mark_reachable(job->context, &all, marks.keep));
    cf_kept_compact(marks.keep, all.size, marks.start);
    space->start = marks.start;
    TRY(cf_generator_of_part(job->memory, &all, marks.keep, &space->chain));
    space->states = (double)space->chain->size;
    return CF_OK;
}

/* For each state of a region: its rows in three copies of the matrix, and the solver's vectors. */
static double region_bytes(const cf_model *model, const partition_box *box) {
    const double sizes =
        fmin(fmin(box->most[MEASURE_LARGEST], box->most[MEASURE_CLUSTERS]), sqrt(model->particles));
    const double splits = fmin(model->particles - box->least[MEASURE_CLUSTERS],
                               sizes * (box->most[MEASURE_LARGEST] + 1) / 2) /
                          2;
    return 3 * cf_sparse_bytes(1, splits + sizes * sizes / 4) + VECTOR_BYTES_PER_STATE;
}

static size_t most_region_states(const analysis *job, const region *states) {
    return (size_t)fmin(cf_memory_left(job->context) / region_bytes(job->model, &states->box),
                        MOST_REGION_STATES);
}

static cf_status refuse_region(const analysis *job, size_t most) {
    double all = 0;
    TRY(cf_count_states(job->context, job->model, CF_CHAIN_CONFIGURATION, &all));
    return FAIL(job->context, CF_ERROR_TOO_LARGE,
                "over %s of the %s states come before the target, more than fit in %s of memory; "
                "use a smaller N, a size cap (-M) or a nearer target",
                cf_text_count((double)most).text, cf_text_count(all).text,
                cf_text_bytes(cf_memory_left(job->context)).text);
}

static cf_status choose_states(const passage_setup *setup, region *states, bool *whole) {
    const analysis *job = setup->job;
    const cf_model *model = job->model;
    const solve_plan plan = {CF_CHAIN_CONFIGURATION, CF_SOLVER_ITERATIVE, WANT_ENTRIES};
    const size_t most = most_region_states(job, states);
    double all = 0;
    double bytes = 0;
    TRY(cf_rates_check_size(job->context, model));
    TRY(cf_count_states(job->context, model, CF_CHAIN_CONFIGURATION, &all));
    TRY(cf_sizing_bytes(job->context, model, plan, &bytes));
    /* Without the matrix, the chain must be known to be irreducible. */
    const bool possible = cf_model_is_plainly_irreducible(model) &&
                          cf_solvers[setup->request->solver].any_iteration &&
                          bytes <= cf_memory_left(job->context);
    const cf_passage_request *request = setup->request;
    const bool curve = request->at_count + request->curve_points + request->quantile_count > 0;
    generator_form form = FORM_STORED;
    /* A far tail needs uniformisation, so the operator saves it no products. */
    const bool far =
        cf_quantiles_least_chance((number_span){request->quantiles, request->quantile_count}) < 1;
    if (possible && (!far || all >= job->context->thresholds.least_whole_tail ||
                     job->context->communicator != NULL)) {
        const solve_plan timed = {plan.kind, plan.solver, curve ? WANT_EVOLUTION : WANT_ENTRIES};
        TRY(cf_sizing_form(job->context, model, timed, &form));
    }
    const size_t enough = form == FORM_MATRIX_FREE ? (size_t)fmin(all / 4, (double)most) : most;
    cf_region_count(states, enough);
    *whole = possible && states->size > enough;
    if (!*whole && states->size > most) {
        return refuse_region(job, most);
    }
    TRY(*whole ? CF_OK : cf_require_solver(job, request->solver, (double)states->size));
    return cf_forecast_plan(
        job, (solve_plan){plan.kind, request->solver, curve ? WANT_EVOLUTION : WANT_ENTRIES},
        *whole ? all : fmax((double)states->size, 1),
        condition_is_on_clusters(model, &setup->target) ? REDUCED_IS_QUICKER : NULL);
}

/* Reads the start and the target, and puts a box around the states between them. */
static cf_status read_request(passage_setup *setup, region *states) {
    cf_context *context = setup->job->context;
    const cf_model *model = setup->job->model;
    const char *from = setup->request->from != NULL ? setup->request->from : "monomers";
    setup->from_equilibrium = strcasecmp(from, "equilibrium") == 0;
    const partition *start = setup->from_equilibrium ? NULL : &setup->start.rest;
    *setup->space = (passage_space){0};
    TRY(cf_condition_parse(context, model, setup->request->until, &setup->target));
    TRY(start == NULL ? CF_OK
                      : cf_partition_parse(context, from, model->particles, model->max_size,
                                           &setup->start.rest));
    *states = (region){model, cf_condition_before(model, &setup->target, start), &setup->target};
    if (start != NULL && cf_condition_holds(&setup->target, start)) {
        states->box.most[MEASURE_CLUSTERS] = 0; /* nothing comes before it */
    }
    return CF_OK;
}

static cf_status store_region(const passage_setup *setup, region *states, bool **kept) {
    *kept = NEW(setup->job->memory, bool, states->size);
    TRY(setup->job->memory->status);
    TRY(use_region(setup, states, *kept));
    return mark_leading_to_target(setup->job, setup->space);
}

cf_status cf_passage_space(const analysis *job, const cf_passage_request *request,
                           passage_space *space) {
    passage_setup setup = {job, request, .space = space};
    region states;
    bool whole = false;
    bool *kept = NULL;
    TRY(read_request(&setup, &states));
    TRY(choose_states(&setup, &states, &whole));
    if (!whole) {
        cf_backend_consider(job, request->solver, "few of the states come before the target");
    }
    TRY(setup.from_equilibrium ? cf_passage_equilibrium(job, &setup.law, &setup.space->start_error)
                               : CF_OK);
    TRY(whole ? use_whole_chain(&setup) : store_region(&setup, &states, &kept));
    return weigh_target(&setup, &space->begun);
}

cf_status cf_passage_list(const analysis *job, const cf_passage_request *request,
                          passage_listing *listed) {
    passage_setup setup = {job, request, .space = &listed->space};
    region *states = &listed->states;
    TRY(read_request(&setup, states));
    listed->target = setup.target;
    states->target = &listed->target;
    TRY(cf_rates_check_size(job->context, job->model));
    const size_t most = most_region_states(job, states);
    cf_region_count(states, most);
    if (states->size > most) {
        return refuse_region(job, most);
    }
    TRY(setup.from_equilibrium ? cf_passage_equilibrium(job, &setup.law, &setup.space->start_error)
                               : CF_OK);
    TRY(store_region(&setup, states, &listed->kept));
    return weigh_target(&setup, &listed->space.begun);
}
