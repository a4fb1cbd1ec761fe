/* The law of the number of clusters, K. With S(x) the sum of w_i x^i, Z_(N,K) = [x^N] S^K / K!.
 *
 * Only that one coefficient is wanted from each power. So take baby steps S^b for b < B and giant
 * steps S^(gB), with B about sqrt(N). Each K = gB + b then costs one inner product, and all of them
 * 2 sqrt(N) products of series, where the recurrence in K would take N. */
#include "equilibrium/counts.h"

typedef struct {
    int stride;     /* B */
    series *babies; /* S^0 ... S^B */
    series giant, spare;
} powers;

static cf_status take_baby_steps(arena *owner, const series *counted, int particles, powers *work) {
    work->babies = NEW(owner, series, work->stride + 1);
    work->giant = cf_series_create(owner, particles);
    work->spare = cf_series_create(owner, particles);
    TRY(owner->status);
    for (int step = 0; step <= work->stride; step++) {
        work->babies[step] =
            cf_series_create(owner, (int)fmin(particles, (double)step * counted->degree));
        TRY(owner->status);
        series_set(&work->babies[step], 0, cf_wide(1));
        TRY(step > 0 ? cf_series_multiply(owner->context, counted, &work->babies[step - 1],
                                          &work->babies[step])
                     : CF_OK);
    }
    return CF_OK;
}

/* coefficients[K] = that of x^N in factor S^K / K!, for K = 0 ... most. */
static cf_status take_giant_steps(cf_context *context, powers *work, const series *factor, int most,
                                  wide *coefficients) {
    const int particles = work->giant.degree;
    wide factorial = cf_wide(1);
    for (int n = 0; n <= particles; n++) {
        series_set(&work->giant, n, series_get(factor, n));
    }
    for (int clusters = 0; clusters <= most; clusters++) {
        if (clusters > 0 && clusters % work->stride == 0) {
            TRY(cf_series_multiply(context, &work->babies[work->stride], &work->giant,
                                   &work->spare));
            const series next = work->spare;
            work->spare = work->giant;
            work->giant = next;
        }
        const series *baby = &work->babies[clusters % work->stride];
        coefficients[clusters] = cf_wide_divide(
            cf_series_convolve(context, baby, &work->giant, particles, 0, particles), factorial);
        factorial = cf_wide_scale(factorial, clusters + 1);
    }
    return CF_OK;
}

cf_status cf_cluster_law(arena *owner, const cf_model *model, wide **weights, wide **splitting) {
    cf_context *context = owner->context;
    const int particles = model->particles;
    *weights = NEW(owner, wide, particles + 1);
    *splitting = NEW(owner, wide, particles + 1);
    TRY(owner->status);
    SCRATCH(scratch, context);
    powers work = {.stride = (int)sqrt(particles)};
    series split_weights = cf_series_create(&scratch, model->max_size);
    TRY(cf_context_progress(context, "law of K", 0));
    TRY(take_baby_steps(&scratch, &model->weights, particles, &work));
    TRY(cf_context_progress(context, "law of K", 0.6));
    TRY(take_giant_steps(context, &work, &work.babies[0], particles, *weights));
    TRY(cf_context_progress(context, "law of K", 0.8));
    /* Z_(N,K+1) s_(K+1) = the sum over i of d(i) w_i Z_(N-i,K) */
    for (int size = 2; size <= model->max_size; size++) {
        series_set(
            &split_weights, size,
            cf_wide_scale(series_get(&model->weights, size), cf_model_split_rate(model, size)));
    }
    (*splitting)[0] = cf_wide(0);
    return take_giant_steps(context, &work, &split_weights, particles - 1, *splitting + 1);
}

static cf_status wide_coefficients(cf_context *context, const power_range *wanted,
                                   wide *coefficients) {
    SCRATCH(scratch, context);
    powers work = {.stride = (int)sqrt(wanted->last + 1)};
    wide *all = NEW(&scratch, wide, wanted->last + 1);
    TRY(take_baby_steps(&scratch, wanted->base, wanted->degree, &work));
    TRY(take_giant_steps(context, &work, wanted->factor, wanted->last, all));
    memcpy(coefficients, all + wanted->first,
           (size_t)(wanted->last - wanted->first + 1) * sizeof *all);
    return CF_OK;
}

/* Tilted doubles are some fifty times as fast as wide numbers. The latter are used for a small N,
 * and for weights so uneven that no tilt brings them into range, as with a high barrier to
 * nucleation. */
cf_status cf_cluster_coefficients(cf_context *context, const power_range *wanted,
                                  wide *coefficients, double *rounding) {
    bool tilted = false;
    if (wanted->degree > context->thresholds.most_wide_law) {
        TRY(cf_tilted_powers(context, wanted, coefficients, &tilted));
    }
    if (!tilted) {
        return wide_coefficients(context, wanted, coefficients);
    }
    wide factorial = cf_wide(1);
    for (int clusters = 0; clusters <= wanted->last; clusters++) {
        if (clusters >= wanted->first) {
            wide *coefficient = &coefficients[clusters - wanted->first];
            *coefficient = cf_wide_divide(*coefficient, factorial);
        }
        factorial = cf_wide_scale(factorial, clusters + 1);
    }
    /* Each of the K factors brings a few roundings, and so do the sums. */
    const double roundings = 64 + 4.0 * wanted->last + sqrt(wanted->degree);
    *rounding = fmax(*rounding, roundings * ROUNDOFF);
    return CF_OK;
}
