#include "chain/rates.h"

enum {
    MOST_CHAIN_PARTICLES = 20000,
    /* The least total of 65 different sizes, less one. */
    MOST_UNCAPPED_PARTICLES = (MOST_DISTINCT_PARTS + 1) * (MOST_DISTINCT_PARTS + 2) / 2 - 1
};

static void note_range(double rate, rate_table *rates) {
    if (rate > 0) {
        rates->least = fmin(rates->least, rate);
        rates->most = fmax(rates->most, rate);
    }
}

cf_status cf_rates_check_size(cf_context *context, const cf_model *model) {
    const int cap = model->max_size;
    if (model->particles >
        (cap <= MOST_DISTINCT_PARTS ? MOST_CHAIN_PARTICLES : MOST_UNCAPPED_PARTICLES)) {
        return FAIL(context, CF_ERROR_TOO_LARGE,
                    "N is %d, but the states of a chain are limited to N = %d, or to N = %d under "
                    "a cap of %d or less",
                    model->particles, MOST_UNCAPPED_PARTICLES, MOST_CHAIN_PARTICLES,
                    MOST_DISTINCT_PARTS);
    }
    return CF_OK;
}

cf_status cf_rates_tabulate(arena *owner, const cf_model *model, double scale, rate_table *rates) {
    const int cap = model->max_size;
    TRY(cf_rates_check_size(owner->context, model));
    *rates = (rate_table){.particles = model->particles, .max_size = cap, .least = HUGE_VAL};
    rates->merge = NEW(owner, double, rates_place(rates, cap + 1, 0));
    rates->split = NEW(owner, double, rates_place(rates, cap + 1, 0));
    rates->parting = NEW(owner, double, cap + 1);
    rates->breaking = NEW(owner, double, cap + 1);
    TRY(owner->status);
    for (int i = 1; i <= cap; i++) {
        rates->parting[i] = scale * cf_model_parting_rate(model, i);
        rates->breaking[i] = scale * cf_model_split_rate(model, i);
        for (int j = 1; i + j <= cap; j++) {
            const rate_pair pair = model_rates(model, i, j);
            rates->merge[rates_place(rates, i, j)] = scale * pair.coag;
            rates->split[rates_place(rates, i, j)] = scale * pair.frag * (i == j ? 1 : 2);
            note_range(scale * pair.coag, rates);
            note_range(scale * pair.frag, rates);
        }
    }
    return CF_OK;
}
