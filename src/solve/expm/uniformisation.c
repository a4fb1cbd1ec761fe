/* exp(-A t) = the sum over n of Poisson(n; r t) (I - A / r)^n, for r at least every rate of exit.
 */
#include "base/twofold.h"
#include "solve/expm/expm.h"

#include <gsl/gsl_randist.h>
#include <string.h>

/* The Poisson weight that may be left out at either end. */
static const double NEGLIGIBLE_WEIGHT = 1e-18;

cf_status cf_uniformiser_create(arena *owner, dual_chain *chain, double *absorption,
                                uniformiser *made) {
    *made = (uniformiser){.chain = chain, .exit = NEW(owner, double, chain->size)};
    made->length = chain->blocks != NULL ? bipartite_length(chain->blocks) : chain->size;
    made->current = NEW(owner, double, made->length);
    made->next = NEW(owner, double, made->length);
    made->sum = NEW(owner, double, made->length);
    made->is_state = NEW(owner, bool, made->length);
    TRY(owner->status);
    TRY(cf_dual_rates(chain, made->exit, absorption));
    for (size_t state = 0; state < chain->size; state++) {
        /* A margin keeps the fastest states from swinging between the two sides for ever. */
        made->rate = fmax(made->rate, 1.01 * made->exit[state]);
        made->is_state[chain->blocks != NULL ? chain->place[state] : state] = true;
    }
    return chain->blocks != NULL ? CF_OK
                                 : cf_sparse_transpose(owner, chain->matrix, &made->inflows);
}

static void step_assembled(const uniformiser *self) {
    const sparse_chain *inflows = &self->inflows;
    const int threads = cf_context_threads_for(self->chain->memory->context,
                                               4.0 * (double)inflows->start[inflows->size]);
#pragma omp parallel for num_threads(threads) schedule(static, 512)
    for (size_t state = 0; state < inflows->size; state++) {
        double flow = (self->rate - self->exit[state]) * self->current[state];
        for (size_t entry = inflows->start[state]; entry < inflows->start[state + 1]; entry++) {
            flow += inflows->rate[entry] * self->current[inflows->column[entry]];
        }
        self->next[state] = flow / self->rate;
    }
}

/* Takes a step, and adds it to the sum. Subnormal numbers would slow it down, so they are dropped.
 */
static cf_status take_step(uniformiser *self, double weight) {
    cf_context *context = self->chain->memory->context;
    const bipartite_step step = {
        .transposed = true, .own = 1, .own_exit = -1 / self->rate, .gather = 1 / self->rate};
    if (self->chain->blocks != NULL) {
        TRY(bipartite_apply(self->chain->blocks, step, self->current, self->next));
    } else {
        step_assembled(self);
    }
    double change = 0;
    double *next = self->next;
#pragma omp parallel for simd num_threads(cf_context_threads_for(context, (double)self->length)) reduction(+ : change)
    for (size_t place = 0; place < self->length; place++) {
        next[place] = self->is_state[place] && next[place] > 1e-280 ? next[place] : 0;
        change += fabs(next[place] - self->current[place]);
        self->sum[place] += weight * next[place];
    }
    self->last_change = change;
    self->next = self->current;
    self->current = next;
    return cf_context_poll(context);
}

cf_status cf_uniformise(uniformiser *self, double duration, double *law, double *error) {
    const dual_chain *chain = self->chain;
    const double expected = self->rate * duration;
    if (expected == 0) {
        return CF_OK;
    }
    if (chain->blocks != NULL) {
        cf_dual_scatter(chain, law, self->current);
    } else {
        memcpy(self->current, law, chain->size * sizeof *law);
    }
    /* Each weight follows from the one before, and their total corrects the first. */
    const unsigned first = (unsigned)fmax(expected - 10 * sqrt(expected), 0);
    double weight = first == 0 ? exp(-expected) : 0;
    twofold total = {weight, 0};
    for (size_t place = 0; place < self->length; place++) {
        self->sum[place] = weight * self->current[place];
    }
    unsigned steps = 1;
    for (; steps <= expected + 1 || weight > NEGLIGIBLE_WEIGHT; steps++) {
        weight = steps == first ? gsl_ran_poisson_pdf(first, expected) : weight * expected / steps;
        twofold_accumulate(&total, weight);
        TRY(take_step(self, weight));
    }
    for (size_t state = 0; state < chain->size; state++) {
        law[state] =
            self->sum[chain->blocks != NULL ? chain->place[state] : state] / twofold_value(total);
    }
    *error += 4 * ROUNDOFF * (steps + 8);
    return CF_OK;
}
