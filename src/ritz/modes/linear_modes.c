#include "ritz/modes/linear_modes.h"

#include "equilibrium/counts.h"
#include "numeric/symmetric.h"

#include <cblas.h>

/* A size whose count varies less than this is left out. */
static const double LEAST_VARIANCE = 1e-200;

/* A combination of counts with a smaller share of their variance is taken to be constant, like the
 * total mass. */
static const double LEAST_SHARE = 1e-11;

typedef struct {
    const block_states *states;
    size_t sizes, count;
    double *modes; /* what a cluster of each size adds, mode after mode */
    double *sums;  /* a work array of census_size */
} linear_modes;

/* coefficients = the inner product of each mode with values times weights. */
static cf_status analyse(const void *data, const double *values, const double *weights,
                         double *coefficients) {
    const linear_modes *self = data;
    const double *by_size = self->sums + self->states->blocks->rates.particles;
    TRY(cf_block_census(self->states, values, weights, self->sums));
    for (size_t mode = 0; mode < self->count; mode++) {
        coefficients[mode] =
            cblas_ddot((int)self->sizes, self->modes + mode * self->sizes, 1, by_size, 1);
    }
    return CF_OK;
}

/* values += weights times this combination of the modes. */
static cf_status synthesise(const void *data, const double *coefficients, const double *weights,
                            double *values) {
    const linear_modes *self = data;
    for (size_t size = 0; size < self->sizes; size++) {
        self->sums[size] =
            cblas_ddot((int)self->count, coefficients, 1, self->modes + size, (int)self->sizes);
    }
    return cf_block_add_linear(self->states, self->sums, weights, values);
}

/* form = the sum over merges of their steady flow times v v^T, where v is the change in the
 * counts. */
static void add_dirichlet_form(const rate_table *rates, const double *means, double *form) {
    const size_t order = (size_t)rates->max_size;
    for (int whole = 2; whole <= rates->max_size; whole++) {
        for (int i = 1; 2 * i <= whole; i++) {
            const double flow = means[whole - 1] * rates_split(rates, i, whole - i);
            const size_t places[3] = {(size_t)i - 1, (size_t)(whole - i) - 1, (size_t)whole - 1};
            for (size_t pair = 0; pair < 9; pair++) {
                const bool opposite = (pair / 3 == 2) != (pair % 3 == 2);
                form[places[pair / 3] * order + places[pair % 3]] += opposite ? -flow : flow;
            }
        }
    }
}

/* Gives each mode the mean 0, by subtracting a multiple of the total mass, which is constant. */
static void centre(const linear_modes *self, const double *means) {
    for (double *mode = self->modes; mode < self->modes + self->count * self->sizes;
         mode += self->sizes) {
        const double mean = cblas_ddot((int)self->sizes, mode, 1, means, 1);
        for (size_t size = 0; size < self->sizes; size++) {
            mode[size] -= mean * (double)(size + 1) / self->states->blocks->rates.particles;
        }
    }
}

cf_status cf_linear_modes_create(arena *owner, const equilibrium *theory,
                                 const block_states *states, coarse_modes *modes) {
    const rate_table *table = &states->blocks->rates;
    const size_t sizes = (size_t)table->max_size;
    linear_modes *self = NEW(owner, linear_modes, 1);
    double *rates = NEW(owner, double, sizes);
    TRY(owner->status);
    *self = (linear_modes){states, sizes, 0, NEW(owner, double, sizes *sizes),
                           NEW(owner, double, census_size(table))};
    TRY(owner->status);
    SCRATCH(scratch, owner->context);
    ensemble counts;
    double *means = NEW(&scratch, double, sizes);
    double *covariance = NEW(&scratch, double, sizes *sizes);
    double *form = NEW(&scratch, double, sizes *sizes);
    TRY(cf_ensemble_create(&scratch, theory, 0, &counts));
    TRY(scratch.status);
    for (size_t i = 0; i < sizes; i++) {
        means[i] = cf_wide_value(cf_ensemble_mean(&counts, (int)i + 1));
        for (size_t j = 0; j < sizes; j++) {
            covariance[i * sizes + j] =
                cf_ensemble_covariance(&counts, (int)i + 1, (int)j + 1).value;
        }
    }
    add_dirichlet_form(table, means, form);
    const symmetric_pencil pencil = {sizes, form, covariance, LEAST_VARIANCE, LEAST_SHARE};
    TRY(cf_pencil_solve(owner->context, &pencil, rates, self->modes, &self->count));
    centre(self, means);
    *modes = (coarse_modes){self->count, rates, analyse, synthesise, self};
    return CF_OK;
}
