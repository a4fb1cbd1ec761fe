/* The derivative of every figure of an answer, with respect to parameters of the model.
 *
 * The question is asked again of nearby models of the same family, and numeric/derivative.h
 * extrapolates the differences. So an analysis needs no code of its own for this: a figure is any
 * field X that has an X_error beside it. */
#ifndef ANALYSIS_SENSITIVITY_H
#define ANALYSIS_SENSITIVITY_H

#include "analysis/analysis.h"

typedef struct {
    size_t count;
    size_t places[MOST_PARAMETERS]; /* in the model's list of parameters */
} parameter_choice;

/* Reads a list of names, such as "a,b". */
cf_status cf_sensitivity_choose(cf_context *context, const cf_model *model, const char *names,
                                parameter_choice *chosen);

/* Adds "sensitivity.NAME.X" and its error to the answer. It changes the question's request. */
cf_status cf_sensitivity_add(cf_context *context, const cf_model *model, const question *asked,
                             const parameter_choice *chosen, cf_result *answer);

#endif
