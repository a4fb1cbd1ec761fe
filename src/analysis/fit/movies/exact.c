/* The configuration chain in its symmetric form, without the levels of very many clusters. Those
 * are rare, and their rates are the fastest, so they would set the cost. */
#include "analysis/fit/movies/chain.h"
#include "chain/chain.h"

typedef struct {
    cf_chain chain;
    sparse_chain rates;
    int *clusters;       /* by rank */
    double *log_weights; /* by rank */
    double *level_logs;  /* by K: the logarithm of its steady probability */
    size_t runs;         /* in all states */
} whole_chain;

static double log_sum(double first, double second) {
    const double most = fmax(first, second);
    return isinf(most) ? most : most + log1p(exp(-fabs(first - second)));
}

/* The weight of a state is the product of w_i^m / m!, over its sizes i with their counts m. */
static cf_status weigh_states(arena *owner, const cf_model *model, whole_chain *whole) {
    const int particles = model->particles;
    double *size_logs = NEW(owner, double, model->max_size + 1);
    double *log_factorials = NEW(owner, double, particles + 1);
    whole->clusters = NEW(owner, int, whole->chain.count);
    whole->log_weights = NEW(owner, double, whole->chain.count);
    whole->level_logs = NEW(owner, double, particles + 1);
    TRY(owner->status);
    for (int size = 1; size <= model->max_size; size++) {
        size_logs[size] = cf_wide_log(series_get(&model->weights, size));
    }
    for (int count = 1; count <= particles; count++) {
        log_factorials[count] = log_factorials[count - 1] + log(count);
        whole->level_logs[count] = -HUGE_VAL;
    }
    for (chain_cursor at = {&whole->chain, 0, whole->chain.count}; cf_chain_next(&at);) {
        const partition *parts = &at.state.rest;
        double weight = 0;
        for (const part_run *run = parts->runs; run < parts->runs + parts->distinct; run++) {
            weight += run->count * size_logs[run->size] - log_factorials[run->count];
        }
        const int clusters = whole->clusters[at.row] = cf_partition_clusters(parts);
        whole->log_weights[at.row] = weight;
        whole->level_logs[clusters] = log_sum(whole->level_logs[clusters], weight);
        whole->runs += (size_t)parts->distinct;
    }
    double total = -HUGE_VAL;
    for (int clusters = 1; clusters <= particles; clusters++) {
        total = log_sum(total, whole->level_logs[clusters]);
    }
    for (int clusters = 1; clusters <= particles; clusters++) {
        whole->level_logs[clusters] -= total;
    }
    for (size_t rank = 0; rank < whole->chain.count; rank++) {
        whole->log_weights[rank] -= total;
    }
    return CF_OK;
}

/* The last level is the first that is negligible. The rates into it are multiplied by `share`,
 * which rises from 0 to 1 as it nears that threshold, so that no level comes in with a jump. */
static int choose_last_level(const double *level_logs, int particles, int needed, double negligible,
                             double *share) {
    const double least = log(negligible);
    int last = particles;
    while (last > needed && level_logs[last] < least) {
        last--;
    }
    *share = 1;
    if (last == particles || level_logs[last] <= least) {
        return last;
    }
    const double part = (level_logs[last] - least) / (level_logs[last] - level_logs[last + 1]);
    *share = part * part * (3 - 2 * part);
    return last + 1;
}

static cf_status order_states(arena *owner, const whole_chain *whole, double share,
                              uint32_t *rank_of_row, movie_chain *chain) {
    SCRATCH(scratch, owner->context);
    const int last = chain->clusters.last;
    state_list *states = &chain->states;
    size_t *starts = chain->level_starts = NEW(owner, size_t, last + 2);
    size_t *filled = NEW(&scratch, size_t, last + 1);
    TRY(owner->status);
    TRY(scratch.status);
    for (size_t rank = 0; rank < whole->chain.count; rank++) {
        if (whole->clusters[rank] <= last) {
            starts[whole->clusters[rank] + 1]++;
        }
    }
    for (int clusters = 1; clusters <= last; clusters++) {
        starts[clusters + 1] += starts[clusters];
    }
    const size_t size = starts[last + 1];
    states->row_of_rank = NEW(owner, uint32_t, whole->chain.count);
    states->first_run = NEW(owner, size_t, size + 1);
    states->runs = NEW(owner, part_run, whole->runs);
    chain->log_root = NEW(owner, double, size);
    TRY(cf_sparse_create(owner, size, &chain->matrix));
    for (size_t rank = 0; rank < whole->chain.count; rank++) {
        const int clusters = whole->clusters[rank];
        states->row_of_rank[rank] = SPARSE_NONE;
        if (clusters <= last) {
            const size_t row = starts[clusters] + filled[clusters]++;
            states->row_of_rank[rank] = (uint32_t)row;
            rank_of_row[row] = (uint32_t)rank;
            chain->log_root[row] =
                (whole->log_weights[rank] + (clusters == last ? log(share) : 0)) / 2;
        }
    }
    for (size_t row = 0; row < size; row++) {
        chain_state state;
        cf_chain_unrank(&whole->chain, rank_of_row[row], &state);
        const size_t count = (size_t)state.rest.distinct;
        memcpy(states->runs + states->first_run[row], state.rest.runs, count * sizeof(part_run));
        states->first_run[row + 1] = states->first_run[row] + count;
    }
    return CF_OK;
}

static cf_status symmetrise(arena *owner, const whole_chain *whole, double share,
                            const uint32_t *rank_of_row, movie_chain *chain) {
    const sparse_chain *rates = &whole->rates;
    sparse_chain *matrix = &chain->matrix;
    const size_t last_level = chain->level_starts[chain->clusters.last];
    matrix->column = NEW(owner, uint32_t, rates->start[rates->size]);
    matrix->rate = NEW(owner, double, rates->start[rates->size]);
    TRY(owner->status);
    for (size_t row = 0, place = 0; row < matrix->size; row++) {
        const size_t rank = rank_of_row[row];
        for (size_t entry = rates->start[rank]; entry < rates->start[rank + 1]; entry++) {
            const uint32_t column = chain->states.row_of_rank[rates->column[entry]];
            if (column != SPARSE_NONE) {
                const double rate = rates->rate[entry] * (column >= last_level ? share : 1);
                matrix->exit[row] += rate;
                matrix->column[place] = column;
                matrix->rate[place++] = rate * exp(chain->log_root[row] - chain->log_root[column]);
            }
        }
        matrix->start[row + 1] = place;
    }
    return CF_OK;
}

cf_status cf_movie_exact_chain(arena *owner, const cf_model *model, int needed, double negligible,
                               movie_chain *chain) {
    SCRATCH(scratch, owner->context);
    whole_chain whole = {0};
    TRY(cf_chain_build(&scratch, model, CF_CHAIN_CONFIGURATION, &whole.chain));
    TRY(cf_chain_assemble(&scratch, &whole.chain, &whole.rates));
    TRY(weigh_states(&scratch, model, &whole));
    double share = 1;
    *chain = (movie_chain){.clusters = {(model->particles + model->max_size - 1) / model->max_size,
                                        choose_last_level(whole.level_logs, model->particles,
                                                          needed, negligible, &share)},
                           .rounding = cf_model_rounding(model)};
    uint32_t *rank_of_row = NEW(&scratch, uint32_t, whole.chain.count);
    TRY(scratch.status);
    TRY(order_states(owner, &whole, share, rank_of_row, chain));
    return symmetrise(owner, &whole, share, rank_of_row, chain);
}
