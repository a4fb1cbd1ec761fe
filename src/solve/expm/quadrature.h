/* The forms <f, exp(-A t) f> of a reversible chain, by Gauss quadrature (Golub and Meurant 2010).
 *
 * Inner products have the weights in which A is symmetric. A form is then the integral of
 * exp(-x t) over a measure on the eigenvalues x of A. After k steps from f, the coefficients of
 * conjugate gradients give that measure's Gauss rule with k nodes, and its Radau rule with one more
 * at 0. The derivatives of exp(-x t) alternate in sign, so the first rule is too low and the second
 * too high.
 *
 * A rule matches 2k moments from k products, and puts its nodes only where the measure has weight.
 * So it takes a fraction of the products that evolving a law does. */
#ifndef SOLVE_EXPM_QUADRATURE_H
#define SOLVE_EXPM_QUADRATURE_H

#include "markov/generator.h"
#include "numeric/bounded.h"

typedef struct {
    generator *chain;
    const double *weights;
    const double *times;
    size_t count;
    double tolerance; /* on each figure, as a share of its value at time 0 */
    double rounding;  /* the relative error of the rates and the weights, beside the tolerance */
    double mismatch;  /* relative, between the two flows along an edge */
} quadrature_problem;

/* Each of these gives CF_ERROR_ACCURACY if a time is so late that rounding takes the tolerance. */

/* <f, exp(-A t) f> / <f, f> at each time. */
cf_status cf_quadrature_correlation(const quadrature_problem *problem, const double *f,
                                    bounded *correlation);

/* The time to absorption, from a start in proportion to the weights times the rates of absorption.
 */
cf_status cf_quadrature_survival(const quadrature_problem *problem, bounded *survival,
                                 bounded *density);

/* The survival S(t) = the sum of weights exp(-rates t). No weight is negative. */
typedef struct {
    size_t count;
    double *rates, *weights;
} exponential_mixture;

/* An approximation, and two others whose distances from it estimate its error. */
typedef struct {
    exponential_mixture best;
    exponential_mixture other;     /* from more work, or from less */
    exponential_mixture perturbed; /* by its rounding errors */
} mixture_estimate;

/* The law of that time as a Gauss rule, which serves all times at once. Steps go on until a mode
 * that the rule lacks can carry only the share `least_share` of the density at time 0. The
 * problem's times and tolerance are not read. */
cf_status cf_quadrature_mixture(arena *owner, const quadrature_problem *problem, double least_share,
                                mixture_estimate *found);

#endif
