/* Chooses the method for each time t. Stepping costs more as t grows, and the other methods hardly
 * do. The horizon is the time at which the two costs meet. Up to it:
 *
 *   expansion.c        if the generator is matrix-free, an absolute error will do, and the steps
 *                      of uniformisation would not be quick;
 *   uniformisation.c   otherwise.
 *
 * Past it:
 *
 *   limit.c            if the law was shown to have reached its limit, which also ends the steps;
 *   rational.c         if that is the cheaper of these two, which it is on a large chain;
 *   squaring.c         otherwise, or if the rational series misses the tolerance. */
#include "base/memory.h"
#include "markov/vectors.h"
#include "solve/expm/methods.h"

enum {
    /* The steps in an interval, after which the law is compared with its limit. For expansions the
     * number doubles each time, up to the second. */
    INTERVAL = 2000,
    LONGEST_INTERVAL = 8000,
    LEAST_INTERVALS = 8, /* of expansions, before the horizon */
    /* Enough to see whether absorption is rare, and whether a law still changes. */
    SHORT_INTERVAL = 200,
    LEAST_EXPANDED = 20,   /* steps; fewer are not worth an expansion */
    STEPS_PER_PRODUCT = 5, /* that expansions cover, at least, on the way to the horizon */
    MOST_LIMIT_SOLVES = 3
};

/* If less than this has been absorbed, an absolute error would swamp the density of absorption. */
static const double RARE = 1e-4;

/* Shares of the tolerance: for the errors of all the expansions; the least for each; and for all
 * errors so far, past which the horizon moves no further. */
static const double EXPANSION_SHARE = 0.3;
static const double LEAST_SHARE = 0.01;
static const double STEPS_SHARE = 0.6;

struct expm {
    expm_problem problem;
    arena *memory;
    stepper steps;
    double quick_steps, most_steps;
    double horizon; /* it moves out while expansions leave out the fastest states */
    bool can_square, by_squaring;
    checkpoint kept; /* by cf_expm_keep; a NULL law stands for the start */
    checkpoint now;  /* as far as the steps have gone */
    expansion *terms;
    double interval;       /* of the next expansion, in steps */
    checkpoint at_horizon; /* where the rational series starts */
    bool at_limit;
    limit_law limit;
    int limit_solves;
    squaring *powers;
    rational *series;
    double asked; /* the time of the point */
    bounded_law point;
    bounded *observables;
    double *sums; /* the observer's, of a law and of its errors */
};

/* Chooses the method past the horizon. The steps end where they have cost as much as that, or where
 * their rounding takes a third of the tolerance. */
static void choose_horizon(expm *self) {
    const generator *chain = self->problem.chain;
    cf_context *context = self->memory->context;
    const cost_table *costs = &context->costs;
    /* Every rank must come to the same horizon. */
    const double states = fmax(allreduce_max(context, (double)chain->size), 1);
    const double product = cf_cost_seconds(chain->product_cost, states, 0);
    const double by_squaring = cf_cost_seconds(costs->squaring, states, 0);
    /* The rational series needs many stages to keep the digits of a far tail. */
    const method_cost rival = self->problem.least < 1 ? costs->rational_for_tail : costs->rational;
    self->can_square = (chain->stored != NULL || context->communicator == NULL) &&
                       by_squaring < NOT_APPLICABLE &&
                       cf_squaring_bytes(chain->size) <= cf_memory_left(context);
    self->by_squaring = self->can_square && by_squaring <= cf_cost_seconds(rival, states, 0);
    double steps = cf_cost_seconds(costs->rational, states, 0) / product *
                   (generator_is_matrix_free(chain) ? STEPS_PER_PRODUCT : 1);
    if (self->by_squaring) {
        steps = fmin(steps, SHORT_INTERVAL + by_squaring / product);
    }
    self->most_steps = fmin(steps, self->problem.tolerance / (3 * STEP_ROUNDING));
    self->quick_steps = fmax(context->thresholds.quick_steps / product, LEAST_EXPANDED);
    self->horizon = self->steps.rate > 0 ? self->most_steps / self->steps.rate : HUGE_VAL;
}

cf_status cf_expm_is_quick(const generator *chain, double time, bool *quick) {
    SCRATCH(scratch, chain->memory->context);
    double *exit = NEW(&scratch, double, chain->size);
    TRY(scratch.status);
    TRY(generator_rates(chain, exit, NULL));
    const double states = allreduce_max(scratch.context, (double)chain->size);
    *quick = time * cf_vector_most(scratch.context, chain->size, exit) *
                 cf_cost_seconds(chain->product_cost, states, 0) <=
             scratch.context->thresholds.quick_steps;
    return CF_OK;
}

cf_status cf_expm_create(arena *owner, const expm_problem *problem, expm **made) {
    const size_t size = problem->chain->size;
    expm *self = *made = NEW(owner, expm, 1);
    TRY(owner->status);
    *self = (expm){*problem,
                   owner,
                   .now = {HUGE_VAL, NEW(owner, double, size)},
                   .interval = INTERVAL,
                   .point = {NEW(owner, double, size), NEW(owner, double, size)},
                   .observables = NEW(owner, bounded, OWN_OBSERVABLES + problem->observer.count),
                   .sums = NEW(owner, double, 2 * problem->observer.count)};
    TRY(cf_stepper_create(owner, &self->problem, &self->steps));
    choose_horizon(self);
    return CF_OK;
}

static cf_status copy_checkpoint(const expm *self, const checkpoint *from, checkpoint *to) {
    double *law = to->law != NULL ? to->law : NEW(self->memory, double, self->steps.size);
    TRY(self->memory->status);
    vector_copy(self->steps.context, self->steps.size,
                from->law != NULL ? from->law : self->problem.start, law);
    *to = *from;
    to->law = law;
    return CF_OK;
}

void cf_checkpoint_read(const checkpoint *from, size_t size, bounded_law *point) {
    for (size_t state = 0; state < size; state++) {
        point->law[state] = from->law[state];
        point->error[state] = from->relative * from->law[state];
    }
    point->absolute = from->absolute;
    point->absorbed = (bounded){from->absorbed, from->relative * from->absorbed};
}

/* A law that has stopped changing may only be metastable. So that is just the reason to solve for
 * the limit, and the proof is the distance to it. For the first solve, it need only keep its shape
 * over one more step, which shows an interval sooner. */
static cf_status look_for_limit(expm *self, double *earlier) {
    if (self->problem.stationary == NULL) {
        if (!self->problem.drains || self->limit_solves == MOST_LIMIT_SOLVES) {
            return CF_OK;
        }
        const generator_product step = {true, .identity = 1, .rate = self->steps.rate};
        TRY(self->limit_solves == 0
                ? generator_multiply(self->problem.chain, step, self->now.law, earlier)
                : CF_OK);
        if (!cf_limit_is_plausible(&self->steps, &self->now, earlier)) {
            return CF_OK;
        }
        self->limit_solves++;
    }
    return cf_limit_find(self->memory, &self->steps, &self->now, &self->limit, &self->at_limit);
}

/* `last` is the latest time that is wanted, as far as is known. */
static bool expansion_suits(const expm *self, double last) {
    const expm_problem *problem = &self->problem;
    const bool rare =
        self->steps.most_absorption > 0 && last > self->horizon && self->now.absorbed < RARE;
    return generator_is_matrix_free(problem->chain) && problem->least == 1 && !rare &&
           last * self->steps.rate > self->quick_steps &&
           (fmin(last, self->horizon) - self->now.time) * self->steps.rate > LEAST_EXPANDED;
}

static cf_status expand(expm *self, double last) {
    const double tolerance = self->problem.tolerance;
    checkpoint *now = &self->now;
    const double allowed =
        fmax(EXPANSION_SHARE * tolerance - now->absolute, LEAST_SHARE * tolerance);
    const double steps = fmin(self->interval, self->most_steps / LEAST_INTERVALS);
    self->interval = fmin(2 * self->interval, LONGEST_INTERVAL);
    TRY(self->terms == NULL ? cf_expansion_create(self->memory, &self->steps, &self->terms)
                            : CF_OK);
    TRY(cf_expansion_cover(self->terms, last, steps, allowed, now));
    const bool spent = now->absolute + now->relative > STEPS_SHARE * tolerance;
    const double left = spent ? 0 : (self->most_steps - now->steps) / self->steps.rate;
    if (self->series == NULL) {
        self->horizon = now->time + fmax(left, 0);
    }
    return CF_OK;
}

static cf_status uniformise(expm *self, double time, bool brief) {
    checkpoint *now = &self->now;
    const double end = fmin(time, self->horizon);
    const double usual = (brief ? SHORT_INTERVAL : INTERVAL) / self->steps.rate;
    const double next = end - now->time < 1.5 * usual ? end : now->time + usual;
    TRY(cf_context_progress(self->steps.context, "evolving", now->time / end));
    TRY(cf_uniformise(&self->steps, next - now->time, now));
    now->time = next;
    return CF_OK;
}

/* Whether reaching the limit now would save over an interval of steps. */
static bool is_far(const expm *self, double last) {
    return self->steps.rate * (last - self->now.time) > INTERVAL;
}

/* Steps to this time, the horizon or the limit, or until an expansion covers the time. */
static cf_status step_towards(expm *self, double time) {
    const expm_problem *problem = &self->problem;
    const double last = problem->latest > 0 ? problem->latest : 2 * time;
    checkpoint *now = &self->now;
    double *earlier = self->point.law;
    const bool was_at_limit = self->at_limit;
    TRY(now->time > time ? copy_checkpoint(self, &self->kept, now) : CF_OK);
    for (int count = 0; now->time < fmin(time, self->horizon) && self->at_limit == was_at_limit &&
                        !cf_expansion_covers(self->terms, time);
         count++) {
        /* A law can keep its shape over a brief interval sooner, so every other one is brief. */
        const bool brief = problem->drains && last > self->horizon && count % 2 == 0;
        const bool may_give_up = problem->stationary != NULL && time > self->horizon;
        if (may_give_up || (problem->drains && self->limit_solves > 0 && is_far(self, last))) {
            vector_copy(self->steps.context, self->steps.size, now->law, earlier);
        }
        const double before = now->time;
        TRY(expansion_suits(self, last) ? expand(self, last) : uniformise(self, time, brief));
        if (!self->at_limit && now->time > before && is_far(self, last)) {
            TRY(look_for_limit(self, earlier));
        }
        if (may_give_up && !self->at_limit && now->time > before &&
            cf_limit_is_out_of_reach(&self->steps, now, earlier,
                                     (self->horizon - now->time) / (now->time - before))) {
            self->horizon = now->time;
        }
    }
    return CF_OK;
}

static cf_status square(expm *self, double time) {
    if (self->powers == NULL) {
        TRY(cf_squaring_create(self->memory, &self->steps, &self->powers));
    }
    return cf_squaring_at(self->powers, time, &self->point);
}

static cf_status approximate_rationally(expm *self, double time) {
    if (self->series == NULL) {
        TRY(copy_checkpoint(self, &self->now, &self->at_horizon));
        TRY(cf_rational_create(self->memory, &self->steps, &self->at_horizon, &self->series));
    }
    return cf_rational_at(self->series, time, &self->point);
}

static bool limit_serves(const expm *self, double time) {
    return self->at_limit && time >= self->limit.from.time;
}

/* The observables of the point's law, and their errors. */
static cf_status observe(expm *self) {
    const expm_observer *observer = &self->problem.observer;
    const stepper *steps = &self->steps;
    const double *weights[OWN_OBSERVABLES] = {NULL, steps->absorption};
    for (size_t which = 0; which < OWN_OBSERVABLES; which++) {
        self->observables[which] = (bounded){
            cf_vector_sum(steps->context, steps->size, self->point.law, weights[which]),
            cf_vector_sum(steps->context, steps->size, self->point.error, weights[which])};
    }
    if (observer->count > 0) {
        TRY(observer->sum(observer->data, self->point.law, self->sums));
        TRY(observer->sum(observer->data, self->point.error, self->sums + observer->count));
    }
    for (size_t which = 0; which < observer->count; which++) {
        const double value = self->sums[which];
        self->observables[OWN_OBSERVABLES + which] =
            (bounded){value, self->sums[observer->count + which] + observer->rounding * value};
    }
    return CF_OK;
}

static cf_status find_point(expm *self, double time) {
    const size_t size = self->problem.chain->size;
    /* With so near a horizon, the steps would end before the first look for the limit. */
    const bool skips_steps = self->by_squaring && self->horizon * self->steps.rate < INTERVAL;
    if (!cf_expansion_covers(self->terms, time) && !limit_serves(self, time) &&
        !(time > self->horizon && (skips_steps || self->series != NULL || self->powers != NULL))) {
        TRY(step_towards(self, time));
    }
    if (cf_expansion_covers(self->terms, time)) {
        return cf_expansion_at(self->terms, time, self->observables, &self->point);
    }
    if (limit_serves(self, time)) {
        cf_limit_at(&self->limit, size, time, &self->point);
    } else if (time > self->horizon) {
        TRY(self->by_squaring ? square(self, time) : approximate_rationally(self, time));
    } else {
        cf_checkpoint_read(&self->now, size, &self->point);
    }
    return observe(self);
}

/* A relative change in the rates changes a chance of exp(-x) by about 1 + x times as much. */
bounded cf_expm_average(const expm *self, bounded sums, double most) {
    const double value = fmin(sums.value, most);
    const double sensitivity = value > 0 ? 1 + log(most) - log(value) : 0;
    return (bounded){value, sums.error + self->point.absolute * most +
                                self->problem.rounding * sensitivity * value};
}

static cf_status find_checked_point(expm *self, double time) {
    self->point.density = (bounded){0, HUGE_VAL};
    TRY(find_point(self, time));
    const double error = self->observables[OBSERVED_MASS].error + self->point.absolute;
    return error <= self->problem.tolerance
               ? CF_OK
               : FAIL(self->memory->context, CF_ERROR_ACCURACY,
                      "rounding leaves an error of %.1e at time %g, where this solve may have %.1e",
                      error, time, self->problem.tolerance);
}

cf_status cf_expm_at(expm *self, double time, expm_point *point) {
    cf_status status = find_checked_point(self, time);
    if (status == CF_ERROR_ACCURACY && self->series != NULL && self->can_square &&
        !self->by_squaring) {
        self->by_squaring = true;
        status = find_checked_point(self, time);
    }
    TRY(status);
    const bounded mass = self->observables[OBSERVED_MASS];
    const bounded flow = self->observables[OBSERVED_FLOW];
    const bounded own = self->point.density;
    point->observables = self->observables + OWN_OBSERVABLES;
    point->law = self->point.law;
    point->errors = self->point.error;
    point->survival = cf_expm_average(self, mass, 1);
    point->absorbed = cf_expm_average(self, self->point.absorbed, 1);
    point->density =
        cf_expm_average(self, own.error < flow.error ? own : flow, self->steps.most_absorption);
    self->asked = time;
    return CF_OK;
}

cf_status cf_expm_last_law(expm *self, const double **law, double *error) {
    const stepper *steps = &self->steps;
    expm_point point;
    TRY(cf_expm_at(self, self->problem.latest, &point));
    if (cf_expansion_covers(self->terms, self->problem.latest)) {
        cf_checkpoint_read(&self->now, steps->size, &self->point);
    }
    for (size_t state = 0; state < steps->size; state++) {
        self->point.law[state] = fmax(self->point.law[state], 0);
    }
    *law = self->point.law;
    *error = cf_vector_sum(steps->context, steps->size, self->point.error, NULL) +
             self->point.absolute + self->problem.rounding;
    return CF_OK;
}

cf_status cf_expm_keep(expm *self) {
    const bool serves = self->now.time <= self->asked && self->now.time > self->kept.time;
    return serves ? copy_checkpoint(self, &self->now, &self->kept) : CF_OK;
}
