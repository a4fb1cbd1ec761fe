/* `passage`, by independent runs. A run ends in one of three ways: it arrives at the target, it
 * stops for good short of it, or it is cut off at a limit of events. The last is censored: it might
 * have arrived at any later time, or never. */
#include "analysis/simulate/density.h"
#include "analysis/simulate/runs.h"
#include "analysis/simulate/sampling.h"
#include "base/memory.h"
#include "base/minmax.h"

#include <gsl/gsl_sort_double.h>

/* By default a run is cut off after FIRST_CUTOFF events. Once that has happened in a group, its
 * later runs get only their share of SHARED_EVENTS, so that a passage that never ends takes
 * seconds. */
static const double FIRST_CUTOFF = 2e6;
static const double SHARED_EVENTS = 1e8;
static const double LEAST_EVENTS_PER_PARTICLE = 50;

/* The 97.5% point of the normal law. */
static const double NORMAL_POINT = 1.96;

/* The density at time 0 is the mean rate into the target from the start. A run's sample of it is
 * the total rate of its first event if that event arrives, and 0 if not. */
typedef struct {
    double sum, squares;
    double highest; /* sample that any of the runs could have given */
    int largest;    /* cluster at any start */
} first_rates;

typedef struct {
    run_set all;
    condition target;
    double *samples; /* each run's time; infinite if it stopped for good, and NaN if censored */
    double censored_at[MOST_RUN_GROUPS]; /* the earliest such time in each group, or infinity */
    first_rates firsts[MOST_RUN_GROUPS];
    /* Once all the runs are made: */
    number_span arrivals;  /* the finite samples, sorted */
    double runs, censored; /* how many */
    double at_once;        /* the runs whose start, drawn from the equilibrium, met the target */
    double known_until;    /* the earliest time at which a run was censored, or infinity */
    sampled_answer answer;
} passage_study;

/* ---- The runs -------------------------------------------------------------------------------- */

/* An event changes K by one, a count by at most two, and the largest size by at most a factor of
 * two. */
static bool may_arrive_next(const gillespie *process, const partition_box *target) {
    const int count = target->counted > 0 ? gillespie_count(process, target->counted) : 0;
    return count + 2 >= target->least[MEASURE_COUNT] && count - 2 <= target->most[MEASURE_COUNT] &&
           process->clusters + 1 >= target->least[MEASURE_CLUSTERS] &&
           process->clusters - 1 <= target->most[MEASURE_CLUSTERS] &&
           2 * process->largest >= target->least[MEASURE_LARGEST] &&
           process->largest / 2 <= target->most[MEASURE_LARGEST];
}

static uint64_t events_allowed(const run_set *all, bool any_censored) {
    const double share = fmax(LEAST_EVENTS_PER_PARTICLE * all->job->model->particles,
                              SHARED_EVENTS / (double)all->settings.runs);
    return all->settings.events > 0 ? all->settings.events
                                    : (uint64_t)fmax(share, any_censored ? 0 : FIRST_CUTOFF);
}

static void run_to_target(void *data, worker *own, int group, uint64_t run) {
    passage_study *study = data;
    first_rates *first = &study->firsts[group];
    double *censored_at = &study->censored_at[group];
    const int largest = own->process.largest;
    const bool near =
        study->all.from_equilibrium || may_arrive_next(&own->process, &study->target.box);
    const run_length length = cf_run_advance(&study->all, own, &study->target, HUGE_VAL,
                                             events_allowed(&study->all, isfinite(*censored_at)));
    const bool arrived = cf_gillespie_meets(&own->process, &study->target);
    study->samples[run] = arrived || isinf(length.time) ? length.time : (double)NAN;
    if (!arrived) {
        *censored_at = fmin(*censored_at, length.time);
    }
    if (near && length.first_rate > 0) {
        const double sample = arrived && length.events == 1 ? length.first_rate : 0;
        *first =
            (first_rates){first->sum + sample, first->squares + sample * sample,
                          fmax(first->highest, length.first_rate), larger(first->largest, largest)};
    }
}

static cf_status make_runs(passage_study *study) {
    const analysis *job = study->all.job;
    const uint64_t runs = study->all.settings.runs;
    double *sorted = NEW(job->memory, double, runs);
    study->samples = cf_result_add_vector(job->result, "samples", runs);
    TRY(job->memory->status);
    TRY(job->result->memory.status);
    for (int group = 0; group < MOST_RUN_GROUPS; group++) {
        study->censored_at[group] = HUGE_VAL;
    }
    TRY(cf_run_set_run(&study->all, run_to_target, study));
    size_t arrived = 0;
    for (uint64_t run = 0; run < runs; run++) {
        sorted[arrived] = study->samples[run];
        arrived += isfinite(study->samples[run]) != 0;
        study->censored += isnan(study->samples[run]) != 0;
        study->at_once += study->all.from_equilibrium && study->samples[run] == 0;
    }
    gsl_sort(sorted, 1, arrived);
    gsl_sort(study->censored_at, 1, MOST_RUN_GROUPS);
    study->arrivals = (number_span){sorted, arrived};
    study->runs = (double)runs;
    study->known_until = study->censored_at[0];
    return CF_OK;
}

/* ---- The moments ----------------------------------------------------------------------------- */

/* Of the times of the runs that arrived. */
typedef struct {
    estimate mean, sd;
    bool heavy_tail; /* one run makes up much of the variance */
} sample_moments;

/* The sums are in units of the longest time, since its fourth power may overflow. The error of the
 * sd is that of the variance, over 2 sd. */
static sample_moments moments_of(number_span sorted) {
    const double count = (double)sorted.count;
    const double unit = count > 0 ? fmax(sorted.values[sorted.count - 1], UNDERFLOW_GUARD) : 1;
    double mean = 0;
    double second = 0;
    double fourth = 0;
    for (size_t run = 0; run < sorted.count; run++) {
        mean += sorted.values[run] / unit;
    }
    mean /= count;
    for (size_t run = 0; run < sorted.count; run++) {
        second += pow(sorted.values[run] / unit - mean, 2);
        fourth += pow(sorted.values[run] / unit - mean, 4);
    }
    const double sd = count > 1 ? sqrt(second / (count - 1)) : (double)NAN;
    const double sd_error = sd > 0 ? cf_sample_mean(second, fourth, count, 0).error / (2 * sd) : sd;
    return (sample_moments){{unit * mean, unit * sd / sqrt(count)},
                            {unit * sd, unit * sd_error},
                            sd > 0 && pow(fmax(1 - mean, mean - sorted.values[0] / unit), 2) >
                                          HEAVY_SHARE * second};
}

static bool any_stopped(const passage_study *study) {
    return (double)study->arrivals.count + study->censored < study->runs;
}

/* One censored run leaves the probability and the moments unknown. */
static cf_status add_moments(passage_study *study, const sample_moments *found) {
    const estimate unknown = {NAN, NAN};
    const estimate infinite = {HUGE_VAL, NAN};
    const double count = (double)study->arrivals.count;
    const estimate arrived = cf_proportion(count, study->runs);
    const bool known =
        study->censored == 0 && count - study->at_once >= fmin(LEAST_SAMPLES, study->runs);
    const estimate mean = known ? found->mean : unknown;
    const estimate sd = known ? found->sd : unknown;
    const struct {
        const char *name;
        estimate found;
    } fields[] = {{"probability", study->censored == 0 ? arrived : unknown},
                  {"mean", any_stopped(study) ? infinite : mean},
                  {"sd", any_stopped(study) ? infinite : sd},
                  {"conditional_mean", mean},
                  {"conditional_sd", sd},
                  {"unfinished", {1 - arrived.value, arrived.error}}};
    for (size_t which = 0; which < sizeof fields / sizeof *fields; which++) {
        const estimate_array *field = cf_answer_add(&study->answer, fields[which].name, 0, 0);
        TRY(study->all.job->memory->status);
        estimate_store(field, 0, fields[which].found);
    }
    return CF_OK;
}

static void describe_sample(const passage_study *study, const sample_moments *found) {
    cf_result *result = study->all.job->result;
    const double timed = (double)study->arrivals.count - study->at_once;
    if (study->censored > 0) {
        cf_result_note(
            result,
            "%.3g%% of the runs had not arrived when they were cut off, the first at time %.3g. "
            "They may yet arrive, so the probability, the moments and everything past that time "
            "are unknown. Each had at least %.3g events; --events allows more.",
            100 * study->censored / study->runs, study->known_until,
            (double)events_allowed(&study->all, true));
    }
    if (any_stopped(study)) {
        cf_result_note(result,
                       "Some runs stopped for good short of the target, so the mean is infinite. "
                       "The conditional figures are given that it is reached.");
    }
    if (study->censored == 0 && timed < FEW_RUNS) {
        cf_result_note(
            result,
            "The runs are too few to trust for a mean or an sd: %.0f arrived%s. Use more --runs.",
            timed, study->at_once > 0 ? ", apart from those that began at the target" : "");
    } else if (study->censored == 0 && found->heavy_tail) {
        cf_result_note(
            result, "The runs are too few to trust: one of them decides the sd. Use more --runs.");
    }
}

/* By importance sampling, the runs that begin with some forced events add about their likelihood
 * ratio times their time to the mean. If that passes the mean's standard error, and the runs would
 * hardly have included such a one, they missed long-lived states. */
static cf_status probe_for_long_runs(passage_study *study, double error) {
    const run_set *all = &study->all;
    const double events =
        fmax(LEAST_EVENTS_PER_PARTICLE * all->job->model->particles, POLLED_EVENTS);
    worker *own = all->workers;
    gillespie *process = &own->process;
    bool missed = false;
    cf_random_start(all->settings.seed, MOST_RUN_GROUPS + 2, &process->random);
    for (int probe = 0; probe < PROBES && error > 0 && !missed && cf_run_begin(all, own); probe++) {
        double likelihood = 1;
        for (int left = forced_events(probe);
             left > 0 && !cf_gillespie_meets(process, &study->target) &&
             cf_gillespie_rate(process) > 0;
             left--) {
            likelihood *= cf_gillespie_force(process);
        }
        const double time =
            cf_run_advance(all, own, &study->target, HUGE_VAL, (uint64_t)events).time;
        missed = likelihood * study->runs < 1 && likelihood * time > error;
    }
    if (missed) {
        cf_result_note(
            all->job->result,
            "The runs are too few to trust: events that they seldom or never saw lead to "
            "long-lived states, so the mean and the sd may be far too low. Use more "
            "--runs.");
    }
    TRY(cf_rate_cache_check(all->job->context, own->rates));
    return cf_context_poll(all->job->context);
}

/* ---- The curve and the quantiles ------------------------------------------------------------- */

static estimate density_at_zero(const passage_study *study) {
    first_rates all = {0};
    for (const first_rates *own = study->firsts; own < study->firsts + MOST_RUN_GROUPS; own++) {
        all = (first_rates){all.sum + own->sum, all.squares + own->squares,
                            fmax(all.highest, own->highest), larger(all.largest, own->largest)};
    }
    /* A start that was never drawn may be far faster than those that were. */
    for (int merging = 0; merging < 2 && study->all.from_equilibrium; merging++) {
        all.highest =
            fmax(all.highest, cf_fastest_rate(study->all.workers->rates, merging, all.largest));
    }
    return study->runs - study->at_once >= fmin(LEAST_SAMPLES, study->runs)
               ? cf_sample_mean(all.sum, all.squares, study->runs, all.highest)
               : (estimate){NAN, NAN};
}

static estimate density_at(const passage_study *study, double time) {
    const kernel_sums sums =
        cf_kernel_estimate(&study->arrivals, 1, time, fmin(time, study->known_until - time));
    const estimate mean = cf_sample_mean(sums.sum, sums.squares, study->runs, KERNEL_PEAK);
    return (estimate){fmax(mean.value, 0) / sums.bandwidth, mean.error / sums.bandwidth};
}

static cf_status add_curve(passage_study *study, number_span times) {
    const estimate_array *survival = cf_answer_add(&study->answer, "survival", times.count, 0);
    const estimate_array *density = cf_answer_add(&study->answer, "density", times.count, 0);
    TRY(study->all.job->memory->status);
    for (size_t which = 0; which < times.count; which++) {
        const double time = times.values[which];
        const double left = study->runs - (double)cf_count_up_to(study->arrivals, time);
        if (time >= study->known_until) {
            survival->values[which] = density->values[which] = NAN;
        } else {
            estimate_store(survival, which, cf_proportion(left, study->runs));
            estimate_store(density, which,
                           time > 0 ? density_at(study, time) : density_at_zero(study));
        }
    }
    return CF_OK;
}

/* The time of the run of this rank, from 1; NaN if a censored run might have come before it. */
static double order_statistic(const passage_study *study, double rank) {
    const size_t place = (size_t)fmin(fmax(ceil(rank), 1), study->runs) - 1;
    const double time = place < study->arrivals.count ? study->arrivals.values[place] : HUGE_VAL;
    return time < study->known_until || study->censored == 0 ? time : (double)NAN;
}

/* The rank of a true quantile among the runs is binomial. The error is from the order statistics
 * that enclose it 95% of the time. The times may have a gap just beyond those, so it is widened
 * until five standard errors reach the order statistics that are FAR_ERRORS away in rank. */
static estimate quantile_at(const passage_study *study, double level) {
    const double rank = level * study->runs;
    const double deviation = sqrt(rank * (1 - level));
    const double reach = NORMAL_POINT * deviation + 0.5;
    const double low = order_statistic(study, rank - FAR_ERRORS * deviation - 0.5);
    const double high = order_statistic(study, rank + FAR_ERRORS * deviation + 0.5);
    if (rank - reach > 0 && rank + reach <= study->runs && isfinite(high)) {
        const double value = order_statistic(study, rank);
        const double spread =
            order_statistic(study, rank + reach) - order_statistic(study, rank - reach);
        return (estimate){value,
                          fmax(spread / (2 * NORMAL_POINT), fmax(high - value, value - low) / 5)};
    }
    if (!isinf(low) && !isnan(high)) {
        cf_result_note(study->all.job->result,
                       "The runs are too few for a quantile so far out. Use more --runs.");
    }
    return (estimate){isinf(low) ? HUGE_VAL : (double)NAN, NAN};
}

static cf_status add_quantiles(passage_study *study, number_span levels) {
    const estimate_array *quantiles = cf_answer_add(&study->answer, "quantiles", levels.count, 0);
    TRY(study->all.job->memory->status);
    cf_result_set_vector(study->all.job->result, "levels", levels.values, levels.count);
    for (size_t which = 0; which < levels.count; which++) {
        estimate_store(quantiles, which, quantile_at(study, levels.values[which]));
    }
    return CF_OK;
}

/* ---- The question ---------------------------------------------------------------------------- */

static cf_status solve_exactly(const analysis *job, const void *request, cf_result **exact) {
    return cf_passage(job->context, job->model, request, exact);
}

/* The moments, the curve and the quantiles are each checked by a solve of their own, so that the
 * refusal of one leaves the others checked. `part` has the times or the levels. */
static cf_status check_and_write(passage_study *study, const cf_passage_request *request,
                                 cf_passage_request part) {
    part.size = sizeof part;
    part.from = request->from;
    part.until = request->until;
    TRY(cf_answer_check(&study->answer, solve_exactly, &part, false));
    return cf_answer_write(&study->answer);
}

cf_status cf_passage_by_sampling(const analysis *job, const cf_passage_request *request) {
    number_span times = {request->at, request->at_count};
    const number_span levels = {request->quantiles, request->quantile_count};
    passage_study study = {{job}, .answer = {job, .from_runs = true}};
    TRY(cf_condition_parse(job->context, job->model, request->until, &study.target));
    TRY(cf_run_set_read(&study.all, request->sampling));
    TRY(cf_run_set_count(&study.all));
    TRY(cf_memory_require(job->context, 2.0 * sizeof(double) * (double)study.all.settings.runs,
                          "the times of the runs", "use fewer --runs"));
    TRY(cf_run_set_create(&study.all, request->from));
    TRY(make_runs(&study));
    const sample_moments moments = moments_of(study.arrivals);
    describe_sample(&study, &moments);
    TRY(add_moments(&study, &moments));
    TRY(check_and_write(&study, request, (cf_passage_request){0}));
    if (study.censored == 0 && !any_stopped(&study)) {
        TRY(probe_for_long_runs(&study, moments.mean.error));
    }
    if (times.count == 0 && request->curve_points > 0) {
        TRY(cf_span_choose_times(job, moments.mean.value, request->curve_points, &times));
    }
    if (times.count > 0) {
        TRY(add_curve(&study, times));
        TRY(check_and_write(&study, request,
                            (cf_passage_request){.at = times.values, .at_count = times.count}));
    }
    if (levels.count > 0) {
        TRY(add_quantiles(&study, levels));
        TRY(check_and_write(
            &study, request,
            (cf_passage_request){.quantiles = levels.values, .quantile_count = levels.count}));
    }
    return CF_OK;
}
