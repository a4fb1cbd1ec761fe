/* What each method costs, and how much effort is spent without being asked.
 *
 * A chooser lists its methods from the least robust to the most. It runs the cheapest that applies,
 * and if that fails, the cheapest of those after it. Each method states its own error, so a wrong
 * cost can waste time, but cannot make an answer wrong.
 *
 * Each context has its own copy of the numbers in costs.c. Tests change that copy, to run the
 * methods for large chains on small ones. */
#ifndef BASE_COSTS_H
#define BASE_COSTS_H

#include <math.h>
#include <stddef.h>

/* On a chain of n states with m moves in all, a method takes
 *
 *     setup + per_state n^power + per_move m   seconds. */
typedef struct {
    double per_state, power;
    double most_states; /* it is never chosen for more; 0 for no limit */
    double setup, per_move;
} method_cost;

/* A whole job, on each of the two forms of a generator. */
typedef struct {
    method_cost stored, matrix_free;
} form_costs;

typedef struct {
    form_costs linear, evolution, spectrum;
    /* A linear solve. For LU, n is the width of the graph. For Gauss-Seidel, each move counts once
     * for each level of its depth. */
    method_cost sparse_lu, gauss_seidel, aggregation, gth;
    method_cost stored_product, matrix_free_product;
    method_cost squaring, rational, rational_for_tail; /* a matrix exponential at a late time */
    method_cost solved_limit, formula_limit;           /* the steady state that it tends to */
    method_cost filter, panel_product; /* the slowest eigenvalues, for each panel of vectors */
    method_cost descent, arpack;       /* the same, for each eigenvalue */
    method_cost dense_eigen;
    method_cost movie_frame; /* the forward algorithm on the exact chain */
    double movie_row;        /* its states that cost as much as one row of the reduced chain */
    /* A residual time from the tagged chain. */
    method_cost tagged, tagged_capped, tagged_blocked, tagged_unbalanced;
    method_cost tagged_curve; /* a survival curve from it */
    double bracket;           /* seconds, for each class, particle and digit^5 */
    double factorisation;    /* seconds, for a factor entry^1.5 and each byte that an entry takes */
    double resolvent_solves; /* iterative solves that one factorisation saves */
} cost_table;

typedef struct {
    double long_job;                       /* seconds, past which the caller is told */
    double quick_chain;                    /* seconds, that `auto` spends on a tagged chain */
    double quick_bracket, patient_bracket; /* seconds, for a bracket under `auto` and `bounds` */
    double quick_curve; /* seconds, for a curve with no chain under `auto`, once it has 5 digits */
    double least_projected_curve; /* states, from which `auto` tries that before the chain */
    double quick_rung,
        patient_rung; /* seconds, for a reduced chain; the second, while it has few digits */
    double quick_movie,
        patient_movie;    /* seconds, for one likelihood of movies; the second, while it is rough */
    int quick_mean_field; /* the largest cluster, for a mean field under `auto` */
    double least_fitted_start; /* states, from which a fitted trial function pays */
    double least_whole_tail;   /* states, from which a far quantile may go matrix-free */
    double least_guessed;      /* states, from which the modes of a reduced chain pay */
    double quick_steps;  /* seconds, for uniformisation where a series is quicker but less exact */
    double quick_survey; /* seconds, for an eigenvalue solve that is repeated only to gain digits */
    size_t most_checked; /* states, for a steady state that is solved only to check a simulation */
    int most_wide_law;   /* particles, for a law of K in wide numbers in about a millisecond */
    int most_terms;      /* monomials, in the trial function of a bracket */
} method_thresholds;

extern const cost_table cf_usual_costs;
extern const method_thresholds cf_usual_thresholds;

/* The cost of a method that does not apply. */
#define NOT_APPLICABLE HUGE_VAL

double cf_cost_seconds(method_cost method, double states, double moves);

/* The method of least cost among first ... count - 1, or `count` if none of them applies. */
int cf_cost_cheapest(const double *seconds, int first, int count);

#endif
