#ifndef NUMERIC_BLAS_H
#define NUMERIC_BLAS_H

#include "base/context.h"

/* Checks that there is room for dense algebra on `bytes`, and sets the threads of BLAS until the
 * public call ends. */
cf_status cf_blas_prepare(cf_context *context, int threads, double bytes, const char *what);

#endif
