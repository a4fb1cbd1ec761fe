/* What the tests of simulations read from their results. */
#ifndef TESTS_SIMULATED_H
#define TESTS_SIMULATED_H

#include "fixtures.h"

/* The field of the exact result, that of its estimate, and that of the standard error. */
static const char *const FIGURES[][3] = {
    {"p2", "p2", "p2_stderr"},
    {"separation.mean", "separation.mean", "separation.stderr"},
    {"recurrence.mean", "recurrence.mean", "recurrence.stderr"},
    {"p2", "tagged.p2", "tagged.p2_stderr"},
    {"separation.mean", "tagged.separation.mean", "tagged.separation.stderr"},
    {"recurrence.mean", "tagged.recurrence.mean", "tagged.recurrence.stderr"},
};

static inline bool is_doubted(const cf_result *result) {
    return has_note(result, "too short to trust");
}

#endif
