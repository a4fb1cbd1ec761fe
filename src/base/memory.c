#include "base/memory.h"

#include "base/text.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#ifdef __GLIBC__
#include <malloc.h>
#endif

static const double MEBIBYTE = 1 << 20;

/* The number after `key` at the start of a line; NaN if there is none. */
static double read_figure(const char *folder, const char *name, const char *key) {
    char path[PATH_MAX];
    char line[256];
    double figure = NAN;
    const bool fits = snprintf(path, sizeof path, "%s/%s", folder, name) < (int)sizeof path;
    FILE *file = fits ? fopen(path, "re") : NULL;
    if (file == NULL) {
        return figure;
    }
    while (isnan(figure) && fgets(line, sizeof line, file) != NULL) {
        if (strncmp(line, key, strlen(key)) == 0) {
            char *end = NULL;
            const unsigned long long value = strtoull(line + strlen(key), &end, 10);
            figure = end > line + strlen(key) ? (double)value : figure;
        }
    }
    (void)fclose(file);
    return figure;
}

double cf_memory_status(const char *key) {
    return 1024 * read_figure("/proc/self", "status", key);
}

/* Here and below, fmin and fmax pass over the NaN of a figure that is missing or says "max". */
double cf_memory_in_group(const char *root, const char *group, bool unified) {
    char folder[PATH_MAX];
    double room = HUGE_VAL;
    if (snprintf(folder, sizeof folder, "%s%s", root, group) >= (int)sizeof folder) {
        return room;
    }
    for (;;) {
        const double limit =
            read_figure(folder, unified ? "memory.max" : "memory.limit_in_bytes", "");
        const double used =
            read_figure(folder, unified ? "memory.current" : "memory.usage_in_bytes", "");
        /* The kernel drops the cache of files, active or not, before it runs out of memory. */
        const double inactive =
            read_figure(folder, "memory.stat", unified ? "inactive_file " : "total_inactive_file ");
        const double active =
            read_figure(folder, "memory.stat", unified ? "active_file " : "total_active_file ");
        room = fmin(room, limit - fmax(used - fmax(inactive, 0) - fmax(active, 0), 0));
        char *last = strrchr(folder + strlen(root), '/');
        if (last == NULL) {
            return room;
        }
        *last = '\0';
    }
}

static double room_in_groups(void) {
    char line[PATH_MAX];
    double room = HUGE_VAL;
    FILE *file = fopen("/proc/self/cgroup", "re");
    if (file == NULL) {
        return room;
    }
    while (fgets(line, sizeof line, file) != NULL) {
        line[strcspn(line, "\n")] = '\0';
        const char *legacy = strstr(line, ":memory:");
        if (legacy != NULL) {
            room = fmin(room, cf_memory_in_group("/sys/fs/cgroup/memory",
                                                 legacy + strlen(":memory:"), false));
        } else if (strncmp(line, "0::", strlen("0::")) == 0) {
            room = fmin(room, cf_memory_in_group("/sys/fs/cgroup", line + strlen("0::"), true));
        }
    }
    (void)fclose(file);
    return room;
}

static double room_under(bool data_only, const char *usage) {
    struct rlimit limit;
    if (getrlimit(data_only ? RLIMIT_DATA : RLIMIT_AS, &limit) != 0 ||
        limit.rlim_cur == RLIM_INFINITY) {
        return HUGE_VAL;
    }
    return (double)limit.rlim_cur - fmax(cf_memory_status(usage), 0);
}

/* A ulimit counts address space, of which each further thread takes a stack and a heap. */
static double address_space(const cf_context *context) {
    const double thread_space = (8 + 64) * MEBIBYTE; /* the usual sizes of the two under glibc */
    return fmin(room_under(false, "VmSize:"), room_under(true, "VmData:")) -
           (context->threads - 1) * thread_space;
}

double cf_memory_of_system(const cf_context *context, int processes) {
    const double physical = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    const double available =
        fmin(physical, 1024 * read_figure("/proc", "meminfo", "MemAvailable:"));
    const double room = fmin(fmin(available, room_in_groups()) / processes, address_space(context));
    return 0.98 * room - 8 * MEBIBYTE; /* page tables, stacks and small allocations */
}

double cf_memory_left(cf_context *context) {
    if (context->system_memory < 0) {
        context->system_memory =
            context->memory_share > 0
                ? context->memory_share
                : fmax(cf_memory_of_system(context, 1), 0) + context->held_memory;
    }
    return fmax(fmin(context->system_memory, context->max_memory) - context->held_memory, 0);
}

cf_status cf_memory_require(cf_context *context, double bytes, const char *what, const char *cure) {
    const double left = cf_memory_left(context);
    if (bytes <= left) {
        return CF_OK;
    }
    const bool by_choice = context->max_memory < context->system_memory;
    return FAIL(context, CF_ERROR_TOO_LARGE, "%s needs %s of memory, and %s %s; %s", what,
                cf_text_bytes(bytes).text, cf_text_bytes(left).text,
                by_choice ? "is left of --max-memory" : "is available",
                cure != NULL ? cure : "use a smaller N, or a size cap (-M)");
}

/* OpenBLAS maps 128 MiB a thread, and waits for ever if it cannot. */
cf_status cf_memory_require_blas(cf_context *context, double bytes) {
    const double buffer = (128 + 8) * MEBIBYTE; /* with room to spare */
    const double needed = bytes + context->threads * buffer;
    if (needed > address_space(context)) {
        return FAIL(context, CF_ERROR_TOO_LARGE,
                    "dense algebra needs %s of memory with the buffers of BLAS, more than ulimit "
                    "leaves; raise the limit, or use --threads 1 or --solver iterative",
                    cf_text_bytes(needed).text);
    }
    return CF_OK;
}

double cf_memory_reset_peak(void) {
#ifdef __GLIBC__
    (void)malloc_trim(0); /* or memory freed earlier would be used again unseen */
#endif
    FILE *file = fopen("/proc/self/clear_refs", "we");
    if (file == NULL) {
        return NAN;
    }
    const bool written = fputs("5", file) >= 0;
    return fclose(file) == 0 && written ? cf_memory_status("VmRSS:") : (double)NAN;
}
