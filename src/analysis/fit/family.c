/* The models of a fit, and its cells sorted by their N. */
#include "analysis/fit/likelihood.h"

enum {
    /* Past this size, an own kernel's balance is checked at a = 1 and at the results alone. */
    MOST_CHECKED_SIZE = 200
};

static cf_status build(arena *owner, const fit_family *family, int particles, double x, bool whole,
                       cf_model **model) {
    cf_model_spec spec = family->spec;
    spec.particles = particles;
    spec.a = exp(x);
    TRY(cf_model_build(owner, &spec, model));
    return cf_balance_require(owner->context, *model, "a fit",
                              "use a named kernel, or give the kernel by --weights");
}

cf_status cf_family_model(arena *owner, const fit_family *family, int particles, double x,
                          cf_model **model) {
    return build(owner, family, particles, x, true, model);
}

/* If F / C is proportional to a, then w_i is a^(1 - i) times its value at a = 1. Weights made in
 * that way share their rounding at every a, so that it drops out of a gain. */
static void share_rounding(fit_family *family, const unit_model *unit, cf_model *model) {
    const wide a = cf_wide(model->a);
    const double allowance = 2 * cf_model_rounding(model);
    wide power = cf_wide(1);
    for (int size = 1; size <= model->max_size && family->proportional; size++) {
        const wide weight = cf_wide_divide(series_get(&unit->weights, size), power);
        const double ratio = cf_wide_ratio(weight, series_get(&model->weights, size));
        family->proportional = fabs(ratio - 1) <= allowance;
        if (family->proportional) {
            series_set(&model->weights, size, weight);
        }
        power = cf_wide_multiply(power, a);
    }
}

cf_status cf_family_member(arena *owner, fit_family *family, const unit_model *unit, double x,
                           cf_model **model) {
    const cf_status status =
        build(owner, family, unit->particles, x, unit->weights.degree <= MOST_CHECKED_SIZE, model);
    if (status == CF_OK) {
        share_rounding(family, unit, *model);
    } else {
        *model = NULL;
    }
    return status == CF_ERROR_INPUT ? CF_OK : status;
}

static cf_status make_unit(arena *owner, const fit_family *family, int particles,
                           unit_model *unit) {
    SCRATCH(scratch, family->context);
    cf_model *model = NULL;
    TRY(cf_family_model(&scratch, family, particles, 0, &model));
    *unit = (unit_model){particles, cf_series_create(owner, model->max_size),
                         NEW(owner, wide, particles + 1), NEW(owner, bool, particles + 1)};
    TRY(owner->status);
    for (int size = 1; size <= model->max_size; size++) {
        series_set(&unit->weights, size, series_get(&model->weights, size));
    }
    return CF_OK;
}

cf_status cf_family_prepare(arena *owner, const observations *seen, fit_family *family) {
    const frequency *entries = seen->clusters.entries;
    family->proportional = true;
    family->units = NEW(owner, unit_model, seen->clusters.count);
    TRY(owner->status);
    for (size_t place = 0; place < seen->clusters.count; place++) {
        if (place == 0 || entries[place].particles != entries[place - 1].particles) {
            TRY(make_unit(owner, family, entries[place].particles,
                          &family->units[family->unit_count++]));
        }
    }
    return CF_OK;
}

/* The entries of one N, which start at `*next`; moves that past them. */
static frequency_list take_entries(const frequency_list *all, int particles, size_t *next) {
    const size_t first = *next;
    while (*next < all->count && all->entries[*next].particles == particles) {
        ++*next;
    }
    return (frequency_list){*next > first ? all->entries + first : NULL, *next - first};
}

static bool belongs(const frequency *entry, int group) {
    return group == EVERY_GROUP || entry->group == group;
}

static cf_status fill_stratum(arena *owner, frequency_list clusters, frequency_list sizes,
                              int group, stratum *data) {
    for (size_t place = 0; place < clusters.count; place++) {
        if (belongs(&clusters.entries[place], group)) {
            data->last = clusters.entries[place].value;
            data->first = data->first < 0 ? data->last : data->first;
        }
    }
    if (data->first < 0) {
        return CF_OK;
    }
    data->cells = NEW(owner, double, data->last - data->first + 1);
    data->sizes = sizes.count > 0 ? NEW(owner, double, data->unit->weights.degree + 1) : NULL;
    TRY(owner->status);
    for (size_t place = 0; place < clusters.count; place++) {
        const frequency *entry = &clusters.entries[place];
        if (belongs(entry, group)) {
            data->cells[entry->value - data->first] += entry->times;
            data->observations = cf_wide_add(data->observations, cf_wide(entry->times));
        }
    }
    for (size_t place = 0; place < sizes.count; place++) {
        const frequency *entry = &sizes.entries[place];
        data->sizes[entry->value] += belongs(entry, group) ? entry->times : 0;
    }
    return CF_OK;
}

cf_status cf_likelihood_create(arena *owner, fit_family *family, const observations *seen,
                               int group, likelihood *made) {
    size_t next[2] = {0, 0};
    *made = (likelihood){family, 0, NEW(owner, stratum, family->unit_count)};
    TRY(owner->status);
    for (unit_model *unit = family->units; unit < family->units + family->unit_count; unit++) {
        stratum *data = &made->strata[made->count];
        *data = (stratum){unit, -1, .observations = cf_wide(0)};
        TRY(fill_stratum(owner, take_entries(&seen->clusters, unit->particles, &next[0]),
                         take_entries(&seen->sizes, unit->particles, &next[1]), group, data));
        made->count += data->first >= 0;
        made->observations += cf_wide_value(data->observations);
    }
    for (size_t each = 0; each < seen->group_count; each++) {
        made->symmetry +=
            group == EVERY_GROUP || group == (int)each ? seen->groups[each].symmetry : 0;
    }
    return CF_OK;
}

int cf_likelihood_particles(const likelihood *data) {
    const stratum *middle = data->strata;
    const bool lone = middle->unit->particles == 1 && data->count > 1;
    double below = cf_wide_value(middle->observations);
    const double half = (data->observations + (lone ? below : 0)) / 2;
    while (below < half && middle + 1 < data->strata + data->count) {
        below += cf_wide_value((++middle)->observations);
    }
    return middle->unit->particles;
}
