/* The batch of each row: its replicate, within its group. */
#include "io/counts/count_table.h"

static size_t replicate_count(const count_table *work) {
    return work->replicate.place != NO_COLUMN ? work->replicate.count : 1;
}

static size_t group_of(const count_table *work, size_t chosen, size_t row) {
    return chosen + (size_t)level_of(&work->by, row);
}

static int *entry_of(const count_table *work, size_t chosen, size_t row) {
    return &work->batch_of[group_of(work, chosen, row) * replicate_count(work) +
                           (size_t)level_of(&work->replicate, row)];
}

int cf_batch_of(const count_table *work, size_t chosen, size_t row) {
    return *entry_of(work, chosen, row);
}

/* One of several groups side by side may lack a replicate that the others have. */
static bool is_padding(const count_table *work, size_t chosen, size_t row) {
    const text_table *table = &work->table;
    bool empty = work->chosen_count > 1 && work->replicate.place != NO_COLUMN;
    size_t place = work->chosen[chosen];
    do {
        empty &= table_is_empty(table, row, place++);
    } while (place < table->width && table->merged[place]);
    return empty;
}

static cf_status add_batch(const count_table *work, size_t chosen, size_t row, size_t *capacity,
                           observations *seen) {
    const label_column *replicate = &work->replicate;
    if (seen->batch_count == MOST_BATCHES) {
        return FAIL(work->context, CF_ERROR_TOO_LARGE,
                    "--replicate is limited to %d replicates in all the groups together",
                    MOST_BATCHES);
    }
    seen->batches = cf_arena_grow(work->memory, seen->batches, seen->batch_count + 1,
                                  sizeof *seen->batches, capacity);
    TRY(work->memory->status);
    *entry_of(work, chosen, row) = (int)seen->batch_count;
    seen->batches[seen->batch_count++] =
        (batch){work->by.place != NO_COLUMN ? work->by.names[group_of(work, chosen, row)]
                : work->chosen_count > 1    ? work->table.headings[work->chosen[chosen]]
                                            : NULL,
                replicate->place != NO_COLUMN ? replicate->names[replicate->levels[row]] : NULL};
    return CF_OK;
}

cf_status cf_batches_create(count_table *work, observations *seen) {
    const size_t groups = work->by.place != NO_COLUMN ? work->by.count : work->chosen_count;
    const size_t entries = groups * replicate_count(work);
    size_t capacity = 0;
    *seen = (observations){work->table.name};
    work->batch_of = NEW(work->memory, int, entries);
    TRY(work->memory->status);
    for (size_t entry = 0; entry < entries; entry++) {
        work->batch_of[entry] = -1;
    }
    for (size_t chosen = 0; chosen < work->chosen_count; chosen++) {
        const size_t earlier = seen->batch_count;
        for (size_t row = 0; row < work->table.height; row++) {
            TRY(cf_batch_of(work, chosen, row) < 0 && !is_padding(work, chosen, row)
                    ? add_batch(work, chosen, row, &capacity, seen)
                    : CF_OK);
        }
        if (seen->batch_count == earlier) {
            return REFUSE_HEADER(work, "the column '%.100s' is empty; leave it out of --column",
                                 work->table.headings[work->chosen[chosen]]);
        }
    }
    work->batch_count = seen->batch_count;
    return CF_OK;
}
