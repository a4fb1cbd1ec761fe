/* A kernel given by expressions: C and F, or C and the weights a_i. */
#include "model/model.h"

struct formulas {
    expression *coag, *frag, *weight;
    double *weights; /* the values of that last formula, at 1 ... M */
};

double cf_formulas_rate(const formulas *kernel, bool merges, int i, int j) {
    const double *weights = kernel->weights;
    if (!merges && weights == NULL) {
        return kernel->frag != NULL ? cf_expression_value(kernel->frag, i, j) : 0;
    }
    const double coag = cf_expression_value(kernel->coag, i, j);
    if (merges) {
        return coag;
    }
    /* F = C a_i a_j / a_(i+j), in an order that keeps the terms in range. */
    return coag == 0 || weights[i] == 0 || weights[j] == 0
               ? 0
               : coag * (weights[i > j ? i : j] / weights[i + j]) * weights[i > j ? j : i];
}

void cf_formulas_rates(void *data, int i, int j, double a, double *coag, double *frag) {
    (void)a;
    *coag = cf_formulas_rate(data, true, i, j);
    *frag = cf_formulas_rate(data, false, i, j);
}

static cf_status compile(arena *owner, expression_source source, const cf_model *model,
                         expression **compiled) {
    return source.text == NULL ? CF_OK
                               : cf_expression_compile(owner, source, model->particles,
                                                       &model->parameters, compiled);
}

static cf_status tabulate_weights(arena *owner, const cf_model *model, formulas *kernel) {
    kernel->weights = NEW(owner, double, model->max_size + 1);
    TRY(owner->status);
    for (int size = 1; size <= model->max_size; size++) {
        const double weight = kernel->weights[size] = cf_expression_value(kernel->weight, size, 0);
        if (!(weight > 0 && isnormal(weight)) && !(weight == 0 && model->a == 0)) {
            return FAIL(owner->context, CF_ERROR_INPUT,
                        "--weights: a_%d is %g; a weight cannot be 0, negative or infinite%s", size,
                        isnan(weight) ? fabs(weight) : weight,
                        size > 1 ? ". To rule out large clusters, use -M" : "");
        }
    }
    return CF_OK;
}

cf_status cf_formulas_compile(arena *owner, const cf_model *model, formulas **compiled) {
    formulas *kernel = *compiled = NEW(owner, formulas, 1);
    TRY(owner->status);
    TRY(compile(owner, (expression_source){"--coag", model->coag_text, true}, model,
                &kernel->coag));
    TRY(compile(owner, (expression_source){"--frag", model->frag_text, true}, model,
                &kernel->frag));
    TRY(compile(owner, (expression_source){"--weights", model->weights_text}, model,
                &kernel->weight));
    return kernel->weight != NULL ? tabulate_weights(owner, model, kernel) : CF_OK;
}

void cf_model_record_uses(cf_model *model, const expression *formula) {
    for (size_t place = 0; formula != NULL && place < model->parameters.count; place++) {
        model->uses[place] |= formula->uses[place];
    }
}

cf_status cf_kernel_from_formulas(arena *owner, bool tabulate, cf_model *model) {
    const cf_model_spec *spec = &model->family->spec;
    if (spec->frag != NULL && spec->weights != NULL) {
        return FAIL(owner->context, CF_ERROR_INPUT, "--frag and --weights each give F; choose one");
    }
    SCRATCH(scratch, owner->context);
    formulas *kernel = NULL;
    model->coag_text = spec->coag != NULL ? spec->coag : "1";
    model->frag_text = spec->frag;
    model->weights_text = spec->weights;
    TRY(cf_formulas_compile(&scratch, model, &kernel));
    if (model_never_splits(model) && model->a != 0) {
        return FAIL(owner->context, CF_ERROR_INPUT,
                    "--coag needs --frag or --weights beside it, as in --frag a; or -a 0 for pure "
                    "coagulation");
    }
    model->uses[STRENGTH] = false;
    cf_model_record_uses(model, kernel->coag);
    cf_model_record_uses(model, kernel->frag);
    cf_model_record_uses(model, kernel->weight);
    model->first_weight = kernel->weights != NULL ? kernel->weights[1] : model->first_weight;
    return tabulate ? cf_kernel_tabulate(owner, cf_formulas_rates, kernel, model) : CF_OK;
}
