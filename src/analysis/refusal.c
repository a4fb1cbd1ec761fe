#include "analysis/refusal.h"

#include "base/forecast.h"
#include "base/memory.h"
#include "base/minmax.h"
#include "base/text.h"

#include <stdio.h>

/* The largest N that fits, by bisection on a copy of the model that differs only in N. */
static cf_status largest_fitting(cf_context *context, const cf_model *model, solve_plan plan,
                                 int *fits) {
    cf_model trial = *model;
    *fits = 1;
    for (int fails = model->particles; fails - *fits > 1;) {
        double bytes = 0;
        trial.particles = smaller((*fits + fails) / 2, 2 * *fits);
        trial.max_size = smaller(model->max_size, trial.particles);
        TRY(cf_sizing_bytes(context, &trial, plan, &bytes));
        *(bytes <= cf_memory_left(context) ? fits : &fails) = trial.particles;
    }
    return CF_OK;
}

static cf_status require_size(cf_context *context, cf_solver solver, double states) {
    if (solver == CF_SOLVER_GTH && states > GTH_MOST_STATES) {
        return FAIL(context, CF_ERROR_TOO_LARGE,
                    "GTH elimination is limited to %d states, not %.0f; use --solver auto or "
                    "iterative",
                    GTH_MOST_STATES, states);
    }
    return CF_OK;
}

cf_status cf_require_plan(const analysis *job, solve_plan plan, const char *other) {
    cf_context *context = job->context;
    const cf_model *model = job->model;
    double bytes = 0;
    double states = 0;
    TRY(cf_count_states(context, model, plan.kind, &states));
    TRY(cf_sizing_bytes(context, model, plan, &bytes));
    if (bytes <= cf_memory_left(context)) {
        return require_size(context, plan.solver, states);
    }
    int fits = 0;
    int fits_iterating = 0;
    TRY(largest_fitting(context, model, plan, &fits));
    TRY(largest_fitting(context, model, (solve_plan){plan.kind, CF_SOLVER_ITERATIVE, plan.goal},
                        &fits_iterating));
    char what[160];
    char cure[400];
    (void)snprintf(what, sizeof what, "the %s chain has %s states; the %s solver",
                   kind_of(plan.kind)->name, cf_text_count(states).text,
                   cf_solvers[plan.solver].any_iteration ? "iterative"
                                                         : cf_solvers[plan.solver].name);
    int length = fits < 2 ? snprintf(cure, sizeof cure, "allow more memory")
                          : snprintf(cure, sizeof cure, "it would fit at N = %d or less", fits);
    if (!cf_solvers[plan.solver].any_iteration && fits_iterating > fits) {
        length +=
            fits_iterating + 1 == model->particles
                ? snprintf(cure + length, sizeof cure - (size_t)length, ". Use --solver iterative")
                : snprintf(cure + length, sizeof cure - (size_t)length,
                           ", and --solver iterative at N = %d", fits_iterating);
    }
    if (other != NULL) {
        (void)snprintf(cure + length, sizeof cure - (size_t)length, ". %s", other);
    }
    return cf_memory_require(context, bytes, what, cure);
}

cf_status cf_require_solver(const analysis *job, cf_solver solver, double states) {
    char what[96];
    (void)snprintf(what, sizeof what, "the %s solver, on %s states,", cf_solvers[solver].name,
                   cf_text_count(states).text);
    TRY(cf_memory_require(job->context, cf_sizing_solver_bytes(job->model, solver, states, 0), what,
                          "use --solver iterative"));
    return require_size(job->context, solver, states);
}

cf_status cf_forecast_plan(const analysis *job, solve_plan plan, double states,
                           const char *quicker) {
    TRY(states > 0 ? CF_OK : cf_count_states(job->context, job->model, plan.kind, &states));
    cf_forecast(job->context,
                cf_sizing_seconds(job->context, job->model, plan, states) /
                    rank_count(job->context),
                cf_solvers[plan.solver].any_iteration ? quicker : "--solver auto is quicker");
    return CF_OK;
}
