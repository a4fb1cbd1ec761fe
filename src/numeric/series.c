#include "numeric/series.h"

#include "base/minmax.h"

series cf_series_create(arena *owner, int degree) {
    const series made = {degree, NEW(owner, double, degree + 1), NEW(owner, double, degree + 1),
                         NEW(owner, int64_t, degree + 1)};
    for (int n = 0; owner->status == CF_OK && n <= degree; n++) {
        made.exponent[n] = WIDE_ZERO_EXPONENT;
    }
    return made;
}

wide cf_series_convolve(const cf_context *context, const series *a, const series *b, int n,
                        int first, int last) {
    first = larger(larger(first, 0), n - b->degree);
    last = smaller(smaller(last, n), a->degree);
    return SIMD_SELECT(context->simd, cf_series_kernel)(a, b, n, first, last);
}

static int lowest_term(const series *of) {
    int n = 0;
    while (n <= of->degree && of->high[n] == 0) {
        n++;
    }
    return n;
}

cf_status cf_series_multiply(cf_context *context, const series *a, const series *b,
                             series *product) {
    const int lowest_a = lowest_term(a);
    const int lowest_b = lowest_term(b);
    const double cost = 0.25 * product->degree * a->degree; /* nanoseconds */
#pragma omp parallel for num_threads(cf_context_threads_for(context, cost)) schedule(dynamic, 64)
    for (int n = 0; n <= product->degree; n++) {
        if (!cf_context_interrupted(context)) {
            series_set(product, n, cf_series_convolve(context, a, b, n, lowest_a, n - lowest_b));
        }
    }
    return cf_context_poll(context);
}
