/* Powell's BOBYQA finds the peak roughly, with no derivative and no long stride. Differences then
 * give the gradient and the Hessian, for the axes and for Newton's last steps. */
#include "numeric/objective.h"
#include "numeric/symmetric.h"

#include <math.h>
#include <nlopt.h>
#include <string.h>

enum {
    MOST_ROUNDS = 15,
    EVALUATIONS_PER_VARIABLE = 150,
    MOST_HALVINGS = 4
};

static const double ROUGH_ACCURACY = 3e-3; /* of BOBYQA, in x */
static const double DIFFERENCE_STEP = 2e-3;

/* An axis is at most 2 long. */
static const double LEAST_CURVATURE = 0.25;

static const double MOST_HIDDEN = 0.1; /* in z; a slope towards a further peak would show */

/* Newton's step is the last if it is under this, in z. */
static const double LAST_STEP = 1e-3;

typedef struct {
    objective *function;
    optimiser *search;
    cf_status status;
    double least; /* of the finite values */
} climber;

/* BOBYQA cannot take an infinite value. */
static double height(unsigned count, const double *x, double *gradient, void *data) {
    climber *work = data;
    double value = -HUGE_VAL;
    (void)count, (void)gradient;
    work->status =
        work->status == CF_OK ? cf_objective_value(work->function, x, &value) : work->status;
    if (work->status != CF_OK) {
        (void)nlopt_force_stop(work->search);
    }
    work->least = isfinite(value) ? fmin(work->least, value) : work->least;
    return isfinite(value) ? value : work->least - 1;
}

/* Moves x to the best point that it finds. */
static cf_status climb(objective *self, double step, double *x) {
    SCRATCH(scratch, self->memory->context);
    climber work = {self};
    double ends[2][MOST_VARIABLES];
    double steps[MOST_VARIABLES];
    TRY(cf_objective_value(self, x, &work.least));
    TRY(cf_optimiser_create(&scratch, NLOPT_LN_BOBYQA, self->count, &work.search));
    for (size_t which = 0; which < self->count; which++) {
        ends[0][which] = self->ranges[which].ends[0];
        ends[1][which] = self->ranges[which].ends[1];
        steps[which] = fmin(step, (ends[1][which] - ends[0][which]) / 4);
        x[which] = fmin(fmax(x[which], ends[0][which]), ends[1][which]);
    }
    double start[MOST_VARIABLES];
    double value = 0;
    memcpy(start, x, self->count * sizeof *x);
    const double before = work.least;
    const bool ready =
        nlopt_set_max_objective(work.search, height, &work) > 0 &&
        nlopt_set_lower_bounds(work.search, ends[0]) > 0 &&
        nlopt_set_upper_bounds(work.search, ends[1]) > 0 &&
        nlopt_set_initial_step(work.search, steps) > 0 &&
        nlopt_set_xtol_abs1(work.search, fmin(ROUGH_ACCURACY, step / 10)) > 0 &&
        nlopt_set_maxeval(work.search, EVALUATIONS_PER_VARIABLE * (int)self->count) > 0;
    if (!ready || nlopt_optimize(work.search, x, &value) == NLOPT_OUT_OF_MEMORY) {
        return FAIL(scratch.context, CF_ERROR_MEMORY, "out of memory");
    }
    TRY(work.status);
    TRY(cf_objective_value(self, x, &value));
    if (!(value >= before)) {
        memcpy(x, start, self->count * sizeof *x);
    }
    return CF_OK;
}

typedef struct {
    double centre[MOST_VARIABLES];
    double gradient[MOST_VARIABLES];
    double curvature[MOST_VARIABLES * MOST_VARIABLES]; /* minus the Hessian */
} quadratic;

/* L with one or two variables moved from the centre. */
static cf_status value_beside(objective *self, const double *centre, const size_t moved[2],
                              const double steps[2], double *value) {
    double x[MOST_VARIABLES];
    memcpy(x, centre, self->count * sizeof *x);
    x[moved[0]] += steps[0];
    x[moved[1]] += steps[1];
    return cf_objective_value(self, x, value);
}

/* The centre is x, or as near as leaves room for the steps. Beside a point where L is infinite
 * there is no slope, and the curvature is taken to be steep. */
static cf_status fit_quadratic(objective *self, const double *x, quadratic *fit) {
    const size_t count = self->count;
    double steps[MOST_VARIABLES];
    double ahead[MOST_VARIABLES];
    double middle = 0;
    for (size_t which = 0; which < count; which++) {
        const double *ends = self->ranges[which].ends;
        steps[which] = fmin(DIFFERENCE_STEP, (ends[1] - ends[0]) / 4);
        fit->centre[which] = fmin(fmax(x[which], ends[0] + steps[which]), ends[1] - steps[which]);
    }
    TRY(cf_objective_value(self, fit->centre, &middle));
    for (size_t row = 0; row < count; row++) {
        const double step = steps[row];
        double behind = 0;
        TRY(value_beside(self, fit->centre, (size_t[]){row, row}, (double[]){-step, 0}, &behind));
        TRY(value_beside(self, fit->centre, (size_t[]){row, row}, (double[]){step, 0},
                         &ahead[row]));
        const bool finite = isfinite(behind + middle + ahead[row]);
        fit->gradient[row] = finite ? (ahead[row] - behind) / (2 * step) : 0;
        fit->curvature[row * count + row] =
            (finite ? 2 * middle - ahead[row] - behind : 1) / (step * step);
        for (size_t column = 0; column < row; column++) {
            double both = 0;
            TRY(value_beside(self, fit->centre, (size_t[]){row, column},
                             (double[]){step, steps[column]}, &both));
            const double mixed =
                (ahead[row] + ahead[column] - both - middle) / (step * steps[column]);
            fit->curvature[row * count + column] = fit->curvature[column * count + row] =
                isfinite(mixed) ? mixed : 0;
        }
    }
    return CF_OK;
}

/* A variable that presses on an end of its range takes no part in Newton's step. */
static void hold_at_ends(const objective *self, const double *x, quadratic *fit) {
    const size_t count = self->count;
    for (size_t row = 0; row < count; row++) {
        if (x[row] == self->ranges[row].ends[fit->gradient[row] > 0]) {
            for (size_t column = 0; column < count; column++) {
                fit->gradient[column] -=
                    fit->curvature[row * count + column] * (x[row] - fit->centre[row]);
                fit->curvature[row * count + column] = fit->curvature[column * count + row] = 0;
            }
            fit->gradient[row] = 0;
            fit->centre[row] = x[row];
        }
    }
}

static cf_status find_axes(const objective *self, quadratic fit, objective_peak *peak) {
    const size_t count = self->count;
    double values[MOST_VARIABLES];
    double vectors[MOST_VARIABLES * MOST_VARIABLES];
    TRY(cf_symmetric_solve(self->memory->context, count, count, fit.curvature, values, vectors));
    peak->has_level_axis = values[0] < LEAST_CURVATURE;
    for (size_t entry = 0; entry < count * count; entry++) {
        peak->axes[entry / count][entry % count] =
            vectors[entry] / sqrt(fmax(values[entry / count], LEAST_CURVATURE));
    }
    return CF_OK;
}

/* Takes Newton's step, or as much of it as gains. `distance` gets its whole length in z. */
static cf_status newton_step(objective *self, objective_peak *peak) {
    const size_t count = self->count;
    quadratic fit = {0};
    objective_peak inner;
    double target[MOST_VARIABLES];
    TRY(fit_quadratic(self, peak->x, &fit));
    TRY(find_axes(self, fit, peak));
    hold_at_ends(self, peak->x, &fit);
    TRY(find_axes(self, fit, &inner));
    memcpy(target, fit.centre, sizeof target);
    peak->distance = 0;
    for (size_t axis = 0; axis < count; axis++) {
        double z = 0;
        for (size_t which = 0; which < count; which++) {
            z += inner.axes[axis][which] * fit.gradient[which];
        }
        for (size_t which = 0; which < count; which++) {
            target[which] += z * inner.axes[axis][which];
        }
        peak->distance = hypot(peak->distance, z);
    }
    for (int halving = 0; halving <= MOST_HALVINGS; halving++) {
        double value = 0;
        for (size_t which = 0; which < count; which++) {
            const double *ends = self->ranges[which].ends;
            target[which] = halving == 0 ? fmin(fmax(target[which], ends[0]), ends[1])
                                         : (target[which] + peak->x[which]) / 2;
        }
        TRY(cf_objective_value(self, target, &value));
        if (value >= peak->value) {
            memcpy(peak->x, target, sizeof target);
            peak->value = value;
            break;
        }
        if (peak->distance < LAST_STEP) {
            break; /* the gain is lost in rounding */
        }
    }
    return CF_OK;
}

cf_status cf_objective_maximise(objective *self, const double *start, double step,
                                objective_peak *peak) {
    *peak = (objective_peak){.distance = HUGE_VAL};
    memcpy(peak->x, start, self->count * sizeof *start);
    for (int round = 0; round < MOST_ROUNDS && peak->distance > LAST_STEP; round++) {
        /* Within a standard deviation, Newton's steps are enough. */
        TRY(peak->distance > 1 || round % 3 == 2 ? climb(self, step, peak->x) : CF_OK);
        TRY(cf_objective_value(self, peak->x, &peak->value));
        TRY(newton_step(self, peak));
    }
    /* The gradient is off by h^2 L''' / 6, and L''' is taken to be a few times the curvature. */
    const double *steepest = peak->axes[self->count - 1];
    double length = 0;
    for (size_t which = 0; which < self->count; which++) {
        length = hypot(length, steepest[which]);
    }
    peak->distance += DIFFERENCE_STEP * DIFFERENCE_STEP / length;
    /* Beside an end of a range the differences are taken from one side, and may hide the peak. */
    for (size_t which = 0; which < self->count; which++) {
        const double *ends = self->ranges[which].ends;
        if (fmin(peak->x[which] - ends[0], ends[1] - peak->x[which]) < DIFFERENCE_STEP) {
            peak->distance += fmin(DIFFERENCE_STEP / length, MOST_HIDDEN);
        }
    }
    return CF_OK;
}

double cf_peak_covariance(const objective_peak *peak, size_t count, size_t first, size_t second) {
    double sum = 0;
    for (size_t axis = 0; axis < count; axis++) {
        sum += peak->axes[axis][first] * peak->axes[axis][second];
    }
    return sum;
}
