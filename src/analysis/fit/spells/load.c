/* Spells, from a file or a table in memory. */
#include "analysis/fit/spells/spells.h"

#include <stdlib.h>

typedef struct {
    const model_family *family;
    int particles;
    spell_method first[2]; /* by `together` */
} spell_model;

static int by_duration(const void *first, const void *second) {
    const observed_spell *one = first;
    const observed_spell *other = second;
    return one->duration != other->duration
               ? (one->duration > other->duration) - (one->duration < other->duration)
               : 2 * (one->right - other->right) + (one->left - other->left);
}

static cf_status select_spells(arena *owner, const data_source *self, const bool *batches,
                               likelihood *made) {
    const spell_model *model = self->shared;
    const observations *seen = self->seen;
    spell_sample *sample = NEW(owner, spell_sample, 1);
    TRY(owner->status);
    *made = (likelihood){&cf_spell_methods, owner->context, model->family, sample,
                         .particles = {model->particles, model->particles, model->particles}};
    for (size_t entry = 0; entry < CACHED_LAWS; entry++) {
        TRY(cf_arena_nest(owner, &sample->cache[entry].memory));
    }
    for (size_t which = 0; which < seen->batch_count; which++) {
        made->skipped += batches[which] ? seen->batches[which].skipped : 0;
    }
    for (int together = 0; together < 2; together++) {
        spell_list *list = &sample->of[together];
        size_t capacity = 0;
        list->method = model->first[together];
        for (size_t which = 0; which < seen->spell_count; which++) {
            const observed_spell *spell = &seen->spells[which];
            if (batches[spell->batch] && spell->together == together) {
                list->spells =
                    cf_arena_grow(owner, list->spells, list->count + 1, sizeof *spell, &capacity);
                TRY(owner->status);
                list->spells[list->count++] = *spell;
            }
        }
        if (list->count > 0) {
            qsort(list->spells, list->count, sizeof *list->spells, by_duration);
        }
        made->observations += (double)list->count;
    }
    return CF_OK;
}

cf_status cf_spells_source(arena *owner, const load_request *asked, const observations *seen,
                           data_source *source) {
    if (asked->particles == 0) {
        return FAIL(owner->context, CF_ERROR_INPUT,
                    "spells do not show the number of particles; give it, as in -N 32");
    }
    SCRATCH(scratch, owner->context);
    const parameter_list parameters = parameters_at(asked->family, 0);
    cf_model *model = NULL;
    bool occurs[2] = {false, false};
    spell_model *shared = NEW(owner, spell_model, 1);
    TRY(owner->status);
    *shared = (spell_model){asked->family, asked->particles};
    for (size_t which = 0; which < seen->spell_count; which++) {
        occurs[seen->spells[which].together] = true;
    }
    TRY(cf_fit_model(&scratch, asked->family, asked->particles, &parameters, true, &model));
    for (int together = 0; together < 2; together++) {
        TRY(occurs[together]
                ? cf_spell_first_method(owner->context, model, together, &shared->first[together])
                : CF_OK);
    }
    *source = (data_source){seen, select_spells, shared};
    return CF_OK;
}

cf_status cf_load_spells(arena *owner, const load_request *asked, data_source *source) {
    const cf_fit_request *request = asked->request;
    const count_options options = {.by = request->by, .replicate = request->replicate};
    table_source table = {0};
    observations *seen = NEW(owner, observations, 1);
    TRY(owner->status);
    if (request->spells != NULL && request->spell_table != NULL) {
        return FAIL(owner->context, CF_ERROR_INPUT,
                    "a fit takes its spells in one way: a file or a table");
    }
    /* The sheet is that of the counts, if there are any. */
    const char *sheet = request->path == NULL ? request->sheet : NULL;
    TRY(request->spells != NULL ? cf_source_read(owner, request->spells, sheet, &table)
                                : cf_source_from_memory(owner, request->spell_table, &table));
    TRY(cf_spells_read(owner, &table, &options, asked->notes, seen));
    TRY(cf_spells_source(owner, asked, seen, source));
    *source = (data_source){seen,
                            source->select,
                            source->shared,
                            {{"spells", seen->column},
                             {"time_unit", seen->time_unit},
                             {"sheet", request->path == NULL ? table.sheet : NULL}}};
    double skipped = 0;
    for (size_t which = 0; which < seen->batch_count; which++) {
        skipped += seen->batches[which].skipped;
    }
    if (skipped > 0) {
        cf_note(asked->notes, "%.0f %s no duration, and %s skipped.", skipped,
                skipped > 1 ? "spells had" : "spell had", skipped > 1 ? "were" : "was");
    }
    return CF_OK;
}
