/* `passage`, by independent runs. */
#include "analysis/simulate/density.h"
#include "analysis/simulate/sampling.h"
#include "base/memory.h"
#include "base/minmax.h"

#include <gsl/gsl_sort_double.h>

/* A run is cut off after so many events. Those of a group that has had no such run get the first
 * figure. Later ones share the second, so that a passage that never ends takes some seconds. */
static const double PATIENT_EVENTS = 2e6;
static const double SHARED_EVENTS = 1e8;
static const double EVENTS_EACH = 50; /* at least, for each particle */

static const double NORMAL_POINT = 1.96;

/* The density at time 0 is the mean rate into the target from the start. It is estimated by the
 * total rate of a run's first event, if that event ends the run, and by 0 if not. */
typedef struct {
    double sum, squares;
    double largest; /* that any run could have added */
    int largest_size;
} first_rates;

typedef struct {
    run_set all;
    condition target;
    double *samples; /* infinite for a run that stopped for good; NaN if it was cut off */
    double cut_times[MOST_GROUPS]; /* the earliest */
    first_rates firsts[MOST_GROUPS];
} passage_runs;

/* An event changes K by one, and the largest size by at most a factor of two. */
static bool may_arrive_next(const gillespie *process, const partition_box *target) {
    return process->clusters + 1 >= target->least[MEASURE_CLUSTERS] &&
           process->clusters - 1 <= target->most[MEASURE_CLUSTERS] &&
           2 * process->largest >= target->least[MEASURE_LARGEST] &&
           process->largest / 2 <= target->most[MEASURE_LARGEST];
}

static double run_once(passage_runs *work, worker *own, int group, uint64_t most_events,
                       first_rates *first) {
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
        if (done == 1 &&
            (work->all.from_equilibrium || may_arrive_next(process, &work->target.box))) {
            first->largest = fmax(first->largest, rate);
            first->largest_size = larger(first->largest_size, process->largest);
        }
        time += gillespie_wait(process, rate);
        (void)cf_gillespie_fire(process, rate);
        if (done == 1 && cf_gillespie_meets(process, &work->target)) {
            first->sum += rate;
            first->squares += rate * rate;
        }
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
                     &work->firsts[group]);
    }
}

typedef struct {
    double *sorted; /* the times of the runs that got there */
    size_t count;
    double runs, cut_off;
    double cut_time;
    double at_once; /* the runs whose start, drawn from the equilibrium, met the target */
} arrivals;

/* A run that was cut off may arrive at any later time, or never. It leaves the probability and the
 * moments unknown. Returns the mean of the times that were seen. */
static double write_moments(cf_result *result, const arrivals *seen) {
    const double count = (double)seen->count;
    const double timed = count - seen->at_once;
    const bool stopped = count + seen->cut_off < seen->runs;
    const bool known = seen->cut_off == 0 && timed >= fmin(LEAST_SAMPLES, seen->runs);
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
    const double scale = known ? unit : (double)NAN;
    cf_sampled_write(result, "probability", seen->cut_off == 0 ? count / seen->runs : (double)NAN,
                     cf_share_error(count, seen->runs));
    cf_sampled_write(result, "mean", stopped ? HUGE_VAL : scale * mean, scale * sd / sqrt(count));
    cf_sampled_write(result, "sd", stopped ? HUGE_VAL : scale * sd, scale * sd_error);
    cf_sampled_write(result, "conditional_mean", scale * mean, scale * sd / sqrt(count));
    cf_sampled_write(result, "conditional_sd", scale * sd, scale * sd_error);
    cf_sampled_write(result, "unfinished", 1 - count / seen->runs,
                     cf_share_error(count, seen->runs));
    if (seen->cut_off == 0 && timed < FEW_RUNS) {
        cf_result_note(
            result,
            "The runs are too few to trust for a mean or an sd: %.0f got there%s. Use more --runs.",
            timed, seen->at_once > 0 ? ", apart from those that began there" : "");
    } else if (known && sd > 0 &&
               fmax(pow(1 - mean, 2), pow(mean - seen->sorted[0] / unit, 2)) >
                   HEAVY_SHARE * moments[0]) {
        cf_result_note(
            result, "The runs are too few to trust: one of them decides the sd. Use more --runs.");
    }
    return unit * mean;
}

static void estimate_density(const passage_runs *work, const arrivals *seen, double time,
                             double *density, double *error) {
    if (time > 0) {
        const kernel_sums sums = cf_kernel_estimate(&(number_span){seen->sorted, seen->count}, 1,
                                                    time, fmin(time, seen->cut_time - time));
        *density = fmax(sums.sum, 0) / seen->runs / sums.bandwidth;
        *error = cf_mean_error(sums.sum, sums.squares, seen->runs, KERNEL_PEAK) / sums.bandwidth;
        return;
    }
    first_rates all = {0};
    for (const first_rates *own = work->firsts; own < work->firsts + work->all.groups; own++) {
        all = (first_rates){all.sum + own->sum, all.squares + own->squares,
                            fmax(all.largest, own->largest),
                            larger(all.largest_size, own->largest_size)};
    }
    for (int merging = 0; merging < 2 && work->all.from_equilibrium; merging++) {
        all.largest =
            fmax(all.largest, cf_fastest_rate(work->all.workers->rates, merging, all.largest_size));
    }
    *density = all.sum / seen->runs;
    *error = cf_mean_error(all.sum, all.squares, seen->runs, all.largest);
    if (seen->runs - seen->at_once < fmin(LEAST_SAMPLES, seen->runs)) {
        *density = *error = NAN;
    }
}

/* Nothing is known of the times after a run was cut off. */
static cf_status write_curve(const passage_runs *work, const arrivals *seen, number_span times) {
    survival_arrays arrays;
    TRY(cf_survival_add(work->all.job, "", "stderr", times.count, &arrays));
    for (size_t which = 0; which < times.count; which++) {
        const double time = times.values[which];
        if (time >= seen->cut_time) {
            arrays.survival[which] = arrays.survival_error[which] = NAN;
            arrays.density[which] = arrays.density_error[which] = NAN;
            continue;
        }
        const double arrived =
            (double)cf_count_up_to((number_span){seen->sorted, seen->count}, time);
        arrays.survival[which] = 1 - arrived / seen->runs;
        arrays.survival_error[which] = cf_share_error(arrived, seen->runs);
        estimate_density(work, seen, time, &arrays.density[which], &arrays.density_error[which]);
    }
    return CF_OK;
}

static double order_statistic(const arrivals *seen, double rank) {
    const size_t place = (size_t)fmin(fmax(ceil(rank), 1), seen->runs) - 1;
    const double time = place < seen->count ? seen->sorted[place] : HUGE_VAL;
    return time < seen->cut_time || seen->cut_off == 0 ? time : (double)NAN;
}

/* The rank of a quantile among the runs is binomial. The error is from the order statistics that
 * enclose it 95% of the time. The times may have a gap just beyond those, so the error is widened
 * until five of it reach the order statistics at FAR_ERRORS. */
static cf_status write_quantiles(const analysis *job, const arrivals *seen, number_span levels) {
    cf_result_set_vector(job->result, "levels", levels.values, levels.count);
    double *quantiles = cf_result_add_vector(job->result, "quantiles", levels.count);
    double *errors = cf_result_add_vector(job->result, "quantiles_stderr", levels.count);
    TRY(job->result->memory.status);
    for (size_t which = 0; which < levels.count; which++) {
        const double rank = levels.values[which] * seen->runs;
        const double deviation = sqrt(rank * (1 - levels.values[which]));
        const double reach = NORMAL_POINT * deviation + 0.5;
        const double quantile = order_statistic(seen, rank);
        const double spread =
            order_statistic(seen, rank + reach) - order_statistic(seen, rank - reach);
        const double low = order_statistic(seen, rank - FAR_ERRORS * deviation - 0.5);
        const double high = order_statistic(seen, rank + FAR_ERRORS * deviation + 0.5);
        const bool known = rank - reach > 0 && rank + reach <= seen->runs && isfinite(high);
        const double gap = fmax(high - quantile, quantile - low);
        quantiles[which] = known ? quantile : isinf(low) ? HUGE_VAL : (double)NAN;
        errors[which] = known ? fmax(spread / (2 * NORMAL_POINT), gap / 5) : (double)NAN;
        if (isnan(quantiles[which]) && !isnan(high)) {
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
        seen->at_once += work->all.from_equilibrium && work->samples[run] == 0;
    }
    gsl_sort(seen->sorted, 1, seen->count);
    for (int group = 0; group < work->all.groups; group++) {
        seen->cut_time = fmin(seen->cut_time, work->cut_times[group]);
    }
    if (seen->cut_off > 0) {
        cf_result_note(
            job->result,
            "%.3g%% of the runs had not got there when they were cut off, the first at "
            "time %.3g. They may yet arrive, so the probability, the moments and all that "
            "lies past that time are unknown. Each had at least %.3g events; --events allows more.",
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
        for (int forced = 1 << probe % PROBE_DEPTHS;
             forced > 0 && !cf_gillespie_meets(process, &work->target) &&
             cf_gillespie_rate(process) > 0;
             forced--) {
            chance *= cf_gillespie_force(process);
        }
        work->cut_times[0] = HUGE_VAL;
        const double time = run_once(
            work, own, 0, (uint64_t)fmax(EVENTS_EACH * all->job->model->particles, POLLED_EVENTS),
            &(first_rates){0});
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

static cf_status solve_passage(const analysis *job, const void *request, cf_result **exact) {
    return cf_passage(job->context, job->model, request, exact);
}

static cf_status check_passage(const analysis *job, cf_passage_request request, number_span times) {
    bool small = false;
    TRY(cf_chain_is_small(job, &small));
    request.method = CF_METHOD_AUTO;
    request.solver = CF_SOLVER_AUTO;
    request.at = times.values;
    request.at_count = times.count;
    return small ? cf_check_exactly(job, solve_passage, &request) : CF_OK;
}

cf_status cf_passage_by_sampling(const analysis *job, const cf_passage_request *request) {
    number_span times = {request->at, request->at_count};
    passage_runs work = {0};
    cf_sampling settings;
    arrivals seen;
    TRY(cf_condition_parse(job->context, job->model, request->until, &work.target));
    TRY(cf_sampling_read(job, request->sampling, true, &settings));
    TRY(cf_memory_require(job->context, 2.0 * sizeof(double) * (double)settings.runs,
                          "the times of the runs", "use fewer --runs"));
    TRY(cf_run_set_create(job, settings, (int)fmin((double)settings.runs, MOST_GROUPS), NULL, 0,
                          &work.all));
    TRY(cf_run_set_choose_start(&work.all, request->from));
    work.samples = cf_result_add_vector(job->result, "samples", settings.runs);
    TRY(job->result->memory.status);
    TRY(cf_run_set_run(&work.all, run_group, &work));
    TRY(sort_arrivals(&work, &seen));
    const double mean = write_moments(job->result, &seen);
    TRY(probe_for_traps(&work));
    if (times.count == 0 && request->curve_points > 0) {
        TRY(cf_span_choose_times(job, mean, request->curve_points, &times));
    }
    TRY(times.count > 0 ? write_curve(&work, &seen, times) : CF_OK);
    const number_span levels = {request->quantiles, request->quantile_count};
    TRY(levels.count > 0 ? write_quantiles(job, &seen, levels) : CF_OK);
    return check_passage(job, *request, times);
}
