#include "analysis/fit/movies/prediction.h"

#include "analysis/fit/movies/chebyshev.h"
#include "base/minmax.h"
#include "numeric/dense.h"

static const double TAIL = 1e-14;

/* `vectors` has E_y u for each y. */
static cf_status find_moments(cf_context *context, const double *vectors, count_prediction *model) {
    SCRATCH(scratch, context);
    const size_t size = model->chain->matrix.size;
    const size_t count = (size_t)model->count;
    double *work = NEW(&scratch, double, size * 2 * PANEL);
    double *products = NEW(&scratch, double, count *PANEL);
    TRY(scratch.status);
    for (size_t first = 0; first < count; first += PANEL) {
        for (size_t entry = 0; entry < size * PANEL; entry++) {
            const size_t own = first + entry % PANEL;
            work[entry] = own < count ? vectors[own * size + entry / PANEL] : 0;
        }
        for (int degree = 0; degree <= model->degree; degree++) {
            dense_multiply(count, size, PANEL, 1, vectors,
                           cf_chebyshev_term(context, model->chain, degree, work), 0, products);
            for (size_t own = first; own < first + PANEL && own < count; own++) {
                cblas_dcopy(model->count, products + own - first, PANEL,
                            model->moments +
                                (own * (size_t)(model->degree + 1) + (size_t)degree) * count,
                            1);
            }
            TRY(cf_context_poll(context));
        }
    }
    return CF_OK;
}

cf_status cf_prediction_create(arena *owner, movie_chain *chain, double rate_scale, double longest,
                               count_prediction *made) {
    SCRATCH(scratch, owner->context);
    const size_t size = chain->matrix.size;
    const int least = chain->states.shown != NULL ? 0 : chain->clusters.first;
    const size_t count = (size_t)(chain->clusters.last - least) + 1;
    double reach = 0;
    TRY(cf_chebyshev_reach(owner->context, chain, rate_scale * longest, &reach));
    const int degree = cf_chebyshev_degree(chain, reach, TAIL);
    *made = (count_prediction){chain,
                               rate_scale,
                               least,
                               (int)count,
                               NEW(owner, double, count),
                               .degree = degree,
                               NEW(owner, double, count *count *(size_t)(degree + 1)),
                               NEW(owner, double, degree + 1),
                               -1};
    double *vectors = NEW(&scratch, double, count *size);
    TRY(owner->status);
    TRY(scratch.status);
    for (size_t place = 0; place < count; place++) {
        double *vector = memcpy(vectors + place * size, chain->root, size * sizeof *vector);
        cf_movie_observe(chain, &(movie_frame){.clusters = least + (int)place}, 1, vector);
        made->law[place] = dense_dot(size, vector, chain->root);
        made->mean += made->law[place] * (least + (int)place);
    }
    for (int place = 0; place < made->count; place++) {
        made->variance += made->law[place] * pow(least + place - made->mean, 2);
    }
    return find_moments(owner->context, vectors, made);
}

void cf_prediction_after(count_prediction *model, int count, double time, double *law) {
    const size_t width = (size_t)model->count;
    const double scaled = model->rate_scale * time;
    double total = 0;
    if (scaled <= model->chain->mixing_time) {
        if (time != model->known_time) {
            model->known_time = time;
            model->known_degree =
                smaller(cf_chebyshev_degree(model->chain, scaled, TAIL), model->degree);
            cf_chebyshev_coefficients(model->chain, scaled, model->known_degree,
                                      model->coefficients);
        }
        dense_row_times((size_t)model->known_degree + 1, width, 1, model->coefficients,
                        model->moments +
                            (size_t)(count - model->least) * (size_t)(model->degree + 1) * width,
                        0, law);
        for (size_t place = 0; place < width; place++) {
            total += law[place] = fmax(law[place], 0);
        }
    }
    for (size_t place = 0; place < width; place++) {
        law[place] = total > 0 ? law[place] / total : model->law[place];
    }
}

double cf_prediction_covariance(count_prediction *model, double time, double *work) {
    double sum = 0;
    for (int first = 0; first < model->count; first++) {
        cf_prediction_after(model, model->least + first, time, work);
        for (int second = 0; second < model->count; second++) {
            sum += model->law[first] * (model->least + first - model->mean) * work[second] *
                   (model->least + second - model->mean);
        }
    }
    return sum;
}
