/* Sorts the cells of each group into strata, by their N. */
#include "analysis/fit/counts/counts.h"

enum {
    EVERY_GROUP = -1
};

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

static bool belongs(const frequency *entry, int group) {
    return group == EVERY_GROUP || entry->group == group;
}

/* Both lists rise in N, and `next` moves past the entries that have the stratum's. */
static cf_status fill_stratum(arena *owner, const observations *seen, int group, size_t next[2],
                              stratum *data) {
    const int particles = data->reference->particles;
    const frequency *counts = seen->clusters.entries;
    const frequency *sizes = seen->sizes.entries;
    const size_t start = next[0];
    for (; next[0] < seen->clusters.count && counts[next[0]].particles == particles; next[0]++) {
        if (belongs(&counts[next[0]], group)) {
            data->last = counts[next[0]].value;
            data->first = data->first < 0 ? data->last : data->first;
        }
    }
    if (data->first >= 0) {
        data->cells = NEW(owner, double, data->last - data->first + 1);
        data->sizes =
            seen->sizes.count > 0 ? NEW(owner, double, data->reference->weights.degree + 1) : NULL;
        TRY(owner->status);
    }
    for (const frequency *entry = counts + start; entry < counts + next[0]; entry++) {
        if (data->cells != NULL && belongs(entry, group)) {
            data->cells[entry->value - data->first] += entry->times;
            data->observations = cf_wide_add(data->observations, cf_wide(entry->times));
        }
    }
    for (; next[1] < seen->sizes.count && sizes[next[1]].particles == particles; next[1]++) {
        if (data->sizes != NULL && belongs(&sizes[next[1]], group)) {
            data->sizes[sizes[next[1]].value] += sizes[next[1]].times;
        }
    }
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

static cf_status make_likelihood(arena *owner, count_model *model, const observations *seen,
                                 int group, likelihood *made) {
    count_sample *sample = NEW(owner, count_sample, 1);
    size_t next[2] = {0, 0};
    size_t capacity = 0;
    TRY(owner->status);
    sample->model = model;
    *made = (likelihood){&cf_count_methods, owner->context, model->family, sample};
    for (size_t which = 0; which < model->reference_count; which++) {
        stratum data = {&model->references[which], -1, .observations = cf_wide(0)};
        TRY(fill_stratum(owner, seen, group, next, &data));
        if (data.first >= 0) {
            sample->strata =
                cf_arena_grow(owner, sample->strata, sample->count + 1, sizeof data, &capacity);
            TRY(owner->status);
            sample->strata[sample->count++] = data;
            made->observations += cf_wide_value(data.observations);
        }
    }
    for (size_t each = 0; each < seen->group_count; each++) {
        if (group == EVERY_GROUP || group == (int)each) {
            sample->log_factorials += seen->groups[each].log_factorials;
            made->skipped += seen->groups[each].skipped;
        }
    }
    if (sample->count > 0) {
        made->particles.least = sample->strata[0].reference->particles;
        made->particles.median = median_particles(sample, made->observations);
        made->particles.most = sample->strata[sample->count - 1].reference->particles;
    }
    return CF_OK;
}

cf_status cf_strata_create(arena *owner, const model_family *family, int min_visible,
                           const observations *seen, data_set *data) {
    const frequency *entries = seen->clusters.entries;
    count_model *model = NEW(owner, count_model, 1);
    reference_model *references = NEW(owner, reference_model, seen->clusters.count);
    data->group_count = seen->compared ? seen->group_count : 0;
    data->groups = NEW(owner, likelihood, data->group_count);
    TRY(owner->status);
    *model = (count_model){family, min_visible, .proportional = true, .references = references};
    for (size_t place = 0; place < seen->clusters.count; place++) {
        if (place == 0 || entries[place].particles != entries[place - 1].particles) {
            TRY(make_reference(owner, family, entries[place].particles,
                               &references[model->reference_count++]));
        }
    }
    for (size_t group = 0; group < data->group_count; group++) {
        TRY(make_likelihood(owner, model, seen, (int)group, &data->groups[group]));
        data->groups[group].group = seen->groups[group].name;
    }
    return make_likelihood(owner, model, seen, EVERY_GROUP, &data->pooled);
}
