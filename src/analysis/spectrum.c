/* The slowest rates at which the configuration chain forgets its start.
 *
 * The spectrum of a reducible chain is the union of those of its strong components, each with the
 * moves that leave it counted as absorption. A component of one state gives its rate of exit. */
#include "analysis/analysis.h"
#include "analysis/reduced/guesses.h"
#include "analysis/reduced/reduced.h"
#include "analysis/refusal.h"
#include "markov/classes.h"
#include "numeric/bounded.h"
#include "space/backend.h"
#include "space/state_space.h"

enum {
    DEFAULT_COUNT = 3
};

typedef struct {
    const analysis *job;
    double tolerance;
    size_t wanted, found;
    eigenvalue *values; /* the slowest so far, in order, and room for as many again */
    uint32_t closed_classes;
} collection;

static void keep_slowest(collection *all, size_t added) {
    const size_t count = all->found + added;
    cf_eigen_sort(all->values, count);
    all->found = count < all->wanted ? count : all->wanted;
}

static cf_status add_irreducible(collection *all, const eigen_problem *problem) {
    size_t added = 0;
    TRY(cf_eigen_slowest(problem, all->wanted, all->values + all->found, &added));
    keep_slowest(all, added);
    return CF_OK;
}

static cf_status add_component(collection *all, const sparse_chain *matrix,
                               const uint32_t *component, uint32_t which) {
    SCRATCH(scratch, all->job->context);
    bool *keep = NEW(&scratch, bool, matrix->size);
    TRY(scratch.status);
    for (size_t state = 0; state < matrix->size; state++) {
        keep[state] = component[state] == which;
    }
    eigen_problem problem = {NULL, true, all->tolerance, .quicker = REDUCED_IS_QUICKER};
    TRY(cf_generator_of_part(&scratch, matrix, keep, &problem.chain));
    problem.closed =
        weighted_sum(problem.chain->size, problem.chain->matrix->absorption, NULL) == 0;
    return add_irreducible(all, &problem);
}

static cf_status add_unbalanced(collection *all, const state_space *space) {
    const analysis *job = all->job;
    sparse_chain matrix;
    TRY(cf_chain_assemble(job->memory, &space->chain, &matrix));
    uint32_t *class_of = NEW(job->memory, uint32_t, matrix.size);
    uint32_t *component = NEW(job->memory, uint32_t, matrix.size);
    uint32_t *members = NEW(job->memory, uint32_t, matrix.size);
    TRY(job->memory->status);
    TRY(cf_strong_components(job->context, &matrix, component, class_of, &all->closed_classes));
    for (size_t state = 0; state < matrix.size; state++) {
        members[component[state]]++;
    }
    for (uint32_t state = 0; state < matrix.size; state++) {
        const double exit = matrix.exit[state];
        if (members[state] > 1) {
            TRY(add_component(all, &matrix, component, state));
        } else if (members[state] == 1 && exit > 0 &&
                   (all->found < all->wanted || exit < all->values[all->found - 1].rate)) {
            all->values[all->found] = (eigenvalue){exit, 0, 0};
            keep_slowest(all, 1);
        }
    }
    return CF_OK;
}

static cf_status add_balanced(collection *all, state_space *space) {
    eigen_problem problem = {NULL, true, all->tolerance, cf_reduced_guesses(space),
                             REDUCED_IS_QUICKER};
    TRY(space_generator(space, NULL, &problem.chain));
    return space->chain.count > 1 ? add_irreducible(all, &problem) : CF_OK;
}

static cf_status write_rates(const collection *all) {
    cf_result *result = all->job->result;
    const double rounding = cf_model_rounding(all->job->model);
    const eigenvalue *values = all->values;
    const double error = values[0].error + rounding * hypot(values[0].rate, values[0].frequency);
    cf_result_set_bounded(result, "gap", values[0].rate, error);
    cf_result_set_bounded(result, "relaxation_time", 1 / values[0].rate,
                          error / values[0].rate / values[0].rate);
    double *rates = cf_result_add_vector(result, "rates", all->found);
    double *errors = cf_result_add_vector(result, "rates_error", all->found);
    double *frequencies = model_is_balanced(all->job->model)
                              ? NULL
                              : cf_result_add_vector(result, "frequencies", all->found);
    TRY(result->memory.status);
    for (size_t which = 0; which < all->found; which++) {
        rates[which] = values[which].rate;
        errors[which] =
            values[which].error + rounding * hypot(values[which].rate, values[which].frequency);
        if (values[which].error >
            all->tolerance * hypot(values[which].rate, values[which].frequency)) {
            cf_result_note(result, "Some rates are ill conditioned, and have fewer digits than the "
                                   "tolerance; rates_error bounds their errors.");
        }
        if (frequencies != NULL) {
            /* Rounding splits a repeated rate into a pair, whose frequency is all error. */
            const bool real = fabs(values[which].frequency) < values[which].error;
            frequencies[which] = real ? 0 : values[which].frequency;
            errors[which] += real ? fabs(values[which].frequency) : 0;
        }
    }
    if (all->closed_classes > 1) {
        cf_result_note(result,
                       "The chain has %u closed classes, so it never forgets its start. These are "
                       "the rates at which it nears its limit.",
                       all->closed_classes);
    }
    return CF_OK;
}

static cf_status find_spectrum(const analysis *job, const void *given) {
    const cf_spectrum_request *request = given;
    TRY(cf_model_require_table(job->context, job->model));
    const bool balanced = model_is_balanced(job->model);
    if (request->count < 0 || request->count > MOST_RATES) {
        return FAIL(job->context, CF_ERROR_INPUT, "--count is %d; it must be between 1 and %d",
                    request->count, MOST_RATES);
    }
    collection all = {job, .wanted = request->count > 0 ? (size_t)request->count : DEFAULT_COUNT,
                      .closed_classes = 1};
    if (request->method == CF_METHOD_REDUCED) {
        return cf_spectrum_by_reduction(job, all.wanted);
    }
    if (request->method != CF_METHOD_AUTO && request->method != CF_METHOD_MATRIX) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "spectrum has no method '%s'; use auto, matrix or reduced",
                    cf_method_name(request->method));
    }
    cf_analysis_write_exact(job);
    state_space *space = NULL;
    TRY(cf_analysis_tolerance(job, &all.tolerance));
    cf_backend_consider(job, CF_SOLVER_AUTO,
                        balanced ? backend_needs_operator(job->context)
                                 : "without detailed balance, the spectrum needs the matrix");
    const solve_plan plan = {CF_CHAIN_CONFIGURATION, CF_SOLVER_ITERATIVE,
                             balanced ? WANT_EIGENVALUES : WANT_MATRIX};
    generator_form form = FORM_STORED;
    TRY(cf_require_plan(job, plan, NULL));
    TRY(cf_sizing_form(job->context, job->model, plan, &form));
    all.values = NEW(job->memory, eigenvalue, 2 * all.wanted);
    TRY(cf_space_open(job->memory, job->model, plan.kind, form, &space));
    TRY(cf_analysis_explain(job, "the spectrum", CF_SOLVER_AUTO,
                            balanced ? add_balanced(&all, space) : add_unbalanced(&all, space)));
    if (all.found == 0) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "nothing ever happens in this chain, so it has no rates; it needs two "
                    "particles that can merge or split");
    }
    cf_result_set_integer(job->result, "states", space->chain.count);
    return write_rates(&all);
}

/* The error of a rate is that of its complex eigenvalue, so it is the frequency's too. Frequencies
 * that are all 0 are no figure, since a nearby model with detailed balance reports none. */
static double frequency_error(const cf_result *result, const cf_field *field, size_t entry) {
    bool complex_rates = false;
    for (size_t row = 0; strcmp(field->name, "frequencies") == 0 && row < field->rows; row++) {
        complex_rates |= field->values[row] != 0;
    }
    return complex_rates ? cf_result_field(result, "rates_error")->values[entry] : -1;
}

cf_status cf_spectrum(cf_context *context, const cf_model *model,
                      const cf_spectrum_request *request, cf_result **result) {
    cf_spectrum_request own;
    const question asked = {find_spectrum,
                            &own,
                            sizeof own,
                            &own.sensitivity,
                            &own.method,
                            .may_reduce = true,
                            .implied_error = frequency_error};
    return cf_analysis_run(context, model, request, &asked, result);
}
