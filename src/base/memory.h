/* The memory budget of a call: the least of the caller's limit, what the system has available,
 * the room in the process's control groups, and its ulimits. */
#ifndef BASE_MEMORY_H
#define BASE_MEMORY_H

#include "base/context.h"

/* Bytes that the call may still take. */
double cf_memory_left(cf_context *context);

/* What the system offers to each of this many processes. */
double cf_memory_of_system(const cf_context *context, int processes);

/* Refuses `what` if it needs more than is left. The cure may be NULL. */
cf_status cf_memory_require(cf_context *context, double bytes, const char *what, const char *cure);

/* Refuses dense linear algebra if a ulimit leaves no room for the buffers of BLAS. */
cf_status cf_memory_require_blas(cf_context *context, double bytes);

/* The room in the control group `group` and its ancestors, under the mount point `root`. */
double cf_memory_in_group(const char *root, const char *group, bool unified);

/* A figure in bytes from /proc/self/status, such as "VmHWM:"; NaN where there is none. */
double cf_memory_status(const char *key);

/* Starts the process's peak ("VmHWM:") afresh. Returns its present size, or NaN if it cannot. */
double cf_memory_reset_peak(void);

#endif
