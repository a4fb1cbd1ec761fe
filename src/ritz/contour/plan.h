/* Chooses the order, the nodes and the cutoff of a contour integral, and bounds its errors by
 * equations (36) to (39) of docs/methods/bracket.md. */
#ifndef RITZ_CONTOUR_PLAN_H
#define RITZ_CONTOUR_PLAN_H

#include "ritz/contour/contour.h"

/* One number for <f (1 + r)>, and one for <r^2>. */
typedef struct {
    double value, square;
} mean_pair;

typedef struct {
    poisson_law law;
    int cutoff;     /* the largest size in the sums over x and y */
    double *scales; /* s_c, by class */
    circle_rule rule;
    int *groups;            /* by class: how many groups of POINTS nodes it uses */
    mean_pair *errors;      /* by class */
    double rounding;        /* about how much rounding widens the bracket */
    double work, node_work; /* of the majorant, and of the nodes */
    bool abandoned;         /* no useful aim was affordable */
} contour_plan;

cf_status cf_contour_plan(arena *owner, const contour_request *request, contour_plan *plan);

#endif
