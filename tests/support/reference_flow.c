/* The exponential of a generator, as sums and products of numbers that are not negative.
 *
 * With L above every rate of exit, exp(Q h) is the Taylor series of (Q + L) h, rescaled. Its
 * squares give exp(Q h 2^k), and the binary digits of a time choose among those. Each row is
 * rescaled to sum to 1, or else the rounding in its sum would double with each squaring. */
#include "reference.h"

#include <float.h>
#include <string.h>

enum {
    MOST_SQUARES = 1200,
    STEP_HALVINGS = 3, /* L h is at most 2^-3 */
    BISECTIONS = 80
};

/* Smaller chances are dropped, so that no product is subnormal, and slow. */
static const long double LEAST_CHANCE = 1e-2000L;
static const long double SETTLED_CHANGE = 8 * LDBL_EPSILON;
static const long double EARLIEST_QUANTILE = 1e-400L;

/* The states inside come first, and one more stands for all the others. */
struct reference_flow {
    arena *owner;
    size_t size;
    long double *shifted; /* Q + L */
    long double step;     /* h, a power of two */
    const long double *squares[MOST_SQUARES];
    const long double *limit; /* once a square has reached it */
    long double *start, *law, *term, *spare;
};

static void multiply(size_t size, const long double *row, const long double *matrix,
                     long double *product) {
    for (size_t to = 0; to < size; to++) {
        long double sum = 0;
        for (size_t from = 0; from < size; from++) {
            sum += row[from] * matrix[from * size + to];
        }
        product[to] = sum;
    }
}

static void rescale(size_t size, const long double *row, long double *law) {
    long double total = 0;
    for (size_t state = 0; state < size; state++) {
        total += row[state];
    }
    for (size_t state = 0; state < size; state++) {
        law[state] = row[state] > LEAST_CHANCE ? row[state] / total : 0;
    }
}

/* Advances a law by at most h. The series ends when a term adds to no entry, however small. */
static void take_short_step(const reference_flow *flow, long double time, long double *law) {
    memcpy(flow->term, law, flow->size * sizeof *law);
    bool adds = true;
    for (int order = 1; adds; order++) {
        multiply(flow->size, flow->term, flow->shifted, flow->spare);
        adds = false;
        for (size_t state = 0; state < flow->size; state++) {
            flow->term[state] = flow->spare[state] * time / order;
            adds |= flow->term[state] > LDBL_EPSILON / 16 * law[state] + LEAST_CHANCE;
            law[state] += flow->term[state];
        }
    }
    rescale(flow->size, law, law);
}

/* While any passage is under way, its chance changes with each squaring, however small it is. */
static bool is_settled(size_t size, const long double *half, const long double *whole) {
    for (size_t entry = 0; entry < size * size; entry++) {
        if (fabsl(whole[entry] - half[entry]) > SETTLED_CHANGE * whole[entry]) {
            return false;
        }
    }
    return true;
}

/* exp(Q h 2^level). Squaring ends at the limit, where it would only gather rounding. */
static const long double *square_at(reference_flow *flow, int level) {
    TRUE(level < MOST_SQUARES);
    if (flow->squares[level] != NULL) {
        return flow->squares[level];
    }
    const size_t size = flow->size;
    const long double *half = level > 0 ? square_at(flow, level - 1) : NULL;
    if (flow->limit != NULL) {
        return flow->squares[level] = flow->limit;
    }
    long double *whole = NEW(flow->owner, long double, size *size);
    for (size_t from = 0; from < size; from++) {
        long double *row = whole + from * size;
        if (half == NULL) {
            row[from] = 1;
            take_short_step(flow, flow->step, row);
        } else {
            multiply(size, half + from * size, half, row);
            rescale(size, row, row);
        }
    }
    flow->limit = half != NULL && is_settled(size, half, whole) ? whole : NULL;
    return flow->squares[level] = whole;
}

reference_flow *reference_flow_create(arena *owner, const dense_chain *chain, const bool *inside,
                                      const long double *start) {
    size_t *place = NEW(owner, size_t, chain->size);
    size_t sink = 0;
    for (int state = 0; state < chain->size; state++) {
        place[state] = inside == NULL || inside[state] ? sink++ : SIZE_MAX;
    }
    const size_t size = sink + 1;
    const long double fastest = dense_fastest(chain);
    const long double shift = fastest > 0 ? ldexpl(1, ilogbl(fastest) + 2) : 1;
    reference_flow *flow = NEW(owner, reference_flow, 1);
    *flow = (reference_flow){owner,
                             size,
                             NEW(owner, long double, size *size),
                             ldexpl(1 / shift, -STEP_HALVINGS),
                             .start = NEW(owner, long double, size),
                             .law = NEW(owner, long double, size),
                             .term = NEW(owner, long double, size),
                             .spare = NEW(owner, long double, size)};
    flow->shifted[sink * size + sink] = shift;
    for (int from = 0; from < chain->size; from++) {
        if (place[from] == SIZE_MAX) {
            flow->start[sink] += start[from];
            continue;
        }
        long double *row = flow->shifted + place[from] * size;
        long double exit = 0;
        for (int to = 0; to < chain->size; to++) {
            row[place[to] == SIZE_MAX ? sink : place[to]] += chain->rates[from * chain->size + to];
            exit += chain->rates[from * chain->size + to];
        }
        row[place[from]] = shift - exit; /* at least half of the shift, so nothing cancels */
        flow->start[place[from]] = start[from];
    }
    return flow;
}

reference_point reference_flow_at(reference_flow *flow, long double time) {
    const size_t sink = flow->size - 1;
    memcpy(flow->law, flow->start, flow->size * sizeof *flow->law);
    while (time >= flow->step) {
        const int level = ilogbl(time / flow->step);
        multiply(flow->size, flow->law, square_at(flow, level), flow->spare);
        rescale(flow->size, flow->spare, flow->law);
        time -= ldexpl(flow->step, level);
    }
    take_short_step(flow, time, flow->law);
    reference_point point = {.arrived = flow->law[sink], .law = flow->law};
    for (size_t state = 0; state < sink; state++) {
        point.survival += flow->law[state];
        point.density += flow->law[state] * flow->shifted[state * flow->size + sink];
    }
    return point;
}

long double reference_flow_excess(reference_flow *flow, long double time, double level) {
    if (time < 0) {
        return -(long double)level;
    }
    const reference_point point = reference_flow_at(flow, time);
    return level <= 0.5 ? point.arrived - (long double)level
                        : (long double)(1 - level) - point.survival;
}

long double reference_flow_quantile(reference_flow *flow, double level, long double latest) {
    long double early = EARLIEST_QUANTILE;
    if (reference_flow_excess(flow, 0, level) >= 0) {
        return 0;
    }
    for (int bisection = 0; bisection < BISECTIONS; bisection++) {
        const long double middle = sqrtl(early * latest);
        *(reference_flow_excess(flow, middle, level) < 0 ? &early : &latest) = middle;
    }
    return latest;
}
