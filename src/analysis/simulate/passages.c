/* `passage`, by independent runs. */
#include "analysis/simulate/sampling.h"
#include "base/memory.h"

#include <gsl/gsl_sort_double.h>

/* A run is cut off after so many events. Those of a group that has had no such run get the first
 * figure. Later ones share the second, so that a passage that never ends takes some seconds. */
static const double PATIENT_EVENTS = 2e6;
static const double SHARED_EVENTS = 1e8;
static const double EVENTS_EACH = 50; /* at least, for each particle */

/* If one run holds this share of the variance, the tail has not been seen. */
static const double HEAVY_SHARE = 0.3;

static const double NORMAL_POINT = 1.96;

/* The density at t is the mean of the rate into the target. A run's whole rate then, if its next
 * event ends it, has that mean too. */
typedef struct {
    double start, rate;
} last_wait;

typedef struct {
    run_set all;
    condition target;
    double *samples; /* infinite for a run that stopped for good; NaN if it was cut off */
    last_wait *waits;
    double cut_times[MOST_GROUPS]; /* the earliest */
} passage_runs;

static double run_once(passage_runs *work, worker *own, int group, uint64_t most_events,
                       last_wait *wait) {
    gillespie *process = &own->process;
    double time = 0;
    for (uint64_t done = 1; !cf_gillespie_meets(process, &work->target); done++) {
        if (done > most_events ||
            (done % POLLED_EVENTS == 0 && !cf_run_set_goes_on(&work->all, own))) {
            work->cut_times[group] = fmin(work->cut_times[group], time);
            return NAN;
        }
        const double rate = cf_gillespie_rate(process);
        if (rate == 0) {
            return HUGE_VAL;
        }
        *wait = (last_wait){time, rate};
        time += gillespie_wait(process, rate);
        (void)cf_gillespie_fire(process, rate);
    }
    return time;
}

static uint64_t events_allowed(const run_set *all, bool patient) {
    const double least =
        fmax(EVENTS_EACH * all->job->model->particles, SHARED_EVENTS / (double)all->settings.runs);
    return all->settings.events > 0 ? all->settings.events
                                    : (uint64_t)fmax(least, patient ? PATIENT_EVENTS : 0);
}

static void run_group(void *data, worker *own, int group) {
    passage_runs *work = data;
    work->cut_times[group] = HUGE_VAL;
    for (uint64_t run = run_set_first(&work->all, group);
         run < run_set_first(&work->all, group + 1) && cf_run_set_begin(&work->all, own); run++) {
        work->samples[run] =
            run_once(work, own, group, events_allowed(&work->all, isinf(work->cut_times[group])),
                     &work->waits[run]);
    }
}

typedef struct {
    double *sorted; /* the times of the runs that got there */
    size_t count;
    double runs, cut_off;
    double cut_time;
} arrivals;

static void write_moments(cf_result *result, const arrivals *seen) {
    const double count = (double)seen->count;
    const bool sure = count == seen->runs;
    const double otherwise = count + seen->cut_off < seen->runs ? HUGE_VAL : (double)NAN;
    const double unit = seen->count > 0 ? fmax(seen->sorted[seen->count - 1], UNDERFLOW_GUARD) : 1;
    double mean = 0;
    double moments[2] = {0, 0};
    for (size_t run = 0; run < seen->count; run++) {
        mean += seen->sorted[run] / unit;
    }
    mean /= count;
    for (size_t run = 0; run < seen->count; run++) {
        moments[0] += pow(seen->sorted[run] / unit - mean, 2);
        moments[1] += pow(seen->sorted[run] / unit - mean, 4);
    }
    const double sd = seen->count > 1 ? sqrt(moments[0] / (count - 1)) : (double)NAN;
    const double sd_error =
        sd > 0 ? cf_mean_error(moments[0], moments[1], count, 0) / (2 * sd) : sd;
    cf_sampled_write(result, "probability", count / seen->runs, cf_share_error(count, seen->runs));
    cf_sampled_write(result, "mean", sure ? unit * mean : otherwise, unit * sd / sqrt(count));
    cf_sampled_write(result, "sd", sure ? unit * sd : otherwise, unit * sd_error);
    cf_sampled_write(result, "conditional_mean", unit * mean, unit * sd / sqrt(count));
    cf_sampled_write(result, "conditional_sd", unit * sd, unit * sd_error);
    cf_sampled_write(result, "unfinished", 1 - count / seen->runs,
                     cf_share_error(count, seen->runs));
    if (seen->count > 0 &&
        (seen->count < FEW_RUNS || (sd > 0 && pow(1 - mean, 2) > HEAVY_SHARE * moments[0]))) {
        cf_result_note(result, "The runs are too few to trust: %s. Use more --runs.",
                       seen->count < FEW_RUNS ? "under 100 got there"
                                              : "one of them decides the sd");
    }
}

/* How many of the rising values are under this one, or with `equal` not over it. */
static size_t count_below(const double *values, const size_t *order, size_t count, double value,
                          bool equal) {
    size_t low = 0;
    for (size_t high = count; low < high;) {
        const size_t middle = (low + high) / 2;
        const double there = values[order != NULL ? order[middle] : middle];
        const bool below = there < value || (equal && there == value);
        *(below ? &low : &high) = middle + below;
    }
    return low;
}

/* Nothing is known of the times after a run was cut off. */
static cf_status write_curve(const passage_runs *work, const arrivals *seen, number_span times) {
    const analysis *job = work->all.job;
    survival_arrays arrays;
    size_t *order = NULL;
    double rates = 0;
    double waits = 0;
    TRY(cf_survival_add(job, "", "stderr", times.count, &arrays));
    TRY(cf_span_order(job->memory, times, &order));
    for (uint64_t run = 0; run < work->all.settings.runs; run++) {
        const last_wait wait = work->waits[run];
        const size_t end =
            isfinite(work->samples[run])
                ? count_below(times.values, order, times.count, work->samples[run], false)
                : 0;
        for (size_t next = count_below(times.values, order, end, wait.start, false); next < end;
             next++) {
            arrays.density[order[next]] += wait.rate;
            arrays.density_error[order[next]] += wait.rate * wait.rate;
        }
        rates += wait.rate;
        waits += wait.rate > 0;
    }
    for (size_t which = 0; which < times.count; which++) {
        const double known = times.values[which] < seen->cut_time ? 1 : (double)NAN;
        const double arrived =
            (double)count_below(seen->sorted, NULL, seen->count, times.values[which], true);
        const double sum = arrays.density[which];
        const double squares = arrays.density_error[which];
        arrays.survival[which] = known * (1 - arrived / seen->runs);
        arrays.survival_error[which] = known * cf_share_error(arrived, seen->runs);
        arrays.density[which] = known * sum / seen->runs;
        arrays.density_error[which] =
            known * cf_mean_error(sum, squares, seen->runs,
                                  sum > 0 ? squares / sum : rates / fmax(waits, 1));
    }
    return CF_OK;
}

static double order_statistic(const arrivals *seen, double rank) {
    const size_t place = (size_t)fmax(ceil(rank), 1) - 1;
    const double time = place < seen->count ? seen->sorted[place] : HUGE_VAL;
    return time < seen->cut_time || seen->cut_off == 0 ? time : (double)NAN;
}

/* The error is from the order statistics that enclose the quantile 95% of the time. */
static cf_status write_quantiles(const analysis *job, const arrivals *seen, number_span levels) {
    cf_result_set_vector(job->result, "levels", levels.values, levels.count);
    double *quantiles = cf_result_add_vector(job->result, "quantiles", levels.count);
    double *errors = cf_result_add_vector(job->result, "quantiles_stderr", levels.count);
    TRY(job->result->memory.status);
    for (size_t which = 0; which < levels.count; which++) {
        const double rank = levels.values[which] * seen->runs;
        const double reach = NORMAL_POINT * sqrt(rank * (1 - levels.values[which])) + 0.5;
        const double spread =
            order_statistic(seen, rank + reach) - order_statistic(seen, rank - reach);
        const bool inside = rank - reach > 0 && rank + reach <= seen->runs;
        quantiles[which] = inside ? order_statistic(seen, rank) : (double)NAN;
        errors[which] = inside && isfinite(spread) ? spread / (2 * NORMAL_POINT) : (double)NAN;
        if (!inside) {
            cf_result_note(job->result,
                           "The runs are too few for a quantile so far out. Use more --runs.");
        }
    }
    return CF_OK;
}

static cf_status sort_arrivals(const passage_runs *work, arrivals *seen) {
    const analysis *job = work->all.job;
    const uint64_t runs = work->all.settings.runs;
    *seen = (arrivals){NEW(job->memory, double, runs), 0, (double)runs, 0, HUGE_VAL};
    TRY(job->memory->status);
    for (uint64_t run = 0; run < runs; run++) {
        seen->sorted[seen->count] = work->samples[run];
        seen->count += isfinite(work->samples[run]) != 0;
        seen->cut_off += isnan(work->samples[run]) != 0;
    }
    gsl_sort(seen->sorted, 1, seen->count);
    for (int group = 0; group < work->all.groups; group++) {
        seen->cut_time = fmin(seen->cut_time, work->cut_times[group]);
    }
    if (seen->cut_off > 0) {
        cf_result_note(job->result,
                       "%.3g%% of the runs had not got there when they were cut off, the first at "
                       "time %.3g. The "
                       "probability and the conditional figures leave them out, and so are too low "
                       "if they would have. Each had at least %.3g events; --events allows more.",
                       100 * seen->cut_off / seen->runs, seen->cut_time,
                       (double)events_allowed(&work->all, false));
    }
    if ((double)seen->count + seen->cut_off < seen->runs) {
        cf_result_note(job->result,
                       "Some runs stopped for good short of the target, so the mean is infinite. "
                       "The conditional figures are given that it is reached.");
    }
    return CF_OK;
}

/* The paths that begin with some forced events add about their likelihood ratio times their time to
 * the mean. If that passes its standard error, and the runs would hardly have had such a path, they
 * missed a trap. */
static cf_status probe_for_traps(passage_runs *work) {
    run_set *all = &work->all;
    worker *own = all->workers;
    gillespie *process = &own->process;
    const double error = cf_result_number(all->job->result, "mean_stderr");
    bool trapped = false;
    cf_random_start(all->settings.seed, MOST_GROUPS + 2, &process->random);
    for (int probe = 0; probe < PROBES && error > 0 && !trapped && cf_run_set_begin(all, own);
         probe++) {
        double chance = 1;
        last_wait wait;
        for (int forced = 1 << probe % PROBE_DEPTHS;
             forced > 0 && !cf_gillespie_meets(process, &work->target) &&
             cf_gillespie_rate(process) > 0;
             forced--) {
            chance *= cf_gillespie_force(process);
        }
        work->cut_times[0] = HUGE_VAL;
        const double time = run_once(
            work, own, 0, (uint64_t)fmax(EVENTS_EACH * all->job->model->particles, POLLED_EVENTS),
            &wait);
        trapped = chance * (double)all->settings.runs < 1 &&
                  chance * fmin(time, work->cut_times[0]) > error;
    }
    if (trapped) {
        cf_result_note(all->job->result,
                       "The runs are too few to trust: events that they seldom or never saw "
                       "lead to states that last, so the mean and the sd may be far too low. Use "
                       "more --runs.");
    }
    TRY(cf_rate_cache_check(all->job->context, own->rates));
    return cf_context_poll(all->job->context);
}

cf_status cf_passage_by_sampling(const analysis *job, const cf_passage_request *request) {
    number_span times = {request->at, request->at_count};
    passage_runs work;
    cf_sampling settings;
    arrivals seen;
    TRY(cf_condition_parse(job->context, job->model, request->until, &work.target));
    TRY(cf_sampling_read(job, request->sampling, true, &settings));
    TRY(cf_memory_require(job->context, 4.0 * sizeof(double) * (double)settings.runs,
                          "the times of the runs", "use fewer --runs"));
    TRY(cf_run_set_create(job, settings, (int)fmin((double)settings.runs, MOST_GROUPS), NULL, 0,
                          &work.all));
    TRY(cf_run_set_choose_start(&work.all, request->from));
    work.samples = cf_result_add_vector(job->result, "samples", settings.runs);
    TRY(job->result->memory.status);
    work.waits = NEW(job->memory, last_wait, settings.runs);
    TRY(job->memory->status);
    TRY(cf_run_set_run(&work.all, run_group, &work));
    TRY(sort_arrivals(&work, &seen));
    write_moments(job->result, &seen);
    TRY(probe_for_traps(&work));
    if (times.count == 0 && request->curve_points > 0) {
        TRY(cf_span_choose_times(job, cf_result_number(job->result, "conditional_mean"),
                                 request->curve_points, &times));
    }
    TRY(times.count > 0 ? write_curve(&work, &seen, times) : CF_OK);
    return request->quantile_count > 0
               ? write_quantiles(job, &seen,
                                 (number_span){request->quantiles, request->quantile_count})
               : CF_OK;
}
