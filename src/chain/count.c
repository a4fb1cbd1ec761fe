/* The states that hold some given clusters correspond one to one with the partitions of the other
 * particles. So every count here is a sum of partition numbers. */
#include "chain/count.h"

#include "base/minmax.h"
#include "chain/events.h"
#include "partition/ranking.h"

cf_status cf_count_states(cf_context *context, const cf_model *model, cf_chain_kind kind,
                          double *states) {
    SCRATCH(scratch, context);
    double *partitions = NULL;
    TRY(cf_ranking_estimate(&scratch, model->particles, model->max_size, &partitions));
    *states = isinf(partitions[model->particles]) ? HUGE_VAL : 0;
    for (int mass = 0; mass <= model->particles && isfinite(*states); mass++) {
        *states += tags_with_mass(kind_of(kind)->tags, mass, model->max_size) *
                   partitions[model->particles - mass];
    }
    return CF_OK;
}

/* sum += times * counts[n], where a negative n counts nothing. */
static void add(large_count *sum, int times, const large_count *counts, int n) {
    if (n >= 0 && times > 0) {
        sum->value += times * counts[n].value;
        sum->wrapped += (uint64_t)times * counts[n].wrapped;
    }
}

/* By n: the ways to arrange n particles as untagged clusters, as a state of the chain, and as
 * untagged clusters beside one that holds a single tagged particle. */
typedef struct {
    large_count *untagged, *states, *one_tagged;
} arrangements;

static void count_arrangements(const cf_model *model, int tags, const arrangements *ways) {
    const int cap = model->max_size;
    ways->untagged[0] = (large_count){1, 1};
    for (int size = 1; size <= cap; size++) {
        for (int n = size; n <= model->particles; n++) {
            add(&ways->untagged[n], 1, ways->untagged, n - size);
        }
    }
    for (int n = 0; n <= model->particles; n++) {
        for (int mass = 0; mass <= smaller(n, tags * cap); mass++) {
            add(&ways->states[n], tags_with_mass(tags, mass, cap), ways->untagged, n - mass);
            add(&ways->one_tagged[n], mass >= 1 && mass <= cap, ways->untagged, n - mass);
        }
    }
}

/* The transitions in which sizes i and j merge, or split apart, for one sum i + j. */
static void count_events(const cf_model *model, int tags, const arrangements *ways, int sum,
                         large_count *transitions) {
    const int others = model->particles - sum;
    const large_count *beside_tag = tags == 1 ? ways->untagged : ways->one_tagged;
    const int least_tagged = tags == 1 ? 2 : 1;
    bool splits = false;
    for (int i = 1, j = sum - 1; j >= 1; i++, j--) {
        const rate_pair rates = model_rates(model, i, j);
        const int events = (rates.coag > 0) + (rates.frag > 0);
        splits |= rates.frag > 0;
        add(transitions, i <= j ? events : 0, ways->states, others);
        add(transitions, tags > 0 && i >= least_tagged ? events : 0, beside_tag, others);
        add(transitions, tags == 2 && i <= j && rates.coag > 0, ways->untagged, others);
    }
    add(transitions, tags == 1 && splits, ways->untagged, others);
}

cf_status cf_count_chain(cf_context *context, const cf_model *model, cf_chain_kind kind,
                         chain_size *size) {
    const int particles = model->particles;
    SCRATCH(scratch, context);
    const arrangements ways = {NEW(&scratch, large_count, particles + 1),
                               NEW(&scratch, large_count, particles + 1),
                               NEW(&scratch, large_count, particles + 1)};
    TRY(scratch.status);
    count_arrangements(model, kind_of(kind)->tags, &ways);
    *size = (chain_size){.states = ways.states[particles]};
    for (int sum = 2; sum <= model->max_size; sum++) {
        count_events(model, kind_of(kind)->tags, &ways, sum, &size->transitions);
    }
    add(&size->transitions, chain_is_lumped(kind), ways.states, particles);
    return cf_context_poll(context);
}
