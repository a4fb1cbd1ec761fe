/* Block elimination, from the last level down. With S for the Schur complements,
 *
 *     S_k = shift + within_k - up_k S_(k+1)^-1 down_(k+1).
 *
 * That subtraction would lose the small rate at which a stiff chain leaks. So, as in the method of
 * Grassmann, Taksar and Heyman, the first column of S_k comes from conservation instead:
 *
 *     S_k e = down_k e + leak_k,   leak_k = shift e + up_k S_(k+1)^-1 leak_(k+1),
 *
 * where e is the first unit vector. */
#include "solve/tridiagonal/tridiagonal.h"

#include "base/minmax.h"
#include "numeric/dense.h"

#include <string.h>

static const double LEAST_SHIFT = 1e-200; /* times the fastest rate */

void cf_levels_absorb(level_matrix *matrix, int level) {
    const level_blocks *own = &matrix->levels[level];
    memset(own->within, 0, own->width * own->width * sizeof(double));
    for (int other = larger(level - 1, 0); other <= smaller(level + 1, matrix->count - 1);
         other++) {
        if (other == level) {
            continue;
        }
        const level_blocks *neighbour = &matrix->levels[other];
        double *out = other < level ? own->down : own->up;
        double *in = other < level ? neighbour->up : neighbour->down;
        for (size_t entry = 0; entry < own->width * neighbour->width; entry++) {
            out[entry] = 0;
            in[entry] = entry % own->width == 0 ? in[entry] : 0;
        }
    }
}

static bool eliminate(level_factors *factors, int k, double *leak, int *pivots) {
    const level_blocks *own = &factors->matrix->levels[k];
    const size_t width = own->width;
    double *schur = memcpy(factors->inverse[k], own->within, width * width * sizeof *schur);
    double *passed = factors->work;
    if (k < factors->span.last) {
        const size_t next = own[1].width;
        dense_multiply(width, next, next, 1, own->up, factors->inverse[k + 1], 0, factors->rise[k]);
        dense_multiply(width, next, width, -1, factors->rise[k], own[1].down, 1, schur);
        dense_multiply(width, next, 1, 1, factors->rise[k], leak, 0, passed);
    } else {
        for (size_t row = 0; row < width; row++) {
            passed[row] = own->up != NULL ? own->up[row * own[1].width] : 0;
        }
    }
    for (size_t row = 0; row < width; row++) {
        schur[row * width + row] += factors->shift;
        leak[row] = passed[row] + (row == 0 ? factors->shift : 0);
        schur[row * width] = leak[row] + (own->down != NULL ? own->down[row * own[-1].width] : 0);
    }
    *factors->matrix->operations += 8.0 * (double)(width * width * width);
    return cf_dense_invert(width, schur, pivots, factors->work);
}

cf_status cf_levels_factorise(arena *owner, const level_matrix *matrix, level_span span,
                              double shift, level_factors *factors) {
    size_t widest = 0;
    size_t entries = 0;
    for (int k = span.first; k <= span.last; k++) {
        const level_blocks *own = &matrix->levels[k];
        widest = own->width > widest ? own->width : widest;
        entries += own->width * (own->width + (k < span.last ? own[1].width : 0));
    }
    *factors = (level_factors){matrix,
                               span,
                               shift,
                               NEW(owner, double *, matrix->count),
                               NEW(owner, double *, matrix->count),
                               .work = NEW(owner, double, widest *widest)};
    double *storage = NEW(owner, double, entries);
    double *leak = NEW(owner, double, widest);
    int *pivots = NEW(owner, int, widest);
    TRY(owner->status);
    for (int k = span.last; k >= span.first; k--) {
        const level_blocks *own = &matrix->levels[k];
        factors->inverse[k] = storage;
        factors->rise[k] = storage + own->width * own->width;
        storage = factors->rise[k] + (k < span.last ? own->width * own[1].width : 0);
        if (!eliminate(factors, k, leak, pivots)) {
            return FAIL(owner->context, CF_ERROR_ACCURACY, "a block of its matrix is singular");
        }
    }
    return cf_context_poll(owner->context);
}

cf_status cf_levels_factorise_at_zero(arena *owner, const level_matrix *matrix,
                                      level_factors *factors) {
    double fastest = 0;
    for (int k = 0; k < matrix->count; k++) {
        fastest = fmax(fastest, matrix->levels[k].within[0]);
    }
    return cf_levels_factorise(owner, matrix, (level_span){0, matrix->count - 1},
                               LEAST_SHIFT * (fastest > 0 ? fastest : 1), factors);
}

void cf_levels_solve(const level_factors *factors, double *x) {
    const level_blocks *levels = factors->matrix->levels;
    const level_span span = factors->span;
    const size_t origin = levels[span.first].start;
    for (int k = span.last; k >= span.first; k--) {
        const size_t width = levels[k].width;
        double *own = x + (levels[k].start - origin);
        memcpy(factors->work, own, width * sizeof *own);
        if (k < span.last) {
            dense_row_times(levels[k + 1].width, width,
                            factors->ratios != NULL ? factors->ratios[k] : 1, own + width,
                            levels[k + 1].down, 1, factors->work);
        }
        dense_row_times(width, width, 1, factors->work, factors->inverse[k], 0, own);
        /* A product with a vector runs at about a quarter of the speed of one with a matrix. */
        *factors->matrix->operations += 24.0 * (double)(width * width) + 2000;
    }
    for (int k = span.first; k < span.last; k++) {
        double *own = x + (levels[k].start - origin);
        dense_row_times(levels[k].width, levels[k + 1].width,
                        factors->ratios != NULL ? 1 / factors->ratios[k] : 1, own, factors->rise[k],
                        1, own + levels[k].width);
    }
}

double cf_levels_mass(const level_matrix *matrix, level_span span, const double *law) {
    double mass = 0;
    for (int k = span.first; k <= span.last; k++) {
        mass += law[matrix->levels[k].start];
    }
    return mass;
}

/* shift (shift - R)^-1 moves a law on by a random time whose mean is 1 / shift. */
cf_status cf_levels_stationary(cf_context *context, const level_matrix *matrix, double *law) {
    SCRATCH(scratch, context);
    level_factors factors;
    TRY(cf_levels_factorise_at_zero(&scratch, matrix, &factors));
    memset(law, 0, matrix->size * sizeof *law);
    law[0] = 1;
    cf_levels_solve(&factors, law);
    const double mass = cf_levels_mass(matrix, factors.span, law);
    for (size_t place = 0; place < matrix->size; place++) {
        law[place] /= mass;
    }
    return CF_OK;
}
