/* How the weights move with x = log a.
 *
 * A kernel may be any function of a, known only by its values. Then the slopes of secants are
 * extrapolated to a step of 0, in Neville's table, and as in Ridders' method the entry that agrees
 * best with its two parents is kept. Steps alternate in sign, so that a kink cannot pass for a
 * smooth curve, and so that one side suffices where the family ends. */
#include "analysis/fit/likelihood.h"

#include "base/minmax.h"

enum {
    MOST_STEPS = 48, /* the last is about 1e-11, where rounding has taken over */
    MOST_ORDER = 10
};

static const double FIRST_STEP = 0.25; /* in x */
static const double STEP_RATIO = -0.6; /* of each step to the one before */

typedef struct {
    int count;
    double steps[MOST_STEPS];
    double (*rows)[MOST_ORDER + 1]; /* by size: the table's newest entry of each order */
    double gaps[MOST_ORDER + 1];    /* from their parents, for each particle, at the worst size */
} secant_table;

static void add_secants(secant_table *table, const cf_model *model, const cf_model *moved) {
    const int newest = table->count++;
    const double step = table->steps[newest] = log(moved->a / model->a);
    memset(table->gaps, 0, sizeof table->gaps);
    for (int size = 1; size <= model->max_size; size++) {
        double *row = table->rows[size];
        const wide ratio =
            cf_wide_divide(series_get(&moved->weights, size), series_get(&model->weights, size));
        double older = row[0];
        row[0] = cf_wide_log(ratio) / step;
        for (int order = 1; order <= smaller(newest, MOST_ORDER); order++) {
            const double newer = row[order - 1];
            const double entry =
                newer + (newer - older) * step / (table->steps[newest - order] - step);
            const double gap = fmax(fabs(entry - newer), fabs(entry - older));
            table->gaps[order] = fmax(table->gaps[order], gap / size);
            older = row[order];
            row[order] = entry;
        }
    }
}

static cf_status extrapolate(const fit_family *family, const cf_model *model, double x,
                             double *slopes, double *error) {
    SCRATCH(scratch, family->context);
    secant_table table = {
        .rows = cf_arena_allocate(&scratch, (size_t)model->max_size + 1, sizeof *table.rows)};
    TRY(scratch.status);
    *error = HUGE_VAL;
    for (int place = 0; place < MOST_STEPS; place++) {
        const double step = FIRST_STEP * pow(STEP_RATIO, place);
        const double noise = 2 * cf_model_rounding(model) / fabs(step);
        if (2 * noise >= *error) {
            break; /* shorter steps could not halve the error */
        }
        SCRATCH(memory, family->context);
        cf_model_spec spec = family->spec;
        cf_model *moved = NULL;
        spec.particles = model->particles;
        spec.a = exp(x + step);
        const cf_status status = cf_model_build(&memory, &spec, &moved);
        TRY(status == CF_ERROR_INPUT ? CF_OK : status);
        if (status != CF_OK || !model_is_balanced(moved)) {
            continue;
        }
        add_secants(&table, model, moved);
        /* Two secants alone agree at any inflection. */
        for (int order = 2; order <= smaller(table.count - 1, MOST_ORDER); order++) {
            const double doubt = model->particles * table.gaps[order] + noise;
            for (int size = 1; doubt < *error && size <= model->max_size; size++) {
                slopes[size] = table.rows[size][order];
            }
            *error = fmin(*error, doubt);
        }
    }
    return CF_OK;
}

cf_status cf_likelihood_slopes(const fit_family *family, const cf_model *model, double x,
                               double *slopes, double *error) {
    if (!family->proportional) {
        return extrapolate(family, model, x, slopes, error);
    }
    for (int size = 1; size <= model->max_size; size++) {
        slopes[size] = 1 - size;
    }
    *error = 0;
    return CF_OK;
}
