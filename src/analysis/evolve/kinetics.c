/* The stepper is the semi-implicit extrapolation of Bader and Deuflhard, with the exact Jacobian.
 *
 * It rejects a step that multiplies an unknown many times over, as every step does to the counts of
 * sizes that are only just appearing. So its unknowns are the counts plus COUNT_FLOOR. */
#include "analysis/evolve/kinetics.h"

#include "model/reactions.h"
#include "numeric/blas.h"
#include "numeric/double_double.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>
#include <string.h>

/* In units of the fastest reaction. Mass is conserved, so the Jacobian J is singular, and a step h
 * must not round the identity out of I - h J. */
static const double LONGEST_STEP = 1e12;

enum {
    MOST_STEPS = 20000 /* beside one for each time that is asked for */
};

struct kinetics {
    cf_context *context;
    int sizes;
    reaction *reactions; /* by the sum of the sizes, and then by the smaller */
    double *counts, *unknowns;
    double_double *sums;
    double time, step, longest_step;
    int steps_left;
    gsl_odeiv2_system system;
    gsl_odeiv2_driver *driver;
};

double cf_kinetics_fastest_rate(const cf_model *model) {
    double fastest = 0;
    for (int sum = 2; sum <= model->max_size; sum++) {
        fastest = fmax(fastest, cf_model_split_rate(model, sum));
        for (int i = 1; 2 * i <= sum; i++) {
            fastest = fmax(fastest, model_rates(model, i, sum - i).coag * model->particles);
        }
    }
    return fastest;
}

static double count_of(const double *unknowns, int size) {
    return unknowns[size - 1] - COUNT_FLOOR;
}

/* Nothing damps an error in the total mass, and a long step multiplies it. So each flux is rounded
 * once for all three of its sizes, and the sums are compensated. */
static int find_slopes(double time, const double *unknowns, double *slopes, void *data) {
    const kinetics *self = data;
    const reaction *next = self->reactions;
    (void)time;
    memset(self->sums, 0, (size_t)self->sizes * sizeof *self->sums);
    for (int sum = 2; sum <= self->sizes; sum++) {
        for (int i = 1, j = sum - 1; i <= j; i++, j--, next++) {
            const double flux = next->merge * count_of(unknowns, i) * count_of(unknowns, j) -
                                next->split * count_of(unknowns, sum);
            if (flux != 0) {
                compensated_add(&self->sums[i - 1], -flux);
                compensated_add(&self->sums[j - 1], -flux);
                compensated_add(&self->sums[sum - 1], flux);
            }
        }
    }
    for (int place = 0; place < self->sizes; place++) {
        slopes[place] = to_double(self->sums[place]);
    }
    return GSL_SUCCESS;
}

static int find_jacobian(double time, const double *unknowns, double *jacobian, double *by_time,
                         void *data) {
    const kinetics *self = data;
    const size_t order = (size_t)self->sizes;
    const reaction *next = self->reactions;
    (void)time;
    memset(jacobian, 0, order * order * sizeof *jacobian);
    memset(by_time, 0, order * sizeof *by_time);
    for (int sum = 2; sum <= self->sizes; sum++) {
        for (int i = 1, j = sum - 1; i <= j; i++, j--, next++) {
            const int sizes[] = {i, j, sum};
            for (int which = 0; which < 3; which++) {
                const double sign = which < 2 ? -1 : 1;
                double *row = jacobian + (size_t)(sizes[which] - 1) * order;
                row[i - 1] += sign * next->merge * count_of(unknowns, j);
                row[j - 1] += sign * next->merge * count_of(unknowns, i);
                row[sum - 1] -= sign * next->split;
            }
        }
    }
    return GSL_SUCCESS;
}

static void free_driver(void *driver) {
    gsl_odeiv2_driver_free(driver);
}

cf_status cf_kinetics_create(arena *owner, const cf_model *model, double tolerance, double *counts,
                             kinetics **made) {
    const size_t order = (size_t)model->max_size;
    kinetics *self = *made = NEW(owner, kinetics, 1);
    TRY(owner->status);
    const double fastest = fmax(cf_kinetics_fastest_rate(model), LEAST_RATE);
    *self = (kinetics){.context = owner->context,
                       .sizes = model->max_size,
                       .reactions = NEW(owner, reaction, order * order / 4 + 1),
                       .unknowns = NEW(owner, double, order),
                       .sums = NEW(owner, double_double, order),
                       .step = pow(tolerance, 0.125) / fastest,
                       .longest_step = LONGEST_STEP / fastest,
                       .steps_left = MOST_STEPS,
                       .system = {find_slopes, find_jacobian, order, self}};
    TRY(owner->status);
    self->counts = counts;
    for (int size = 1; size <= self->sizes; size++) {
        self->unknowns[size - 1] = counts[size - 1] + COUNT_FLOOR;
        for (int i = 1; 2 * i <= size; i++) {
            self->reactions[model_pair_place(i, size - i)] = model_reaction(model, i, size - i);
        }
    }
    /* GSL holds two square matrices and some thirty vectors. */
    const double bytes = (double)(order * (2 * order + 32) * sizeof(double));
    TRY(cf_blas_prepare(owner->context, 1, bytes, "--mass-action"));
    self->driver = gsl_odeiv2_driver_alloc_y_new(&self->system, gsl_odeiv2_step_bsimp, self->step,
                                                 0, tolerance);
    if (self->driver == NULL) {
        return FAIL(owner->context, CF_ERROR_MEMORY, "out of memory");
    }
    cf_arena_charge(owner, bytes);
    return cf_arena_defer(owner, free_driver, self->driver);
}

cf_status cf_kinetics_advance(kinetics *self, double time) {
    const gsl_odeiv2_driver *driver = self->driver;
    for (self->steps_left++; self->time < time; self->steps_left--) {
        self->step = fmin(self->step, self->longest_step);
        bool sound =
            self->steps_left > 0 &&
            gsl_odeiv2_evolve_apply(driver->e, driver->c, driver->s, &self->system, &self->time,
                                    time, &self->step, self->unknowns) == GSL_SUCCESS;
        for (int size = 1; size <= self->sizes; size++) {
            self->counts[size - 1] = count_of(self->unknowns, size);
            sound &= self->unknowns[size - 1] > 0 && isfinite(self->unknowns[size - 1]);
        }
        if (!sound) {
            return FAIL(self->context, CF_ERROR_ACCURACY,
                        "--mass-action: the equations could be followed only for a time of %.3g; "
                        "use a larger --tol, earlier times or less extreme rates",
                        self->time);
        }
        TRY(cf_context_poll(self->context));
    }
    return CF_OK;
}
