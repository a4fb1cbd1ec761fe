/* The named kernels. Each must have detailed balance, with the weights that its row of the table
 * gives: balance.c takes that on trust, to stay linear in N, and the tests check every row. */
#include "model/model.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

static rate_pair constant(const cf_model *model, int i, int j) {
    (void)model, (void)i, (void)j;
    return (rate_pair){1, 1};
}

static rate_pair linear(const cf_model *model, int i, int j) {
    (void)model;
    return (rate_pair){1, (double)i * j / (i + j)};
}

static rate_pair additive(const cf_model *model, int i, int j) {
    (void)model;
    return (rate_pair){i + j, i + j};
}

/* (x + y)(1/x + 1/y)/4 for the radii x and y, with a single division. */
static rate_pair brownian(const cf_model *model, int i, int j) {
    const double sum = model->cube_roots[i] + model->cube_roots[j];
    const double rate = sum * sum / (4 * (model->cube_roots[i] * model->cube_roots[j]));
    return (rate_pair){rate, rate};
}

static rate_pair ewens(const cf_model *model, int i, int j) {
    (void)model;
    return (rate_pair){(double)i * j, (i + j) / 2.0};
}

static rate_pair becker_doring(const cf_model *model, int i, int j) {
    (void)model;
    if (i != 1 && j != 1) {
        return (rate_pair){0, 0};
    }
    return (rate_pair){1, i == j ? 1 : 0.5};
}

static split_sums constant_splits(const cf_model *model, double k) {
    (void)model;
    return (split_sums){k - 1, k * (k * k - 1) / 6};
}

static split_sums linear_splits(const cf_model *model, double k) {
    (void)model;
    return (split_sums){(k * k - 1) / 6, (k * k - 1) * (k * k + 1) / 30};
}

static split_sums additive_splits(const cf_model *model, double k) {
    const split_sums unit = constant_splits(model, k);
    return (split_sums){k * unit.plain, k * unit.by_pairs};
}

/* F = 1/2 + (x/y + y/x)/4, and the last two terms have the same sum. */
static split_sums brownian_splits(const cf_model *model, double k) {
    const split_sums unit = constant_splits(model, k);
    return (split_sums){(unit.plain + cf_power_sum_at(&model->root_sums[0], k)) / 2,
                        (unit.by_pairs + cf_power_sum_at(&model->root_sums[1], k)) / 2};
}

static split_sums ewens_splits(const cf_model *model, double k) {
    const split_sums doubled = additive_splits(model, k);
    return (split_sums){doubled.plain / 2, doubled.by_pairs / 2};
}

static split_sums becker_doring_splits(const cf_model *model, double k) {
    (void)model;
    return (split_sums){1, k - 1};
}

static const named_kernel KERNELS[] = {
    {"constant", constant, constant_splits, 1, 1, 0, true},
    {"linear", linear, linear_splits, 1, 1, 1, true},
    {"additive", additive, additive_splits, 1, 1, 0, false},
    {"brownian", brownian, brownian_splits, 1, 1, 0, false},
    {"ewens", ewens, ewens_splits, 0.5, 1, -1, false},
    {"becker-doring", becker_doring, becker_doring_splits, 0.5, 0.5, 0, false},
};

static cf_status prepare_roots(arena *owner, cf_model *model) {
    model->cube_roots = NEW(owner, double, model->max_size + 1);
    model->root_sums = NEW(owner, power_sum, 2);
    TRY(owner->status);
    for (int size = 1; size <= model->max_size; size++) {
        model->cube_roots[size] = cbrt(size);
    }
    if (model->max_size >= LEAST_CLOSED_SIZE) {
        model->root_sums[0] = cf_power_sum_create(1.0 / 3, -1.0 / 3);
        model->root_sums[1] = cf_power_sum_create(4.0 / 3, 2.0 / 3);
    }
    return CF_OK;
}

cf_status cf_kernel_choose(arena *owner, const char *name, cf_model *model) {
    char names[256] = "";
    for (size_t place = 0; place < sizeof KERNELS / sizeof *KERNELS; place++) {
        if (strcasecmp(name, KERNELS[place].name) == 0) {
            model->kernel = &KERNELS[place];
        }
        const size_t length = strlen(names);
        (void)snprintf(names + length, sizeof names - length, "%s%s", place > 0 ? ", " : "",
                       KERNELS[place].name);
    }
    if (model->kernel == NULL) {
        return FAIL(owner->context, CF_ERROR_INPUT, "unknown kernel '%.100s'; choose one of %s",
                    name, names);
    }
    model->first_weight = model->kernel->first_weight * model->a;
    model->constant_coag = model->kernel->constant_coag && model->max_size == model->particles;
    return model->kernel->rates == brownian ? prepare_roots(owner, model) : CF_OK;
}
