#include "analysis/simulate/answer.h"

#include "chain/count.h"

#include <stdio.h>
#include <string.h>

/* A count that is low by chance also gives a low error. With this many runs added to it, a Poisson
 * count lies FAR_ERRORS under its mean less than once in 10,000 times. */
static const double UNSEEN_RUNS = 8;

/* Relative, of the exact answer. */
static const double CHECK_TOLERANCE = 1e-9;

estimate cf_proportion(double hits, double runs) {
    const double share = (hits + UNSEEN_RUNS) / (runs + 2 * UNSEEN_RUNS);
    return (estimate){hits / runs, sqrt(share * (1 - share) / runs)};
}

estimate cf_sample_mean(double sum, double squares, double runs, double step) {
    const double spread = fmax(squares - sum * sum / runs, 0);
    return (estimate){sum / runs, sqrt((spread + UNSEEN_RUNS * step * step) / (runs - 1) / runs)};
}

estimate_array *cf_answer_add(sampled_answer *answer, const char *name, size_t rows,
                              size_t columns) {
    estimate_array *array = &answer->arrays[answer->count++];
    *array = (estimate_array){.rows = rows, .columns = columns};
    (void)snprintf(array->name.text, sizeof array->name.text, "%s", name);
    array->values = NEW(answer->job->memory, double, estimate_count(array));
    array->errors = NEW(answer->job->memory, double, estimate_count(array));
    return array;
}

void cf_answer_compare(sampled_answer *answer, const estimate_array *array, size_t entry,
                       bounded truth) {
    const estimate found = {array->values[entry], array->errors[entry]};
    /* An infinite truth has NaN for its error, which fmax drops. */
    const double allowed =
        FAR_ERRORS * found.error + fmax(truth.error, 0) + CHECK_TOLERANCE * fabs(found.value);
    if (!(fabs(found.value - truth.value) > allowed)) {
        return;
    }
    if (!answer->refuted) {
        cf_result_note(answer->job->result,
                       "The %s to trust: %s%s came out as %.6g +/- %.2g, but the chain has %s%.6g. "
                       "Figures so far out are left undefined. Leave out --method simulate to "
                       "solve this model.",
                       answer->from_runs ? "runs are too few" : "run is too short",
                       array->rows > 0 ? "an entry of " : "", array->name.text, found.value,
                       found.error, truth.error > 1e-6 * truth.value ? "about " : "", truth.value);
    }
    answer->refuted = true;
    estimate_store(array, entry, (estimate){NAN, NAN});
}

cf_status cf_chain_is_small(const analysis *job, bool *small) {
    const double most = (double)job->context->thresholds.most_checked;
    double states = HUGE_VAL;
    TRY(model_is_tabulated(job->model) && job->model->particles <= most
            ? cf_count_states(job->context, job->model, CF_CHAIN_CONFIGURATION, &states)
            : CF_OK);
    *small = states <= most;
    return CF_OK;
}

static double entry_of(const cf_field *field, size_t entry) {
    return field == NULL           ? (double)NAN
           : field->values != NULL ? field->values[entry]
                                   : field->number;
}

/* A field has the same name and shape under every method. One that the exact result lacks is NaN,
 * which refutes nothing. */
cf_status cf_answer_check(sampled_answer *answer, exact_method *solve, const void *request,
                          bool cheap) {
    const analysis *job = answer->job;
    const double own_tolerance = job->context->tolerance;
    cf_result *exact = NULL;
    TRY(cheap ? CF_OK : cf_chain_is_small(job, &cheap));
    job->context->tolerance = CHECK_TOLERANCE;
    const cf_status status = cheap ? solve(job, request, &exact) : CF_ERROR_TOO_LARGE;
    job->context->tolerance = own_tolerance;
    answer->checked |= status == CF_OK;
    for (size_t which = 0; which < answer->count && status == CF_OK; which++) {
        const estimate_array *array = &answer->arrays[which];
        const char *name = array->name.text;
        const cf_field *truths = cf_result_field(exact, name);
        const cf_field *errors = cf_result_field(exact, cf_result_suffixed(name, "error").text);
        for (size_t entry = 0; entry < estimate_count(array); entry++) {
            cf_answer_compare(answer, array, entry,
                              (bounded){entry_of(truths, entry), entry_of(errors, entry)});
        }
    }
    cf_result_destroy(exact);
    return unless_refused(status);
}

static void write_field(cf_result *result, const char *name, const estimate_array *shape,
                        const double *entries) {
    if (shape->rows == 0) {
        cf_result_set_number(result, name, *entries);
        return;
    }
    double *copy = shape->columns > 0
                       ? cf_result_add_matrix(result, name, shape->rows, shape->columns)
                       : cf_result_add_vector(result, name, shape->rows);
    if (copy != NULL) {
        memcpy(copy, entries, estimate_count(shape) * sizeof *copy);
    }
}

/* A finite value with no finite error is unknown, and a value that is not finite has no error. */
cf_status cf_answer_write(sampled_answer *answer) {
    cf_result *result = answer->job->result;
    for (size_t which = 0; which < answer->count; which++) {
        const estimate_array *array = &answer->arrays[which];
        for (size_t entry = 0; entry < estimate_count(array); entry++) {
            const double value = array->values[entry];
            if (!isfinite(value) || !isfinite(array->errors[entry])) {
                estimate_store(array, entry, (estimate){isinf(value) ? value : (double)NAN, NAN});
            }
        }
        write_field(result, array->name.text, array, array->values);
        write_field(result, cf_result_suffixed(array->name.text, "stderr").text, array,
                    array->errors);
    }
    answer->count = 0;
    return result->memory.status;
}
