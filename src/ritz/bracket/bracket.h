/* Bounds on the residual time of a spell at any N, under detailed balance, with no state visited.
 *
 * For any trial function f with residual r = 1 - A f, that time is L + <r, A^-1 r>, where
 * L = <f (1 + r)>. The last term is not negative, and routing.h bounds it. See
 * docs/methods/bracket.md, from equation (2). */
#ifndef RITZ_BRACKET_BRACKET_H
#define RITZ_BRACKET_BRACKET_H

#include "ritz/coarse/coarse_space.h"

enum {
    /* With more classes than this, only the constant trial is used. That happens only for a spell
     * apart, from a largest size of about 2,500. */
    MOST_CLASSES = 3000000
};

typedef struct {
    double lower, upper; /* `upper` may be infinite */
    int degree;          /* of the last trial that narrowed it */
    bool spent;          /* refinement stopped because its work or memory ran out */
} bracket;

typedef struct {
    double tolerance; /* relative, for half the width */
    /* The allowance of work, as rough seconds on two cores. Work is counted and not timed, so that
     * the result does not depend on the machine. */
    double seconds;
    bool mean_field;     /* start from the mean field trial, whatever it costs */
    bool all_or_nothing; /* give up as soon as the tolerance looks out of reach */
} bracket_request;

/* Refines the trial function until the bracket meets the tolerance, stops narrowing, or has used
 * its allowance. */
cf_status cf_bracket_find(cf_context *context, coarse_space *space, bracket_request request,
                          bracket *found);

/* ---- curve.c --------------------------------------------------------------------------------- */

/* The probability that a spell outlasts each time, and its density. The errors are estimates. */
typedef struct {
    size_t count;
    const double *times;
    double lower, upper; /* the bracket on the residual time; `upper` may be infinite */
    double *survival, *survival_error, *density, *density_error;
} spell_curve;

typedef struct {
    /* For the survival; and times the fastest rate of absorption, for the density. */
    double tolerance;
    /* Allowances of work, as in bracket_request: for the first trial space; for all of them, while
     * the curve has few digits; and for all of them after that. */
    double first_seconds, rough_seconds, seconds;
    bool all_or_nothing; /* CF_ERROR_ACCURACY unless the tolerance is met */
} curve_request;

/* Refines the trial space until the curve meets the tolerance, stops improving, or has used its
 * allowance. */
cf_status cf_bracket_curve(cf_context *context, const coarse_space *space, curve_request request,
                           const spell_curve *curve);

/* Fails if there are too many classes for a curve. */
cf_status cf_bracket_curve_require(cf_context *context, tag_space sizes);

/* ---- mean_field.c ---------------------------------------------------------------------------- */

/* From the best constant trial: the bracket runs from the mean spell to <1 / kappa>. */
cf_status cf_constant_bracket(cf_context *context, const coarse_space *space, bracket *found);

/* From the best trial that depends on the class alone. `times` gets its values. */
cf_status cf_mean_field_bracket(arena *owner, coarse_space *space, double **times, bracket *found);

#endif
