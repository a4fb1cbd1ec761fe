/* Jensen's uniformisation: exp(-A t) is the sum over n of Poisson(n; r t) Z^n. Nothing is
 * subtracted, so every entry keeps its relative accuracy, but for the tail that is left out. */
#include "markov/vectors.h"
#include "solve/expm/methods.h"

/* It keeps the fastest states from swinging between the two sides for ever. */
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
    TRY(cf_generator_rates(chain, made->exit, made->next));
    made->rate = RATE_MARGIN * cf_vector_most(owner->context, chain->size, made->exit);
    made->most_absorption = cf_vector_most(owner->context, chain->size, made->next);
    /* A vector that is never written takes no memory. */
    cf_vector_scale(owner->context, made->most_absorption > 0 ? chain->size : 0, 1, made->next,
                    made->absorption);
    return chain->blocks != NULL ? CF_OK
                                 : cf_sparse_transpose(owner, chain->matrix, &made->inflows);
}

/* next = current Z */
static cf_status multiply(const stepper *self) {
    const generator *chain = self->problem->chain;
    const sparse_chain *inflows = &self->inflows;
    if (chain->blocks != NULL) {
        const bipartite_step step = {.rates = RATES_TRANSPOSED,
                                     .own = 1,
                                     .own_exit = -1 / self->rate,
                                     .gather = 1 / self->rate,
                                     .live = chain->live};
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
    cf_vector_scale(context, self->size, 0, NULL, self->sum);
    cf_vector_scale(context, self->size, 1, now->law, self->current);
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
        TRY(multiply(self));
        double *spare = self->current;
        self->current = self->next;
        self->next = spare;
    }
    cf_vector_scale(context, self->size, 1, self->sum, now->law);
    const double states = allreduce_max(context, (double)self->size) * rank_count(context);
    now->steps += self->rate * duration;
    now->relative += STEP_ROUNDING * ((double)n + 8);
    now->stray += 2 * jumps.beyond[n] * mass + (double)(n + 2) * states * UNDERFLOW_GUARD;
    return CF_OK;
}
