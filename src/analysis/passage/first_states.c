/* The first states of a truncation: a way from the start to the target. Under detailed balance each
 * cluster can split and each event can be undone, so every way may lead through all monomers. */
#include "analysis/passage/passage.h"
#include "equilibrium/equilibrium.h"

enum {
    MOST_TRIED_SIZE = 32
};

/* Splits the largest cluster in its quickest way; false at all monomers. */
static bool split_largest(const rate_table *rates, partition *parts) {
    const int size = parts->runs[0].size;
    int best = 1;
    if (size == 1) {
        return false;
    }
    for (int piece = 2; 2 * piece <= size; piece++) {
        if (rates_split(rates, piece, size - piece) > rates_split(rates, best, size - best)) {
            best = piece;
        }
    }
    cf_partition_change(size, -1, parts);
    cf_partition_change(best, 1, parts);
    cf_partition_change(size - best, 1, parts);
    return true;
}

/* Keeps the states from here towards all monomers, until the target is met. */
static cf_status keep_descent(truncation *set, partition parts, bool *met) {
    do {
        *met = cf_condition_holds(set->target, &parts);
        TRY(*met ? CF_OK : cf_truncation_keep(set, &parts));
    } while (!*met && split_largest(&set->rates, &parts));
    return CF_OK;
}

/* The same, from the state that follows the last one in the target. */
static cf_status keep_last_descent(truncation *set, partition parts) {
    partition first = parts;
    bool met = cf_condition_holds(set->target, &parts);
    while (split_largest(&set->rates, &parts)) {
        first = met ? parts : first;
        met = cf_condition_holds(set->target, &parts);
    }
    return keep_descent(set, first, &met);
}

/* Each count is its mean in equilibrium, rounded down. */
static cf_status find_typical(cf_context *context, const cf_model *model, partition *parts) {
    SCRATCH(scratch, context);
    equilibrium theory;
    wide *counts = NULL;
    int monomers = model->particles;
    TRY(cf_equilibrium_create(&scratch, model, &theory));
    TRY(cf_equilibrium_mean_counts(&scratch, &theory, &counts));
    *parts = (partition){0};
    for (int size = 2; size <= model->max_size; size++) {
        const int count = (int)cf_wide_value(counts[size]);
        if (count > 0 && count * size <= monomers) {
            cf_partition_change(size, count, parts);
            monomers -= count * size;
        }
    }
    cf_partition_change(monomers > 0, monomers, parts);
    return CF_OK;
}

/* As many clusters of one size as there is room for, up to `most`; and the rest in monomers. */
static partition with_clusters(int particles, int size, int most) {
    const int count = particles / size < most ? particles / size : most;
    partition parts = {0};
    cf_partition_change(size, count, &parts);
    cf_partition_change(count * size < particles, particles - count * size, &parts);
    return parts;
}

cf_status cf_passage_first_states(const cf_model *model, const partition *start, truncation *set) {
    partition parts;
    bool met = false;
    TRY(start != NULL ? keep_descent(set, *start, &met) : CF_OK);
    cf_condition_example(model, set->target, &parts);
    TRY(met ? CF_OK : keep_last_descent(set, parts));
    /* A magic size may hold the process for long, though no likely way leads through it. */
    for (int size = 2; !met && size <= model->max_size && size <= MOST_TRIED_SIZE; size++) {
        TRY(keep_last_descent(set, with_clusters(model->particles, size, 1)));
    }
    if (start != NULL) {
        return CF_OK;
    }
    /* Equilibrium may lie on both sides of the target, or mostly within it. */
    const int counted = set->target->box.counted;
    TRY(counted > 1
            ? keep_descent(set, with_clusters(model->particles, counted, model->particles), &met)
            : CF_OK);
    TRY(find_typical(set->memory->context, model, &parts));
    TRY(keep_descent(set, parts, &met));
    TRY(keep_descent(set, with_clusters(model->particles, model->max_size, model->particles),
                     &met));
    return CF_OK;
}
