/* How the tagged pairs move with the clusters. */
#include "chain/gillespie/parts.h"

static const size_class *class_by_rank(const gillespie *process, int place, int *first) {
    int size = process->largest;
    for (*first = 0; place >= *first + size * gillespie_count(process, size); size--) {
        *first += size * gillespie_count(process, size);
    }
    return &process->classes[process->class_of[size]];
}

/* The particles are numbered through the clusters, from the largest. */
void cf_gillespie_tag(gillespie *process, int pairs) {
    const int particles = process->rates->model->particles;
    process->pair_count = pairs;
    for (tagged_pair *pair = process->tagged; pair < process->tagged + pairs; pair++) {
        int places[2];
        int cluster_starts[2];
        places[0] = (int)(uniform(process) * particles);
        places[1] = (int)(uniform(process) * (particles - 1));
        places[1] += places[1] >= places[0];
        for (int which = 0; which < 2; which++) {
            int first = 0;
            pair->sizes[which] = class_by_rank(process, places[which], &first)->size;
            cluster_starts[which] = places[which] - (places[which] - first) % pair->sizes[which];
        }
        pair->together = cluster_starts[0] == cluster_starts[1];
    }
}

/* Picks one of `candidates` clusters of this size at random, and returns which of the pair's
 * particles it holds, as two bits. `taken` has the bits of a cluster that was already picked. */
static inline unsigned pick_tags(gillespie *process, const tagged_pair *pair, int size,
                                 int candidates, unsigned taken) {
    const unsigned here =
        ((unsigned)(pair->sizes[0] == size) | (unsigned)(pair->sizes[1] == size) << 1) & ~taken;
    if (here == 0) {
        return 0;
    }
    const unsigned picked = (unsigned)(uniform(process) * candidates);
    const unsigned apart = (here & (picked == 0)) | (here & (unsigned)(picked == (here & 1)) << 1);
    return pair->together ? 3 * (picked == 0) : apart;
}

void cf_tags_merge(gillespie *process, const size_class *own, const size_class *partner) {
    const int merged = own->size + partner->size;
    process->changed = 0;
    for (int place = 0; place < process->pair_count; place++) {
        tagged_pair *pair = &process->tagged[place];
        unsigned tags = pick_tags(process, pair, own->size, own->count, 0);
        tags |= pick_tags(process, pair, partner->size, partner->count - (partner == own), tags);
        pair->sizes[0] = tags & 1 ? merged : pair->sizes[0];
        pair->sizes[1] = tags & 2 ? merged : pair->sizes[1];
        process->changed |= (uint64_t)((tags == 3) & !pair->together) << place;
        pair->together |= tags == 3;
    }
}

/* The tagged particles are dealt to the fragments one after the other. */
void cf_tags_split(gillespie *process, const size_class *own, int fragment) {
    process->changed = 0;
    for (int place = 0; place < process->pair_count; place++) {
        tagged_pair *pair = &process->tagged[place];
        const unsigned tags = pick_tags(process, pair, own->size, own->count, 0);
        int dealt = 0;
        int in_first = 0;
        for (unsigned which = 0; tags != 0 && which < 2; which++) {
            if (tags >> which & 1) {
                const bool first = uniform(process) * (own->size - dealt++) < fragment - in_first;
                pair->sizes[which] = first ? fragment : own->size - fragment;
                in_first += first;
            }
        }
        const bool parted = (tags == 3) & (in_first == 1);
        process->changed |= (uint64_t)parted << place;
        pair->together &= !parted;
    }
}
