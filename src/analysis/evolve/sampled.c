/* `evolve`, by independent runs. The histories first hold the sums of the counts and of their
 * squares. Those are whole numbers, so the threads may add them in any order. */
#include "analysis/evolve/evolve.h"
#include "analysis/simulate/sampling.h"
#include "partition/ranking.h"

/* Events in all, at the pace that a run has once it has settled. */
static const double MOST_WORK = 1e12;

typedef struct {
    run_set all;
    const evolution *work;
    ranking ranks;
    double (*pairs)[2];   /* P2 and its square, by group and time */
    _Atomic bool endless; /* whether a run would pass the limit of work */
} evolution_runs;

static void add_whole(double *sum, double term) {
#pragma omp atomic
    *sum += term;
}

static void record(const evolution_runs *runs, const gillespie *process, int group, size_t moment) {
    const evolution *work = runs->work;
    const size_t particles = (size_t)work->job->model->particles;
    const size_t row = moment * particles - 1;
    const double together = process->pairs / (double)(particles * (particles - 1));
    double *pairs = runs->pairs[(size_t)group * work->times.count + moment];
    pairs[0] += together;
    pairs[1] += together * together;
    add_whole(&work->clusters.values[row + (size_t)process->clusters], 1);
    add_whole(&work->largest.values[row + (size_t)process->largest], 1);
    for (const size_class *own = process->classes; own < process->classes + process->class_count;
         own++) {
        add_whole(&work->sizes.values[row + (size_t)own->size], own->count);
        add_whole(&work->sizes.errors[row + (size_t)own->size], (double)own->count * own->count);
    }
    if (work->states > 0) {
        partition parts;
        cf_gillespie_partition(process, &parts);
        add_whole(&work->probabilities
                       .values[moment * work->states + cf_ranking_rank(&runs->ranks, &parts)],
                  1);
    }
}

static bool goes_on(evolution_runs *runs, const worker *own, uint64_t done, double pace,
                    double time_left) {
    const double settled = 100.0 * runs->work->job->model->particles;
    if ((double)done > settled && pace * time_left * (double)runs->all.settings.runs > MOST_WORK) {
        runs->endless = true;
    }
    return !runs->endless && cf_run_set_goes_on(&runs->all, own);
}

/* A wait that spans a change is dropped there, since it has no memory. */
static void run_once(evolution_runs *runs, worker *own, int group) {
    const evolution *work = runs->work;
    const cf_evolve_request *request = work->request;
    const double last = work->times.values[work->order[work->times.count - 1]];
    gillespie *process = &own->process;
    size_t changed = 0;
    size_t seen = 0;
    double time = 0;
    double polled = 0;
    for (uint64_t done = 1; seen < work->times.count; done++) {
        const double change =
            changed < request->change_count ? request->changes[changed].time : HUGE_VAL;
        const double rate = cf_gillespie_rate(process);
        time += gillespie_wait(process, rate);
        for (; seen < work->times.count &&
               work->times.values[work->order[seen]] <= fmin(time, change);
             seen++) {
            record(runs, process, group, work->order[seen]);
        }
        if (seen < work->times.count && time >= change) {
            time = change;
            cf_gillespie_switch(process, &own->rates[++changed]);
        } else if (seen < work->times.count) {
            (void)cf_gillespie_fire(process, rate);
        }
        if (done % POLLED_EVENTS == 0 &&
            !goes_on(runs, own, done, POLLED_EVENTS / (time - polled), fmin(last, change) - time)) {
            return;
        }
        polled = done % POLLED_EVENTS == 0 ? time : polled;
    }
}

static void run_group(void *data, worker *own, int group) {
    evolution_runs *runs = data;
    for (uint64_t run = run_set_first(&runs->all, group);
         run < run_set_first(&runs->all, group + 1) && !runs->endless &&
         cf_run_set_begin(&runs->all, own);
         run++) {
        run_once(runs, own, group);
    }
}

static void finish_shares(history law, size_t first, size_t count, double runs) {
    for (size_t place = first; place < first + count; place++) {
        law.errors[place] = cf_share_error(law.values[place], runs);
        law.values[place] /= runs;
    }
}

/* By how much a run that was never seen might differ from the mean; see cf_mean_error. */
typedef struct {
    double clusters, p2;
} unseen_run;

/* Where the runs differ, it is one event further. That moves K by 1, and joins or parts up to 2 L^2
 * ordered pairs, where L is the largest size that was seen. Where nearly all runs agree, they do
 * not show what a rare event sets off, so it may lie anywhere. */
static unseen_run unseen_run_at(const evolution *work, size_t moment, double runs) {
    const cf_model *model = work->job->model;
    const double particles = model->particles;
    const size_t row = moment * (size_t)model->particles;
    double commonest = 0;
    double clusters = 0;
    double largest = 0;
    for (size_t place = 0; place < (size_t)model->particles; place++) {
        if (work->clusters.values[row + place] > commonest) {
            commonest = work->clusters.values[row + place];
            clusters = (double)place + 1;
        }
        largest = work->largest.values[row + place] > 0 ? (double)place + 1 : largest;
    }
    const double all_pairs = particles * (particles - 1);
    if (runs - commonest >= fmin(LEAST_SAMPLES, runs / 2) || work->times.values[moment] == 0) {
        return (unseen_run){1, fmin(2 * largest * largest / all_pairs, 1)};
    }
    const bool splits = !model_never_splits(model) || work->request->change_count > 0;
    return (unseen_run){fmax(clusters - 1, splits ? particles - clusters : 1),
                        (model->max_size - 1) / (particles - 1)};
}

static void finish_clusters(const evolution *work, size_t moment, double runs, double step) {
    const size_t particles = (size_t)work->job->model->particles;
    const double *hits = work->clusters.values + moment * particles;
    double mean = 0;
    double moments[2] = {0, 0};
    for (size_t place = 0; place < particles; place++) {
        mean += hits[place] * (double)(place + 1) / runs;
    }
    for (size_t place = 0; place < particles; place++) {
        const double square = ((double)place + 1 - mean) * ((double)place + 1 - mean);
        moments[0] += hits[place] * square;
        moments[1] += hits[place] * square * square;
    }
    work->mean_clusters.values[moment] = mean;
    work->mean_clusters.errors[moment] = cf_mean_error(0, moments[0], runs, step);
    work->variance_clusters.values[moment] = moments[0] / (runs - 1);
    work->variance_clusters.errors[moment] =
        cf_mean_error(moments[0], moments[1], runs, step * step);
}

static void finish_moment(const evolution_runs *runs, size_t moment) {
    const evolution *work = runs->work;
    const size_t particles = (size_t)work->job->model->particles;
    const size_t cap = (size_t)work->job->model->max_size;
    const double count = (double)runs->all.settings.runs;
    const unseen_run unseen = unseen_run_at(work, moment, count);
    double pairs[2] = {0, 0};
    for (size_t group = 0; group < (size_t)runs->all.groups; group++) {
        pairs[0] += runs->pairs[group * work->times.count + moment][0];
        pairs[1] += runs->pairs[group * work->times.count + moment][1];
    }
    work->p2.values[moment] = pairs[0] / count;
    work->p2.errors[moment] = cf_mean_error(pairs[0], pairs[1], count, unseen.p2);
    finish_clusters(work, moment, count, unseen.clusters);
    finish_shares(work->clusters, moment * particles, particles, count);
    finish_shares(work->largest, moment * particles, cap, count);
    finish_shares(work->probabilities, moment * work->states, work->states, count);
    for (size_t place = moment * particles; place < moment * particles + cap; place++) {
        const size_t most_of_size = particles / (place - moment * particles + 1);
        work->sizes.errors[place] =
            cf_mean_error(work->sizes.values[place], work->sizes.errors[place], count,
                          fmin(unseen.clusters, (double)most_of_size));
        work->sizes.values[place] /= count;
    }
}

static cf_status solve_evolution(const analysis *job, const void *given, cf_result **exact) {
    cf_evolve_request request = *(const cf_evolve_request *)given;
    request.method = CF_METHOD_AUTO;
    return cf_evolve(job->context, job->model, &request, exact);
}

cf_status cf_evolve_by_sampling(evolution *work) {
    const analysis *job = work->job;
    const cf_evolve_request *request = work->request;
    evolution_runs runs = {.work = work};
    cf_sampling settings;
    TRY(cf_sampling_read(job, request->sampling, true, &settings));
    TRY(cf_run_set_create(job, settings, (int)fmin((double)settings.runs, MOST_GROUPS),
                          request->changes, request->change_count, &runs.all));
    TRY(cf_run_set_choose_start(&runs.all, request->from));
    TRY(work->states > 0 ? cf_ranking_create(job->memory, job->model->particles,
                                             job->model->max_size, &runs.ranks)
                         : CF_OK);
    runs.pairs =
        cf_arena_allocate(job->memory, MOST_GROUPS * work->times.count, sizeof *runs.pairs);
    TRY(job->memory->status);
    TRY(cf_evolution_open(work, "stderr"));
    TRY(cf_run_set_run(&runs.all, run_group, &runs));
    if (runs.endless) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE,
                    "these runs would take over %g events; ask for earlier times or fewer --runs. "
                    "`stationary` gives the limit",
                    MOST_WORK);
    }
    for (size_t moment = 0; moment < work->times.count; moment++) {
        finish_moment(&runs, moment);
    }
    bool small = false;
    TRY(cf_chain_is_small(job, &small));
    return small ? cf_check_exactly(job, solve_evolution, request) : CF_OK;
}
