/* Likelihoods of spells that a test has made, and their reference values. */
#ifndef TESTS_SPELLS_H
#define TESTS_SPELLS_H

#include "analysis/fit/spells/spells.h"
#include "reference.h"

/* For the model's family and N. It borrows the spells, and lasts until the test ends. */
const likelihood *spell_likelihood(const cf_model *model, const observed_spell *spells,
                                   size_t count);

/* Makes it use the tagged chain; or else the projection on so many monomials. */
void force_spell_method(const likelihood *data, int terms);

/* Refines it at the model's parameters, and evaluates it there. */
bounded spell_log_likelihood(const likelihood *data, const cf_model *model, double rate_scale);

/* The same from the dense chain of marked clusters, by the definitions. */
long double reference_spell_log_likelihood(const cf_model *model, double rate_scale,
                                           const observed_spell *spells, size_t count);

#endif
