/* The likelihood of movies. With E_y for the diagonal matrix of the chance to see the frame y, and
 * s for the rate scale, that of one movie is
 *
 *     u^T E_(y0) exp(-s t_1 A) E_(y1) exp(-s t_2 A) ... u.
 *
 * A stratum is the movies that have one N, and so share a chain. */
#ifndef ANALYSIS_FIT_MOVIES_MOVIES_H
#define ANALYSIS_FIT_MOVIES_MOVIES_H

#include "analysis/fit/movies/chain.h"

enum {
    WHOLE_RUNG = 4 /* of the exact chain: it leaves out no level */
};

/* An exact chain has more levels on a higher rung, and a reduced one has more functions. */
typedef struct {
    bool exact;
    int rung;
} movie_method;

#define MOST_MOVIE_STATES 2e6 /* of an exact chain; N = 64 has 1.7 million */

typedef struct step_table step_table;

typedef struct {
    int particles, max_size;
    double states;      /* of the exact chain */
    bool sizes, hidden; /* the frames have sizes; some clusters may be unseen */
    size_t count;
    const movie **movies; /* the longest first */
    double frames, longest_step;
    level_span seen;   /* the counts */
    int needed;        /* the levels up to this can show every frame */
    level_span window; /* of the reduced chain: what was seen, and the steady states so far */
    movie_method method;
    step_table *steps; /* NULL if `hidden` */
    /* The last chain that was made, and what is known of it. */
    arena cache;
    bool cached;
    parameter_list cached_parameters;
    movie_method cached_method;
    movie_chain chain;
    int moment_count;
    double **moments; /* for blocks.c */
    arena moment_memory;
} movie_stratum;

typedef struct {
    const char *name; /* of the table */
    detection visibility;
    size_t count;
    movie_stratum *strata; /* by rising N */
    double usual_step;     /* the median time between frames; 0 if no movie has two */
    bool forecast;         /* the first evaluation, which is near the peak, has given one */
} movie_sample;

/* The result of the forward algorithm. */
typedef struct {
    bounded log_likelihood; /* its error is that of the series and of rounding, on this chain */
    double work;            /* about the nanoseconds that it took on one core */
    double worst_error;     /* of one frame, */
    size_t worst_line;      /* and its line */
} forward_pass;

static inline void forward_add(forward_pass *pass, bounded term, size_t line) {
    pass->log_likelihood.value += term.value;
    pass->log_likelihood.error += term.error + 2 * ROUNDOFF * fabs(pass->log_likelihood.value);
    if (!(term.error <= pass->worst_error)) {
        pass->worst_error = term.error;
        pass->worst_line = line;
    }
}

/* load.c: completes a source that has its observations. */
cf_status cf_movies_source(arena *owner, const model_family *family, detection visibility,
                           bool sizes, data_source *source);

/* blocks.c: the forward algorithm, where each frame tells on which few rows the chain is. */
cf_status cf_steps_tabulate(arena *owner, movie_stratum *data);
cf_status cf_forward_by_blocks(cf_context *context, movie_stratum *data, double rate_scale,
                               forward_pass *pass);

/* panels.c: the forward algorithm on whole vectors. */
cf_status cf_forward_by_panels(cf_context *context, movie_stratum *data, double rate_scale,
                               forward_pass *pass);

/* likelihood.c */
extern const likelihood_methods cf_movie_methods;

/* Makes the stratum's `chain`. CF_ERROR_INPUT where the family has no model. */
cf_status cf_stratum_chain(const likelihood *data, movie_stratum *own,
                           const parameter_list *parameters, movie_method method);

cf_status cf_stratum_forward(const likelihood *data, movie_stratum *own, const fit_setting *at,
                             movie_method method, forward_pass *pass);

/* refine.c */
movie_method cf_stratum_first_method(const cf_context *context, const movie_stratum *own);
cf_status cf_movies_refine(const likelihood *data, const fit_setting *at, double *error);

/* guess.c */
cf_status cf_movies_guess(const likelihood *data, const parameter_list *parameters,
                          double *rate_scale);

/* compare.c */
cf_status cf_movies_compare(arena *owner, const likelihood *data, const fit_setting *at,
                            const goodness_of_fit *pooled, goodness_of_fit *goodness);

#endif
