/* A loop over long vectors, on several threads. The vectors are cut into the same pieces for any
 * number of threads, and the pieces' sums are added in order, so that number changes no digit. */
#ifndef NUMERIC_PASSES_H
#define NUMERIC_PASSES_H

#include "base/context.h"
#include "base/minmax.h"

enum {
    PASS_SUMS = 4,
    MOST_PIECES = 256,
    LEAST_PIECE = 4096
};

typedef struct {
    double of[PASS_SUMS];
    double most; /* a maximum of values that are not negative */
} pass_sums;

typedef pass_sums vector_pass(const void *data, size_t first, size_t end);

static inline pass_sums run_pass(const cf_context *context, size_t size, vector_pass *pass,
                                 const void *data) {
    const size_t length = size / MOST_PIECES + LEAST_PIECE;
    const size_t pieces = size / length + 1;
    if (pieces == 1) {
        return pass(data, 0, size);
    }
    pass_sums found[MOST_PIECES];
#pragma omp parallel for num_threads(cf_context_threads_for(context, 4.0 * (double)size))
    for (size_t piece = 0; piece < pieces; piece++) {
        found[piece] = pass(data, piece * length, piece + 1 < pieces ? (piece + 1) * length : size);
    }
    pass_sums total = {{0}};
    for (size_t piece = 0; piece < pieces; piece++) {
        for (size_t which = 0; which < PASS_SUMS; which++) {
            total.of[which] += found[piece].of[which];
        }
        total.most = worse(total.most, found[piece].most);
    }
    return total;
}

#endif
