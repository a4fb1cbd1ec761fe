/* With T the mean, a duration t contributes -S'(t) if it is whole, and S(t) if the movie ended
 * first. If it was under way when the movie began, S / T takes the place of -S'. */
#include "analysis/fit/spells/spells.h"

/* The error that `refine` aims at, for each kind of spell. It would move the end of a 95% interval
 * by under a thousandth of the interval's width. */
static const double AIM = 5e-3;

/* The error includes this many times the distances to the other approximations. */
static const double MARGIN = 10;

static const double LEAST_RAREST = 1e-200;

/* Of the derivative of S that a spell contributes. */
static int order_of(const observed_spell *spell) {
    return 1 - spell->left - spell->right;
}

static double term_of(const exponential_mixture *survival, double mean, double scale,
                      const observed_spell *spell) {
    return cf_mixture_logarithm(survival, order_of(spell), scale * spell->duration) +
           (spell->right ? 0 : log(scale)) - (spell->left ? log(mean) : 0);
}

static bool same_values(const parameter_list *one, const parameter_list *other) {
    bool same = true;
    for (size_t place = 0; place < one->count; place++) {
        same = same && one->of[place].value == other->of[place].value;
    }
    return same;
}

static cf_status open_steady_state(arena *owner, const likelihood *data,
                                   const parameter_list *parameters, spell_source *steady,
                                   bool *possible) {
    const cf_status status =
        cf_spell_steady_state(owner, data->family, data->particles.median, parameters, steady);
    *possible = status == CF_OK;
    return status == CF_ERROR_INPUT ? CF_OK : status;
}

static cf_status fill(const likelihood *data, const parameter_list *parameters,
                      cached_laws *entry) {
    const spell_sample *sample = data->sample;
    SCRATCH(scratch, data->context);
    spell_source steady;
    entry->filled = false;
    entry->parameters = *parameters;
    cf_arena_close(&entry->memory);
    TRY(open_steady_state(&scratch, data, parameters, &steady, &entry->possible));
    for (int together = 0; entry->possible && together < 2; together++) {
        const spell_list *list = &sample->of[together];
        TRY(list->count > 0 ? cf_spell_law_find(&entry->memory, &steady, together, list->method,
                                                false, &entry->of[together])
                            : CF_OK);
    }
    entry->filled = true;
    return CF_OK;
}

cf_status cf_spell_laws_at(const likelihood *data, const parameter_list *parameters,
                           const spell_law **laws) {
    spell_sample *sample = data->sample;
    cached_laws *entry = sample->cache;
    while (entry < sample->cache + CACHED_LAWS &&
           !(entry->filled && same_values(parameters, &entry->parameters))) {
        entry++;
    }
    if (entry == sample->cache + CACHED_LAWS) {
        entry = &sample->cache[sample->oldest++ % CACHED_LAWS];
        TRY(fill(data, parameters, entry));
    }
    *laws = entry->possible ? entry->of : NULL;
    return CF_OK;
}

static cf_status evaluate(const likelihood *data, const fit_setting *at, double *value) {
    const spell_sample *sample = data->sample;
    const spell_law *laws = NULL;
    double_double sum = {0, 0};
    TRY(cf_spell_laws_at(data, &at->parameters, &laws));
    for (int together = 0; laws != NULL && together < 2; together++) {
        const spell_list *list = &sample->of[together];
        for (size_t which = 0; which < list->count; which++) {
            compensated_add(&sum, term_of(&laws[together].survival.best, laws[together].mean,
                                          at->rate_scale, &list->spells[which]));
        }
    }
    *value = laws != NULL && isfinite(to_double(sum)) ? to_double(sum) : -HUGE_VAL;
    return cf_context_poll(data->context);
}

/* The most that a hidden mode can add to a spell's term. Over the rates x that it may have,
 * exp(-x t) is largest at the least, and x is taken as 1 / T in the factor before that. */
static double hidden_error(const spell_law *law, int order, double time) {
    const exponential_mixture *best = &law->survival.best;
    const double ratio = log(law->hidden_share) + cf_mixture_logarithm(best, 1, 0) +
                         (1 - order) * log(law->mean) - law->least_rate * time -
                         cf_mixture_logarithm(best, order, time);
    return fmax(ratio, 0) + log1p(exp(-fabs(ratio)));
}

/* Errors of single spells are added without their signs, so that none hides another. */
static double error_of(const spell_list *list, const spell_law *law, double scale,
                       double rounding) {
    double error = 0;
    for (const observed_spell *spell = list->spells; spell < list->spells + list->count; spell++) {
        const mixture_estimate *survival = &law->survival;
        const double time = scale * spell->duration;
        const double best = term_of(&survival->best, law->mean, scale, spell);
        error += MARGIN * (fabs(term_of(&survival->other, law->mean, scale, spell) - best) +
                           fabs(term_of(&survival->perturbed, law->mean, scale, spell) - best)) +
                 rounding * (2 + fabs(best) + fabs(log(scale)) + time / law->mean) +
                 (law->hidden_share > 0 ? hidden_error(law, order_of(spell), time) : 0);
    }
    return error;
}

/* Widens the range of times that the method serves to these spells. Each end moves by powers of
 * ten, and so seldom. */
static bool cover(spell_list *list, const spell_law *law, double scale) {
    const exponential_mixture *best = &law->survival.best;
    const spell_method before = list->method;
    const observed_spell *first = list->spells;
    const observed_spell *last = list->spells + list->count - 1;
    while (first < last && first->duration == 0) {
        first++;
    }
    const double fall =
        cf_mixture_logarithm(best, 1, scale * last->duration) - cf_mixture_logarithm(best, 1, 0);
    list->method.shortest =
        fmin(before.shortest, pow(10, floor(log10(scale * first->duration / law->mean))));
    list->method.rarest = fmin(before.rarest, fmax(pow(10, floor(fall / M_LN10)), LEAST_RAREST));
    return list->method.shortest < before.shortest || list->method.rarest < before.rarest;
}

static cf_status refine_list(cf_context *context, const spell_source *steady, bool together,
                             double scale, spell_list *list, double *error) {
    const cf_model *model = steady->theory->model;
    for (bool moved = true; moved;) {
        SCRATCH(scratch, context);
        spell_law law;
        TRY(cf_spell_law_find(&scratch, steady, together, list->method, false, &law));
        if (cover(list, &law, scale)) {
            continue;
        }
        TRY(cf_spell_law_find(&scratch, steady, together, list->method, true, &law));
        *error = error_of(list, &law, scale, 4 * cf_model_rounding(model));
        moved = false;
        TRY(*error <= AIM
                ? CF_OK
                : cf_spell_next_method(context, model, together, &law, &list->method, &moved));
    }
    return CF_OK;
}

static cf_status refine(const likelihood *data, const fit_setting *at, double *error) {
    spell_sample *sample = data->sample;
    SCRATCH(scratch, data->context);
    spell_source steady;
    bool possible = false;
    *error = 0;
    TRY(open_steady_state(&scratch, data, &at->parameters, &steady, &possible));
    for (int together = 0; possible && together < 2; together++) {
        spell_list *list = &sample->of[together];
        const spell_method before = list->method;
        double own = 0;
        TRY(list->count > 0
                ? refine_list(data->context, &steady, together, at->rate_scale, list, &own)
                : CF_OK);
        *error += own;
        const bool same =
            before.route == list->method.route && before.terms == list->method.terms &&
            before.shortest == list->method.shortest && before.rarest == list->method.rarest;
        for (size_t entry = 0; entry < CACHED_LAWS; entry++) {
            sample->cache[entry].filled &= same;
        }
    }
    return CF_OK;
}

/* The best for exponential spells: the ends that were seen, over the time watched in means. */
static cf_status guess_rate_scale(const likelihood *data, const parameter_list *parameters,
                                  double *rate_scale) {
    const spell_sample *sample = data->sample;
    SCRATCH(scratch, data->context);
    spell_source steady;
    bool possible = false;
    double ends = 0;
    double watched = 0;
    TRY(open_steady_state(&scratch, data, parameters, &steady, &possible));
    for (int together = 0; possible && together < 2; together++) {
        const spell_list *list = &sample->of[together];
        for (size_t which = 0; which < list->count; which++) {
            ends += !list->spells[which].right;
            watched += list->spells[which].duration / cf_spell_mean(&steady, together);
        }
    }
    *rate_scale = !possible ? (double)NAN : watched > 0 ? fmax(ends, 1) / watched : 1;
    return CF_OK;
}

const likelihood_methods cf_spell_methods = {"spells", evaluate, refine, guess_rate_scale,
                                             cf_spells_compare};
