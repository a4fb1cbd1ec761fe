/* The law of the largest cluster.
 *
 * Admit the sizes one by one, from 1 up. Admitting M multiplies the generating function by
 * exp(w_M x^M), and the terms that this adds at x^N are the states whose largest cluster is M. So
 * no probability is a difference of two others, and both tails keep their digits. */
#include "base/forecast.h"
#include "base/minmax.h"
#include "equilibrium/counts.h"

/* A wide number with a plain mantissa, which is enough here. */
typedef struct {
    double mantissa;
    int64_t exponent;
} scaled;

/* Given K, a row for each number of clusters k, and a column for each excess n - k. Otherwise one
 * row, and a column for each number of particles n. */
typedef struct {
    int counts_clusters; /* 1 or 0 */
    int last_row, last_column;
    scaled *cells;
    scaled *powers; /* w_M^m / m! */
} table;

static scaled *cell_at(const table *work, int row, int column) {
    return work->cells + (size_t)row * ((size_t)work->last_column + 1) + (size_t)column;
}

/* The sum over m >= fewest of the states in a cell that have m clusters of this size. */
static scaled sum_over_copies(const table *work, int size, int row, int column, int fewest) {
    const int columns = size - work->counts_clusters;
    const ptrdiff_t stride = cell_at(work, work->counts_clusters, columns) - work->cells;
    const int most =
        smaller(work->counts_clusters ? row : column, columns > 0 ? column / columns : row);
    const scaled *own = cell_at(work, row, column);
    int64_t top = WIDE_ZERO_EXPONENT;
    for (int copies = fewest; copies <= most; copies++) {
        const int64_t exponent = work->powers[copies].exponent + own[-copies * stride].exponent;
        top = exponent > top ? exponent : top;
    }
    double sum = 0;
    for (int copies = fewest; copies <= most; copies++) {
        const scaled rest = own[-copies * stride];
        sum += work->powers[copies].mantissa * rest.mantissa *
               wide_power_of_two(work->powers[copies].exponent + rest.exponent - top);
    }
    int excess = 0;
    sum = frexp(sum, &excess);
    return (scaled){sum, sum > 0 ? top + excess : WIDE_ZERO_EXPONENT};
}

/* Multiplies the table by exp(w x^size), but only in the cells from which larger clusters can still
 * reach the last one. It goes downwards, so each cell is made from cells that are not yet
 * updated. */
static void admit(const table *work, int size) {
    const int columns = size - work->counts_clusters;
    for (int row = work->last_row - work->counts_clusters; row >= work->counts_clusters; row--) {
        const long missing = work->counts_clusters ? work->last_row - row : 1;
        const long completable = work->last_column - missing * (columns + 1);
        const long fillable = work->counts_clusters ? (long)row * columns : completable;
        for (long column = completable < fillable ? completable : fillable; column >= columns;
             column--) {
            *cell_at(work, row, (int)column) = sum_over_copies(work, size, row, (int)column, 0);
        }
    }
}

cf_status cf_largest_law(arena *owner, const cf_model *model, int given, wide **weights) {
    const int particles = model->particles;
    *weights = NEW(owner, wide, model->max_size + 1);
    TRY(owner->status);
    SCRATCH(scratch, owner->context);
    const size_t cells = ((size_t)given + 1) * (size_t)(particles - given + 1);
    const table work = {given > 0, given, particles - given, NEW(&scratch, scaled, cells),
                        NEW(&scratch, scaled, particles + 1)};
    TRY(scratch.status);
    for (size_t cell = 0; cell < cells; cell++) {
        work.cells[cell] = cell == 0 ? (scaled){1, 0} : (scaled){0, WIDE_ZERO_EXPONENT};
    }
    for (int size = 1; size <= model->max_size; size++) {
        TRY(cf_forecast_progress(owner->context, "largest cluster",
                                 log(size) / log(model->max_size + 1)));
        wide power = cf_wide(1);
        for (int copies = 0; copies <= particles / size; copies++) {
            work.powers[copies] = (scaled){power.mantissa.high, power.exponent};
            power = cf_wide_divide(cf_wide_multiply(power, series_get(&model->weights, size)),
                                   cf_wide(copies + 1));
        }
        const scaled added = sum_over_copies(&work, size, work.last_row, work.last_column, 1);
        (*weights)[size] = cf_wide_normalise((double_double){added.mantissa, 0}, added.exponent);
        admit(&work, size);
    }
    return CF_OK;
}
