/* Changes to a context's costs, which make it choose the methods for large chains on small ones. */
#ifndef SUPPORT_COSTS_H
#define SUPPORT_COSTS_H

#include "base/context.h"

static inline void set_matrix_free_cost(cf_context *changed, double seconds) {
    cost_table *costs = &changed->costs;
    costs->linear.matrix_free = costs->evolution.matrix_free = costs->spectrum.matrix_free =
        (method_cost){.setup = seconds};
    changed->thresholds.least_fitted_start = changed->thresholds.least_whole_tail = seconds;
    changed->thresholds.quick_steps = seconds;
}

static inline void forbid_filter(cf_context *changed) {
    changed->costs.filter.setup = NOT_APPLICABLE;
}

static inline void prefer_matrix_free(cf_context *changed) {
    forbid_filter(changed);
    set_matrix_free_cost(changed, -1);
}

static inline void prefer_stored(cf_context *changed) {
    set_matrix_free_cost(changed, 1e300);
}

static inline void forbid_dense(cf_context *changed) {
    changed->costs.squaring.setup = changed->costs.dense_eigen.setup = NOT_APPLICABLE;
}

/* A matrix exponential takes this share of its usual steps, before it turns to another method. */
static inline void cut_steps(cf_context *changed, double share) {
    changed->costs.rational.per_state *= share;
    changed->costs.solved_limit.per_state *= share;
    changed->costs.formula_limit.per_state *= share;
}

#endif
