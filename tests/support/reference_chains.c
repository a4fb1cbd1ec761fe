#include "reference.h"

#include <stdlib.h>
#include <string.h>

enum {
    MOST_STATES = 1000
};

/* Each cluster is a number: a set of particles, or 4 * size + marks. They are kept sorted. */
typedef struct {
    int count;
    int clusters[MOST_REFERENCE_PARTICLES + 1];
} state;

typedef struct {
    const cf_model *model;
    bool labelled;
    state *states;
    dense_chain chain;
} builder;

static int size_of(const builder *work, int cluster) {
    return work->labelled ? __builtin_popcount((unsigned)cluster) : cluster / 4;
}

static int ascending(const void *a, const void *b) {
    return *(const int *)a - *(const int *)b;
}

static int find_or_add(builder *work, state wanted) {
    qsort(wanted.clusters, (size_t)wanted.count, sizeof(int), ascending);
    int index = 0;
    while (index < work->chain.size && memcmp(&work->states[index], &wanted, sizeof wanted) != 0) {
        index++;
    }
    if (index == work->chain.size) {
        TRUE(index < MOST_STATES);
        work->states[work->chain.size++] = wanted;
    }
    return index;
}

/* Adds the state even at rate 0, so that the chain holds every state under the cap. */
static void add_rate(builder *work, int from, state to, long double rate) {
    const int target = find_or_add(work, to);
    if (work->chain.rates != NULL) {
        work->chain.rates[from * work->chain.size + target] += rate;
    }
}

static long double choose(int n, int k) {
    long double ways = k >= 0 && k <= n;
    for (int taken = 0; taken < k; taken++) {
        ways = ways * (n - taken) / (taken + 1);
    }
    return ways;
}

/* An ordered split into sizes (i, j) has rate F(i,j), shared evenly among the ways to deal. */
static void add_splits(builder *work, int from, int which) {
    const state current = work->states[from];
    const int whole = current.clusters[which];
    const int size = size_of(work, whole);
    for (int part = 1; part < whole; part++) {
        const int i = size_of(work, part);
        const long double ways =
            work->labelled ? (part & whole) == part
                           : choose(whole % 4, part % 4) * choose(size - whole % 4, i - part % 4);
        if (i > 0 && i < size && ways > 0) {
            state next = current;
            next.clusters[which] = part;
            next.clusters[next.count++] = whole - part;
            add_rate(work, from, next,
                     (long double)model_rates(work->model, i, size - i).frag * ways /
                         choose(size, i));
        }
    }
}

static void add_merges(builder *work, int from, int first) {
    const state current = work->states[from];
    for (int second = first + 1; second < current.count; second++) {
        const int i = size_of(work, current.clusters[first]);
        const int j = size_of(work, current.clusters[second]);
        if (i + j <= work->model->max_size) {
            state next = current;
            next.clusters[first] += next.clusters[second];
            next.clusters[second] = next.clusters[--next.count];
            next.clusters[next.count] = 0;
            add_rate(work, from, next, (long double)model_rates(work->model, i, j).coag);
        }
    }
}

static void explore(builder *work) {
    for (int from = 0; from < work->chain.size; from++) {
        for (int which = 0; which < work->states[from].count; which++) {
            add_splits(work, from, which);
            add_merges(work, from, which);
        }
    }
}

static dense_chain build(arena *owner, const cf_model *model, bool labelled) {
    builder work = {model, labelled, NEW(owner, state, MOST_STATES), {0}};
    state monomers = {.count = model->particles};
    for (int particle = 0; particle < model->particles; particle++) {
        monomers.clusters[particle] = labelled ? 1 << particle : 4 + (particle < 2);
    }
    (void)find_or_add(&work, monomers);
    explore(&work);
    const size_t size = (size_t)work.chain.size;
    work.chain.rates = NEW(owner, long double, size *size);
    work.chain.together = NEW(owner, bool, size);
    work.chain.clusters = NEW(owner, int, size);
    explore(&work);
    for (size_t index = 0; index < size; index++) {
        work.chain.clusters[index] = work.states[index].count;
        for (int which = 0; which < work.states[index].count; which++) {
            work.chain.together[index] |=
                work.states[index].clusters[which] % 4 == (labelled ? 3 : 2);
        }
    }
    return work.chain;
}

dense_chain labelled_chain(arena *owner, const cf_model *model) {
    return build(owner, model, true);
}

dense_chain marked_chain(arena *owner, const cf_model *model) {
    return build(owner, model, false);
}
