#include "model/rate_list.h"

#include "partition/partition.h"

#include <stdio.h>
#include <stdlib.h>

typedef struct {
    char text[320];
} location;

static location locate(const char *origin, const listed_rate *entry) {
    location found;
    (void)snprintf(found.text, sizeof found.text, "%.256s%s %zu", origin != NULL ? origin : "",
                   origin != NULL ? ", line" : "entry", entry->line);
    return found;
}

static size_t place_of(const listed_rate *entry) {
    return model_pair_place(entry->rates.i, entry->rates.j);
}

static int by_pair(const void *first, const void *second) {
    const listed_rate *a = first;
    const listed_rate *b = second;
    if (place_of(a) != place_of(b)) {
        return place_of(a) < place_of(b) ? -1 : 1;
    }
    return a->line < b->line ? -1 : 1;
}

static cf_status check_entry(cf_context *context, const char *origin, const listed_rate *entry) {
    const cf_rate_entry *rates = &entry->rates;
    if (rates->i < 1 || rates->j < 1 || rates->i > MOST_PARTICLES || rates->j > MOST_PARTICLES) {
        return FAIL(context, CF_ERROR_INPUT, "%s: the sizes (%d,%d) must lie between 1 and %d",
                    locate(origin, entry).text, rates->i, rates->j, MOST_PARTICLES);
    }
    const bool bad_coag = !(rates->coag >= 0 && isfinite(rates->coag));
    if (bad_coag || !(rates->frag >= 0 && isfinite(rates->frag))) {
        return FAIL(context, CF_ERROR_INPUT,
                    "%s: %c(%d,%d) is %g; rates must be finite and not negative",
                    locate(origin, entry).text, bad_coag ? 'C' : 'F', rates->i, rates->j,
                    bad_coag ? rates->coag : rates->frag);
    }
    return CF_OK;
}

static cf_status check_repeat(cf_context *context, const char *origin, const listed_rate *first,
                              const listed_rate *second) {
    const bool coag_differs = !rates_agree(first->rates.coag, second->rates.coag);
    if (!coag_differs && rates_agree(first->rates.frag, second->rates.frag)) {
        return CF_OK;
    }
    return FAIL(context, CF_ERROR_INPUT,
                "%s: %c(%d,%d) is %.15g, in conflict with %.15g for (%d,%d) at %s %zu; %s",
                locate(origin, second).text, coag_differs ? 'C' : 'F', second->rates.i,
                second->rates.j, coag_differs ? second->rates.coag : second->rates.frag,
                coag_differs ? first->rates.coag : first->rates.frag, first->rates.i,
                first->rates.j, origin != NULL ? "line" : "entry", first->line,
                first->rates.i == second->rates.i ? "keep one of the two"
                                                  : "a kernel must be symmetric");
}

cf_status cf_rates_adopt(arena *memory, const cf_rates *draft, cf_rates **list) {
    const char *origin = draft->origin;
    listed_rate *entries = draft->entries;
    const size_t count = draft->count;
    for (size_t entry = 0; entry < count; entry++) {
        TRY(check_entry(memory->context, origin, &entries[entry]));
    }
    qsort(entries, count, sizeof *entries, by_pair);
    size_t kept = 0;
    for (size_t entry = 0; entry < count; entry++) {
        if (kept > 0 && place_of(&entries[kept - 1]) == place_of(&entries[entry])) {
            TRY(check_repeat(memory->context, origin, &entries[kept - 1], &entries[entry]));
        } else {
            entries[kept++] = entries[entry];
        }
    }
    origin = cf_arena_copy(memory, origin);
    cf_rates *made = NEW(memory, cf_rates, 1);
    TRY(memory->status);
    *made = (cf_rates){.origin = origin, .entries = entries, .count = kept, .notes = draft->notes};
    cf_arena_hand_over(memory, &made->memory);
    *list = made;
    return CF_OK;
}

cf_status cf_rates_create(cf_context *context, const cf_rate_entry *entries, size_t count,
                          cf_rates **rates) {
    *rates = NULL;
    PUBLIC_CALL(context);
    SCRATCH(memory, context);
    listed_rate *copies = NEW(&memory, listed_rate, count);
    TRY(memory.status);
    for (size_t entry = 0; entry < count; entry++) {
        copies[entry] = (listed_rate){entries[entry], entry + 1};
    }
    return cf_rates_adopt(&memory, &(cf_rates){.entries = copies, .count = count}, rates);
}

void cf_rates_destroy(cf_rates *rates) {
    if (rates != NULL) {
        cf_arena_close(&rates->memory);
    }
}

/* Once sorted, a list without gaps has each pair at its own place. */
const cf_rates *cf_rates_copy(arena *owner, const cf_rates *list) {
    cf_rates *copy = NEW(owner, cf_rates, 1);
    listed_rate *entries = NEW(owner, listed_rate, list->count);
    if (owner->status != CF_OK) {
        return NULL;
    }
    for (size_t place = 0; place < list->count; place++) {
        entries[place] = list->entries[place];
    }
    *copy = (cf_rates){.origin = cf_arena_copy(owner, list->origin),
                       .entries = entries,
                       .count = list->count,
                       .notes = {owner}};
    cf_notes_append(&copy->notes, &list->notes);
    return copy;
}

cf_status cf_rates_require_pairs(cf_context *context, const cf_rates *list, int max_size) {
    for (int sum = 2; sum <= max_size; sum++) {
        for (int i = 1; 2 * i <= sum; i++) {
            const size_t place = model_pair_place(i, sum - i);
            if (place >= list->count || place_of(&list->entries[place]) != place) {
                return FAIL(
                    context, CF_ERROR_INPUT,
                    "%.256s: the pair (%d,%d) is missing; list every pair with i + j <= %d, "
                    "with 0 for an event that never happens, or cap the sizes with -M",
                    list->origin != NULL ? list->origin : "the table of rates", i, sum - i,
                    max_size);
            }
        }
    }
    return CF_OK;
}

void cf_rates_look_up(void *list, int i, int j, double a, double *coag, double *frag) {
    const cf_rate_entry *entry = &((const cf_rates *)list)->entries[model_pair_place(i, j)].rates;
    *coag = entry->coag;
    *frag = a * entry->frag;
}
