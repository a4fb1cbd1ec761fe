/* Reads and checks the configurations that users give. */
#include "partition/partition.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static cf_status add_parts(cf_context *context, long size, int count, double *sum,
                           partition *parts) {
    if (size < 1) {
        return FAIL(context, CF_ERROR_INPUT, "a cluster of size %ld: sizes are at least 1", size);
    }
    *sum += (double)size * count;
    if (*sum > MOST_PARTICLES) {
        return CF_OK; /* the check of the sum will refuse it */
    }
    cf_partition_change((int)size, count, parts);
    if (parts->distinct > MOST_DISTINCT_PARTS) {
        return FAIL(context, CF_ERROR_TOO_LARGE,
                    "a configuration may have at most %d different sizes", MOST_DISTINCT_PARTS);
    }
    return CF_OK;
}

static cf_status check(cf_context *context, const partition *parts, double sum, int particles,
                       int max_size) {
    if (sum != particles) {
        return FAIL(context, CF_ERROR_INPUT,
                    "the parts sum to %.0f, but N is %d; list every cluster, monomers too", sum,
                    particles);
    }
    if (parts->runs[0].size > max_size) {
        return FAIL(context, CF_ERROR_INPUT,
                    "a cluster of size %d is over the cap of %d; split it, or raise the cap",
                    parts->runs[0].size, max_size);
    }
    return CF_OK;
}

cf_status cf_partition_from_list(cf_context *context, const int *list, int count, int particles,
                                 int max_size, partition *parts) {
    double sum = 0;
    cf_partition_first(0, parts);
    for (int place = 0; place < count; place++) {
        TRY(add_parts(context, list[place], 1, &sum, parts));
    }
    return check(context, parts, sum, particles, max_size);
}

static cf_status read_sum(cf_context *context, const char *text, double *sum, partition *parts) {
    for (const char *next = text;; next++) {
        next += strspn(next, " \t");
        if (!isdigit((unsigned char)*next)) {
            break;
        }
        char *end = NULL;
        TRY(add_parts(context, strtol(next, &end, 10), 1, sum, parts));
        next = end + strspn(end, " \t");
        if (*next == '\0') {
            return CF_OK;
        }
        if (*next != '+') {
            break;
        }
    }
    return FAIL(context, CF_ERROR_INPUT,
                "'%.200s' is not a configuration; write one as 4+3+2, monomers or single", text);
}

cf_status cf_partition_parse(cf_context *context, const char *text, int particles, int max_size,
                             partition *parts) {
    double sum = 0;
    cf_partition_first(0, parts);
    if (strcasecmp(text, "monomers") == 0) {
        TRY(add_parts(context, 1, particles, &sum, parts));
    } else if (strcasecmp(text, "single") == 0) {
        TRY(add_parts(context, particles, 1, &sum, parts));
    } else {
        TRY(read_sum(context, text, &sum, parts));
    }
    return check(context, parts, sum, particles, max_size);
}
