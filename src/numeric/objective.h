/* A smooth function L of a few variables that is costly to evaluate, such as a log-likelihood. This
 * finds its peak, and the range of other figures over the region where L is near its peak. NLopt
 * does both searches. The variables should be scaled so that a change of 1 is a large one. */
#ifndef NUMERIC_OBJECTIVE_H
#define NUMERIC_OBJECTIVE_H

#include "base/arena.h"

enum {
    MOST_VARIABLES = 20,
    MOST_FIGURES = 4
};

typedef struct {
    double ends[2];
    bool open[2]; /* the search ends there, but the variable could go on */
} variable_range;

typedef struct {
    double x[MOST_VARIABLES];
    double value;
    bool has_figures;
    double figures[MOST_FIGURES];
} objective_point;

typedef struct {
    arena *memory;
    size_t count;
    variable_range ranges[MOST_VARIABLES];
    /* L, or minus infinity; and the figures, which are asked for only where L is finite. */
    cf_status (*evaluate)(void *data, const double *x, double *value);
    cf_status (*find_figures)(void *data, const double *x, double *figures);
    void *data;
    /* Every point so far, so that none is evaluated twice. Set the count to 0 if L changes. */
    objective_point *points;
    size_t point_count, capacity;
} objective;

/* Each moves x into the ranges first. */
cf_status cf_objective_value(objective *self, const double *x, double *value);
cf_status cf_objective_figures(objective *self, const double *x, double *figures);

/* The highest point so far; there must be one. */
objective_point cf_objective_highest(const objective *self);

/* For a search by NLopt, which the owner destroys. */
typedef struct nlopt_opt_s optimiser;
cf_status cf_optimiser_create(arena *owner, int algorithm, size_t count, optimiser **made);

/* ---- maximum.c ------------------------------------------------------------------------------- */

/* Near the peak L is about value - |z|^2 / 2, where x = the peak + the sum of z_k axes[k]. An axis
 * along which L is nearly level is cut short. */
typedef struct {
    double x[MOST_VARIABLES];
    double value;
    double distance; /* about how far the true peak is, in z */
    double axes[MOST_VARIABLES][MOST_VARIABLES];
    bool has_level_axis;
} objective_peak;

/* The covariance of two of the `count` variables, if z had the standard normal law. */
double cf_peak_covariance(const objective_peak *peak, size_t count, size_t first, size_t second);

/* Climbs from a start at which L is finite. `step` is about how far the peak may be. */
cf_status cf_objective_maximise(objective *self, const double *start, double step,
                                objective_peak *peak);

/* ---- profile.c ------------------------------------------------------------------------------- */

typedef struct {
    size_t figure; /* a variable; or `count` plus the number of a figure */
    int direction; /* -1 for its least value, and 1 for its greatest */
    double drop;   /* the region is where L is within this of the peak */
    double noise;  /* the error of L */
} profile_request;

typedef struct {
    double value;       /* infinite if the figure is still moving where a range ends */
    double error;       /* an estimate */
    bool at_closed_end; /* of the variable's own range */
} profile_end;

cf_status cf_profile_end(objective *self, const objective_peak *peak, profile_request request,
                         profile_end *end);

/* The figure at the peak, and its standard deviation by the axes. */
cf_status cf_profile_centre(objective *self, const objective_peak *peak, size_t figure,
                            double *value, double *deviation);

#endif
