/* Makes the allocations of C++ code fail, muparser's among them. */
#ifndef TESTS_FAILING_NEW_H
#define TESTS_FAILING_NEW_H

#ifdef __cplusplus
extern "C" {
#endif

/* Lets this thread make so many allocations, and fails the next; -1 fails none. Returns what was
 * left of the last allowance, which is -1 if it ran out. */
long fail_new_after(long allowed);

#ifdef __cplusplus
}
#endif

#endif
