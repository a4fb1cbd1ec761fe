/* The means of f (1 + r) and of r^2 in each class, for r = 1 - A f, when the untagged clusters are
 * a Poisson process of means l_x. With sums over those clusters and over their ordered pairs,
 *
 *     r = a0(u) + the sum of a1(x; u less x) + the sum of a2(x, y; u less x and y),
 *
 * for polynomials a0, a1 and a2 = the sum of psi_d(x, y) D^d f, where psi is C / 2 times the factor
 * of a merge's change. By Mecke's formula, as two terms share no cluster, one or two,
 *
 *     E r^2 = Q(X) + the sum of l_x Q(Y(x)) + 2 times the sum of l_x l_y E a2^2,
 *     Q(X)  = the sum over g and h of E[D^h X_g D^g X_h],
 *     X_g   = [g = 0] a0 + the sum of l_x phi(x)^g a1(x) + the sum of V_gd D^d f,
 *     Y_g   = [g = 0] a1(x) + 2 times the sum of U_gd(x) D^d f,
 *
 * where U_gd(x) sums l_y phi(y)^g psi_d over y, and V_gd sums l_x l_y (phi(x) + phi(y))^g psi_d.
 *
 * Only sums and products are taken, so on a majorant the same code bounds the size of every term.
 */
#ifndef RITZ_CONTOUR_MECKE_H
#define RITZ_CONTOUR_MECKE_H

#include "ritz/basis/circle.h"
#include "ritz/polynomial/trial.h"

enum {

    /* A sum over the sizes goes by blocks, or by pieces, so that no term is rounded many times. */
    SIZE_BLOCK = 128,
    PAIR_PIECES = 16
};

typedef struct {
    const polynomial_trial *trial;
    const poisson_law *law;
    int sizes; /* a1 and U stop at this size */
    int threads;
    /* These serve all points. */
    double
        *by_sizes; /* f again, by both tagged sizes in both orders, so that moves read it in turn */
    double *constants;    /* a0, a row for each class */
    double *split_rates;  /* the sum of F times a change's factors; a row of sizes for each term */
    double *pair_squares; /* l_x l_y psi_d psi_e at z = 1, by d, e and x + y */
    int pair_sizes;
    /* These are for the current ones. */
    at_points *moments;  /* E u^g, for the doubled monomials */
    at_points *weighted; /* l_x phi(x)^g, by x and g */
    at_points *crossed;  /* the form of the terms of Q(Y) with one a1: by its term, x, and f's */
    at_points *paired;   /* V, by d and g */
    at_points *form;     /* of the terms with f twice */
    struct mecke_room *rooms;
    at_points *pieces;
} mecke_tables;

/* Only the listed classes can be evaluated later. */
cf_status cf_mecke_create(arena *owner, const polynomial_trial *trial, const poisson_law *law,
                          int sizes, const size_t *classes, size_t count, mecke_tables *tables);

/* `powers` holds z^x up to twice the law's reach. Each point's a1 and U stop at its own limit. */
cf_status cf_mecke_move(mecke_tables *tables, const at_points *powers, const int limits[POINTS]);

/* It is called on several threads, once for each class. */
typedef void mecke_taker(void *data, size_t class, const at_points *value, const at_points *square);

/* `progress` has the share of the work before this, and of this. */
cf_status cf_mecke_evaluate(const mecke_tables *tables, const size_t *classes, size_t count,
                            const double progress[2], mecke_taker *take, void *data);

/* The most roundings that any term of a result has met, those of the rates and means among them. */
double cf_mecke_roundings(const polynomial_trial *trial, const poisson_law *law);

/* The cost of a move, and of a class after it; as in galerkin.h. */
double cf_mecke_move_work(const polynomial_trial *trial, int sizes);
double cf_mecke_class_work(const polynomial_trial *trial, int sizes, size_t class);

double cf_mecke_bytes(const polynomial_trial *trial, int sizes);

#endif
