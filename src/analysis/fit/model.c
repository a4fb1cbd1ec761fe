/* The one place where a fit makes a model. */
#include "analysis/fit/likelihood.h"

cf_status cf_fit_model(arena *owner, const model_family *family, int particles,
                       const parameter_list *parameters, bool whole, cf_model **model) {
    model_family *sized = NEW(owner, model_family, 1);
    TRY(owner->status);
    *sized = *family;
    sized->spec.particles = particles;
    TRY((whole ? cf_model_at : cf_model_skeleton_at)(owner, sized, parameters, model));
    return cf_balance_require(owner->context, *model, "a fit",
                              "use a named kernel, or give the kernel by --weights");
}
