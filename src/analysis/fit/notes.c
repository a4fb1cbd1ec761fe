/* What the reader of a fit should know, beside its figures. */
#include "analysis/fit/answer.h"

#include <stdio.h>
#include <string.h>

enum {
    FEW_CELLS = 10 /* in a group; the chi-square law is then a rough approximation */
};

static const double BAD_FIT = 0.01; /* a smaller p-value gets a note */

/* Two parameters trade against each other if their correlation is past this. */
static const double ENTANGLED = 0.9;

/* The error of an end gets a note past this share of its distance from the best value. */
static const double UNSETTLED = 0.2;

/* An error of L that moves the end of an interval by about a hundredth of its reach. */
static const double LARGE_ERROR = 0.04;

/* ---- A fit of a alone ------------------------------------------------------------------------ */

static void note_peak(const sample_fit *fit, note_list *notes) {
    const likelihood_peak *peak = &fit->peak;
    const char *noun = leading_term(fit->sample)->methods->noun;
    const double tolerance = notes->memory->context->tolerance;
    const search_result ends[] = {peak->ends[0], peak->ends[peak->end_count - 1]};
    const double worst = expm1(fmax(peak->best.x.error, fmax(ends[0].x.error, ends[1].x.error)));
    if (worst > tolerance) {
        cf_note(notes,
                "The best a and its interval are known only to %.1e, relatively, which misses the "
                "tolerance of %g: rounding in the rates hides smaller changes of the likelihood, "
                "or the kernel is not smooth in a there.",
                worst, tolerance);
    }
    if (peak->best.edge != 0) {
        cf_note(notes,
                "The best a is %s: the likelihood still rises at a = %.0e, where the search ends. "
                "The %s bound a on one side only.",
                peak->best.edge < 0 ? "0" : "infinite", exp(peak->best.x.value), noun);
    }
    for (int end = 0; end < 2; end++) {
        if (ends[end].edge != 0 && ends[end].edge != peak->best.edge) {
            cf_note(
                notes,
                "The interval has no %s end: the %s still allow a = %.0e, where the search ends.",
                end == 0 ? "lower" : "upper", noun, exp(ends[end].x.value));
        }
    }
}

static void note_second_peak(const likelihood_peak *peak, double drop, note_list *notes) {
    if (!isnan(peak->second)) {
        cf_note(notes,
                "The likelihood has two peaks. Another value, a = %.4g, %s: its log-likelihood is "
                "lower by %.3g.",
                exp(peak->second),
                peak->second_drop < drop ? "fits about as well" : "is the second",
                fmax(peak->second_drop, 0));
    }
    if (peak->second_drop < 2 * drop) {
        cf_note(notes, "Chance may have raised the wrong peak. With two so nearly level, a 95%% "
                       "region can hold the true a in as few as 88%% of experiments.");
    }
    char listed[MESSAGE_LENGTH] = "";
    for (size_t end = 0; end < peak->end_count; end += 2) {
        const size_t length = strlen(listed);
        (void)snprintf(listed + length, sizeof listed - length, "%s%.4g to %.4g",
                       end > 0 ? ", and " : "", strength_of(peak->ends[end]).value,
                       strength_of(peak->ends[end + 1]).value);
    }
    if (peak->end_count > 2) {
        cf_note(notes,
                "The 95%% region of a is in %zu pieces: %s. The interval spans them all, though "
                "the values between them fit badly.",
                peak->end_count / 2, listed);
    }
}

/* ---- A fit of several parameters ------------------------------------------------------------- */

typedef struct {
    const char *name;
    interval_estimate found;
    bool open[2];
} fitted_variable;

/* In the order of the search. */
static fitted_variable variable_of(const sample_fit *fit, size_t which) {
    const fit_plan *plan = fit->search->plan;
    const free_name *name = which > 0 && which <= plan->free_count ? &plan->free[which - 1] : NULL;
    fitted_variable made = {"a", fit->a};
    if (name != NULL) {
        made =
            (fitted_variable){plan->family->parameters.of[name->place].name, fit->free[which - 1]};
    } else if (which > 0) {
        made = (fitted_variable){"the rate scale", fit->consequences[CONSEQUENCE_RATE_SCALE]};
    }
    made.open[0] = made.found.low == (name == NULL || name->positive ? 0 : -HUGE_VAL);
    made.open[1] = made.found.high == HUGE_VAL;
    return made;
}

static void note_ends(fitted_variable variable, note_list *notes) {
    if (variable.open[0] && variable.open[1]) {
        cf_note(notes,
                "The data do not determine %s: its interval is open on both sides, and the value "
                "given is one of many.",
                variable.name);
    } else if (variable.open[0] || variable.open[1]) {
        cf_note(notes, "The data bound %s on one side only: its interval has no %s end.",
                variable.name, variable.open[0] ? "lower" : "upper");
    }
    const interval_estimate found = variable.found;
    if (!found.at_closed_end && (found.errors[1] > UNSETTLED * (found.value - found.low) ||
                                 found.errors[2] > UNSETTLED * (found.high - found.value))) {
        cf_note(notes,
                "The interval of %s is rough, and may be too short; see the errors of its ends.",
                variable.name);
    }
    if (found.at_closed_end) {
        cf_note(notes, "The interval of %s stops where its values stop giving a model.",
                variable.name);
    }
}

static void note_entangled(const sample_fit *fit, size_t first, size_t second, note_list *notes) {
    const objective_peak *peak = &fit->search->peak;
    const size_t count = fit->search->function.count;
    const fitted_variable pair[] = {variable_of(fit, first), variable_of(fit, second)};
    const double correlation = cf_peak_covariance(peak, count, first, second) /
                               sqrt(cf_peak_covariance(peak, count, first, first) *
                                    cf_peak_covariance(peak, count, second, second));
    const bool unbounded[] = {pair[0].open[0] || pair[0].open[1] || pair[0].found.at_closed_end,
                              pair[1].open[0] || pair[1].open[1] || pair[1].found.at_closed_end};
    if (fabs(correlation) > ENTANGLED && unbounded[0] && unbounded[1]) {
        cf_note(notes,
                "The data cannot separate %s from %s: a change in one is made up for by the other. "
                "Fix one of them from another experiment, or add another kind of data.",
                pair[0].name, pair[1].name);
    }
}

static void note_search(const sample_fit *fit, note_list *notes) {
    const size_t count = fit->search->function.count;
    for (size_t which = 0; which < count; which++) {
        note_ends(variable_of(fit, which), notes);
        for (size_t earlier = 0; earlier < which; earlier++) {
            note_entangled(fit, earlier, which, notes);
        }
    }
    const likelihood *data = leading_term(fit->sample);
    const interval_estimate scale = fit->consequences[CONSEQUENCE_RATE_SCALE];
    const interval_estimate time = fit->consequences[CONSEQUENCE_SEPARATION];
    const bool movies = data->methods->guess_rate_scale != NULL && data->stills != NULL;
    if (movies && scale.high == HUGE_VAL && time.high < HUGE_VAL) {
        cf_note(notes, "The frames are too far apart to hold a rate: they look like independent "
                       "cells, and so give only a greatest MTS. Take frames more often.");
    } else if (movies && scale.low == 0 && time.low > 0) {
        cf_note(notes, "The movies show too little change to hold a rate, and so give only a least "
                       "MTS. Film for longer.");
    }
}

/* ---- Any fit --------------------------------------------------------------------------------- */

static void note_sample(const fit_answer *answer, const sample_fit *fit, bool tested,
                        note_list *notes) {
    const likelihood *data = leading_term(fit->sample);
    const double p = cf_p_value(fit->goodness.test, 1, 0);
    if (plan_variables(answer->plan) == 1) {
        note_peak(fit, notes);
        note_second_peak(&fit->peak, answer->drop, notes);
    } else {
        note_search(fit, notes);
    }
    if (fit->log_likelihood_error > LARGE_ERROR) {
        cf_note(notes,
                "The log-likelihood is known only to %.2g, so the best values and their intervals "
                "are rough. Each has its own error.",
                fit->log_likelihood_error);
    }
    if (isnan(fit->consequences[CONSEQUENCE_P2].low)) {
        cf_note(notes, "At this N, P2 and the times take longer than the fit, and were left out. "
                       "For them, give the fitted a to `times --method formula`.");
    }
    if (data->particles.least < data->particles.most) {
        cf_note(notes,
                "The cells have from %d to %d particles. P2 and the times are for their median, "
                "N = %d.",
                data->particles.least, data->particles.most, data->particles.median);
    }
    if (tested && isnan(p)) {
        cf_note(notes, "There are too few cells, or too few different %s, to test the fit.",
                data->methods->noun);
    } else if (tested && p < BAD_FIT) {
        cf_note(notes,
                "The model fits badly (p = %.1g): no a explains these %s, so do not trust the "
                "interval or the times. %s",
                p, data->methods->noun,
                answer->dispersion > 1 ? "The replicates differ, which may be the whole cause."
                                       : "Try another kernel, a cap, --min-visible or --detect.");
    }
}

static cf_status note_groups(const fit_answer *answer, cf_result *result) {
    bool rough = false;
    for (const sample_fit *fit = answer->groups; fit < answer->groups + answer->group_count;
         fit++) {
        SCRATCH(scratch, result->memory.context);
        note_list notes = {&scratch};
        if (fit->sample->count > 0) {
            note_sample(answer, fit, true, &notes);
            rough |=
                leading_term(fit->sample)->observations < FEW_CELLS || !isfinite(log(fit->a.value));
        } else {
            cf_note(&notes, "No cell has a count, so the group is left out of the test.");
        }
        for (size_t note = 0; note < notes.count; note++) {
            cf_result_note(result, "Group '%.100s': %s", fit->sample->group, notes.lines[note]);
        }
        TRY(scratch.status);
    }
    if (answer->groups_test.freedom < 1) {
        cf_result_note(result, "There is only one group, so there is nothing to compare.");
    } else if (rough) {
        cf_result_note(result,
                       "A group has under %d cells, or a best a of 0 or infinity, so the "
                       "p-value of the comparison is rough.",
                       FEW_CELLS);
    }
    return CF_OK;
}

static void note_unit(const fit_answer *answer, cf_result *result) {
    if (answer->plan->timed) {
        cf_result_note(result, "Times are in the unit of the data.");
    } else if (has_measured_time(answer->plan->request)) {
        cf_result_note(result,
                       "Times are in the unit of the measured one. The intervals take that "
                       "measurement as exact%s. A plain mean of spells in short movies is far too "
                       "low; --spells allows for that.",
                       answer->group_count > 0
                           ? ", and as holding in every group. So each group has its own rate "
                             "scale, to give to other commands with its own a"
                           : "");
    } else if (answer->pooled.consequences[CONSEQUENCE_RATE_SCALE].value == 1) {
        cf_result_note(result, "Times are in the model's own unit. For seconds, fit movies with "
                               "--time, or give --spells, --recurrence-time or --separation-time.");
    }
}

cf_status cf_fit_write_notes(const fit_answer *answer, cf_result *result) {
    const bool grouped = answer->group_count > 0;
    SCRATCH(scratch, result->memory.context);
    note_list notes = {&scratch};
    /* Groups that differ fit one a badly, so each is tested by itself. */
    note_sample(answer, &answer->pooled, !grouped, &notes);
    cf_result_add_notes(result, &notes);
    TRY(grouped ? note_groups(answer, result) : CF_OK);
    if (answer->dispersion_freedom > 0) {
        cf_result_note(result,
                       "The intervals and the comparison allow for the variation among %zu "
                       "replicates, whose dispersion is %.3g.",
                       answer->replicate_count, answer->dispersion);
    }
    note_unit(answer, result);
    return scratch.status;
}
