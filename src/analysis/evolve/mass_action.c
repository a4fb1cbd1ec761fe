/* `evolve --mass-action`. The equations are solved twice, and the gap between a coarse and a fine
 * solution gives the error of the fine one. */
#include "analysis/evolve/evolve.h"
#include "analysis/evolve/kinetics.h"
#include "numeric/root.h"
#include "partition/partition.h"

#include <string.h>
#include <strings.h>

enum {
    MOST_SIZES = 1000 /* a step factors several dense matrices of this order */
};

static const double COARSENESS = 30; /* the ratio of the two tolerances */
static const double FINEST_TOLERANCE = 1e-13, COARSEST_TOLERANCE = 1e-8;
static const double MARGIN = 10; /* on a stiff model, the fine solution may be no better */
static const double WIDEST_ERROR = 1e-2;

/* Without detailed balance, the time that is given to settle, in units of the fastest reaction; and
 * the most that the counts may change over its last nine tenths. */
static const double SETTLING_TIME = 1e12;
static const double MOST_UNSETTLED = 1e-6;

static const cf_model *model_after(const evolution *work, size_t changes) {
    return changes > 0 ? work->request->changes[changes - 1].model : work->job->model;
}

cf_status cf_mass_action_check(const evolution *work) {
    const analysis *job = work->job;
    const cf_evolve_request *request = work->request;
    if (job->model->max_size > MOST_SIZES) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE,
                    "--mass-action is limited to %d sizes, and this model has %d; cap them with -M",
                    MOST_SIZES, job->model->max_size);
    }
    const double latest = work->times.values[work->order[work->times.count - 1]];
    for (size_t changed = 0; changed <= request->change_count; changed++) {
        const cf_model *model = model_after(work, changed);
        TRY(cf_model_require_table(job->context, model));
        const double start = changed > 0 ? request->changes[changed - 1].time : 0;
        const double end =
            changed < request->change_count ? request->changes[changed].time : latest;
        const double longest = MOST_STIFFNESS / cf_kinetics_fastest_rate(model);
        if (fmin(end, latest) - start > longest) {
            return FAIL(job->context, CF_ERROR_TOO_LARGE,
                        "--mass-action can follow these rates for a time of at most %.3g; ask for "
                        "earlier times, or for --from equilibrium",
                        longest);
        }
    }
    return CF_OK;
}

static double relative_gap(const double *counts, const double *others, size_t sizes) {
    double gap = 0;
    for (size_t place = 0; place < sizes; place++) {
        gap = fmax(gap, fabs(counts[place] - others[place]) / (fabs(counts[place]) + COUNT_FLOOR));
    }
    return gap;
}

/* ---- The start ------------------------------------------------------------------------------- */

typedef struct {
    const cf_model *model;
    double *counts;
} balanced_counts;

/* Every flux vanishes at c_k = w_k z^k. Sets those counts, and gives log(their mass / N). */
static cf_status excess_mass(void *data, double log_z, double *excess) {
    const balanced_counts *state = data;
    const double most_log = 300;
    double mass = 0;
    for (int size = 1; size <= state->model->max_size; size++) {
        const double log_weight = cf_wide_log(series_get(&state->model->weights, size));
        state->counts[size - 1] = exp(fmin(log_weight + size * log_z, most_log));
        mass += size * state->counts[size - 1];
    }
    *excess = log(mass / state->model->particles);
    return CF_OK;
}

static cf_status start_balanced(balanced_counts *state, double *error) {
    const cf_model *model = state->model;
    /* At the least z for which one size holds all N, each holds at most that. */
    double highest = HUGE_VAL;
    for (int size = 1; size <= model->max_size; size++) {
        highest = fmin(highest, (log((double)model->particles / size) -
                                 cf_wide_log(series_get(&model->weights, size))) /
                                    size);
    }
    root_bracket bracket = {{highest - log(model->max_size) - 1, highest + 0.01}};
    double log_z = 0;
    double excess = 0;
    TRY(excess_mass(state, bracket.x[0], &bracket.value[0]));
    TRY(excess_mass(state, bracket.x[1], &bracket.value[1]));
    TRY(cf_root_find(excess_mass, state, &bracket, 2 * ROUNDOFF * fabs(highest), ROUNDOFF, &log_z));
    TRY(excess_mass(state, log_z, &excess));
    *error = model->max_size * (fabs(excess) + 8 * ROUNDOFF * (fabs(log_z) + 1));
    return CF_OK;
}

static cf_status start_settled(const analysis *job, double tolerance, double *counts,
                               double *error) {
    SCRATCH(scratch, job->context);
    const size_t sizes = (size_t)job->model->max_size;
    const double time = SETTLING_TIME / fmax(cf_kinetics_fastest_rate(job->model), LEAST_RATE);
    double *earlier = NEW(&scratch, double, sizes);
    kinetics *equations = NULL;
    TRY(scratch.status);
    counts[0] = job->model->particles;
    TRY(cf_kinetics_create(&scratch, job->model, tolerance, counts, &equations));
    TRY(cf_kinetics_advance(equations, time / 10));
    memcpy(earlier, counts, sizes * sizeof *counts);
    TRY(cf_kinetics_advance(equations, time));
    *error = relative_gap(counts, earlier, sizes);
    return *error <= MOST_UNSETTLED
               ? CF_OK
               : FAIL(job->context, CF_ERROR_ACCURACY,
                      "--mass-action: the equations have not settled by the time %.3g, so there is "
                      "no equilibrium to start from; give --from a configuration",
                      time);
}

/* `counts` come zeroed. Their error is relative. */
static cf_status find_start(const evolution *work, double tolerance, double *counts,
                            double *error) {
    const analysis *job = work->job;
    const char *from = work->request->from != NULL ? work->request->from : "monomers";
    if (strcasecmp(from, "equilibrium") == 0) {
        return model_is_balanced(job->model)
                   ? start_balanced(&(balanced_counts){job->model, counts}, error)
                   : start_settled(job, tolerance, counts, error);
    }
    partition start;
    TRY(cf_partition_parse(job->context, from, job->model->particles, job->model->max_size,
                           &start));
    for (int run = 0; run < start.distinct; run++) {
        counts[start.runs[run].size - 1] = start.runs[run].count;
    }
    *error = 0;
    return CF_OK;
}

/* ---- The solution ---------------------------------------------------------------------------- */

/* `rows` has N entries for each time. */
static cf_status solve(const evolution *work, double tolerance, double *rows, double *start_error) {
    const analysis *job = work->job;
    const cf_evolve_request *request = work->request;
    const size_t sizes = (size_t)job->model->max_size;
    double *counts = NEW(job->memory, double, sizes);
    TRY(job->memory->status);
    TRY(find_start(work, tolerance, counts, start_error));
    double start = 0;
    for (size_t changed = 0, next = 0; next < work->times.count; changed++) {
        SCRATCH(scratch, job->context);
        const double end =
            changed < request->change_count ? request->changes[changed].time : HUGE_VAL;
        kinetics *equations = NULL;
        TRY(cf_kinetics_create(&scratch, model_after(work, changed), tolerance, counts,
                               &equations));
        for (; next < work->times.count && work->times.values[work->order[next]] <= end; next++) {
            const size_t row = work->order[next];
            TRY(cf_kinetics_advance(equations, work->times.values[row] - start));
            memcpy(rows + row * (size_t)job->model->particles, counts, sizes * sizeof *counts);
            TRY(cf_context_progress(job->context, "mass action",
                                    (double)(next + 1) / (double)work->times.count));
        }
        TRY(next < work->times.count ? cf_kinetics_advance(equations, end - start) : CF_OK);
        start = end;
    }
    return CF_OK;
}

cf_status cf_mass_action_add(const evolution *work) {
    const analysis *job = work->job;
    const size_t particles = (size_t)job->model->particles;
    const size_t cap = (size_t)job->model->max_size;
    const double tolerance =
        fmin(fmax(job->context->tolerance / 1000, FINEST_TOLERANCE), COARSEST_TOLERANCE);
    const history sizes = cf_evolution_add(work, "mass_action.sizes", "error", particles);
    const history clusters = cf_evolution_add(work, "mass_action.mean_clusters", "error", 0);
    TRY(job->result->memory.status);
    double start_error = 0;
    /* The coarse solution waits where the errors will go. */
    TRY(solve(work, COARSENESS * tolerance, sizes.errors, &start_error));
    TRY(solve(work, tolerance, sizes.values, &start_error));
    /* The two may agree by chance in one count, or at one time. So every count is given the widest
     * gap so far, and no less than the coarse tolerance. */
    double gap = COARSENESS * tolerance;
    double width = 0;
    for (size_t next = 0; next < work->times.count; next++) {
        const size_t row = work->order[next];
        double *counts = sizes.values + row * particles;
        double *errors = sizes.errors + row * particles;
        gap = fmax(gap, relative_gap(counts, errors, cap));
        width = MARGIN * (gap + start_error);
        for (size_t place = 0; place < cap; place++) {
            errors[place] = width * (fabs(counts[place]) + COUNT_FLOOR);
            counts[place] = fmax(counts[place], 0);
            clusters.values[row] += counts[place];
            clusters.errors[row] += errors[place];
        }
    }
    if (width > WIDEST_ERROR) {
        return FAIL(job->context, CF_ERROR_ACCURACY,
                    "--mass-action: two solutions share under two digits; use a smaller --tol, "
                    "earlier times or less extreme rates");
    }
    if (width > job->context->tolerance) {
        cf_result_note(job->result,
                       "Mass action did not reach --tol: its errors are up to about %.0e, "
                       "relatively.",
                       width);
    }
    return cf_evolution_add_yield(work, "mass_action.yield", "error", sizes);
}
