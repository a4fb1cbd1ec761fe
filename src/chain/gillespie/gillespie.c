#include "base/minmax.h"
#include "chain/gillespie/parts.h"

enum {
    /* The tree is built at this many classes, and dropped at this few. */
    MANY_CLASSES = 24,
    FEW_CLASSES = 12,
    /* The events to wait after the tree has failed. Building it costs about as much as these. */
    TREE_DELAY = 1000,
    /* Loops run over empty classes up to a multiple of this, which helps branch prediction. */
    PADDING = 4
};

/* A sum that is updated by subtraction is recomputed before it can lose four digits. */
static const double MOST_CANCELLATION = 1e4;

static inline size_class *padded_end(const gillespie *process) {
    return process->classes +
           ((unsigned)process->class_count + PADDING - 1) / PADDING * (ptrdiff_t)PADDING;
}

static void recompute_rate(const gillespie *process, size_class *own) {
    own->merge_rate = 0;
    for (const size_class *other = process->classes;
         other < process->classes + process->class_count; other++) {
        own->merge_rate += partners(process, own, other);
    }
    own->update_magnitude = own->merge_rate;
}

void cf_gillespie_drop_tree(gillespie *process, int delay) {
    process->tree.active = false;
    process->tree.delay = delay;
    for (int place = 0; !process->summed && place < process->class_count; place++) {
        recompute_rate(process, &process->classes[place]);
    }
    process->summed = true;
}

/* Updates every merge_rate after an event. `sizes` are the two fragments and their sum. The class
 * of a created cluster may be new, so its rate is summed from nothing. */
static inline __attribute__((always_inline)) void
update_rates(gillespie *process, const int sizes[3], bool merged, bool all_tabulated) {
    const double *merge_table = process->rates->merge_table;
    const size_class *end =
        all_tabulated ? padded_end(process) : process->classes + process->class_count;
    const int created[2] = {merged ? 2 : 0, merged ? 2 : 1};
    double own_rates[2] = {0, 0};
    double worst = 0;
    for (int which = 0; which < 2; which++) {
        process->classes[process->class_of[sizes[created[which]]]].update_magnitude = -HUGE_VAL;
    }
    for (size_class *other = process->classes; other < end; other++) {
        double rates[3];
        for (int which = 0; which < 3; which++) {
            rates[which] = all_tabulated
                               ? merge_table[(ptrdiff_t)sizes[which] * TABLE_SIZES + other->size]
                               : cached_merging(process->rates, sizes[which], other->size);
        }
        const double pieces = rates[0] + rates[1];
        other->update_magnitude += fabs(other->merge_rate) + pieces + rates[2];
        other->merge_rate += merged ? rates[2] - pieces : pieces - rates[2];
        worst = at_least(other->update_magnitude - MOST_CANCELLATION * other->merge_rate, worst);
        for (int which = 0; which < (merged ? 1 : 2); which++) {
            own_rates[which] +=
                rates[created[which]] * (other->count - (other->size == sizes[created[which]]));
        }
    }
    for (int which = 0; which < (merged ? 1 : 2); which++) {
        size_class *own = &process->classes[process->class_of[sizes[created[which]]]];
        own->merge_rate = own->update_magnitude = own_rates[which];
    }
    for (size_class *other = process->classes; worst > 0 && other < end; other++) {
        if (other->update_magnitude > MOST_CANCELLATION * other->merge_rate) {
            recompute_rate(process, other);
        }
    }
}

static inline __attribute__((always_inline)) void finish_event(gillespie *process,
                                                               gillespie_event event) {
    const int sizes[3] = {event.i, event.j, event.i + event.j};
    if (process->summed && process->largest < TABLE_SIZES) {
        update_rates(process, sizes, event.merge, true);
    } else if (process->summed) {
        update_rates(process, sizes, event.merge, false);
    }
}

/* Adds or removes clusters of one size. Whether its class appears or vanishes is unpredictable, so
 * that is done without branches. The entries after the last class are all zero. */
static inline __attribute__((always_inline)) void change_count(gillespie *process, int size,
                                                               int change) {
    if (process->tree.active && change > 0 && !cf_tree_admit(process, size)) {
        process->tree.active = false;
        process->tree.delay = TREE_DELAY;
    }
    const bool comes = change > 0 && process->class_of[size] < 0;
    const int place = process->class_of[size] + comes * (process->class_count + 1);
    size_class *changed = &process->classes[place];
    if (change > 0) {
        process->class_count += comes;
        process->class_of[size] = place;
        process->largest = larger(process->largest, size);
        changed->size = size;
        changed->split_rate = cached_size(process->rates, size)->split_rate;
    }
    changed->count += change;
    process->clusters += change;
    process->pairs += change * (size * (size - 1.0));
    const bool goes = change < 0 && changed->count == 0;
    if (change < 0) {
        process->class_count -= goes;
        *changed = process->classes[place + goes * (process->class_count - place)];
        process->class_of[changed->size] = place;
        process->class_of[size] = place - goes * (place + 1);
        process->classes[process->class_count] = (size_class){0};
    }
    if (process->tree.active) {
        cf_tree_update(process, place);
    }
    if (process->tree.active && goes) {
        cf_tree_update(process, process->class_count);
    }
}

void cf_gillespie_add(gillespie *process, int size, int count) {
    change_count(process, size, count);
    process->summed = false;
}

cf_status cf_gillespie_create(arena *owner, rate_cache *rates, gillespie *process) {
    const cf_model *model = rates->model;
    const int most_classes = smaller((int)sqrt(2.0 * model->particles) + 3, model->max_size);
    *process = (gillespie){rates, .classes = NEW(owner, size_class, most_classes + PADDING),
                           .class_of = NEW(owner, int, model->max_size + 1), .tree.leaves = 4};
    while (process->tree.leaves <= most_classes) {
        process->tree.leaves *= 4;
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
        process->classes[place] = (size_class){0};
    }
    process->class_count = process->clusters = process->largest = process->pair_count = 0;
    process->pairs = 0;
    process->tree.active = false;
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
    process->tree.active = false;
    for (size_class *own = process->classes; own < process->classes + process->class_count; own++) {
        own->split_rate = cached_size(rates, own->size)->split_rate;
    }
    process->summed = false;
}

gillespie_event cf_gillespie_merge(gillespie *process, const size_class *own,
                                   const size_class *partner) {
    const gillespie_event event = {true, own->size, partner->size};
    cf_tags_merge(process, own, partner);
    change_count(process, event.i, -1);
    change_count(process, event.j, -1);
    change_count(process, event.i + event.j, 1);
    finish_event(process, event);
    return event;
}

gillespie_event cf_gillespie_split(gillespie *process, const size_class *own, int fragment) {
    const gillespie_event event = {false, fragment, own->size - fragment};
    cf_tags_split(process, own, fragment);
    change_count(process, own->size, -1);
    change_count(process, event.i, 1);
    change_count(process, event.j, 1);
    finish_event(process, event);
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
    if (!tree->active && process->class_count >= MANY_CLASSES && process->rates->factors.rank > 0 &&
        tree->delay-- <= 0) {
        tree->active = cf_tree_build(process);
        tree->delay = TREE_DELAY;
    }
    if (tree->active) {
        process->summed = false;
        const double rate = cf_tree_rate(process);
        if (rate > 0 && process->class_count > FEW_CLASSES) {
            return rate;
        }
        tree->delay = rate > 0 ? 0 : TREE_DELAY;
    }
    if (!process->summed) {
        cf_gillespie_drop_tree(process, tree->delay);
    }
    double total = 0;
    for (const size_class *own = process->classes; own < padded_end(process); own++) {
        total += rate_of(own);
    }
    return total;
}

/* This search and the next count the partial sums under `left`, without branching. If rounding
 * takes them past the end, they step back to the last choice with a positive rate. */
static const size_class *choose_class(gillespie *process, double left) {
    const size_class *chosen = process->tree.active ? cf_tree_choose(process, left) : NULL;
    if (chosen != NULL) {
        return chosen;
    }
    int place = 0;
    if (!process->summed) {
        cf_gillespie_drop_tree(process, TREE_DELAY);
    }
    for (const size_class *own = process->classes; own < padded_end(process); own++) {
        left -= rate_of(own);
        place += left > 0;
    }
    place = smaller(place, process->class_count - 1);
    while (place > 0 && rate_of(&process->classes[place]) == 0) {
        place--;
    }
    return &process->classes[place];
}

static const size_class *choose_partner(gillespie *process, const size_class *own) {
    double left = uniform(process) * own->merge_rate;
    const size_class *partner = process->tree.active ? cf_tree_partner(process, own, left) : NULL;
    if (partner != NULL) {
        return partner;
    }
    int place = 0;
    const size_class *end = process->largest < TABLE_SIZES
                                ? padded_end(process)
                                : process->classes + process->class_count;
    for (const size_class *other = process->classes; other < end; other++) {
        left -= partners(process, own, other);
        place += left > 0;
    }
    place = smaller(place, process->class_count - 1);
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
    const partition_box *box = &target->box;
    const int count = box->counted > 0 ? gillespie_count(process, box->counted) : 0;
    bool holds = target->exact || box_holds(box, process->clusters, process->largest, count);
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
