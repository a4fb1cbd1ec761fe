#include "numeric/blas.h"

#include "base/memory.h"

cf_status cf_blas_prepare(cf_context *context, int threads, double bytes, const char *what) {
    TRY(cf_memory_require(context, bytes, what, "use the iterative solver, or a smaller N"));
    TRY(cf_memory_require_blas(context, bytes));
    cf_host_borrow_blas(context, threads);
    return CF_OK;
}
