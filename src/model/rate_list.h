/* Rates listed pair by pair, by a caller or in a file. */
#ifndef MODEL_RATE_LIST_H
#define MODEL_RATE_LIST_H

#include "model/model.h"

typedef struct {
    cf_rate_entry rates;
    size_t line; /* of the file, or the entry's number from 1 */
} listed_rate;

struct cf_rates {
    arena memory;
    const char *origin; /* a file's name, or NULL */
    listed_rate *entries;
    size_t count;
    note_list notes; /* from reading the file */
};

/* Checks and sorts the entries of a draft, and hands the memory that holds them to a new list. */
cf_status cf_rates_adopt(arena *memory, const cf_rates *draft, cf_rates **list);

/* NULL on failure. */
const cf_rates *cf_rates_copy(arena *owner, const cf_rates *list);

/* Refuses a list that lacks a pair with i + j <= max_size. */
cf_status cf_rates_require_pairs(cf_context *context, const cf_rates *list, int max_size);

/* A cf_rate_function over a list. F is multiplied by a. */
void cf_rates_look_up(void *list, int i, int j, double a, double *coag, double *frag);

#endif
