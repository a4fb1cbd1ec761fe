/* Simulated movies, and their likelihood by the forward algorithm on every state, with
 * uniformisation in long double. Up to MOST_REFERENCE_PARTICLES the chain and its steady state are
 * those of reference.h. Past that they are the library's, which other tests hold to them. */
#ifndef TESTS_REFERENCE_MOVIES_H
#define TESTS_REFERENCE_MOVIES_H

#include "analysis/fit/likelihood.h"
#include "reference.h"

typedef struct {
    cf_model_spec spec; /* the truth, with a rate scale of 1 */
    int movies, frames;
    double interval; /* between frames */
    bool uneven;     /* then each is from a fifth to twice of that, and a few are five times */
    bool sizes;
    int min_visible;
    double miss; /* a cluster of size i is missed with the chance miss^i */
} movie_plan;

typedef struct {
    movie_plan plan;
    movie *movies;
    movie_frame *frames; /* of all the movies; each one's line is its place here */
} film;

film simulate_film(uint64_t *seed, movie_plan plan);

/* At another a and rate scale. */
long double film_log_likelihood(const film *shot, double a, double rate_scale);

/* The library's likelihood of several films, which differ only in N and in their frames. */
cf_status film_likelihood(const film *shots, size_t count, likelihood *made);

fit_setting setting_at(const likelihood *data, double a, double rate_scale);

#endif
