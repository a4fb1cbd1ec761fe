#include "analysis/simulate/steady.h"

#include <string.h>

enum {
    SHORT_BATCHES_PER_PATH = SHORT_BATCHES / PATHS,
    SHORT_BATCHES_PER_BATCH = SHORT_BATCHES / STEADY_BATCHES,
    USUAL_EVENTS_PER_PARTICLE = 200
};

/* Student's 97.5% point for 63 degrees of freedom, over the normal law's. With this factor, 1.96
 * standard errors make a 95% interval. */
#define STUDENT_FACTOR 1.02

/* With f_b for a figure f without batch b, its error is this times sqrt(sum_b (f_b - f)^2). */
#define JACKKNIFE_FACTOR (STUDENT_FACTOR * sqrt(1 - 1.0 / STEADY_BATCHES))

typedef struct {
    run_set all; /* each of its runs is a path */
    const steady_run *run;
    long_run basic; /* the totals of path.h */
    sample_path paths[PATHS];
    path_end ends[PATHS];
} path_set;

/* Returns whether the path goes on. */
static bool add_events(path_set *set, const worker *own, sample_path *path, uint64_t events,
                       size_t batch, double *basic_totals) {
    path->batch_number = batch;
    path->batch = set->run->batches + batch * set->run->width;
    set->ends[path->number] = cf_path_advance(path, events, basic_totals);
    path->recorder->after_batch(path);
    set->all.steps_done++;
    return set->ends[path->number] == PATH_GOES_ON && cf_run_goes_on(&set->all, own);
}

/* The sum of (n + k) / m over k = 0 ... m - 1 is n, which deals n events into m pieces. */
static void follow_path(void *data, worker *own, int number, uint64_t run) {
    path_set *set = data;
    const cf_sampling *settings = &set->all.settings;
    sample_path *path = &set->paths[number];
    double discarded[TOTALS] = {0};
    bool goes_on = true;
    path->process.rates = own->rates;
    path->process.random = own->process.random;
    cf_gillespie_start(&path->process, &set->all.start);
    cf_gillespie_tag(&path->process, set->run->pairs);
    for (uint64_t piece = 0; piece < SHORT_BATCHES_PER_PATH && goes_on; piece++) {
        goes_on = add_events(set, own, path, (settings->warmup + piece) / SHORT_BATCHES_PER_PATH,
                             STEADY_BATCHES + run, discarded);
    }
    for (uint64_t piece = run * SHORT_BATCHES_PER_PATH;
         piece < (run + 1) * SHORT_BATCHES_PER_PATH && goes_on; piece++) {
        goes_on = add_events(set, own, path, (settings->events + piece) / SHORT_BATCHES,
                             piece / SHORT_BATCHES_PER_BATCH, set->basic.batches[piece]);
    }
}

static cf_status create_paths(path_set *set, const cf_sampling *sampling, const char *from) {
    const analysis *job = set->run->job;
    cf_sampling *settings = &set->all.settings;
    TRY(cf_run_set_read(&set->all, sampling));
    if (settings->events == 0) {
        settings->events =
            (uint64_t)fmax(USUAL_EVENTS, (double)USUAL_EVENTS_PER_PARTICLE * job->model->particles);
    }
    if (settings->warmup == 0 && !settings->no_warmup) {
        settings->warmup = usual_warmup(job->model, settings->events / PATHS);
    }
    settings->runs = PATHS;
    set->all.steps = 2 * SHORT_BATCHES;
    cf_result_set_integer(job->result, "events", settings->events);
    cf_result_set_integer(job->result, "warmup", settings->warmup);
    TRY(cf_analysis_check_start(job, from));
    TRY(cf_run_set_create(&set->all, from));
    for (int number = 0; number < PATHS; number++) {
        sample_path *path = &set->paths[number];
        *path = (sample_path){job->context, .end_time = HUGE_VAL, .recorder = &set->run->recorder,
                              .number = number};
        TRY(cf_gillespie_create(job->memory, set->all.workers->rates, &path->process));
    }
    return CF_OK;
}

cf_status cf_steady_run(steady_run *run, const cf_sampling *sampling, const char *from) {
    const analysis *job = run->job;
    path_set *set = NEW(job->memory, path_set, 1);
    run->batches = NEW(job->memory, double, (STEADY_BATCHES + PATHS) * run->width);
    run->totals = NEW(job->memory, double, run->width);
    TRY(job->memory->status);
    set->run = run;
    set->all.job = set->basic.job = job;
    TRY(create_paths(set, sampling, from));
    TRY(cf_run_set_run(&set->all, follow_path, set));
    for (int number = 0; number < PATHS; number++) {
        TRY(cf_path_check(&set->paths[number], set->ends[number]));
    }
    for (size_t piece = 0; piece < SHORT_BATCHES; piece++) {
        double *batch = run->batches + piece / SHORT_BATCHES_PER_BATCH * run->width;
        for (int total = 0; total < TOTALS; total++) {
            batch[total] += set->basic.batches[piece][total];
        }
    }
    for (size_t batch = 0; batch < STEADY_BATCHES; batch++) {
        for (size_t total = 0; total < run->width; total++) {
            run->totals[total] += run->batches[batch * run->width + total];
        }
    }
    run->rates = set->all.workers->rates;
    cf_batch_means(&set->basic);
    return cf_long_run_diagnose(&set->basic, set->paths, from, !set->all.settings.no_warmup, false);
}

cf_status cf_jackknife(const steady_run *run, estimator *evaluate, const void *data,
                       sampled_answer *answer) {
    SCRATCH(scratch, run->job->context);
    double *totals = NEW(&scratch, double, run->width);
    double *whole[MOST_ESTIMATE_ARRAYS] = {NULL};
    TRY(run->job->memory->status);
    evaluate(data, run->totals);
    for (size_t which = 0; which < answer->count; which++) {
        const estimate_array *array = &answer->arrays[which];
        whole[which] = NEW(&scratch, double, estimate_count(array));
        TRY(scratch.status);
        memcpy(whole[which], array->values, estimate_count(array) * sizeof(double));
    }
    for (size_t batch = 0; batch < STEADY_BATCHES; batch++) {
        for (size_t total = 0; total < run->width; total++) {
            totals[total] = run->totals[total] - run->batches[batch * run->width + total];
        }
        evaluate(data, totals);
        for (size_t which = 0; which < answer->count; which++) {
            const estimate_array *array = &answer->arrays[which];
            for (size_t entry = 0; entry < estimate_count(array); entry++) {
                array->errors[entry] += pow(array->values[entry] - whole[which][entry], 2);
            }
        }
    }
    for (size_t which = 0; which < answer->count; which++) {
        const estimate_array *array = &answer->arrays[which];
        for (size_t entry = 0; entry < estimate_count(array); entry++) {
            const double value = isfinite(array->errors[entry]) ? whole[which][entry] : (double)NAN;
            array->values[entry] = value;
            array->errors[entry] =
                JACKKNIFE_FACTOR * sqrt(array->errors[entry]) + TOTALS_ROUNDING * fabs(value);
        }
    }
    return CF_OK;
}

void cf_allow_for_unseen(const estimate_array *array, size_t entry, double unseen) {
    array->errors[entry] = hypot(array->errors[entry], STUDENT_FACTOR * unseen);
}

/* A rare entry gains its value in a few visits, each of which may last for many events. For such a
 * compound Poisson sum, the variance over the mean is about what one visit adds. The entries that
 * were seen stand in for those that were not. */
double cf_allow_for_unseen_visits(const estimate_array *array, size_t count, double least) {
    double sum = 0;
    double variance = 0;
    for (size_t entry = 0; entry < count; entry++) {
        sum += fabs(array->values[entry]);
        variance += pow(array->errors[entry] / JACKKNIFE_FACTOR, 2);
    }
    const double unseen = fmax(least, sum > 0 ? UNSEEN_EVENTS * variance / sum : 0);
    for (size_t entry = 0; entry < count; entry++) {
        cf_allow_for_unseen(array, entry, unseen);
    }
    return unseen;
}
