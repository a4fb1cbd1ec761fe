/* The log-likelihood of movies, on the chains that refine.c has chosen. */
#include "analysis/fit/movies/chebyshev.h"
#include "analysis/fit/movies/movies.h"
#include "base/forecast.h"
#include "base/minmax.h"

enum {
    WIDEST_EXACT_BLOCK = 32, /* with more states in a level, whole vectors are cheaper */
    USUAL_EVALUATIONS = 100  /* in a fit */
};

static bool is_cached(const movie_stratum *own, const parameter_list *parameters,
                      movie_method method) {
    bool same = own->cached && own->cached_method.exact == method.exact &&
                own->cached_method.rung == method.rung;
    for (size_t place = 0; place < parameters->count; place++) {
        same &= parameters->of[place].value == own->cached_parameters.of[place].value;
    }
    return same;
}

static cf_status make_chain(const movie_sample *sample, const cf_model *model, movie_method method,
                            movie_stratum *own) {
    arena *owner = &own->cache;
    const int margin = 2 + 2 * method.rung; /* of levels, past those that were seen */
    if (!method.exact) {
        const int fewest = (own->particles + own->max_size - 1) / own->max_size;
        const level_span clusters = {
            larger(smaller(own->window.first, own->seen.first - margin), fewest),
            smaller(larger(own->window.last, own->seen.last + margin), own->particles)};
        return cf_movie_reduced_chain(owner, model, clusters, own->seen, method.rung, &own->chain);
    }
    const double negligible = 1e-4 / own->frames * pow(1e-3, method.rung);
    const int needed = method.rung == WHOLE_RUNG ? own->particles : own->needed + margin;
    TRY(cf_movie_exact_chain(owner, model, smaller(needed, own->particles), negligible,
                             &own->chain));
    return own->hidden ? cf_movie_detect(owner, model, sample->visibility, &own->chain) : CF_OK;
}

cf_status cf_stratum_chain(const likelihood *data, movie_stratum *own,
                           const parameter_list *parameters, movie_method method) {
    if (is_cached(own, parameters, method)) {
        return CF_OK;
    }
    SCRATCH(scratch, data->context);
    cf_model *model = NULL;
    own->cached = false;
    own->moment_count = 0;
    cf_arena_close(&own->cache);
    cf_arena_close(&own->moment_memory);
    TRY(cf_fit_model(&scratch, data->family, own->particles, parameters, true, &model));
    TRY(make_chain(data->sample, model, method, own));
    /* Each rung has its own radius, so that two of them never share their rounding. */
    TRY(cf_chebyshev_prepare(&own->cache, 1.001 + 0.002 * method.rung, &own->chain));
    own->cached = true;
    own->cached_parameters = *parameters;
    own->cached_method = method;
    return CF_OK;
}

static bool has_small_blocks(const movie_stratum *own, movie_method method) {
    bool small = !own->hidden;
    for (int clusters = own->seen.first; method.exact && !own->sizes && clusters <= own->seen.last;
         clusters++) {
        const row_range rows = level_rows(&own->chain, clusters);
        small &= rows.end - rows.first <= WIDEST_EXACT_BLOCK;
    }
    return small;
}

cf_status cf_stratum_forward(const likelihood *data, movie_stratum *own, const fit_setting *at,
                             movie_method method, forward_pass *pass) {
    TRY(cf_stratum_chain(data, own, &at->parameters, method));
    TRY((has_small_blocks(own, method) ? cf_forward_by_blocks : cf_forward_by_panels)(
        data->context, own, at->rate_scale, pass));
    pass->work += own->chain.work;
    if (!isfinite(pass->log_likelihood.value)) { /* a chance has underflowed */
        pass->log_likelihood = (bounded){-HUGE_VAL, HUGE_VAL};
    }
    return CF_OK;
}

static cf_status evaluate(const likelihood *data, const fit_setting *at, double *value) {
    movie_sample *sample = data->sample;
    double work = 0;
    *value = at->rate_scale > 0 && isfinite(at->rate_scale) ? 0 : -HUGE_VAL;
    for (movie_stratum *own = sample->strata;
         own < sample->strata + sample->count && isfinite(*value); own++) {
        forward_pass pass;
        const cf_status status = cf_stratum_forward(data, own, at, own->method, &pass);
        if (status == CF_ERROR_INPUT) {
            *value = -HUGE_VAL;
            return CF_OK;
        }
        TRY(status);
        *value += pass.log_likelihood.value;
        work += pass.work;
    }
    if (!sample->forecast) {
        cf_forecast(data->context, USUAL_EVALUATIONS * work * 1e-9,
                    sample->strata[0].hidden  ? "without --detect and --min-visible it is quicker"
                    : sample->strata[0].sizes ? "a fit of the counts alone is quicker"
                                              : NULL);
        sample->forecast = true;
    }
    return CF_OK;
}

const likelihood_methods cf_movie_methods = {"frames", evaluate, cf_movies_refine, cf_movies_guess,
                                             cf_movies_compare};
