/* An upper bound on <r, A^-1 r>, from the mean of r^2 in each class.
 *
 * By Thomson's principle it is at most the energy of any flow that carries each state's p* r to the
 * absorbing state. A class with kappa > 0 can send it there directly, at the cost <r^2 / kappa>. A
 * blocked class sends it along a path of sheds, to a class that absorbs. See equations (40) to (43)
 * of docs/methods/bracket.md. */
#ifndef RITZ_BRACKET_ROUTING_H
#define RITZ_BRACKET_ROUTING_H

#include "ritz/polynomial/classes.h"

/* A step of a path: cluster `tag` sheds down to size `kept`. If that is 0, the flow is absorbed. */
typedef struct {
    int tag, kept;
} route_step;

typedef struct {
    const class_table *classes;
    double *tilt;        /* t_x of (42); NULL if no class is blocked */
    double *resistances; /* by class: about the energy that a unit of r^2 costs */
    route_step *steps;   /* by class: the first step of the path of least resistance */
} flow_routes;

cf_status cf_routes_create(arena *owner, const class_table *classes, flow_routes *routes);

/* `squares` bounds each class's part of <r^2>. `tilted` does so under the tilted weights, and is
 * read only if some class is blocked. */
cf_status cf_routes_energy(const flow_routes *routes, const double *squares, const double *tilted,
                           double *energy);

/* Its work, in the unit of cf_galerkin_work. */
double cf_routes_work(const class_table *classes);

#endif
