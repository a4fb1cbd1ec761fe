#include "base/minmax.h"
#include "chain/gillespie/parts.h"

enum {
    /* The tree is planted at this many classes, and felled at this few. */
    MANY_CLASSES = 24,
    FEW_CLASSES = 12,
    /* Events, after a tree has failed. Planting and felling cost about as much as these. */
    TREE_DELAY = 1000
};

/* A sum that is updated by subtraction is made afresh before it can lose four digits. */
static const double MOST_CHURN = 1e4;

static void sum_afresh(const gillespie *process, size_class *own) {
    own->merge_rate = 0;
    for (const size_class *other = process->classes;
         other < process->classes + process->class_count; other++) {
        own->merge_rate += partners(process, own, other);
    }
    own->churn = own->merge_rate;
}

static void sum_all_afresh(gillespie *process) {
    for (int place = 0; place < process->class_count; place++) {
        sum_afresh(process, &process->classes[place]);
    }
}

void cf_gillespie_fell(gillespie *process, int delay) {
    if (process->tree.planted) {
        sum_all_afresh(process);
    }
    process->tree.planted = false;
    process->tree.delay = delay;
}

static inline void update_rates(gillespie *process, size_class *changed, int change) {
    size_class *end = process->classes + process->class_count;
    double own_rate = 0;
    for (size_class *other = process->classes; other < end; other++) {
        const double rate = cached_merging(process->rates, changed->size, other->size);
        own_rate += rate * larger(other->count - (other == changed), 0);
        other->merge_rate += change * rate;
        other->churn += rate > 0 ? fabs(other->merge_rate) + rate : 0;
        if (other->churn > MOST_CHURN * other->merge_rate && other != changed) {
            sum_afresh(process, other);
        }
    }
    changed->merge_rate = changed->churn = own_rate;
}

void cf_gillespie_add(gillespie *process, int size, int count) {
    if (process->tree.planted && count > 0 && !cf_tree_admit(process, size)) {
        cf_gillespie_fell(process, TREE_DELAY);
    }
    if (process->class_of[size] < 0) {
        process->class_of[size] = process->class_count++;
        process->classes[process->class_of[size]] =
            (size_class){size, 0, cached_size(process->rates, size)->split_rate};
    }
    const int place = process->class_of[size];
    size_class *changed = &process->classes[place];
    changed->count += count;
    process->clusters += count;
    process->pairs += count * (size * (size - 1.0));
    process->largest = larger(process->largest, size);
    if (!process->tree.planted) {
        update_rates(process, changed, count);
    }
    const bool emptied = changed->count == 0;
    if (emptied) {
        *changed = process->classes[--process->class_count];
        process->class_of[changed->size] = place;
        process->class_of[size] = -1;
    }
    if (process->tree.planted) {
        cf_tree_update(process, place);
    }
    if (process->tree.planted && emptied) {
        cf_tree_update(process, process->class_count);
    }
}

cf_status cf_gillespie_create(arena *owner, rate_cache *rates, gillespie *process) {
    const cf_model *model = rates->model;
    const int most_classes = smaller((int)sqrt(2.0 * model->particles) + 3, model->max_size);
    *process = (gillespie){rates, .classes = NEW(owner, size_class, most_classes),
                           .class_of = NEW(owner, int, model->max_size + 1), .tree.leaves = 2};
    while (process->tree.leaves < most_classes) {
        process->tree.leaves *= 2;
    }
    process->tree.nodes = NEW(owner, double, process->tree.leaves * 2 * (MOST_RANK + 1));
    TRY(owner->status);
    for (int size = 0; size <= model->max_size; size++) {
        process->class_of[size] = -1;
    }
    return CF_OK;
}

void cf_gillespie_clear(gillespie *process) {
    for (int place = 0; place < process->class_count; place++) {
        process->class_of[process->classes[place].size] = -1;
    }
    process->class_count = process->clusters = process->largest = process->pair_count = 0;
    process->pairs = 0;
    process->tree.planted = false;
    process->tree.delay = 0;
}

void cf_gillespie_start(gillespie *process, const partition *start) {
    cf_gillespie_clear(process);
    for (int run = 0; run < start->distinct; run++) {
        cf_gillespie_add(process, start->runs[run].size, start->runs[run].count);
    }
}

void cf_gillespie_switch(gillespie *process, rate_cache *rates) {
    process->rates = rates;
    process->tree.planted = false;
    for (size_class *own = process->classes; own < process->classes + process->class_count; own++) {
        own->split_rate = cached_size(rates, own->size)->split_rate;
    }
    sum_all_afresh(process);
}

gillespie_event cf_gillespie_merge(gillespie *process, const size_class *own,
                                   const size_class *partner) {
    const gillespie_event event = {true, own->size, partner->size};
    cf_tags_merge(process, own, partner);
    cf_gillespie_add(process, event.i, -1);
    cf_gillespie_add(process, event.j, -1);
    cf_gillespie_add(process, event.i + event.j, 1);
    return event;
}

gillespie_event cf_gillespie_split(gillespie *process, const size_class *own, int fragment) {
    const gillespie_event event = {false, fragment, own->size - fragment};
    cf_tags_split(process, own, fragment);
    cf_gillespie_add(process, own->size, -1);
    cf_gillespie_add(process, event.i, 1);
    cf_gillespie_add(process, event.j, 1);
    if (process->class_of[process->largest] < 0) {
        process->largest = 0;
        for (int place = 0; place < process->class_count; place++) {
            process->largest = larger(process->largest, process->classes[place].size);
        }
    }
    return event;
}

static double rate_of(const size_class *own) {
    return own->count * (own->split_rate + own->merge_rate / 2);
}

double cf_gillespie_rate(gillespie *process) {
    rate_tree *tree = &process->tree;
    if (!tree->planted && process->class_count >= MANY_CLASSES &&
        process->rates->factors.rank > 0 && tree->delay-- <= 0) {
        tree->planted = cf_tree_plant(process);
        tree->delay = TREE_DELAY;
    }
    if (tree->planted) {
        const double rate = cf_tree_rate(process);
        if (rate > 0 && process->class_count > FEW_CLASSES) {
            return rate;
        }
        cf_gillespie_fell(process, rate > 0 ? 0 : TREE_DELAY);
    }
    double total = 0;
    for (int place = 0; place < process->class_count; place++) {
        total += rate_of(&process->classes[place]);
    }
    return total;
}

/* Both searches count the running sums that fall short, which takes no branch. Where rounding runs
 * past the end, they step back to the last choice with a positive rate. */
static const size_class *choose_class(gillespie *process, double left) {
    const size_class *chosen = process->tree.planted ? cf_tree_choose(process, left) : NULL;
    if (chosen != NULL) {
        return chosen;
    }
    int place = 0;
    cf_gillespie_fell(process, process->tree.delay);
    for (int earlier = 0; earlier < process->class_count - 1; earlier++) {
        left -= rate_of(&process->classes[earlier]);
        place += left > 0;
    }
    while (place > 0 && rate_of(&process->classes[place]) == 0) {
        place--;
    }
    return &process->classes[place];
}

static const size_class *choose_partner(gillespie *process, const size_class *own) {
    double left = uniform(process) * own->merge_rate;
    const size_class *partner = process->tree.planted ? cf_tree_partner(process, own, left) : NULL;
    if (partner != NULL) {
        return partner;
    }
    int place = 0;
    for (int earlier = 0; earlier < process->class_count - 1; earlier++) {
        left -= partners(process, own, &process->classes[earlier]);
        place += left > 0;
    }
    while (place > 0 && partners(process, own, &process->classes[place]) == 0) {
        place--;
    }
    return &process->classes[place];
}

gillespie_event cf_gillespie_fire(gillespie *process, double rate) {
    const size_class *own = choose_class(process, uniform(process) * rate);
    if (uniform(process) * (own->split_rate + own->merge_rate / 2) < own->split_rate ||
        own->merge_rate == 0) {
        const double left = uniform(process) * own->split_rate;
        return cf_gillespie_split(process, own,
                                  cf_rate_cache_fragment(process->rates, own->size, left));
    }
    return cf_gillespie_merge(process, own, choose_partner(process, own));
}

bool cf_gillespie_meets(const gillespie *process, const condition *target) {
    const int measures[MEASURES] = {
        [MEASURE_CLUSTERS] = process->clusters, [MEASURE_LARGEST] = process->largest};
    bool holds = true;
    for (int which = 0; !target->exact && which < MEASURES; which++) {
        holds &= measures[which] >= target->box.least[which] &&
                 measures[which] <= target->box.most[which];
    }
    for (int run = 0; target->exact && holds && run < target->configuration.distinct; run++) {
        const part_run wanted = target->configuration.runs[run];
        holds = gillespie_count(process, wanted.size) == wanted.count;
    }
    return holds;
}

void cf_gillespie_partition(const gillespie *process, partition *parts) {
    parts->total = parts->distinct = 0;
    for (int place = 0; place < process->class_count; place++) {
        cf_partition_change(process->classes[place].size, process->classes[place].count, parts);
    }
}
