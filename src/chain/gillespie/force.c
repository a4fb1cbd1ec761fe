/* Events that are chosen without regard to their rates, to look for states that a run has
 * missed. */
#include "chain/gillespie/parts.h"

/* Reservoir sampling: whether the newest of the choices seen so far replaces the one kept. */
static bool keeps_newest(gillespie *process, int *seen) {
    return uniform(process) * ++*seen < 1;
}

/* These two return the rate of the event made, times the number that it was chosen from. */
static double force_split(gillespie *process, const size_class *own) {
    const int size = own->size;
    int fragment = 1;
    int seen = 0;
    for (int i = 1; 2 * i <= size; i++) {
        if (cf_rate_cache_splitting(process->rates, size, i) > 0 && keeps_newest(process, &seen)) {
            fragment = i;
        }
    }
    const double rate = own->count * cf_rate_cache_splitting(process->rates, size, fragment);
    (void)cf_gillespie_split(process, own, fragment);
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
    (void)cf_gillespie_merge(process, own, partner);
    return rate * seen;
}

double cf_gillespie_force(gillespie *process) {
    cf_gillespie_drop_tree(process, 1);
    const double total = cf_gillespie_rate(process);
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
