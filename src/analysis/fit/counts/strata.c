/* Sorts the cells of some batches into strata, by their N. */
#include "analysis/fit/counts/counts.h"

static cf_status make_reference(arena *owner, const model_family *family, int particles,
                                reference_model *reference) {
    SCRATCH(scratch, owner->context);
    const parameter_list parameters = parameters_at(family, 0);
    cf_model *model = NULL;
    TRY(cf_fit_model(&scratch, family, particles, &parameters, true, &model));
    *reference =
        (reference_model){particles, cf_series_create(owner, model->max_size),
                          NEW(owner, wide, particles + 1), NEW(owner, bool, particles + 1)};
    TRY(owner->status);
    for (int size = 1; size <= model->max_size; size++) {
        series_set(&reference->weights, size, series_get(&model->weights, size));
    }
    return CF_OK;
}

/* Adds up the entries that have this N and a marked batch, by their value less `first`. The list
 * rises in N, and `next` moves past them. */
static void gather(const frequency_list *list, int particles, const bool *batches, int first,
                   size_t *next, double *sums) {
    for (; *next < list->count && list->entries[*next].particles == particles; ++*next) {
        const frequency *entry = &list->entries[*next];
        if (sums != NULL && batches[entry->batch]) {
            sums[entry->value - first] += entry->times;
        }
    }
}

static cf_status fill_stratum(arena *owner, const observations *seen, const bool *batches,
                              size_t next[3], stratum *data) {
    const int particles = data->reference->particles;
    const frequency *counts = seen->clusters.entries;
    for (size_t place = next[0];
         place < seen->clusters.count && counts[place].particles == particles; place++) {
        if (batches[counts[place].batch]) {
            data->last = counts[place].value;
            data->first = data->first < 0 ? data->last : data->first;
            data->observations = cf_wide_add(data->observations, cf_wide(counts[place].times));
        }
    }
    data->cells = data->first >= 0 ? NEW(owner, double, data->last - data->first + 1) : NULL;
    if (data->first >= 0 && seen->masses.count > 0) {
        data->sizes = NEW(owner, double, data->reference->weights.degree + 1);
        data->masses = NEW(owner, double, particles + 1);
    }
    TRY(owner->status);
    gather(&seen->clusters, particles, batches, data->first, &next[0], data->cells);
    gather(&seen->sizes, particles, batches, 0, &next[1], data->sizes);
    gather(&seen->masses, particles, batches, 0, &next[2], data->masses);
    return CF_OK;
}

/* Of the cells that have a pair of particles; or 1, if none has. */
static int median_particles(const count_sample *sample, double cells) {
    const stratum *middle = sample->strata;
    double below = cf_wide_value(middle->observations);
    const double half = (cells + (middle->reference->particles == 1 ? below : 0)) / 2;
    while (below < half && middle + 1 < sample->strata + sample->count) {
        below += cf_wide_value((++middle)->observations);
    }
    return middle->reference->particles;
}

static cf_status select_cells(arena *owner, const data_source *source, const bool *batches,
                              likelihood *made) {
    const observations *seen = source->seen;
    count_model *model = source->shared;
    count_sample *sample = NEW(owner, count_sample, 1);
    size_t next[3] = {0, 0, 0};
    size_t capacity = 0;
    TRY(owner->status);
    sample->model = model;
    *made = (likelihood){&cf_count_methods, owner->context, model->family, sample, made};
    for (size_t which = 0; which < model->reference_count; which++) {
        stratum data = {&model->references[which], -1, .observations = cf_wide(0)};
        TRY(fill_stratum(owner, seen, batches, next, &data));
        if (data.first >= 0) {
            sample->strata =
                cf_arena_grow(owner, sample->strata, sample->count + 1, sizeof data, &capacity);
            TRY(owner->status);
            sample->strata[sample->count++] = data;
            made->observations += cf_wide_value(data.observations);
        }
    }
    for (size_t each = 0; each < seen->batch_count; each++) {
        if (batches[each]) {
            sample->log_factorials += seen->batches[each].log_factorials;
            made->skipped += seen->batches[each].skipped;
        }
    }
    if (sample->count > 0) {
        made->particles.least = sample->strata[0].reference->particles;
        made->particles.median = median_particles(sample, made->observations);
        made->particles.most = sample->strata[sample->count - 1].reference->particles;
    }
    return CF_OK;
}

cf_status cf_stills_source(arena *owner, const model_family *family, detection visibility,
                           data_source *source) {
    const observations *seen = source->seen;
    const frequency *entries = seen->clusters.entries;
    count_model *model = NEW(owner, count_model, 1);
    reference_model *references = NEW(owner, reference_model, seen->clusters.count);
    TRY(owner->status);
    *model = (count_model){family, visibility, .proportional = true, .references = references};
    for (size_t place = 0; place < seen->clusters.count; place++) {
        if (place == 0 || entries[place].particles != entries[place - 1].particles) {
            TRY(make_reference(owner, family, entries[place].particles,
                               &references[model->reference_count++]));
        }
    }
    source->select = select_cells;
    source->shared = model;
    return CF_OK;
}
