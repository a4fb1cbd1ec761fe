/* The law p(t) = p(0) exp(-A t) over an interval of time, as a series of polynomials in A.
 *
 * The series. Take a birth-death process on n = 0, 1, 2, ..., with rates up_n and down_n, that
 * starts at 0. Let c_n(t) be its chance of being at n. Then
 *
 *     p(t) = sum over n of c_n(t) v_n,                                            (1)
 *     v_(n+1) = v_n + (down_n (v_n - v_(n-1)) - v_n A) / up_n,   v_0 = p(0).      (2)
 *
 * To see it, differentiate (1): the master equation of the c_n, with (2), gives p' = -p A. Each
 * term v_n costs one product. It does not depend on t, so a few sums over it, its observables, are
 * kept, and (1) gives those of p(t) at any time of the interval.
 *
 * The rates. Any will do, and the series has two phases.
 *
 *   1. With down = 0, it is uniformisation at a rate that may change (van Moorsel and Sanders
 *      1994). No term is negative, but it needs as many terms as that rate times t.
 *   2. With down = up, it is the Chebyshev series (Tal-Ezer and Kosloff 1984), which needs only
 *      the square root of that many, times about 7.
 *
 * Far from equilibrium the Chebyshev terms grow by many orders and then cancel. So phase 1 goes on
 * until the law changes slowly. If the terms of phase 2 grow even so, it is run again, after a
 * longer phase 1 and with a drift: up > down, which damps them. With down = 0 it is uniformisation
 * again, which is the last resort.
 *
 * The cutoff. Let r be the stepper's rate, which is above every exit rate. The fastest states set
 * r, but seldom hold any mass. So those whose exit rate is above a cutoff are left out (Munsky and
 * Khammash 2006). If too much mass leaks into them, phase 2 is run again with a higher cutoff.
 *
 * The error, summed over the states. If (2) is off by e_n, then p' + p A is off by c_n up_n e_n,
 * and exp(-A t) makes no error larger. So with T_n the integral of c_n over the interval,
 *
 *     error <= sum over n of T_n up_n |e_n|.                                      (3)
 *
 * That covers rounding and truncation. Leaving out states only removes mass, so that error equals
 * the mass lost: it is (3), with |e_n| replaced by the sum of the entries of e_n. */
#include "markov/vectors.h"
#include "solve/expm/methods.h"

#include <string.h>

enum {
    FIRST_CAPACITY = 256, /* terms */
    MOST_UNIFORMISED = 8192,
    /* If phase 1 stops while the law is still fast, phase 2 is uniformisation too. A long interval
     * is then cut to this many more steps, so that the next may find a lower cutoff. */
    FAST_LAW_STEPS = 64,
    EARLY_TERMS = 16, /* see LEAK_GROWTH */
    /* The birth-death process is taken never to stray from its mean by more than this many standard
     * deviations, and this many steps besides. */
    TAIL_DEVIATIONS = 9,
    TAIL_STEPS = 40
};

/* The speed of a law is |v_(n+1) - v_n| / |v_(n+1)| in phase 1, not counting the mass that is
 * absorbed, since mere decay makes no term grow. Under this speed, the law is slow. */
static const double SLOW = 0.05;

/* The drift is (up - down) / (up + down). Each time the terms grow or run out, it doubles, to at
 * least LEAST_DRIFT. From MOST_DRIFT on, uniformisation is as quick, so phase 2 uses that. */
static const double LEAST_DRIFT = 0.02;
static const double MOST_DRIFT = 0.5;

/* After the k-th leak in one interval, the cutoff rises by the k-th power of this. A leak in the
 * first few terms has wasted little, and counts as half of one. */
static const double LEAK_GROWTH = 1.6;

/* Shares of an interval's tolerance: for ending the series, for the leak, and for rounding. */
static const double TRUNCATION_SHARE = 0.4;
static const double LEAK_SHARE = 0.4;
static const double ROUNDING_SHARE = 0.2;

/* The share of the caller's tolerance for an interval that others will follow. It is less if the
 * law tends to a quasi-stationary one, whose shape limit.c must recognise. */
static const double INTERVAL_SHARE = 0.25;
static const double QUASI_STATIONARY_SHARE = 0.01;

/* Once phase 1 has taken a step, no step has a cutoff under r / RATE_SPREAD. A wider spread of
 * rates would make the c_n slow to compute. */
static const double RATE_SPREAD = 128;

/* Terms that are this many times the mass, on average, do not count as having grown. */
static const double USUAL_GROWTH = 1.3;

/* An estimate for the rounding of the observables and of the c_n. */
static const double SUM_ROUNDING = 256 * ROUNDOFF;

/* A product may round an exit rate differently from the stepper's table of them. */
static const double CUTOFF_MARGIN = 1e-12;

/* Phase 1, so far. */
typedef struct {
    size_t length;         /* in steps */
    double mean, variance; /* of the time that the birth-death process takes over those steps */
    double least_rate;
    double cutoff; /* that the latest term calls for; it is also the rate of the next step */
    double speed;  /* infinite before the first step */
    double error;
} first_phase;

struct expansion {
    stepper *steps; /* `current` is v_n, `next` is v_(n-1), and `sum` gathers (1) */
    exit_bins bins;
    size_t width;               /* the observables of a term */
    double drift, least_cutoff; /* for phase 2, as earlier failures have set them */
    /* The present interval. */
    arena memory;
    checkpoint origin; /* its law is not kept */
    double end, most_steps, tolerance;
    bool needs_law; /* at the end, and not only its observables */
    bool shortened; /* it ends before the time that was asked for */
    first_phase first;
    double cutoff; /* of phase 2 */
    birth_death process;
    size_t terms;
    double *observables, *norms; /* by term */
    double error;
    double *coefficients, elapsed; /* c_n(elapsed), from the last call of cf_expansion_at */
};

cf_status cf_expansion_create(arena *owner, stepper *steps, expansion **made) {
    expansion *self = *made = NEW(owner, expansion, 1);
    TRY(owner->status);
    *self =
        (expansion){steps, .width = OWN_OBSERVABLES + steps->problem->observer.count, .end = -1};
    TRY(cf_arena_nest(owner, &self->memory));
    return cf_exit_bins_create(steps, &self->bins);
}

static double duration_of(const expansion *self) {
    return self->end - self->origin.time;
}

/* ---- Terms ----------------------------------------------------------------------------------- */

/* Makes room for this many terms, and keeps those of phase 1. */
static cf_status make_room(expansion *self, size_t count) {
    double **arrays[] = {&self->process.up, &self->process.down, &self->norms, &self->observables};
    for (size_t which = 0; which < 4; which++) {
        const size_t width = arrays[which] == &self->observables ? self->width : 1;
        double *array = NEW(&self->memory, double, (count + 1) * width);
        TRY(self->memory.status);
        if (self->terms > 0) {
            memcpy(array, *arrays[which], (self->first.length + 1) * width * sizeof *array);
        }
        *arrays[which] = array;
    }
    self->process.count = count;
    return CF_OK;
}

static double *observables_of(const expansion *self, size_t term) {
    return self->observables + term * self->width;
}

/* What a pass over a term finds: its sum, the sum of its magnitudes, and |v_n - v_(n-1)|. */
enum {
    MASS,
    NORM,
    CHANGE
};

/* Records the current term's norm, mass and flow into absorption. */
static void record(expansion *self, size_t term, const pass_sums *found) {
    const stepper *steps = self->steps;
    double *observables = observables_of(self, term);
    self->terms = term + 1;
    self->norms[term] = found->of[NORM];
    observables[OBSERVED_MASS] = found->of[MASS];
    observables[OBSERVED_FLOW] =
        steps->most_absorption > 0
            ? cf_vector_dot(steps->context, steps->size, steps->absorption, steps->current)
            : 0;
}

/* Records the caller's observables, which cost more. */
static cf_status observe(const expansion *self, size_t term) {
    const expm_observer *observer = &self->steps->problem->observer;
    return observer->count > 0 ? observer->sum(observer->data, self->steps->current,
                                               observables_of(self, term) + OWN_OBSERVABLES)
                               : CF_OK;
}

/* Equation (2), with the new term 0 above the cutoff. */
static cf_status next_term(const expansion *self, size_t term, double cutoff) {
    const double up = self->process.up[term];
    const double momentum = self->process.down[term] / up;
    return cf_stepper_advance(
        self->steps,
        (generator_product){true, -momentum, 1 + momentum, up,
                            cutoff < self->steps->rate ? cutoff * (1 + CUTOFF_MARGIN) : 0});
}

/* The mass that v_(n+1) should have by (2), less the mass that it has. */
static double leak_after(const expansion *self, size_t term) {
    const double *own = observables_of(self, term);
    const double mass = own[OBSERVED_MASS];
    const double gain = term > 0 ? mass - observables_of(self, term - 1)[OBSERVED_MASS] : 0;
    return mass - observables_of(self, term + 1)[OBSERVED_MASS] +
           (self->process.down[term] * gain - own[OBSERVED_FLOW]) / self->process.up[term];
}

/* ---- Phase 1: uniformisation ----------------------------------------------------------------- */

/* Zeroes the entries whose exit rate is not under the cutoff, and those near underflow. CHANGE is
 * measured before that, and MASS after. */
static pass_sums cut_off_and_measure(const void *data, size_t first, size_t end) {
    const expansion *self = data;
    const stepper steps = *self->steps;
    const double cutoff = self->first.cutoff;
    double mass = 0;
    double change = 0;
#pragma omp simd simdlen(8) reduction(+ : mass, change)
    for (size_t place = first; place < end; place++) {
        const double term = steps.current[place];
        steps.current[place] = steps.exit[place] < cutoff && term > UNDERFLOW_GUARD ? term : 0;
        mass += steps.current[place];
        change += fabs(term - steps.next[place]);
    }
    return (pass_sums){{[MASS] = mass, [NORM] = mass, [CHANGE] = change}};
}

/* Chooses the cutoff for the latest term of phase 1, applies it, and records the term. Returns the
 * speed. */
static double trim_term(expansion *self) {
    const stepper *steps = self->steps;
    first_phase *first = &self->first;
    double masses[EXIT_BINS];
    cf_exit_bins_sum(&self->bins, steps->current, masses);
    /* Over MOST_UNIFORMISED steps, these shares add up to under a half. */
    const double share = 0.1 / ((double)first->length + 128);
    first->cutoff = cf_exit_bins_cutoff(&self->bins, masses, share * LEAK_SHARE * self->tolerance);
    const pass_sums found = run_shared_pass(steps->context, steps->size, cut_off_and_measure, self);
    record(self, first->length, &found);
    const double absorbed = first->length > 0 ? self->norms[first->length - 1] - found.of[MASS] : 0;
    return (found.of[CHANGE] - absorbed) / found.of[MASS];
}

/* The time by which the process has surely left phase 1, if one more step is added at this rate.
 * An infinite rate adds none. */
static double surely_over(const first_phase *first, double rate) {
    return first->mean + 1 / rate + TAIL_DEVIATIONS * sqrt(first->variance + 1 / (rate * rate)) +
           TAIL_STEPS / fmin(first->least_rate, rate);
}

/* Whether phase 1 may take another step. Its vectors are not kept, so if the law at the end is
 * needed, the process must surely have left phase 1 by then. Otherwise it may go on while the
 * process can still reach the latest term before the end. */
static bool has_time_for_step(const expansion *self) {
    const first_phase *first = &self->first;
    return duration_of(self) > (self->needs_law
                                    ? surely_over(first, first->cutoff)
                                    : first->mean - TAIL_DEVIATIONS * sqrt(first->variance));
}

/* Lengthens phase 1 until the speed is at most `slow`, or it can go no further. */
static cf_status uniformisation_steps(expansion *self, double slow) {
    const stepper *steps = self->steps;
    const double earliest = steps->problem->earliest - self->origin.time;
    first_phase *first = &self->first;
    while (first->speed > slow && first->length < MOST_UNIFORMISED &&
           first->cutoff >= steps->rate / RATE_SPREAD && has_time_for_step(self)) {
        const double rate = first->cutoff;
        if (first->length + 1 >= self->process.count) {
            TRY(make_room(self, 2 * self->process.count));
        }
        const size_t term = first->length++;
        /* If the process has surely passed this term by the earliest time of interest, its c_n is
         * negligible from then on. So the caller's observables are left at 0. */
        TRY(surely_over(first, rate) > earliest ? observe(self, term) : CF_OK);
        self->process.up[term] = rate;
        self->process.down[term] = 0;
        first->mean += 1 / rate;
        first->variance += 1 / (rate * rate);
        first->least_rate = fmin(first->least_rate, rate);
        TRY(cf_context_progress(steps->context, "evolving", first->mean / duration_of(self)));
        TRY(next_term(self, term, HUGE_VAL));
        first->speed = trim_term(self);
        /* In (3), T_n up_n <= 1, since the process takes each of these steps once. */
        first->error += fabs(leak_after(self, term)) + 2 * STEP_ROUNDING * self->norms[term];
    }
    return CF_OK;
}

/* ---- Phase 2: the Chebyshev series ----------------------------------------------------------- */

/* The cutoff for phase 2 is at least that of the last term of phase 1. Each step may leak the
 * steady state's mass above the cutoff. So if that is known, it must fit one step's share of the
 * leak. */
static double choose_cutoff(const expansion *self) {
    const double rate = self->steps->rate;
    const double step_count = fmin(rate * duration_of(self), 2 * self->most_steps) + 1;
    const double mass = LEAK_SHARE * self->tolerance / (self->norms[0] * step_count);
    const double least = fmax(self->least_cutoff, self->first.length > 0 ? rate / RATE_SPREAD : 0);
    return fmax(fmax(self->first.cutoff, least),
                cf_exit_bins_cutoff(&self->bins, self->bins.steady_state, mass));
}

/* Ends the interval after so many steps at the cutoff's rate, if it is over twice as long. */
static void shorten(expansion *self, double cutoff, double step_count) {
    const first_phase *first = &self->first;
    const double enough = fmax(first->mean + step_count / cutoff,
                               first->length > 0 ? surely_over(first, HUGE_VAL) : 0);
    if (duration_of(self) <= 2 * enough) {
        return;
    }
    if (!self->shortened) {
        /* Another interval will now follow, so this one gets only a share of the caller's
         * tolerance. If needs_law is set, cf_expansion_cover has already applied INTERVAL_SHARE. */
        const double share = self->steps->problem->drains ? QUASI_STATIONARY_SHARE : INTERVAL_SHARE;
        self->tolerance *= self->needs_law ? share / INTERVAL_SHARE : share;
    }
    self->end = self->origin.time + enough;
    self->needs_law = self->shortened = true;
}

/* With up + down = s, the polynomials stay bounded on the eigenvalues in [0, 2 s]. A drift widens
 * that segment to an ellipse. The first step has down = 0 and up = s, because the Chebyshev
 * recurrence starts with x, and not 2 x. */
static cf_status set_rates(expansion *self, double drift) {
    const bool chebyshev = drift < MOST_DRIFT;
    const double sum =
        chebyshev ? cf_exit_bins_radius(&self->bins, self->cutoff) / 2 : self->cutoff;
    const double difference = chebyshev ? drift * sum : sum;
    const double furthest = difference * duration_of(self) +
                            (TAIL_DEVIATIONS + 3) * sqrt(sum * duration_of(self)) + TAIL_STEPS;
    TRY(make_room(self, self->first.length + (size_t)furthest));
    for (size_t term = self->first.length; term <= self->process.count; term++) {
        self->process.up[term] = term > self->first.length ? (sum + difference) / 2 : sum;
        self->process.down[term] = sum - self->process.up[term];
    }
    return CF_OK;
}

static pass_sums measure(const void *data, size_t first, size_t end) {
    const double *term = data;
    double mass = 0;
    double norm = 0;
#pragma omp simd simdlen(8) reduction(+ : mass, norm)
    for (size_t place = first; place < end; place++) {
        mass += term[place];
        norm += fabs(term[place]);
    }
    return (pass_sums){{[MASS] = mass, [NORM] = norm}};
}

typedef struct {
    double rounding, leak, truncation;
} error_parts;

/* Adds the step from v_n to v_(n+1) to (3); `occupation` holds the T_n. Ending the series at v_n
 * costs T_n up_n |v_(n+1)| + T_(n+1) down_(n+1) |v_n|. Keeping v_(n+1) adds at most the first of
 * these again, since c_(n+1) <= T_n up_n. Hence the 2 in the truncation. */
static void add_errors(const expansion *self, size_t term, const double *occupation,
                       error_parts *error) {
    const double steps_up = occupation[term] * self->process.up[term];
    error->rounding += 2 * STEP_ROUNDING * steps_up * self->norms[term];
    error->leak += steps_up * leak_after(self, term);
    error->truncation = 2 * steps_up * self->norms[term + 1] +
                        occupation[term + 1] * self->process.down[term + 1] * self->norms[term];
}

typedef enum {
    CONVERGED,
    GREW,
    LEAKED
} outcome;

/* Runs phase 2 from the current term, which is the last of phase 1. The terms can grow only if it
 * is a Chebyshev series, and leak only if the cutoff is under r. */
static cf_status second_phase(expansion *self, bool chebyshev, outcome *result) {
    stepper *steps = self->steps;
    const size_t count = self->process.count;
    SCRATCH(scratch, steps->context);
    double *at_end = NEW(&scratch, double, count); /* the c_n */
    double *occupation = NEW(&scratch, double, count);
    TRY(scratch.status);
    at_end[0] = 1;
    TRY(cf_birth_death_evolve(steps->context, &self->process, duration_of(self), at_end,
                              occupation));
    /* The rounding in (3), if no term were larger than v_0. */
    const double usual =
        2 * STEP_ROUNDING * weighted_sum(count, occupation, self->process.up) * self->norms[0];
    error_parts error = {.truncation = HUGE_VAL};
    *result = chebyshev ? GREW : CONVERGED; /* if the terms run out */
    for (size_t term = self->first.length; term + 1 < count; term++) {
        TRY(observe(self, term));
        if (self->needs_law) {
            cf_vector_add(steps->context, steps->size, at_end[term], steps->current, steps->sum);
        }
        if (error.truncation <= TRUNCATION_SHARE * self->tolerance) {
            *result = CONVERGED;
            break;
        }
        TRY(cf_context_progress(steps->context, "evolving", 1.5 * (double)term / (double)count));
        TRY(next_term(self, term, self->cutoff));
        const pass_sums found =
            run_shared_pass(steps->context, steps->size, measure, steps->current);
        record(self, term + 1, &found);
        add_errors(self, term, occupation, &error);
        if (chebyshev &&
            !(error.rounding <= ROUNDING_SHARE * self->tolerance + USUAL_GROWTH * usual)) {
            break;
        }
        if (self->cutoff < steps->rate &&
            fabs(error.leak) > (LEAK_SHARE * self->tolerance + usual) / 2) {
            *result = LEAKED;
            break;
        }
    }
    /* The law at the end lacks the terms of phase 1. */
    const double lacking =
        self->needs_law ? weighted_sum(self->first.length, at_end, self->norms) : 0;
    self->error =
        self->first.error + error.rounding + fabs(error.leak) + error.truncation + lacking;
    return CF_OK;
}

/* ---- An interval ----------------------------------------------------------------------------- */

/* Runs both phases, and repeats them until phase 2 converges. It may overwrite `law` if the law at
 * the end is needed. */
static cf_status find_terms(expansion *self, double *law) {
    stepper *steps = self->steps;
    double slow = SLOW;
    double growth = 1;
    for (outcome result = GREW; result != CONVERGED;) {
        TRY(uniformisation_steps(self, slow));
        const bool fast = isfinite(self->first.speed) && self->first.speed > SLOW;
        const double most_steps = fast ? fmin(self->most_steps, FAST_LAW_STEPS) : self->most_steps;
        /* Twice, since a shorter interval has a smaller tolerance, which may raise the cutoff. */
        for (int pass = 0; pass < 2; pass++) {
            self->cutoff = choose_cutoff(self);
            shorten(self, self->cutoff, most_steps);
        }
        /* The last term of phase 1 is saved in whichever vector is free. */
        double *saved = self->needs_law ? law : steps->sum;
        vector_copy(steps->context, steps->size, steps->current, saved);
        if (self->needs_law) {
            vector_zero(steps->context, steps->size, steps->sum);
        }
        const double drift = fast ? 1 : self->drift;
        TRY(set_rates(self, drift));
        TRY(second_phase(self, drift < MOST_DRIFT, &result));
        if (result == LEAKED) {
            growth *=
                self->terms < self->first.length + EARLY_TERMS ? sqrt(LEAK_GROWTH) : LEAK_GROWTH;
            self->least_cutoff = fmin(growth * self->cutoff, steps->rate);
        } else if (result == GREW) {
            self->drift = fmax(2 * self->drift, LEAST_DRIFT);
            slow = fmin(slow, self->first.speed) / 2;
        }
        if (result != CONVERGED) {
            vector_copy(steps->context, steps->size, saved, steps->current);
        }
    }
    /* The next interval starts nearer equilibrium, so it may need less caution. */
    self->least_cutoff /= sqrt(LEAK_GROWTH);
    self->drift = self->drift > LEAST_DRIFT ? self->drift / 1.5 : 0;
    return CF_OK;
}

typedef struct {
    const double *sum;
    double *law;
} final_sum;

static pass_sums keep_positive_part(const void *data, size_t first, size_t end) {
    const final_sum work = *(const final_sum *)data;
    for (size_t place = first; place < end; place++) {
        work.law[place] = work.sum[place] > UNDERFLOW_GUARD ? work.sum[place] : 0;
    }
    return (pass_sums){{0}};
}

/* The absorbed mass is taken as the mass that the law has lost, so an error counts in both. */
static double absolute_error(const expansion *self) {
    return self->origin.absolute + (self->steps->most_absorption > 0 ? 2 : 1) * self->error;
}

static double absorbed_at(const expansion *self, double mass) {
    const double lost = fmax(self->observables[OBSERVED_MASS] - mass, 0);
    return self->origin.absorbed + (self->steps->most_absorption > 0 ? lost : 0);
}

cf_status cf_expansion_cover(expansion *self, double end, double most_steps, double tolerance,
                             checkpoint *now) {
    stepper *steps = self->steps;
    const double mass = cf_vector_sum(steps->context, steps->size, now->law, NULL);
    cf_arena_close(&self->memory);
    self->origin = *now;
    self->end = end;
    self->most_steps = most_steps;
    self->needs_law = end != steps->problem->latest || steps->problem->needs_last_law;
    self->shortened = false;
    self->tolerance =
        fmax((self->needs_law ? INTERVAL_SHARE : 1) * tolerance * mass, UNDERFLOW_GUARD);
    self->first = (first_phase){.least_rate = HUGE_VAL, .speed = HUGE_VAL};
    self->terms = 0;
    TRY(make_room(self, FIRST_CAPACITY));
    vector_copy(steps->context, steps->size, now->law, steps->current);
    (void)trim_term(self);
    self->first.error = fabs(mass - self->norms[0]);
    TRY(find_terms(self, now->law));
    self->coefficients = NEW(&self->memory, double, self->process.count);
    self->elapsed = HUGE_VAL;
    TRY(self->memory.status);
    if (self->needs_law) {
        (void)run_pass(steps->context, steps->size, keep_positive_part,
                       &(final_sum){steps->sum, now->law});
        now->absorbed =
            absorbed_at(self, cf_vector_sum(steps->context, steps->size, now->law, NULL));
        now->absolute = absolute_error(self);
        now->steps += (double)self->first.length + self->cutoff * duration_of(self);
        now->time = self->end;
    }
    return CF_OK;
}

bool cf_expansion_covers(const expansion *self, double time) {
    return self != NULL && time >= self->origin.time && time <= self->end;
}

/* Equation (1), for each observable. */
cf_status cf_expansion_at(expansion *self, double time, bounded *observables, bounded_law *point) {
    const double relative = self->origin.relative;
    const double elapsed = time - self->origin.time;
    if (elapsed < self->elapsed) {
        memset(self->coefficients, 0, self->process.count * sizeof *self->coefficients);
        self->coefficients[0] = 1;
        self->elapsed = 0;
    }
    TRY(cf_birth_death_evolve(self->steps->context, &self->process, elapsed - self->elapsed,
                              self->coefficients, NULL));
    self->elapsed = elapsed;
    for (size_t which = 0; which < self->width; which++) {
        double_double sum = {0, 0};
        for (size_t term = 0; term < self->terms; term++) {
            compensated_add(&sum, self->coefficients[term] * observables_of(self, term)[which]);
        }
        const double value = fmax(to_double(sum), 0);
        observables[which] = (bounded){value, relative * value};
    }
    const double absorbed = absorbed_at(self, observables[OBSERVED_MASS].value);
    const double norm = weighted_sum(self->terms, self->coefficients, self->norms);
    point->absorbed = (bounded){absorbed, relative * absorbed};
    point->absolute =
        absolute_error(self) + (self->steps->problem->observer.rounding + SUM_ROUNDING) * norm;
    return CF_OK;
}
