#include "solve/expm/expm.h"

#include "base/twofold.h"

#include <string.h>

enum {
    /* Steps between two looks at whether the law has settled. */
    LEAST_STRETCH = 2000,
    /* The first stretch is short, since the start is where a polynomial fails. */
    FIRST_STRETCH = 200,
    LEAST_POLYNOMIAL = 100,
    /* A leap costs about this many steps; and a chain this small is cheap to factorise. */
    STEPS_OF_A_LEAP = 20000,
    SMALL_CHAIN = 3000
};

typedef struct {
    double *law;
    double time, error;
    double blur; /* the part of the error that may lie in any state, however unlikely */
    double steps;
    bool settled;
    double decay; /* once settled, the law only shrinks, at this rate */
} moment;

struct transient {
    transient_problem problem;
    uniformiser stepper;
    double *absorption;
    double most_absorption;
    moment kept, trial;
    double *answer;
};

cf_status cf_transient_create(arena *owner, const transient_problem *problem, const double *start,
                              transient **made) {
    const size_t size = problem->chain->size;
    transient *self = *made = NEW(owner, transient, 1);
    double *vectors = NEW(owner, double, 4 * size);
    TRY(owner->status);
    *self = (transient){*problem, .absorption = vectors, .kept.law = vectors + size,
                        .trial.law = vectors + 2 * size, .answer = vectors + 3 * size};
    memcpy(self->kept.law, start, size * sizeof *start);
    TRY(cf_uniformiser_create(owner, problem->chain, self->absorption, &self->stepper));
    for (size_t state = 0; state < size; state++) {
        self->most_absorption = fmax(self->most_absorption, self->absorption[state]);
    }
    return CF_OK;
}

static double average(const transient *self, const double *law, const double *values) {
    twofold sum = {0, 0};
    for (size_t state = 0; state < self->problem.chain->size; state++) {
        twofold_accumulate(&sum, values != NULL ? law[state] * values[state] : law[state]);
    }
    return twofold_value(sum);
}

/* The distance to the limit never grows, so once it is small the limit serves for all time. */
static void look_for_limit(const transient *self, moment *now) {
    const transient_problem *problem = &self->problem;
    double distance = 0;
    for (size_t state = 0; state < problem->chain->size; state++) {
        distance += fabs(now->law[state] - problem->steady[state]);
    }
    if (now->error + distance + problem->known_error <= problem->tolerance) {
        memcpy(now->law, problem->steady, problem->chain->size * sizeof *now->law);
        now->error += distance + problem->known_error;
        now->settled = true;
    }
}

/* A law that has stopped changing its shape decays at its rate of absorption. A metastable one only
 * seems to have stopped, and is told apart by its mean time left, which is not 1 over that rate. */
static void look_for_decay(const transient *self, moment *now, double mass) {
    const transient_problem *problem = &self->problem;
    const double decay = average(self, now->law, self->absorption) / mass;
    const double mismatch =
        fabs(decay * average(self, now->law, problem->mean_time) / mass - 1) + problem->known_error;
    const double reshaping =
        fabs(self->stepper.last_change / mass - decay / self->stepper.rate) * now->steps;
    if (now->error + mass * (2 * mismatch + reshaping) <= problem->tolerance) {
        now->error += mass * (2 * mismatch + reshaping);
        now->decay = decay;
        now->settled = true;
    }
}

static void look_for_end(const transient *self, moment *now) {
    const double mass = average(self, now->law, NULL);
    if (mass < 1e-280) {
        now->settled = true;
    } else if (self->problem.steady != NULL) {
        look_for_limit(self, now);
    } else if (self->problem.mean_time != NULL) {
        look_for_decay(self, now, mass);
    }
}

/* A polynomial covers all but the last step, which measures how fast the law still changes. */
static cf_status cover(transient *self, double duration, moment *now) {
    const double step = 1 / self->stepper.rate;
    if (self->problem.chain->blocks != NULL && duration > LEAST_POLYNOMIAL * step &&
        now->error < self->problem.tolerance / 3) {
        double error = 0;
        TRY(cf_polynomial_step(&self->stepper, duration - step, self->problem.tolerance / 20,
                               now->law, &error));
        if (isfinite(error)) {
            now->error += error;
            now->blur += error;
            duration = step;
        }
    }
    return cf_uniformise(&self->stepper, duration, now->law, &now->error);
}

/* Steps on while that is cheaper than a leap, and keeps its rounding within the tolerance. */
static cf_status step_towards(transient *self, double time, moment *now) {
    cf_context *context = self->problem.chain->memory->context;
    const double rate = self->stepper.rate;
    const double began = now->time;
    for (bool first = true; now->time < time && !now->settled; first = false) {
        const double left = rate * (time - now->time);
        const double usual = now->steps < FIRST_STRETCH && self->problem.chain->blocks != NULL
                                 ? FIRST_STRETCH
                                 : LEAST_STRETCH;
        const double stretch = left < 1.5 * usual ? left : usual;
        const double rounding = 6 * ROUNDOFF * fmin(left, STEPS_OF_A_LEAP);
        const bool tried_enough =
            now->steps >=
            (self->problem.chain->size <= SMALL_CHAIN ? LEAST_STRETCH : STEPS_OF_A_LEAP);
        /* A step never moves the law more than the one before it did. */
        if (!first &&
            now->error + self->stepper.last_change * left <= self->problem.tolerance / 2) {
            now->error += self->stepper.last_change * left;
            now->time = time;
        } else if (tried_enough && (left > STEPS_OF_A_LEAP ||
                                    now->error + rounding > self->problem.tolerance / 3)) {
            break;
        } else {
            TRY(cf_context_progress(context, "evolving",
                                    (now->time - began) /
                                        fmin(time - began, STEPS_OF_A_LEAP / rate)));
            TRY(cover(self, stretch == left ? time - now->time : stretch / rate, now));
            now->time = stretch == left ? time : now->time + stretch / rate;
            now->steps += stretch;
            if (now->time < time) {
                look_for_end(self, now);
            }
        }
    }
    return CF_OK;
}

cf_status cf_transient_at(transient *self, double time, transient_point *point) {
    dual_chain *chain = self->problem.chain;
    const double tolerance = self->problem.tolerance;
    moment *now = &self->trial;
    double *law = memcpy(now->law, self->kept.law, chain->size * sizeof *law);
    *now = self->kept;
    now->law = law;
    TRY(step_towards(self, time, now));
    const double remaining = time - now->time;
    const double shrinking = now->settled ? exp(-now->decay * remaining) : 1;
    for (size_t state = 0; state < chain->size; state++) {
        self->answer[state] = shrinking * now->law[state];
    }
    *point = (transient_point){self->answer, now->error,
                               .density = average(self, self->answer, self->absorption)};
    /* Uniformisation keeps each entry's relative accuracy, but for the weights that it leaves out.
     */
    point->density_error = now->error * (now->settled ? now->decay : point->density) +
                           (1e-17 + now->blur) * self->most_absorption * !now->settled;
    if (!now->settled && remaining > 0) {
        TRY(cf_leap(chain, remaining, fmax(tolerance - now->error, tolerance / 4), self->answer,
                    &point->error, &point->density));
        point->density_error = 20 * point->error / remaining;
    }
    point->mass = fmin(average(self, self->answer, NULL), 1);
    if (!(point->error <= tolerance)) {
        return FAIL(chain->memory->context, CF_ERROR_ACCURACY,
                    "rounding leaves an error of %.1e at time %g", point->error, time);
    }
    return CF_OK;
}

void cf_transient_keep(transient *self) {
    double *spare = self->kept.law;
    self->kept = self->trial;
    self->trial.law = spare;
}
