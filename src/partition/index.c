/* The public calls for ranking, which take plain lists of parts. */
#include "partition/ranking.h"

#include <inttypes.h>

struct cf_index {
    arena memory;
    ranking table;
};

cf_status cf_index_create(cf_context *context, int particles, int max_size, cf_index **index) {
    *index = NULL;
    PUBLIC_CALL(context);
    TRY(cf_partition_check_size(context, particles, &max_size));
    SCRATCH(memory, context);
    cf_index *made = NEW(&memory, cf_index, 1);
    TRY(memory.status);
    TRY(cf_ranking_create(&memory, particles, max_size, &made->table));
    cf_arena_hand_over(&memory, &made->memory);
    *index = made;
    return CF_OK;
}

void cf_index_destroy(cf_index *index) {
    if (index != NULL) {
        cf_arena_close(&index->memory);
    }
}

uint64_t cf_index_count(const cf_index *index) {
    return ranking_count(&index->table, index->table.particles, index->table.max_size);
}

cf_status cf_index_rank(cf_context *context, const cf_index *index, const int *parts, int count,
                        uint64_t *rank) {
    partition given;
    TRY(cf_partition_from_list(context, parts, count, index->table.particles, index->table.max_size,
                               &given));
    *rank = cf_ranking_rank(&index->table, &given);
    return CF_OK;
}

cf_status cf_index_parse(cf_context *context, const cf_index *index, const char *text,
                         uint64_t *rank) {
    PUBLIC_CALL(context);
    partition given;
    TRY(cf_partition_parse(context, text, index->table.particles, index->table.max_size, &given));
    *rank = cf_ranking_rank(&index->table, &given);
    return CF_OK;
}

cf_status cf_index_unrank(cf_context *context, const cf_index *index, uint64_t rank, int *parts,
                          int *count) {
    if (rank >= cf_index_count(index)) {
        return FAIL(context, CF_ERROR_INPUT,
                    "there is no rank %" PRIu64 "; the ranks run from 0 to %" PRIu64, rank,
                    cf_index_count(index) - 1);
    }
    partition found;
    cf_ranking_unrank(&index->table, index->table.particles, rank, &found);
    *count = cf_partition_list(&found, parts);
    return CF_OK;
}

bool cf_index_step(const cf_index *index, int *parts, int *count) {
    partition current;
    cf_partition_first(0, &current);
    for (int place = 0; place < *count && current.distinct <= MOST_DISTINCT_PARTS; place++) {
        cf_partition_change(parts[place], 1, &current);
    }
    if (current.total != index->table.particles ||
        !cf_partition_step(index->table.max_size, &current)) {
        return false;
    }
    *count = cf_partition_list(&current, parts);
    return true;
}
