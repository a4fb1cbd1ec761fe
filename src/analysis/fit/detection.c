#include "analysis/fit/detection.h"

static cf_status compile(arena *owner, detection visibility, int particles,
                         const parameter_list *parameters, expression **formula) {
    return cf_expression_compile(owner, (expression_source){"--detect", visibility.formula},
                                 particles, parameters, formula);
}

cf_status cf_detection_chances(arena *owner, detection visibility, const cf_model *model,
                               double **chances) {
    SCRATCH(scratch, owner->context);
    expression *formula = NULL;
    *chances = NEW(owner, double, model->max_size + 1);
    TRY(owner->status);
    TRY(visibility.formula != NULL
            ? compile(&scratch, visibility, model->particles, &model->parameters, &formula)
            : CF_OK);
    for (int size = visibility.min_visible > 1 ? visibility.min_visible : 1;
         size <= model->max_size; size++) {
        const double chance = formula != NULL ? cf_expression_value(formula, size, 0) : 1;
        if (!(chance >= 0 && chance <= 1)) {
            return FAIL(owner->context, CF_ERROR_INPUT,
                        "--detect gives %.15g for a cluster of size %d, but a chance lies from 0 "
                        "to 1; mend the formula, or hold it in with min(1, ...) or max(0, ...)",
                        chance, size);
        }
        (*chances)[size] = chance;
    }
    return CF_OK;
}

cf_status cf_detection_declare(cf_context *context, detection visibility, model_family *family) {
    if (visibility.formula == NULL) {
        return CF_OK;
    }
    SCRATCH(scratch, context);
    expression *formula = NULL;
    TRY(compile(&scratch, visibility, family->spec.particles, &family->parameters, &formula));
    for (size_t place = 0; place < family->parameters.count; place++) {
        family->used_elsewhere[place] |= formula->uses[place];
    }
    return formula->uses[STRENGTH]
               ? FAIL(context, CF_ERROR_INPUT,
                      "--detect may not use a; give it a name of its own, with --set and --free")
               : CF_OK;
}
