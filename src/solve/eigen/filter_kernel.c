/* One product with a panel. Compiled for each level of vector instructions. */
#include "solve/eigen/filter.h"

#include <string.h>

enum {
    PARTS = PANEL * sizeof(double) / VECTOR_BYTES
};

typedef double vector __attribute__((vector_size(VECTOR_BYTES)));

void SIMD_NAME(cf_panel_step)(const sparse_chain *matrix, panel_step step, const double *x,
                              double *y) {
    const vector *restrict from = (const vector *)x;
    vector *restrict into = (vector *)y;
    const uint32_t *column = matrix->column;
    const double *rate = matrix->rate;
    vector shifts[PARTS];
    memcpy(shifts, step.shifts, sizeof shifts);
    for (size_t row = 0, entry = 0; row < matrix->size; row++) {
        const size_t end = matrix->start[row + 1];
        /* Two sums, so that an addition need not wait for the one before. */
        vector sums[2][PARTS] = {{{0}}};
        for (; entry + 1 < end; entry += 2) {
            for (size_t part = 0; part < PARTS; part++) {
                sums[0][part] += rate[entry] * from[(size_t)column[entry] * PARTS + part];
                sums[1][part] += rate[entry + 1] * from[(size_t)column[entry + 1] * PARTS + part];
            }
        }
        for (; entry < end; entry++) {
            for (size_t part = 0; part < PARTS; part++) {
                sums[0][part] += rate[entry] * from[(size_t)column[entry] * PARTS + part];
            }
        }
        const double exit = matrix->exit[row];
        const double slowing = exit > step.ceiling ? step.ceiling / exit : 1;
        for (size_t part = 0, place = row * PARTS; part < PARTS; part++, place++) {
            const vector own =
                step.own + step.own_exit * (slowing * exit + (1 - slowing) * shifts[part]);
            into[place] = step.keep * into[place] + own * from[place] +
                          step.gather * slowing * (sums[0][part] + sums[1][part]);
        }
    }
}
