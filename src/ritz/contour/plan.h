/* Which sizes and nodes an integral takes in each class, and the errors that this leaves. */
#ifndef RITZ_CONTOUR_PLAN_H
#define RITZ_CONTOUR_PLAN_H

#include "ritz/contour/contour.h"

#include <complex.h>

/* Of <f (1 + r)>, and of <r^2>. */
typedef struct {
    double value, square;
} mean_pair;

typedef struct {
    double complex factor; /* the rule's weight, times exp(the sum of the means - total) */
    int step;              /* z is this power of the first root */
} contour_node;

typedef struct {
    poisson_law law;
    int sizes;
    int order; /* of the roots of unity; odd, so that every node but 1 stands for its conjugate too
                */
    double complex *roots;
    contour_node *nodes; /* the largest first, in groups of POINTS */
    int *groups;         /* how many each class takes */
    mean_pair *errors;   /* by class */
    double rounding;
    double work, node_work; /* so far, and to come */
} contour_plan;

cf_status cf_contour_plan(arena *owner, const contour_request *request, contour_plan *plan);

#endif
