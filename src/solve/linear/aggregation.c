/* Exact aggregation, by Meyer's stochastic complement, for a stiff chain too large for GTH.
 *
 * Let W be the metastable states, and R the rest. With W made absorbing, R is well conditioned, and
 * iteration solves it to full relative accuracy in every entry. The censored chain, which is the
 * chain watched only while it is in W, is small enough for GTH. With M the rates (or their
 * transpose), its rates are
 *
 *     M_WW + M_WR A_RR^-1 M_RW.
 *
 * Nothing is ever subtracted, so every entry keeps its relative accuracy. */
#include "base/minmax.h"
#include "numeric/double_double.h"
#include "solve/linear/linear.h"

enum {
    MOST_METASTABLE = 1000
};

typedef struct {
    inverse interface;
    inverse_problem problem;
    arena *memory;
    bool *is_metastable;
    size_t count;
    uint32_t *metastable;
    uint32_t *place; /* in the rest */
    sparse_chain rest, censored;
    linear_solver *of_rest, *of_censored;
    double tolerance, rest_tolerance;
    double *b, *x, *error; /* over the rest */
    double rate_error;     /* relative, of the censored chain's rates */
} aggregation;

/* A sum of positive terms, with its absolute error. */
typedef struct {
    double_double value;
    double error;
} bounded_sum;

/* Terms under this size are bounded only absolutely, and are too small to matter. */
static double relative_error(const bounded_sum *sum) {
    return sum->error > UNDERFLOW_GUARD ? sum->error / to_double(sum->value) + 2 * ROUNDOFF
                                        : 2 * ROUNDOFF;
}

static cf_status solve_rest(aggregation *work) {
    const cf_status status = cf_linear_solve(work->of_rest, work->b, work->x, work->error);
    work->interface.iterations = cf_linear_record(work->of_rest).iterations;
    return status;
}

/* direct + a metastable state's row of M_WR times x */
static bounded_sum gather(const aggregation *work, uint32_t member, double direct) {
    const sparse_chain *rows = work->problem.rows;
    bounded_sum sum = {{direct, 0}, 0};
    for (size_t entry = rows->start[member]; entry < rows->start[member + 1]; entry++) {
        const uint32_t place = work->place[rows->column[entry]];
        if (place != SPARSE_NONE) {
            compensated_add(&sum.value, rows->rate[entry] * work->x[place]);
            sum.error += rows->rate[entry] * work->error[place];
        }
    }
    return sum;
}

static double take_rate(aggregation *work, bounded_sum sum) {
    work->rate_error = worse(work->rate_error, relative_error(&sum));
    return to_double(sum.value);
}

/* b over the rest = the given vector, plus M_RW times the values at the metastable states. */
static void set_right_side(const aggregation *work, const double *given,
                           const double *at_metastable) {
    const sparse_chain *rows = work->problem.rows;
    for (size_t state = 0; state < rows->size; state++) {
        double_double sum = {given != NULL ? given[state] : 0, 0};
        for (size_t entry = rows->start[state];
             at_metastable != NULL && entry < rows->start[state + 1]; entry++) {
            if (work->is_metastable[rows->column[entry]]) {
                compensated_add(&sum, rows->rate[entry] * at_metastable[rows->column[entry]]);
            }
        }
        if (!work->is_metastable[state]) {
            work->b[work->place[state]] = to_double(sum);
        }
    }
}

/* Transposed, x is the time spent in the rest after leaving this state, and so gives its
 * absorption. */
static double absorption_by_occupation(aggregation *work, uint32_t member) {
    const sparse_chain *chain = work->problem.chain;
    bounded_sum sum = {{chain->absorption[member], 0}, 0};
    for (size_t state = 0; state < chain->size; state++) {
        if (!work->is_metastable[state]) {
            compensated_add(&sum.value, chain->absorption[state] * work->x[work->place[state]]);
            sum.error += chain->absorption[state] * work->error[work->place[state]];
        }
    }
    return take_rate(work, sum);
}

static cf_status fill_column(aggregation *work, size_t column, double *indicator) {
    const bool transposed = work->problem.transposed;
    const uint32_t member = work->metastable[column];
    indicator[member] = 1;
    set_right_side(work, NULL, indicator);
    indicator[member] = 0;
    TRY(solve_rest(work));
    for (size_t row = 0; row < work->count; row++) {
        const size_t from = transposed ? column : row;
        const size_t to = transposed ? row : column;
        if (row != column) {
            const size_t entry = work->censored.start[from] + to - (to > from);
            work->censored.column[entry] = (uint32_t)to;
            work->censored.rate[entry] = take_rate(
                work, gather(work, work->metastable[row],
                             cf_sparse_rate(work->problem.rows, work->metastable[row], member)));
        }
    }
    work->censored.absorption[column] = transposed ? absorption_by_occupation(work, member) : 0;
    return CF_OK;
}

static cf_status censor(aggregation *work) {
    const sparse_chain *chain = work->problem.chain;
    double *indicator = NEW(work->memory, double, chain->size);
    TRY(cf_sparse_create(work->memory, work->count, &work->censored));
    for (size_t row = 0; row < work->count; row++) {
        work->censored.start[row + 1] = work->count - 1;
    }
    TRY(cf_sparse_allocate_entries(work->memory, &work->censored));
    const bool has_columns = work->count > 1 || work->problem.transposed;
    for (size_t column = 0; has_columns && column < work->count; column++) {
        TRY(fill_column(work, column, indicator));
    }
    if (!work->problem.transposed) {
        set_right_side(work, chain->absorption, NULL);
        TRY(work->count > 0 ? solve_rest(work) : CF_OK);
    }
    for (size_t row = 0; row < work->count; row++) {
        if (!work->problem.transposed) {
            work->censored.absorption[row] =
                take_rate(work, gather(work, work->metastable[row],
                                       chain->absorption[work->metastable[row]]));
        }
        cf_sparse_finish_row(&work->censored, row);
    }
    return CF_OK;
}

static cf_status split_chain(aggregation *work, double tolerance) {
    const sparse_chain *chain = work->problem.chain;
    arena *memory = work->memory;
    bool *keep = NEW(memory, bool, chain->size);
    work->metastable = NEW(memory, uint32_t, work->count);
    work->place = NEW(memory, uint32_t, chain->size);
    work->b = NEW(memory, double, chain->size);
    work->x = NEW(memory, double, chain->size);
    work->error = NEW(memory, double, chain->size);
    TRY(memory->status);
    for (uint32_t state = 0, found = 0; state < chain->size; state++) {
        keep[state] = !work->is_metastable[state];
        if (work->is_metastable[state]) {
            work->metastable[found++] = state;
        }
    }
    TRY(cf_sparse_restrict(memory, chain, keep, work->place, &work->rest));
    /* A relative error in the rates of n states moves the solution by at most 2n times that. */
    work->tolerance = tolerance;
    work->rest_tolerance = fmax(tolerance / (4.0 * (double)work->count + 8), 8 * ROUNDOFF);
    const bool transposed = work->problem.transposed;
    TRY(cf_linear_create(memory, &work->rest,
                         (linear_request){CF_SOLVER_ITERATIVE, work->rest_tolerance, transposed},
                         &work->of_rest));
    TRY(censor(work));
    return cf_linear_create(memory, &work->censored,
                            (linear_request){CF_SOLVER_GTH, tolerance, transposed},
                            &work->of_censored);
}

static cf_status solve_split(aggregation *work, const double *b, double *x, double *error) {
    double at_metastable[3][MOST_METASTABLE] = {{0}}; /* b, x and its error */
    double relative = 2 * (double)work->count * work->rate_error;
    double of_right_side = 0;
    set_right_side(work, b, NULL);
    TRY(work->count > 0 ? solve_rest(work) : CF_OK);
    for (size_t row = 0; row < work->count; row++) {
        const bounded_sum sum = gather(work, work->metastable[row], b[work->metastable[row]]);
        at_metastable[0][row] = to_double(sum.value);
        of_right_side = worse(of_right_side, relative_error(&sum));
    }
    TRY(cf_linear_solve(work->of_censored, at_metastable[0], at_metastable[1], at_metastable[2]));
    double of_elimination = 0;
    for (size_t row = 0; row < work->count; row++) {
        x[work->metastable[row]] = at_metastable[1][row];
        of_elimination = fmax(of_elimination, at_metastable[2][row] / at_metastable[1][row]);
    }
    relative += of_right_side + of_elimination + 4 * ROUNDOFF;
    set_right_side(work, b, x);
    TRY(solve_rest(work));
    for (size_t state = 0; state < work->problem.chain->size; state++) {
        x[state] = work->is_metastable[state] ? x[state] : work->x[work->place[state]];
        error[state] = relative * x[state] +
                       (work->is_metastable[state] ? 0 : work->error[work->place[state]]);
    }
    return relative + work->rest_tolerance <= work->tolerance
               ? CF_OK
               : FAIL(work->interface.context, CF_ERROR_ACCURACY,
                      "the reduction is good to only %.1e", relative + work->rest_tolerance);
}

/* Each search may take four times as many states as the last, until one finds fewer. */
static cf_status find_metastable(aggregation *work) {
    size_t most = 0;
    size_t added = 0;
    for (int search = 0; added == most && work->count < MOST_METASTABLE; search++) {
        most = (size_t)smaller(1 << 2 * search, MOST_METASTABLE - (int)work->count);
        TRY(cf_metastable_add(work->interface.context, work->problem.chain, most,
                              work->is_metastable, &added));
        work->count += added;
    }
    return CF_OK;
}

static cf_status solve(inverse *self, const double *b, double tolerance, double *x, double *error) {
    aggregation *work = (aggregation *)self;
    TRY(work->of_censored == NULL ? split_chain(work, tolerance) : CF_OK);
    return solve_split(work, b, x, error);
}

cf_status cf_aggregation_open(arena *owner, const inverse_problem *problem, inverse **made) {
    aggregation *work = NEW(owner, aggregation, 1);
    bool *is_metastable = NEW(owner, bool, problem->chain->size);
    TRY(owner->status);
    *work =
        (aggregation){{.context = owner->context, .solve = solve}, *problem, owner, is_metastable};
    *made = &work->interface;
    if (problem->only_trap != NULL) {
        is_metastable[*problem->only_trap] = true;
        work->count = 1;
        return CF_OK;
    }
    return find_metastable(work);
}
