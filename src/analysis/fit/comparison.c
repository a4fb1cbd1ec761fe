#include "analysis/fit/likelihood.h"

#include <string.h>

comparison *cf_comparison_add(arena *owner, goodness_of_fit *goodness, const char *name,
                              const char *abscissa, size_t rows) {
    const comparison made = {name,
                             abscissa,
                             rows,
                             NEW(owner, double, rows),
                             NEW(owner, double, rows),
                             NEW(owner, double, rows),
                             NEW(owner, double, rows),
                             NEW(owner, double, rows)};
    if (owner->status != CF_OK) {
        return NULL;
    }
    goodness->of[goodness->count] = made;
    return &goodness->of[goodness->count++];
}

const comparison *cf_comparison_find(const goodness_of_fit *goodness, const char *name) {
    for (size_t which = 0; goodness != NULL && which < goodness->count; which++) {
        if (strcmp(goodness->of[which].name, name) == 0) {
            return &goodness->of[which];
        }
    }
    return NULL;
}
