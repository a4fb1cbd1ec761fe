/* The master equation on the reduced chain. The chains before and after a change of the rates have
 * one plan, so a law passes from one to the next as it is. */
#include "analysis/reduced/reduced.h"
#include "solve/tridiagonal/flow.h"

typedef struct {
    const evolution *work;
    const partition *start;
    const figure_group *p2, *mean, *variance, *clusters, *sizes;
    double *counts;
    double blur; /* the most by which the projection of the start misses one of its counts */
} evolve_work;

static void record(const evolve_work *own, const reduced_chain *chain, const double *law,
                   double error, size_t row) {
    const cf_model *model = own->work->job->model;
    const size_t particles = (size_t)model->particles;
    const law_summary summary = cf_reduced_summarise(model, chain, law, own->counts);
    /* The error of the law lies where the law does, and P2 is largest on the lowest level there. */
    int lowest = 0;
    while (lowest + 1 < chain->matrix.count &&
           fabs(law[chain->matrix.levels[lowest].start]) < error) {
        lowest++;
    }
    own->p2->values[row] = (bounded){
        summary.p2, error * fmax(4 * fabs(summary.p2), 4.0 / (chain->least_clusters + lowest))};
    own->mean->values[row] = (bounded){summary.mean, 4 * error * summary.mean};
    own->variance->values[row] =
        (bounded){summary.variance, 60 * error * (fabs(summary.variance) + 4)};
    for (size_t place = 0; place < particles; place++) {
        const int level = (int)place + 1 - chain->least_clusters;
        const bool built = level >= 0 && level < chain->matrix.count;
        const double count = place < (size_t)model->max_size ? own->counts[place + 1] : 0;
        own->clusters->values[row * particles + place] =
            (bounded){built ? law[chain->matrix.levels[level].start] : 0, error};
        own->sizes->values[row * particles + place] =
            (bounded){count, 4 * error * (fabs(count) + 1) + own->blur};
    }
}

/* A few smooth functions cannot single out one configuration, and nothing says when the counts have
 * forgotten it. */
static void measure_blur(evolve_work *own, const reduced_chain *chain, const double *law) {
    const cf_model *model = own->work->job->model;
    (void)cf_reduced_summarise(model, chain, law, own->counts);
    own->blur = 0;
    for (int size = 1; own->start != NULL && size <= model->max_size; size++) {
        own->blur = fmax(own->blur, fabs(own->counts[size] - cf_partition_count(own->start, size)));
    }
}

typedef struct {
    size_t change; /* the next one */
    size_t next;   /* the next time to record, in order */
    double time, error;
    double *law;
} evolve_state;

static cf_status run_period(evolve_work *own, rung *current, arena *keeper, evolve_state *state) {
    const evolution *work = own->work;
    const cf_evolve_request *request = work->request;
    const cf_model *model =
        state->change > 0 ? request->changes[state->change - 1].model : work->job->model;
    const double end =
        state->change < request->change_count ? request->changes[state->change].time : HUGE_VAL;
    SCRATCH(scratch, keeper->context);
    reduced_chain chain;
    level_flow flow;
    TRY(cf_reduced_create(&scratch, &current->plan, model, true, &chain));
    if (state->law == NULL) {
        state->law = NEW(keeper, double, chain.matrix.size);
        TRY(keeper->status);
        TRY(cf_reduced_first_law(work->job, &chain, own->start, state->law));
        measure_blur(own, &chain, state->law);
    }
    TRY(cf_flow_create(&scratch, &chain.matrix, state->law, current->tolerance, &flow));
    for (; state->next < work->times.count && work->times.values[work->order[state->next]] <= end;
         state->next++) {
        const size_t row = work->order[state->next];
        TRY(cf_flow_move(&flow, work->times.values[row] - state->time));
        record(own, &chain, flow.law, state->error + flow.error, row);
    }
    if (state->next < work->times.count) {
        TRY(cf_flow_move(&flow, end - state->time));
        memcpy(state->law, flow.law, chain.matrix.size * sizeof *flow.law);
        state->error += flow.error;
        state->time = end;
        state->change++;
    }
    cf_rung_weigh(current, &chain, flow.peaks);
    return CF_OK;
}

static cf_status solve(void *data, rung *current) {
    evolve_work *own = data;
    SCRATCH(scratch, own->work->job->context);
    evolve_state state = {0};
    while (state.next < own->work->times.count) {
        TRY(run_period(own, current, &scratch, &state));
    }
    return CF_OK;
}

/* Whether the law stays the reference within each level, under every model in turn. */
static bool is_exact(const evolve_work *own, const reference_law *reference) {
    const cf_evolve_request *request = own->work->request;
    const int clusters = own->start != NULL ? cf_partition_clusters(own->start) : 1;
    bool exact =
        reference->is_preserved && (clusters == 1 || clusters >= reference->model->particles - 1);
    for (size_t which = 0; exact && which < request->change_count; which++) {
        const cf_model *later = request->changes[which].model;
        const markov_rates rates = cf_markov_rates(later);
        exact = rates.holds && (model_is_balanced(later) || rates.split == 0) &&
                rates.slope * reference->markov.base == rates.base * reference->markov.slope;
    }
    return exact;
}

static void copy_figures(const figure_group *group, double most, history into) {
    for (size_t entry = 0; entry < group->rows * group->columns; entry++) {
        into.values[entry] = group->values[entry].value < 0      ? 0
                             : group->values[entry].value > most ? most
                                                                 : group->values[entry].value;
        into.errors[entry] = group->values[entry].error;
    }
}

cf_status cf_evolve_by_reduction(evolution *work) {
    const analysis *job = work->job;
    const size_t times = work->times.count;
    const size_t particles = (size_t)job->model->particles;
    if (work->states > 0) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "the reduced chain has no configurations; use --method matrix or simulate");
    }
    partition parts;
    evolve_work own = {work, .counts = NEW(job->memory, double, particles + 1)};
    ladder climb = {.solve = solve, .data = &own};
    TRY(job->memory->status);
    TRY(cf_reduced_read_start(job, work->request->from, &parts, &own.start));
    TRY(cf_reduced_begin(job, own.start, own.start == NULL, &climb));
    climb.exact = is_exact(&own, climb.plan.reference);
    own.p2 = cf_ladder_add(&climb,
                           (figure_group){times, 1, JUDGED_ALONE, true, 1.0 / (double)particles});
    own.mean = cf_ladder_add(&climb, (figure_group){times, 1, JUDGED_ALONE, true});
    own.variance = cf_ladder_add(&climb, (figure_group){times, 1, .least = 1});
    own.clusters = cf_ladder_add(&climb, (figure_group){times, particles, JUDGED_BY_ROW});
    own.sizes = cf_ladder_add(&climb, (figure_group){times, particles, JUDGED_BY_ROW});
    TRY(cf_reduced_finish(job, &climb));
    TRY(cf_evolution_open(work, "error"));
    copy_figures(own.p2, 1, work->p2);
    copy_figures(own.mean, HUGE_VAL, work->mean_clusters);
    copy_figures(own.variance, HUGE_VAL, work->variance_clusters);
    copy_figures(own.clusters, 1, work->clusters);
    copy_figures(own.sizes, HUGE_VAL, work->sizes);
    for (size_t entry = 0; entry < times * particles; entry++) {
        work->largest.values[entry] = work->largest.errors[entry] = NAN;
    }
    for (size_t row = 0; row < times; row++) {
        work->mean_largest.values[row] = work->mean_largest.errors[row] = NAN;
    }
    cf_result_note(
        job->result,
        "The reduced chain does not give the law of the largest cluster; --method simulate does.");
    return CF_OK;
}
