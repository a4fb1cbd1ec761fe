/* How much each state of a truncation matters to the passage: docs/methods/truncated.md.
 *
 * Most visits of a long wait say nothing of its length, since they are soon forgotten. So the path
 * is cut at a hub, its most visited state. Let B be minus the generator with the hub absorbing too.
 *
 *     B^T g = the start        the time in each state, before the hub is first reached
 *     B^T e = the hub's rates  the same in excursions, for each unit of time in the hub
 *     B h = k + 1 / T          what a visit is worth: the chance of the target before the hub, plus
 *                              the time until either, over the mean T; k is the rate of absorption
 *
 * All visits count on the way to the hub, and those of the excursions count by h. */
#include "analysis/passage/passage.h"
#include "markov/vectors.h"
#include "solve/linear/linear.h"

static const double ROUGH = 0.1; /* the tolerance of these solves */

/* The vectors leave the hub out. */
typedef struct {
    cf_context *context;
    sparse_chain rest;
    uint32_t *place;
    double *first, *excursion, *worth;
    double in_hub;   /* the whole time there */
    double mean;     /* T */
    double from_hub; /* the mean of a passage that starts there */
    bool stiff;      /* iteration may not have served */
} cut_path;

static cf_status solve_roughly(cut_path *path, bool transposed, double *const *vectors,
                               size_t count) {
    SCRATCH(scratch, path->context);
    linear_solver *solver = NULL;
    double *error = NEW(&scratch, double, path->rest.size);
    TRY(cf_linear_create(&scratch, &path->rest, (linear_request){CF_SOLVER_AUTO, ROUGH, transposed},
                         &solver));
    for (size_t which = 0; which < count; which++) {
        TRY(cf_linear_solve(solver, vectors[which], vectors[which], error));
    }
    path->stiff |= cf_linear_record(solver).solver != CF_SOLVER_ITERATIVE;
    return CF_OK;
}

static cf_status find_times(const passage_space *space, size_t hub, cut_path *path) {
    const sparse_chain *chain = space->chain->matrix;
    for (size_t row = 0; row < chain->size; row++) {
        if (row != hub) {
            path->first[path->place[row]] = space->start[row];
            path->excursion[path->place[row]] = cf_sparse_rate(chain, hub, row);
        }
    }
    TRY(solve_roughly(path, true, (double *[]){path->first, path->excursion}, 2));
    double reached = space->start[hub];
    double leaving = chain->absorption[hub];
    double cycle = 1;
    for (size_t row = 0; row < chain->size; row++) {
        if (row != hub) {
            const size_t own = path->place[row];
            reached += path->first[own] * cf_sparse_rate(chain, row, hub);
            leaving += path->excursion[own] * chain->absorption[row];
            cycle += path->excursion[own];
            path->mean += path->first[own];
        }
    }
    path->in_hub = reached / leaving;
    path->from_hub = cycle / leaving;
    path->mean += path->in_hub * cycle;
    return isfinite(path->mean) && path->mean > 0
               ? CF_OK
               : FAIL(path->context, CF_ERROR_ACCURACY, "the time is past the range of a double");
}

cf_status cf_passage_importance(cf_context *context, const passage_space *space,
                                path_summary *summary, importance *by_row) {
    const sparse_chain *chain = space->chain->matrix;
    const size_t size = chain->size;
    SCRATCH(scratch, context);
    cut_path path = {context, .place = NEW(&scratch, uint32_t, size), NEW(&scratch, double, size),
                     NEW(&scratch, double, size), NEW(&scratch, double, size)};
    bool *keep = NEW(&scratch, bool, size);
    TRY(scratch.status);
    for (size_t row = 0; row < size; row++) {
        keep[row] = row != summary->hub;
    }
    TRY(cf_sparse_restrict(&scratch, chain, keep, path.place, &path.rest));
    TRY(find_times(space, summary->hub, &path));
    for (size_t row = 0; row < size; row++) {
        if (keep[row]) {
            path.worth[path.place[row]] = chain->absorption[row] + 1 / path.mean;
        }
    }
    TRY(solve_roughly(&path, false, &path.worth, 1));
    /* Given that it has not ended at time 0, the mean is T over the sum of the start. */
    const double begins = cf_vector_sum(context, size, space->start, NULL);
    const double onward = fmax(1 / begins, path.from_hub / path.mean);
    double most = 0;
    for (size_t row = 0; row < size; row++) {
        const size_t own = path.place[row];
        const double first = keep[row] ? path.first[own] : 0;
        const double later = path.in_hub * (keep[row] ? path.excursion[own] : 1);
        const double worth = keep[row] ? path.worth[own] : 0;
        const double visits = (first + later) * chain->exit[row];
        by_row[row] = (importance){{first * chain->exit[row] * (onward + worth), first / path.mean},
                                   {later * chain->exit[row] * worth, later / path.mean}};
        summary->longest = fmax(summary->longest, (worth * path.mean + path.from_hub) * begins);
        summary->visits += visits / begins;
        summary->hub = visits > most ? row : summary->hub;
        most = fmax(most, visits);
    }
    summary->mean = path.mean;
    summary->has_other_traps = path.stiff;
    return CF_OK;
}
