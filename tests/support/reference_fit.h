/* Experiments to fit, and their law of the counts, summed over every partition in long double. The
 * reference knows each family by its weights and their exact derivatives, and takes nothing from
 * the library. */
#ifndef TESTS_REFERENCE_FIT_H
#define TESTS_REFERENCE_FIT_H

#include "reference.h"

/* Of the log-likelihood, from its peak to the ends of the 95% interval. */
static const long double DROP = 1.92072941034706297918L;

typedef enum {
    CONSTANT,
    LINEAR,
    EWENS,
    BECKER_DORING,
    TABLE,
    PROPORTIONAL,
    POWER,
    SATURATING,
    FAMILIES
} family_kind;

typedef struct {
    family_kind kind;
    int particles, max_size, min_visible;
    uint64_t cells[MOST_REFERENCE_PARTICLES + 1];
} experiment;

typedef struct {
    long double weights[MOST_REFERENCE_PARTICLES + 1],
        slopes[MOST_REFERENCE_PARTICLES + 1]; /* by size */
    long double chance[MOST_REFERENCE_PARTICLES + 1],
        growth[MOST_REFERENCE_PARTICLES + 1]; /* by the number seen */
} reference_law;

reference_law law_at(const experiment *data, long double a);

/* The library's fit of these counts: in any family, and in the experiment's own. */
cf_status try_fit(cf_model_spec spec, const experiment *data, cf_result **result);
const cf_result *run_fit(const experiment *data);

#endif
