/* The recurrence behind the partition functions. With m_i = i w_i, each step needs the sum over i
 * of m_i y_(n - i), which has up to M terms.
 *
 * A named kernel has m_i = c i^d r^i from i = 2 on, with d at most 2. So for u and v from 2 on,
 *
 *     m_(u + v) = (1 / c) sum over k of binom(d, k) (m_u / u^k) (m_v / v^(d - k)).
 *
 * Take the steps in blocks, and write n = pivot + u and n - i = pivot - v, with the pivot just
 * under the block. The d + 1 sums over v are then the same for every n in the block, and are taken
 * once. No term is left out, and all are positive. */
#include "base/forecast.h"
#include "base/minmax.h"
#include "equilibrium/equilibrium.h"

enum {
    BLOCK = 512, /* near the square root of the largest N, where the cost is least */
    LEAST_PART = 2,
    MOST_DEGREE = MOST_WEIGHT_POWER + 1
};

typedef struct {
    const cf_context *context;
    int degree;                      /* d */
    series divided[MOST_DEGREE + 1]; /* m_i / i^k */
    int pivot;
    int reach;                    /* the last v in the shared sums, or 0 if there are none */
    wide shared[MOST_DEGREE + 1]; /* all that multiplies m_u / u^k */
} block_sums;

/* The last v for which u + v is within the cap throughout the block; or 0, if sharing would not pay
 * or the weights have no such form. */
static int reach_from(const cf_model *model, int pivot) {
    const int reach = smaller(pivot, model->max_size - (LEAST_PART + BLOCK - 1));
    return model->kernel != NULL && reach >= BLOCK / 2 ? reach : 0;
}

static cf_status divide_weights(arena *owner, const cf_model *model, block_sums *sums) {
    sums->degree = model->kernel->weight_power + 1;
    for (int k = 1; k <= sums->degree; k++) {
        sums->divided[k] = cf_series_create(owner, model->max_size);
        TRY(owner->status);
        for (int size = LEAST_PART; size <= model->max_size; size++) {
            series_set(&sums->divided[k], size,
                       cf_wide_divide(series_get(&sums->divided[k - 1], size), cf_wide(size)));
        }
    }
    return CF_OK;
}

static void share_sums(block_sums *sums, const series *terms) {
    /* The identity at u = v = 2 gives 1 / c. */
    const wide dimer = series_get(&sums->divided[0], 2);
    const wide scale =
        cf_wide_divide(series_get(&sums->divided[0], 4), cf_wide_multiply(dimer, dimer));
    double binomial = 1;
    for (int k = 0; k <= sums->degree; k++) {
        const wide sum = cf_series_convolve(sums->context, &sums->divided[sums->degree - k], terms,
                                            sums->pivot, LEAST_PART, sums->reach);
        sums->shared[k] = cf_wide_scale(cf_wide_multiply(sum, scale), binomial);
        binomial = binomial * (sums->degree - k) / (k + 1);
    }
}

/* The sum over i of m_i y_(n - i). The sizes on each side of the shared ones are taken singly. */
static wide sum_at(const block_sums *sums, const series *terms, int n) {
    const series *masses = &sums->divided[0];
    if (sums->reach == 0) {
        return cf_series_convolve(sums->context, masses, terms, n, 1, n);
    }
    const int u = n - sums->pivot;
    wide sum =
        cf_wide_add(cf_series_convolve(sums->context, masses, terms, n, 1, u + LEAST_PART - 1),
                    cf_series_convolve(sums->context, masses, terms, n, u + sums->reach + 1, n));
    for (int k = 0; k <= sums->degree; k++) {
        sum = cf_wide_add(sum, cf_wide_multiply(series_get(&sums->divided[k], u), sums->shared[k]));
    }
    return sum;
}

cf_status cf_equilibrium_recur(cf_context *context, const equilibrium *theory, series *terms) {
    const cf_model *model = theory->model;
    SCRATCH(scratch, context);
    block_sums sums = {context, .divided = {theory->mass_weights}};
    TRY(reach_from(model, terms->degree) > 0 ? divide_weights(&scratch, model, &sums) : CF_OK);
    for (int first = 1; first <= terms->degree; first += BLOCK) {
        sums.pivot = first - LEAST_PART;
        sums.reach = reach_from(model, sums.pivot);
        if (sums.reach > 0) {
            share_sums(&sums, terms);
        }
        for (int n = first; n < first + BLOCK && n <= terms->degree; n++) {
            const wide step = cf_wide_divide(sum_at(&sums, terms, n), cf_wide(n));
            series_set(terms, n, cf_wide_add(series_get(terms, n), step));
        }
        if (first + BLOCK <= terms->degree) {
            TRY(cf_forecast_progress(context, "partition functions",
                                     (double)(first + BLOCK) / terms->degree));
        }
    }
    return CF_OK;
}
