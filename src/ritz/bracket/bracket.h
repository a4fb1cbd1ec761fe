/* The pair's times at any N, under detailed balance, with no state visited.
 *
 * For any trial f with r = 1 - A f, the residual time is L + <r, A^-1 r>, where L = <f (1 + r)>.
 * The last term is not negative, and routing.h bounds it. */
#ifndef RITZ_BRACKET_BRACKET_H
#define RITZ_BRACKET_BRACKET_H

#include "ritz/coarse/coarse_space.h"

enum {
    /* Past this many classes, which only a pair apart has, no trial but a constant is taken. */
    MOST_CLASSES = 3000000
};

typedef struct {
    double lower, upper; /* the second may be infinite */
    int degree;          /* of the last trial that narrowed it */
    bool spent;          /* the ladder ended for lack of effort or of memory */
} bracket;

typedef struct {
    double tolerance; /* for half the width, relatively */
    /* Effort is counted and not timed, so that a result does not depend on the machine. These are
     * seconds on two cores, roughly. */
    double seconds;
    bool mean_field;     /* whether to start from that trial, whatever it costs */
    bool all_or_nothing; /* a bracket that misses the tolerance is of no use */
} bracket_request;

/* Raises the trial until the bracket meets the tolerance, stops narrowing, or takes too long. */
cf_status cf_bracket_find(cf_context *context, coarse_space *space, bracket_request request,
                          bracket *found);

/* ---- curve.c --------------------------------------------------------------------------------- */

/* The survival of a spell from its start. The errors are estimates. */
typedef struct {
    size_t count;
    const double *times;
    double lower, upper; /* the bracket on the residual time; the second may be infinite */
    double *survival, *survival_error, *density, *density_error;
} spell_curve;

cf_status cf_bracket_curve(cf_context *context, const coarse_space *space, bracket_request request,
                           const spell_curve *curve);

/* Refuses a curve that is known at once to be out of reach. */
cf_status cf_bracket_curve_require(cf_context *context, tag_space sizes);

/* ---- mean_field.c ---------------------------------------------------------------------------- */

/* From the best constant, which is the mean. */
cf_status cf_constant_bracket(cf_context *context, const coarse_space *space, bracket *found);

/* From the best function of the class alone, whose values are the `times`. */
cf_status cf_mean_field_bracket(arena *owner, coarse_space *space, double **times, bracket *found);

#endif
