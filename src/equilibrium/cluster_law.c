/* The law of the number of clusters.
 *
 * Only the coefficient of x^N is wanted from each power S^K. So take baby steps S^b for b < B and
 * giant steps S^(gB), with B about sqrt(N): each K = gB + b then costs one dot product, and all of
 * them 3 sqrt(N) products of series, where the recurrence in K would take N. */
#include "equilibrium/counts.h"

typedef struct {
    int stride;      /* B */
    series *babies;  /* S^0 ... S^B */
    series breaking; /* d(i) w_i */
    series giant, spare;
} powers;

static cf_status take_baby_steps(arena *owner, const cf_model *model, powers *work) {
    const int particles = model->particles;
    work->stride = (int)sqrt(2.0 * particles);
    work->breaking = cf_series_create(owner, model->max_size);
    work->giant = cf_series_create(owner, particles);
    work->spare = cf_series_create(owner, particles);
    work->babies = NEW(owner, series, work->stride + 1);
    TRY(owner->status);
    for (int size = 2; size <= model->max_size; size++) {
        series_set(
            &work->breaking, size,
            cf_wide_scale(series_get(&model->weights, size), cf_model_split_rate(model, size)));
    }
    series_set(&work->giant, 0, cf_wide(1));
    for (int step = 0; step <= work->stride; step++) {
        work->babies[step] =
            cf_series_create(owner, (int)fmin(particles, (double)step * model->max_size));
        TRY(owner->status);
        TRY(cf_context_progress(owner->context, "law of K", 0.6 * step / work->stride));
        TRY(step > 0
                ? cf_series_multiply(owner->context, &model->weights, &work->babies[step - 1],
                                     &work->babies[step])
                : cf_series_multiply(owner->context, &work->giant, &work->giant, &work->babies[0]));
    }
    return CF_OK;
}

cf_status cf_cluster_law(arena *owner, const cf_model *model, wide **weights, wide **splitting) {
    cf_context *context = owner->context;
    const int particles = model->particles;
    *weights = NEW(owner, wide, particles + 1);
    *splitting = NEW(owner, wide, particles + 2);
    TRY(owner->status);
    SCRATCH(scratch, context);
    powers work;
    TRY(take_baby_steps(&scratch, model, &work));
    wide factorial = cf_wide(1);
    (*splitting)[0] = cf_wide(0);
    for (int clusters = 0; clusters <= particles; clusters++) {
        const series *baby = &work.babies[clusters % work.stride];
        if (clusters % work.stride == 0) {
            TRY(cf_context_progress(context, "law of K",
                                    1 - 0.4 * pow(1 - (double)clusters / particles, 3)));
            if (clusters > 0) {
                TRY(cf_series_multiply(context, &work.babies[work.stride], &work.giant,
                                       &work.spare));
                const series next = work.spare;
                work.spare = work.giant;
                work.giant = next;
            }
            TRY(cf_series_multiply(context, &work.breaking, &work.giant, &work.spare));
        }
        /* Z_(N,K+1) s_(K+1) = the sum over i of d(i) w_i Z_(N-i,K) */
        (*weights)[clusters] = cf_wide_divide(
            cf_series_convolve(context, baby, &work.giant, particles, 0, particles), factorial);
        (*splitting)[clusters + 1] = cf_wide_divide(
            cf_series_convolve(context, baby, &work.spare, particles, 0, particles), factorial);
        factorial = cf_wide_scale(factorial, clusters + 1);
    }
    return CF_OK;
}
