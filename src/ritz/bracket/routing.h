/* A bound on <r, A^-1 r>, from the means of r^2 in the classes.
 *
 * By Thomson's principle it is at most the energy of any flow that takes each state's p r to
 * absorption. A class that absorbs can take it at once, which costs <r^2 / kappa>. Any other sends
 * it on by shedding. A shed at the rate s costs <h^2> / s for the density h that it carries, and
 * multiplies <h^2> by C (m + 1) / s, where m counts the clusters of the piece's size. Those
 * factors are at most a constant times t^m, so the mean of r^2 under a tilted law bounds them. */
#ifndef RITZ_BRACKET_ROUTING_H
#define RITZ_BRACKET_ROUTING_H

#include "ritz/polynomial/classes.h"

/* One tagged cluster sheds down to `kept`; with 0 kept, the class absorbs. */
typedef struct {
    int tag, kept;
} route_step;

typedef struct {
    const class_table *classes;
    double *tilt;        /* t, by size; NULL if every class absorbs */
    double *resistances; /* about what a unit of r^2 costs, in each class */
    route_step *steps;   /* the cheapest way on */
} flow_routes;

cf_status cf_routes_create(arena *owner, const class_table *classes, flow_routes *routes);

/* `tilted` is read only if there is a tilt. */
cf_status cf_routes_energy(const flow_routes *routes, const double *squares, const double *tilted,
                           double *energy);

/* As in galerkin.h. */
double cf_routes_work(const class_table *classes);

#endif
