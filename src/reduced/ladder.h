/* Answers a question on reduced chains with ever more functions, and estimates the errors from how
 * the answers converge: section 5 of docs/methods/reduced.md. Each chain is a rung of this ladder.
 */
#ifndef REDUCED_LADDER_H
#define REDUCED_LADDER_H

#include "numeric/bounded.h"
#include "reduced/reduced_chain.h"

enum {
    MOST_FIGURE_GROUPS = 8
};

typedef enum {
    JUDGED_ALONE,  /* each entry has a relative error */
    JUDGED_BY_ROW, /* a row is a law or a curve, whose errors are relative to its largest entry */
} error_scale;

typedef struct {
    size_t rows, columns;
    error_scale scale;
    bool decisive;   /* the ladder goes on until these meet the tolerance */
    double least;    /* errors are relative to no less than this */
    bounded *values; /* the ladder allocates them */
} figure_group;

/* What one rung is given, and what it tells the ladder beside its figures. */
typedef struct {
    reduced_plan plan;
    double tolerance; /* for its solvers */
    double *weights;  /* by K: how much each level matters, up to 1; they come zeroed */
    double defect;    /* the levels' own, in those weights */
    int degree;
    size_t rows;
} rung;

typedef struct {
    reduced_plan plan;    /* with its reference, and any observed sum */
    level_span needed;    /* these K are in every rung; {0, 0} for none */
    bool steady;          /* the levels of the steady state matter too */
    bool exact;           /* one function for each level is enough */
    bool erratic;         /* the changes may pause for a rung or two, far from the truth */
    bool spares_no_level; /* in a small chain, even a rare level gets every function */
    size_t group_count;
    figure_group groups[MOST_FIGURE_GROUPS];
    /* Sets each figure, with the error of its solver. NaN is a figure that has no value. */
    cf_status (*solve)(void *data, rung *current);
    /* Widens the estimated errors by what only the question knows. May be NULL. */
    void (*widen)(void *data);
    void *data;
    /* Results. */
    double width;        /* the largest relative error of a decisive figure */
    bool has_rough_laws; /* some law or curve has under two digits */
    int degree;
    size_t rows;
} ladder;

/* Adds a group to the ladder's list, and returns it. */
figure_group *cf_ladder_add(ladder *climb, figure_group group);

/* CF_ERROR_ACCURACY if a decisive figure is left with under two digits. */
cf_status cf_ladder_climb(arena *owner, ladder *climb);

/* Raises the weights of a chain's levels to these, which go by level, and records the chain. */
void cf_rung_weigh(rung *current, const reduced_chain *chain, const double *weights);

/* The same for the probabilities of a law, or their shares of its mass. */
void cf_rung_weigh_law(rung *current, const reduced_chain *chain, const double *law);

/* The steady law of K if each level kept its reference, in logarithms and with a peak of 0. No
 * level is taken to be over e^most times as likely as the next. */
void cf_reduced_profile(const reduced_chain *chain, double most, double *logs);

#endif
