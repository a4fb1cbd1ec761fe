/* `stationary`, by simulation: averages over time. */
#include "analysis/simulate/steady.h"
#include "base/minmax.h"
#include "partition/ranking.h"

enum {
    /* A batch has N^2 totals for it. */
    MOST_COVARIANCE_PARTICLES = 500,
    /* With fewer events from a K, its rates are left out. */
    LEAST_EVENTS = 100,
    MOST_FIELDS = 16
};

/* Tables of N totals each, by K - 1 or size - 1. The first three cover all the time; the others
 * only that with the given K, whose total is the clock. */
enum {
    TIME_WITH,
    SPLITS_FROM,
    MERGES_FROM,
    LARGEST_TIME,
    COUNTS,
    COUNT_SQUARES,
    TABLES,
    CLOCK = TOTALS,
    FIRST_TABLE
};

typedef struct {
    const cf_stationary_request *request;
    const cf_model *model;
    size_t particles;
    size_t products, states; /* where their totals start */
    size_t state_count;
    ranking ranks;
    double *seen; /* events, by K - 1 */
} average_question;

typedef struct {
    const average_question *asked;
    double clock;
    double *since; /* by size: the clock when its count was last added up */
} average_log;

static size_t table_at(const average_question *asked, int table, int value) {
    return FIRST_TABLE + (size_t)table * asked->particles + (size_t)value - 1;
}

static void add_listings(const average_question *asked, const gillespie *process, double wait,
                         double *batch) {
    const size_class *end = process->classes + process->class_count;
    for (const size_class *first = process->classes; asked->request->covariance && first < end;
         first++) {
        double *row = batch + asked->products + (size_t)(first->size - 1) * asked->particles - 1;
        for (const size_class *second = process->classes; second < end; second++) {
            row[second->size] += wait * first->count * second->count;
        }
    }
    if (asked->request->configurations) {
        partition parts;
        cf_gillespie_partition(process, &parts);
        batch[asked->states + cf_ranking_rank(&asked->ranks, &parts)] += wait;
    }
}

static void hold(walker *path, double wait) {
    average_log *log = path->recorder_data;
    const average_question *asked = log->asked;
    const gillespie *process = &path->process;
    path->batch[table_at(asked, TIME_WITH, process->clusters)] += wait;
    if (asked->request->given_clusters == 0 ||
        asked->request->given_clusters == process->clusters) {
        log->clock += wait;
        path->batch[table_at(asked, LARGEST_TIME, process->largest)] += wait;
        add_listings(asked, process, wait, path->batch);
    }
}

static void add_count(const walker *path, int size, double count) {
    const average_log *log = path->recorder_data;
    const double held = count * (log->clock - log->since[size]);
    path->batch[table_at(log->asked, COUNTS, size)] += held;
    path->batch[table_at(log->asked, COUNT_SQUARES, size)] += held * count;
    log->since[size] = log->clock;
}

/* A count is added up only when it changes. */
static void note_event(walker *path, gillespie_event event) {
    const average_log *log = path->recorder_data;
    const gillespie *process = &path->process;
    const int gained = event.merge ? -1 : 1;
    const int each = event.i == event.j ? 2 * gained : gained;
    path->batch[table_at(log->asked, event.merge ? MERGES_FROM : SPLITS_FROM,
                         process->clusters - gained)]++;
    add_count(path, event.i, gillespie_count(process, event.i) - each);
    add_count(path, event.j, gillespie_count(process, event.j) - each);
    add_count(path, event.i + event.j, gillespie_count(process, event.i + event.j) + gained);
}

static void settle(walker *path) {
    average_log *log = path->recorder_data;
    for (int place = 0; place < path->process.class_count; place++) {
        const size_class *own = &path->process.classes[place];
        add_count(path, own->size, own->count);
        log->since[own->size] = 0;
    }
    path->batch[CLOCK] += log->clock;
    log->clock = 0;
}

static double moment(const double *law, size_t count, double centre, int order) {
    double sum = 0;
    for (size_t place = 0; place < count; place++) {
        sum += law[place] > 0 ? law[place] * pow((double)place + 1 - centre, order) : 0;
    }
    return sum;
}

static double chance_together(const double *counts, size_t particles, int chosen) {
    double sum = 0;
    double share = 1;
    for (size_t size = particles; size >= (size_t)chosen; size--) {
        sum += counts[size - 1] * share;
        share *= (double)(size - (size_t)chosen) / (double)size;
    }
    return (size_t)chosen <= particles ? sum : (double)NAN;
}

/* In the order of list_fields. */
static void find_figures(const void *data, const double *totals, double *figures) {
    const average_question *asked = data;
    const cf_stationary_request *request = asked->request;
    const size_t count = asked->particles;
    const double *tables = totals + FIRST_TABLE;
    const double *law = figures;
    const double *largest = figures + LARGEST_TIME * count;
    const double *means = figures + COUNTS * count;
    for (size_t place = 0; place < count; place++) {
        const double *own = tables + place;
        const bool seen = asked->seen[place] >= LEAST_EVENTS;
        const double mean = own[COUNTS * count] / totals[CLOCK];
        figures[place] = request->given_clusters > 0 ? place + 1 == (size_t)request->given_clusters
                                                     : own[TIME_WITH * count] / totals[CLOCK];
        figures[SPLITS_FROM * count + place] =
            seen ? own[SPLITS_FROM * count] / own[TIME_WITH * count] : (double)NAN;
        figures[MERGES_FROM * count + place] =
            seen ? own[MERGES_FROM * count] / own[TIME_WITH * count] : (double)NAN;
        figures[LARGEST_TIME * count + place] = own[LARGEST_TIME * count] / totals[CLOCK];
        figures[COUNTS * count + place] = mean;
        figures[COUNT_SQUARES * count + place] =
            at_least(own[COUNT_SQUARES * count] / totals[CLOCK] - mean * mean, 0);
    }
    figures += TABLES * count;
    const double clusters = moment(law, count, 0, 1);
    *figures++ = chance_together(means, count, 2);
    *figures++ = clusters;
    *figures++ = moment(law, count, clusters, 2);
    *figures++ = moment(largest, count, 0, 1);
    if (request->together > 0) {
        *figures++ = chance_together(means, count, request->together);
    }
    for (int order = 1; order <= request->moments; order++) {
        *figures++ = moment(law, count, 0, order);
    }
    for (size_t entry = 0; request->covariance && entry < count * count; entry++) {
        *figures++ = totals[asked->products + entry] / totals[CLOCK] -
                     means[entry / count] * means[entry % count];
    }
    for (size_t rank = 0; rank < asked->state_count; rank++) {
        *figures++ = totals[asked->states + rank] / totals[CLOCK];
    }
}

/* Events that were never seen could take a share of the time, or add to the rates from a K. */
static cf_status list_fields(const average_question *asked, const steady_run *run,
                             sampled_field *fields) {
    const cf_stationary_request *request = asked->request;
    const size_t count = asked->particles;
    const size_t cap = (size_t)asked->model->max_size;
    const bool given = request->given_clusters > 0;
    const double share =
        UNSEEN_EVENTS / (given ? asked->seen[request->given_clusters - 1] : run->totals[EVENTS]);
    double *rates = NEW(run->job->memory, double, count);
    double *powers = NEW(run->job->memory, double, (size_t)request->moments);
    TRY(run->job->memory->status);
    size_t most_seen = 0;
    for (size_t place = 0; place < count; place++) {
        most_seen = asked->seen[place] > 0 ? place + 1 : most_seen;
        rates[place] = UNSEEN_EVENTS / run->totals[table_at(asked, TIME_WITH, 1) + place];
    }
    for (int order = 1; order <= request->moments && !given && most_seen < count; order++) {
        powers[order - 1] = pow((double)most_seen + 1, order);
    }
    const struct {
        bool wanted;
        sampled_field field;
    } all[] = {
        {true, {"clusters.distribution", count, 0, given ? 0 : count, share}},
        {true, {"clusters.separation_rate", count, .unseen_each = rates}},
        {true, {"clusters.formation_rate", count, .unseen_each = rates}},
        {true, {"largest.distribution", count, 0, cap, share}},
        {true, {"sizes.mean", count, 0, cap, share}},
        {true, {"sizes.variance", count, 0, cap, share}},
        {true, {"p2", 0, 0, given, share}},
        {true, {"clusters.mean"}},
        {true, {"clusters.variance"}},
        {true, {"largest.mean", 0, 0, 1, share}},
        {request->together > 0, {"together", 0, 0, 1, share}},
        {request->moments > 0,
         {"clusters.moments", (size_t)request->moments, .unseen_each = powers, .moments = true}},
        {request->covariance, {"sizes.covariance", count, count, cap * count, share}},
        {request->configurations,
         {"probabilities", asked->state_count, 0, asked->state_count, share}},
    };
    for (size_t which = 0; which < sizeof all / sizeof *all; which++) {
        if (all[which].wanted) {
            *fields++ = all[which].field;
        }
    }
    return CF_OK;
}

static cf_status pose(const analysis *job, average_question *asked) {
    const cf_stationary_request *request = asked->request;
    if (request->asymptotic) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "--asymptotic compares exact values; leave out --method simulate");
    }
    if (request->covariance && job->model->particles > MOST_COVARIANCE_PARTICLES) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE,
                    "a simulated --covariance is limited to N = %d; the variances come without it",
                    MOST_COVARIANCE_PARTICLES);
    }
    asked->products = table_at(asked, TABLES, 1);
    asked->states = asked->products + request->covariance * asked->particles * asked->particles;
    if (!request->configurations) {
        return CF_OK;
    }
    TRY(cf_count_listed(job, 1, &asked->state_count));
    return cf_ranking_create(job->memory, job->model->particles, job->model->max_size,
                             &asked->ranks);
}

static cf_status solve_stationary(const analysis *job, const void *given, cf_result **exact) {
    cf_stationary_request request = *(const cf_stationary_request *)given;
    request.method = CF_METHOD_AUTO;
    request.solver = CF_SOLVER_AUTO;
    return cf_stationary(job->context, job->model, &request, exact);
}

cf_status cf_stationary_by_sampling(const analysis *job, const cf_stationary_request *request) {
    static const event_recorder RECORDER = {hold, note_event, settle};
    average_question asked = {request, job->model, (size_t)job->model->particles};
    average_log *logs[CHAINS];
    sampled_field fields[MOST_FIELDS] = {{NULL}};
    steady_run run;
    TRY(pose(job, &asked));
    steady_request steady = {request->from, request->sampling, 0, asked.states + asked.state_count,
                             &RECORDER};
    asked.seen = NEW(job->memory, double, asked.particles);
    for (int chain = 0; chain < CHAINS; chain++) {
        steady.chains[chain] = logs[chain] = NEW(job->memory, average_log, 1);
        TRY(job->memory->status);
        *logs[chain] = (average_log){&asked, 0, NEW(job->memory, double, asked.particles + 1)};
    }
    TRY(job->memory->status);
    TRY(cf_steady_run(job, &steady, &run));
    for (int clusters = 1; clusters <= job->model->particles; clusters++) {
        asked.seen[clusters - 1] = run.totals[table_at(&asked, SPLITS_FROM, clusters)] +
                                   run.totals[table_at(&asked, MERGES_FROM, clusters)];
    }
    if (request->given_clusters > 0) {
        if (asked.seen[request->given_clusters - 1] < FEW_EVENTS / 10.0) {
            return FAIL(job->context, CF_ERROR_ACCURACY,
                        "the run had %d clusters only %.0f times; use more --events",
                        request->given_clusters, asked.seen[request->given_clusters - 1]);
        }
        cf_result_set_integer(job->result, "given_clusters", (uint64_t)request->given_clusters);
    }
    if (model_is_tabulated(job->model)) {
        cf_result_set_flag(job->result, "reversible", model_is_balanced(job->model));
    }
    TRY(list_fields(&asked, &run, fields));
    TRY(cf_steady_write(&run, fields, find_figures, &asked));
    bool solvable =
        model_is_balanced(job->model) && job->model->particles <= MOST_CHECKED_PARTICLES;
    TRY(solvable ? CF_OK : cf_chain_is_small(job, &solvable));
    return solvable ? cf_check_exactly(job, solve_stationary, request) : CF_OK;
}
