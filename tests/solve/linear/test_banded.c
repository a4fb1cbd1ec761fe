/* Banded elimination, against the product with its matrix. */
#include "base/minmax.h"
#include "solve/linear/banded.h"
#include "support/fixtures.h"

#include <string.h>

SUITE(banded);

enum {
    SIZE = 17,
    BAND = 3,
    ENTRIES = SIZE * (2 * BAND + 1)
};

Test(banded, it_solves_the_matrix_and_its_transpose) {
    uint64_t seed = 1;
    double entries[2][ENTRIES] = {{0}};
    double absorption[2][SIZE] = {{0}};
    const banded_matrix original = {SIZE, BAND, 2 * (size_t)BAND, entries[0] + BAND};
    const banded_matrix factors = {SIZE, BAND, 2 * (size_t)BAND, entries[1] + BAND};
    for (int from = 0; from < SIZE; from++) {
        absorption[1][from] = absorption[0][from] = from % 5 == 0 ? random_uniform(&seed) : 0;
        for (int to = larger(from - BAND, 0); to <= smaller(from + BAND, SIZE - 1); to++) {
            banded_row(&original, (size_t)from)[to] = -random_uniform(&seed);
        }
    }
    memcpy(entries[1], entries[0], sizeof entries[0]);
    cf_banded_factorise(&factors, absorption[1]);
    for (int transposed = 0; transposed < 2; transposed++) {
        double x[SIZE];
        double b[SIZE] = {0};
        for (int state = 0; state < SIZE; state++) {
            x[state] = 1 + random_uniform(&seed);
        }
        for (int from = 0; from < SIZE; from++) {
            b[from] += absorption[0][from] * x[from];
            for (int to = larger(from - BAND, 0); to <= smaller(from + BAND, SIZE - 1); to++) {
                const double flow = -banded_row(&original, (size_t)from)[to];
                b[from] += flow * x[from];
                b[transposed ? to : from] -= flow * x[transposed ? from : to];
            }
        }
        cf_banded_solve(&factors, transposed, b);
        for (int state = 0; state < SIZE; state++) {
            CLOSE(b[state], x[state], 1e-12);
        }
    }
}
