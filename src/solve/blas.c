#include "base/memory.h"
#include "solve/inverse.h"

#include <cblas.h>

cf_status cf_blas_prepare(cf_context *context, int threads, double bytes, const char *what) {
    TRY(cf_memory_require(context, bytes, what, "use --solver iterative, or a smaller N"));
    TRY(cf_memory_require_blas(context, bytes));
    if (openblas_get_num_threads() != threads) {
        openblas_set_num_threads(threads);
    }
    return CF_OK;
}
