#include "reference.h"

#include "base/minmax.h"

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

static dense_state describe(const builder *work, const state *given) {
    dense_state seen = {.clusters = given->count};
    for (int which = 0; which < given->count; which++) {
        const int size = size_of(work, given->clusters[which]);
        const int marks = given->clusters[which] % 4;
        seen.counts[size]++;
        seen.largest = larger(seen.largest, size);
        seen.together |= marks == (work->labelled ? 3 : 2);
        if (marks > 0) {
            seen.tagged[1] = smaller(seen.tagged[0], size);
            seen.tagged[0] = larger(seen.tagged[0], size);
        }
    }
    return seen;
}

static dense_chain build(arena *owner, const cf_model *model, bool labelled, int marks) {
    builder work = {model, labelled, NEW(owner, state, MOST_STATES), {0}};
    state monomers = {.count = model->particles};
    for (int particle = 0; particle < model->particles; particle++) {
        monomers.clusters[particle] = labelled ? 1 << particle : 4 + (particle < marks);
    }
    (void)find_or_add(&work, monomers);
    explore(&work);
    const size_t size = (size_t)work.chain.size;
    work.chain.rates = NEW(owner, long double, size *size);
    work.chain.states = NEW(owner, dense_state, size);
    explore(&work);
    for (size_t index = 0; index < size; index++) {
        work.chain.states[index] = describe(&work, &work.states[index]);
    }
    return work.chain;
}

dense_chain labelled_chain(arena *owner, const cf_model *model) {
    return build(owner, model, true, 2);
}

dense_chain marked_chain(arena *owner, const cf_model *model) {
    return build(owner, model, false, 2);
}

dense_chain unmarked_chain(arena *owner, const cf_model *model) {
    return build(owner, model, false, 0);
}

bool same_configuration(const dense_state *first, const dense_state *second) {
    return memcmp(first->counts, second->counts, sizeof first->counts) == 0;
}

/* The size of the chain, if there is no such state. */
static int search(const dense_chain *chain, const dense_state *wanted) {
    int index = 0;
    for (const dense_state *next = chain->states; index < chain->size; index++, next++) {
        if (same_configuration(next, wanted) && next->together == wanted->together &&
            memcmp(next->tagged, wanted->tagged, sizeof next->tagged) == 0) {
            break;
        }
    }
    return index;
}

int dense_find(const dense_chain *chain, const dense_state *wanted) {
    const int index = search(chain, wanted);
    TRUE(index < chain->size);
    return index;
}

dense_chain lumped_chain(arena *owner, const dense_chain *marked, const long double **law) {
    dense_chain lumped = {.states = NEW(owner, dense_state, marked->size)};
    int *lump_of = NEW(owner, int, marked->size);
    long double *weight = NEW(owner, long double, marked->size);
    for (int index = 0; index < marked->size; index++) {
        dense_state lump = marked->states[index];
        lump.tagged[0] = lump.tagged[1] = 0;
        lump_of[index] = search(&lumped, &lump);
        lumped.states[lump_of[index]] = lump;
        lumped.size = larger(lumped.size, lump_of[index] + 1);
        weight[lump_of[index]] += (*law)[index];
    }
    lumped.rates = NEW(owner, long double, lumped.size *lumped.size);
    for (int from = 0; from < marked->size; from++) {
        for (int to = 0; (*law)[from] > 0 && to < marked->size; to++) {
            lumped.rates[lump_of[from] * lumped.size + lump_of[to]] +=
                (*law)[from] / weight[lump_of[from]] * marked->rates[from * marked->size + to];
        }
    }
    *law = weight;
    return lumped;
}

dense_state dense_state_of_row(const cf_chain *chain, uint64_t row) {
    int parts[MOST_REFERENCE_PARTICLES];
    int tagged[2];
    uint64_t rank = 0;
    dense_state seen = {0};
    OK(cf_chain_state(context, chain, row, tagged, &rank, parts, &seen.clusters));
    seen.tagged[0] = larger(tagged[0], tagged[1]);
    seen.tagged[1] = smaller(tagged[0], tagged[1]);
    for (int tag = 0; tag < 2 && seen.tagged[tag] > 0; tag++) {
        parts[seen.clusters++] = seen.tagged[tag];
    }
    for (int which = 0; which < seen.clusters; which++) {
        seen.counts[parts[which]]++;
        seen.largest = larger(seen.largest, parts[which]);
    }
    return seen;
}

long double dense_leak(const dense_chain *chain, const bool *inside, int from) {
    long double leak = 0;
    for (int to = 0; inside != NULL && to < chain->size; to++) {
        leak += inside[to] ? 0 : chain->rates[from * chain->size + to];
    }
    return leak;
}

long double dense_fastest(const dense_chain *chain) {
    long double fastest = 0;
    for (int from = 0; from < chain->size; from++) {
        long double exit = 0;
        for (int to = 0; to < chain->size; to++) {
            exit += chain->rates[from * chain->size + to];
        }
        fastest = fmaxl(fastest, exit);
    }
    return fastest;
}
