/* The statistics of the steady state, as sums over the solved stationary vector. */
#include "analysis/stationary/configuration_law.h"
#include "analysis/stationary/state_law.h"
#include "analysis/stationary/stationary.h"
#include "base/minmax.h"
#include "markov/communicator.h"
#include "solve/linear/linear.h"

enum {
    /* Sums are times 2^LIFT, so that a tiny probability times a tiny rate keeps its digits. */
    LIFT = 400
};

/* A sum this large has lost nothing to the probabilities that underflowed. */
static const double LEAST_SUM = 1e20 * LEAST_PROBABILITY;

typedef struct {
    const configuration_law *law;
    size_t particles;
    int given;
    double chance; /* of the given K; or 1 */
    /* Counts are centred on the whole numbers nearest their means, so that no variance cancels. */
    part_run *centre;
    int centred_sizes;
    bool with_products;
} summation;

/* Tables of N sums each: by K - 1, over the whole law, */
enum {
    BY_CLUSTERS,
    SPLITTING,
    MERGING,
    OCCURRING,
    CLUSTER_TABLES
};

/* and by size - 1, over the law given K. The products take N tables. */
enum {
    LARGEST,
    SHIFT,
    SQUARE,
    PRODUCTS
};

static void sum_by_clusters(const void *data, const visited_state *at) {
    const summation *work = data;
    const rate_table *rates = &work->law->space->chain.rates;
    const partition *parts = &at->state->rest;
    const part_run *end = parts->runs + parts->distinct;
    const double probability = work->law->stationary.probability[at->place];
    double_double *sums = at->sums - 1;
    double splitting = 0;
    double merging = 0;
    for (const part_run *first = parts->runs; first < end; first++) {
        double partners = 0.5 * (first->count - 1) * rates_merge(rates, first->size, first->size);
        for (const part_run *second = first + 1; second < end; second++) {
            partners += second->count * rates_merge(rates, first->size, second->size);
        }
        splitting += first->count * rates->breaking[first->size];
        merging += first->count * partners;
        sums += first->count;
    }
    const double lifted = ldexp(1, LIFT) * probability;
    compensated_add(&sums[BY_CLUSTERS * work->particles], probability);
    compensated_add(&sums[SPLITTING * work->particles], lifted * splitting);
    compensated_add(&sums[MERGING * work->particles], lifted * merging);
    sums[OCCURRING * work->particles].high += law_can_occur(work->law, at->place);
}

static double weight_of(const summation *work, const visited_state *at) {
    return work->given == 0 || work->given == cf_partition_clusters(&at->state->rest)
               ? work->law->stationary.probability[at->place] / work->chance
               : 0;
}

static void add_offset(const summation *work, double weight, part_run offset, double_double *sums) {
    const size_t place = (size_t)offset.size - 1;
    compensated_add(&sums[SHIFT * work->particles + place], weight * offset.count);
    compensated_add(&sums[SQUARE * work->particles + place], weight * offset.count * offset.count);
}

static void sum_by_size(const void *data, const visited_state *at) {
    const summation *work = data;
    const partition *parts = &at->state->rest;
    const double weight = weight_of(work, at);
    part_run offsets[3 * MOST_DISTINCT_PARTS];
    int count = 0;
    compensated_add(&at->sums[LARGEST * work->particles + (size_t)parts->runs[0].size - 1], weight);
    for (int own = 0, other = 0; own < parts->distinct || other < work->centred_sizes; count++) {
        const int own_size = own < parts->distinct ? parts->runs[own].size : 0;
        const int other_size = other < work->centred_sizes ? work->centre[other].size : 0;
        offsets[count] = (part_run){larger(own_size, other_size), 0};
        offsets[count].count += own_size >= other_size ? parts->runs[own++].count : 0;
        offsets[count].count -= other_size >= own_size ? work->centre[other++].count : 0;
        add_offset(work, weight, offsets[count], at->sums);
    }
    for (int first = 0; work->with_products && first < count; first++) {
        double_double *row =
            at->sums + (PRODUCTS + (size_t)offsets[first].size - 1) * work->particles;
        for (int second = 0; second < count; second++) {
            compensated_add(&row[offsets[second].size - 1],
                            weight * offsets[first].count * offsets[second].count);
        }
    }
}

static cf_status check_given(const analysis *job, const double_double *sums, summation *work) {
    const size_t place = (size_t)work->given - 1;
    work->chance = to_double(sums[BY_CLUSTERS * work->particles + place]);
    if (sums[OCCURRING * work->particles + place].high == 0) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "the steady state never has %d clusters; leave out --given-clusters to see "
                    "which counts occur",
                    work->given);
    }
    if (work->chance < LEAST_SUM) {
        return FAIL(job->context, CF_ERROR_ACCURACY,
                    "the chance of %d clusters is too small for a double; under detailed balance, "
                    "use --method formula",
                    work->given);
    }
    return CF_OK;
}

static cf_status sum_clusters(const analysis *job, summation *work,
                              stationary_statistics *statistics) {
    const size_t particles = work->particles;
    SCRATCH(scratch, job->context);
    double_double *sums = NEW(&scratch, double_double, CLUSTER_TABLES * particles);
    TRY(scratch.status);
    TRY(cf_space_sum(work->law->space, "summing over the states", sum_by_clusters, work,
                     CLUSTER_TABLES * particles, sums));
    for (size_t place = 0; place < particles; place++) {
        const double probability = to_double(sums[BY_CLUSTERS * particles + place]);
        const double lifted = probability >= LEAST_SUM ? ldexp(probability, LIFT) : (double)NAN;
        statistics->distribution[place] =
            work->given == 0 ? fmin(probability, 1) : place + 1 == (size_t)work->given;
        statistics->separation_rate[place] =
            to_double(sums[SPLITTING * particles + place]) / lifted;
        statistics->formation_rate[place] = to_double(sums[MERGING * particles + place]) / lifted;
        if (probability > 0 && probability < LEAST_SUM) {
            cf_result_note(
                job->result,
                "Probabilities under %g may have lost digits to underflow, and the rates "
                "given such a K are left out.",
                LEAST_SUM);
        }
    }
    return work->given > 0 ? check_given(job, sums, work) : CF_OK;
}

static cf_status sum_sizes(const analysis *job, summation *work,
                           stationary_statistics *statistics) {
    const size_t particles = work->particles;
    const size_t count = (PRODUCTS + work->with_products * particles) * particles;
    SCRATCH(scratch, job->context);
    double_double *sums = NEW(&scratch, double_double, count);
    work->centre = NEW(&scratch, part_run, job->model->max_size);
    TRY(scratch.status);
    TRY(cf_law_mean_counts(job->memory, work->law, work->given, work->chance,
                           &statistics->mean_counts));
    /* Sizes with half a cluster each hold at most N, so they are not many. */
    for (int size = job->model->max_size; size >= 1; size--) {
        const part_run run = {size, (int)round(cf_wide_value(statistics->mean_counts[size]))};
        work->centre[work->centred_sizes] = run;
        work->centred_sizes += run.count > 0;
    }
    TRY(cf_space_sum(work->law->space, "summing over the states", sum_by_size, work, count, sums));
    const double_double *shifts = sums + SHIFT * particles;
    for (size_t first = 0; first < particles; first++) {
        const double shift = to_double(shifts[first]);
        const double square = to_double(sums[SQUARE * particles + first]);
        statistics->largest[first] = fmin(to_double(sums[LARGEST * particles + first]), 1);
        statistics->variance[first] = square - shift * shift;
        statistics->variance_error[first] =
            cf_statistics_variance_error(job->model, statistics, square);
        for (size_t second = 0; work->with_products && second < particles; second++) {
            statistics->covariance[first * particles + second] =
                to_double(sums[(PRODUCTS + first) * particles + second]) -
                shift * to_double(shifts[second]);
        }
    }
    return CF_OK;
}

static void condition_state(const void *data, const visited_state *at) {
    const summation *work = data;
    work->law->stationary.probability[at->place] = weight_of(work, at);
}

static cf_status sum_statistics(const analysis *job, const cf_stationary_request *request,
                                const configuration_law *law, stationary_statistics *statistics) {
    summation work = {law, (size_t)job->model->particles, request->given_clusters, 1,
                      .with_products = request->covariance};
    statistics->error = law->stationary.error * (request->given_clusters > 0 ? 2 : 1);
    TRY(sum_clusters(job, &work, statistics));
    TRY(sum_sizes(job, &work, statistics));
    cf_statistics_from_law(job->model, statistics);
    if (!request->configurations) {
        return CF_OK;
    }
    double *by_rank = cf_result_add_vector(job->result, "probabilities", law->space->chain.count);
    TRY(job->result->memory.status);
    TRY(space_visit(law->space, "weighing states", condition_state, &work));
    return cf_space_by_row(law->space, law->stationary.probability, by_rank);
}

/* Compares the solved vector with the product formula. Without a matrix the flows along the edges
 * are not measured. But the formula balances each edge, up to the model's own mismatch, so they
 * differ by at most that plus twice the distance from the formula. */
static cf_status verify_balance(const analysis *job, const configuration_law *law) {
    SCRATCH(scratch, job->context);
    state_law formula;
    double *product = NULL;
    bool *possible = NULL;
    TRY(cf_state_law_find(job, NULL, &law->space->chain, &formula));
    TRY(cf_state_law_fill(&scratch, &formula, law->space, false, &product, &possible));
    double difference = 0;
    for (size_t place = 0; place < law->space->length; place++) {
        const double solved = law->stationary.probability[place];
        if (fmax(solved, product[place]) >= LEAST_PROBABILITY) {
            difference = worse(difference, fabs(solved - product[place]) / product[place]);
        }
    }
    difference = allreduce_max(job->context, difference);
    const double violation =
        isnan(law->violation) ? 2 * difference + job->model->balance.mismatch : law->violation;
    cf_result_set_number(job->result, "balance.violation", violation);
    cf_result_set_number(job->result, "balance.formula_error", difference);
    if (!(fmax(violation, difference) <= 4 * job->context->tolerance)) {
        return FAIL(job->context, CF_ERROR_ACCURACY,
                    "the solved vector misses detailed balance by %.1e, and the product formula "
                    "by %.1e; use --solver gth",
                    violation, difference);
    }
    return CF_OK;
}

cf_status cf_stationary_by_matrix(const analysis *job, const cf_stationary_request *request,
                                  stationary_statistics *statistics) {
    const cf_model *model = job->model;
    configuration_law law = {.checks_balance = true};
    double tolerance = 0;
    TRY(cf_analysis_tolerance(job, &tolerance));
    TRY(cf_law_solve(job, request->from, (linear_request){request->solver, tolerance / 2}, &law));
    cf_result_set_text(job->result, "solver", cf_solvers[law.stationary.record.solver].name);
    cf_result_set_integer(job->result, "states", law.space->chain.count);
    cf_result_set_integer(job->result, "closed_classes", law.closed_classes);
    if (model_is_balanced(model)) {
        TRY(verify_balance(job, &law));
    } else if (model->balance.kind == BALANCE_INERT &&
               law.violation <= 4 * job->context->tolerance) {
        /* Such a chain may be reducible, and only its flows can tell. */
        cf_result_set_flag(job->result, "reversible", true);
        cf_result_set_number(job->result, "balance.violation", law.violation);
    } else if (law.violation > 0) {
        cf_result_note(job->result,
                       "The two flows along an edge differ by up to %.2g of the larger.",
                       law.violation);
    }
    if (law.closed_classes > 1) {
        cf_result_note(job->result,
                       "The chain has %u closed classes; this is its limit from %.100s.",
                       law.closed_classes, request->from);
    }
    return sum_statistics(job, request, &law, statistics);
}
