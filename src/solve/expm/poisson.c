/* Poisson weights, and with them the law of a birth-death process by uniformisation. */
#include "base/minmax.h"
#include "solve/expm/methods.h"

/* Smaller chances are far under any error of an expansion, and would lead to slow subnormal
 * numbers. */
static const double LEAST_CHANCE = 1e-100;

/* After Fox and Glynn: outwards from the mode, and scaled by their total. */
cf_status cf_poisson_law(arena *owner, double expected, poisson_law *made) {
    /* Past 38 standard deviations, or 200 terms of a short series, the weights underflow. */
    const size_t count = (size_t)(expected + 38 * sqrt(expected)) + 200;
    const size_t mode = (size_t)expected;
    double *weights = NEW(owner, double, count);
    double *beyond = NEW(owner, double, count);
    TRY(owner->status);
    weights[mode] = 1;
    for (size_t n = mode; n > 0 && weights[n] > UNDERFLOW_GUARD; n--) {
        weights[n - 1] = weights[n] * (double)n / expected;
    }
    for (size_t n = mode + 1; n < count && weights[n - 1] > UNDERFLOW_GUARD; n++) {
        weights[n] = weights[n - 1] * expected / (double)n;
    }
    const double total = weighted_sum(count, weights, NULL);
    double_double tail = {0, 0};
    for (size_t n = count; n-- > 0;) {
        beyond[n] = to_double(tail);
        compensated_add(&tail, weights[n] /= total);
    }
    *made = (poisson_law){count, weights, beyond};
    return CF_OK;
}

/* Each flow is rounded once, and leaves one state as it enters the other, so no mass drifts. */
static void take_step(size_t count, const double *up, const double *down, double *flows,
                      double *term) {
#pragma omp simd
    for (size_t state = 0; state < count; state++) {
        flows[state + 1] = up[state] * term[state] - down[state + 1] * term[state + 1];
    }
#pragma omp simd
    for (size_t state = 0; state < count; state++) {
        const double value = term[state] + (flows[state] - flows[state + 1]);
        term[state] = value > LEAST_CHANCE ? value : 0;
    }
}

static void add(size_t count, double times, const double *term, double *sum) {
#pragma omp simd
    for (size_t state = 0; state < count; state++) {
        sum[state] += times * term[state];
    }
}

cf_status cf_birth_death_evolve(cf_context *context, const birth_death *process, double duration,
                                double *law, double *occupation) {
    const size_t count = process->count;
    double rate = 0;
    for (size_t state = 0; state < count; state++) {
        rate = at_least(process->up[state] + process->down[state], rate);
    }
    SCRATCH(scratch, context);
    poisson_law jumps;
    double *vectors = NEW(&scratch, double, 4 * (count + 1));
    TRY(cf_poisson_law(&scratch, rate * duration, &jumps));
    double *up = vectors;
    double *down = up + count + 1;
    double *term = down + count + 1;
    for (size_t state = 0; state < count; state++) {
        up[state] = process->up[state] / rate;
        down[state] = process->down[state] / rate;
        term[state] = law[state];
        law[state] = 0;
    }
    for (size_t n = 0; n == 0 || jumps.beyond[n - 1] > NEGLIGIBLE_MASS; n++) {
        if (jumps.weights[n] > LEAST_CHANCE) {
            add(count, jumps.weights[n], term, law);
        }
        if (occupation != NULL) {
            add(count, jumps.beyond[n] / rate, term, occupation);
        }
        take_step(count, up, down, term + count + 1, term);
    }
    return cf_context_poll(context);
}
