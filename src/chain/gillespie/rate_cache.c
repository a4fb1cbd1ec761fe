#include "chain/gillespie/rate_cache.h"

#include "base/minmax.h"

cf_status cf_rate_cache_create(arena *owner, const cf_model *model, rate_cache *cache) {
    const size_t sizes = (size_t)model->max_size + 1;
    *cache = (rate_cache){
        model, NULL, NEW(owner, size_facts, sizes),
        NEW(owner, double, (size_t)smaller(TABLE_SIZES, model->max_size + 1) * TABLE_SIZES),
        NEW(owner, double, sizes *SPLIT_CHECKPOINTS)};
    cache->factors.features = cf_arena_allocate(owner, sizes, sizeof *cache->factors.features);
    TRY(owner->status);
    TRY(model_is_tabulated(model) ? CF_OK : cf_formulas_compile(owner, model, &cache->formulas));
    cf_factors_find(cache);
    return cf_rate_cache_check(owner->context, cache);
}

cf_status cf_rate_cache_check(cf_context *context, const rate_cache *cache) {
    rate_pair rates;
    return cache->faulty[0] == 0
               ? CF_OK
               : cf_kernel_evaluate(context, cf_formulas_rates, cache->formulas, cache->model,
                                    cache->faulty[0], cache->faulty[1], &rates);
}

/* C or F from the user's formula. `mirrored` also checks that it is symmetric, as is done for every
 * rate that is stored. */
static double evaluate(rate_cache *cache, bool merges, int i, int j, bool mirrored) {
    const double rate = cf_formulas_rate(cache->formulas, merges, i, j);
    if (rate_is_allowed(rate, cache->model->rate_scale) &&
        (!mirrored || rates_agree(rate, cf_formulas_rate(cache->formulas, merges, j, i)))) {
        return cache->model->rate_scale * rate;
    }
    if (cache->faulty[0] == 0) {
        cache->faulty[0] = i;
        cache->faulty[1] = j;
    }
    return 0;
}

static double merging(rate_cache *cache, int i, int j, bool mirrored) {
    return cache->formulas == NULL ? model_rates(cache->model, i, j).coag
           : i + j > cache->model->max_size
               ? 0
               : evaluate(cache, true, smaller(i, j), larger(i, j), mirrored);
}

static double splitting(rate_cache *cache, int size, int fragment, bool mirrored) {
    return (2 * fragment < size ? 2 : 1) *
           (cache->formulas == NULL ? model_rates(cache->model, fragment, size - fragment).frag
                                    : evaluate(cache, false, fragment, size - fragment, mirrored));
}

double cf_rate_cache_merging(rate_cache *cache, int i, int j) {
    return merging(cache, i, j, false);
}

double cf_rate_cache_splitting(rate_cache *cache, int size, int fragment) {
    return splitting(cache, size, fragment, false);
}

void cf_rate_cache_fill(rate_cache *cache, int size) {
    const cf_model *model = cache->model;
    const int splits = model_never_splits(model) ? 0 : size / 2;
    const int stride = splits / SPLIT_CHECKPOINTS + 1;
    double_double sum = {0, 0};
    double parting = 0;
    for (int fragment = 1; fragment <= splits; fragment++) {
        const double rate = splitting(cache, size, fragment, true);
        compensated_add(&sum, rate);
        parting += rate * 2 * fragment * (size - fragment) / (size * (size - 1.0));
        if (fragment % stride == 0) {
            cache->checkpoints[(ptrdiff_t)size * SPLIT_CHECKPOINTS + fragment / stride] =
                to_double(sum);
        }
    }
    for (int other = 1; size < TABLE_SIZES && other < smaller(TABLE_SIZES, model->max_size);
         other++) {
        cache->merge_table[size * TABLE_SIZES + other] = merging(cache, size, other, true);
    }
    /* Other rates of merging are not kept, so their symmetry is checked on a sample. */
    const int sample[] = {1, size / 2 + 1, size + 1, model->max_size - size};
    for (size_t which = 0; cache->formulas != NULL && which < sizeof sample / sizeof *sample;
         which++) {
        (void)merging(cache, size, larger(sample[which], 1), true);
    }
    cache->sizes[size] = (size_facts){true, 0, stride, to_double(sum), parting};
}

/* The search keeps the last split with a positive rate, in case rounding runs past the end. */
int cf_rate_cache_fragment(rate_cache *cache, int size, double left) {
    const double *checkpoints = cache->checkpoints + (ptrdiff_t)size * SPLIT_CHECKPOINTS;
    const int stride = cache->sizes[size].stride;
    int checkpoint = 0;
    for (int count = size / 2 / stride + 1; count > 1; count -= count / 2) {
        checkpoint += checkpoints[checkpoint + count / 2] < left ? count / 2 : 0;
    }
    int fragment = checkpoint * stride + 1;
    left -= checkpoints[checkpoint];
    for (int next = fragment; stride > 1 && 2 * next <= size && left > 0; next++) {
        const double rate = splitting(cache, size, next, false);
        fragment = rate > 0 ? next : fragment;
        left -= rate;
    }
    return fragment;
}
