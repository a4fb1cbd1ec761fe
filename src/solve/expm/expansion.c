/* p(t) as a sum of terms v_n, which are polynomials in A:
 *
 *     v_(n+1) = v_n + (down_n (v_n - v_(n-1)) - v_n A) / up_n.
 *
 * The coefficient of v_n is the chance that a birth-death chain with those rates is at n at time t.
 * With down = 0 that is uniformisation, at a rate that may change (van Moorsel and Sanders 1994).
 * With down = up it is the Chebyshev series (Tal-Ezer and Kosloff 1984), which needs only about the
 * root of as many terms. But while the law is in flight those grow by many orders before they
 * cancel, so births come first, until it has slowed. Should the terms grow even so, the attempt is
 * dropped, and the next has more births, and a drift upwards that damps it.
 *
 * The rates follow the fastest states that hold any mass, and faster ones are left out (Munsky and
 * Khammash 2006). That only takes mass away, so the mass that is missed bounds the error. Whatever
 * else a term is off by acts as a source at each step up from it, and exp(-A t) shrinks no error
 * but grows none. Only each term's figures are kept, and they serve every time of the stretch. */
#include "markov/vectors.h"
#include "solve/expm/methods.h"

#include <string.h>

enum {
    FIRST_BIRTHS = 256, /* for which there is room at first */
    MOST_BIRTHS = 8192,
    /* A stretch whose births end in flight stops after this many more, to find a lower rate. */
    FLIGHT_STEPS = 64,
    /* Standard deviations at which a tail of the birth-death chain no longer counts. */
    FAR = 9,
    /* The same, in mean times of its slowest birth, or in terms. */
    FAR_STEPS = 40
};

/* A law has slowed once a birth moves less of its mass than this. */
static const double SLOW = 0.05;

/* The drift over the rate: after a first failure, and where births would do as well. */
static const double LEAST_DRIFT = 0.02;
static const double MOST_DRIFT = 0.5;

/* The cap rises by this factor after an attempt that lost too much mass, and by its powers after
 * more. */
static const double LEAK_GROWTH = 1.6;

/* Shares of the allowance: for the terms that are left out, for the states, and for rounding. */
static const double TRUNCATION_SHARE = 0.4;
static const double LEAK_SHARE = 0.4;
static const double ROUNDING_SHARE = 0.2;

/* The share of the allowance for a stretch that is not the last; and on the way to a limit with
 * absorption, whose shape must be right to more digits. */
static const double STRETCH_SHARE = 0.25;
static const double APPROACH_SHARE = 0.01;

/* Once there are births, no rate is further than this under r. The coefficients would be stiff. */
static const double RATE_SPREAD = 128;

/* Terms may be this many times the mass on average, whatever the allowance. */
static const double USUAL_GROWTH = 1.3;

/* An estimate for the plain sums of a pass, and for the coefficients. */
static const double PASS_ROUNDING = 256 * ROUNDOFF;

/* The kernel may round an exit rate otherwise than its table has it. */
static const double CAP_MARGIN = 1e-12;

struct expansion {
    stepper *steps;
    arena memory; /* of the present stretch */
    exit_levels levels;
    double drift, least_cap; /* what earlier stretches have learnt */
    checkpoint origin;       /* without its law */
    double end, most_steps, allowance;
    double last_cap;
    bool moving, shortened; /* whether the law at the end is wanted; and is before the limit */
    size_t width;           /* of a term's figures */
    size_t births, terms;   /* before the last phase, and in all */
    double *up, *down;
    birth_death chain;
    double *figures, *sizes; /* by term */
    double birth_time, birth_variance, slowest_birth;
    double birth_error, error;
    double *coefficients, time; /* at that time after the origin */
    double cap, weight;         /* for the next pass */
};

cf_status cf_expansion_create(arena *owner, stepper *steps, expansion **made) {
    expansion *self = *made = NEW(owner, expansion, 1);
    TRY(owner->status);
    *self = (expansion){steps, .end = -1, .width = OWN_FIGURES + steps->problem->observer.count};
    TRY(cf_arena_nest(owner, &self->memory));
    return cf_exit_levels_create(steps, &self->levels);
}

/* Makes room for a chain of this many terms, and keeps the births. */
static cf_status make_room(expansion *self, size_t count) {
    double **arrays[] = {&self->up, &self->down, &self->sizes, &self->figures};
    for (size_t which = 0; which < 4; which++) {
        const size_t width = arrays[which] == &self->figures ? self->width : 1;
        double *array = NEW(&self->memory, double, (count + 1) * width);
        TRY(self->memory.status);
        if (self->terms > 0) {
            memcpy(array, *arrays[which], (self->births + 1) * width * sizeof *array);
        }
        *arrays[which] = array;
    }
    self->chain = (birth_death){count, self->up, self->down};
    return CF_OK;
}

enum {
    SIZE = OWN_FIGURES,
    CHANGE
};

/* After a birth: drops the states past the cap, and compares with the term before. */
static pass_sums measure_birth(const void *data, size_t first, size_t end) {
    const expansion *self = data;
    const stepper steps = *self->steps;
    const double cap = self->cap;
    double mass = 0;
    double change = 0;
#pragma omp simd simdlen(8) reduction(+ : mass, change)
    for (size_t place = first; place < end; place++) {
        const double term = steps.current[place];
        steps.current[place] = steps.exit[place] < cap && term > UNDERFLOW_GUARD ? term : 0;
        mass += steps.current[place];
        change += fabs(term - steps.next[place]);
    }
    return (pass_sums){{[FIGURE_MASS] = mass, [SIZE] = mass, [CHANGE] = change}};
}

static pass_sums measure_term(const void *data, size_t first, size_t end) {
    const double *term = ((const expansion *)data)->steps->current;
    double mass = 0;
    double size = 0;
#pragma omp simd simdlen(8) reduction(+ : mass, size)
    for (size_t place = first; place < end; place++) {
        mass += term[place];
        size += fabs(term[place]);
    }
    return (pass_sums){{[FIGURE_MASS] = mass, [SIZE] = size}};
}

static pass_sums measure_flow(const void *data, size_t first, size_t end) {
    const stepper steps = *((const expansion *)data)->steps;
    double flow = 0;
#pragma omp simd simdlen(8) reduction(+ : flow)
    for (size_t place = first; place < end; place++) {
        flow += steps.absorption[place] * steps.current[place];
    }
    return (pass_sums){{flow}};
}

static pass_sums add_to_sum(const void *data, size_t first, size_t end) {
    const expansion *self = data;
    const stepper steps = *self->steps;
    const double weight = self->weight;
    for (size_t place = first; place < end; place++) {
        steps.sum[place] += weight * steps.current[place];
    }
    return (pass_sums){{0}};
}

static double *figures_of(const expansion *self, size_t term) {
    return self->figures + term * self->width;
}

/* The time by which the births so far are surely over, if one at this rate is added. */
static double births_end(const expansion *self, double rate) {
    return self->birth_time + 1 / rate + FAR * sqrt(self->birth_variance + 1 / (rate * rate)) +
           FAR_STEPS / fmin(self->slowest_birth, rate);
}

/* Records the current term's own figures. */
static void record(expansion *self, size_t term, const pass_sums *found) {
    const stepper *steps = self->steps;
    double *figures = figures_of(self, term);
    self->sizes[term] = found->of[SIZE];
    self->terms = term + 1;
    figures[FIGURE_MASS] = found->of[FIGURE_MASS];
    figures[FIGURE_FLOW] =
        steps->most_absorption > 0
            ? run_shared_pass(steps->context, steps->size, measure_flow, self).of[0]
            : 0;
}

static cf_status observe(const expansion *self, size_t term) {
    const expm_observer *observer = &self->steps->problem->observer;
    return observer->count > 0 ? observer->sum(observer->data, self->steps->current,
                                               figures_of(self, term) + OWN_FIGURES)
                               : CF_OK;
}

/* The mass that the step up from a term has lost, to states that are left out or to rounding. */
static double leak_after(const expansion *self, size_t term) {
    const double *own = figures_of(self, term);
    const double gain = term > 0 ? own[FIGURE_MASS] - figures_of(self, term - 1)[FIGURE_MASS] : 0;
    return own[FIGURE_MASS] - figures_of(self, term + 1)[FIGURE_MASS] +
           (self->down[term] * gain - own[FIGURE_FLOW]) / self->up[term];
}

/* From the current term, and the one before it in `next`; they then change places. */
static cf_status step_up(const expansion *self, size_t term, double cap) {
    stepper *steps = self->steps;
    const double momentum = self->down[term] / self->up[term];
    const bipartite_step step = {.rates = RATES_TRANSPOSED,
                                 .keep = -momentum,
                                 .own = 1 + momentum,
                                 .own_exit = -1 / self->up[term],
                                 .gather = 1 / self->up[term],
                                 .live = steps->problem->chain->live,
                                 .most_exit = cap < steps->rate ? cap * (1 + CAP_MARGIN) : 0};
    double *next = steps->next;
    TRY(bipartite_apply(steps->problem->chain->blocks, step, steps->current, next));
    steps->next = steps->current;
    steps->current = next;
    return CF_OK;
}

/* Makes the current term the last of the births, at the rate that it calls for. Gives the share of
 * its mass that has moved. */
static double settle_birth(expansion *self) {
    const stepper *steps = self->steps;
    double masses[EXIT_LEVELS];
    cf_exit_levels_sum(&self->levels, steps->current, masses);
    /* These shares add up to under a half, over all the births that there can be. */
    const double share = 0.1 / ((double)self->births + FIRST_BIRTHS / 2.0);
    self->cap = cf_exit_levels_cap(&self->levels, masses, share * LEAK_SHARE * self->allowance);
    const pass_sums found = run_shared_pass(steps->context, steps->size, measure_birth, self);
    record(self, self->births, &found);
    return found.of[CHANGE] / found.of[FIGURE_MASS];
}

/* Goes on while the law is faster than `slow`. No birth may count in the law at the end. */
static cf_status give_births(expansion *self, double slow, double *speed) {
    const double duration = self->end - self->origin.time;
    while (*speed > slow && self->births < MOST_BIRTHS &&
           self->cap >= self->steps->rate / RATE_SPREAD &&
           (self->moving ? births_end(self, self->cap) < duration
                         : self->birth_time - FAR * sqrt(self->birth_variance) < duration)) {
        const double rate = self->cap;
        TRY(self->births + 1 < self->chain.count ? CF_OK : make_room(self, 2 * self->chain.count));
        const size_t term = self->births++;
        const double earliest = self->steps->problem->earliest - self->origin.time;
        TRY(births_end(self, rate) > earliest ? observe(self, term) : CF_OK);
        self->up[term] = rate;
        self->down[term] = 0;
        self->birth_time += 1 / rate;
        self->birth_variance += 1 / (rate * rate);
        self->slowest_birth = fmin(self->slowest_birth, rate);
        TRY(cf_context_progress(self->steps->context, "evolving", self->birth_time / duration));
        TRY(step_up(self, term, HUGE_VAL));
        *speed = settle_birth(self);
        self->birth_error += fabs(leak_after(self, term)) + 2 * STEP_ROUNDING * self->sizes[term];
    }
    return CF_OK;
}

/* The rates after the births: those of an ellipse around the spectrum, or more births. */
static cf_status lay_out_chain(expansion *self, double cap, double drift) {
    const double rate = drift < MOST_DRIFT ? cf_exit_levels_radius(&self->levels, cap) / 2 : cap;
    const double speed = drift < MOST_DRIFT ? drift * rate : rate;
    const double duration = self->end - self->origin.time;
    const double count = speed * duration + (FAR + 3) * sqrt(rate * duration) + FAR_STEPS;
    TRY(make_room(self, self->births + (size_t)count));
    for (size_t term = self->births; term <= self->chain.count; term++) {
        self->up[term] = term > self->births ? (rate + speed) / 2 : rate;
        self->down[term] = rate - self->up[term];
    }
    return CF_OK;
}

typedef enum {
    CONVERGED,
    GREW,
    LEAKED
} outcome;

/* The errors so far. */
typedef struct {
    double rounding, leak, truncation;
} error_budget;

/* After the term that follows this one has been recorded. */
static void charge(const expansion *self, size_t term, const double *dwell, error_budget *spent) {
    const double visits = dwell[term] * self->up[term];
    spent->rounding += 2 * STEP_ROUNDING * visits * self->sizes[term];
    spent->leak += visits * leak_after(self, term);
    spent->truncation = 2 * visits * self->sizes[term + 1] +
                        dwell[term + 1] * self->down[term + 1] * self->sizes[term];
}

/* Adds terms from the last birth on, which is the current one. Births at the full rate are sure. */
static cf_status attempt(expansion *self, double cap, bool may_grow, outcome *result) {
    stepper *steps = self->steps;
    const size_t count = self->chain.count;
    SCRATCH(scratch, steps->context);
    double *weights = NEW(&scratch, double, count);
    double *dwell = NEW(&scratch, double, count);
    TRY(scratch.status);
    weights[0] = 1;
    TRY(cf_birth_death_evolve(steps->context, &self->chain, self->end - self->origin.time, weights,
                              dwell));
    const double usual = 2 * STEP_ROUNDING * weighted_sum(count, dwell, self->up) * self->sizes[0];
    const double aim = TRUNCATION_SHARE * self->allowance;
    error_budget spent = {.truncation = HUGE_VAL};
    *result = GREW;
    for (size_t term = self->births; term + 1 < count; term++) {
        self->weight = weights[term];
        TRY(observe(self, term));
        (void)run_pass(steps->context, self->moving ? steps->size : 0, add_to_sum, self);
        if (spent.truncation <= aim) {
            *result = CONVERGED;
            break;
        }
        TRY(cf_context_progress(steps->context, "evolving", 1.5 * (double)term / (double)count));
        TRY(step_up(self, term, cap));
        const pass_sums found = run_shared_pass(steps->context, steps->size, measure_term, self);
        record(self, term + 1, &found);
        charge(self, term, dwell, &spent);
        if (may_grow &&
            !(spent.rounding <= ROUNDING_SHARE * self->allowance + USUAL_GROWTH * usual)) {
            break;
        }
        if (cap < steps->rate && fabs(spent.leak) > LEAK_SHARE / 2 * self->allowance + usual / 2) {
            *result = LEAKED;
            break;
        }
    }
    *result = *result == GREW && !may_grow ? CONVERGED : *result;
    self->error = self->birth_error + spent.rounding + fabs(spent.leak) + spent.truncation +
                  (self->moving ? weighted_sum(self->births, weights, self->sizes) : 0);
    return CF_OK;
}

/* Over the whole stretch, the flow out of the states past the cap must stay small. */
static double choose_cap(const expansion *self) {
    const double steps =
        fmin(self->steps->rate * (self->end - self->origin.time), 2 * self->most_steps) + 1;
    const double share = LEAK_SHARE * self->allowance / (self->sizes[0] * steps);
    const double least =
        fmax(self->least_cap, self->births > 0 ? self->steps->rate / RATE_SPREAD : 0);
    return fmax(fmax(self->cap, least),
                cf_exit_levels_cap(&self->levels, self->levels.dwelling, share));
}

/* Ends the stretch after its steps, unless that would leave only a short one. */
static void shorten(expansion *self, double cap, bool in_flight) {
    const double steps = in_flight ? fmin(self->most_steps, FLIGHT_STEPS) : self->most_steps;
    const double duration = self->end - self->origin.time;
    const double enough =
        fmax(self->birth_time + steps / cap, self->births > 0 ? births_end(self, HUGE_VAL) : 0);
    if (duration > 2 * enough) {
        const double share = self->steps->problem->drains ? APPROACH_SHARE : STRETCH_SHARE;
        self->allowance *= self->shortened ? 1 : self->moving ? share / STRETCH_SHARE : share;
        self->end = self->origin.time + enough;
        self->moving = self->shortened = true;
    }
}

/* Each attempt starts from the last birth, which is kept in a vector that the sum does not need. */
static cf_status expand(expansion *self, double *law) {
    stepper *steps = self->steps;
    double speed = HUGE_VAL;
    double slow = SLOW;
    double growth = 1;
    for (outcome result = GREW; result != CONVERGED;) {
        TRY(give_births(self, slow, &speed));
        const bool in_flight = isfinite(speed) && speed > SLOW;
        /* A shorter stretch has a smaller allowance, which may raise the cap. */
        shorten(self, choose_cap(self), in_flight);
        const double cap = self->last_cap = choose_cap(self);
        shorten(self, cap, in_flight);
        double *base = self->moving ? law : steps->sum;
        cf_vector_scale(steps->context, steps->size, 1, steps->current, base);
        cf_vector_scale(steps->context, self->moving ? steps->size : 0, 0, NULL, steps->sum);
        const double drift = in_flight ? 1 : self->drift;
        TRY(lay_out_chain(self, cap, drift));
        TRY(attempt(self, cap, drift < MOST_DRIFT, &result));
        if (result != CONVERGED) {
            cf_vector_scale(steps->context, steps->size, 1, base, steps->current);
        }
        growth *= result == LEAKED ? LEAK_GROWTH : 1;
        self->least_cap = result == LEAKED ? fmin(growth * cap, steps->rate) : self->least_cap;
        self->drift = result == GREW ? fmax(2 * self->drift, LEAST_DRIFT) : self->drift;
        slow = result == GREW ? fmin(slow, speed) / 2 : slow;
    }
    self->least_cap /= sqrt(LEAK_GROWTH);
    self->drift = self->drift > LEAST_DRIFT ? self->drift / 1.5 : 0;
    return CF_OK;
}

typedef struct {
    const double *sum;
    double *law;
} acceptance;

static pass_sums accept(const void *data, size_t first, size_t end) {
    const acceptance work = *(const acceptance *)data;
    for (size_t place = first; place < end; place++) {
        work.law[place] = work.sum[place] > UNDERFLOW_GUARD ? work.sum[place] : 0;
    }
    return (pass_sums){{0}};
}

/* What is absorbed is what the law has lost, so the error then counts twice. */
static double stray_mass(const expansion *self) {
    return self->origin.stray + (self->steps->most_absorption > 0 ? 2 : 1) * self->error;
}

static double absorbed_at(const expansion *self, double mass) {
    return self->origin.absorbed +
           (self->steps->most_absorption > 0 ? fmax(self->figures[FIGURE_MASS] - mass, 0) : 0);
}

cf_status cf_expansion_cover(expansion *self, double limit, double most_steps, double allowance,
                             checkpoint *now) {
    stepper *steps = self->steps;
    const double mass = cf_vector_sum(steps->context, steps->size, now->law, NULL);
    cf_arena_close(&self->memory);
    self->origin = *now;
    self->end = limit;
    self->most_steps = most_steps;
    self->moving = limit != steps->problem->latest || steps->problem->hands_on;
    self->shortened = false;
    self->allowance = fmax((self->moving ? STRETCH_SHARE : 1) * allowance * mass, UNDERFLOW_GUARD);
    self->births = self->terms = 0;
    self->birth_time = self->birth_variance = 0;
    self->slowest_birth = HUGE_VAL;
    TRY(make_room(self, FIRST_BIRTHS));
    cf_vector_scale(steps->context, steps->size, 1, now->law, steps->current);
    (void)settle_birth(self);
    self->birth_error = fabs(mass - self->sizes[0]);
    TRY(expand(self, now->law));
    self->coefficients = NEW(&self->memory, double, self->chain.count);
    self->time = HUGE_VAL;
    TRY(self->memory.status);
    if (self->moving) {
        (void)run_pass(steps->context, steps->size, accept, &(acceptance){steps->sum, now->law});
        now->absorbed =
            absorbed_at(self, cf_vector_sum(steps->context, steps->size, now->law, NULL));
        now->stray = stray_mass(self);
        now->steps += (double)self->births + self->last_cap * (self->end - now->time);
        now->time = self->end;
    }
    return CF_OK;
}

bool cf_expansion_covers(const expansion *self, double time) {
    return self != NULL && time >= self->origin.time && time <= self->end;
}

cf_status cf_expansion_at(expansion *self, double time, bounded *figures, bounded_law *point) {
    const double relative = self->origin.relative;
    const double elapsed = time - self->origin.time;
    if (elapsed < self->time) {
        memset(self->coefficients, 0, self->chain.count * sizeof *self->coefficients);
        self->coefficients[0] = 1;
        self->time = 0;
    }
    TRY(cf_birth_death_evolve(self->steps->context, &self->chain, elapsed - self->time,
                              self->coefficients, NULL));
    self->time = elapsed;
    for (size_t which = 0; which < self->width; which++) {
        double_double sum = {0, 0};
        for (size_t term = 0; term < self->terms; term++) {
            compensated_add(&sum, self->coefficients[term] * figures_of(self, term)[which]);
        }
        const double value = fmax(to_double(sum), 0);
        figures[which] = (bounded){value, relative * value};
    }
    const double absorbed = absorbed_at(self, figures[FIGURE_MASS].value);
    const double size = weighted_sum(self->terms, self->coefficients, self->sizes);
    point->absorbed = (bounded){absorbed, relative * absorbed};
    point->stray =
        stray_mass(self) + (self->steps->problem->observer.rounding + PASS_ROUNDING) * size;
    return CF_OK;
}
