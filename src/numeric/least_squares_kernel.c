/* The products of the normal equations. Compiled for each level of instructions. */
#include "numeric/least_squares.h"

void SIMD_NAME(cf_gram_add)(const double *batch, size_t equations, size_t width, size_t first,
                            double *gram) {
    for (size_t column = 0; column < first + GRAM_ROWS; column += GRAM_COLUMNS) {
        double sums[GRAM_ROWS][GRAM_COLUMNS] = {{0}};
        for (const double *entries = batch; entries < batch + equations * width; entries += width) {
            for (size_t row = 0; row < GRAM_ROWS; row++) {
#pragma omp simd
                for (size_t lane = 0; lane < GRAM_COLUMNS; lane++) {
                    sums[row][lane] += entries[first + row] * entries[column + lane];
                }
            }
        }
        for (size_t row = 0; row < GRAM_ROWS; row++) {
            for (size_t lane = 0; lane < GRAM_COLUMNS; lane++) {
                gram[(first + row) * width + column + lane] += sums[row][lane];
            }
        }
    }
}
