/* The search for several parameters of one sample. Its variables are log a, then one for each free
 * name, and last the logarithm of the rate scale, if the data have times. Its figures are the
 * logarithms of the consequences; for P2, of its odds. */
#ifndef ANALYSIS_FIT_SEARCH_H
#define ANALYSIS_FIT_SEARCH_H

#include "analysis/fit/consequences.h"
#include "numeric/objective.h"

enum {
    MOST_FREE = 8
};

/* Where L is nearly level, a search does not resolve smaller changes than this. */
static const double LEVEL_DROP = 0.01;

/* A set name that is fitted. Its variable is log(value) if it must be positive, and otherwise
 * asinh(value / unit). */
typedef struct {
    size_t place; /* in the family's parameters */
    bool positive;
    double unit;
    variable_range range;
} free_name;

/* What is fitted, in every sample alike. */
typedef struct {
    const model_family *family;
    const cf_fit_request *request;
    size_t free_count;
    free_name free[MOST_FREE];
    bool timed;
} fit_plan;

static inline size_t plan_variables(const fit_plan *plan) {
    return 1 + plan->free_count + plan->timed;
}

/* free_names.c: reads the request's list, and finds the values at which the family has a model. */
cf_status cf_free_names_read(cf_context *context, detection visibility, int particles,
                             fit_plan *plan);

double cf_free_name_value(const free_name *name, double x);
double cf_free_name_variable(const free_name *name, double value);

typedef struct {
    const fit_plan *plan;
    const fit_sample *sample;
    predictor consequences;
    objective function;
    objective_peak peak;
    double error; /* of L */
} fit_search;

fit_setting cf_search_setting(const fit_plan *plan, const double *x);

/* Finds the peak, with no start given. */
cf_status cf_search_create(arena *owner, const fit_plan *plan, const fit_sample *sample,
                           fit_search **made);

/* A best value and its interval, with their numerical errors. */
typedef struct {
    double value, low, high;
    double errors[3];
    bool at_closed_end;
} interval_estimate;

static const interval_estimate NO_ESTIMATE = {NAN, NAN, NAN, {NAN, NAN, NAN}};

/* For a figure as cf_profile_end numbers them. Where L rises or stays level all the way to an open
 * end, the best value is infinite too; if that holds on both sides, it is any one. */
cf_status cf_profile_interval(objective *function, const objective_peak *peak,
                              profile_request request, interval_estimate *interval);

/* The same interval of exp(x). */
interval_estimate cf_interval_exp(interval_estimate logs);

#endif
