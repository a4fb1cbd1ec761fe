/* Jensen's uniformisation: exp(-A t) is the sum over n of Poisson(n; r t) Z^n. Nothing is
 * subtracted, so every entry keeps its relative accuracy, but for the tail that is left out. */
#include "numeric/passes.h"
#include "solve/expm/methods.h"

#include <string.h>

/* It keeps the fastest states from swinging between the two sides for ever. */
static const double RATE_MARGIN = 1.01;

static size_t place_of(const generator *chain, size_t state) {
    return chain->blocks != NULL ? chain->place[state] : state;
}

cf_status cf_stepper_create(arena *owner, const expm_problem *problem, stepper *made) {
    const generator *chain = problem->chain;
    const size_t length = chain->blocks != NULL ? bipartite_length(chain->blocks) : chain->size;
    *made = (stepper){.problem = problem, .length = length};
    made->exit = NEW(owner, double, chain->size);
    made->absorption = NEW(owner, double, chain->size);
    made->current = NEW(owner, double, length);
    made->next = NEW(owner, double, length);
    made->sum = NEW(owner, double, length);
    made->drain = NEW(owner, double, length);
    TRY(owner->status);
    TRY(cf_generator_rates(chain, made->exit, made->absorption));
    for (size_t state = 0; state < chain->size; state++) {
        made->rate = fmax(made->rate, RATE_MARGIN * made->exit[state]);
        made->most_absorption = fmax(made->most_absorption, made->absorption[state]);
    }
    for (size_t place = 0; place < length; place++) {
        made->drain[place] = -1;
    }
    for (size_t state = 0; state < chain->size && made->rate > 0; state++) {
        made->drain[place_of(chain, state)] = made->absorption[state] / made->rate;
    }
    return chain->blocks != NULL ? CF_OK
                                 : cf_sparse_transpose(owner, chain->matrix, &made->inflows);
}

/* next = current Z */
static cf_status multiply(const stepper *self) {
    const generator *chain = self->problem->chain;
    const sparse_chain *inflows = &self->inflows;
    if (chain->blocks != NULL) {
        const bipartite_step step = {
            .transposed = true, .own = 1, .own_exit = -1 / self->rate, .gather = 1 / self->rate};
        return bipartite_apply(chain->blocks, step, self->current, self->next);
    }
    const int threads =
        cf_context_threads_for(chain->memory->context, 4.0 * (double)inflows->start[inflows->size]);
#pragma omp parallel for num_threads(threads) schedule(static, 512)
    for (size_t state = 0; state < inflows->size; state++) {
        double flow = 0;
        for (size_t entry = inflows->start[state]; entry < inflows->start[state + 1]; entry++) {
            flow += inflows->rate[entry] * self->current[inflows->column[entry]];
        }
        self->next[state] =
            (flow + (self->rate - self->exit[state]) * self->current[state]) / self->rate;
    }
    return cf_context_poll(chain->memory->context);
}

/* Adds the current term to the sum, and gives the mass that its next step absorbs. */
static pass_sums add_term(const void *data, size_t first, size_t end) {
    const stepper self = *(const stepper *)data;
    double *term = self.current;
    double absorbed = 0;
#pragma omp simd reduction(+ : absorbed)
    for (size_t place = first; place < end; place++) {
        term[place] = self.drain[place] >= 0 && term[place] > UNDERFLOW_GUARD ? term[place] : 0;
        self.sum[place] += self.weight * term[place];
        absorbed += self.drain[place] * term[place];
    }
    return (pass_sums){{absorbed}};
}

/* After Fox and Glynn: outwards from the mode, and scaled by their total. `beyond` gets the sum of
 * the weights after each. */
static void find_weights(double expected, size_t count, double *weights, double *beyond) {
    const size_t mode = (size_t)expected;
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
}

cf_status cf_uniformise(stepper *self, double duration, checkpoint *now) {
    const generator *chain = self->problem->chain;
    const double expected = self->rate * duration;
    if (expected == 0) {
        return CF_OK;
    }
    /* Past 38 standard deviations, or 200 terms of a short series, the weights underflow. */
    const size_t count = (size_t)(expected + 38 * sqrt(expected)) + 200;
    const double mass = weighted_sum(chain->size, now->law, NULL);
    SCRATCH(scratch, chain->memory->context);
    double *weights = NEW(&scratch, double, count);
    double *beyond = NEW(&scratch, double, count);
    TRY(scratch.status);
    find_weights(expected, count, weights, beyond);
    memset(self->sum, 0, self->length * sizeof *self->sum);
    for (size_t state = 0; state < chain->size; state++) {
        self->current[place_of(chain, state)] = now->law[state];
    }
    size_t n = 0;
    for (;; n++) {
        self->weight = weights[n];
        now->absorbed += beyond[n] * run_pass(scratch.context, self->length, add_term, self).of[0];
        const double least =
            self->most_absorption > 0 ? fmin(self->problem->least, now->absorbed) : 1;
        if (beyond[n] <= fmax(NEGLIGIBLE_MASS * least, UNDERFLOW_GUARD)) {
            break;
        }
        TRY(multiply(self));
        double *spare = self->current;
        self->current = self->next;
        self->next = spare;
    }
    for (size_t state = 0; state < chain->size; state++) {
        now->law[state] = self->sum[place_of(chain, state)];
    }
    now->relative += STEP_ROUNDING * ((double)n + 8);
    now->stray += 2 * beyond[n] * mass + (double)(n + 2) * (double)chain->size * UNDERFLOW_GUARD;
    return CF_OK;
}
