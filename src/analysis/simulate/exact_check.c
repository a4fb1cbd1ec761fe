/* A standard error knows only the states that were seen. So where the exact answer costs little, it
 * is found too, and every estimate is compared with it. One that is far out becomes undefined. */
#include "analysis/simulate/sampling.h"
#include "chain/count.h"

static const double TOLERANCE = 1e-9;

cf_status cf_chain_is_small(const analysis *job, bool *small) {
    const double most = (double)job->context->thresholds.most_checked;
    double states = HUGE_VAL;
    TRY(model_is_tabulated(job->model) && job->model->particles <= most
            ? cf_count_states(job->context, job->model, CF_CHAIN_CONFIGURATION, &states)
            : CF_OK);
    *small = states <= most;
    return CF_OK;
}

static size_t entry_count(const cf_field *field) {
    return field->values != NULL ? field->rows * field->columns : 1;
}

static double entry_of(const cf_field *field, size_t entry) {
    return field->values != NULL ? field->values[entry] : field->number;
}

/* Replaces the field by a copy that has NaN at the marked entries. */
static void withhold(cf_result *result, cf_field field, const bool *marked) {
    if (field.values == NULL) {
        cf_result_set_number(result, field.name, NAN);
        return;
    }
    double *copy = field.type == CF_FIELD_MATRIX
                       ? cf_result_add_matrix(result, field.name, field.rows, field.columns)
                       : cf_result_add_vector(result, field.name, field.rows);
    for (size_t entry = 0; copy != NULL && entry < entry_count(&field); entry++) {
        copy[entry] = marked[entry] ? (double)NAN : field.values[entry];
    }
}

/* The note quotes only the first miss; `noted` says whether there was one. */
static cf_status check_field(const analysis *job, const cf_result *exact, const cf_field *truths,
                             bool *noted) {
    cf_result *result = job->result;
    const char *name = truths->name;
    const cf_field *values = cf_result_field(result, name);
    const cf_field *errors = cf_result_field(result, cf_result_suffixed(name, "stderr").text);
    const cf_field *bounds = cf_result_field(exact, cf_result_suffixed(name, "error").text);
    if (errors == NULL || entry_count(values) != entry_count(truths)) {
        return CF_OK;
    }
    SCRATCH(scratch, job->context);
    bool *far = NEW(&scratch, bool, entry_count(values));
    TRY(scratch.status);
    size_t first = SIZE_MAX;
    for (size_t entry = entry_count(values); entry-- > 0;) {
        const double value = entry_of(values, entry);
        /* An infinite truth has NaN for its bound, and fmax drops that. */
        const double bound = bounds != NULL ? fmax(entry_of(bounds, entry), 0) : 0;
        far[entry] = fabs(value - entry_of(truths, entry)) >
                     FAR_ERRORS * entry_of(errors, entry) + bound + TOLERANCE * fabs(value);
        first = far[entry] ? entry : first;
    }
    if (first == SIZE_MAX) {
        return CF_OK;
    }
    /* Copies, since a change to the result may move its fields. */
    const cf_field estimates[] = {*values, *errors};
    if (!*noted) {
        const bool rough =
            bounds != NULL && entry_of(bounds, first) > 1e-6 * entry_of(truths, first);
        const bool by_runs = cf_result_field(result, "runs") != NULL;
        cf_result_note(result,
                       "The %s to trust: %s%s came out as %.6g +/- %.2g, but the chain has %s%.6g. "
                       "Figures so far out are left undefined. Leave out --method simulate to "
                       "solve this model.",
                       by_runs ? "runs are too few" : "run is too short",
                       truths->values != NULL ? "an entry of " : "", name,
                       entry_of(&estimates[0], first), entry_of(&estimates[1], first),
                       rough ? "about " : "", entry_of(truths, first));
    }
    *noted = true;
    withhold(result, estimates[0], far);
    withhold(result, estimates[1], far);
    return result->memory.status;
}

cf_status cf_check_exactly(const analysis *job, exact_method *solve, const void *request) {
    const double own_tolerance = job->context->tolerance;
    cf_result *exact = NULL;
    bool noted = false;
    job->context->tolerance = TOLERANCE;
    cf_status status = solve(job, request, &exact);
    job->context->tolerance = own_tolerance;
    if (status != CF_OK) {
        return status == CF_ERROR_MEMORY || status == CF_CANCELLED ? status : CF_OK;
    }
    for (size_t which = 0; which < exact->count && status == CF_OK; which++) {
        status = check_field(job, exact, &exact->fields[which], &noted);
    }
    cf_result_destroy(exact);
    return status;
}
