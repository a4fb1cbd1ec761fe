#include "reduced/reference.h"

static bool nearly_equal(double first, double second) {
    return fabs(first - second) <= 16 * ROUNDOFF * fmax(first, second);
}

markov_rates cf_markov_rates(const cf_model *model) {
    const int most = model->particles;
    if (model->max_size < most || most < 2) {
        return (markov_rates){false};
    }
    const double least = model_rates(model, 1, 1).coag;
    const double slope = most > 2 ? (model_rates(model, 1, most - 1).coag - least) / (most - 2) : 0;
    markov_rates rates = {true, least - 2 * slope, slope, cf_model_split_rate(model, 2)};
    for (int sum = 2; sum <= most && rates.holds; sum++) {
        for (int i = 1; 2 * i <= sum; i++) {
            rates.holds &=
                nearly_equal(model_rates(model, i, sum - i).coag, least + slope * (sum - 2));
        }
        rates.holds &= nearly_equal(cf_model_split_rate(model, sum), rates.split * (sum - 1));
    }
    rates.holds &= least > 0 && slope >= 0;
    return rates;
}

/* Under such merges alone, w_x = the product over m = 2 ... x of (base + 2 slope x / m): Hendriks,
 * Spouge, Eibl and Schreckenberg, "Exact solutions for random coagulation processes". The
 * recurrence (x - 1) w_x = sum of C(i, x - i) w_i w_(x - i) defines them. */
static void merging_weights(markov_rates rates, int most, double *logs) {
    for (int size = 1; size <= most; size++) {
        double_double sum = {0, 0};
        const double unit = rates.base + rates.slope * 2; /* C(1, 1), which a tilt removes */
        for (int m = 2; m <= size && rates.slope > 0; m++) {
            compensated_add(&sum, log((rates.base + 2 * rates.slope * size / m) / unit));
        }
        logs[size] = to_double(sum);
    }
}

static void equilibrium_weights(const cf_model *model, double *logs) {
    /* Dividing by a power of the size keeps the logarithms small, and so their digits. */
    const wide unit = model->max_size > 1 ? series_get(&model->weights, 2) : cf_wide(1);
    wide power = cf_wide(1);
    for (int size = 1; size <= model->max_size; size++) {
        logs[size] = cf_wide_log(cf_wide_divide(series_get(&model->weights, size), power));
        power = cf_wide_multiply(power, unit);
    }
}

cf_status cf_reference_create(arena *owner, const cf_model *model, const partition *start,
                              reference_law *reference) {
    const markov_rates markov = cf_markov_rates(model);
    const bool balanced = model_is_balanced(model);
    double *own = NEW(owner, double, model->max_size + 1);
    *reference = (reference_law){model, NEW(owner, const double *, model->particles + 1),
                                 markov.holds && (balanced || markov.split == 0), markov};
    TRY(owner->status);
    const double *rest = own; /* for the levels that no path gives weights of their own */
    partition monomers;
    cf_partition_first(model->particles, &monomers);
    if (balanced) {
        equilibrium_weights(model, own);
    } else if (reference->is_preserved) {
        merging_weights(markov, model->max_size, own);
    }
    /* With no splits the steady state is one cluster, and equal weights suit the other levels best.
     */
    bool splits = false;
    for (int size = 2; size <= model->max_size && !splits; size++) {
        splits = cf_model_split_rate(model, size) > 0;
    }
    if (!reference->is_preserved && (start != NULL || (!balanced && splits))) {
        TRY(cf_mass_action_follow(owner, model, start != NULL ? start : &monomers,
                                  start != NULL ? reference->logs : NULL, balanced ? NULL : &rest));
    }
    for (int clusters = 1; clusters <= model->particles; clusters++) {
        reference->logs[clusters] =
            reference->logs[clusters] != NULL ? reference->logs[clusters] : rest;
    }
    return CF_OK;
}
