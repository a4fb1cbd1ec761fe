/* Jensen's uniformisation. With Z = I - A / r, exp(-A t) is the sum over n of Poisson(n; r t) Z^n.
 * Nothing is subtracted, so every entry keeps its relative accuracy, but for the terms left out. */
#include "markov/vectors.h"
#include "solve/expm/methods.h"

/* r over the largest exit rate. At 1, the fastest states would alternate in parity for ever. */
static const double RATE_MARGIN = 1.01;

cf_status cf_stepper_create(arena *owner, const expm_problem *problem, stepper *made) {
    const generator *chain = problem->chain;
    *made = (stepper){problem, owner->context, chain->size};
    made->exit = NEW(owner, double, chain->size);
    made->absorption = NEW(owner, double, chain->size);
    made->current = NEW(owner, double, chain->size);
    made->next = NEW(owner, double, chain->size);
    made->sum = NEW(owner, double, chain->size);
    TRY(owner->status);
    TRY(generator_rates(chain, made->exit, made->next));
    made->rate = RATE_MARGIN * cf_vector_most(owner->context, chain->size, made->exit);
    made->most_absorption = cf_vector_most(owner->context, chain->size, made->next);
    if (made->most_absorption > 0) { /* a vector that is never written takes no memory */
        vector_copy(owner->context, chain->size, made->next, made->absorption);
    }
    return CF_OK;
}

cf_status cf_stepper_advance(stepper *self, generator_product product) {
    double *next = self->next;
    TRY(generator_multiply(self->problem->chain, product, self->current, next));
    self->next = self->current;
    self->current = next;
    return CF_OK;
}

/* Adds the current term to the sum, and gives the mass that its next step absorbs. */
static pass_sums add_term(const void *data, size_t first, size_t end) {
    const stepper self = *(const stepper *)data;
    double *term = self.current;
    double flow = 0;
#pragma omp simd simdlen(8) reduction(+ : flow)
    for (size_t place = first; place < end; place++) {
        term[place] = term[place] > UNDERFLOW_GUARD ? term[place] : 0;
        self.sum[place] += self.weight * term[place];
        flow += self.absorption[place] / self.rate * term[place];
    }
    return (pass_sums){{flow}};
}

cf_status cf_uniformise(stepper *self, double duration, checkpoint *now) {
    cf_context *context = self->context;
    if (self->rate * duration == 0) {
        return CF_OK;
    }
    const double mass = cf_vector_sum(context, self->size, now->law, NULL);
    SCRATCH(scratch, context);
    poisson_law jumps;
    TRY(cf_poisson_law(&scratch, self->rate * duration, &jumps));
    vector_zero(context, self->size, self->sum);
    vector_copy(context, self->size, now->law, self->current);
    size_t n = 0;
    for (;; n++) {
        self->weight = jumps.weights[n];
        now->absorbed +=
            jumps.beyond[n] * run_shared_pass(context, self->size, add_term, self).of[0];
        const double least =
            self->most_absorption > 0 ? fmin(self->problem->least, now->absorbed) : 1;
        if (jumps.beyond[n] <= fmax(NEGLIGIBLE_MASS * least, UNDERFLOW_GUARD)) {
            break;
        }
        TRY(cf_stepper_advance(self, (generator_product){true, .identity = 1, .rate = self->rate}));
    }
    vector_copy(context, self->size, self->sum, now->law);
    const double states = allreduce_max(context, (double)self->size) * rank_count(context);
    now->steps += self->rate * duration;
    now->relative += STEP_ROUNDING * ((double)n + 8);
    now->absolute += 2 * jumps.beyond[n] * mass + (double)(n + 2) * states * UNDERFLOW_GUARD;
    return CF_OK;
}
