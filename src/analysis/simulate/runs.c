#include "analysis/simulate/runs.h"

#include "base/forecast.h"
#include "base/minmax.h"

#include <omp.h>
#include <strings.h>

/* For a start in equilibrium that has to be reached by a warm-up. */
enum {
    WARMUP_EVENTS_PER_PARTICLE = 20,
    LEAST_WARMUP_EVENTS = 1000,
    /* A warm-up lasts a fixed time, but ends early at this many times its usual events. */
    MOST_WARMUP_FACTOR = 100,
    /* One with this many times fewer events than usual was stuck. */
    STUCK_FACTOR = 20,
    TRIAL_WARMUPS = 16 /* from each of two starts */
};

/* A run costs at least N events, so by default there are min(USUAL_RUNS, USUAL_WORK / N). */
static const double USUAL_RUNS = 10000;
static const double USUAL_WORK = 2e7;
static const double MOST_RUNS = 1e8;

cf_status cf_events_check(cf_context *context, uint64_t events, uint64_t warmup) {
    return events <= MOST_EVENTS && warmup <= MOST_EVENTS
               ? CF_OK
               : FAIL(context, CF_ERROR_TOO_LARGE, "a run is limited to %g events",
                      (double)MOST_EVENTS);
}

cf_status cf_run_set_read(run_set *all, const cf_sampling *given) {
    const analysis *job = all->job;
    TRY(cf_request_read(job->context, given, sizeof all->settings, &all->settings));
    TRY(cf_events_check(job->context, all->settings.events, all->settings.warmup));
    if ((double)all->settings.runs > MOST_RUNS) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE, "--runs may be at most %g", MOST_RUNS);
    }
    cf_result_set_text(job->result, "method", cf_method_name(CF_METHOD_SIMULATE));
    cf_result_set_integer(job->result, "seed", all->settings.seed);
    return CF_OK;
}

cf_status cf_run_set_count(run_set *all) {
    const analysis *job = all->job;
    if (all->settings.runs == 1) {
        return FAIL(
            job->context, CF_ERROR_INPUT,
            "one run has no standard error; use --runs 2 or more, or `simulate` for a single path");
    }
    if (all->settings.runs == 0) {
        all->settings.runs = (uint64_t)fmin(USUAL_WORK / job->model->particles, USUAL_RUNS);
    }
    cf_result_set_integer(job->result, "runs", all->settings.runs);
    if (all->settings.runs < FEW_RUNS) {
        cf_result_note(job->result,
                       "The runs are too few to trust their standard errors. Use %d or more.",
                       FEW_RUNS);
    }
    return CF_OK;
}

bool cf_run_goes_on(const run_set *all, const worker *own) {
    const double done = (double)all->steps_done / all->steps;
    return !all->abandoned && own->process.rates->faulty[0] == 0 && !all->job->context->cancelled &&
           cf_forecast_progress(all->job->context, "simulating", done) == CF_OK;
}

run_length cf_run_advance(const run_set *all, worker *own, const condition *target,
                          double most_time, uint64_t most_events) {
    gillespie *process = &own->process;
    run_length length = {0};
    while (length.events < most_events &&
           (target == NULL || !cf_gillespie_meets(process, target)) &&
           ((length.events + 1) % POLLED_EVENTS > 0 || cf_run_goes_on(all, own))) {
        const double rate = cf_gillespie_rate(process);
        length.first_rate = length.events == 0 ? rate : length.first_rate;
        length.time += gillespie_wait(process, rate);
        if (length.time >= most_time) {
            break;
        }
        (void)cf_gillespie_fire(process, rate);
        length.events++;
    }
    return length;
}

static run_length warm_up(const run_set *all, worker *own) {
    return cf_run_advance(all, own, NULL, all->warmup_time,
                          MOST_WARMUP_FACTOR * all->settings.warmup);
}

/* The mean number of clusters after a warm-up from clusters of this size; NaN if one was stuck. */
static estimate clusters_after_warmup(const run_set *all, int size) {
    const int particles = all->job->model->particles;
    gillespie *process = &all->workers->process;
    double sum = 0;
    double squares = 0;
    for (int trial = 0; trial < TRIAL_WARMUPS; trial++) {
        cf_gillespie_clear(process);
        cf_gillespie_add(process, size, particles / size);
        if (particles % size > 0) {
            cf_gillespie_add(process, particles % size, 1);
        }
        const run_length length = warm_up(all, all->workers);
        if (isfinite(length.time) && length.events < all->settings.warmup / STUCK_FACTOR) {
            return (estimate){NAN, NAN};
        }
        sum += process->clusters;
        squares += (double)process->clusters * process->clusters;
    }
    return cf_sample_mean(sum, squares, TRIAL_WARMUPS, 0.5);
}

/* A warm-up that is long enough ends alike from monomers and from the largest clusters. */
static bool forgets_its_start(const run_set *all) {
    const cf_model *model = all->job->model;
    if (model_never_splits(model) && model->max_size > 2 && model->max_size < model->particles) {
        return false; /* merging stops at the cap, in any one of many configurations */
    }
    const estimate first = clusters_after_warmup(all, 1);
    const estimate second = clusters_after_warmup(all, model->max_size);
    return fabs(first.value - second.value) <= FAR_ERRORS * hypot(first.error, second.error);
}

/* Stopping after a fixed number of events would favour the states that are left quickly. So one
 * trial run turns that number into a time. */
static void choose_warmup_time(run_set *all) {
    cf_sampling *settings = &all->settings;
    worker *own = all->workers;
    if (settings->warmup == 0 && !settings->no_warmup) {
        settings->warmup = (uint64_t)larger(WARMUP_EVENTS_PER_PARTICLE * all->job->model->particles,
                                            LEAST_WARMUP_EVENTS);
    }
    cf_random_start(settings->seed, MOST_RUN_GROUPS + 1, &own->process.random);
    cf_gillespie_start(&own->process, &all->start);
    all->warmup_time = cf_run_advance(all, own, NULL, HUGE_VAL, settings->warmup).time;
    cf_result_set_integer(all->job->result, "warmup", settings->warmup);
    cf_result_note(
        all->job->result, "%s",
        forgets_its_start(all)
            ? "Each run reaches its equilibrium by a warm-up from monomers. That is "
              "taken to be long enough; one from the largest clusters agrees with it."
            : "The warm-up is too short to trust: where it ends depends on where it began. Use a "
              "longer --warmup; if this note stays, there may be more than one equilibrium.");
}

static cf_status create_worker(const run_set *all, worker *own) {
    arena *memory = all->job->memory;
    own->rates = NEW(memory, rate_cache, all->change_count + 1);
    TRY(memory->status);
    TRY(cf_rate_cache_create(memory, all->job->model, own->rates));
    for (size_t which = 0; which < all->change_count; which++) {
        TRY(cf_rate_cache_create(memory, all->changes[which].model, &own->rates[which + 1]));
    }
    return cf_gillespie_create(memory, own->rates, &own->process);
}

cf_status cf_run_set_create(run_set *all, const char *from) {
    const analysis *job = all->job;
    all->groups = (int)fmin((double)all->settings.runs, MOST_RUN_GROUPS);
    all->steps += all->groups;
    all->threads = smaller(job->context->threads, all->groups);
    all->workers = NEW(job->memory, worker, all->threads);
    equilibrium *theory = NEW(job->memory, equilibrium, 1);
    TRY(job->memory->status);
    for (int thread = 0; thread < all->threads; thread++) {
        TRY(create_worker(all, &all->workers[thread]));
    }
    all->from_equilibrium = from != NULL && strcasecmp(from, "equilibrium") == 0;
    TRY(cf_partition_parse(job->context, from == NULL || all->from_equilibrium ? "monomers" : from,
                           job->model->particles, job->model->max_size, &all->start));
    if (all->from_equilibrium && model_is_balanced(job->model)) {
        all->theory = theory;
        return cf_equilibrium_create(job->memory, job->model, theory);
    }
    if (all->from_equilibrium) {
        choose_warmup_time(all);
    }
    return cf_context_poll(job->context);
}

/* Size-biased sampling: each cluster in turn is that of a particle picked at random from those that
 * are left. Among n particles it has size i with probability i <m_i> / n. */
static void draw_equilibrium(const equilibrium *theory, gillespie *process) {
    cf_gillespie_clear(process);
    for (int left = theory->model->particles; left > 0;) {
        double mass = left * random_uniform_of(&process->random);
        int chosen = 1;
        for (int size = 1; size <= smaller(left, theory->model->max_size) && mass > 0; size++) {
            const double own = size * equilibrium_count(theory, left, size);
            chosen = own > 0 ? size : chosen;
            mass -= own;
        }
        cf_gillespie_add(process, chosen, 1);
        left -= chosen;
    }
}

bool cf_run_begin(const run_set *all, worker *own) {
    const uint64_t polled_runs = POLLED_EVENTS / (uint64_t)all->job->model->particles + 1;
    if (own->runs++ % polled_runs == 0 && !cf_run_goes_on(all, own)) {
        return false;
    }
    own->process.rates = own->rates;
    if (all->theory != NULL) {
        draw_equilibrium(all->theory, &own->process);
    } else {
        cf_gillespie_start(&own->process, &all->start);
    }
    if (all->theory == NULL && all->from_equilibrium) {
        (void)warm_up(all, own);
    }
    return !all->job->context->cancelled && !all->abandoned;
}

cf_status cf_run_set_run(run_set *all, run_task *task, void *data) {
    const uint64_t groups = (uint64_t)all->groups;
#pragma omp parallel for num_threads(all->threads) schedule(dynamic)
    for (uint64_t group = 0; group < groups; group++) {
        worker *own = &all->workers[omp_get_thread_num()];
        const uint64_t end = all->settings.runs * (group + 1) / groups;
        cf_random_start(all->settings.seed, (uint32_t)group + 1, &own->process.random);
        own->runs = 0;
        for (uint64_t run = all->settings.runs * group / groups;
             run < end && cf_run_begin(all, own); run++) {
            task(data, own, (int)group, run);
        }
        all->steps_done++;
    }
    for (const worker *own = all->workers; own < all->workers + all->threads; own++) {
        for (size_t which = 0; which <= all->change_count; which++) {
            TRY(cf_rate_cache_check(all->job->context, &own->rates[which]));
        }
    }
    return cf_context_poll(all->job->context);
}

double cf_fastest_rate(rate_cache *rates, bool merging, int largest) {
    const int most = smaller(smaller(2 * largest, rates->model->max_size), TABLE_SIZES - 2);
    double fastest = 0;
    for (int size = 1; size <= most; size++) {
        const double splitting = cached_size(rates, size)->split_rate;
        for (int other = 1; other <= size; other++) {
            fastest = fmax(fastest, merging ? cached_merging(rates, size, other) : splitting);
        }
    }
    return fastest;
}
