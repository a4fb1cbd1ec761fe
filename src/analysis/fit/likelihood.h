/* All that a fit knows of its data: the log-likelihood L, as a function of the model's parameters.
 * Each kind of data, such as counts, movies or spells, has a loader that is listed in fit.c. It can
 * make the likelihood of any groups of its rows. Where a fit has two kinds, their L are added. */
#ifndef ANALYSIS_FIT_LIKELIHOOD_H
#define ANALYSIS_FIT_LIKELIHOOD_H

#include "analysis/fit/detection.h"
#include "io/counts/observations.h"
#include "numeric/bounded.h"

typedef struct likelihood likelihood;

/* The family's models have the rate scale of its spec. That is 1 if the data have times, which then
 * see those models run `rate_scale` times as fast. */
typedef struct {
    parameter_list parameters;
    double rate_scale;
} fit_setting;

typedef struct {
    double statistic; /* has about the chi-square law, if the hypothesis holds */
    int freedom;      /* under 1 if there is no test */
} chi_square_test;

/* A summary of the data beside the model's prediction. A result has it as NAME.ABSCISSA,
 * NAME.observed, NAME.observed_low, NAME.observed_high and NAME.expected. */
typedef struct {
    const char *name, *abscissa;
    size_t rows;
    double *abscissae, *observed, *expected;
    double *low, *high; /* a 95% interval around what was observed */
} comparison;

enum {
    MOST_COMPARISONS = 5
};

typedef struct {
    size_t count;
    comparison of[MOST_COMPARISONS];
    chi_square_test test; /* of their agreement, before any freedom is taken for fitting */
} goodness_of_fit;

/* Adds a comparison with zeroed arrays; or returns NULL, with the failure in the owner. */
comparison *cf_comparison_add(arena *owner, goodness_of_fit *goodness, const char *name,
                              const char *abscissa, size_t rows);

/* The one with this name; NULL if there is none, or no `goodness`. */
const comparison *cf_comparison_find(const goodness_of_fit *goodness, const char *name);

typedef struct {
    const char *noun; /* for notes, in the plural */

    /* L; or minus infinity, where the family has no model or the data cannot happen. A search takes
     * differences of it, so between two calls of `refine` it must be smooth to about 1e-9. It often
     * changes the rate scale alone, and may try a and the rate scale a million times off. */
    cf_status (*evaluate)(const likelihood *data, const fit_setting *at, double *value);

    /* Makes any approximation good enough near this setting, and estimates the error of L there. */
    cf_status (*refine)(const likelihood *data, const fit_setting *at, double *error);

    /* Roughly the best rate scale at these parameters; NaN if the family has no such model. NULL
     * for data without times. */
    cf_status (*guess_rate_scale)(const likelihood *data, const parameter_list *parameters,
                                  double *rate_scale);

    /* Adds its comparisons, and adds its statistic and freedom to the test. A group takes the
     * abscissae of the pooled fit; for that fit itself, `pooled` is NULL. */
    cf_status (*compare)(arena *owner, const likelihood *data, const fit_setting *at,
                         const goodness_of_fit *pooled, goodness_of_fit *goodness);
} likelihood_methods;

struct likelihood {
    const likelihood_methods *methods;
    cf_context *context;
    const model_family *family;
    void *sample; /* the data and any cache, which only the methods touch */
    /* Counts or sizes, as if each were of an independent cell; or NULL. The search for a starts
     * from their peaks. It is this likelihood itself, if the cells are independent. */
    const likelihood *stills;
    double observations, skipped; /* with no observation, no method is called */
    struct {
        int least, median, most;
    } particles;       /* N may differ from cell to cell */
    double unevenness; /* of movies: the logarithm of the longest step over the shortest */
};

enum {
    MOST_INPUT_FIELDS = 10
};

/* One table, as it was read. */
typedef struct data_source data_source;

struct data_source {
    const observations *seen;
    /* The likelihood of the batches that are marked. It stays where it is made. */
    cf_status (*select)(arena *owner, const data_source *self, const bool *batches,
                        likelihood *made);
    void *shared; /* by those likelihoods */
    struct {
        const char *name, *text;
    } input[MOST_INPUT_FIELDS]; /* what was read; a field with no text is left out */
};

typedef struct {
    const model_family *family;
    detection visibility;
    const cf_fit_request *request;
    note_list *notes;
    int particles; /* that of the spec, or else the median of the counts; or 0 */
} load_request;

/* Checks the options of its kind of data, and reads the data. */
typedef cf_status data_loader(arena *owner, const load_request *asked, data_source *source);

data_loader cf_load_stills, cf_load_movies, cf_load_spells;

/* The family's model with this N. Unless `whole`, it has only the rates that define its weights.
 * Fails with CF_ERROR_INPUT where the family has no model with detailed balance. */
cf_status cf_fit_model(arena *owner, const model_family *family, int particles,
                       const parameter_list *parameters, bool whole, cf_model **model);

/* Those of the family, but with a = exp(x). */
static inline parameter_list parameters_at(const model_family *family, double x) {
    parameter_list parameters = family->parameters;
    parameters.of[STRENGTH].value = exp(x);
    return parameters;
}

#endif
