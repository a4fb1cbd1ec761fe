#include "partition/partition.h"

#include <stdio.h>
#include <string.h>

cf_status cf_partition_check_size(cf_context *context, int particles, int *max_size) {
    if (particles < 1) {
        return FAIL(context, CF_ERROR_INPUT, "N is %d; there must be at least 1 particle",
                    particles);
    }
    if (particles > MOST_PARTICLES) {
        return FAIL(context, CF_ERROR_TOO_LARGE, "N is %d, past the limit of %d particles",
                    particles, MOST_PARTICLES);
    }
    if (*max_size < 0) {
        return FAIL(context, CF_ERROR_INPUT, "the size cap is %d; it must be at least 1",
                    *max_size);
    }
    if (*max_size == 0 || *max_size > particles) {
        *max_size = particles;
    }
    return CF_OK;
}

void cf_partition_first(int total, partition *parts) {
    parts->total = total;
    parts->distinct = total > 0;
    parts->runs[0] = (part_run){1, total};
}

/* Finds the last run whose first part has anything after it. That part grows by one, and all that
 * followed it becomes monomers. */
bool cf_partition_step(int max_size, partition *parts) {
    int run = parts->distinct - 1;
    int freed = 0;
    if (run >= 0 && parts->runs[run].count == 1) {
        freed = parts->runs[run--].size;
    }
    if (run < 0 || parts->runs[run].size >= max_size) {
        return false;
    }
    const int grown = parts->runs[run].size + 1;
    freed += parts->runs[run].size * parts->runs[run].count - grown;
    if (run > 0 && parts->runs[run - 1].size == grown) {
        parts->runs[run - 1].count++;
    } else {
        parts->runs[run++] = (part_run){grown, 1};
    }
    if (freed > 0) {
        parts->runs[run++] = (part_run){1, freed};
    }
    parts->distinct = run;
    return true;
}

void cf_partition_change(int size, int change, partition *parts) {
    if (size == 0) {
        return;
    }
    int run = 0;
    while (run < parts->distinct && parts->runs[run].size > size) {
        run++;
    }
    parts->total += size * change;
    if (run == parts->distinct || parts->runs[run].size != size) {
        for (int later = parts->distinct++; later > run; later--) {
            parts->runs[later] = parts->runs[later - 1];
        }
        parts->runs[run] = (part_run){size, 0};
    }
    parts->runs[run].count += change;
    if (parts->runs[run].count == 0) {
        for (parts->distinct--; run < parts->distinct; run++) {
            parts->runs[run] = parts->runs[run + 1];
        }
    }
}

void cf_partition_copy(const partition *from, partition *into) {
    into->total = from->total;
    into->distinct = from->distinct;
    memcpy(into->runs, from->runs, (size_t)from->distinct * sizeof *from->runs);
}

int cf_partition_count(const partition *parts, int size) {
    for (int run = 0; run < parts->distinct; run++) {
        if (parts->runs[run].size == size) {
            return parts->runs[run].count;
        }
    }
    return 0;
}

int cf_partition_clusters(const partition *parts) {
    int clusters = 0;
    for (int run = 0; run < parts->distinct; run++) {
        clusters += parts->runs[run].count;
    }
    return clusters;
}

double cf_partition_pairs(const partition *parts) {
    double pairs = 0;
    for (int run = 0; run < parts->distinct; run++) {
        const double size = parts->runs[run].size;
        pairs += parts->runs[run].count * size * (size - 1);
    }
    return pairs;
}

int cf_partition_list(const partition *parts, int *list) {
    int count = 0;
    for (int run = 0; run < parts->distinct; run++) {
        for (int copy = 0; copy < parts->runs[run].count; copy++) {
            list[count++] = parts->runs[run].size;
        }
    }
    return count;
}

size_t cf_partition_write(const partition *parts, size_t room, char *text) {
    const size_t longest_part = sizeof "+200000...";
    size_t length = 0;
    text[0] = '\0';
    for (int run = 0; run < parts->distinct; run++) {
        char part[16];
        const size_t width = (size_t)snprintf(part, sizeof part, "+%d", parts->runs[run].size);
        for (int copy = 0; copy < parts->runs[run].count; copy++) {
            if (length + longest_part > room) {
                return length + (size_t)snprintf(text + length, room - length, "...");
            }
            const size_t skip = length == 0;
            memcpy(text + length, part + skip, width - skip + 1);
            length += width - skip;
        }
    }
    return length;
}
