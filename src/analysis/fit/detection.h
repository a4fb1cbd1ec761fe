/* Which clusters are seen. One of size i is seen with the chance p_i, whatever happens to the
 * others and in other frames. */
#ifndef ANALYSIS_FIT_DETECTION_H
#define ANALYSIS_FIT_DETECTION_H

#include "model/model.h"

typedef struct {
    int min_visible;     /* p_i is 0 for smaller sizes */
    const char *formula; /* p_i for the others, in i, N and the set names; NULL for 1 */
} detection;

static inline bool detection_is_perfect(detection visibility) {
    return visibility.min_visible <= 1 && visibility.formula == NULL;
}

/* p_i at 1 ... M, at the model's parameters. CF_ERROR_INPUT if one is not from 0 to 1. */
cf_status cf_detection_chances(arena *owner, detection visibility, const cf_model *model,
                               double **chances);

/* Checks the formula, and tells the family which of its names that uses. */
cf_status cf_detection_declare(cf_context *context, detection visibility, model_family *family);

#endif
