/* A bracket on the residual time at any N, under detailed balance.
 *
 * For a trial f with r = 1 - A f, the residual time lies between L = <1, f> + <f, r> and
 * L + <r^2 / kappa>, where kappa is the rate of absorption. If f depends on the tagged sizes alone,
 * r is linear in the counts m_j of the other clusters, so both follow from their first two moments.
 */
#include "analysis/times/spell.h"
#include "base/minmax.h"
#include "ritz/coarse_space.h"
#include "solve/linear/inverse.h"

#include <cblas.h>

enum {
    BATCH = 128
};

typedef struct {
    double lower, upper;
} bracket;

/* The best constant f is the mean, and gives the bracket from the mean to <1 / kappa>. */
static cf_status bracket_by_constant(cf_context *context, const spell_source *source,
                                     const spell *side, bracket *found) {
    const coarse_space sizes = {.theory = source->theory, .tags = chain_tags(side->kind)};
    const cf_model *model = source->theory->model;
    double_double sum = {0, 0};
    *found = (bracket){side->mean, HUGE_VAL};
    if (!cf_spell_absorbs_everywhere(model, side->together)) {
        return CF_OK;
    }
    for (int size = 0, partner = 0; cf_coarse_space_next(&sizes, &size, &partner);) {
        const double rate = partner > 0 ? model_rates(model, size, partner).coag
                                        : cf_model_parting_rate(model, size);
        compensated_add(&sum, cf_coarse_space_weight(source, size, partner) / rate);
        TRY(size == partner ? cf_context_poll(context) : CF_OK);
    }
    found->upper = to_double(sum);
    return CF_OK;
}

/* In one tagged state, r = fixed + the sum of slope_j m_j. */
typedef struct {
    int size, partner, rest;
    double fixed;
    double magnitude; /* of the terms in `fixed` */
} linear_residual;

static void add_cluster(const coarse_space *field, int size, int partner, linear_residual *residual,
                        double *slope) {
    const cf_model *model = field->theory->model;
    const double own = field->time[coarse_space_row(field, size, partner)];
    for (int kept = partner > 0 ? 1 : 2; kept < size; kept++) {
        const double term = cf_coarse_space_shedding(field, size, kept) *
                            (field->time[coarse_space_row(field, kept, partner)] - own);
        residual->fixed += term;
        residual->magnitude += fabs(term);
    }
    for (int j = 1; j <= smaller(residual->rest, model->max_size - size); j++) {
        slope[j] += model_rates(model, size, j).coag *
                    (field->time[coarse_space_row(field, size + j, partner)] - own);
    }
}

static linear_residual expand(const coarse_space *field, int size, int partner, double *slope) {
    const double absorbed = cf_coarse_space_absorption(field, size, partner) *
                            field->time[coarse_space_row(field, size, partner)];
    linear_residual residual = {size, partner, field->theory->model->particles - size - partner,
                                1 - absorbed, 1 + absorbed};
    for (int j = 0; j <= field->theory->model->max_size; j++) {
        slope[j] = 0;
    }
    add_cluster(field, size, partner, &residual, slope);
    if (partner > 0) {
        add_cluster(field, partner, size, &residual, slope);
    }
    return residual;
}

typedef struct {
    const spell_source *source;
    coarse_space field;
    linear_residual residuals[BATCH];
    double *slopes, *averages; /* a row for each state of a batch */
    double_double value;       /* L */
    double gap, rounding;
} averaging;

/* `average[-i]` is the mean of the sum of slope_j m_j among i particles fewer than the rest. A
 * cluster of size i leaves just that ensemble beside it, which gives the variance. */
static void add_state(averaging *work, const linear_residual *residual, const double *slope,
                      const double *average) {
    const coarse_space *field = &work->field;
    const cf_model *model = field->theory->model;
    const double *counts = coarse_space_counts(field, residual->rest);
    double variance = 0;
    double magnitude = 0;
    double steepest = 0;
    for (int i = 1; i <= smaller(residual->rest, model->max_size); i++) {
        variance += slope[i] * counts[i] * (slope[i] + (average[-i] - average[0]));
        magnitude += fabs(slope[i]) * counts[i];
        steepest = fmax(steepest, fabs(slope[i]) / i);
    }
    const double roundoff = (3 * model->max_size + 32) * ROUNDOFF;
    const double mean = residual->fixed + average[0];
    const double mean_error = roundoff * (residual->magnitude + magnitude);
    /* The sum of |slope_j| m_j never passes the rest times the steepest slope for a particle. */
    const double square = pow(fabs(mean) + mean_error, 2) + variance +
                          4 * roundoff * magnitude * steepest * residual->rest;
    const double weight = cf_coarse_space_weight(work->source, residual->size, residual->partner);
    const double time = field->time[coarse_space_row(field, residual->size, residual->partner)];
    const double absorption = cf_coarse_space_absorption(field, residual->size, residual->partner);
    compensated_add(&work->value, weight * time * (1 + mean));
    work->rounding += weight * time * mean_error;
    work->gap += absorption > 0 ? weight * square / absorption : HUGE_VAL;
}

static void add_batch(averaging *work, int count) {
    const int cap = work->field.theory->model->max_size;
    int least = INT32_MAX;
    int most = 0;
    for (int state = 0; state < count; state++) {
        least = smaller(least, larger(work->residuals[state].rest - cap, 0));
        most = larger(most, work->residuals[state].rest);
    }
    const int rests = most - least + 1;
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, count, rests, smaller(most, cap) + 1, 1,
                work->slopes, cap + 1, coarse_space_counts(&work->field, least), cap + 1, 0,
                work->averages, rests);
    for (ptrdiff_t state = 0; state < count; state++) {
        add_state(work, &work->residuals[state], work->slopes + state * (cap + 1),
                  work->averages + state * rests + work->residuals[state].rest - least);
    }
}

static cf_status bracket_by_sizes(cf_context *context, const spell_source *source,
                                  const spell *side, bracket *found) {
    const int cap = source->theory->model->max_size;
    SCRATCH(scratch, context);
    averaging work = {.source = source};
    TRY(cf_coarse_space_solve(&scratch, source->theory, side->kind, &work.field));
    work.slopes = NEW(&scratch, double, BATCH *(cap + 1));
    work.averages = NEW(&scratch, double, BATCH *(3 * cap + 1));
    TRY(scratch.status);
    TRY(cf_blas_prepare(context, context->threads, 0, "the bounds"));
    size_t row = 0;
    for (int size = 0, partner = 0; cf_coarse_space_next(&work.field, &size, &partner);) {
        const size_t place = row++ % BATCH;
        work.residuals[place] =
            expand(&work.field, size, partner, work.slopes + place * (size_t)(cap + 1));
        if (place + 1 == BATCH || row == work.field.size) {
            add_batch(&work, (int)place + 1);
            TRY(cf_context_progress(context, "bounding", (double)row / (double)work.field.size));
        }
    }
    *found = (bracket){to_double(work.value) - work.rounding,
                       to_double(work.value) + work.gap + work.rounding};
    return CF_OK;
}

cf_status cf_spell_bounds(const analysis *job, const spell_source *source, spell *side) {
    /* Apart, the coarse space has M^2 / 4 states or more, and soon costs too much. */
    const int most_apart_size = 300;
    bracket plain;
    bracket by_sizes = {0, HUGE_VAL};
    TRY(bracket_by_constant(job->context, source, side, &plain));
    if (side->together || job->model->max_size <= most_apart_size) {
        const cf_status status = bracket_by_sizes(job->context, source, side, &by_sizes);
        TRY(status == CF_ERROR_ACCURACY ? CF_OK : status);
    } else if (isfinite(plain.upper)) {
        cf_result_note(job->result,
                       "With clusters over %d, the bracket on the recurrence uses a constant trial "
                       "time, and is wider.",
                       most_apart_size);
    }
    side->lower = fmax(plain.lower, by_sizes.lower);
    const double upper = fmax(fmin(plain.upper, by_sizes.upper), side->lower);
    if (isfinite(upper)) {
        side->residual = (side->lower + upper) / 2;
        side->error = (upper - side->lower) / 2;
    } else {
        cf_result_note(
            job->result,
            "The recurrence has only lower bounds on its residual and sd. The upper bound "
            "needs the pair's clusters to be able to merge in every state, and here they are not.");
    }
    return CF_OK;
}
