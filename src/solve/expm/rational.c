/* exp(-A t) as a rational function with one repeated real pole, for a large stiff chain.
 *
 * With P the resolvent at shift s, exp(-A t) = f(P) for f(z) = exp(-s t (1/z - 1)). That is smooth
 * on [0, 1], and some sixty Chebyshev terms match it to rounding. The terms are kept, and serve
 * every time near 1 / s. The spectrum need not be real, nor the matrix normal, so each entry's
 * error is estimated from the size of its own terms.
 *
 * Where the terms grow, or a far tail would lose its digits, the time is covered in stages. The
 * error at the start of a stage is carried through it by a series of its own. */
#include "solve/expm/methods.h"
#include "solve/linear/resolvent.h"

#include <string.h>

enum {
    NODES = 256,
    MOST_TERMS = 128,
    QUIET_TERMS = 6, /* negligible terms in a row that end a series */
    MOST_STAGES = 32,
    MOST_HALVINGS = 12
};

/* The range of s t. Less needs more terms, and an error in P grows by about s t. */
static const double LEAST_PRODUCT = 6;
static const double MOST_PRODUCT = 24;

/* A stage may be cut if its terms grow by more than the first factor, or if a far tail would lose
 * more than the second. */
static const double MOST_GROWTH = 4;
static const double MOST_LOSS = 100;

/* A series ends when its terms are this share of the mass: for a law, and for its error. */
static const double LAW_TRUNCATION = 1e-15;
static const double ERROR_TRUNCATION = 1e-6;

/* Vectors have an entry for each state, and then one for the mass that this stage absorbs. */
typedef struct {
    double time;
    double *law, *error; /* the first stage has no error of its own */
    bounded absorbed;
} stage;

typedef struct {
    double *terms[MOST_TERMS]; /* the start times T_k(2 P - 1) */
    int count;
} series;

typedef struct {
    double value[MOST_TERMS]; /* the coefficients of f */
    double slope[MOST_TERMS]; /* and of t df/dt */
} coefficients;

typedef struct {
    double *law, *error;
    bounded slope; /* of what is absorbed */
    double growth; /* of the error, by terms that are larger than the start */
} series_sum;

struct rational {
    const stepper *steps;
    const checkpoint *origin;
    arena *memory;
    size_t size;
    stage stages[MOST_STAGES];
    int stage_count;
    /* The series of the last stage, which live in `cache`; the shift is 0 if there are none. */
    arena cache;
    double shift;
    resolvent inverse;
    series of_law, of_error;
    series_sum sum, carried;
    double *image, *envelope;
};

cf_status cf_rational_create(arena *owner, const stepper *steps, const checkpoint *origin,
                             rational **made) {
    const size_t length = steps->size + 1;
    rational *self = *made = NEW(owner, rational, 1);
    double *vectors = NEW(owner, double, 6 * length);
    TRY(owner->status);
    *self = (rational){steps,
                       origin,
                       owner,
                       length - 1,
                       {{origin->time, origin->law, NULL, {origin->absorbed, 0}}},
                       1,
                       .sum = {vectors, vectors + length},
                       .carried = {vectors + 2 * length, vectors + 3 * length},
                       .image = vectors + 4 * length,
                       .envelope = vectors + 5 * length};
    return cf_arena_nest(owner, &self->cache);
}

/* By Gauss-Chebyshev quadrature, in long double so that late coefficients keep some digits. */
static void find_coefficients(double product, coefficients *found) {
    long double sums[MOST_TERMS][2] = {{0}};
    for (int node = 0; node < NODES; node++) {
        const long double angle = acosl(-1) * (2 * node + 1) / (2 * NODES);
        const long double exponent = (long double)product * tanl(angle / 2) * tanl(angle / 2);
        const long double value = expl(-exponent) * 2 / NODES;
        const long double turn[2] = {cosl(angle), sinl(angle)};
        long double phase[2] = {1, 0};
        for (int degree = 0; degree < MOST_TERMS; degree++) {
            const long double cosine = phase[0];
            sums[degree][0] += value * cosine;
            sums[degree][1] -= exponent * value * cosine;
            phase[0] = cosine * turn[0] - phase[1] * turn[1];
            phase[1] = cosine * turn[1] + phase[1] * turn[0];
        }
    }
    for (int degree = 0; degree < MOST_TERMS; degree++) {
        found->value[degree] = (double)sums[degree][0] / (degree > 0 ? 1 : 2);
        found->slope[degree] = (double)sums[degree][1] / (degree > 0 ? 1 : 2);
    }
}

/* T_(k+1) = 2 (2 P - 1) T_k - T_(k-1) */
static cf_status extend(rational *self, const double *start, series *terms) {
    const size_t size = self->size;
    const int degree = terms->count;
    double *next = terms->terms[degree] = NEW(&self->cache, double, size + 1);
    TRY(self->cache.status);
    if (degree == 0) {
        memcpy(next, start, size * sizeof *next);
    } else {
        const double *last = terms->terms[degree - 1];
        TRY(cf_context_progress(self->memory->context, "evolving", (double)degree / MOST_TERMS));
        TRY(cf_resolvent_apply(&self->inverse, last, self->image, NULL));
        self->image[size] =
            last[size] + weighted_sum(size, self->image, self->steps->absorption) / self->shift;
        for (size_t state = 0; state <= size; state++) {
            const double shifted = 2 * self->image[state] - last[state];
            next[state] = degree > 1 ? 2 * shifted - terms->terms[degree - 2][state] : shifted;
        }
    }
    terms->count++;
    return CF_OK;
}

/* Extends the series until its terms are negligible, in all and in what is absorbed. */
static cf_status converge(rational *self, const coefficients *of, const double *start,
                          double truncation, series *terms, int *count) {
    const double mass = weighted_sum(self->size, start, NULL);
    double absorbed = 0;
    *count = 0;
    for (int quiet = 0; quiet < QUIET_TERMS && *count < MOST_TERMS; ++*count) {
        TRY(*count == terms->count ? extend(self, start, terms) : CF_OK);
        const double *term = terms->terms[*count];
        const double weight = fabs(of->value[*count]);
        double size = 0;
        for (size_t state = 0; state < self->size; state++) {
            size += fabs(term[state]);
        }
        absorbed += of->value[*count] * term[self->size];
        const bool negligible = weight * size <= truncation * mass &&
                                weight * fabs(term[self->size]) <=
                                    self->steps->problem->tolerance / 100 * fabs(absorbed);
        quiet = negligible || weight < 4 * (double)LDBL_EPSILON ? quiet + 1 : 0;
    }
    return CF_OK;
}

/* The relative error of a term. An error in P grows by the square of the degree, and the last terms
 * stand for those that are left out. */
static double uncertainty(const rational *self, double coefficient, int degree, int count) {
    const double of_resolvent = self->inverse.error + 4 * ROUNDOFF;
    return fabs(coefficient) * ((1 + 2.0 * degree * degree) * of_resolvent +
                                (degree + QUIET_TERMS >= count ? 4 : 0)) +
           4 * (double)LDBL_EPSILON;
}

static cf_status sum_series(rational *self, const coefficients *of, const double *start,
                            double truncation, series *terms, series_sum *sum) {
    const size_t size = self->size;
    double *envelope = memset(self->envelope, 0, (size + 1) * sizeof *envelope);
    double sizes[2] = {0, 0}; /* of the terms, and of the start, weighed by their uncertainty */
    int count = 0;
    TRY(converge(self, of, start, truncation, terms, &count));
    memset(sum->law, 0, (size + 1) * sizeof *sum->law);
    memset(sum->error, 0, (size + 1) * sizeof *sum->error);
    sum->slope = (bounded){0, 0};
    for (int degree = 0; degree < count; degree++) {
        const double *term = terms->terms[degree];
        const double share = uncertainty(self, of->value[degree], degree, count);
        for (size_t state = 0; state <= size; state++) {
            envelope[state] = fmax(envelope[state], fabs(term[state]));
            sum->law[state] += of->value[degree] * term[state];
            sum->error[state] += share * envelope[state];
        }
        sum->slope.value += of->slope[degree] * term[size];
        sum->slope.error += uncertainty(self, of->slope[degree], degree, count) * envelope[size];
        sizes[1] += share;
    }
    for (size_t state = 0; state <= size; state++) {
        sum->law[state] = fmax(sum->law[state], 0);
        sizes[0] += state < size ? sum->error[state] : 0;
    }
    sum->growth = sizes[0] / (sizes[1] * weighted_sum(size, start, NULL));
    return CF_OK;
}

static void forget_series(rational *self) {
    cf_arena_close(&self->cache);
    self->shift = 0;
    self->of_law.count = self->of_error.count = 0;
}

static cf_status choose_shift(rational *self, double duration) {
    const expm_problem *problem = self->steps->problem;
    const double product = self->shift * duration;
    if (product >= LEAST_PRODUCT && product <= MOST_PRODUCT) {
        return CF_OK;
    }
    /* Times mostly rise, so most of the range is left above. */
    const double shift = 1.5 * LEAST_PRODUCT / duration;
    forget_series(self);
    TRY(cf_resolvent_create(&self->cache, problem->chain, shift, true,
                            problem->tolerance / (2 * MOST_PRODUCT), &self->inverse));
    self->shift = shift;
    return CF_OK;
}

/* Leaves in `sum` the law at a time after the last stage. */
static cf_status advance(rational *self, double time, coefficients *of) {
    const stage *from = &self->stages[self->stage_count - 1];
    TRY(choose_shift(self, time - from->time));
    find_coefficients(self->shift * (time - from->time), of);
    return sum_series(self, of, from->law, LAW_TRUNCATION, &self->of_law, &self->sum);
}

/* Adds what becomes of the error at the start of the stage. */
static cf_status carry_error(rational *self, const coefficients *of) {
    const stage *from = &self->stages[self->stage_count - 1];
    const series_sum *carried = &self->carried;
    if (from->error == NULL) {
        return CF_OK;
    }
    TRY(sum_series(self, of, from->error, ERROR_TRUNCATION, &self->of_error, &self->carried));
    for (size_t state = 0; state <= self->size; state++) {
        self->sum.error[state] += carried->law[state] + carried->error[state];
    }
    self->sum.slope.error += fabs(carried->slope.value) + carried->slope.error;
    return CF_OK;
}

/* Judged by the error that the stage itself adds, which a shorter one would lessen. */
static bool is_too_long(const rational *self) {
    const expm_problem *problem = self->steps->problem;
    const stage *from = &self->stages[self->stage_count - 1];
    const double absorbed = from->absorbed.value + self->sum.law[self->size];
    const double before = weighted_sum(self->size, from->law, NULL);
    const double after = weighted_sum(self->size, self->sum.law, NULL);
    const double error = weighted_sum(self->size, self->sum.error, NULL);
    return (self->sum.growth > MOST_GROWTH && error > problem->tolerance / 4) ||
           before > MOST_LOSS * fmax(after, problem->least) ||
           self->sum.error[self->size] >
               MOST_LOSS * problem->tolerance * fmax(absorbed, problem->least);
}

static bounded absorbed_so_far(const rational *self) {
    const bounded before = self->stages[self->stage_count - 1].absorbed;
    return (bounded){before.value + self->sum.law[self->size],
                     before.error + self->sum.error[self->size]};
}

static cf_status add_stage(rational *self, double time) {
    stage *next = &self->stages[self->stage_count];
    if (next->law == NULL) {
        next->law = NEW(self->memory, double, self->size);
        next->error = NEW(self->memory, double, self->size);
        TRY(self->memory->status);
    }
    next->time = time;
    next->absorbed = absorbed_so_far(self);
    memcpy(next->law, self->sum.law, self->size * sizeof *next->law);
    memcpy(next->error, self->sum.error, self->size * sizeof *next->error);
    self->stage_count++;
    forget_series(self);
    return CF_OK;
}

static cf_status reach(rational *self, double time) {
    while (self->stages[self->stage_count - 1].time >= time) {
        self->stage_count--;
        forget_series(self);
    }
    for (;;) {
        double end = time;
        const double start = self->stages[self->stage_count - 1].time;
        coefficients of;
        TRY(advance(self, end, &of));
        for (int halving = 0;
             halving < MOST_HALVINGS && self->stage_count < MOST_STAGES && is_too_long(self);
             halving++) {
            end = (start + end) / 2;
            TRY(advance(self, end, &of));
        }
        TRY(carry_error(self, &of));
        if (end == time) {
            return CF_OK;
        }
        TRY(add_stage(self, end));
    }
}

cf_status cf_rational_at(rational *self, double time, bounded_law *point) {
    const double relative = self->origin->relative;
    TRY(reach(self, time));
    const double duration = time - self->stages[self->stage_count - 1].time;
    for (size_t state = 0; state < self->size; state++) {
        point->law[state] = self->sum.law[state];
        point->error[state] = self->sum.error[state] + relative * self->sum.law[state];
    }
    point->absolute = self->origin->absolute + (double)self->size * UNDERFLOW_GUARD;
    point->absorbed = absorbed_so_far(self);
    point->absorbed.error += relative * point->absorbed.value;
    const double density = fmax(self->sum.slope.value, 0) / duration;
    point->density = (bounded){density, self->sum.slope.error / duration + relative * density};
    return CF_OK;
}
