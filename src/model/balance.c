/* Finds weights with C(i,j) w_i w_j = 2 F(i,j) w_(i+j), or the reason why there are none. */
#include "base/minmax.h"
#include "model/model.h"

#include <stdio.h>
#include <stdlib.h>

/* Rates that were rounded to doubles, or to 15 digits, miss balance by about this much. */
static double rounding_allowance(int size) {
    const double of_the_pair = 2e-14;  /* four rates, each off by half a unit in its 15th digit */
    const double per_particle = 1e-15; /* the weights gather rounding from every smaller size */
    return of_the_pair + per_particle * size;
}

/* The w_(i+j) that balances the pair. */
static wide balancing_weight(const cf_model *model, int i, int j, rate_pair rates) {
    const wide parts =
        cf_wide_multiply(series_get(&model->weights, i), series_get(&model->weights, j));
    return cf_wide_divide(cf_wide_scale(parts, rates.coag), cf_wide(2 * rates.frag));
}

/* C w_i w_j / (2 F w_(i+j)). Plain doubles are enough to compare the two. */
static double flow_ratio(const series *weights, int i, int j, rate_pair rates) {
    int exponent = 0;
    const double mantissa = frexp(2 * rates.frag, &exponent) * weights->high[i + j];
    return wide_shift(rates.coag * weights->high[i] * weights->high[j] / mantissa,
                      weights->exponent[i] + weights->exponent[j] - weights->exponent[i + j] -
                          exponent);
}

/* The first way to split a size defines its weight, and every other must agree with it. */
static void weigh_size(cf_model *model, int size, bool *mismatched) {
    balance_report *report = &model->balance;
    for (int i = 1, j = size - 1; i <= j; i++, j--) {
        const rate_pair rates = model_rates(model, i, j);
        if ((rates.coag > 0) != (rates.frag > 0)) {
            *report = (balance_report){BALANCE_ONE_WAY, HUGE_VAL, i, j};
            return;
        }
        if (rates.coag == 0 || report->kind == BALANCE_INERT) {
            continue;
        }
        if (wide_is_zero(series_get(&model->weights, size))) {
            series_set(&model->weights, size, balancing_weight(model, i, j, rates));
            continue;
        }
        const double ratio = flow_ratio(&model->weights, i, j, rates);
        const double mismatch = 1 - fmin(ratio, 1 / ratio);
        *mismatched |= mismatch > rounding_allowance(size);
        if (mismatch > report->mismatch) {
            *report = (balance_report){BALANCE_HOLDS, mismatch, i, j};
        }
    }
    if (report->kind == BALANCE_HOLDS && wide_is_zero(series_get(&model->weights, size))) {
        *report = (balance_report){BALANCE_INERT, HUGE_VAL, 1, size - 1};
    }
}

/* A named kernel's weights, from w_2. Each power of r is a product of those at the binary digits of
 * its exponent. So r^i r^j is r^(i + j) to a few roundings of a wide number, however large i and j
 * are, which the variances need. */
static void extend_weights(cf_model *model) {
    const named_kernel *kernel = model->kernel;
    series *weights = &model->weights;
    const wide ratio = cf_wide_divide(series_get(weights, 2),
                                      cf_wide(ldexp(kernel->weight_factor, kernel->weight_power)));
    series_set(weights, 1, ratio);
    for (int size = 2; size <= model->max_size; size++) {
        const int part = 1 << ilogb(size - 1);
        series_set(weights, size,
                   cf_wide_multiply(series_get(weights, part), series_get(weights, size - part)));
    }
    series_set(weights, 1, cf_wide(1));
    const wide factor = cf_wide_divide(cf_wide(kernel->weight_factor), ratio);
    for (int size = 2; size <= model->max_size; size++) {
        const wide geometric = cf_wide_multiply(series_get(weights, size), factor);
        const wide power = cf_wide_power(cf_wide(size), abs(kernel->weight_power));
        series_set(
            weights, size,
            (kernel->weight_power < 0 ? cf_wide_divide : cf_wide_multiply)(geometric, power));
    }
}

cf_status cf_balance_find(arena *owner, cf_model *model) {
    model->weights = cf_series_create(owner, model->max_size);
    TRY(owner->status);
    series_set(&model->weights, 1, cf_wide(1));
    bool mismatched = false;
    const int last = model->kernel != NULL ? smaller(2, model->max_size) : model->max_size;
    for (int size = 2; size <= last && model->balance.kind != BALANCE_ONE_WAY; size++) {
        TRY(cf_context_poll(owner->context));
        weigh_size(model, size, &mismatched);
    }
    if (model_is_balanced(model) && last < model->max_size) {
        extend_weights(model);
    }
    if (model->balance.kind == BALANCE_HOLDS && mismatched) {
        model->balance.kind = BALANCE_MISMATCH;
    }
    return CF_OK;
}

bool cf_model_is_plainly_irreducible(const cf_model *model) {
    for (int size = 2; !model_is_balanced(model) && size <= model->max_size; size++) {
        bool forms = false;
        for (int i = 1; 2 * i <= size; i++) {
            forms |= model_rates(model, i, size - i).coag > 0;
        }
        if (!forms || cf_model_split_rate(model, size) == 0) {
            return false;
        }
    }
    return true;
}

cf_status cf_balance_require(cf_context *context, const cf_model *model, const char *what,
                             const char *cure) {
    const balance_report *report = &model->balance;
    char reason[160];
    switch (report->kind) {
    case BALANCE_HOLDS:
        return CF_OK;
    case BALANCE_MISMATCH:
        (void)snprintf(reason, sizeof reason,
                       "the rates of sizes (%d,%d) miss it by %.2g, relatively", report->i,
                       report->j, report->mismatch);
        break;
    case BALANCE_ONE_WAY:
        (void)snprintf(reason, sizeof reason, "sizes (%d,%d) %s", report->i, report->j,
                       model_rates(model, report->i, report->j).coag > 0
                           ? "merge but never split apart"
                           : "split apart but never merge");
        break;
    default:
        (void)snprintf(reason, sizeof reason,
                       "clusters of size %d neither form by merging nor split",
                       report->i + report->j);
    }
    return FAIL(context, CF_ERROR_INPUT, "%s needs detailed balance, but %s; %s", what, reason,
                cure);
}
