#include "solve/tridiagonal/flow.h"

#include "base/minmax.h"
#include "numeric/dense.h"
#include "solve/tridiagonal/arnoldi.h"
#include "solve/tridiagonal/exponential.h"

#include <string.h>

enum {
    MOST_VECTORS = 41,
    MOST_STEPS = 3000, /* in one move */
    LEAST_MARGIN = 12
};

static const double SHIFT_TIMES_STEP = 16; /* about the best for this many vectors */
static const double MOST_GROWTH = 6;       /* of a step over the one before */
static const double MOST_NORM = 1e6;       /* a law that grows so much has blown up */

typedef struct {
    double time, error;
    double *law;
} snapshot;

struct flow_steps {
    const level_matrix *matrix;
    double tolerance, most_norm;
    double step; /* the length that the present Krylov space was made for */
    snapshot mark, base;
    arena space; /* holds the next two, which start from the base */
    level_factors factors;
    arnoldi_basis basis;
    bool has_space;
    int margin;  /* levels on either side of those that hold probability */
    bool leaked; /* only the loss of probability has cut a step short */
    double norm; /* of the base */
    exponential_work exponential;
    double coordinates[MOST_VECTORS];
};

static double level_norm(const level_matrix *matrix, int level, const double *law) {
    const level_blocks *own = &matrix->levels[level];
    return sqrt(dense_dot(own->width, law + own->start, law + own->start));
}

static void copy_snapshot(const level_matrix *matrix, snapshot from, snapshot *to) {
    *to =
        (snapshot){from.time, from.error, memcpy(to->law, from.law, matrix->size * sizeof(double))};
}

/* The levels at either end whose part of the law is under the tolerance are dropped. */
static level_span trim(struct flow_steps *steps) {
    const level_matrix *matrix = steps->matrix;
    level_span held = {0, matrix->count - 1};
    for (int side = 0; side < 2; side++) {
        int *end = side == 0 ? &held.first : &held.last;
        while (held.first < held.last &&
               level_norm(matrix, *end, steps->base.law) < steps->tolerance / 16) {
            double *own = steps->base.law + matrix->levels[*end].start;
            steps->base.error += fabs(*own);
            memset(own, 0, matrix->levels[*end].width * sizeof *own);
            *end += side == 0 ? 1 : -1;
        }
    }
    return held;
}

static cf_status make_space(struct flow_steps *steps) {
    const level_matrix *matrix = steps->matrix;
    const level_span held = trim(steps);
    const int margin = steps->margin + (held.last - held.first) / 3;
    const level_span span = {larger(held.first - margin, 0),
                             smaller(held.last + margin, matrix->count - 1)};
    cf_arena_close(&steps->space);
    TRY(cf_levels_factorise(&steps->space, matrix, span, SHIFT_TIMES_STEP / steps->step,
                            &steps->factors));
    TRY(cf_arnoldi_create(&steps->space, &steps->factors, MOST_VECTORS, &steps->basis));
    memcpy(arnoldi_next(&steps->basis), steps->base.law + matrix->levels[span.first].start,
           steps->basis.size * sizeof(double));
    steps->norm = cf_arnoldi_add_start(&steps->basis);
    if (!(steps->norm > 0 && steps->norm < steps->most_norm)) {
        return FAIL(steps->space.context, CF_ERROR_ACCURACY, "its law grows without bound");
    }
    cf_arnoldi_extend(&steps->basis, MOST_VECTORS);
    steps->has_space = true;
    return CF_OK;
}

/* Sets the flow to the law a while after the base, if the space gives that within the tolerance.
 * The coordinates of the last vectors estimate the error, and the lost probability checks it. */
static bool reach(level_flow *flow, double elapsed) {
    struct flow_steps *steps = flow->steps;
    const level_matrix *matrix = steps->matrix;
    const arnoldi_basis *basis = &steps->basis;
    const double *y = steps->coordinates;
    const size_t last = basis->count - 1;
    const double tolerance = steps->tolerance * fmax(steps->norm, 1);
    if (elapsed > MOST_GROWTH * steps->step ||
        !cf_krylov_exponential(&steps->exponential, basis, elapsed * steps->factors.shift,
                               steps->coordinates)) {
        return false;
    }
    const double error =
        arnoldi_is_invariant(basis) ? 0 : steps->norm * (fabs(y[last]) + fabs(y[last - 1]));
    if (!(error <= tolerance)) {
        return false;
    }
    const level_span span = steps->factors.span;
    double *law = memset(flow->law, 0, matrix->size * sizeof *law);
    dense_row_times(basis->count, basis->size, steps->norm, y, basis->vectors, 0,
                    law + matrix->levels[span.first].start);
    const double mass = cf_levels_mass(matrix, span, law);
    if (!(fabs(mass - 1) <= 10 * tolerance)) {
        steps->leaked |= mass > 0.5;
        return false;
    }
    cblas_dscal((int)matrix->size, 1 / mass, law, 1);
    for (int level = span.first; level <= span.last; level++) {
        flow->peaks[level] = fmax(flow->peaks[level], fabs(law[matrix->levels[level].start]));
    }
    flow->time = steps->base.time + elapsed;
    flow->error = steps->base.error + error * (8 + sqrt(span.last - span.first + 1)) +
                  fabs(mass - 1) + tolerance;
    return true;
}

/* Moves the base as far as the space allows, short of a time that it does not reach, and chooses
 * the next step. Returns false if it could not move at all. */
static bool take_step(level_flow *flow, double too_far) {
    struct flow_steps *steps = flow->steps;
    const double shrink = 0.7;
    double elapsed = fmin(MOST_GROWTH * steps->step, shrink * too_far);
    while (elapsed > steps->step / 4 && !reach(flow, elapsed)) {
        elapsed *= elapsed > 2 * steps->step ? shrink * shrink : shrink;
    }
    const bool moved = elapsed > steps->step / 4;
    if (moved) {
        copy_snapshot(steps->matrix, (snapshot){flow->time, flow->error, flow->law}, &steps->base);
    }
    steps->step = moved ? elapsed : fmin(steps->step / 4, too_far);
    steps->margin = steps->leaked ? smaller(2 * steps->margin, steps->matrix->count)
                                  : larger(steps->margin - steps->margin / 4, LEAST_MARGIN);
    steps->has_space = steps->leaked = false;
    return moved;
}

cf_status cf_flow_move(level_flow *flow, double time) {
    struct flow_steps *steps = flow->steps;
    if (time < steps->base.time) {
        copy_snapshot(steps->matrix, steps->mark, &steps->base);
        steps->has_space = false;
    }
    if (time == steps->base.time) {
        memcpy(flow->law, steps->base.law, steps->matrix->size * sizeof *flow->law);
        flow->time = time;
        flow->error = steps->base.error;
        return CF_OK;
    }
    const int most_failures = 40; /* in a row */
    for (int step = 0, failures = 0; step < MOST_STEPS && failures < most_failures; step++) {
        TRY(steps->has_space ? CF_OK : make_space(steps));
        if (reach(flow, time - steps->base.time)) {
            flow->time = time;
            return CF_OK;
        }
        failures = take_step(flow, time - steps->base.time) ? 0 : failures + 1;
    }
    return FAIL(steps->space.context, CF_ERROR_ACCURACY, "its steps in time do not converge");
}

void cf_flow_mark(level_flow *flow) {
    copy_snapshot(flow->steps->matrix, (snapshot){flow->time, flow->error, flow->law},
                  &flow->steps->mark);
}

cf_status cf_flow_create(arena *owner, const level_matrix *matrix, const double *start,
                         double tolerance, level_flow *flow) {
    struct flow_steps *steps = NEW(owner, struct flow_steps, 1);
    *flow = (level_flow){.law = NEW(owner, double, matrix->size),
                         .peaks = NEW(owner, double, matrix->count),
                         .steps = steps};
    TRY(owner->status);
    *steps = (struct flow_steps){matrix, tolerance, .mark.law = NEW(owner, double, matrix->size),
                                 .base.law = NEW(owner, double, matrix->size)};
    TRY(cf_arena_nest(owner, &steps->space));
    TRY(cf_exponential_prepare(owner, MOST_VECTORS, &steps->exponential));
    memcpy(flow->law, start, matrix->size * sizeof *start);
    cf_flow_mark(flow);
    copy_snapshot(matrix, steps->mark, &steps->base);
    double rate = 0; /* of events, at the start */
    for (int level = 0; level < matrix->count; level++) {
        flow->peaks[level] = fabs(start[matrix->levels[level].start]);
        rate += flow->peaks[level] * matrix->levels[level].within[0];
    }
    steps->margin = LEAST_MARGIN;
    steps->step = rate > 0 ? 4 / rate : 1;
    steps->most_norm = MOST_NORM * fmax(cblas_dnrm2((int)matrix->size, start, 1), 1);
    return CF_OK;
}
