#include "reduced/level.h"

#include "base/minmax.h"
#include "numeric/tilt.h"
#include "ritz/basis/chebyshev.h"

#include <cblas.h>

/* A function is left out if less than this share of it is new. */
static const double DEPENDENT = 1e-9;

typedef struct {
    log_series weights;
    double excess; /* the mean that is wanted, less the least size */
} tilting;

static cf_status excess_gap(void *data, double t, double *gap) {
    const tilting *wanted = data;
    *gap = log(fmax(cf_tilt(&wanted->weights, t).excess, 1e-300) / wanted->excess);
    return CF_OK;
}

static double chance_of(const reference_law *reference, const size_law *level, int size) {
    const double log_chance =
        reference->logs[level->clusters][size] + size * level->tilt - level->log_total;
    return size >= level->least && log_chance > -200 ? exp(log_chance) : 0;
}

/* Chernoff's bound: the sum exceeds N + r with a chance of at most exp(K log M(t) - t r), where M
 * is the moment generating function of x - N / K. The same holds below N, with -t. */
static double find_reach(const reference_law *reference, const size_law *level, double deviation) {
    static const double TILTS[] = {0.7, 1.5, 3,
                                   4.5, 6.5, 10}; /* over the sum's standard deviation */
    const double exponent = 48; /* leaves room for the growth of the basis functions */
    const double mean = (double)reference->model->particles / level->clusters;
    const log_series weights = {level->least, level->largest, reference->logs[level->clusters]};
    double reach[2] = {HUGE_VAL, HUGE_VAL};
    for (size_t which = 0; which < 2 * sizeof TILTS / sizeof *TILTS; which++) {
        const double t = TILTS[which / 2] / deviation * (which % 2 == 0 ? 1 : -1);
        const double log_moment =
            cf_tilt(&weights, level->tilt + t).log_total - level->log_total - t * mean;
        reach[which % 2] =
            fmin(reach[which % 2], (level->clusters * log_moment + exponent) / fabs(t));
    }
    return fmax(reach[0], reach[1]);
}

void cf_size_law_tilt(const reference_law *reference, int clusters, double negligible, double nudge,
                      size_law *level) {
    const cf_model *model = reference->model;
    const int particles = model->particles;
    const double mean = (double)particles / clusters;
    const int least = (int)fmax(1, particles - (clusters - 1.0) * model->max_size);
    const int most = smaller(model->max_size, particles - clusters + 1);
    tilting wanted = {{least, most, reference->logs[clusters]},
                      mean - least + nudge * fmin(mean - least, most - mean) / sqrt(clusters)};
    double t = 0;
    if (least < most) {
        (void)cf_tilt_solve(excess_gap, &wanted, &t); /* whose function cannot fail */
    }
    *level = (size_law){clusters, least, (int)ceil(mean), t, cf_tilt(&wanted.weights, t).log_total};
    double variance = 0;
    for (int size = least; size <= most; size++) {
        const double chance = chance_of(reference, level, size);
        variance += chance * pow(size - mean, 2);
        if (chance * pow(size / mean, 2) > negligible) {
            level->largest = larger(size, level->largest);
        }
    }
    level->reach = variance > 0 ? find_reach(reference, level, sqrt(clusters * variance)) : 0;
}

typedef enum {
    GIVEN_FUNCTION,
    MERGE_RATE, /* with a cluster of the mean size */
    SPLIT_RATE,
    SQUARE,
    INDICATOR, /* of one size */
    POLYNOMIAL /* in the logarithm of the size */
} function_kind;

/* The functions to try, the most useful first. The change of K follows from the sums of the rates,
 * and P2 from that of the square. The modes that relax most slowly live on the smallest sizes. */
static const struct {
    function_kind kind;
    int order;
} CANDIDATES[] = {{GIVEN_FUNCTION}, {MERGE_RATE},     {POLYNOMIAL, 1},  {SQUARE},
                  {INDICATOR, 1},   {POLYNOMIAL, 2},  {SPLIT_RATE},     {POLYNOMIAL, 3},
                  {INDICATOR, 2},   {POLYNOMIAL, 4},  {POLYNOMIAL, 5},  {POLYNOMIAL, 6},
                  {POLYNOMIAL, 7},  {POLYNOMIAL, 8},  {POLYNOMIAL, 9},  {POLYNOMIAL, 10},
                  {POLYNOMIAL, 11}, {POLYNOMIAL, 12}, {POLYNOMIAL, 13}, {POLYNOMIAL, 14},
                  {POLYNOMIAL, 15}};

static double candidate_at(const function_choice *choice, const size_law *level, size_t which,
                           int size) {
    const cf_model *model = choice->reference->model;
    const double mean = (double)model->particles / level->clusters;
    const int order = CANDIDATES[which].order;
    double polynomials[MOST_STATISTICS];
    switch (CANDIDATES[which].kind) {
    case GIVEN_FUNCTION:
        return choice->first != NULL ? choice->first[size] : 0;
    case MERGE_RATE:
        return model_rates(model, size,
                           larger(1, smaller(larger(2, (int)mean), model->max_size - size)))
            .coag;
    case SPLIT_RATE:
        return choice->split_rates[size];
    case SQUARE:
        return (double)size * size;
    case INDICATOR:
        return size == order;
    default:
        cf_basis_polynomials((size_range){1, level->largest, mean / 3}, size, order + 1,
                             polynomials);
        return polynomials[order];
    }
}

static double inner_product(const size_law *level, const double *first, const double *second) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int size = 1; size <= level->largest; size++) {
        sum += level->law[size] * first[size] * second[size];
    }
    return sum;
}

static void remove_part(const size_law *level, const double *unit, double scale, double *values) {
    const double part = scale * inner_product(level, unit, values);
    for (int size = 1; size <= level->largest; size++) {
        values[size] -= part * unit[size];
    }
}

/* The sums of 1 and of x are fixed within a level, so each phi is made orthogonal to both, and to
 * the phi before it. Its variance is 1 / K, so that its sum has a variance of about 1. */
void cf_size_law_fill(const function_choice *choice, double *work, size_law *level) {
    const size_t length = (size_t)level->largest + 1;
    double *centred = work;
    for (int size = 0; size <= level->largest; size++) {
        level->law[size] = chance_of(choice->reference, level, size);
        level->functions[size] = 1;
        centred[size] = size;
    }
    remove_part(level, level->functions, 1, centred);
    const double variance = inner_product(level, centred, centred);
    int found = 0;
    for (size_t which = 0;
         which < sizeof CANDIDATES / sizeof *CANDIDATES && found < level->count && variance > 0;
         which++) {
        double *values = level->functions + (size_t)(found + 1) * length;
        double most = 0;
        for (int size = 1; size <= level->largest; size++) {
            most = fmax(most, fabs(values[size] = candidate_at(choice, level, which, size)));
        }
        cblas_dscal(level->largest, most > 0 ? 1 / most : 0, values + 1, 1);
        const double before = inner_product(level, values, values);
        for (int pass = 0; pass < 2; pass++) {
            remove_part(level, level->functions, 1, values);
            remove_part(level, centred, 1 / variance, values);
            for (int earlier = 1; earlier <= found; earlier++) {
                remove_part(level, level_function(level, earlier), level->clusters, values);
            }
        }
        const double after = inner_product(level, values, values);
        const bool is_new = after > DEPENDENT * DEPENDENT * before;
        const double scale = is_new ? 1 / sqrt(after * level->clusters) : 0;
        for (int size = 1; size <= level->largest; size++) {
            values[size] *= scale;
        }
        found += is_new;
    }
}
