#include "analysis/simulate/sampling.h"
#include "base/minmax.h"

#include <omp.h>
#include <strings.h>

enum {
    /* Before each run that starts from a simulated steady state: for each particle, and at least.
     */
    WARMUP_EVENTS = 20,
    LEAST_WARMUP = 1000,
    /* A warm-up that is fixed in time ends too at this many times its events. */
    MOST_WARMUP_FACTOR = 100,
    STUCK_FACTOR = 20,
    TRIAL_WARMUPS = 16 /* from each of two starts */
};

cf_status cf_run_set_create(const analysis *job, cf_sampling settings, int groups,
                            const cf_change *changes, size_t change_count, run_set *all) {
    const int threads = smaller(job->context->threads, groups);
    *all =
        (run_set){job, settings, groups, threads, change_count, NEW(job->memory, worker, threads)};
    TRY(job->memory->status);
    for (worker *own = all->workers; own < all->workers + threads; own++) {
        own->rates = NEW(job->memory, rate_cache, change_count + 1);
        TRY(job->memory->status);
        for (size_t which = 0; which <= change_count; which++) {
            TRY(cf_rate_cache_create(job->memory,
                                     which == 0 ? job->model : changes[which - 1].model,
                                     &own->rates[which]));
        }
        TRY(cf_gillespie_create(job->memory, own->rates, &own->process));
    }
    return CF_OK;
}

bool cf_run_set_goes_on(const run_set *all, const worker *own) {
    const double done = (double)all->done / (double)all->settings.runs;
    return own->process.rates->faulty[0] == 0 && !all->job->context->cancelled &&
           cf_context_progress(all->job->context, "simulating", done) == CF_OK;
}

typedef struct {
    double time; /* infinite if the process stopped for good */
    uint64_t events;
} warmup_length;

static warmup_length warm_up(const run_set *all, worker *own, double most_time,
                             uint64_t most_events) {
    gillespie *process = &own->process;
    double time = 0;
    uint64_t done = 1;
    for (; done <= most_events && (done % POLLED_EVENTS > 0 || cf_run_set_goes_on(all, own));
         done++) {
        const double rate = cf_gillespie_rate(process);
        time += gillespie_wait(process, rate);
        if (time >= most_time) {
            break;
        }
        (void)cf_gillespie_fire(process, rate);
    }
    return (warmup_length){time, done - 1};
}

/* A warm-up that is long enough forgets whether it began with monomers, or with the largest
 * clusters. It also has about as many events each time; one with far fewer was stuck somewhere. */
static bool forgets_its_start(run_set *all) {
    const cf_model *model = all->job->model;
    gillespie *process = &all->workers->process;
    double means[2];
    double errors[2];
    if (model_never_splits(model) && model->max_size > 2 && model->max_size < model->particles) {
        return false; /* it jams, in one of many ways */
    }
    for (int merged = 0; merged < 2; merged++) {
        const int size = merged ? model->max_size : 1;
        double sums[2] = {0, 0};
        for (int trial = 0; trial < TRIAL_WARMUPS; trial++) {
            cf_gillespie_clear(process);
            cf_gillespie_add(process, size, model->particles / size);
            if (model->particles % size > 0) {
                cf_gillespie_add(process, model->particles % size, 1);
            }
            const warmup_length length = warm_up(all, all->workers, all->warm_time,
                                                 MOST_WARMUP_FACTOR * all->settings.warmup);
            if (isfinite(length.time) && length.events < all->settings.warmup / STUCK_FACTOR) {
                return false;
            }
            sums[0] += process->clusters;
            sums[1] += (double)process->clusters * process->clusters;
        }
        means[merged] = sums[0] / TRIAL_WARMUPS;
        errors[merged] = cf_mean_error(sums[0], sums[1], TRIAL_WARMUPS, 0.5);
    }
    return fabs(means[0] - means[1]) <= FAR_ERRORS * hypot(errors[0], errors[1]);
}

/* A state that is seen after so many events is not one seen at a random moment. So a first run
 * turns the warm-up into a time. */
static void time_warmup(run_set *all) {
    worker *own = all->workers;
    const uint64_t usual =
        (uint64_t)larger(WARMUP_EVENTS * all->job->model->particles, LEAST_WARMUP);
    all->settings.warmup =
        all->settings.warmup > 0 || all->settings.no_warmup ? all->settings.warmup : usual;
    cf_random_start(all->settings.seed, MOST_GROUPS + 1, &own->process.random);
    cf_gillespie_start(&own->process, &all->start);
    all->warm_time = warm_up(all, own, HUGE_VAL, all->settings.warmup).time;
    cf_result_set_integer(all->job->result, "warmup", all->settings.warmup);
    cf_result_note(
        all->job->result, "%s",
        forgets_its_start(all)
            ? "Each run reaches its equilibrium by a warm-up from monomers. The standard errors "
              "take that to be long enough; one from the largest clusters agrees with it."
            : "The warm-up is too short to trust: where it ends depends on where it began. Use a "
              "longer --warmup; if this note stays, there may be no one equilibrium.");
}

cf_status cf_run_set_choose_start(run_set *all, const char *from) {
    const analysis *job = all->job;
    all->from_equilibrium = from != NULL && strcasecmp(from, "equilibrium") == 0;
    TRY(cf_partition_parse(job->context, from == NULL || all->from_equilibrium ? "monomers" : from,
                           job->model->particles, job->model->max_size, &all->start));
    if (all->from_equilibrium && model_is_balanced(job->model)) {
        equilibrium *theory = NEW(job->memory, equilibrium, 1);
        TRY(job->memory->status);
        all->theory = theory;
        return cf_equilibrium_create(job->memory, job->model, theory);
    }
    if (all->from_equilibrium) {
        time_warmup(all);
    }
    return cf_context_poll(job->context);
}

/* Each cluster in turn is that of a particle picked at random from those left. */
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

bool cf_run_set_begin(run_set *all, worker *own) {
    const uint64_t polled_runs = POLLED_EVENTS / (uint64_t)all->job->model->particles + 1;
    if (own->runs++ % polled_runs == 0) {
        all->done += polled_runs;
        if (!cf_run_set_goes_on(all, own)) {
            return false;
        }
    }
    own->process.rates = own->rates;
    if (all->theory != NULL) {
        draw_equilibrium(all->theory, &own->process);
        return true;
    }
    cf_gillespie_start(&own->process, &all->start);
    if (all->from_equilibrium) {
        (void)warm_up(all, own, all->warm_time, MOST_WARMUP_FACTOR * all->settings.warmup);
    }
    return !all->job->context->cancelled;
}

cf_status cf_run_set_run(run_set *all, group_task *task, void *data) {
    cf_context *context = all->job->context;
#pragma omp parallel for num_threads(all->threads) schedule(dynamic)
    for (int group = 0; group < all->groups; group++) {
        worker *own = &all->workers[omp_get_thread_num()];
        cf_random_start(all->settings.seed, (uint32_t)group + 1, &own->process.random);
        if (cf_run_set_goes_on(all, own)) {
            task(data, own, group);
        }
    }
    for (const worker *own = all->workers; own < all->workers + all->threads; own++) {
        for (size_t which = 0; which <= all->change_count; which++) {
            TRY(cf_rate_cache_check(context, &own->rates[which]));
        }
    }
    return cf_context_poll(context);
}
