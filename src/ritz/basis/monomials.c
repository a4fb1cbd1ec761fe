#include "ritz/basis/monomials.h"

#include "base/minmax.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

/* A monomial's exponents, four bits each, so that keys add when monomials multiply. */
typedef uint64_t monomial_key;

enum {
    POWER_BITS = 4,
    MOST_POWER = 7 /* so that a square fits */
};

static monomial_key key_of_statistic(int statistic) {
    return (monomial_key)1 << (POWER_BITS * statistic);
}

static int power_of(monomial_key key, int statistic) {
    return (int)(key >> (POWER_BITS * statistic)) % (1 << POWER_BITS);
}

static int degree_of(monomial_key key) {
    return key == 0 ? 0 : power_of(key, 0) + degree_of(key >> POWER_BITS);
}

/* The index of a key, or `count` if it is absent. */
static int find(const monomial_key *keys, int count, monomial_key key) {
    int place = 0;
    while (place < count && keys[place] != key) {
        place++;
    }
    return place;
}

/* binom(a, g), which is 0 unless u^g divides u^a. */
static double binomial(monomial_key dividend, monomial_key divisor) {
    double product = 1;
    for (; divisor != 0 && product > 0; dividend >>= POWER_BITS, divisor >>= POWER_BITS) {
        for (int taken = 0; taken < power_of(divisor, 0); taken++) {
            product = product * (power_of(dividend, 0) - taken) / (taken + 1);
        }
    }
    return product;
}

/* Adds the monomial of highest score, again and again, and returns their number. A divisor scores
 * higher than its multiple, so it is always taken first. */
static int choose(const double *importance, int statistics, int wanted, monomial_key *keys,
                  double *scores) {
    scores[0] = 1;
    for (int count = 1; count < wanted; count++) {
        for (int parent = 0; parent < count; parent++) {
            for (int statistic = 0; statistic < statistics; statistic++) {
                const monomial_key key = keys[parent] + key_of_statistic(statistic);
                const double score = scores[parent] * importance[statistic];
                if (score > scores[count] && power_of(key, statistic) <= MOST_POWER &&
                    find(keys, count, key) == count) {
                    keys[count] = key;
                    scores[count] = score;
                }
            }
        }
        if (scores[count] == 0) {
            return count;
        }
    }
    return wanted;
}

/* Appends the products of two monomials by rising degree, so that divisors still come first. */
static void multiply(monomial_key *keys, monomial_set *set) {
    set->with_products = set->count;
    for (int degree = 0; degree <= 2 * set->degree; degree++) {
        for (int first = 0; first < set->count; first++) {
            for (int second = 0; second < set->count; second++) {
                const monomial_key key = keys[first] + keys[second];
                if (degree_of(key) == degree) {
                    const int place = find(keys, set->with_products, key);
                    keys[place] = key;
                    set->with_products += place == set->with_products;
                    set->product[first * set->count + second] = place;
                }
            }
        }
    }
}

static monomial describe(const monomial_key *keys, int count, monomial_key key) {
    int statistic = 0;
    if (key == 0) {
        return (monomial){0};
    }
    while (power_of(key, statistic) == 0) {
        statistic++;
    }
    return (monomial){degree_of(key), find(keys, count, key - key_of_statistic(statistic)),
                      find(keys, count, key_of_statistic(statistic)), statistic};
}

static cf_status list_divisions(arena *owner, const monomial_key *keys, monomial_set *set) {
    size_t capacity = 0;
    int next = 0;
    set->of = NEW(owner, monomial, set->with_products);
    set->first = NEW(owner, int, set->with_products + 1);
    TRY(owner->status);
    for (int dividend = 0; dividend < set->with_products; dividend++) {
        set->of[dividend] = describe(keys, set->with_products, keys[dividend]);
        set->divisions =
            cf_arena_grow(owner, set->divisions, (size_t)next + (size_t)set->with_products,
                          sizeof(monomial_division), &capacity);
        TRY(owner->status);
        for (int divisor = 0; divisor < set->with_products; divisor++) {
            const double ways = binomial(keys[dividend], keys[divisor]);
            if (ways > 0) {
                const int quotient = find(keys, set->with_products, keys[dividend] - keys[divisor]);
                set->divisions[next++] = (monomial_division){dividend, divisor, quotient, ways};
            }
        }
        set->first[dividend + 1] = next;
        set->most_divisions = larger(set->most_divisions, next - set->first[dividend]);
    }
    return CF_OK;
}

static void start_set(const statistic_set *statistics, int count, monomial_key *keys,
                      double *scores, monomial_set *set) {
    count = choose(statistics->importance, statistics->count, count, keys, scores);
    *set = (monomial_set){count, count, .minus = -1};
    for (int place = 0; place < set->count; place++) {
        set->degree = larger(set->degree, degree_of(keys[place]));
    }
}

cf_status cf_monomials_choose(arena *owner, const statistic_set *statistics, int count,
                              monomial_set *set) {
    SCRATCH(scratch, owner->context);
    monomial_key *keys = NEW(&scratch, monomial_key, count);
    double *scores = NEW(&scratch, double, count);
    TRY(scratch.status);
    start_set(statistics, count, keys, scores, set);
    return list_divisions(owner, keys, set);
}

cf_status cf_monomials_create(arena *owner, const statistic_set *statistics, int max_size,
                              int count, monomial_set *set) {
    SCRATCH(scratch, owner->context);
    monomial_key *keys = NEW(&scratch, monomial_key, count * count);
    double *scores = NEW(&scratch, double, count);
    TRY(scratch.status);
    start_set(statistics, count, keys, scores, set);
    set->stride = (size_t)max_size + 1;
    memcpy(set->origin, statistics->origin, sizeof set->origin);
    set->product = NEW(owner, int, set->count * set->count);
    TRY(owner->status);
    multiply(keys, set);
    set->powers = NEW(owner, double, (size_t)set->with_products * set->stride);
    TRY(list_divisions(owner, keys, set));
    for (int term = 0; term < set->with_products; term++) {
        const double *parent = monomial_powers(set, set->of[term].parent);
        for (size_t size = 1; size < set->stride; size++) {
            set->powers[(size_t)term * set->stride + size] =
                term == 0 ? 1 : parent[size] * statistics->values[set->of[term].statistic][size];
        }
    }
    return CF_OK;
}

cf_status cf_monomials_majorise(arena *owner, monomial_set *set) {
    const size_t entries = (size_t)set->with_products * set->stride;
    double *magnitudes = NEW(owner, double, entries);
    TRY(owner->status);
    for (size_t entry = 0; entry < entries; entry++) {
        magnitudes[entry] = fabs(set->powers[entry]);
    }
    for (int statistic = 0; statistic < MOST_STATISTICS; statistic++) {
        set->origin[statistic] = fabs(set->origin[statistic]);
    }
    set->powers = magnitudes;
    set->minus = 1;
    return CF_OK;
}

void cf_merge_changes(const monomial_set *terms, merge_run run, size_t stride, double *changes) {
    for (int term = 1; term < terms->count; term++) {
        const monomial *own = &terms->of[term];
        const double *powers = monomial_powers(terms, term);
        const double *parent = changes + (size_t)own->parent * stride;
        const double *variable = changes + (size_t)own->variable * stride;
        double *row = changes + (size_t)term * stride;
        for (int k = 0; k < run.count; k++) {
            row[k] = own->degree == 1 ? powers[run.x + k * run.step] + powers[run.y + k]
                                      : parent[k] * variable[k];
        }
    }
    memset(changes, 0, (size_t)run.count * sizeof *changes);
    for (int term = 1; term < terms->count; term++) {
        const double *merged = monomial_powers(terms, term) + run.x + run.y;
        double *row = changes + (size_t)term * stride;
        for (ptrdiff_t k = 0; k < run.count; k++) {
            row[k] = merged[k * (run.step + 1)] + terms->minus * row[k];
        }
    }
}
