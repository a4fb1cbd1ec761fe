/* `evolve`, by independent runs. While they run, the histories hold sums of counts and of their
 * squares. Those are whole numbers, so the threads may add them in any order. */
#include "analysis/evolve/evolve.h"
#include "analysis/simulate/runs.h"
#include "partition/ranking.h"

/* The limit on the events of all the runs together. */
static const double MOST_WORK = 1e12;

/* The first events of a run are often far faster than the rest, so they do not predict its cost. */
static const double TRANSIENT_EVENTS_PER_PARTICLE = 100;

typedef struct {
    double sum, squares;
} sample_sums;

typedef struct {
    run_set all;
    const evolution *work;
    ranking ranks;
    sample_sums *p2; /* by group and time, since P2 is no whole number */
} evolution_study;

static void add_whole(double *sum, double term) {
#pragma omp atomic
    *sum += term;
}

/* `row` is the place of the time in the request. */
static void record(const evolution_study *study, const gillespie *process, int group, size_t row) {
    const evolution *work = study->work;
    const size_t particles = (size_t)work->job->model->particles;
    const size_t before_row = row * particles - 1; /* K and the sizes start at 1 */
    const double together = process->pairs / (double)(particles * (particles - 1));
    sample_sums *p2 = &study->p2[(size_t)group * work->times.count + row];
    *p2 = (sample_sums){p2->sum + together, p2->squares + together * together};
    add_whole(&work->clusters.values[before_row + (size_t)process->clusters], 1);
    add_whole(&work->largest.values[before_row + (size_t)process->largest], 1);
    for (const size_class *own = process->classes; own < process->classes + process->class_count;
         own++) {
        add_whole(&work->sizes.values[before_row + (size_t)own->size], own->count);
        add_whole(&work->sizes.errors[before_row + (size_t)own->size],
                  (double)own->count * own->count);
    }
    if (work->states > 0) {
        partition parts;
        cf_gillespie_partition(process, &parts);
        const size_t rank = cf_ranking_rank(&study->ranks, &parts);
        add_whole(&work->probabilities.values[row * work->states + rank], 1);
    }
}

/* Waits are exponential and have no memory. So one that spans a change of the model is dropped
 * there, and a new one is drawn. */
static void run_once(void *data, worker *own, int group, uint64_t run) {
    evolution_study *study = data;
    run_set *all = &study->all;
    const evolution *work = study->work;
    const double *times = work->times.values;
    const size_t *next = work->order;
    const size_t *const end = work->order + work->times.count;
    gillespie *process = &own->process;
    size_t changed = 0;
    double time = 0;
    double polled_time = 0;
    (void)run;
    for (uint64_t done = 1; next < end; done++) {
        const double change = changed < all->change_count ? all->changes[changed].time : HUGE_VAL;
        const double rate = cf_gillespie_rate(process);
        time += gillespie_wait(process, rate);
        for (; next < end && times[*next] <= fmin(time, change); next++) {
            record(study, process, group, *next);
        }
        if (next < end && time >= change) {
            time = change;
            cf_gillespie_switch(process, &own->rates[++changed]);
        } else if (next < end) {
            (void)cf_gillespie_fire(process, rate);
        }
        if (done % POLLED_EVENTS == 0) {
            const double events_left =
                POLLED_EVENTS / (time - polled_time) * (fmin(times[end[-1]], change) - time);
            if ((double)done > TRANSIENT_EVENTS_PER_PARTICLE * work->job->model->particles &&
                events_left * (double)all->settings.runs > MOST_WORK) {
                all->abandoned = true;
            }
            next = cf_run_goes_on(all, own) ? next : end;
            polled_time = time;
        }
    }
}

static void store(history into, size_t place, estimate found) {
    into.values[place] = found.value;
    into.errors[place] = found.error;
}

static void counts_to_shares(history law, size_t first, size_t count, double runs) {
    for (size_t place = first; place < first + count; place++) {
        store(law, place, cf_proportion(law.values[place], runs));
    }
}

/* By how much a run that was never seen might differ from the mean; see cf_sample_mean. */
typedef struct {
    double clusters, p2, largest;
} unseen_run;

/* If the runs differ among themselves, it is taken to be one event further on. That moves K by 1,
 * and joins or parts up to 2 L^2 ordered pairs, where L is the largest size that was seen. It
 * moves the largest size by up to L. If nearly all runs have the same K, they do not show what a
 * rare event sets off, so it may lie anywhere. */
static unseen_run unseen_run_at(const evolution *work, size_t row, double runs) {
    const cf_model *model = work->job->model;
    const double particles = model->particles;
    const double *hits = work->clusters.values + row * (size_t)model->particles;
    const double *largest_hits = work->largest.values + row * (size_t)model->particles;
    int mode = 1;
    double largest = 0;
    for (int k = 1; k <= model->particles; k++) {
        mode = hits[k - 1] > hits[mode - 1] ? k : mode;
        largest = largest_hits[k - 1] > 0 ? k : largest;
    }
    if (runs - hits[mode - 1] >= fmin(LEAST_SAMPLES, runs / 2) || work->times.values[row] == 0) {
        return (unseen_run){1, fmin(2 * largest * largest / (particles * (particles - 1)), 1),
                            fmin(largest, model->max_size - 1)};
    }
    const bool splits = !model_never_splits(model) || work->request->change_count > 0;
    return (unseen_run){fmax(mode - 1, splits ? particles - mode : 1),
                        (model->max_size - 1) / (particles - 1), model->max_size - 1};
}

/* The mean and the variance of K, from the count of runs at each K. */
static void estimate_clusters(const evolution *work, size_t row, double runs, double step) {
    const int particles = work->job->model->particles;
    const double *hits = work->clusters.values + row * (size_t)particles;
    double mean = 0;
    double second = 0;
    double fourth = 0;
    for (int k = 1; k <= particles; k++) {
        mean += hits[k - 1] * k / runs;
    }
    for (int k = 1; k <= particles; k++) {
        second += hits[k - 1] * pow(k - mean, 2);
        fourth += hits[k - 1] * pow(k - mean, 4);
    }
    store(work->mean_clusters, row, (estimate){mean, cf_sample_mean(0, second, runs, step).error});
    store(work->variance_clusters, row,
          (estimate){second / (runs - 1), cf_sample_mean(second, fourth, runs, step * step).error});
}

static void estimate_largest(const evolution *work, size_t row, double runs, double step) {
    const cf_model *model = work->job->model;
    const double *hits = work->largest.values + row * (size_t)model->particles;
    double sum = 0;
    double squares = 0;
    for (int size = 1; size <= model->max_size; size++) {
        sum += hits[size - 1] * size;
        squares += hits[size - 1] * size * size;
    }
    store(work->mean_largest, row, cf_sample_mean(sum, squares, runs, step));
}

/* Turns the sums at one time into estimates. */
static void estimate_row(const evolution_study *study, size_t row) {
    const evolution *work = study->work;
    const size_t particles = (size_t)work->job->model->particles;
    const size_t cap = (size_t)work->job->model->max_size;
    const double runs = (double)study->all.settings.runs;
    const unseen_run unseen = unseen_run_at(work, row, runs);
    sample_sums p2 = {0};
    for (size_t group = 0; group < MOST_RUN_GROUPS; group++) {
        const sample_sums *own = &study->p2[group * work->times.count + row];
        p2 = (sample_sums){p2.sum + own->sum, p2.squares + own->squares};
    }
    store(work->p2, row, cf_sample_mean(p2.sum, p2.squares, runs, unseen.p2));
    estimate_clusters(work, row, runs, unseen.clusters);
    estimate_largest(work, row, runs, unseen.largest);
    counts_to_shares(work->clusters, row * particles, particles, runs);
    counts_to_shares(work->largest, row * particles, cap, runs);
    counts_to_shares(work->probabilities, row * work->states, work->states, runs);
    for (size_t size = 1; size <= cap; size++) {
        const size_t place = row * particles + size - 1;
        const size_t most_of_size = particles / size;
        store(work->sizes, place,
              cf_sample_mean(work->sizes.values[place], work->sizes.errors[place], runs,
                             fmin(unseen.clusters, (double)most_of_size)));
    }
}

static cf_status solve_exactly(const analysis *job, const void *given, cf_result **exact) {
    cf_evolve_request request = *(const cf_evolve_request *)given;
    request.method = CF_METHOD_AUTO;
    request.sensitivity = NULL;
    request.mass_action = false;
    return cf_evolve(job->context, job->model, &request, exact);
}

/* The histories are large and belong to the result already, so they are checked in place. */
static cf_status check_histories(const evolution *work) {
    const size_t rows = work->times.count;
    const size_t columns = (size_t)work->job->model->particles;
#define VIEW(name, columns) {{#name}, rows, columns, work->name.values, work->name.errors}
    sampled_answer answer = {work->job, .from_runs = true, .count = work->states > 0 ? 8 : 7,
                             .arrays = {VIEW(p2, 0), VIEW(mean_clusters, 0),
                                        VIEW(variance_clusters, 0), VIEW(mean_largest, 0),
                                        VIEW(clusters, columns), VIEW(sizes, columns),
                                        VIEW(largest, columns), VIEW(probabilities, work->states)}};
#undef VIEW
    return cf_answer_check(&answer, solve_exactly, work->request, false);
}

cf_status cf_evolve_by_sampling(evolution *work) {
    const analysis *job = work->job;
    const cf_evolve_request *request = work->request;
    evolution_study study = {
        {job, .changes = request->changes, .change_count = request->change_count}, work};
    TRY(cf_run_set_read(&study.all, request->sampling));
    TRY(cf_run_set_count(&study.all));
    TRY(cf_run_set_create(&study.all, request->from));
    TRY(work->states > 0 ? cf_ranking_create(job->memory, job->model->particles,
                                             job->model->max_size, &study.ranks)
                         : CF_OK);
    study.p2 = NEW(job->memory, sample_sums, MOST_RUN_GROUPS * work->times.count);
    TRY(job->memory->status);
    TRY(cf_evolution_open(work, "stderr"));
    TRY(cf_run_set_run(&study.all, run_once, &study));
    if (study.all.abandoned) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE,
                    "these runs would take over %g events; ask for earlier times or fewer --runs. "
                    "`stationary` gives the limit",
                    MOST_WORK);
    }
    for (size_t row = 0; row < work->times.count; row++) {
        estimate_row(&study, row);
    }
    return check_histories(work);
}
