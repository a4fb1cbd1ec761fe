/* Runs a command on many draws, under each variant of its methods, and keeps the score.
 *
 * COAGFRAG_DRAWS sets the number of draws and prints the score; COAGFRAG_FIRST_DRAW sets the first.
 * A fault does not end the run. The first few of each figure are printed, and the test fails at
 * its end. */
#ifndef TESTS_TRIAL_H
#define TESTS_TRIAL_H

#include "draw.h"

enum {
    MOST_WEAK_VARIANTS = 3
};

typedef struct score score;

typedef struct {
    uint64_t seed;
    const cf_model *model;
    /* The variant. One that is forced takes a method that would not be chosen, and may refuse. */
    bool forced;
    cf_solver solver;
    const cf_result *result; /* of the last question that was answered */
    score *score;
} trial;

typedef struct {
    const char *command;
    void (*check)(trial *draw);
    int most_particles;
    long usual_draws;
    bool takes_solver;        /* adds a variant for each named solver */
    bool unbalanced_refusals; /* even the defaults may refuse, rarely, without detailed balance */
    bool defaults_only;       /* no method is forced */
    /* The variants that refuse more than rarely, and the most that each may refuse. */
    struct {
        const char *variant;
        double share;
    } refusals[MOST_WEAK_VARIANTS];
    /* In place of draw_model. */
    const cf_model *(*draw_model)(uint64_t *seed, int most_particles, phrase *options);
} property;

void check_property(const property *claim);

/* Steps to the next variant, and sets the context's thresholds; false after the last. */
bool next_variant(trial *draw);

/* Scores the outcome of a well-posed question, which `options` would ask of the program. If there
 * is an answer, it becomes the draw's result. */
bool answered(trial *draw, phrase options, cf_status status, cf_result *result);

/* The same for a question that has no answer, and must be refused as such. */
void expect_ill_posed(trial *draw, phrase options, cf_status status, cf_result *result);

/* Records a fault of the named figure unless the claim holds, and returns whether it does. */
bool expect(trial *draw, bool holds, const char *name, const char *format, ...) PRINTF_LIKE(4, 5);

/* A number in the result, or an entry of an array. It is a fault, and NaN, if there is none. */
double figure(trial *draw, const char *name, size_t entry);

/* The same from "name_error". */
double figure_error(trial *draw, const char *name, size_t entry);

/* Scores a comparison in which the true error is `off`, and `room` is allowed. */
bool score_error(trial *draw, long double off, long double room);

/* Expects the figure within the given error of the truth. */
void expect_within(trial *draw, const char *name, size_t entry, double error, long double truth);

/* Expects the figure within its own stated error of the truth. */
void expect_figure(trial *draw, const char *name, size_t entry, long double truth);

/* Expects every figure that has an error within that of another method's, with its error added. */
void expect_figures_of(trial *draw, const cf_result *exact);

/* Expects the figure's stated error to be under about the tolerance times the scale. */
void expect_useful(trial *draw, const char *name, size_t entry, double scale);

/* Expects the group's survival and density to be those of these points; "" is no group. */
void expect_curve(trial *draw, const char *group, const reference_point truth[DRAWN_TIMES]);

/* The same, however large their errors are. */
void expect_estimated_curve(trial *draw, const char *group,
                            const reference_point truth[DRAWN_TIMES]);

#endif
