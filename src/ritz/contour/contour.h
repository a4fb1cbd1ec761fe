/* The two means behind a bracket, <f (1 + r)> and <r^2>, over all states and with proven errors.
 *
 * Each class's part is a coefficient of a power series: equation (20) of docs/methods/bracket.md.
 * mecke.h evaluates the series at the nodes of the trapezoid rule (35), and plan.h chooses the
 * nodes and bounds the errors. */
#ifndef RITZ_CONTOUR_CONTOUR_H
#define RITZ_CONTOUR_CONTOUR_H

#include "ritz/contour/mecke.h"
#include "ritz/polynomial/refinement.h"

typedef struct {
    const polynomial_trial *trial;
    poisson_request law;
    const double *resistances; /* by class: about how much a unit of r^2 widens the bracket */
    double most_work;          /* the aim is relaxed until the work is under this */
    double useless;            /* if that takes an error above this, no node is evaluated */
} contour_request;

typedef struct {
    double value, value_error; /* <f (1 + r)> */
    double *squares;           /* by class, an upper bound on its part of <r^2> */
    double rounding;           /* about how much rounding widens the bracket */
    double magnification;      /* the factor in that which is due to the choice of rho */
    double work;
    bool abandoned; /* its nodes cost too much, so none was evaluated */
} residual_means;

/* Errors that cannot be bounded come out as infinite, or as NaN. */
cf_status cf_contour_integrate(arena *owner, const contour_request *request, residual_means *means);

/* Estimates of its least work and its memory, from the law at the saddle point. */
double cf_contour_least_work(const polynomial_trial *trial, const trial_refinement *refinement);
double cf_contour_bytes(const polynomial_trial *trial, const trial_refinement *refinement);

#endif
