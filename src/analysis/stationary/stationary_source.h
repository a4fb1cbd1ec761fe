/* The steady state that spells are drawn from: by formula where it can be, or by a solve. */
#ifndef ANALYSIS_STATIONARY_STATIONARY_SOURCE_H
#define ANALYSIS_STATIONARY_STATIONARY_SOURCE_H

#include "analysis/stationary/configuration_law.h"
#include "equilibrium/equilibrium.h"

typedef struct {
    const equilibrium *theory; /* one of these two is set */
    const configuration_law *law;
    const double *by_rank; /* that law's probabilities, whole on every rank */
    double error;          /* relative, of its probabilities */
    pair_law pair;
    wide *mean_counts; /* at 1 ... M */
} spell_source;

/* Refuses a model in which pairs never meet, or never part. */
cf_status cf_spell_check(cf_context *context, const cf_model *model);

/* Finds the steady state alone. */
cf_status cf_stationary_source(const analysis *job, const char *from, cf_solver solver,
                               spell_source *source);

/* Finds the steady state and the pair's law, and refuses one in which spells never end. */
cf_status cf_spell_source(const analysis *job, const char *from, cf_solver solver,
                          spell_source *source);

/* Frees the solved chain, where `by_rank` says all that the spells need of it. */
void cf_spell_source_trim(const spell_source *source);

/* T_S = <P2> / J, and T_R = (1 - <P2>) / J. */
static inline double cf_spell_mean(const spell_source *source, bool together) {
    return cf_wide_ratio(together ? source->pair.together : source->pair.apart, source->pair.flux);
}

#endif
