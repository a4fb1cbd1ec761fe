/* The score dL / d log a from values of L alone. A fit takes finite differences nowhere else. */
#include "analysis/fit/likelihood.h"
#include "numeric/derivative.h"

/* A search for its root needs few digits of the score. Near the root they are all it has. */
static const double SCORE_TOLERANCE = 1e-4;

typedef struct {
    const likelihood *data;
    likelihood_point centre;
} score_problem;

/* L(a) - L(centre) */
static cf_status rise_to(void *data, double a, bounded *rise, bool *defined) {
    const score_problem *problem = data;
    SCRATCH(scratch, problem->data->context);
    parameter_list parameters = problem->data->family->parameters;
    likelihood_point moved = {log(a)};
    parameters.of[STRENGTH].value = a;
    TRY(problem->data->methods->evaluate(&scratch, problem->data, &parameters, &moved));
    *rise = likelihood_difference(problem->data, &problem->centre, &moved);
    *defined = isfinite(rise->value);
    return CF_OK;
}

cf_status cf_score_by_differences(const likelihood *data, double x, bounded *score) {
    SCRATCH(scratch, data->context);
    score_problem problem = {data};
    const derivative_problem wanted = {rise_to, &problem, 1, exp(x), &(bounded){0, 0}, SCORE_TOLERANCE};
    bounded slope = {NAN, NAN};
    step_coverage coverage;
    TRY(likelihood_at(&scratch, data, x, &problem.centre));
    TRY(problem.centre.law != NULL ? cf_differentiate(data->context, &wanted, &slope, &coverage) : CF_OK);
    *score = isnan(slope.value) ? (bounded){0, HUGE_VAL} : (bounded){wanted.x * slope.value, wanted.x * slope.error};
    return CF_OK;
}
