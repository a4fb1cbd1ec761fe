#include "partition/ranking.h"

#include "base/text.h"

#include <math.h>

cf_status cf_ranking_estimate(arena *owner, int particles, int max_size, double **counts) {
    double *count = *counts = NEW(owner, double, particles + 1);
    TRY(owner->status);
    count[0] = 1;
    for (int size = 1; size <= max_size; size++) {
        if (count[particles] > 1e300) { /* stop short of overflow */
            count[particles] = HUGE_VAL;
            break;
        }
        for (int n = size; n <= particles; n++) {
            count[n] += count[n - size];
        }
    }
    return CF_OK;
}

static cf_status refuse(cf_context *context, int particles, double count) {
    return FAIL(context, CF_ERROR_TOO_LARGE,
                "N = %d has %s states, too many to rank in 64 bits; without a size cap, "
                "ranks reach N = 416",
                particles, cf_text_count(count).text);
}

cf_status cf_ranking_create(arena *owner, int particles, int max_size, ranking *table) {
    SCRATCH(scratch, owner->context);
    double *estimate = NULL;
    TRY(cf_ranking_estimate(&scratch, particles, max_size, &estimate));
    if (estimate[particles] > 0x1p65) { /* past 64 bits, however the estimate rounds */
        return refuse(owner->context, particles, estimate[particles]);
    }
    const size_t width = (size_t)max_size + 1;
    uint64_t *counts = NEW(owner, uint64_t, width * ((size_t)particles + 1));
    TRY(owner->status);
    counts[0] = 1;
    for (size_t n = 0; n <= (size_t)particles; n++) {
        for (size_t k = 1; k < width; k++) {
            /* p(n, <= k) = p(n, <= k - 1) + p(n - k, <= k) */
            const uint64_t with_k = k <= n ? counts[(n - k) * width + k] : 0;
            if (__builtin_add_overflow(counts[n * width + k - 1], with_k, &counts[n * width + k])) {
                return refuse(owner->context, particles, estimate[particles]);
            }
        }
    }
    *table = (ranking){particles, max_size, counts};
    return CF_OK;
}

/* Each part k adds p(what was left before it, <= k - 1). Over a run of equal parts these telescope
 * to p(before the run, <= k) - p(after it, <= k). */
uint64_t cf_ranking_rank(const ranking *table, const partition *parts) {
    uint64_t rank = 0;
    int left = parts->total;
    for (int run = 0; run < parts->distinct; run++) {
        const int size = parts->runs[run].size;
        rank += ranking_count(table, left, size);
        left -= size * parts->runs[run].count;
        rank -= ranking_count(table, left, size);
    }
    return rank;
}

void cf_ranking_unrank(const ranking *table, int total, uint64_t rank, partition *parts) {
    parts->total = total;
    parts->distinct = 0;
    for (int size = table->max_size; total > 0; size--) {
        int count = 0;
        for (; size <= total && rank >= ranking_count(table, total, size - 1); count++) {
            rank -= ranking_count(table, total, size - 1);
            total -= size;
        }
        if (count > 0) {
            parts->runs[parts->distinct++] = (part_run){size, count};
        }
    }
}
