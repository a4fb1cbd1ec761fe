/* The named kernels. Each must have detailed balance: balance.c takes that on trust, to stay linear
 * in N, and the tests check every row of the table. */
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

static const named_kernel KERNELS[] = {
    {"constant", constant, true, 1},  {"linear", linear, true, 1},
    {"additive", additive, false, 1}, {"brownian", brownian, false, 1},
    {"ewens", ewens, false, 0.5},     {"becker-doring", becker_doring, false, 0.5},
};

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
    if (model->kernel->rates == brownian) {
        model->cube_roots = NEW(owner, double, model->max_size + 1);
        TRY(owner->status);
        for (int size = 1; size <= model->max_size; size++) {
            model->cube_roots[size] = cbrt(size);
        }
    }
    return CF_OK;
}
