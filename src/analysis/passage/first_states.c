/* The first states of a truncation: a way from the start to the target. Under detailed balance each
 * cluster can split and each event can be undone, so every way may lead through all monomers. */
#include "analysis/passage/passage.h"
#include "equilibrium/equilibrium.h"

enum {
    MOST_TRIED_SIZE = 32,
    MOST_TRIED_COPIES = 8
};

static partition after_split(partition parts, int piece) {
    const int size = parts.runs[0].size;
    cf_partition_change(size, -1, &parts);
    cf_partition_change(piece, 1, &parts);
    cf_partition_change(size - piece, 1, &parts);
    return parts;
}

/* Splits the largest cluster in its quickest way, outside the target if it can. Returns false at
 * all monomers. */
static bool split_largest(const truncation *set, partition *parts) {
    const int size = parts->runs[0].size;
    double quickest[2] = {0, 0}; /* outside the target, and in it */
    int pieces[2] = {0, 0};
    for (int piece = 1; 2 * piece <= size; piece++) {
        const double rate = rates_split(&set->rates, piece, size - piece);
        if (rate > quickest[0]) {
            const partition next = after_split(*parts, piece);
            const bool met = cf_condition_holds(set->target, &next);
            pieces[met] = rate > quickest[met] ? piece : pieces[met];
            quickest[met] = fmax(quickest[met], rate);
        }
    }
    if (size > 1) {
        *parts = after_split(*parts, pieces[pieces[0] == 0]);
    }
    return size > 1;
}

/* Keeps the states from here towards all monomers, until the target is met. */
static cf_status keep_descent(truncation *set, partition parts, bool *met) {
    do {
        *met = cf_condition_holds(set->target, &parts);
        TRY(*met ? CF_OK : cf_truncation_keep(set, &parts));
    } while (!*met && split_largest(set, &parts));
    return CF_OK;
}

/* The same, from the state that follows the last one in the target. */
static cf_status keep_last_descent(truncation *set, partition parts) {
    partition first = parts;
    bool met = cf_condition_holds(set->target, &parts);
    while (split_largest(set, &parts)) {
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
    const int particles = model->particles;
    const int counted = set->target->box.counted;
    partition parts;
    bool met = false;
    if (start != NULL && cf_condition_holds(set->target, start)) {
        return CF_OK;
    }
    TRY(start != NULL ? keep_descent(set, *start, &met) : CF_OK);
    cf_condition_example(model, set->target, &parts);
    TRY(keep_last_descent(set, parts));
    /* A trap may settle the moments, though no likely way leads to it. The deepest are where
     * equilibrium lies, or where clusters of one size have taken up the monomers. */
    TRY(find_typical(set->memory->context, model, &parts));
    TRY(keep_descent(set, parts, &met));
    for (int size = 2; size <= model->max_size && size <= MOST_TRIED_SIZE; size++) {
        TRY(keep_last_descent(set, with_clusters(particles, size, 1)));
        TRY(keep_descent(set, with_clusters(particles, size, MOST_TRIED_COPIES), &met));
    }
    if (start != NULL) {
        return CF_OK;
    }
    /* Equilibrium may lie on both sides of the target. */
    TRY(counted > 1 ? keep_descent(set, with_clusters(particles, counted, particles), &met)
                    : CF_OK);
    return keep_descent(set, with_clusters(particles, model->max_size, particles), &met);
}
