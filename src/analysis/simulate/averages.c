/* `stationary`, by simulation: averages over time. */
#include "analysis/simulate/sampling.h"
#include "analysis/simulate/steady.h"
#include "base/minmax.h"
#include "partition/ranking.h"

enum {
    /* A batch has N^2 totals for the covariance. */
    MOST_COVARIANCE_PARTICLES = 500,
    /* With fewer events from a K, its rates are left undefined. */
    LEAST_EVENTS = 100
};

/* After the totals of path.h, a batch has CLOCK and then these tables of N totals each. CLOCK is
 * the time that counts: all of it, or that spent at the given K. */
enum {
    /* By K, over all the time. */
    TIME_WITH,
    SPLITS_FROM,
    MERGES_FROM,
    /* By size, over the time that counts. */
    TIME_AS_LARGEST,
    COUNTS, /* the integral of m_i over time */
    COUNT_SQUARES,
    TABLES,
    CLOCK = TOTALS
};

typedef struct {
    steady_run run;
    const cf_stationary_request *request;
    size_t particles;
    /* After the tables come the integrals of m_i m_j, and the time in each configuration. */
    size_t products_offset, states_offset;
    size_t state_count;
    ranking ranks;
    /* For each path: at 0 its clock in this batch, and at i the clock when m_i was last added up.
     */
    double *clocks[PATHS];
    sampled_answer answer;
    /* The last four are NULL unless they were asked for. */
    estimate_array *law, *split_rates, *merge_rates, *largest_law, *count_means, *count_variances,
        *p2, *mean, *variance, *largest_mean, *together, *moments, *covariance, *probabilities;
} average_study;

/* `value` is K or a size, from 1. */
static size_t table_at(const average_study *study, int table, size_t value) {
    return CLOCK + (size_t)table * study->particles + value;
}

/* ---- Recording ------------------------------------------------------------------------------- */

static void add_wait(const sample_path *path, double wait) {
    const average_study *study = path->recorder->data;
    const cf_stationary_request *request = study->request;
    const gillespie *process = &path->process;
    const size_class *end = process->classes + process->class_count;
    path->batch[table_at(study, TIME_WITH, (size_t)process->clusters)] += wait;
    if (request->given_clusters > 0 && request->given_clusters != process->clusters) {
        return;
    }
    study->clocks[path->number][0] += wait;
    path->batch[table_at(study, TIME_AS_LARGEST, (size_t)process->largest)] += wait;
    for (const size_class *first = process->classes; request->covariance && first < end; first++) {
        double *row =
            path->batch + study->products_offset + (size_t)(first->size - 1) * study->particles;
        for (const size_class *second = process->classes; second < end; second++) {
            row[second->size - 1] += wait * first->count * second->count;
        }
    }
    if (request->configurations) {
        partition parts;
        cf_gillespie_partition(process, &parts);
        path->batch[study->states_offset + cf_ranking_rank(&study->ranks, &parts)] += wait;
    }
}

/* Adds the time for which there have been `count` clusters of this size. */
static void add_count(const sample_path *path, int size, double count) {
    const average_study *study = path->recorder->data;
    double *clocks = study->clocks[path->number];
    const double integral = count * (clocks[0] - clocks[size]);
    path->batch[table_at(study, COUNTS, (size_t)size)] += integral;
    path->batch[table_at(study, COUNT_SQUARES, (size_t)size)] += integral * count;
    clocks[size] = clocks[0];
}

/* A count is added up only when it changes, so an event costs the same at any N. */
static void add_event(const sample_path *path, gillespie_event event) {
    const gillespie *process = &path->process;
    const int gained = event.merge ? -1 : 1;
    const int each = event.i == event.j ? 2 * gained : gained;
    path->batch[table_at(path->recorder->data, event.merge ? MERGES_FROM : SPLITS_FROM,
                         (size_t)(process->clusters - gained))]++;
    add_count(path, event.i, gillespie_count(process, event.i) - each);
    add_count(path, event.j, gillespie_count(process, event.j) - each);
    add_count(path, event.i + event.j, gillespie_count(process, event.i + event.j) + gained);
}

static void close_batch(const sample_path *path) {
    const average_study *study = path->recorder->data;
    double *clocks = study->clocks[path->number];
    for (int place = 0; place < path->process.class_count; place++) {
        const size_class *own = &path->process.classes[place];
        add_count(path, own->size, own->count);
        clocks[own->size] = 0;
    }
    path->batch[CLOCK] += clocks[0];
    clocks[0] = 0;
}

/* ---- Estimates ------------------------------------------------------------------------------- */

/* In the whole run, from states with so many clusters. */
static double events_from(const average_study *study, size_t clusters) {
    return study->run.totals[table_at(study, SPLITS_FROM, clusters)] +
           study->run.totals[table_at(study, MERGES_FROM, clusters)];
}

/* E[(X - centre)^order], for a law over 1, 2, ... */
static double moment(const estimate_array *law, double centre, int order) {
    double sum = 0;
    for (size_t place = 0; place < law->rows; place++) {
        const double chance = law->values[place];
        sum += chance > 0 ? chance * pow((double)place + 1 - centre, order) : 0;
    }
    return sum;
}

/* That n given particles share a cluster: the sum of <m_i> binomial(i, n) / binomial(N, n). */
static double chance_together(const estimate_array *count_means, size_t chosen) {
    double sum = 0;
    double share = 1;
    for (size_t size = count_means->rows; size >= chosen; size--) {
        sum += count_means->values[size - 1] * share;
        share *= (double)(size - chosen) / (double)size;
    }
    return chosen <= count_means->rows ? sum : (double)NAN;
}

static void evaluate(const void *data, const double *totals) {
    const average_study *study = data;
    const cf_stationary_request *request = study->request;
    const size_t count = study->particles;
    const size_t given = (size_t)request->given_clusters;
    const double clock = totals[CLOCK];
    double *means = study->count_means->values;
    for (size_t k = 1; k <= count; k++) {
        const double time = totals[table_at(study, TIME_WITH, k)];
        const double exposure = events_from(study, k) >= LEAST_EVENTS ? time : (double)NAN;
        study->law->values[k - 1] = given > 0 ? k == given : time / clock;
        study->split_rates->values[k - 1] = totals[table_at(study, SPLITS_FROM, k)] / exposure;
        study->merge_rates->values[k - 1] = totals[table_at(study, MERGES_FROM, k)] / exposure;
        study->largest_law->values[k - 1] = totals[table_at(study, TIME_AS_LARGEST, k)] / clock;
        means[k - 1] = totals[table_at(study, COUNTS, k)] / clock;
        study->count_variances->values[k - 1] = at_least(
            totals[table_at(study, COUNT_SQUARES, k)] / clock - means[k - 1] * means[k - 1], 0);
    }
    *study->p2->values = chance_together(study->count_means, 2);
    *study->mean->values = moment(study->law, 0, 1);
    *study->variance->values = moment(study->law, *study->mean->values, 2);
    *study->largest_mean->values = moment(study->largest_law, 0, 1);
    if (request->together > 0) {
        *study->together->values = chance_together(study->count_means, (size_t)request->together);
    }
    for (int order = 1; order <= request->moments; order++) {
        study->moments->values[order - 1] = moment(study->law, 0, order);
    }
    for (size_t entry = 0; request->covariance && entry < count * count; entry++) {
        study->covariance->values[entry] = totals[study->products_offset + entry] / clock -
                                           means[entry / count] * means[entry % count];
    }
    for (size_t rank = 0; rank < study->state_count; rank++) {
        study->probabilities->values[rank] = totals[study->states_offset + rank] / clock;
    }
}

static void add_fields(average_study *study) {
    const cf_stationary_request *request = study->request;
    const size_t count = study->particles;
    sampled_answer *answer = &study->answer;
    study->law = cf_answer_add(answer, "clusters.distribution", count, 0);
    study->split_rates = cf_answer_add(answer, "clusters.separation_rate", count, 0);
    study->merge_rates = cf_answer_add(answer, "clusters.formation_rate", count, 0);
    study->largest_law = cf_answer_add(answer, "largest.distribution", count, 0);
    study->count_means = cf_answer_add(answer, "sizes.mean", count, 0);
    study->count_variances = cf_answer_add(answer, "sizes.variance", count, 0);
    study->p2 = cf_answer_add(answer, "p2", 0, 0);
    study->mean = cf_answer_add(answer, "clusters.mean", 0, 0);
    study->variance = cf_answer_add(answer, "clusters.variance", 0, 0);
    study->largest_mean = cf_answer_add(answer, "largest.mean", 0, 0);
    if (request->together > 0) {
        study->together = cf_answer_add(answer, "together", 0, 0);
    }
    if (request->moments > 0) {
        study->moments = cf_answer_add(answer, "clusters.moments", (size_t)request->moments, 0);
    }
    if (request->covariance) {
        study->covariance = cf_answer_add(answer, "sizes.covariance", count, count);
    }
    if (request->configurations) {
        study->probabilities = cf_answer_add(answer, "probabilities", study->state_count, 0);
    }
}

/* The first K above those that were seen may take this `share` of the time. A high moment depends
 * on that K and on those beyond it, and is then unknown. */
static void allow_for_unseen_tail(const average_study *study, double share) {
    size_t most_seen = study->particles;
    while (most_seen > 1 && events_from(study, most_seen) == 0) {
        most_seen--;
    }
    for (size_t entry = 0; entry < study->moments->rows && most_seen < study->particles; entry++) {
        const double unseen = share * pow((double)most_seen + 1, (double)entry + 1);
        cf_allow_for_unseen(study->moments, entry, unseen);
        if (unseen > HEAVY_SHARE * study->moments->values[entry]) {
            estimate_store(study->moments, entry, (estimate){NAN, NAN});
            cf_result_note(study->run.job->result,
                           "The run is too short to trust for the higher moments, which depend on "
                           "numbers of clusters that it never saw. They are left undefined; use "
                           "more --events.");
        }
    }
}

/* Events that were never seen could take a share of the time, or add to the rates from a K. */
static void allow_for_unseen_events(const average_study *study) {
    const size_t count = study->particles;
    const size_t cap = (size_t)study->run.job->model->max_size;
    const size_t given = (size_t)study->request->given_clusters;
    const double share =
        UNSEEN_EVENTS / (given > 0 ? events_from(study, given) : study->run.totals[EVENTS]);
    const double law_share = cf_allow_for_unseen_visits(study->law, given > 0 ? 0 : count, share);
    /* Entries past the cap are exactly 0. */
    cf_allow_for_unseen_visits(study->largest_law, cap, share);
    cf_allow_for_unseen_visits(study->count_means, cap, share);
    cf_allow_for_unseen_visits(study->count_variances, cap, share);
    cf_allow_for_unseen_visits(study->p2, given > 0, share);
    cf_allow_for_unseen_visits(study->largest_mean, 1, share);
    cf_allow_for_unseen_visits(study->together, study->together != NULL, share);
    cf_allow_for_unseen_visits(study->covariance, study->request->covariance * cap * count, share);
    cf_allow_for_unseen_visits(study->probabilities, study->state_count, share);
    for (size_t k = 1; k <= count; k++) {
        const double rate = UNSEEN_EVENTS / study->run.totals[table_at(study, TIME_WITH, k)];
        cf_allow_for_unseen(study->split_rates, k - 1, rate);
        cf_allow_for_unseen(study->merge_rates, k - 1, rate);
    }
    if (study->moments != NULL && given == 0) {
        allow_for_unseen_tail(study, law_share);
    }
}

/* ---- The question ---------------------------------------------------------------------------- */

static cf_status prepare(const analysis *job, average_study *study) {
    const cf_stationary_request *request = study->request;
    if (request->asymptotic) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "--asymptotic compares exact values; leave out --method simulate");
    }
    if (request->covariance && job->model->particles > MOST_COVARIANCE_PARTICLES) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE,
                    "a simulated --covariance is limited to N = %d; the variances come without it",
                    MOST_COVARIANCE_PARTICLES);
    }
    if (request->configurations) {
        TRY(cf_count_listed(job, 1, &study->state_count));
        TRY(cf_ranking_create(job->memory, job->model->particles, job->model->max_size,
                              &study->ranks));
    }
    study->products_offset = table_at(study, TABLES, 1);
    study->states_offset =
        study->products_offset + request->covariance * study->particles * study->particles;
    study->run = (steady_run){job,
                              {add_wait, add_event, close_batch, study},
                              .width = study->states_offset + study->state_count};
    for (int number = 0; number < PATHS; number++) {
        study->clocks[number] = NEW(job->memory, double, study->particles + 1);
    }
    return job->memory->status;
}

static cf_status solve_exactly(const analysis *job, const void *given, cf_result **exact) {
    cf_stationary_request request = *(const cf_stationary_request *)given;
    request.method = CF_METHOD_AUTO;
    request.solver = CF_SOLVER_AUTO;
    request.sensitivity = NULL;
    return cf_stationary(job->context, job->model, &request, exact);
}

cf_status cf_stationary_by_sampling(const analysis *job, const cf_stationary_request *request) {
    const cf_model *model = job->model;
    average_study study = {
        .request = request, .particles = (size_t)model->particles, .answer = {job}};
    TRY(prepare(job, &study));
    TRY(cf_steady_run(&study.run, request->sampling, request->from));
    if (request->given_clusters > 0) {
        const double visits = events_from(&study, (size_t)request->given_clusters);
        if (visits < FEW_EVENTS / 10.0) {
            return FAIL(job->context, CF_ERROR_ACCURACY,
                        "the run had %d clusters only %.0f times; use more --events",
                        request->given_clusters, visits);
        }
        cf_result_set_integer(job->result, "given_clusters", (uint64_t)request->given_clusters);
    }
    if (model_is_tabulated(model)) {
        cf_result_set_flag(job->result, "reversible", model_is_balanced(model));
    }
    add_fields(&study);
    TRY(cf_jackknife(&study.run, evaluate, &study, &study.answer));
    allow_for_unseen_events(&study);
    TRY(cf_answer_check(&study.answer, solve_exactly, request,
                        model_is_balanced(model) && model->particles <= MOST_CHECKED_PARTICLES));
    return cf_answer_write(&study.answer);
}
