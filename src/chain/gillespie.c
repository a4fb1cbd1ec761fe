#include "chain/gillespie.h"

#include "base/minmax.h"

/* On (0, 1), with 52 random bits, so that rare events keep their rates. */
static double uniform(const gillespie *process) {
    const uint64_t high = gsl_rng_get(&process->random) >> 6;
    const uint64_t low = gsl_rng_get(&process->random) >> 6;
    return ((double)(high << 26 | low) + 0.5) * 0x1p-52;
}

static double partners(const gillespie *process, const size_class *own, const size_class *other) {
    return model_rates(process->model, own->size, other->size).coag *
           (other->count - (other == own));
}

static double splitting(const gillespie *process, int size, int fragment) {
    return model_rates(process->model, fragment, size - fragment).frag *
           (2 * fragment < size ? 2 : 1);
}

static void sum_afresh(const gillespie *process, size_class *own) {
    own->merge_rate = 0;
    for (const size_class *other = process->classes;
         other < process->classes + process->class_count; other++) {
        own->merge_rate += partners(process, own, other);
    }
    own->churn = own->merge_rate;
}

/* A sum that is updated by subtraction is made afresh before it can lose more than four digits. */
static void change_count(gillespie *process, int size, int change) {
    const bool is_new = process->class_of[size] < 0;
    if (is_new) {
        if (process->split_rates[size] < 0) {
            process->split_rates[size] = cf_model_split_rate(process->model, size);
        }
        process->class_of[size] = process->class_count++;
        process->classes[process->class_of[size]] =
            (size_class){size, 0, process->split_rates[size]};
    }
    size_class *changed = &process->classes[process->class_of[size]];
    const double most_churn = 1e4; /* relative to the sum: the four digits */
    double own_rate = 0;
    changed->count += change;
    process->clusters += change;
    process->pairs += change * (size * (size - 1.0));
    for (size_class *other = process->classes; other < process->classes + process->class_count;
         other++) {
        const double rate = model_rates(process->model, size, other->size).coag;
        own_rate += rate * larger(other->count - (other == changed), 0);
        other->merge_rate += change * rate;
        other->churn += rate > 0 ? fabs(other->merge_rate) + rate : 0;
        if (other->churn > most_churn * other->merge_rate && other != changed) {
            sum_afresh(process, other);
        }
    }
    changed->merge_rate = changed->churn = own_rate;
    if (changed->count == 0) {
        *changed = process->classes[--process->class_count];
        process->class_of[changed->size] = process->class_of[size];
        process->class_of[size] = -1;
    }
}

/* Puts the tagged particles at two places drawn among all the particles. */
static void tag_pair(gillespie *process, const partition *start) {
    int places[2] = {(int)(uniform(process) * start->total),
                     (int)(uniform(process) * (start->total - 1))};
    int cluster_starts[2] = {0, 0};
    places[1] += places[1] >= places[0];
    for (int which = 0; which < 2; which++) {
        const part_run *run = start->runs;
        int first = 0;
        for (; places[which] >= first + run->size * run->count; run++) {
            first += run->size * run->count;
        }
        process->tagged[which] = run->size;
        cluster_starts[which] = places[which] - (places[which] - first) % run->size;
    }
    process->together = cluster_starts[0] == cluster_starts[1];
}

cf_status cf_gillespie_create(arena *owner, const cf_model *model, const partition *start,
                              uint64_t seed, gillespie *process) {
    *process = (gillespie){.model = model,
                           .random = {gsl_rng_mt19937, NEW(owner, char, gsl_rng_mt19937->size)}};
    process->classes = NEW(owner, size_class, (int)sqrt(2.0 * model->particles) + 3);
    process->class_of = NEW(owner, int, model->max_size + 1);
    process->split_rates = NEW(owner, double, model->max_size + 1);
    TRY(owner->status);
    gsl_rng_set(&process->random, (unsigned long)seed + 1); /* GSL replaces a seed of 0 */
    for (int size = 0; size <= model->max_size; size++) {
        process->class_of[size] = -1;
        process->split_rates[size] = -1;
    }
    for (int run = 0; run < start->distinct; run++) {
        change_count(process, start->runs[run].size, start->runs[run].count);
    }
    tag_pair(process, start);
    return CF_OK;
}

/* Picks one of the clusters of a size, other than one already picked, whose tags are `taken`.
 * Returns its tags, a bit for each particle. */
static unsigned pick_tags(const gillespie *process, int size, int candidates, unsigned taken) {
    const bool here[2] = {process->tagged[0] == size && !(taken & 1),
                          process->tagged[1] == size && !(taken & 2)};
    if (!here[0] && !here[1]) {
        return 0;
    }
    const int picked = (int)(uniform(process) * candidates);
    if (process->together) {
        return picked == 0 ? 3 : 0;
    }
    return here[0] && picked == 0 ? 1 : here[1] && picked == here[0] ? 2 : 0;
}

/* Each search keeps the last choice with a positive rate, in case rounding runs past the end. */
static const size_class *choose_partner(const gillespie *process, const size_class *own) {
    const size_class *partner = own;
    double left = uniform(process) * own->merge_rate;
    for (const size_class *other = process->classes;
         other < process->classes + process->class_count && left > 0; other++) {
        const double rate = partners(process, own, other);
        partner = rate > 0 ? other : partner;
        left -= rate;
    }
    return partner;
}

static gillespie_event merge(gillespie *process, const size_class *own, const size_class *partner) {
    const gillespie_event event = {0, true, own->size, partner->size};
    unsigned tags = pick_tags(process, event.i, own->count, 0);
    tags |= pick_tags(process, event.j, partner->count - (partner == own), tags);
    for (unsigned which = 0; which < 2; which++) {
        process->tagged[which] = tags >> which & 1 ? event.i + event.j : process->tagged[which];
    }
    process->together |= tags == 3;
    change_count(process, event.i, -1);
    change_count(process, event.j, -1);
    change_count(process, event.i + event.j, 1);
    return event;
}

/* The size of the smaller fragment. */
static int choose_fragment(const gillespie *process, const size_class *own) {
    const int size = own->size;
    int fragment = 1;
    double left = uniform(process) * own->split_rate;
    for (int i = 1; 2 * i <= size && left > 0; i++) {
        const double rate = splitting(process, size, i);
        fragment = rate > 0 ? i : fragment;
        left -= rate;
    }
    return fragment;
}

static gillespie_event split(gillespie *process, const size_class *own, int fragment) {
    const int size = own->size;
    const gillespie_event event = {0, false, fragment, size - fragment};
    /* The tagged particles are dealt to the fragments one after the other. */
    const unsigned tags = pick_tags(process, size, own->count, 0);
    int dealt = 0;
    int in_first = 0;
    for (unsigned which = 0; which < 2; which++) {
        if (tags >> which & 1) {
            const bool first = uniform(process) * (size - dealt++) < event.i - in_first;
            process->tagged[which] = first ? event.i : event.j;
            in_first += first;
        }
    }
    process->together &= tags != 3 || in_first != 1;
    change_count(process, size, -1);
    change_count(process, event.i, 1);
    change_count(process, event.j, 1);
    return event;
}

static double total_rate(const gillespie *process) {
    double total = 0;
    for (const size_class *own = process->classes; own < process->classes + process->class_count;
         own++) {
        total += own->count * (own->split_rate + own->merge_rate / 2);
    }
    return total;
}

gillespie_event cf_gillespie_step(gillespie *process) {
    const size_class *end = process->classes + process->class_count;
    const double total = total_rate(process);
    if (total == 0) {
        return (gillespie_event){.wait = HUGE_VAL};
    }
    const size_class *chosen = process->classes;
    double left = uniform(process) * total;
    for (const size_class *own = process->classes; own < end && left > 0; own++) {
        const double rate = own->count * (own->split_rate + own->merge_rate / 2);
        chosen = rate > 0 ? own : chosen;
        left -= rate;
    }
    const bool splits =
        uniform(process) * (chosen->split_rate + chosen->merge_rate / 2) < chosen->split_rate ||
        chosen->merge_rate == 0;
    gillespie_event event = splits ? split(process, chosen, choose_fragment(process, chosen))
                                   : merge(process, chosen, choose_partner(process, chosen));
    event.wait = -log(uniform(process)) / total;
    return event;
}

/* Whether the newest of `seen` choices replaces the one kept, so that all are equally likely. */
static bool keeps_newest(const gillespie *process, int *seen) {
    return uniform(process) * ++*seen < 1;
}

/* These two return the rate of the event made, times the number that it was chosen from. */
static double force_split(gillespie *process, const size_class *own) {
    const int size = own->size;
    int fragment = 1;
    int seen = 0;
    for (int i = 1; 2 * i <= size; i++) {
        if (splitting(process, size, i) > 0 && keeps_newest(process, &seen)) {
            fragment = i;
        }
    }
    const double rate = own->count * splitting(process, size, fragment);
    (void)split(process, own, fragment);
    return rate * seen;
}

static double force_merge(gillespie *process, const size_class *own) {
    const size_class *partner = own;
    int seen = 0;
    for (const size_class *other = process->classes;
         other < process->classes + process->class_count; other++) {
        if (partners(process, own, other) > 0 && keeps_newest(process, &seen)) {
            partner = other;
        }
    }
    const double rate = own->count * partners(process, own, partner) / 2;
    (void)merge(process, own, partner);
    return rate * seen;
}

double cf_gillespie_force(gillespie *process) {
    const double total = total_rate(process);
    const size_class *chosen = NULL;
    bool splits = false;
    int seen = 0;
    for (const size_class *own = process->classes; own < process->classes + process->class_count;
         own++) {
        if (own->split_rate > 0 && keeps_newest(process, &seen)) {
            chosen = own;
            splits = true;
        }
        if (own->merge_rate > 0 && keeps_newest(process, &seen)) {
            chosen = own;
            splits = false;
        }
    }
    if (chosen == NULL) {
        return 1;
    }
    return (splits ? force_split(process, chosen) : force_merge(process, chosen)) * seen / total;
}
