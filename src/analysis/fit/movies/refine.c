/* Chooses each stratum's chain, and estimates the error of its log-likelihood L from finer ones. */
#include "analysis/fit/movies/movies.h"
#include "base/minmax.h"
#include "reduced/reduced_chain.h"

enum {
    FIRST_RUNG = 2, /* of the reduced chain, until the first refinement */
    LEAST_RUNGS = 4
};

static const double WANTED_ERROR = 1e-4; /* of L, over all strata */
static const double ROUGH_ERROR = 1e-2;
static const double MOST_ERROR = 0.5; /* an interval ends where L has dropped by 1.92 */

typedef struct {
    movie_method method;
    double error;
    size_t worst_line;
} choice;

static bool exact_is_cheaper(const cf_context *context, const movie_stratum *own, int rung) {
    const int levels = own->particles - (own->particles - 1) / own->max_size;
    return own->hidden || own->sizes ||
           own->states <= context->costs.movie_row * cf_rung_terms[rung] * levels;
}

movie_method cf_stratum_first_method(const cf_context *context, const movie_stratum *own) {
    return exact_is_cheaper(context, own, FIRST_RUNG) ? (movie_method){true, 0}
                                                      : (movie_method){false, FIRST_RUNG};
}

/* For one evaluation of so many nanoseconds. More is spent while L is still rough. */
static bool is_affordable(const cf_context *context, double work, double error) {
    return work * 1e-9 <= (error <= ROUGH_ERROR ? context->thresholds.quick_movie
                                                : context->thresholds.patient_movie);
}

/* The first rung of the exact chain that is close to the whole of it. */
static cf_status refine_exact(const likelihood *data, movie_stratum *own, const fit_setting *at,
                              double wanted, choice *made) {
    const double margin = 4; /* the two may round alike by chance */
    forward_pass whole;
    TRY(cf_stratum_forward(data, own, at, (movie_method){true, WHOLE_RUNG}, &whole));
    *made = (choice){.error = HUGE_VAL};
    for (int rung = own->method.exact ? own->method.rung : 0;
         rung < WHOLE_RUNG && !(made->error <= wanted + 4 * whole.log_likelihood.error); rung++) {
        forward_pass pass;
        made->method = (movie_method){true, rung};
        TRY(cf_stratum_forward(data, own, at, made->method, &pass));
        made->worst_line = pass.worst_line;
        made->error = margin * fabs(pass.log_likelihood.value - whole.log_likelihood.value) +
                      whole.log_likelihood.error;
    }
    return CF_OK;
}

/* Of the last value, by equation (12) of docs/methods/reduced.md. */
static double ladder_error(const bounded *values, int last, bool erratic) {
    const double margin = 8;
    double changes[3];
    for (int back = 0; back < 3; back++) {
        const bounded *later = &values[last - back];
        changes[back] = fabs(later->value - later[-1].value);
    }
    if (!isfinite(changes[0] + changes[1] + changes[2])) {
        return HUGE_VAL;
    }
    const double shrinking = fmax(changes[0] / changes[1], changes[1] / changes[2]);
    const double ratio = fmin(fmax(shrinking, erratic ? 0.6 : 0.1), 0.9);
    return values[last].error +
           margin * fmax(changes[0], ratio * fmax(changes[1], ratio * changes[2])) / (1 - ratio);
}

/* Climbs until the top rung is well within the wanted error, or the next is too costly. The search
 * then gets the lowest rung that is about as good. */
static cf_status refine_reduced(const likelihood *data, movie_stratum *own, const fit_setting *at,
                                double wanted, choice *made, bool *needs_exact) {
    bounded values[RUNGS];
    double error = HUGE_VAL;
    double work = 0;
    bool erratic = own->max_size < own->particles;
    int top = -1;
    for (int rung = 0; rung < RUNGS && !(error <= wanted / 2); rung++) {
        const double growth = rung > 0 ? (double)cf_rung_terms[rung] / cf_rung_terms[rung - 1] : 0;
        *needs_exact = exact_is_cheaper(data->context, own, rung);
        if (*needs_exact ||
            (rung >= LEAST_RUNGS && !is_affordable(data->context, work * pow(growth, 3), error))) {
            break;
        }
        forward_pass pass;
        TRY(cf_stratum_forward(data, own, at, (movie_method){false, rung}, &pass));
        /* A steady state of very few clusters is decided by single configurations. */
        erratic |= own->chain.clusters.first == 1 && own->chain.root[0] * own->chain.root[0] > 0.1;
        values[top = rung] = pass.log_likelihood;
        work = pass.work;
        made->worst_line = pass.worst_line;
        error = rung + 1 >= LEAST_RUNGS ? ladder_error(values, rung, erratic) : HUGE_VAL;
    }
    const double exact_seconds =
        cf_cost_seconds(data->context->costs.movie_frame, own->states, 0) * own->frames;
    *needs_exact |= !(error <= wanted) &&
                    is_affordable(data->context, 1e9 * exact_seconds, error) &&
                    own->states <= MOST_MOVIE_STATES;
    made->error = HUGE_VAL;
    for (int rung = top; rung >= smaller(FIRST_RUNG, top) && rung >= 0; rung--) {
        const double own_error = error + fabs(values[rung].value - values[top].value);
        if (rung < top && !(own_error <= fmax(wanted, 2 * error))) {
            break;
        }
        made->method = (movie_method){false, rung};
        made->error = own_error;
    }
    return CF_OK;
}

static cf_status refine_stratum(const likelihood *data, movie_stratum *own, const fit_setting *at,
                                choice *made) {
    const double wanted = WANTED_ERROR * own->frames / data->observations;
    bool needs_exact = own->method.exact;
    if (!needs_exact) {
        SCRATCH(scratch, data->context);
        cf_model *model = NULL;
        TRY(cf_fit_model(&scratch, data->family, own->particles, &at->parameters, true, &model));
        TRY(cf_movie_cover_steady_state(data->context, model, &own->window));
        own->cached = false;
        TRY(refine_reduced(data, own, at, wanted, made, &needs_exact));
    }
    return needs_exact ? refine_exact(data, own, at, wanted, made) : CF_OK;
}

cf_status cf_movies_refine(const likelihood *data, const fit_setting *at, double *error) {
    const movie_sample *sample = data->sample;
    *error = 0;
    for (movie_stratum *own = sample->strata; own < sample->strata + sample->count; own++) {
        choice made = {own->method};
        TRY(refine_stratum(data, own, at, &made));
        if (!(made.error <= MOST_ERROR) && !made.method.exact) {
            return FAIL(data->context, CF_ERROR_ACCURACY,
                        "the reduced chain does not converge for the movies with N = %d, and the "
                        "exact one is "
                        "too large. Try a smoother kernel, or fit the frames as stills, without "
                        "--time; and check "
                        "line %zu of %s, which is the least accurate step",
                        own->particles, made.worst_line, sample->name);
        }
        if (!(made.error <= MOST_ERROR)) {
            return FAIL(data->context, CF_ERROR_ACCURACY,
                        "the likelihood of the movies with N = %d keeps no digit here. The step "
                        "with the fewest leads to line %zu of %s; if that frame is an error of the "
                        "imaging, write NA for it",
                        own->particles, made.worst_line, sample->name);
        }
        own->method = made.method;
        *error += made.error;
    }
    return CF_OK;
}
