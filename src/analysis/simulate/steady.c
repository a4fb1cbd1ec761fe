#include "analysis/simulate/steady.h"

#include <string.h>

enum {
    FINE_IN_CHAIN = FINE_BATCHES / CHAINS,
    FINE_IN_BATCH = FINE_BATCHES / STEADY_BATCHES,
    /* By default, for each particle. */
    EVENTS_EACH = 200
};

/* Student's 97.5% point for 63 degrees of freedom, over the normal law's. */
static const double STUDENT_FACTOR = 1.02;

typedef struct {
    run_set all;
    const steady_request *request;
    simulation *base;
    double *batches; /* with one more for each chain's warm-up */
    walker walkers[CHAINS];
    path_end ends[CHAINS];
} chain_set;

static void run_chain(void *data, worker *own, int chain) {
    chain_set *set = data;
    const steady_request *request = set->request;
    const cf_sampling *settings = &set->all.settings;
    walker *path = &set->walkers[chain];
    path->process.rates = own->rates;
    path->process.random = own->process.random;
    cf_gillespie_start(&path->process, &set->all.start);
    cf_gillespie_tag(&path->process, request->pairs);
    for (int piece = -FINE_IN_CHAIN; piece < FINE_IN_CHAIN && set->ends[chain] == PATH_GOES_ON;
         piece++) {
        const uint64_t fine =
            (uint64_t)chain * FINE_IN_CHAIN + (uint64_t)(piece + FINE_IN_CHAIN) % FINE_IN_CHAIN;
        const size_t batch = piece < 0 ? STEADY_BATCHES + (size_t)chain : fine / FINE_IN_BATCH;
        const uint64_t events = piece < 0
                                    ? (settings->warmup + fine % FINE_IN_CHAIN) / FINE_IN_CHAIN
                                    : (settings->events + fine) / FINE_BATCHES;
        path->batch = set->batches + batch * request->width;
        path->batch_number = batch;
        set->ends[chain] = cf_walk(path, events, piece < 0 ? path->batch : set->base->totals[fine]);
        request->recorder->settle(path);
        set->all.done++;
        set->ends[chain] = cf_run_set_goes_on(&set->all, own) ? set->ends[chain] : PATH_BROKEN_OFF;
    }
}

static cf_status prepare(const analysis *job, chain_set *set) {
    const double particles = job->model->particles;
    cf_sampling settings;
    TRY(cf_sampling_read(job, set->request->sampling, false, &settings));
    settings.events = settings.events > 0 ? settings.events
                                          : (uint64_t)fmax(USUAL_EVENTS, EVENTS_EACH * particles);
    settings.warmup = settings.warmup > 0 || settings.no_warmup
                          ? settings.warmup
                          : simulation_warmup(job->model, settings.events / CHAINS);
    settings.runs = (uint64_t)2 * FINE_BATCHES; /* pieces, for the progress */
    cf_result_set_integer(job->result, "events", settings.events);
    cf_result_set_integer(job->result, "warmup", settings.warmup);
    TRY(cf_analysis_check_start(job, set->request->from));
    TRY(cf_run_set_create(job, settings, CHAINS, NULL, 0, &set->all));
    TRY(cf_run_set_choose_start(&set->all, set->request->from));
    for (int chain = 0; chain < CHAINS; chain++) {
        set->walkers[chain] =
            (walker){job->context, .recorder = set->request->recorder,
                     .recorder_data = set->request->chains[chain], .end_time = HUGE_VAL};
        TRY(cf_gillespie_create(job->memory, set->all.workers->rates,
                                &set->walkers[chain].process));
    }
    return CF_OK;
}

cf_status cf_steady_run(const analysis *job, const steady_request *request, steady_run *run) {
    chain_set *set = NEW(job->memory, chain_set, 1);
    simulation *base = NEW(job->memory, simulation, 1);
    *run = (steady_run){job, request->width,
                        NEW(job->memory, double, (STEADY_BATCHES + CHAINS) * request->width),
                        NEW(job->memory, double, request->width)};
    TRY(job->memory->status);
    *base = (simulation){job, request->from, set->walkers};
    set->request = request;
    set->base = base;
    set->batches = run->batches;
    TRY(prepare(job, set));
    run->rates = set->all.workers->rates;
    TRY(cf_run_set_run(&set->all, run_chain, set));
    for (int chain = 0; chain < CHAINS; chain++) {
        TRY(cf_walk_require_motion(&set->walkers[chain], set->ends[chain]));
    }
    for (size_t entry = 0; entry < (size_t)FINE_BATCHES * TOTALS; entry++) {
        run->batches[entry / TOTALS / FINE_IN_BATCH * run->width + entry % TOTALS] +=
            base->totals[entry / TOTALS][entry % TOTALS];
    }
    for (size_t entry = 0; entry < STEADY_BATCHES * run->width; entry += run->width) {
        for (size_t which = 0; which < run->width; which++) {
            run->totals[which] += run->batches[entry + which];
        }
    }
    if (set->all.settings.no_warmup) {
        cf_result_note(job->result, "With no warm-up, the start biases every figure.");
    }
    set->walkers->recorder = NULL;
    return cf_simulation_judge(base);
}

static size_t entries_of(const sampled_field *field) {
    return (field->rows > 0 ? field->rows : 1) * (field->columns > 0 ? field->columns : 1);
}

static void write_array(cf_result *result, const char *name, const sampled_field *field,
                        const double *values) {
    double *copy = field->columns > 0
                       ? cf_result_add_matrix(result, name, field->rows, field->columns)
                       : cf_result_add_vector(result, name, field->rows);
    if (copy != NULL) {
        memcpy(copy, values, entries_of(field) * sizeof *copy);
    }
}

/* A rare entry gains its value in a few visits, each of which may last for many events. For such a
 * compound Poisson sum, the variance over the mean is about what one visit adds. The entries that
 * were seen stand in for those that were not. */
static double visit_size(const double *values, const double *variances, size_t count) {
    double sum = 0;
    double variance = 0;
    for (size_t which = 0; which < count; which++) {
        sum += fabs(values[which]);
        variance += variances[which];
    }
    return sum > 0 ? variance / sum : 0;
}

cf_status cf_steady_write(const steady_run *run, const sampled_field *fields,
                          figure_function *function, const void *data) {
    cf_result *result = run->job->result;
    size_t count = 0;
    for (const sampled_field *field = fields; field->name != NULL; field++) {
        count += entries_of(field);
    }
    SCRATCH(scratch, run->job->context);
    double *values = NEW(&scratch, double, count);
    double *errors = NEW(&scratch, double, count);
    double *without = NEW(&scratch, double, count);
    double *totals = NEW(&scratch, double, run->width);
    TRY(scratch.status);
    function(data, run->totals, values);
    for (size_t batch = 0; batch < STEADY_BATCHES; batch++) {
        for (size_t which = 0; which < run->width; which++) {
            totals[which] = run->totals[which] - run->batches[batch * run->width + which];
        }
        function(data, totals, without);
        for (size_t which = 0; which < count; which++) {
            errors[which] += (without[which] - values[which]) * (without[which] - values[which]);
        }
    }
    double first_rare = 0;
    for (const sampled_field *field = fields; field->name != NULL; field++) {
        const double rare =
            fmax(field->unseen, UNSEEN_EVENTS * visit_size(values, errors, field->rare));
        first_rare = field == fields ? rare : first_rare;
        for (size_t which = 0; which < entries_of(field); which++) {
            const double unseen = field->unseen_each != NULL ? field->unseen_each[which] *
                                                                   (field->moments ? first_rare : 1)
                                  : which < field->rare ? rare
                                                        : 0;
            errors[which] =
                STUDENT_FACTOR *
                    sqrt(errors[which] * (STEADY_BATCHES - 1) / STEADY_BATCHES + unseen * unseen) +
                TOTALS_ROUNDING * fabs(values[which]);
            if (field->moments && unseen > HEAVY_SHARE * values[which]) {
                errors[which] = NAN;
                cf_result_note(result,
                               "The run is too short to trust for the higher moments, which "
                               "depend on numbers of clusters that it never saw. They are left "
                               "undefined; use more --events.");
            }
            if (!isfinite(errors[which])) {
                values[which] = errors[which] = NAN;
            }
        }
        if (field->rows == 0) {
            cf_sampled_write(result, field->name, *values, *errors);
        } else {
            write_array(result, field->name, field, values);
            write_array(result, cf_result_suffixed(field->name, "stderr").text, field, errors);
        }
        values += entries_of(field);
        errors += entries_of(field);
    }
    return result->memory.status;
}
