/* Chooses the method for each time. Up to a horizon it takes steps:
 *
 *   Chebyshev series   on an operator, where an absolute error will do and the terms stay small;
 *   uniformisation     otherwise.
 *
 * Past the horizon:
 *
 *   the limit          if the steps were shown to reach it, which also ends them early;
 *   squaring           on a small chain, and at once on one too small for steps to be cheaper;
 *   rational series    otherwise. */
#include "base/memory.h"
#include "solve/expm/methods.h"

#include <string.h>

enum {
    /* Steps between two looks for the limit. */
    STRETCH = 2000,
    /* For the start, where a Chebyshev series fails, and to see whether a law still changes. */
    SHORT_STRETCH = 200,
    LEAST_CHEBYSHEV = 100,
    /* An operator has no matrix to solve with, and its steps are cheap, so it takes more. */
    OPERATOR_PATIENCE = 5,
    /* Only squaring keeps the digits of every far tail, so for one it takes on more states. */
    TAIL_PATIENCE = 3,
    MOST_LIMIT_SOLVES = 2
};

/* Under this share absorbed, absorption is rare, and an absolute error would drown its density. */
static const double RARE = 1e-4;

struct expm {
    expm_problem problem;
    arena *memory;
    stepper steps;
    double horizon;
    bool small;
    checkpoint kept, trial;
    checkpoint frontier; /* at the horizon; it has no law until the steps get there */
    bool settled;
    limit_law limit;
    int limit_solves;
    squaring *powers;
    rational *series;
    double asked; /* the time of the point */
    expm_point point;
};

static bool is_small(const expm_problem *problem) {
    cf_context *context = problem->chain->memory->context;
    const size_t size = problem->chain->size;
    return size <= context->thresholds.most_dense * (problem->least < 1 ? TAIL_PATIENCE : 1) &&
           cf_squaring_bytes(size) <= cf_memory_left(context);
}

/* Steps end where the other method is cheaper, or their rounding takes a third of the tolerance. */
static double find_horizon(const expm *self) {
    const generator *chain = self->problem.chain;
    const double most = chain->memory->context->thresholds.most_steps;
    const double size = (double)chain->size;
    const double steps = self->small             ? fmin(SHORT_STRETCH + size * size / 50, most)
                         : chain->blocks != NULL ? OPERATOR_PATIENCE * most
                                                 : most;
    return self->steps.rate > 0
               ? fmin(steps, self->problem.tolerance / (3 * STEP_ROUNDING)) / self->steps.rate
               : HUGE_VAL;
}

cf_status cf_expm_create(arena *owner, const expm_problem *problem, expm **made) {
    const size_t size = problem->chain->size;
    expm *self = *made = NEW(owner, expm, 1);
    double *vectors = NEW(owner, double, 4 * size);
    TRY(owner->status);
    *self = (expm){*problem,
                   owner,
                   .small = is_small(problem),
                   .kept.law = vectors,
                   .trial.law = vectors + size,
                   .point = {vectors + 2 * size, vectors + 3 * size}};
    memcpy(self->kept.law, problem->start, size * sizeof *vectors);
    TRY(cf_stepper_create(owner, &self->problem, &self->steps));
    self->horizon = find_horizon(self);
    return CF_OK;
}

static void copy_checkpoint(const checkpoint *from, size_t size, checkpoint *to) {
    double *law = memcpy(to->law, from->law, size * sizeof *law);
    *to = *from;
    to->law = law;
}

void cf_checkpoint_read(const checkpoint *from, size_t size, expm_point *point) {
    for (size_t state = 0; state < size; state++) {
        point->law[state] = from->law[state];
        point->error[state] = from->relative * from->law[state];
    }
    point->stray = from->stray;
    point->absorbed = (bounded){from->absorbed, from->relative * from->absorbed};
}

static cf_status take_stretch(expm *self, double duration, double time) {
    const expm_problem *problem = &self->problem;
    checkpoint *now = &self->trial;
    const bool rare =
        self->steps.most_absorption > 0 && time > self->horizon && now->absorbed < RARE;
    bool taken = false;
    if (problem->chain->blocks != NULL && problem->least == 1 && !rare &&
        duration * self->steps.rate > LEAST_CHEBYSHEV && now->stray < problem->tolerance / 3) {
        TRY(cf_chebyshev_step(&self->steps, duration, problem->tolerance / 40, now, &taken));
    }
    return taken ? CF_OK : cf_uniformise(&self->steps, duration, now);
}

/* A law that has stopped changing may only be metastable. That is just the cue to solve for the
 * limit, and to measure the distance to it. */
static cf_status look_for_limit(expm *self, const double *earlier) {
    if (self->problem.stationary == NULL) {
        if (!self->problem.drains || self->limit_solves == MOST_LIMIT_SOLVES ||
            !cf_limit_is_plausible(&self->steps, &self->trial, earlier)) {
            return CF_OK;
        }
        self->limit_solves++;
    }
    return cf_limit_find(self->memory, &self->steps, &self->trial, &self->limit, &self->settled);
}

/* Takes the trial from the kept time to this one, or to the horizon, or to the limit. */
static cf_status step_towards(expm *self, double time) {
    const size_t size = self->problem.chain->size;
    const double rate = self->steps.rate;
    const double end = fmin(time, self->horizon);
    checkpoint *now = &self->trial;
    double *earlier = self->point.law;
    const bool was_settled = self->settled;
    copy_checkpoint(&self->kept, size, now);
    for (int count = 0; now->time < end && self->settled == was_settled; count++) {
        const bool starting = now->time == 0 && self->problem.chain->blocks != NULL;
        const bool watching = self->problem.drains && time > end && count % 2 == 0;
        const double usual = starting || watching ? SHORT_STRETCH : STRETCH;
        const double next = rate * (end - now->time) < 1.5 * usual ? end : now->time + usual / rate;
        TRY(cf_context_progress(self->memory->context, "evolving",
                                (now->time - self->kept.time) / (end - self->kept.time)));
        memcpy(earlier, now->law, size * sizeof *earlier);
        TRY(take_stretch(self, next - now->time, time));
        now->time = next;
        if (!self->settled && rate * (time - next) > STRETCH) {
            TRY(look_for_limit(self, earlier));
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
        self->frontier.law = NEW(self->memory, double, self->problem.chain->size);
        TRY(self->memory->status);
        copy_checkpoint(&self->trial, self->problem.chain->size, &self->frontier);
        TRY(cf_rational_create(self->memory, &self->steps, &self->frontier, &self->series));
    }
    return cf_rational_at(self->series, time, &self->point);
}

static bool limit_serves(const expm *self, double time) {
    return self->settled && time >= self->limit.from.time;
}

static cf_status find_point(expm *self, double time) {
    const size_t size = self->problem.chain->size;
    const bool beyond = time > self->horizon;
    const bool tiny = self->small && self->horizon * self->steps.rate < STRETCH;
    if (!limit_serves(self, time) &&
        !(beyond && (tiny || self->series != NULL || self->powers != NULL))) {
        TRY(step_towards(self, time));
    }
    if (limit_serves(self, time)) {
        cf_limit_at(&self->limit, size, time, &self->point);
    } else if (beyond) {
        TRY((self->small ? square : approximate_rationally)(self, time));
    } else {
        cf_checkpoint_read(&self->trial, size, &self->point);
    }
    return CF_OK;
}

/* A change in the rates moves a chance of exp(-x) about 1 + x times as much. */
bounded cf_expm_average(const expm *self, bounded sums, double most) {
    const double value = fmin(sums.value, most);
    const double sensitivity = value > 0 ? 1 + log(most) - log(value) : 0;
    return (bounded){value, sums.error + self->point.stray * most +
                                self->problem.rounding * sensitivity * value};
}

cf_status cf_expm_at(expm *self, double time, expm_point *point) {
    const size_t size = self->problem.chain->size;
    const double *absorption = self->steps.absorption;
    self->point.density = (bounded){0, HUGE_VAL};
    TRY(find_point(self, time));
    *point = self->point;
    const bounded mass = {weighted_sum(size, point->law, NULL),
                          weighted_sum(size, point->error, NULL)};
    const bounded flow = {weighted_sum(size, point->law, absorption),
                          weighted_sum(size, point->error, absorption)};
    point->survival = cf_expm_average(self, mass, 1);
    point->absorbed = cf_expm_average(self, point->absorbed, 1);
    point->density =
        cf_expm_average(self, point->density.error < flow.error ? point->density : flow,
                        self->steps.most_absorption);
    if (!(mass.error + point->stray <= self->problem.tolerance)) {
        return FAIL(self->memory->context, CF_ERROR_ACCURACY,
                    "rounding leaves an error of %.1e at time %g", mass.error + point->stray, time);
    }
    self->asked = time;
    return CF_OK;
}

void cf_expm_keep(expm *self) {
    /* The trial is that of the last time only if steps got there. */
    if (self->trial.time == self->asked && self->asked > self->kept.time) {
        copy_checkpoint(&self->trial, self->problem.chain->size, &self->kept);
    }
}
