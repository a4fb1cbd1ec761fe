#include "ritz/basis/monomials.h"

#include "base/minmax.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

/* Four bits for each sum, so that keys add when monomials multiply. */
typedef uint64_t monomial_key;

enum {
    POWER_BITS = 4,
    MOST_POWER = 7 /* so that a square fits */
};

static monomial_key key_of_sum(int sum) {
    return (monomial_key)1 << (POWER_BITS * sum);
}

static int power_of(monomial_key key, int sum) {
    return (int)(key >> (POWER_BITS * sum)) % (1 << POWER_BITS);
}

static int degree_of(monomial_key key) {
    return key == 0 ? 0 : power_of(key, 0) + degree_of(key >> POWER_BITS);
}

/* `count` if it is not there. */
static int find(const monomial_key *keys, int count, monomial_key key) {
    int place = 0;
    while (place < count && keys[place] != key) {
        place++;
    }
    return place;
}

/* 0 unless the part divides the whole. */
static double binomial(monomial_key whole, monomial_key part) {
    double product = 1;
    for (; part != 0 && product > 0; whole >>= POWER_BITS, part >>= POWER_BITS) {
        for (int taken = 0; taken < power_of(part, 0); taken++) {
            product = product * (power_of(whole, 0) - taken) / (taken + 1);
        }
    }
    return product;
}

/* A divisor matters more than its multiple, so taking the best each time keeps the set closed. */
static int choose(const double *importance, int sums, int wanted, monomial_key *keys,
                  double *scores) {
    scores[0] = 1;
    for (int count = 1; count < wanted; count++) {
        for (int parent = 0; parent < count; parent++) {
            for (int sum = 0; sum < sums; sum++) {
                const monomial_key key = keys[parent] + key_of_sum(sum);
                const double score = scores[parent] * importance[sum];
                if (score > scores[count] && power_of(key, sum) <= MOST_POWER &&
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

static void multiply(monomial_key *keys, monomial_set *set) {
    set->doubled = set->count;
    for (int degree = 0; degree <= 2 * set->degree; degree++) {
        for (int first = 0; first < set->count; first++) {
            for (int second = 0; second < set->count; second++) {
                const monomial_key key = keys[first] + keys[second];
                if (degree_of(key) == degree) {
                    const int place = find(keys, set->doubled, key);
                    keys[place] = key;
                    set->doubled += place == set->doubled;
                    set->product[first * set->count + second] = place;
                }
            }
        }
    }
}

static monomial describe(const monomial_key *keys, int count, monomial_key key) {
    int sum = 0;
    if (key == 0) {
        return (monomial){0};
    }
    while (power_of(key, sum) == 0) {
        sum++;
    }
    return (monomial){degree_of(key), find(keys, count, key - key_of_sum(sum)),
                      find(keys, count, key_of_sum(sum)), sum};
}

static cf_status factorise(arena *owner, const monomial_key *keys, monomial_set *set) {
    size_t capacity = 0;
    int next = 0;
    set->of = NEW(owner, monomial, set->doubled);
    set->first = NEW(owner, int, set->doubled + 1);
    TRY(owner->status);
    for (int whole = 0; whole < set->doubled; whole++) {
        set->of[whole] = describe(keys, set->doubled, keys[whole]);
        set->factorings = cf_arena_grow(owner, set->factorings, (size_t)next + (size_t)set->doubled,
                                        sizeof(factoring), &capacity);
        TRY(owner->status);
        for (int part = 0; part < set->doubled; part++) {
            const double ways = binomial(keys[whole], keys[part]);
            if (ways > 0) {
                const int rest = find(keys, set->doubled, keys[whole] - keys[part]);
                set->factorings[next++] = (factoring){whole, part, rest, ways};
            }
        }
        set->first[whole + 1] = next;
        set->most_factorings = larger(set->most_factorings, next - set->first[whole]);
    }
    return CF_OK;
}

cf_status cf_monomials_create(arena *owner, const sum_family *sums, int max_size, int count,
                              monomial_set *set) {
    SCRATCH(scratch, owner->context);
    monomial_key *keys = NEW(&scratch, monomial_key, count * count);
    double *scores = NEW(&scratch, double, count);
    TRY(scratch.status);
    *set = (monomial_set){choose(sums->importance, sums->count, count, keys, scores),
                          .pitch = (size_t)max_size + 1, .minus = -1};
    memcpy(set->origin, sums->origin, sizeof set->origin);
    for (int place = 0; place < set->count; place++) {
        set->degree = larger(set->degree, degree_of(keys[place]));
    }
    set->product = NEW(owner, int, set->count * set->count);
    TRY(owner->status);
    multiply(keys, set);
    set->powers = NEW(owner, double, (size_t)set->doubled * set->pitch);
    TRY(factorise(owner, keys, set));
    for (int term = 0; term < set->doubled; term++) {
        const double *parent = monomial_powers(set, set->of[term].parent);
        for (size_t size = 1; size < set->pitch; size++) {
            set->powers[(size_t)term * set->pitch + size] =
                term == 0 ? 1 : parent[size] * sums->values[set->of[term].sum][size];
        }
    }
    return CF_OK;
}

cf_status cf_monomials_majorise(arena *owner, monomial_set *set) {
    const size_t entries = (size_t)set->doubled * set->pitch;
    double *magnitudes = NEW(owner, double, entries);
    TRY(owner->status);
    for (size_t entry = 0; entry < entries; entry++) {
        magnitudes[entry] = fabs(set->powers[entry]);
    }
    for (int sum = 0; sum < MOST_SUMS; sum++) {
        set->origin[sum] = fabs(set->origin[sum]);
    }
    set->powers = magnitudes;
    set->minus = 1;
    return CF_OK;
}

void cf_merge_changes(const monomial_set *terms, merge_run run, size_t pitch, double *changes) {
    for (int term = 1; term < terms->count; term++) {
        const monomial *own = &terms->of[term];
        const double *powers = monomial_powers(terms, term);
        const double *parent = changes + (size_t)own->parent * pitch;
        const double *variable = changes + (size_t)own->variable * pitch;
        double *row = changes + (size_t)term * pitch;
        for (int k = 0; k < run.count; k++) {
            row[k] = own->degree == 1 ? powers[run.x + k * run.step] + powers[run.y + k]
                                      : parent[k] * variable[k];
        }
    }
    memset(changes, 0, (size_t)run.count * sizeof *changes);
    for (int term = 1; term < terms->count; term++) {
        const double *merged = monomial_powers(terms, term) + run.x + run.y;
        double *row = changes + (size_t)term * pitch;
        for (ptrdiff_t k = 0; k < run.count; k++) {
            row[k] = merged[k * (run.step + 1)] + terms->minus * row[k];
        }
    }
}
