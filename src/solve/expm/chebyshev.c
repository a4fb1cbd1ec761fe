/* exp(-A t) as a Chebyshev series in Z = I - A / r, whose coefficients are Bessel functions of r t.
 *
 * It takes about 7 sqrt(r t) products, where uniformisation takes r t. Far from equilibrium its
 * terms can grow by many orders before they cancel; it watches for that, and then gives up. */
#include "solve/expm/methods.h"

#include <string.h>

static const double NEGLIGIBLE_TERM = 1e-3; /* as a share of the allowance */

/* exp(-x) I_k(x), by Miller's backward recurrence on ratios. */
static void find_coefficients(double x, int count, double *coefficients) {
    double ratio = 0;
    for (int k = 2 * count; k >= 1; k--) {
        ratio = x / (2 * k + x * ratio);
        coefficients[k < count ? k : 0] = ratio;
    }
    double_double total = {coefficients[0] = 1, 0};
    for (int k = 1; k < count; k++) {
        coefficients[k] *= (k == 1 ? 2 : 1) * coefficients[k - 1];
        compensated_add(&total, coefficients[k]);
    }
    for (int k = 0; k < count; k++) {
        coefficients[k] /= to_double(total);
    }
}

/* Adds the current term to the sum, and gives its size. */
static double add_term(const stepper *self, double coefficient) {
    double *term = self->current;
    double size = 0;
#pragma omp simd reduction(+ : size)
    for (size_t place = 0; place < self->length; place++) {
        term[place] =
            self->drain[place] >= 0 && fabs(term[place]) > UNDERFLOW_GUARD ? term[place] : 0;
        self->sum[place] += coefficient * term[place];
        size += fabs(term[place]);
    }
    return size;
}

/* What is absorbed is what the law has lost, so the error counts twice. */
static void accept(const stepper *self, double error, checkpoint *now) {
    const generator *chain = self->problem->chain;
    const double before = weighted_sum(chain->size, now->law, NULL);
    for (size_t state = 0; state < chain->size; state++) {
        now->law[state] = fmax(self->sum[chain->place[state]], 0);
    }
    if (self->most_absorption > 0) {
        now->absorbed += fmax(before - weighted_sum(chain->size, now->law, NULL), 0);
    }
    now->stray += (self->most_absorption > 0 ? 2 : 1) * error;
}

cf_status cf_chebyshev_step(stepper *self, double duration, double allowance, checkpoint *now,
                            bool *taken) {
    const generator *chain = self->problem->chain;
    const double expected = self->rate * duration;
    const int count = (int)(11 * sqrt(expected)) + 30;
    SCRATCH(scratch, chain->memory->context);
    double *coefficients = NEW(&scratch, double, count);
    TRY(scratch.status);
    find_coefficients(expected, count, coefficients);
    cf_generator_scatter(chain, now->law, self->current);
    memset(self->sum, 0, self->length * sizeof *self->sum);
    const double negligible =
        NEGLIGIBLE_TERM * allowance * weighted_sum(chain->size, now->law, NULL);
    double rounding = 0;
    *taken = false;
    for (int degree = 0, quiet = 0; degree < count && rounding <= allowance; degree++) {
        const double size = coefficients[degree] * add_term(self, coefficients[degree]);
        rounding += STEP_ROUNDING * (1 + (double)degree * degree) * size;
        quiet = degree * degree > 4 * expected && size <= negligible ? quiet + 1 : 0;
        if (quiet == 4 && rounding <= allowance) {
            /* From here the terms fall by e in under sqrt(r t) / 4 degrees; 10 is a margin. */
            accept(self, rounding + 10 * size * (1 + sqrt(expected) / 4), now);
            *taken = true;
            break;
        }
        /* T_(k+1) = 2 Z T_k - T_(k-1) */
        const double twice = degree > 0 ? 2 : 1;
        const bipartite_step step = {.transposed = true,
                                     .keep = 1 - twice,
                                     .own = twice,
                                     .own_exit = -twice / self->rate,
                                     .gather = twice / self->rate};
        double *next = self->next;
        TRY(bipartite_apply(chain->blocks, step, self->current, next));
        self->next = self->current;
        self->current = next;
    }
    return CF_OK;
}
