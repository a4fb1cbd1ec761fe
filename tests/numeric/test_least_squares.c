#include "numeric/least_squares.h"
#include "support/fixtures.h"

#include <string.h>

SUITE(least_squares);

/* The columns are 1, t, t^2, 0 and t again; the right side is 3 - 2 t + t^2 / 2. */
static void make_parabola(const void *data, size_t equation, double *entries) {
    const double t = (double)equation / *(const double *)data;
    memcpy(entries, (double[]){1, t, t * t, 0, t, 3 - 2 * t + t * t / 2}, 6 * sizeof *entries);
}

Test(least_squares, dependent_columns_do_no_harm) {
    const double equations = 300;
    double x[2][5];
    double square = 0;
    for (int threads = 1; threads <= 2; threads++) {
        const least_squares_problem problem = {(size_t)equations, 5, make_parabola, &equations,
                                               threads};
        OK(cf_least_squares(context, &problem, x[threads - 1], &square));
    }
    CLOSE(x[0][0], 3, 1e-6);
    CLOSE(x[0][1] + x[0][4], -2, 1e-6);
    CLOSE(x[0][2], 0.5, 1e-6);
    TRUE(x[0][3] == 0 && fabs(x[0][4]) < 2);
    CLOSE(square / equations, 4.8833, 1e-2); /* the integral of the square */
    for (int unknown = 0; unknown < 5; unknown++) {
        TRUE(x[0][unknown] == x[1][unknown]);
    }
}
