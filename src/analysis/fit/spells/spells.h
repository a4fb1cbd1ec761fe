/* The likelihood of spells together and apart. Under detailed balance a spell's survival S is a
 * mixture of exponentials. The rate scale only stretches it, so it is found once for each value of
 * the kernel's parameters. See "The likelihood of spells" in docs/methods.md. */
#ifndef ANALYSIS_FIT_SPELLS_SPELLS_H
#define ANALYSIS_FIT_SPELLS_SPELLS_H

#include "analysis/fit/likelihood.h"
#include "analysis/stationary/stationary_source.h"
#include "solve/expm/quadrature.h"

/* ---- law.c: the law of one kind of spell, at a rate scale of 1 ------------------------------- */

/* How a law is found. Only `refine` changes it, so that L is smooth in between. */
typedef struct {
    enum {
        SPELLS_BY_FORMULA, /* apart, where all clusters merge at one rate */
        SPELLS_BY_CHAIN,
        SPELLS_BY_PROJECTION
    } route;
    int terms;       /* the monomials of the projection's trial space */
    double shortest; /* the shortest spell that was seen, in units of the mean */
    double rarest;   /* the density at the longest, over that at time 0 */
} spell_method;

typedef struct {
    double mean; /* T */
    /* Without `with_error`, only `best` is sure to be set. */
    mixture_estimate survival;
    /* A mode that the method cannot see has at most this share of the density at time 0, and at
     * least this rate. */
    double hidden_share, least_rate;
    double seconds; /* roughly, that it takes to find */
} spell_law;

/* The steady state. Fails with CF_ERROR_INPUT where the family has no model, or spells no end. */
cf_status cf_spell_steady_state(arena *owner, const model_family *family, int particles,
                                const parameter_list *parameters, spell_source *steady);

/* The cheapest method that may do. Refuses a model that is too large. */
cf_status cf_spell_first_method(cf_context *context, const cf_model *model, bool together,
                                spell_method *method);

/* Moves on from the method that gave this law, unless a better one would be too slow. */
cf_status cf_spell_next_method(cf_context *context, const cf_model *model, bool together,
                               const spell_law *law, spell_method *method, bool *moved);

cf_status cf_spell_law_find(arena *owner, const spell_source *steady, bool together,
                            spell_method method, bool with_error, spell_law *law);

/* The logarithm of a derivative of S, without its sign: the density for order 1, S itself for 0,
 * and its integral from the time on for -1. */
double cf_mixture_logarithm(const exponential_mixture *mixture, int order, double time);

/* ---- likelihood.c ---------------------------------------------------------------------------- */

enum {
    CACHED_LAWS = 16
};

/* The laws at one value of the kernel's parameters. */
typedef struct {
    arena memory;
    bool filled, possible;
    parameter_list parameters;
    spell_law of[2];
} cached_laws;

/* Arrays of two are indexed by `together`. */
typedef struct {
    struct spell_list {
        size_t count;
        observed_spell *spells; /* by rising duration; at a tie, those that ended come first */
        spell_method method;
    } of[2];
    cached_laws cache[CACHED_LAWS];
    size_t oldest;
} spell_sample;

typedef struct spell_list spell_list;

/* The laws of the kinds of spell that were seen, until the next call. NULL if the family has none.
 */
cf_status cf_spell_laws_at(const likelihood *data, const parameter_list *parameters,
                           const spell_law **laws);

extern const likelihood_methods cf_spell_methods;

/* ---- compare.c ------------------------------------------------------------------------------- */

cf_status cf_spells_compare(arena *owner, const likelihood *data, const fit_setting *at,
                            const goodness_of_fit *pooled, goodness_of_fit *goodness);

/* ---- load.c ---------------------------------------------------------------------------------- */

/* The source of the spells that were seen, which it borrows. */
cf_status cf_spells_source(arena *owner, const load_request *asked, const observations *seen,
                           data_source *source);

#endif
