#include "equilibrium/equilibrium.h"

cf_status cf_equilibrium_create(arena *owner, const cf_model *model, equilibrium *theory) {
    *theory = (equilibrium){model, cf_series_create(owner, model->max_size),
                            cf_series_create(owner, model->particles)};
    TRY(owner->status);
    for (int size = 1; size <= model->max_size; size++) {
        series_set(&theory->mass_weights, size,
                   cf_wide_scale(series_get(&model->weights, size), size));
    }
    /* n Z_n = sum of i w_i Z_(n - i) */
    series_set(&theory->normaliser, 0, cf_wide(1));
    return cf_equilibrium_recur(owner->context, theory, &theory->normaliser);
}

cf_status cf_equilibrium_mean_counts(arena *owner, const equilibrium *theory, wide **counts) {
    const cf_model *model = theory->model;
    *counts = NEW(owner, wide, model->max_size + 1);
    TRY(owner->status);
    for (int size = 1; size <= model->max_size; size++) {
        const wide rest = series_get(&theory->normaliser, model->particles - size);
        (*counts)[size] = cf_wide_divide(cf_wide_multiply(series_get(&model->weights, size), rest),
                                         series_get(&theory->normaliser, model->particles));
    }
    return CF_OK;
}
