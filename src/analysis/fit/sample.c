#include "analysis/fit/sample.h"

#include <string.h>

typedef enum {
    EVERY_ROW,
    SAME_GROUP,
    SAME_REPLICATE
} likeness;

static bool same_label(const char *first, const char *second) {
    return first == NULL || second == NULL ? first == second : strcmp(first, second) == 0;
}

static bool are_alike(const batch *first, const batch *second, likeness how) {
    return how == EVERY_ROW ||
           (same_label(first->group, second->group) &&
            (how == SAME_GROUP || same_label(first->replicate, second->replicate)));
}

static cf_status add_term(arena *owner, const data_source *source, const batch *pattern,
                          likeness how, fit_sample *sample) {
    SCRATCH(scratch, owner->context);
    bool *marked = NEW(&scratch, bool, source->seen->batch_count);
    likelihood *term = NEW(owner, likelihood, 1);
    TRY(scratch.status);
    TRY(owner->status);
    for (size_t which = 0; which < source->seen->batch_count; which++) {
        marked[which] = are_alike(pattern, &source->seen->batches[which], how);
    }
    TRY(source->select(owner, source, marked, term));
    sample->skipped += term->skipped;
    if (term->observations > 0) {
        sample->terms[sample->count++] = term;
    }
    return CF_OK;
}

cf_status cf_samples_pool(arena *owner, data_set *data) {
    const size_t before = data->pooled.count;
    TRY(add_term(owner, &data->sources[data->source_count - 1], NULL, EVERY_ROW, &data->pooled));
    return data->pooled.count > before
               ? CF_OK
               : FAIL(owner->context, CF_ERROR_INPUT, "a table holds nothing to fit");
}

static cf_status select_alike(arena *owner, const data_set *data, const batch *pattern,
                              likeness how, fit_sample *sample) {
    sample->group = pattern->group;
    for (size_t source = 0; source < data->source_count; source++) {
        TRY(add_term(owner, &data->sources[source], pattern, how, sample));
    }
    return CF_OK;
}

/* One sample for each different label, in order of first appearance. */
static cf_status divide(arena *owner, const data_set *data, likeness how, fit_sample **samples,
                        size_t *count) {
    size_t most = 0;
    for (size_t source = 0; source < data->source_count; source++) {
        most += data->sources[source].seen->batch_count;
    }
    SCRATCH(scratch, owner->context);
    batch *patterns = NEW(&scratch, batch, most);
    *samples = NEW(owner, fit_sample, most);
    TRY(scratch.status);
    TRY(owner->status);
    for (size_t source = 0; source < data->source_count; source++) {
        const observations *seen = data->sources[source].seen;
        for (const batch *each = seen->batches; each < seen->batches + seen->batch_count; each++) {
            size_t place = 0;
            while (place < *count && !are_alike(each, &patterns[place], how)) {
                place++;
            }
            if (place == *count) {
                patterns[(*count)++] = *each;
                TRY(select_alike(owner, data, each, how, &(*samples)[place]));
            }
        }
    }
    return CF_OK;
}

cf_status cf_samples_divide(arena *owner, data_set *data) {
    const batch *first = data->sources[0].seen->batches;
    const batch *last = data->sources[data->source_count - 1].seen->batches;
    if ((first->group == NULL) != (last->group == NULL)) {
        return FAIL(owner->context, CF_ERROR_INPUT,
                    "the counts are in groups, but the spells are not; name the groups in a column "
                    "of both tables, for --by");
    }
    TRY(first->group != NULL ? divide(owner, data, SAME_GROUP, &data->groups, &data->group_count)
                             : CF_OK);
    return first->replicate != NULL
               ? divide(owner, data, SAME_REPLICATE, &data->replicates, &data->replicate_count)
               : CF_OK;
}

bool cf_sample_has_times(const fit_sample *sample) {
    bool timed = false;
    for (size_t which = 0; which < sample->count; which++) {
        timed |= sample->terms[which]->methods->guess_rate_scale != NULL;
    }
    return timed;
}

cf_status cf_sample_evaluate(const fit_sample *sample, const fit_setting *at, double *value) {
    *value = 0;
    for (size_t which = 0; which < sample->count && isfinite(*value); which++) {
        double own = 0;
        TRY(sample->terms[which]->methods->evaluate(sample->terms[which], at, &own));
        *value = isnan(own) ? -HUGE_VAL : *value + own;
    }
    return CF_OK;
}

cf_status cf_sample_refine(const fit_sample *sample, const fit_setting *at, double *error) {
    *error = 0;
    for (size_t which = 0; which < sample->count; which++) {
        double own = 0;
        TRY(sample->terms[which]->methods->refine(sample->terms[which], at, &own));
        *error += own;
    }
    return CF_OK;
}

/* The geometric mean of the terms' guesses; 1 if none has times. */
cf_status cf_sample_guess_rate_scale(const fit_sample *sample, const parameter_list *parameters,
                                     double *rate_scale) {
    double logs = 0;
    double count = 0;
    for (size_t which = 0; which < sample->count; which++) {
        const likelihood *term = sample->terms[which];
        if (term->methods->guess_rate_scale != NULL) {
            TRY(term->methods->guess_rate_scale(term, parameters, rate_scale));
            logs += log(*rate_scale);
            count++;
        }
    }
    *rate_scale = count > 0 ? exp(logs / count) : 1;
    return CF_OK;
}

cf_status cf_sample_compare(arena *owner, const fit_sample *sample, const fit_setting *at,
                            const goodness_of_fit *pooled, goodness_of_fit *goodness) {
    for (size_t which = 0; which < sample->count; which++) {
        const likelihood *term = sample->terms[which];
        TRY(term->methods->compare(owner, term, at, pooled, goodness));
    }
    return CF_OK;
}
