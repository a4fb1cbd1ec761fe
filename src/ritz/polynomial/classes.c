#include "ritz/polynomial/classes.h"

#include <string.h>

/* By the number of tags: a class whose weight times the fastest rate is under this cannot change a
 * bracket. With two tags brackets are wider, so more can be ignored. */
static const double LEAST_FLOWS[] = {1e-14, 1e-12};

/* The shift in log(size + shift), as a share of the mean tagged size. */
static const double SHIFT_SHARE = 1.0 / 6;

static double find_fastest(const class_table *table) {
    double fastest = 0;
    for (int i = 1; 2 * i <= table->cap; i++) {
        for (int j = i; i + j <= table->cap; j++) {
            const rate_pair rates = class_rates(table, i, j);
            fastest = at_least(at_least(rates.coag, rates.frag), fastest);
        }
    }
    return fastest;
}

static cf_status tabulate_moves(arena *owner, class_table *table) {
    const size_t entries = class_entry(table, table->cap + 1, 0);
    double *merging = NEW(owner, double, entries);
    double *shedding = NEW(owner, double, entries);
    TRY(owner->status);
    for (int size = 1; size <= table->cap; size++) {
        for (int other = 1; other <= table->cap; other++) {
            const size_t entry = class_entry(table, size, other);
            merging[entry] = class_merging(table, size, other);
            shedding[entry] = other < size ? class_shedding(table, size, other) : 0;
        }
    }
    table->merging = merging;
    table->shedding = shedding;
    return CF_OK;
}

static bool matters(const class_table *table, double weight) {
    return weight * (1 + table->fastest) > table->least_flow;
}

static void list_classes(const double *times, class_table *table) {
    const coarse_space *space = table->space;
    tag_class *class = table->of;
    table->tagged_sizes = (size_range){class_least_size(table)};
    for (int size = 0, partner = 0; cf_coarse_space_next(space, &size, &partner); class ++) {
        const double weight = cf_coarse_space_weight(space, size, partner);
        const double absorption = partner > 0
                                      ? class_rates(table, size, partner).coag
                                      : table->unit * cf_model_parting_rate(table->model, size);
        *class = (tag_class){
            {size, partner},
            table->model->particles - size - partner,
            false,
            weight,
            absorption,
            times != NULL ? times[class - table->of] / table->unit : 2 / (1 + absorption)};
        table->blocked |= absorption == 0;
        table->rest_weights[class->rest] += weight;
        table->tagged_sizes.shift += SHIFT_SHARE * weight * (size + partner) / table->tags;
    }
}

/* The mean counts of the untagged clusters, and the largest size among them that matters. */
static void count_clusters(class_table *table) {
    memset(table->counts, 0, ((size_t)table->cap + 1) * sizeof *table->counts);
    for (int rest = 1; rest <= table->model->particles; rest++) {
        const double weight = table->rest_weights[rest];
        for (int size = 1; matters(table, weight) && size <= smaller(rest, table->cap); size++) {
            table->counts[size] += weight * equilibrium_count(table->space->theory, rest, size);
        }
    }
    table->untagged_sizes = (size_range){1, 1, table->tagged_sizes.shift};
    for (int size = 1; size <= table->cap; size++) {
        table->untagged_sizes.most =
            matters(table, table->counts[size]) ? size : table->untagged_sizes.most;
    }
}

void cf_classes_select(class_table *table, double least_flow) {
    table->least_flow = least_flow;
    table->tagged_sizes.most = 0;
    for (tag_class *class = table->of; class < table->of + table->count; class ++) {
        class->matters = matters(table, class->weight);
        table->tagged_sizes.most =
            fmax(table->tagged_sizes.most, class->matters ? class->tagged[0] : 0);
    }
    count_clusters(table);
}

cf_status cf_classes_create(arena *owner, const coarse_space *space, const double *times,
                            class_table *table) {
    const cf_model *model = space->theory->model;
    *table = (class_table){owner->context,
                           space,
                           model,
                           space->sizes.tags,
                           model->max_size,
                           coarse_space_mean(space),
                           .count = tags_count(space->sizes)};
    table->of = NEW(owner, tag_class, table->count);
    table->rest_weights = NEW(owner, double, model->particles + 1);
    table->counts = NEW(owner, double, table->cap + 1);
    TRY(owner->status);
    TRY(table->tags == 2 ? tabulate_moves(owner, table) : CF_OK);
    table->fastest = find_fastest(table);
    list_classes(times, table);
    cf_classes_select(table, LEAST_FLOWS[table->tags - 1]);
    return cf_context_poll(owner->context);
}

cf_status cf_classes_poisson(arena *owner, const class_table *classes, poisson_request request,
                             poisson_law *law, double **scales) {
    const coarse_space *space = classes->space;
    const double particles = classes->model->particles;
    *scales = NEW(owner, double, classes->count);
    TRY(cf_poisson_law_create(owner, space->theory, classes->rest_weights, request, law));
    const wide common = cf_wide_divide(
        law->factor, cf_wide_scale(coarse_space_chance(space), particles * (particles - 1)));
    for (size_t place = 0; place < classes->count; place++) {
        const int *tagged = classes->of[place].tagged;
        wide scale = cf_wide_scale(common, kind_of(space->kind)->placings(tagged));
        for (int tag = 0; tag < classes->tags; tag++) {
            scale = cf_wide_multiply(scale, law->tilted[tagged[tag]]);
        }
        (*scales)[place] = cf_wide_value(scale);
    }
    return CF_OK;
}
