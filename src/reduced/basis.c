/* The monomials of a level's basis, and the ways to factorise each. */
#include "base/minmax.h"
#include "reduced/moments.h"

/* Statistic j has the importance DECAY^(j + OFFSET), and a monomial the product of its statistics'.
 * So 32 monomials have 12 statistics, of which the first 7 enter products. */
static const double DECAY = 0.7;
static const double OFFSET = 3.3;

static void list_features(const monomial_set *set, int *feature_of, level_basis *basis) {
    for (int degree = 0; degree <= 2; degree++) {
        for (int term = 0; term < set->count; term++) {
            const monomial *own = &set->of[term];
            if (own->degree == degree) {
                feature_of[term] = basis->features++;
                basis->pairs[feature_of[term]] =
                    (struct feature_pair){feature_of[own->parent], feature_of[own->variable]};
                basis->statistics += degree == 1;
            }
        }
    }
}

static factorisation *list_ways(const monomial_set *set, const int *feature_of, int term,
                                factorisation *next, struct basis_term *terms) {
    struct basis_term *own = &terms[term];
    own->ways = next;
    own->factorial = 1;
    for (int degree = 0; degree <= 2; degree++) {
        DIVISIONS_OF(division, set, term) {
            if (set->of[division->divisor].degree != degree) {
                continue;
            }
            *next++ = (factorisation){feature_of[division->divisor], division->quotient};
            if (next == own->ways + 2) {
                own->exponent = (int)division->binomial;
                own->factorial = own->exponent * terms[division->quotient].factorial;
            }
        }
        own->way_count[degree] = (int)(next - own->ways);
    }
    return next;
}

cf_status cf_level_basis_create(arena *owner, int count, level_basis *basis) {
    SCRATCH(scratch, owner->context);
    statistic_set statistics = {MOST_STATISTICS};
    for (int statistic = 0; statistic < MOST_STATISTICS; statistic++) {
        statistics.importance[statistic] = pow(DECAY, statistic + OFFSET);
    }
    monomial_set set;
    TRY(cf_monomials_choose(owner, &statistics, count, &set));
    *basis =
        (level_basis){set.count, set.degree, .pairs = NEW(owner, struct feature_pair, set.count),
                      .terms = NEW(owner, struct basis_term, set.count), .monomials = set};
    factorisation *ways = NEW(owner, factorisation, set.first[set.count]);
    int *feature_of = NEW(&scratch, int, set.count);
    TRY(owner->status);
    TRY(scratch.status);
    list_features(&set, feature_of, basis);
    for (int term = 0; term < set.count; term++) {
        ways = list_ways(&set, feature_of, term, ways, basis->terms);
        DIVISIONS_OF(division, &set, term) {
            int *height = &basis->terms[division->divisor].height;
            *height = larger(*height, set.of[division->quotient].degree);
        }
    }
    return CF_OK;
}
