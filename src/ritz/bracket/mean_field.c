/* The brackets of degree 0: equations (7) and (8) of docs/methods/bracket.md.
 *
 * If f depends on the class alone, r is linear in the counts of untagged clusters, so their first
 * two moments give both ends. No contour integral is needed, so these brackets keep their digits on
 * stiff chains. */
#include "numeric/blas.h"
#include "ritz/bracket/bracket.h"
#include "solve/linear/linear.h"

#include <cblas.h>

enum {
    BATCH = 128,
    /* Up to this many classes, GTH elimination is the quickest solver for their times. */
    MOST_ELIMINATED = 128,
    /* The roundings in the factors of a term, besides three for each size in its sum. */
    FACTOR_ROUNDINGS = 32
};

/* Any trial gives a true bracket, and an error in it widens that only by its square. */
static const double TRIAL_TOLERANCE = 1e-6;

cf_status cf_constant_bracket(cf_context *context, const coarse_space *space, bracket *found) {
    const cf_model *model = space->theory->model;
    double_double sum = {0, 0};
    *found = (bracket){coarse_space_mean(space), HUGE_VAL};
    if (!cf_absorbs_everywhere(model, space->kind)) {
        return CF_OK;
    }
    for (int size = 0, partner = 0; cf_coarse_space_next(space, &size, &partner);) {
        const double rate = partner > 0 ? model_rates(model, size, partner).coag
                                        : cf_model_parting_rate(model, size);
        compensated_add(&sum, cf_coarse_space_weight(space, size, partner) / rate);
        TRY(size == partner ? cf_context_poll(context) : CF_OK);
    }
    found->upper = to_double(sum);
    return CF_OK;
}

/* Equation (7) for one class: r = fixed + the sum of slope_j m_j. */
typedef struct {
    int size, partner, rest;
    double fixed;
    double magnitude; /* the sum of the magnitudes of the terms in `fixed` */
} linear_residual;

/* Adds the sheds and merges of the tagged cluster `size` to (7). */
static void add_cluster(const coarse_space *space, const double *time, int size, int partner,
                        linear_residual *residual, double *slope) {
    const cf_model *model = space->theory->model;
    const double own = time[tags_place_of(space->sizes, size, partner)];
    for (int kept = partner > 0 ? 1 : 2; kept < size; kept++) {
        const double term = cf_coarse_space_shedding(space, size, kept) *
                            (time[tags_place_of(space->sizes, kept, partner)] - own);
        residual->fixed += term;
        residual->magnitude += fabs(term);
    }
    for (int j = 1; j <= smaller(residual->rest, model->max_size - size); j++) {
        slope[j] += model_rates(model, size, j).coag *
                    (time[tags_place_of(space->sizes, size + j, partner)] - own);
    }
}

static linear_residual expand(const coarse_space *space, const double *time, int size, int partner,
                              double *slope) {
    const double absorbed = cf_coarse_space_absorption(space, size, partner) *
                            time[tags_place_of(space->sizes, size, partner)];
    linear_residual residual = {size, partner, space->theory->model->particles - size - partner,
                                1 - absorbed, 1 + absorbed};
    for (int j = 0; j <= space->theory->model->max_size; j++) {
        slope[j] = 0;
    }
    add_cluster(space, time, size, partner, &residual, slope);
    if (partner > 0) {
        add_cluster(space, time, partner, size, &residual, slope);
    }
    return residual;
}

typedef struct {
    const coarse_space *space;
    double *time; /* the best trial */
    linear_residual residuals[BATCH];
    double *slopes, *averages; /* gamma_x and e_n of (8), with a row for each class of a batch */
    double_double value;       /* L */
    double gap, rounding;      /* <r^2 / kappa>, and a bound on the rounding of L */
} averaging;

/* Adds one class to both ends of the bracket, by (8). average[-i] is e_(n - i). */
static void add_state(averaging *work, const linear_residual *residual, const double *slope,
                      const double *average) {
    const coarse_space *space = work->space;
    const cf_model *model = space->theory->model;
    const double *counts = coarse_space_counts(space, residual->rest);
    double variance = 0;
    double magnitude = 0;
    double steepest = 0;
    for (int i = 1; i <= smaller(residual->rest, model->max_size); i++) {
        variance += slope[i] * counts[i] * (slope[i] + (average[-i] - average[0]));
        magnitude += fabs(slope[i]) * counts[i];
        steepest = fmax(steepest, fabs(slope[i]) / i);
    }
    const double roundoff = (3 * model->max_size + FACTOR_ROUNDINGS) * ROUNDOFF;
    const double mean = residual->fixed + average[0];
    const double mean_error = roundoff * (residual->magnitude + magnitude);
    /* For the rounding of the variance: the sum of |slope_j| m_j is at most n max(|slope_j| / j).
     */
    const double square = pow(fabs(mean) + mean_error, 2) + variance +
                          4 * roundoff * magnitude * steepest * residual->rest;
    const double weight = cf_coarse_space_weight(space, residual->size, residual->partner);
    const double time = work->time[tags_place_of(space->sizes, residual->size, residual->partner)];
    const double absorption = cf_coarse_space_absorption(space, residual->size, residual->partner);
    compensated_add(&work->value, weight * time * (1 + mean));
    work->rounding += weight * time * mean_error;
    work->gap += absorption > 0 ? weight * square / absorption : HUGE_VAL;
}

static void add_batch(averaging *work, int count) {
    const int cap = work->space->sizes.max_size;
    int least = INT32_MAX;
    int most = 0;
    for (int state = 0; state < count; state++) {
        least = smaller(least, larger(work->residuals[state].rest - cap, 0));
        most = larger(most, work->residuals[state].rest);
    }
    const int rests = most - least + 1;
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, count, rests, smaller(most, cap) + 1, 1,
                work->slopes, cap + 1, coarse_space_counts(work->space, least), cap + 1, 0,
                work->averages, rests);
    for (ptrdiff_t state = 0; state < count; state++) {
        add_state(work, &work->residuals[state], work->slopes + state * (cap + 1),
                  work->averages + state * rests + work->residuals[state].rest - least);
    }
}

static cf_status find_trial(arena *owner, arena *tables, coarse_space *space, double **time) {
    SCRATCH(scratch, owner->context);
    sparse_chain matrix;
    linear_solver *solver = NULL;
    TRY(cf_coarse_space_project(tables, &scratch, space, &matrix));
    *time = NEW(owner, double, space->size);
    TRY(owner->status);
    double *error = NEW(&scratch, double, space->size);
    const linear_request request = {space->size <= MOST_ELIMINATED ? CF_SOLVER_GTH : CF_SOLVER_AUTO,
                                    TRIAL_TOLERANCE};
    TRY(cf_linear_create(&scratch, &matrix, request, &solver));
    return cf_linear_solve(solver, NULL, *time, error);
}

cf_status cf_mean_field_bracket(arena *owner, coarse_space *space, double **times, bracket *found) {
    cf_context *context = owner->context;
    const int cap = space->sizes.max_size;
    SCRATCH(scratch, context);
    averaging work = {.space = space};
    TRY(find_trial(owner, &scratch, space, times));
    work.time = *times;
    work.slopes = NEW(&scratch, double, BATCH *(cap + 1));
    work.averages = NEW(&scratch, double, BATCH *(3 * cap + 1));
    TRY(scratch.status);
    TRY(cf_blas_prepare(context, context->threads, 0, "the bounds"));
    size_t row = 0;
    for (int size = 0, partner = 0; cf_coarse_space_next(space, &size, &partner);) {
        const size_t place = row++ % BATCH;
        work.residuals[place] =
            expand(space, work.time, size, partner, work.slopes + place * (size_t)(cap + 1));
        if (place + 1 == BATCH || row == space->size) {
            add_batch(&work, (int)place + 1);
            TRY(cf_context_progress(context, "bounding", (double)row / (double)space->size));
        }
    }
    *found = (bracket){to_double(work.value) - work.rounding,
                       to_double(work.value) + work.gap + work.rounding};
    return CF_OK;
}
