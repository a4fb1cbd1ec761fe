/* False position, with the weights of Anderson and Bjorck so that both ends move. */
#include "numeric/root.h"

#include <math.h>

cf_status cf_root_find(root_function *function, void *data, root_bracket *bracket, double width,
                       double small, double *root) {
    const int most_steps = 300; /* enough for 50 bisections */
    double *x = bracket->x;
    double weighted[2] = {bracket->value[0], bracket->value[1]};
    for (int step = 0, last = -1; step < most_steps; step++) {
        const int nearer = fabs(bracket->value[1]) < fabs(bracket->value[0]);
        *root = x[nearer];
        if (fabs(bracket->value[nearer]) <= small || fabs(x[1] - x[0]) <= width) {
            break;
        }
        const double share = weighted[0] / (weighted[0] - weighted[1]);
        const bool bisects = step % 6 == 5; /* now and then, so that the bracket must shrink */
        const double next =
            x[0] + (share > 0 && share < 1 && !bisects ? share : 0.5) * (x[1] - x[0]);
        double value = 0;
        TRY(function(data, next, &value));
        const int moved = (value > 0) == (bracket->value[1] > 0);
        const double shrink = 1 - value / bracket->value[moved];
        weighted[!moved] *= moved != last ? 1 : shrink > 0 ? shrink : 0.5;
        x[moved] = next;
        weighted[moved] = bracket->value[moved] = value;
        last = moved;
    }
    return CF_OK;
}
