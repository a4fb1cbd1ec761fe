#include "markov/classes.h"

/* Tarjan's search for strong components, without recursion. */
typedef struct {
    const sparse_chain *chain;
    uint32_t *order, *lowest; /* 0 until a state is seen; SPARSE_NONE once it has a component */
    uint32_t *path, *pending;
    size_t *next_entry;
    size_t depth, waiting;
    uint32_t seen;
    uint32_t *component; /* or NULL */
} search;

static void enter(search *work, uint32_t state) {
    work->order[state] = work->lowest[state] = ++work->seen;
    work->next_entry[state] = work->chain->start[state];
    work->path[work->depth++] = state;
    work->pending[work->waiting++] = state;
}

/* A component is closed unless it leads to one that was finished before it. */
static void finish_component(search *work, uint32_t root, uint32_t *class_of, uint32_t *count) {
    const sparse_chain *chain = work->chain;
    size_t first = work->waiting;
    bool closed = true;
    do {
        const uint32_t state = work->pending[--first];
        closed &= chain->absorption[state] == 0;
        for (size_t entry = chain->start[state]; entry < chain->start[state + 1]; entry++) {
            closed &= work->order[chain->column[entry]] != SPARSE_NONE;
        }
    } while (work->pending[first] != root);
    while (work->waiting > first) {
        const uint32_t state = work->pending[--work->waiting];
        work->order[state] = work->lowest[state] = SPARSE_NONE;
        class_of[state] = closed ? *count : SPARSE_NONE;
        if (work->component != NULL) {
            work->component[state] = root;
        }
    }
    *count += closed;
}

static void explore(search *work, uint32_t origin, uint32_t *class_of, uint32_t *count) {
    for (enter(work, origin); work->depth > 0;) {
        const uint32_t state = work->path[work->depth - 1];
        if (work->next_entry[state] == work->chain->start[state + 1]) {
            work->depth--;
            if (work->lowest[state] == work->order[state]) {
                finish_component(work, state, class_of, count);
            }
            continue;
        }
        const uint32_t target = work->chain->column[work->next_entry[state]];
        if (work->order[target] == 0) {
            enter(work, target);
            continue;
        }
        if (work->lowest[target] < work->lowest[state]) {
            work->lowest[state] = work->lowest[target];
        }
        work->next_entry[state]++;
    }
}

cf_status cf_strong_components(cf_context *context, const sparse_chain *chain, uint32_t *component,
                               uint32_t *class_of, uint32_t *count) {
    SCRATCH(scratch, context);
    const size_t size = chain->size;
    search work = {chain,
                   NEW(&scratch, uint32_t, size),
                   NEW(&scratch, uint32_t, size),
                   NEW(&scratch, uint32_t, size),
                   NEW(&scratch, uint32_t, size),
                   NEW(&scratch, size_t, size),
                   0,
                   0,
                   0};
    TRY(scratch.status);
    work.component = component;
    *count = 0;
    for (uint32_t state = 0; state < size; state++) {
        if (work.order[state] == 0) {
            explore(&work, state, class_of, count);
        }
    }
    return cf_context_poll(context);
}

cf_status cf_mark_reachable(cf_context *context, const sparse_chain *chain, bool *marked) {
    SCRATCH(scratch, context);
    uint32_t *queue = NEW(&scratch, uint32_t, chain->size);
    TRY(scratch.status);
    size_t end = 0;
    for (uint32_t state = 0; state < chain->size; state++) {
        if (marked[state]) {
            queue[end++] = state;
        }
    }
    for (size_t next = 0; next < end; next++) {
        for (size_t entry = chain->start[queue[next]]; entry < chain->start[queue[next] + 1];
             entry++) {
            if (!marked[chain->column[entry]]) {
                marked[chain->column[entry]] = true;
                queue[end++] = chain->column[entry];
            }
        }
    }
    return CF_OK;
}
