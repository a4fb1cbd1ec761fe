/* The steady-state probabilities that given particles share a cluster, and the rate at which a pair
 * parts. Every sum has positive terms only. */
#include "base/forecast.h"
#include "equilibrium/equilibrium.h"

wide cf_chance_together(const cf_model *model, const wide *mean_counts, int chosen) {
    wide sum = cf_wide(0);
    wide share = cf_wide(1); /* binom(i, n) / binom(N, n), from i = N down */
    for (int size = model->particles; size >= chosen; size--) {
        if (size <= model->max_size) {
            sum = cf_wide_add(sum, cf_wide_multiply(share, mean_counts[size]));
        }
        share = cf_wide_divide(cf_wide_scale(share, size - chosen), cf_wide(size));
    }
    return sum;
}

cf_status cf_parting_rates(arena *owner, const cf_model *model, double **rates) {
    cf_context *context = owner->context;
    const int cap = model->max_size;
    double *parting = *rates = NEW(owner, double, cap + 1);
    TRY(owner->status);
    const double cost = (double)cap * (model->kernel != NULL ? LEAST_CLOSED_SIZE : cap);
#pragma omp parallel for num_threads(cf_context_threads_for(context, cost)) schedule(dynamic, 16)
    for (int size = 2; size <= cap; size++) {
        if (cf_forecast_progress(context, "rates of parting", pow((double)size / cap, 2)) ==
            CF_OK) {
            parting[size] = cf_model_parting_rate(model, size);
        }
    }
    return cf_context_poll(context);
}

void cf_pair_law_from(const cf_model *model, const wide *mean_counts, const double *parting,
                      pair_law *law) {
    const double pairs = model->particles * (model->particles - 1.0);
    *law = (pair_law){cf_wide(0), cf_wide(0), cf_wide(0)};
    for (int size = 1; size <= model->max_size; size++) {
        const wide first_here =
            cf_wide_divide(cf_wide_scale(mean_counts[size], size), cf_wide(pairs));
        const wide both_here = cf_wide_scale(first_here, size - 1);
        law->together = cf_wide_add(law->together, both_here);
        law->apart = cf_wide_add(law->apart, cf_wide_scale(first_here, model->particles - size));
        law->flux = cf_wide_add(law->flux, cf_wide_scale(both_here, parting[size]));
    }
}

cf_status cf_pair_law(cf_context *context, const cf_model *model, const wide *mean_counts,
                      pair_law *law) {
    SCRATCH(scratch, context);
    double *parting = NULL;
    TRY(cf_parting_rates(&scratch, model, &parting));
    cf_pair_law_from(model, mean_counts, parting, law);
    return CF_OK;
}
