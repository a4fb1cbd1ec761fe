/* The statistics of the steady state, as sums over the solved stationary vector. */
#include "analysis/configuration_law.h"
#include "analysis/stationary/stationary.h"
#include "base/minmax.h"
#include "chain/weights.h"
#include "markov/communicator.h"
#include "solve/linear/linear.h"

enum {
    /* UMFPACK takes a few seconds at most up to here. */
    MOST_FACTORISED = 10000,
    /* Sums are times 2^LIFT, so that a tiny probability times a tiny rate keeps its digits. */
    LIFT = 400
};

/* A sum this large has lost nothing to the probabilities that underflowed. */
static const double LEAST_SUM = 1e20 * LEAST_PROBABILITY;

typedef struct {
    const configuration_law *law;
    int given;
    double *weights; /* the law, given K if that was asked */
    bool possible;   /* whether the given K can occur */
    /* By K - 1, over the whole law. Each three tables lie in one array. */
    double_double *by_clusters, *splitting, *merging;
    /* Counts are centred on those of the likeliest state, so that no variance cancels. */
    chain_state centre;
    double_double *largest, *shift, *square, *products;
} summation;

static void sum_by_clusters(summation *sums, uint64_t row, const chain_state *state,
                            event_list *list) {
    const int clusters = cf_partition_clusters(&state->rest);
    const double probability = sums->law->stationary.probability[row];
    double rates[2] = {0, 0};
    cf_events_list(&sums->law->chain.rates, CF_CHAIN_CONFIGURATION, state, list);
    for (size_t which = 0; which < list->count; which++) {
        rates[list->events[which].lost[1] > 0] += list->events[which].rate;
    }
    compensated_add(&sums->by_clusters[clusters - 1], probability);
    compensated_add(&sums->splitting[clusters - 1], ldexp(probability, LIFT) * rates[0]);
    compensated_add(&sums->merging[clusters - 1], ldexp(probability, LIFT) * rates[1]);
    if (sums->given == 0 || sums->given == clusters) {
        sums->weights[row] = probability;
        sums->possible |= sums->law->stationary.recurrent[row];
    }
}

static void sum_by_size(const summation *sums, uint64_t row, const chain_state *state) {
    const double weight = sums->weights[row];
    const size_t particles = (size_t)state->rest.total;
    compensated_add(&sums->largest[state->rest.runs[0].size - 1], weight);
    part_run offsets[2 * MOST_DISTINCT_PARTS];
    int count = 0;
    const partition *centre = &sums->centre.rest;
    for (int own = 0, other = 0; own < state->rest.distinct || other < centre->distinct; count++) {
        const int own_size = own < state->rest.distinct ? state->rest.runs[own].size : 0;
        const int other_size = other < centre->distinct ? centre->runs[other].size : 0;
        offsets[count] = (part_run){larger(own_size, other_size), 0};
        offsets[count].count += own_size >= other_size ? state->rest.runs[own++].count : 0;
        offsets[count].count -= other_size >= own_size ? centre->runs[other++].count : 0;
    }
    for (const part_run *first = offsets; first < offsets + count; first++) {
        const size_t place = (size_t)first->size - 1;
        compensated_add(&sums->shift[place], weight * first->count);
        compensated_add(&sums->square[place], weight * first->count * first->count);
        for (int second = 0; sums->products != NULL && second < count; second++) {
            compensated_add(&sums->products[place * particles + (size_t)offsets[second].size - 1],
                            weight * (first->count * offsets[second].count));
        }
    }
}

static cf_status condition(const analysis *job, summation *sums,
                           stationary_statistics *statistics) {
    const int particles = job->model->particles;
    const cf_chain *chain = &sums->law->chain;
    event_list list = {.events = NEW(job->memory, event, cf_events_most(&chain->rates))};
    TRY(job->memory->status);
    for (chain_cursor at = {chain, 0, chain->rows, job->context}; cf_chain_next(&at);) {
        sum_by_clusters(sums, at.row, &at.state, &list);
    }
    TRY(cf_context_poll(job->context));
    allreduce_double_doubles(job->context, sums->by_clusters, 3 * (size_t)particles);
    for (int place = 0; place < particles; place++) {
        const double probability = to_double(sums->by_clusters[place]);
        const double lifted = probability >= LEAST_SUM ? ldexp(probability, LIFT) : (double)NAN;
        statistics->distribution[place] =
            sums->given == 0 ? fmin(probability, 1) : place + 1 == sums->given;
        statistics->separation_rate[place] = to_double(sums->splitting[place]) / lifted;
        statistics->formation_rate[place] = to_double(sums->merging[place]) / lifted;
        if (probability > 0 && probability < LEAST_SUM) {
            cf_result_note(
                job->result,
                "Probabilities under %g may have lost digits to underflow, and the rates "
                "given such a K are left out.",
                LEAST_SUM);
        }
    }
    if (sums->given == 0) {
        return CF_OK;
    }
    const double chance = to_double(sums->by_clusters[sums->given - 1]);
    if (!allreduce_any(job->context, sums->possible)) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "the steady state never has %d clusters; leave out --given-clusters to see "
                    "which counts occur",
                    sums->given);
    }
    if (chance < LEAST_SUM) {
        return FAIL(job->context, CF_ERROR_ACCURACY,
                    "the chance of %d clusters is too small for a double; under detailed balance, "
                    "use --method formula",
                    sums->given);
    }
    for (uint64_t row = 0; row < sums->law->chain.rows; row++) {
        sums->weights[row] /= chance;
    }
    return CF_OK;
}

static cf_status sum_sizes(const analysis *job, summation *sums,
                           stationary_statistics *statistics) {
    const size_t particles = (size_t)job->model->particles;
    const cf_chain *chain = &sums->law->chain;
    cf_chain_unrank(chain, cf_chain_likeliest(job->context, chain, sums->weights), &sums->centre);
    for (chain_cursor at = {chain, 0, chain->rows, job->context}; cf_chain_next(&at);) {
        sum_by_size(sums, at.row, &at.state);
    }
    TRY(cf_context_poll(job->context));
    allreduce_double_doubles(job->context, sums->largest, 3 * particles);
    allreduce_double_doubles(job->context, sums->products,
                             sums->products != NULL ? particles * particles : 0);
    for (size_t first = 0; first < particles; first++) {
        const double shift = to_double(sums->shift[first]);
        const double square = to_double(sums->square[first]);
        statistics->largest[first] = fmin(to_double(sums->largest[first]), 1);
        statistics->variance[first] = square - shift * shift;
        statistics->variance_error[first] =
            cf_statistics_variance_error(job->model, statistics, square);
        for (size_t second = 0; sums->products != NULL && second < particles; second++) {
            statistics->covariance[first * particles + second] =
                to_double(sums->products[first * particles + second]) -
                shift * to_double(sums->shift[second]);
        }
    }
    return cf_law_mean_counts(job->memory, &sums->law->chain, sums->weights,
                              &statistics->mean_counts);
}

static cf_status sum_statistics(const analysis *job, const cf_stationary_request *request,
                                const configuration_law *law, stationary_statistics *statistics) {
    const size_t particles = (size_t)job->model->particles;
    SCRATCH(scratch, job->context);
    double_double *tables = NEW(&scratch, double_double, 6 * particles);
    summation sums = {.law = law, .given = request->given_clusters};
    sums.weights = NEW(&scratch, double, law->chain.rows);
    sums.products =
        request->covariance ? NEW(&scratch, double_double, particles * particles) : NULL;
    TRY(scratch.status);
    double_double **parts[] = {&sums.by_clusters, &sums.splitting, &sums.merging,
                               &sums.largest,     &sums.shift,     &sums.square};
    for (size_t part = 0; part < 6; part++) {
        *parts[part] = tables + part * particles;
    }
    statistics->error = law->stationary.error * (request->given_clusters > 0 ? 2 : 1);
    TRY(condition(job, &sums, statistics));
    TRY(sum_sizes(job, &sums, statistics));
    cf_statistics_from_law(job->model, statistics);
    if (request->configurations) {
        cf_result_set_vector(job->result, "probabilities", sums.weights, law->chain.count);
    }
    return CF_OK;
}

static cf_status verify_balance(const analysis *job, const configuration_law *law) {
    SCRATCH(scratch, job->context);
    double *product = NEW(&scratch, double, law->chain.rows);
    TRY(scratch.status);
    TRY(cf_weights_fill(job->context, &law->chain, product));
    double difference = 0;
    for (uint64_t row = 0; row < law->chain.rows; row++) {
        const double solved = law->stationary.probability[row];
        if (fmax(solved, product[row]) >= LEAST_PROBABILITY) {
            difference = worse(difference, fabs(solved - product[row]) / product[row]);
        }
    }
    difference = allreduce_max(job->context, difference);
    cf_result_set_number(job->result, "balance.violation", law->violation);
    cf_result_set_number(job->result, "balance.formula_error", difference);
    if (!(fmax(law->violation, difference) <= 4 * job->context->tolerance)) {
        return FAIL(job->context, CF_ERROR_ACCURACY,
                    "the solved vector misses detailed balance by %.1e, and the product formula "
                    "by %.1e; use --solver gth",
                    law->violation, difference);
    }
    return CF_OK;
}

cf_status cf_stationary_by_matrix(const analysis *job, const cf_stationary_request *request,
                                  stationary_statistics *statistics) {
    const cf_model *model = job->model;
    configuration_law law = {.checks_balance = true};
    double tolerance = 0;
    TRY(cf_analysis_tolerance(job, &tolerance));
    const linear_request wanted = {request->solver, tolerance / 2, .most_direct = MOST_FACTORISED};
    TRY(cf_law_solve(job, request->from, wanted, &law));
    cf_result_set_text(job->result, "solver", cf_solvers[law.stationary.record.solver].name);
    cf_result_set_integer(job->result, "states", law.chain.count);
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
