/* Which sizes and nodes an integral takes in each class, and the errors that this leaves. */
#ifndef RITZ_CONTOUR_PLAN_H
#define RITZ_CONTOUR_PLAN_H

#include "ritz/contour/contour.h"

/* Of <f (1 + r)>, and of <r^2>. */
typedef struct {
    double value, square;
} mean_pair;

typedef struct {
    poisson_law law;
    int sizes;
    double *scales;
    circle_rule rule;
    int *groups;       /* how many each class takes */
    mean_pair *errors; /* by class */
    double rounding;
    double work, node_work; /* so far, and to come */
} contour_plan;

cf_status cf_contour_plan(arena *owner, const contour_request *request, contour_plan *plan);

#endif
