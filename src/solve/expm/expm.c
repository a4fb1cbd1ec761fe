/* Chooses the method for each time. Up to a horizon it takes steps:
 *
 *   an expansion       on an operator, where an absolute error will do;
 *   uniformisation     otherwise.
 *
 * Past the horizon:
 *
 *   the limit          if the steps were shown to reach it, which also ends them early;
 *   squaring           on a small chain, and at once on one too small for steps to be cheaper;
 *   rational series    otherwise. */
#include "base/memory.h"
#include "markov/vectors.h"
#include "solve/expm/methods.h"

enum {
    /* Steps between two looks for the limit. Those of expansions double, up to the second. */
    STRETCH = 2000,
    LONGEST_STRETCH = 8000,
    MOST_STRETCH_PARTS = 8, /* no stretch takes more than one such part of all the steps */
    /* To see whether absorption is rare, and whether a law still changes. */
    SHORT_STRETCH = 200,
    LEAST_EXPANDED = 20,
    /* An operator has no matrix to solve with, and its steps are cheap, so it takes more. */
    OPERATOR_PATIENCE = 5,
    /* Only squaring keeps the digits of every far tail, so for one it takes on more states. */
    TAIL_PATIENCE = 3,
    MOST_LIMIT_SOLVES = 2
};

/* Under this share absorbed, absorption is rare, and an absolute error would drown its density. */
static const double RARE = 1e-4;

/* Shares of the tolerance: for what the expansions leave out, in all and at least in each; and for
 * all the errors of steps, past which the horizon moves no further. */
static const double EXPANSION_SHARE = 0.3;
static const double LEAST_SHARE = 0.01;
static const double STEPS_SHARE = 0.6;

struct expm {
    expm_problem problem;
    arena *memory;
    stepper steps;
    double most_steps;
    double horizon; /* where those end; it moves out where the fastest states do not count */
    bool small;
    checkpoint kept; /* it has no law while that is the start */
    checkpoint trial;
    expansion *terms;
    double stretch;      /* of the next expansion, in steps */
    checkpoint frontier; /* at the horizon; it has no law until the steps get there */
    bool settled;
    limit_law limit;
    int limit_solves;
    squaring *powers;
    rational *series;
    double asked; /* the time of the point */
    bounded_law point;
    bounded *figures;
    double *sums; /* room for the observer's, twice */
};

static bool is_small(const expm_problem *problem) {
    cf_context *context = problem->chain->memory->context;
    const size_t size = problem->chain->size;
    return problem->chain->blocks == NULL &&
           size <= context->thresholds.most_dense * (problem->least < 1 ? TAIL_PATIENCE : 1) &&
           cf_squaring_bytes(size) <= cf_memory_left(context);
}

/* Steps end where the other method is cheaper, or their rounding takes a share of the tolerance. */
static double find_most_steps(const expm *self) {
    const generator *chain = self->problem.chain;
    const double most = chain->memory->context->thresholds.most_steps;
    const double size = (double)chain->size;
    const double steps = self->small             ? fmin(SHORT_STRETCH + size * size / 50, most)
                         : chain->blocks != NULL ? OPERATOR_PATIENCE * most
                                                 : most;
    return fmin(steps, self->problem.tolerance / (3 * STEP_ROUNDING));
}

cf_status cf_expm_create(arena *owner, const expm_problem *problem, expm **made) {
    const size_t size = problem->chain->size;
    expm *self = *made = NEW(owner, expm, 1);
    TRY(owner->status);
    *self = (expm){*problem,
                   owner,
                   .small = is_small(problem),
                   .trial = {HUGE_VAL, NEW(owner, double, size)},
                   .stretch = STRETCH,
                   .point = {NEW(owner, double, size), NEW(owner, double, size)},
                   .figures = NEW(owner, bounded, OWN_FIGURES + problem->observer.count),
                   .sums = NEW(owner, double, 2 * problem->observer.count)};
    TRY(cf_stepper_create(owner, &self->problem, &self->steps));
    self->most_steps = find_most_steps(self);
    self->horizon = self->steps.rate > 0 ? self->most_steps / self->steps.rate : HUGE_VAL;
    return CF_OK;
}

static cf_status copy_checkpoint(const expm *self, const checkpoint *from, checkpoint *to) {
    double *law = to->law != NULL ? to->law : NEW(self->memory, double, self->steps.size);
    TRY(self->memory->status);
    cf_vector_scale(self->steps.context, self->steps.size, 1,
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
    point->stray = from->stray;
    point->absorbed = (bounded){from->absorbed, from->relative * from->absorbed};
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

/* `last` is the latest time that is wanted, as far as is known. */
static bool expansion_suits(const expm *self, double last) {
    const expm_problem *problem = &self->problem;
    const bool rare =
        self->steps.most_absorption > 0 && last > self->horizon && self->trial.absorbed < RARE;
    return problem->chain->blocks != NULL && problem->least == 1 && !rare &&
           (fmin(last, self->horizon) - self->trial.time) * self->steps.rate > LEAST_EXPANDED;
}

static cf_status expand(expm *self, double last) {
    const double tolerance = self->problem.tolerance;
    checkpoint *now = &self->trial;
    const double allowance =
        fmax(EXPANSION_SHARE * tolerance - now->stray, LEAST_SHARE * tolerance);
    const double steps = fmin(self->stretch, self->most_steps / MOST_STRETCH_PARTS);
    self->stretch = fmin(2 * self->stretch, LONGEST_STRETCH);
    TRY(self->terms == NULL ? cf_expansion_create(self->memory, &self->steps, &self->terms)
                            : CF_OK);
    TRY(cf_expansion_cover(self->terms, last, steps, allowance, now));
    const bool spent = now->stray + now->relative > STEPS_SHARE * tolerance;
    const double left = spent ? 0 : (self->most_steps - now->steps) / self->steps.rate;
    if (self->series == NULL) {
        self->horizon = now->time + fmax(left, 0);
    }
    return CF_OK;
}

static cf_status uniformise(expm *self, double time, bool watching) {
    checkpoint *now = &self->trial;
    const double end = fmin(time, self->horizon);
    const double usual = (watching ? SHORT_STRETCH : STRETCH) / self->steps.rate;
    const double next = end - now->time < 1.5 * usual ? end : now->time + usual;
    TRY(cf_context_progress(self->steps.context, "evolving", now->time / end));
    TRY(cf_uniformise(&self->steps, next - now->time, now));
    now->time = next;
    return CF_OK;
}

/* Takes the trial to this time, or to the horizon or the limit, or until an expansion covers it. */
static cf_status step_towards(expm *self, double time) {
    const expm_problem *problem = &self->problem;
    const double last = problem->latest > 0 ? problem->latest : 2 * time;
    checkpoint *now = &self->trial;
    double *earlier = self->point.law;
    const bool was_settled = self->settled;
    TRY(now->time > time ? copy_checkpoint(self, &self->kept, now) : CF_OK);
    for (int count = 0; now->time < fmin(time, self->horizon) && self->settled == was_settled &&
                        !cf_expansion_covers(self->terms, time);
         count++) {
        const bool far = self->steps.rate * (last - now->time) > STRETCH;
        const bool watching = problem->drains && last > self->horizon && count % 2 == 0;
        cf_vector_scale(self->steps.context, far && problem->drains ? self->steps.size : 0, 1,
                        now->law, earlier);
        const double before = now->time;
        TRY(expansion_suits(self, last) ? expand(self, last) : uniformise(self, time, watching));
        if (!self->settled && now->time > before &&
            self->steps.rate * (last - now->time) > STRETCH) {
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
        TRY(copy_checkpoint(self, &self->trial, &self->frontier));
        TRY(cf_rational_create(self->memory, &self->steps, &self->frontier, &self->series));
    }
    return cf_rational_at(self->series, time, &self->point);
}

static bool limit_serves(const expm *self, double time) {
    return self->settled && time >= self->limit.from.time;
}

/* The figures of the point's law, and those of its errors. */
static cf_status observe(expm *self) {
    const expm_observer *observer = &self->problem.observer;
    const stepper *steps = &self->steps;
    const double *weights[OWN_FIGURES] = {NULL, steps->absorption};
    for (size_t which = 0; which < OWN_FIGURES; which++) {
        self->figures[which] = (bounded){
            cf_vector_sum(steps->context, steps->size, self->point.law, weights[which]),
            cf_vector_sum(steps->context, steps->size, self->point.error, weights[which])};
    }
    if (observer->count > 0) {
        TRY(observer->sum(observer->data, self->point.law, self->sums));
        TRY(observer->sum(observer->data, self->point.error, self->sums + observer->count));
    }
    for (size_t which = 0; which < observer->count; which++) {
        const double value = self->sums[which];
        self->figures[OWN_FIGURES + which] =
            (bounded){value, self->sums[observer->count + which] + observer->rounding * value};
    }
    return CF_OK;
}

static cf_status find_point(expm *self, double time) {
    const size_t size = self->problem.chain->size;
    const bool tiny = self->small && self->horizon * self->steps.rate < STRETCH;
    if (!cf_expansion_covers(self->terms, time) && !limit_serves(self, time) &&
        !(time > self->horizon && (tiny || self->series != NULL || self->powers != NULL))) {
        TRY(step_towards(self, time));
    }
    if (cf_expansion_covers(self->terms, time)) {
        return cf_expansion_at(self->terms, time, self->figures, &self->point);
    }
    if (limit_serves(self, time)) {
        cf_limit_at(&self->limit, size, time, &self->point);
    } else if (time > self->horizon) {
        TRY((self->small ? square : approximate_rationally)(self, time));
    } else {
        cf_checkpoint_read(&self->trial, size, &self->point);
    }
    return observe(self);
}

/* A change in the rates moves a chance of exp(-x) about 1 + x times as much. */
bounded cf_expm_average(const expm *self, bounded sums, double most) {
    const double value = fmin(sums.value, most);
    const double sensitivity = value > 0 ? 1 + log(most) - log(value) : 0;
    return (bounded){value, sums.error + self->point.stray * most +
                                self->problem.rounding * sensitivity * value};
}

cf_status cf_expm_at(expm *self, double time, expm_point *point) {
    self->point.density = (bounded){0, HUGE_VAL};
    TRY(find_point(self, time));
    const bounded mass = self->figures[FIGURE_MASS];
    const bounded flow = self->figures[FIGURE_FLOW];
    const bounded own = self->point.density;
    const double error = mass.error + self->point.stray;
    point->figures = self->figures + OWN_FIGURES;
    point->law = self->point.law;
    point->errors = self->point.error;
    point->survival = cf_expm_average(self, mass, 1);
    point->absorbed = cf_expm_average(self, self->point.absorbed, 1);
    point->density =
        cf_expm_average(self, own.error < flow.error ? own : flow, self->steps.most_absorption);
    if (!(error <= self->problem.tolerance)) {
        return FAIL(self->memory->context, CF_ERROR_ACCURACY,
                    "rounding leaves an error of %.1e at time %g", error, time);
    }
    self->asked = time;
    return CF_OK;
}

cf_status cf_expm_last_law(expm *self, const double **law, double *error) {
    const stepper *steps = &self->steps;
    expm_point point;
    TRY(cf_expm_at(self, self->problem.latest, &point));
    if (cf_expansion_covers(self->terms, self->problem.latest)) {
        cf_checkpoint_read(&self->trial, steps->size, &self->point);
    }
    for (size_t state = 0; state < steps->size; state++) {
        self->point.law[state] = fmax(self->point.law[state], 0);
    }
    *law = self->point.law;
    *error = cf_vector_sum(steps->context, steps->size, self->point.error, NULL) +
             self->point.stray + self->problem.rounding;
    return CF_OK;
}

cf_status cf_expm_keep(expm *self) {
    const bool serves = self->trial.time <= self->asked && self->trial.time > self->kept.time;
    return serves ? copy_checkpoint(self, &self->trial, &self->kept) : CF_OK;
}
