#include "markov/sparse.h"

#include "markov/communicator.h"

double cf_sparse_bytes(double states, double entries) {
    return states * (sizeof(size_t) + 2 * sizeof(double)) +
           entries * (sizeof(uint32_t) + sizeof(double));
}

cf_status cf_sparse_create(arena *owner, size_t size, sparse_chain *chain) {
    *chain = (sparse_chain){.size = size};
    chain->start = NEW(owner, size_t, size + 1);
    chain->absorption = NEW(owner, double, size);
    chain->exit = NEW(owner, double, size);
    return owner->status;
}

cf_status cf_sparse_allocate_entries(arena *owner, sparse_chain *chain) {
    for (size_t row = 0; row < chain->size; row++) {
        chain->start[row + 1] += chain->start[row];
    }
    chain->column = NEW(owner, uint32_t, chain->start[chain->size]);
    chain->rate = NEW(owner, double, chain->start[chain->size]);
    return owner->status;
}

/* One pass of Shell's sort. Most rows are short, and need only the last. */
static void sort_by_gap(sparse_chain *chain, size_t first, size_t end, size_t gap) {
    for (size_t entry = first + gap; entry < end; entry++) {
        const uint32_t column = chain->column[entry];
        const double rate = chain->rate[entry];
        size_t place = entry;
        for (; place >= first + gap && chain->column[place - gap] > column; place -= gap) {
            chain->column[place] = chain->column[place - gap];
            chain->rate[place] = chain->rate[place - gap];
        }
        chain->column[place] = column;
        chain->rate[place] = rate;
    }
}

void cf_sparse_finish_row(sparse_chain *chain, size_t row) {
    const size_t first = chain->start[row];
    const size_t end = chain->start[row + 1];
    for (size_t gap = (end - first) / 4; gap > 8; gap /= 4) {
        sort_by_gap(chain, first, end, gap | 1);
    }
    sort_by_gap(chain, first, end, 1);
    double_double exit = {chain->absorption[row], 0};
    for (size_t entry = first; entry < end; entry++) {
        compensated_add(&exit, chain->rate[entry]);
    }
    chain->exit[row] = to_double(exit);
}

static void copy_kept_row(const sparse_chain *chain, size_t row, const uint32_t *place,
                          sparse_chain *part) {
    const size_t own = place[chain->before + row] - part->before;
    size_t next = part->start[own];
    double_double absorption = {chain->absorption[row], 0};
    for (size_t entry = chain->start[row]; entry < chain->start[row + 1]; entry++) {
        if (place[chain->column[entry]] == SPARSE_NONE) {
            compensated_add(&absorption, chain->rate[entry]);
        } else {
            part->column[next] = place[chain->column[entry]];
            part->rate[next++] = chain->rate[entry];
        }
    }
    part->absorption[own] = to_double(absorption);
    cf_sparse_finish_row(part, own);
}

cf_status cf_sparse_restrict(arena *owner, const sparse_chain *chain, const bool *keep,
                             uint32_t *place, sparse_chain *part) {
    SCRATCH(scratch, owner->context);
    place = place != NULL ? place : NEW(&scratch, uint32_t, sparse_whole_size(chain));
    TRY(scratch.status);
    const size_t end = chain->before + chain->size;
    size_t kept[3] = {0, 0, 0}; /* before these rows, among them and after them */
    for (size_t state = 0; state < sparse_whole_size(chain); state++) {
        place[state] = keep[state] ? (uint32_t)(kept[0] + kept[1] + kept[2]) : SPARSE_NONE;
        kept[(state >= chain->before) + (state >= end)] += keep[state];
    }
    TRY(cf_sparse_create(owner, kept[1], part));
    part->distributed = chain->distributed;
    part->before = kept[0];
    part->after = kept[2];
    const bool *keep_row = keep + chain->before;
    for (size_t row = 0, own = 0; row < chain->size; own += keep_row[row++]) {
        for (size_t entry = chain->start[row]; keep_row[row] && entry < chain->start[row + 1];
             entry++) {
            part->start[own + 1] += keep[chain->column[entry]];
        }
    }
    TRY(cf_sparse_allocate_entries(owner, part));
    for (size_t row = 0; row < chain->size; row++) {
        if (keep_row[row]) {
            copy_kept_row(chain, row, place, part);
        }
    }
    return CF_OK;
}

cf_status cf_sparse_shift(arena *owner, const sparse_chain *chain, double shift,
                          sparse_chain *shifted) {
    *shifted = *chain;
    shifted->absorption = NEW(owner, double, chain->size);
    shifted->exit = NEW(owner, double, chain->size);
    TRY(owner->status);
    for (size_t row = 0; row < chain->size; row++) {
        shifted->absorption[row] = chain->absorption[row] + shift;
        shifted->exit[row] = chain->exit[row] + shift;
    }
    return CF_OK;
}

cf_status cf_sparse_transpose(arena *owner, const sparse_chain *chain, sparse_chain *transposed) {
    SCRATCH(scratch, owner->context);
    size_t *filled = NEW(&scratch, size_t, chain->size);
    TRY(scratch.status);
    *transposed = *chain;
    transposed->start = NEW(owner, size_t, chain->size + 1);
    TRY(owner->status);
    for (size_t entry = 0; entry < chain->start[chain->size]; entry++) {
        transposed->start[chain->column[entry] + 1]++;
    }
    TRY(cf_sparse_allocate_entries(owner, transposed));
    for (size_t row = 0; row < chain->size; row++) {
        for (size_t entry = chain->start[row]; entry < chain->start[row + 1]; entry++) {
            const uint32_t to = chain->column[entry];
            const size_t place = transposed->start[to] + filled[to]++;
            transposed->column[place] = (uint32_t)row;
            transposed->rate[place] = chain->rate[entry];
        }
    }
    return CF_OK;
}

cf_status cf_sparse_rows(arena *owner, const sparse_chain *chain, bool transposed,
                         sparse_chain *rows) {
    *rows = *chain;
    if (chain->distributed) {
        return owner->context->communicator->localise(owner, chain, transposed, rows);
    }
    return transposed ? cf_sparse_transpose(owner, chain, rows) : CF_OK;
}

cf_status cf_sparse_extend(const sparse_chain *rows, int which, const double **values) {
    if (rows->halo != NULL) {
        TRY(rows->halo->extend(rows->halo, *values, which));
        *values = rows->halo->extended[which];
    }
    return CF_OK;
}

double cf_sparse_rate(const sparse_chain *chain, size_t from, size_t to) {
    size_t low = chain->start[from];
    size_t high = chain->start[from + 1];
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (chain->column[middle] < to) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low < chain->start[from + 1] && chain->column[low] == to ? chain->rate[low] : 0;
}

/* A state that earlier searches have not reached starts another, whose levels add to theirs. */
cf_status cf_sparse_levels(cf_context *context, const sparse_chain *chain, sparse_levels *levels) {
    SCRATCH(scratch, context);
    uint32_t *queue = NEW(&scratch, uint32_t, chain->size);
    uint32_t *level_of = NEW(&scratch, uint32_t, chain->size); /* from 1; 0 until it is reached */
    uint32_t *widths = NEW(&scratch, uint32_t, chain->size + 1);
    TRY(scratch.status);
    *levels = (sparse_levels){0, 0};
    for (size_t root = 0, next = 0, end = 0; root < chain->size; root++) {
        if (level_of[root] == 0) {
            level_of[root] = 1;
            queue[end++] = (uint32_t)root;
        }
        for (; next < end; next++) {
            const uint32_t state = queue[next];
            levels->depth = fmax(levels->depth, level_of[state]);
            levels->width = fmax(levels->width, ++widths[level_of[state]]);
            for (size_t entry = chain->start[state]; entry < chain->start[state + 1]; entry++) {
                if (level_of[chain->column[entry]] == 0) {
                    level_of[chain->column[entry]] = level_of[state] + 1;
                    queue[end++] = chain->column[entry];
                }
            }
        }
    }
    return CF_OK;
}
