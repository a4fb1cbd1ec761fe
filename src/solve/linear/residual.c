/* The residual of a stored matrix in double-double, so that a bound survives a condition number
 * of 1e15. */
#include "numeric/double_double.h"
#include "solve/linear/refine.h"

enum {
    OTHER_TERMS = 8 /* the roundings of the diagonal and of b */
};

cf_status cf_residual_prepare(arena *owner, const sparse_chain *chain, double **exit_low) {
    *exit_low = NEW(owner, double, chain->size);
    TRY(owner->status);
    for (size_t row = 0; row < chain->size; row++) {
        double_double rest = two_sum(chain->absorption[row], -chain->exit[row]);
        for (size_t entry = chain->start[row]; entry < chain->start[row + 1]; entry++) {
            compensated_add(&rest, chain->rate[entry]);
        }
        (*exit_low)[row] = to_double(rest);
    }
    return CF_OK;
}

cf_status cf_residual(const cf_context *context, const sparse_chain *rows, const double *exit_low,
                      const double *b, const double *high, const double *low, double *r,
                      double *rounding) {
    TRY(cf_sparse_extend(rows, 0, &high));
    TRY(cf_sparse_extend(rows, 1, &low));
    const int threads = cf_context_threads_for(context, 4.0 * (double)rows->start[rows->size]);
#pragma omp parallel for num_threads(threads) schedule(static, 1024)
    for (size_t row = 0; row < rows->size; row++) {
        double_double sum =
            double_double_multiply((double_double){-rows->exit[row], -exit_low[row]},
                                   (double_double){high[row], low[row]});
        double size = fabs(sum.high) + fabs(b[row]);
        compensated_add(&sum, b[row]);
        for (size_t entry = rows->start[row]; entry < rows->start[row + 1]; entry++) {
            const double_double flow = two_product(rows->rate[entry], high[rows->column[entry]]);
            compensated_add(&sum, flow.high);
            sum.low += flow.low + rows->rate[entry] * low[rows->column[entry]];
            size += fabs(flow.high);
        }
        /* Ogita, Rump and Oishi's bound on a compensated dot product, doubled for the low parts. */
        const double terms = (double)(rows->start[row + 1] - rows->start[row]) + OTHER_TERMS;
        r[row] = to_double(sum);
        rounding[row] = 2 * terms * terms * ROUNDOFF * ROUNDOFF * size + ROUNDOFF * fabs(r[row]);
    }
    return CF_OK;
}
