/* The model's rates as square tables, for the inner loops of a chain. */
#ifndef CHAIN_RATES_H
#define CHAIN_RATES_H

#include "model/model.h"
#include "partition/partition.h"

typedef struct {
    int particles, max_size;
    double *merge;      /* C(i,j), for one pair of clusters */
    double *split;      /* 2 F(i,j), or F(i,i), for one cluster */
    double *parting;    /* kappa(k): the rate at which a cluster's splits part a given pair in it */
    double *breaking;   /* the rate of all its splits */
    double least, most; /* of the positive C and F */
} rate_table;

/* Fails if a state could have more different sizes than a partition holds, or N is too large. */
cf_status cf_rates_check_size(cf_context *context, const cf_model *model);

/* All rates are multiplied by `scale`. */
cf_status cf_rates_tabulate(arena *owner, const cf_model *model, double scale, rate_table *rates);

static inline size_t rates_place(const rate_table *rates, int i, int j) {
    return (size_t)i * (size_t)(rates->max_size + 1) + (size_t)j;
}

static inline double rates_merge(const rate_table *rates, int i, int j) {
    return rates->merge[rates_place(rates, i, j)];
}

static inline double rates_split(const rate_table *rates, int i, int j) {
    return rates->split[rates_place(rates, i, j)];
}

/* The number of ways to pick one cluster from each of two runs of a partition. */
static inline double pairs_between(const part_run *first, const part_run *second) {
    return first == second ? 0.5 * first->count * (first->count - 1.0)
                           : (double)first->count * second->count;
}

#endif
