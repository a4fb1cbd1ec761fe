/* The random questions of the property tests. Each follows from the number of its draw. */
#ifndef TESTS_DRAW_H
#define TESTS_DRAW_H

#include "../support/reference.h"

enum {
    DRAWN_TIMES = 4,
    DRAWN_LEVELS = 3
};

/* Part of a command line; returned by value. */
typedef struct {
    char text[400];
} phrase;

phrase phrase_of(const char *format, ...) PRINTF_LIKE(1, 2);

/* As "0.5,2", with every digit. */
phrase phrase_of_list(const double *numbers, size_t count);

/* As "4+3+2". */
phrase phrase_of_state(const dense_state *state);

typedef struct {
    long first, count;
    bool asked; /* the count came from the environment */
} draw_range;

/* From COAGFRAG_FIRST_DRAW and COAGFRAG_DRAWS. */
draw_range draws_wanted(long usual_count);

bool happens(uint64_t *seed, double chance);

/* Uniform in the logarithm. */
double draw_scale(uint64_t *seed, double least, double most);

/* A random, named or structured kernel, with or without a cap, and the options that give it. */
const cf_model *draw_model(uint64_t *seed, int most_particles, phrase *options);

/* Monomers half of the time, and otherwise any state. */
int draw_start(uint64_t *seed, const dense_chain *chain);

/* Times on every scale of the chain, until it leaves the states inside; in no order. */
void draw_times(uint64_t *seed, const dense_chain *chain, const bool *inside,
                double times[DRAWN_TIMES]);

/* Levels from 1e-18 to 1 - 1e-15, some of them shares of the chance of ever arriving. */
void draw_levels(uint64_t *seed, double probability, double levels[DRAWN_LEVELS]);

#endif
