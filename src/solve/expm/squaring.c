/* Scaling and squaring without subtraction, after Xue and Ye.
 *
 * With the absorbing state added, exp(Q h) over a short step h is a series of matrices with no
 * negative entry, and is squared up to the time. Each square has its rows scaled to sum to 1, so
 * that rounding cannot leak mass: relative errors then add up over the squarings, and do not
 * double. A leak of 1e-200 from a metastable set keeps its digits. */
#include "numeric/blas.h"
#include "solve/expm/methods.h"

#include <cblas.h>
#include <string.h>

enum {
    /* Level j is exp(Q h 4^j), so a time is a product of levels, by its digits in base 4. A double
     * has this many of those. More levels are kept, so that a search may step back in time.
     */
    DIGITS = DBL_MANT_DIG / 2 + 2,
    KEPT_LEVELS = DIGITS + 4,
    /* Entries are stored times 2^LIFT, and dropped under 2^-FLOOR, so no product is subnormal. */
    LIFT = 500,
    FLOOR = 511
};

struct squaring {
    stepper *steps;
    arena *memory;
    size_t order;  /* the states, and then the absorbing one */
    int exponent;  /* h = 2^exponent */
    int levels;    /* found so far */
    bool constant; /* the last level stands for all later times */
    bool mixed;    /* and its rows are equal */
    double *powers[KEPT_LEVELS];
    double *spare[2];
    double *law, *image;
};

double cf_squaring_bytes(size_t states) {
    return (KEPT_LEVELS + 2.0) * pow((double)states + 1, 2) * sizeof(double);
}

cf_status cf_squaring_create(arena *owner, stepper *steps, squaring **made) {
    TRY(generator_store(steps->problem->chain));
    const size_t order = steps->problem->chain->stored->size + 1;
    squaring *self = *made = NEW(owner, squaring, 1);
    double *spare = NEW(owner, double, 2 * order * (order + 1));
    TRY(owner->status);
    *self = (squaring){steps,
                       owner,
                       order,
                       -ilogb(steps->rate) - 1,
                       .spare = {spare, spare + order * order},
                       .law = spare + 2 * order * order,
                       .image = spare + 2 * order * order + order};
    return CF_OK;
}

static double *power_at(const squaring *self, int level) {
    return self->powers[level % KEPT_LEVELS];
}

static double floored(double entry) {
    return entry < ldexp(1, -FLOOR) ? 0 : entry;
}

static void normalise_rows(size_t order, double *matrix) {
    for (double *row = matrix; row < matrix + order * order; row += order) {
        const double scale = ldexp(1, LIFT) / weighted_sum(order, row, NULL);
        for (size_t column = 0; column < order; column++) {
            row[column] = floored(scale * row[column]);
        }
    }
}

/* next = factor (r + Q) term, in one row, added to the sum. Tells whether that changed it. */
static bool extend_row(const squaring *self, size_t row, double factor, const double *term,
                       double *next, double *sum) {
    const sparse_chain *chain = self->steps->problem->chain->stored->matrix;
    const size_t order = self->order;
    const bool absorbing = row == chain->size;
    const double stay = self->steps->rate - (absorbing ? 0 : chain->exit[row]);
    bool changed = false;
    for (size_t column = 0; column < order; column++) {
        next[column] = factor * stay * term[row * order + column];
    }
    for (size_t entry = chain->start[row]; !absorbing && entry < chain->start[row + 1]; entry++) {
        const double *source = term + chain->column[entry] * order;
        const double rate = factor * chain->rate[entry];
        for (size_t column = 0; column < order; column++) {
            next[column] += rate * source[column];
        }
    }
    next[order - 1] += absorbing ? 0 : factor * chain->absorption[row] * term[order * order - 1];
    for (size_t column = 0; column < order; column++) {
        sum[column] += next[column] = floored(next[column]);
        changed |= next[column] > ROUNDOFF * sum[column];
    }
    return changed;
}

/* Taylor's series of exp((r + Q) h), until it changes no entry however small. */
static cf_status sum_series(const squaring *self, double *sum) {
    cf_context *context = self->memory->context;
    const size_t order = self->order;
    const sparse_chain *chain = self->steps->problem->chain->stored->matrix;
    const int threads =
        cf_context_threads_for(context, (double)(chain->start[chain->size] * order));
    memset(sum, 0, order * order * sizeof *sum);
    for (size_t row = 0; row < order; row++) {
        sum[row * order + row] = ldexp(1, LIFT);
    }
    memcpy(self->spare[0], sum, order * order * sizeof *sum);
    bool changed = true;
    for (int degree = 1; changed; degree++) {
        const double factor = ldexp(1, self->exponent) / degree;
        changed = false;
#pragma omp parallel for num_threads(threads) schedule(static, 16) reduction(|| : changed)
        for (size_t row = 0; row < order; row++) {
            changed = extend_row(self, row, factor, self->spare[(degree - 1) % 2],
                                 self->spare[degree % 2] + row * order, sum + row * order) ||
                      changed;
        }
        TRY(cf_context_poll(context));
    }
    normalise_rows(order, sum);
    return CF_OK;
}

static void square(size_t order, const double *matrix, double *product) {
    const int n = (int)order;
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, n, n, n, 1, matrix, n, matrix, n, 0,
                product, n);
    normalise_rows(order, product);
}

/* An estimate for one product, whose sums have `order` terms. */
static double product_rounding(const squaring *self) {
    return (4 + sqrt((double)self->order) / 2) * ROUNDOFF;
}

static bool agree(const squaring *self, size_t count, const double *first, const double *second) {
    bool same = true;
    for (size_t entry = 0; entry < count && same; entry++) {
        same = fabs(first[entry] - second[entry]) <= 4 * product_rounding(self) * first[entry];
    }
    return same;
}

/* Even the slowest escape shows as an entry that still grows, so a level that equals the one before
 * it is the limit. */
static cf_status add_level(squaring *self) {
    const size_t order = self->order;
    double **power = &self->powers[self->levels % KEPT_LEVELS];
    *power = *power != NULL ? *power : NEW(self->memory, double, order *order);
    TRY(self->memory->status);
    if (self->levels++ == 0) {
        return sum_series(self, *power);
    }
    const double *last = power_at(self, self->levels - 2);
    square(order, last, self->spare[0]);
    square(order, self->spare[0], *power);
    self->mixed = self->constant = agree(self, order * order, last, *power);
    const size_t rows = self->steps->most_absorption > 0 ? order : order - 1;
    for (size_t row = 1; row < rows && self->mixed; row++) {
        self->mixed = agree(self, order, *power, *power + row * order);
    }
    return CF_OK;
}

static cf_status reach_level(squaring *self, int top) {
    cf_context *context = self->memory->context;
    if (self->levels > KEPT_LEVELS && top - DIGITS < self->levels - KEPT_LEVELS) {
        self->levels = 0;
        self->constant = self->mixed = false;
    }
    TRY(cf_blas_prepare(context, cf_context_threads_for(context, pow((double)self->order, 3) / 200),
                        0, "the matrix exponential"));
    while (self->levels <= top && !self->constant) {
        TRY(cf_context_progress(context, "squaring", (double)self->levels / (top + 1)));
        TRY(add_level(self));
    }
    return CF_OK;
}

static void apply(const squaring *self, int level) {
    const int n = (int)self->order;
    cblas_dgemv(CblasRowMajor, CblasTrans, n, n, 1, power_at(self, level), n, self->law, 1, 0,
                self->image, 1);
    for (size_t state = 0; state < self->order; state++) {
        self->law[state] = floored(ldexp(self->image[state], -LIFT));
    }
}

/* Applies the digits of the time, from the first. Gives the time that is left, under one step. */
static double apply_digits(const squaring *self, int top, double time, int *products) {
    if (top >= self->levels) {
        apply(self, self->levels - 1);
        ++*products;
        return 0;
    }
    for (int level = top; level >= 0 && time > 0; level--) {
        const double duration = ldexp(1, self->exponent + 2 * level);
        while (time >= duration) {
            apply(self, level);
            time -= duration;
            ++*products;
        }
    }
    return time;
}

cf_status cf_squaring_at(squaring *self, double time, bounded_law *point) {
    const expm_problem *problem = self->steps->problem;
    const size_t rows = self->order - 1;
    const size_t size = problem->chain->size;
    const int top = (int)floor((ilogb(time) - self->exponent) / 2.0);
    TRY(reach_level(self, top));
    for (size_t row = 0; row <= rows; row++) {
        self->law[row] =
            row < rows ? ldexp(problem->start[generator_place(problem->chain, row)], LIFT) : 0;
    }
    int products = 2 * (top < self->levels ? top : self->levels) + 8;
    const double left = apply_digits(self, top, time, &products);
    memset(point->law, 0, size * sizeof *point->law);
    for (size_t row = 0; row < rows; row++) {
        point->law[generator_place(problem->chain, row)] = ldexp(self->law[row], -LIFT);
    }
    /* The dropped entries add up over all the steps, until the start is forgotten. */
    const int doublings = 2 * (self->mixed && top > self->levels ? self->levels : top) + 4;
    checkpoint now = {time - left, point->law, ldexp(self->law[rows], -LIFT),
                      products * product_rounding(self),
                      ldexp((double)self->order, doublings - LIFT - FLOOR)};
    TRY(cf_uniformise(self->steps, left, &now));
    cf_checkpoint_read(&now, size, point);
    /* An entry that has decayed to exp(-x) has x times the relative error of its rate. */
    for (size_t state = 0; state < size; state++) {
        point->error[state] *= point->law[state] > 0 ? 1 + fabs(log(point->law[state])) : 1;
    }
    return CF_OK;
}
