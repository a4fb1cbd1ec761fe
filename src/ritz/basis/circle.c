#include "ritz/basis/circle.h"

#include <stdlib.h>

static int compare_nodes(const void *left, const void *right) {
    const circle_node *pair[2] = {left, right};
    const double moduli[2] = {cabs(pair[0]->factor), cabs(pair[1]->factor)};
    return moduli[0] > moduli[1] ? -1 : moduli[0] < moduli[1] ? 1 : pair[0]->step - pair[1]->step;
}

static circle_node weigh_node(const circle_rule *rule, const poisson_law *law, int step) {
    double_double sums[2] = {{-law->total, 0}, {0, 0}};
    for (int size = 1, root = step; size <= law->largest_size; size++) {
        compensated_add(&sums[0], law->means[size] * creal(rule->roots[root]));
        compensated_add(&sums[1], law->means[size] * cimag(rule->roots[root]));
        root += root + step < rule->order ? step : step - rule->order;
    }
    const double complex exponent = to_double(sums[0]) + (double complex)I * to_double(sums[1]);
    return (circle_node){(step > 0 ? 2.0 : 1.0) / rule->order * cexp(exponent), step};
}

cf_status cf_circle_create(arena *owner, const poisson_law *law, int order, circle_rule *rule) {
    const int count = order / 2 + 1;
    const int groups = (count + POINTS - 1) / POINTS;
    *rule = (circle_rule){order, NEW(owner, double complex, order),
                          NEW(owner, circle_node, groups * POINTS), NEW(owner, double, groups + 1)};
    TRY(owner->status);
    for (int step = 0; step < order; step++) {
        const int nearest = step < count ? step : step - order;
        rule->roots[step] = cexp((double complex)I * (2 * M_PI * nearest / order));
    }
#pragma omp parallel for num_threads(                                                              \
    cf_context_threads_for(owner->context, 3.0 * count * law->largest_size))
    for (int step = 0; step < count; step++) {
        rule->nodes[step] = weigh_node(rule, law, step);
    }
    qsort(rule->nodes, (size_t)count, sizeof *rule->nodes, compare_nodes);
    double tail = 0;
    for (int node = count - 1; node >= 0; node--) {
        tail += cabs(rule->nodes[node].factor);
        rule->weight_tails[node / POINTS] = tail;
    }
    return cf_context_poll(owner->context);
}
