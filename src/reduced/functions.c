/* The U-statistics F_a are the coefficients of the product over the clusters of 1 + theta . phi(x),
 * by (5) of docs/methods/reduced.md. Its logarithm L is a sum over the clusters, and Euler's
 * operator gives the product from that:
 *
 *     |a| F_a = sum over the divisors g > 0 of a of |g| L_g F_(a - g),             (1)
 *     |g| L_g = -(|g|! / g!) times the sum over the clusters of (-phi(x))^g.       (2) */
#include "reduced/functions.h"

#include "numeric/dense.h"

/* The terms of (2), for each size. */
static void tabulate_logs(const reduced_level *level, double *logs) {
    const level_basis *basis = level->basis;
    for (int size = 1; size <= level->sizes.largest; size++) {
        double *own = logs + (size_t)size * (size_t)basis->count;
        own[0] = -1;
        for (int term = 1; term < basis->count; term++) {
            const struct basis_term *factors = &basis->terms[term];
            own[term] = -own[factors->ways[1].quotient] *
                        level_function(&level->sizes, factors->ways[1].feature)[size] *
                        basis->monomials.of[term].degree / factors->exponent;
        }
    }
}

cf_status cf_reduced_functions_create(arena *owner, const reduced_chain *chain, size_t count,
                                      const double *coordinates, reduced_functions *made) {
    *made =
        (reduced_functions){chain, count, NEW(owner, struct function_level, chain->matrix.count)};
    TRY(owner->status);
    for (int place = 0; place < chain->matrix.count; place++) {
        const reduced_level *level = &chain->levels[place];
        const level_blocks *blocks = &chain->matrix.levels[place];
        const size_t terms = (size_t)level->basis->count;
        struct function_level *own = &made->levels[place];
        own->logs = NEW(owner, double, terms *(size_t)(level->sizes.largest + 1));
        own->coefficients = NEW(owner, double, terms *count);
        TRY(owner->status);
        tabulate_logs(level, own->logs);
        for (size_t which = 0; which < count; which++) {
            dense_row_times(blocks->width, terms, 1,
                            coordinates + which * chain->matrix.size + blocks->start,
                            level->functions, 0, own->coefficients + which * terms);
        }
    }
    return CF_OK;
}

void cf_reduced_functions_at(const reduced_functions *functions, const partition *parts,
                             double *values) {
    const int place = cf_partition_clusters(parts) - functions->chain->least_clusters;
    const reduced_level *level = &functions->chain->levels[place];
    const struct function_level *own = &functions->levels[place];
    const monomial_set *monomials = &level->basis->monomials;
    const size_t terms = (size_t)monomials->count;
    double logs[MOST_RUNG_TERMS];
    double statistics[MOST_RUNG_TERMS];
    memset(logs, 0, terms * sizeof *logs);
    for (const part_run *run = parts->runs; run < parts->runs + parts->distinct; run++) {
        const double *row = own->logs + (size_t)run->size * terms;
        for (size_t term = 0; run->size <= level->sizes.largest && term < terms; term++) {
            logs[term] += run->count * row[term];
        }
    }
    statistics[0] = 1;
    for (size_t term = 1; term < terms; term++) {
        double sum = 0;
        DERIVATIVES_OF(division, monomials, term) {
            sum += logs[division->divisor] * statistics[division->quotient];
        }
        statistics[term] = sum / monomials->of[term].degree;
    }
    for (size_t which = 0; which < functions->count; which++) {
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (size_t term = 0; term < terms; term++) {
            sum += own->coefficients[which * terms + term] * statistics[term];
        }
        values[which] = sum;
    }
}
