/* All that a fit knows of its data: the log-likelihood L, as a function of the model's named
 * parameters. Each kind of data, such as counts of clusters, has a loader that is listed in fit.c.
 * It makes a likelihood for each group, and one for all groups pooled. */
#ifndef ANALYSIS_FIT_LIKELIHOOD_H
#define ANALYSIS_FIT_LIKELIHOOD_H

#include "model/model.h"
#include "numeric/bounded.h"

typedef struct likelihood likelihood;

typedef struct {
    double x;        /* log a */
    double value;    /* L */
    const void *law; /* what the model predicts there; NULL where the family has no model */
} likelihood_point;

typedef struct {
    double statistic; /* has about the chi-square law, if the hypothesis holds */
    int freedom;      /* under 1 if there is no test */
} chi_square_test;

/* The data beside the model's prediction, and a test of their agreement. */
typedef struct {
    size_t rows;
    double *abscissae, *observed, *expected;
    chi_square_test test;
} goodness_of_fit;

typedef struct {
    const char *noun;             /* for notes, in the plural */
    const char *table, *abscissa; /* the names of a goodness_of_fit in a result */

    /* Sets the point's value and law, or leaves them if the family has no such model. */
    cf_status (*evaluate)(arena *owner, const likelihood *data, const parameter_list *parameters,
                          likelihood_point *point);

    /* L(to) - L(from), with its error. With many observations L is huge, so that subtracting two
     * values would lose most digits. */
    bounded (*difference)(const likelihood *data, const likelihood_point *from,
                          const likelihood_point *to);

    /* The score dL / d log a, with an infinite error where there is none. Without a formula, use
     * cf_score_by_differences. */
    cf_status (*score)(const likelihood *data, double x, bounded *score);

    /* Whether L is concave in log a, by the models that have been made so far. */
    bool (*is_concave)(const likelihood *data);

    /* A log a near the peak, if L is sure to be concave before any model is made; otherwise NaN. */
    cf_status (*guess)(const likelihood *data, double *x);

    /* `fitted` parameters were estimated from these data. A group takes the abscissae of the pooled
     * fit; for that fit itself, `pooled` is NULL. */
    cf_status (*compare)(arena *owner, const likelihood *data, const likelihood_point *point,
                         int fitted, const goodness_of_fit *pooled, goodness_of_fit *goodness);
} likelihood_methods;

struct likelihood {
    const likelihood_methods *methods;
    cf_context *context;
    const model_family *family;
    const void *sample; /* the data, which only the methods read */
    const char *group;
    double observations, skipped; /* with no observation, no method is called */
    struct {
        int least, median, most;
    } particles; /* N may differ from cell to cell */
};

enum {
    MOST_INPUT_FIELDS = 8
};

typedef struct {
    likelihood pooled;
    size_t group_count; /* 0 unless groups were asked for */
    likelihood *groups;
    struct {
        const char *name, *text;
    } input[MOST_INPUT_FIELDS]; /* what was read; a field with no text is left out */
    note_list notes;
} data_set;

/* Checks the options of its kind of data, and reads the data. */
typedef cf_status data_loader(arena *owner, const model_family *family,
                              const cf_fit_request *request, data_set *data);

data_loader cf_load_counts, cf_load_sizes;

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

static inline cf_status likelihood_at(arena *owner, const likelihood *data, double x,
                                      likelihood_point *point) {
    const parameter_list parameters = parameters_at(data->family, x);
    *point = (likelihood_point){x, -HUGE_VAL};
    return data->methods->evaluate(owner, data, &parameters, point);
}

static inline bounded likelihood_difference(const likelihood *data, const likelihood_point *from,
                                            const likelihood_point *to) {
    return to->law != NULL ? data->methods->difference(data, from, to) : (bounded){-HUGE_VAL, 0};
}

cf_status cf_score_by_differences(const likelihood *data, double x, bounded *score);

#endif
