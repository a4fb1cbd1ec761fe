/* A kernel given by expressions: C and F, or C and the weights a_i. */
#include "model/expression.h"
#include "model/model.h"

typedef struct {
    expression *coag, *frag;
    double *weights;
} formulas;

static void evaluate(void *data, int i, int j, double a, double *coag, double *frag) {
    const formulas *kernel = data;
    const double *weights = kernel->weights;
    (void)a;
    *coag = cf_expression_value(kernel->coag, i, j);
    if (weights == NULL) {
        *frag = kernel->frag != NULL ? cf_expression_value(kernel->frag, i, j) : 0;
    } else if (*coag == 0 || weights[i] == 0 || weights[j] == 0) {
        *frag = 0;
    } else {
        /* F = C a_i a_j / a_(i+j), in an order that keeps the terms in range. */
        *frag = *coag * (weights[i > j ? i : j] / weights[i + j]) * weights[i > j ? j : i];
    }
}

static cf_status compile(arena *owner, const char *option, const char *text, bool of_pairs,
                         cf_model *model, expression **compiled) {
    TRY(cf_expression_compile(owner, option, text, of_pairs, compiled));
    (*compiled)->a = model->a;
    (*compiled)->particles = model->particles;
    model->ignores_a &= !(*compiled)->uses_a;
    return CF_OK;
}

static cf_status tabulate_weights(arena *owner, const char *text, cf_model *model,
                                  formulas *kernel) {
    expression *formula = NULL;
    TRY(compile(owner, "--weights", text, false, model, &formula));
    kernel->weights = NEW(owner, double, model->max_size + 1);
    TRY(owner->status);
    for (int size = 1; size <= model->max_size; size++) {
        const double weight = kernel->weights[size] = cf_expression_value(formula, size, 0);
        if (!(weight > 0 && isnormal(weight)) && !(weight == 0 && model->a == 0)) {
            return FAIL(owner->context, CF_ERROR_INPUT,
                        "--weights: a_%d is %g; a weight cannot be 0, negative or infinite%s", size,
                        isnan(weight) ? fabs(weight) : weight,
                        size > 1 ? ". To rule out large clusters, use -M" : "");
        }
    }
    model->first_weight = kernel->weights[1];
    return CF_OK;
}

cf_status cf_kernel_from_formulas(arena *owner, const cf_model_spec *spec, cf_model *model) {
    if (spec->frag != NULL && spec->weights != NULL) {
        return FAIL(owner->context, CF_ERROR_INPUT, "--frag and --weights each give F; choose one");
    }
    SCRATCH(scratch, owner->context);
    formulas kernel = {NULL, NULL, NULL};
    model->ignores_a = spec->frag != NULL || spec->weights != NULL;
    TRY(compile(&scratch, "--coag", spec->coag != NULL ? spec->coag : "1", true, model,
                &kernel.coag));
    if (spec->frag != NULL) {
        TRY(compile(&scratch, "--frag", spec->frag, true, model, &kernel.frag));
    } else if (spec->weights != NULL) {
        TRY(tabulate_weights(&scratch, spec->weights, model, &kernel));
    } else if (model->a != 0) {
        return FAIL(owner->context, CF_ERROR_INPUT,
                    "--coag needs --frag or --weights beside it, as in --frag a; or -a 0 for pure "
                    "coagulation");
    }
    model->coag_text = cf_arena_copy(owner, spec->coag != NULL ? spec->coag : "1");
    model->frag_text = cf_arena_copy(owner, spec->frag);
    model->weights_text = cf_arena_copy(owner, spec->weights);
    TRY(owner->status);
    return cf_kernel_tabulate(owner, evaluate, &kernel, model);
}
