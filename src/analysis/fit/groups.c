/* Groups of cells, each with its own a. Twice the gain in log-likelihood over one shared a is about
 * chi-square, with a degree of freedom for each further group (Wilks 1938). */
#include "analysis/fit/fit.h"

/* What each group keeps of its own result, and under which name. */
static const char *const KEPT[][2] = {{"a"},
                                      {"a_low"},
                                      {"a_high"},
                                      {"a_error"},
                                      {"a_low_error"},
                                      {"a_high_error"},
                                      {"observations"},
                                      {"skipped"},
                                      {"log_likelihood"},
                                      {"p_value", "fit_p_value"},
                                      {"particles"},
                                      {"p2"},
                                      {"p2_low"},
                                      {"p2_high"},
                                      {"separation.mean"},
                                      {"separation.mean_low"},
                                      {"separation.mean_high"},
                                      {"recurrence.mean"},
                                      {"recurrence.mean_low"},
                                      {"recurrence.mean_high"},
                                      {"rate_scale"},
                                      {"rate_scale_low"},
                                      {"rate_scale_high"}};

enum {
    KEPT_COUNT = sizeof KEPT / sizeof *KEPT,
    FEW_CELLS = 10 /* in a group; the chi-square law is then rough */
};

typedef struct {
    fit_family *family;
    const cf_fit_request *request;
    const observations *seen;
    cf_result *result;
    double *columns[KEPT_COUNT];
    int first, last; /* of the pooled histogram */
    double *observed, *expected;
    int fitted;
    double log_likelihood; /* of the groups that were fitted */
    bool rough;
} comparison;

static cf_status fit_group(arena *owner, comparison *work, size_t group, cf_result *own) {
    const size_t row = group * (size_t)(work->last - work->first + 1);
    sample_fit sample;
    TRY(cf_likelihood_create(owner, work->family, work->seen, (int)group, &sample.data));
    cf_result_set_number(own, "observations", sample.data.observations);
    cf_result_set_number(own, "skipped", work->seen->groups[group].skipped);
    if (sample.data.count == 0) {
        cf_result_note(own, "No cell has a count, so the group is left out of the test.");
        return CF_OK;
    }
    TRY(cf_fit_sample(owner, work->request, &sample, own));
    cf_fit_note_goodness(own);
    cf_result_set_number(own, "particles", cf_likelihood_particles(&sample.data));
    cf_fit_histogram(&sample, work->first, work->last, work->observed + row, work->expected + row);
    work->fitted++;
    work->log_likelihood += cf_result_number(own, "log_likelihood");
    work->rough |= sample.data.observations < FEW_CELLS || sample.peak.edge != 0;
    return CF_OK;
}

static cf_status add_group(comparison *work, size_t group) {
    cf_context *context = work->family->context;
    const char *name = work->seen->groups[group].name;
    SCRATCH(scratch, context);
    cf_result *own = NULL;
    TRY(cf_result_create_within(&scratch, &own));
    const cf_status status = fit_group(&scratch, work, group, own);
    if (status != CF_OK) {
        return FAIL(context, status, "in the group '%.100s', %s", name, context->message);
    }
    TRY(own->memory.status);
    for (size_t which = 0; which < KEPT_COUNT; which++) {
        work->columns[which][group] = cf_result_number(own, KEPT[which][0]);
    }
    const cf_field *notes = cf_result_field(own, "notes");
    for (size_t note = 0; notes != NULL && note < notes->rows; note++) {
        cf_result_note(work->result, "Group '%.100s': %s", name, notes->texts[note]);
    }
    return CF_OK;
}

static void write_test(const comparison *work) {
    cf_result *result = work->result;
    const double statistic =
        fmax(2 * (work->log_likelihood - cf_result_number(result, "log_likelihood")), 0);
    cf_result_set_number(result, "groups.p_value", cf_chi_square_tail(statistic, work->fitted - 1));
    cf_result_set_number(result, "groups.chi_square", statistic);
    cf_result_set_integer(result, "groups.degrees_of_freedom", (uint64_t)work->fitted - 1);
    cf_result_set_number(result, "groups.aic", 2 * work->fitted - 2 * work->log_likelihood);
    if (work->fitted < 2) {
        cf_result_note(result, "There is only one group, so there is nothing to compare.");
    } else if (work->rough) {
        cf_result_note(result,
                       "A group has under %d cells, or a best a of 0 or infinity, so the "
                       "p-value of the comparison is rough.",
                       FEW_CELLS);
    }
}

cf_status cf_fit_compare_groups(fit_family *family, const cf_fit_request *request,
                                const observations *seen, cf_result *result) {
    const cf_field *listed = cf_result_field(result, "histogram.clusters");
    const size_t counts = listed->rows;
    comparison work = {family,
                       request,
                       seen,
                       result,
                       .first = (int)listed->values[0],
                       .last = (int)listed->values[counts - 1]};
    for (size_t group = 0; group < seen->group_count; group++) {
        cf_result_append(result, "groups.names", seen->groups[group].name);
    }
    for (size_t which = 0; which < KEPT_COUNT; which++) {
        const char *name = KEPT[which][KEPT[which][1] != NULL];
        work.columns[which] =
            cf_result_add_vector(result, cf_result_name("groups", name).text, seen->group_count);
    }
    work.observed =
        cf_result_add_matrix(result, "groups.histogram.observed", seen->group_count, counts);
    work.expected =
        cf_result_add_matrix(result, "groups.histogram.expected", seen->group_count, counts);
    TRY(result->memory.status);
    for (size_t group = 0; group < seen->group_count; group++) {
        TRY(add_group(&work, group));
    }
    write_test(&work);
    return CF_OK;
}
