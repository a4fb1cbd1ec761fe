#include "analysis/simulate/sampling.h"
#include "base/minmax.h"

/* A run costs at least N events, so the default is fewer at large N. */
static const double USUAL_RUNS = 10000;
static const double USUAL_WORK = 2e7;
static const double MOST_RUNS = 1e8;

/* A count that falls low by chance also gives a low error. With so many runs added to it, a Poisson
 * count still lies FAR_ERRORS under its mean less than once in 10,000 times. */
static const double UNSEEN_RUNS = 8;

cf_status cf_sampling_read(const analysis *job, const cf_sampling *given, bool for_runs,
                           cf_sampling *settings) {
    TRY(cf_request_read(job->context, given, sizeof *settings, settings));
    if (settings->events > MOST_EVENTS || settings->warmup > MOST_EVENTS) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE, "a run is limited to %g events",
                    (double)MOST_EVENTS);
    }
    if ((double)settings->runs > MOST_RUNS) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE, "--runs may be at most %g", MOST_RUNS);
    }
    if (for_runs && settings->runs == 1) {
        return FAIL(
            job->context, CF_ERROR_INPUT,
            "one run has no standard error; use --runs 2 or more, or `simulate` for a single path");
    }
    cf_result_set_text(job->result, "method", cf_method_name(CF_METHOD_SIMULATE));
    cf_result_set_integer(job->result, "seed", settings->seed);
    if (!for_runs) {
        return CF_OK;
    }
    if (settings->runs == 0) {
        settings->runs = (uint64_t)fmin(USUAL_WORK / job->model->particles, USUAL_RUNS);
    }
    cf_result_set_integer(job->result, "runs", settings->runs);
    if (settings->runs < FEW_RUNS) {
        cf_result_note(job->result,
                       "The runs are too few to trust their standard errors. Use %d or more.",
                       FEW_RUNS);
    }
    return CF_OK;
}

void cf_sampled_write(cf_result *result, const char *name, double value, double error) {
    cf_result_set_number(result, name, isinf(value) || isfinite(error) ? value : (double)NAN);
    cf_result_set_number(result, cf_result_suffixed(name, "stderr").text,
                         isfinite(value) ? error : (double)NAN);
}

double cf_share_error(double hits, double runs) {
    const double share = (hits + UNSEEN_RUNS) / (runs + 2 * UNSEEN_RUNS);
    return sqrt(share * (1 - share) / runs);
}

double cf_mean_error(double sum, double squares, double runs, double step) {
    const double spread = fmax(squares - sum * sum / runs, 0);
    return sqrt((spread + UNSEEN_RUNS * step * step) / (runs - 1) / runs);
}

double cf_fastest_rate(rate_cache *rates, bool merging, int largest) {
    const int most = smaller(smaller(2 * largest, rates->model->max_size), NEAR_SIZES - 2);
    double fastest = 0;
    for (int size = 1; size <= most; size++) {
        const double splitting = cached_size(rates, size)->split_rate;
        for (int other = 1; other <= size; other++) {
            fastest = fmax(fastest, merging ? cached_merging(rates, size, other) : splitting);
        }
    }
    return fastest;
}
