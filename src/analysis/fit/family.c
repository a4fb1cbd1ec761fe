#include "analysis/fit/family.h"

cf_status cf_family_model(arena *owner, const model_family *family, int particles, const double *x,
                          bool whole, cf_model **model) {
    cf_model_spec spec = family->spec;
    spec.particles = particles;
    spec.a = exp(x[0]);
    TRY((whole ? cf_model_build : cf_model_build_skeleton)(owner, &spec, model));
    return cf_balance_require(owner->context, *model, "a fit",
                              "use a named kernel, or give the kernel by --weights");
}
