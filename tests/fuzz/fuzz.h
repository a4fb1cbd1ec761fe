#ifndef TESTS_FUZZ_H
#define TESTS_FUZZ_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

/* Called by libFuzzer under `./dev fuzz`, and by replay.c in the tests. */
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);

static inline void insist(bool holds) {
    if (!holds) {
        abort();
    }
}

#endif
