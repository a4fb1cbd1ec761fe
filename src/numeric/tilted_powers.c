/* One coefficient from each of many powers of a series, as the probability that a sum of
 * independent variables has a given value; see tilt.h. One tilt serves all the powers whose mean
 * sums are within some twenty standard deviations of that value. */
#include "base/minmax.h"
#include "numeric/blas.h"
#include "numeric/tilt.h"

#include <cblas.h>

enum {
    BLOCK = 64, /* a convolution is a block Toeplitz matrix times a matrix */
    PANEL = 64, /* blocks of the result that one thread takes together */
    /* One tilt is tried on at most this many times sqrt(K) powers. */
    RUN_DEVIATIONS = 30
};

/* Smaller probabilities are dropped, so that no product is subnormal. All that is dropped is far
 * under one rounding of the least result that is accepted. */
static const double LEAST_KEPT = 1e-140;
static const double LEAST_ACCEPTED = 1e-110;

/* Probabilities, which are 0 outside first ... last. The array runs from 0 to two blocks past the
 * degree. */
typedef struct {
    int first, last;
    double *at;
} chances;

typedef struct {
    cf_context *context;
    const power_range *wanted;
    log_series factor, base;
    wide *coefficients;
    bool found;
} problem;

typedef struct {
    const cf_context *context;
    int degree;
    double *padded;
    chances spare;
} workspace;

static chances chances_create(arena *owner, int degree) {
    return (chances){0, -1, NEW(owner, double, degree + 1 + 2 * BLOCK)};
}

static void trim(chances *law) {
    for (int n = law->first; n <= law->last; n++) {
        law->at[n] = law->at[n] < LEAST_KEPT ? 0 : law->at[n];
    }
    while (law->first <= law->last && law->at[law->first] == 0) {
        law->first++;
    }
    while (law->first <= law->last && law->at[law->last] == 0) {
        law->last--;
    }
}

/* Adds blocks first ... end - 1 of the convolution of `law` with `other`, which has `other_blocks`
 * blocks. */
static void add_panel(const chances *law, const double *other, int other_blocks, int first, int end,
                      double *sum) {
    const int length = law->last - law->first + 1;
    double window[2 * BLOCK];
    double toeplitz[BLOCK * BLOCK];
    for (int diagonal = larger(first - other_blocks + 1, 0);
         diagonal < end && (diagonal - 1) * BLOCK + 1 < length; diagonal++) {
        const int start = larger(first, diagonal);
        for (int place = 0; place < 2 * BLOCK; place++) {
            const int n = (diagonal - 1) * BLOCK + place;
            window[place] = n >= 0 && n < length ? law->at[law->first + n] : 0;
        }
        for (ptrdiff_t column = 0; column < BLOCK; column++) {
            memcpy(toeplitz + column * BLOCK, window + BLOCK - column, BLOCK * sizeof(double));
        }
        cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, BLOCK,
                    smaller(end, diagonal + other_blocks) - start, BLOCK, 1, toeplitz, BLOCK,
                    other + (ptrdiff_t)(start - diagonal) * BLOCK, BLOCK, 1,
                    sum + (ptrdiff_t)start * BLOCK, BLOCK);
    }
}

/* The law of a sum, up to the degree. `sum` may be either term. */
static void convolve(workspace *work, const chances *one, const chances *other, chances *sum) {
    const bool swapped = one->last - one->first > other->last - other->first;
    const chances *a = swapped ? other : one;
    const chances *b = swapped ? one : other;
    const int lengths[2] = {a->last - a->first + 1, b->last - b->first + 1};
    chances made = {a->first + b->first, smaller(a->last + b->last, work->degree), work->spare.at};
    made.last = lengths[0] > 0 ? made.last : made.first - 1;
    const int blocks = made.last >= made.first ? (made.last - made.first) / BLOCK + 1 : 0;
    if (blocks > 0) {
        memcpy(work->padded, b->at + b->first, (size_t)lengths[1] * sizeof(double));
        memset(work->padded + lengths[1], 0, BLOCK * sizeof(double));
        memset(made.at + made.first, 0, (size_t)blocks * BLOCK * sizeof(double));
    }
    const double cost = (double)blocks * BLOCK * lengths[0] / WORK_PER_NANOSECOND;
#pragma omp parallel for num_threads(cf_context_threads_for(work->context, cost)) schedule(dynamic)
    for (int end = blocks; end > 0; end -= PANEL) {
        add_panel(a, work->padded, (lengths[1] - 1) / BLOCK + 1, larger(end - PANEL, 0), end,
                  made.at + made.first);
    }
    trim(&made);
    work->spare = *sum;
    *sum = made;
}

static double chance_of_sum(const chances *a, const chances *b, int n) {
    double_double sum = {0, 0};
    for (int i = larger(a->first, n - b->last); i <= smaller(a->last, n - b->first); i++) {
        compensated_add(&sum, a->at[i] * b->at[n - i]);
    }
    return to_double(sum);
}

/* Fills in the tilted law, and returns the total by which its terms were divided. */
static wide tilt_terms(const series *of, const log_series *logs, double t, chances *law) {
    const wide ratio = cf_wide(exp(t));
    const wide total = cf_wide_exp(cf_tilt(logs, t).log_total);
    wide power = cf_wide_divide(cf_wide_power(ratio, logs->first), total);
    *law = (chances){logs->first, logs->last, law->at};
    for (int n = law->first; n <= law->last; n++) {
        law->at[n] = cf_wide_value(cf_wide_multiply(series_get(of, n), power));
        power = cf_wide_multiply(power, ratio);
    }
    trim(law);
    return total;
}

typedef struct {
    log_series factor, base;
    double power;
    double excess; /* the degree, less that of the lowest term */
} saddle;

static cf_status mean_over_degree(void *data, double t, double *value) {
    const saddle *point = data;
    const double mean =
        cf_tilt(&point->factor, t).excess + point->power * cf_tilt(&point->base, t).excess;
    *value = log(fmax(mean, UNDERFLOW_GUARD) / point->excess);
    return CF_OK;
}

/* No tilt reaches the lowest term or the highest, so the mean stays a little inside them. */
static cf_status find_tilt(saddle *point, int degree, double *t) {
    const double inside = 0.25;
    const double room = point->factor.last - point->factor.first +
                        point->power * (point->base.last - point->base.first);
    const double lowest = point->factor.first + point->power * point->base.first;
    point->excess = fmin(fmax(degree - lowest, inside), room - inside);
    *t = 0;
    return room > 0 ? cf_tilt_solve(mean_over_degree, point, t) : CF_OK;
}

/* giant = giant times step^power, by squaring. */
static cf_status multiply_by_power(cf_context *context, workspace *work, const chances *step,
                                   int power, chances *square, chances *giant) {
    for (const chances *factor = step; power > 0; power /= 2, factor = square) {
        if (power % 2 == 1) {
            convolve(work, factor, giant, giant);
        }
        if (power > 1) {
            convolve(work, factor, factor, square);
        }
        TRY(cf_context_poll(context));
    }
    return CF_OK;
}

/* The powers first ... last, by baby steps and giant steps, under the tilt for the middle one.
 * Those too far from it are left 0. */
static cf_status try_run(const problem *task, int first, int last) {
    const int degree = task->wanted->degree;
    const int stride = larger((int)sqrt(last - first + 1), 1);
    saddle point = {task->factor, task->base, (first + last) >> 1};
    /* No variable can exceed the degree less the least sum of the others. */
    point.base.last = smaller(point.base.last, degree - point.factor.first -
                                                   larger(first - 1, 0) * point.base.first);
    point.base.last = larger(point.base.last, point.base.first);
    double t = 0;
    TRY(find_tilt(&point, degree, &t));
    SCRATCH(scratch, task->context);
    workspace work = {task->context, degree, chances_create(&scratch, degree).at,
                      chances_create(&scratch, degree)};
    chances *babies = NEW(&scratch, chances, stride + 1);
    chances giant = chances_create(&scratch, degree);
    chances square = chances_create(&scratch, degree);
    for (int step = 0; scratch.status == CF_OK && step <= stride; step++) {
        babies[step] = chances_create(&scratch, degree);
    }
    TRY(scratch.status);
    babies[0].at[0] = 1;
    babies[0].last = 0;
    const wide total = tilt_terms(task->wanted->base, &point.base, t, &babies[1]);
    wide scale = cf_wide_multiply(
        tilt_terms(task->wanted->factor, &point.factor, t, &giant),
        cf_wide_divide(cf_wide_power(total, first), cf_wide_power(cf_wide(exp(t)), degree)));
    TRY(multiply_by_power(task->context, &work, &babies[1], first, &square, &giant));
    for (int step = 2; step <= stride; step++) {
        convolve(&work, &babies[1], &babies[step - 1], &babies[step]);
        TRY(cf_context_poll(task->context));
    }
    for (int power = first, step = 0; power <= last; power++, step++) {
        if (step == stride) {
            step = 0;
            convolve(&work, &babies[stride], &giant, &giant);
            TRY(cf_context_poll(task->context));
        }
        const double chance = chance_of_sum(&babies[step], &giant, degree);
        task->coefficients[power - task->wanted->first] =
            cf_wide_scale(scale, chance >= LEAST_ACCEPTED ? chance : 0);
        scale = cf_wide_multiply(scale, total);
    }
    return CF_OK;
}

static bool is_found(const problem *task, int power) {
    return !wide_is_zero(task->coefficients[power - task->wanted->first]);
}

/* Tries one tilt on the whole range, and recurses on whatever that missed. */
static cf_status find_run(problem *task, int first, int last) {
    if (first > last || !task->found) {
        return CF_OK;
    }
    const int middle = (first + last) / 2;
    const bool short_enough = last - first <= RUN_DEVIATIONS * sqrt(last);
    TRY(short_enough ? try_run(task, first, last) : CF_OK);
    if (!short_enough || !is_found(task, middle)) {
        task->found = first < last;
        TRY(find_run(task, first, middle));
        return find_run(task, middle + 1, last);
    }
    int low = middle;
    int high = middle;
    while (low >= first && is_found(task, low)) {
        low--;
    }
    while (high <= last && is_found(task, high)) {
        high++;
    }
    TRY(find_run(task, first, low));
    return find_run(task, high, last);
}

cf_status cf_tilted_powers(cf_context *context, const power_range *wanted, wide *coefficients,
                           bool *found) {
    SCRATCH(scratch, context);
    problem task = {context, wanted, .coefficients = coefficients};
    TRY(cf_blas_prepare(context, 1, 0, "the law of the counts"));
    TRY(cf_log_series(&scratch, wanted->factor, &task.factor));
    TRY(cf_log_series(&scratch, wanted->base, &task.base));
    for (int power = wanted->first; power <= wanted->last; power++) {
        coefficients[power - wanted->first] = cf_wide(0);
    }
    task.found = task.base.last > 0 && task.factor.last >= 0;
    if (task.found) {
        /* The other powers have no term of this degree. */
        const int least = (wanted->degree - task.factor.last + task.base.last - 1) / task.base.last;
        const int most = (wanted->degree - task.factor.first) / task.base.first;
        TRY(find_run(&task, larger(wanted->first, least), smaller(wanted->last, most)));
    }
    *found = task.found;
    return CF_OK;
}
