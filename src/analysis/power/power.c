/* cf_power: the size of an experiment that is to tell two groups apart. With n cells in each, and
 * the distance d of information.h, the difference of their estimates is about normal, with
 *
 *     mean / deviation = d sqrt(n / 2).                                           (1)
 *
 * A two-sided test at the level alpha has the power beta if that is z(1 - alpha / 2) + z(beta). */
#include "analysis/analysis.h"
#include "analysis/power/information.h"

#include <gsl/gsl_cdf.h>

enum {
    MOST_FRAMES = 10000,
    FIRST_FRAMES = 10, /* that are tried, where their number is sought */
    MOST_GROWTH = 10,  /* from one trial to the next */
    MOST_TRIALS = 8,
    FEW_CELLS = 10
};

static const double MOST_RATIO = 1e6;
static const double MOST_CELLS = 1e15;
static const double SETTLED = 0.03; /* a smaller relative change ends the search for frames */

static bool seeks_frames(const cf_power_request *request) {
    return request->cells > 0 && request->frames == 0 && request->interval != 0;
}

static cf_status check_request(cf_context *context, const cf_power_request *request) {
    if (!(request->ratio >= 1 / MOST_RATIO && request->ratio <= MOST_RATIO) ||
        request->ratio == 1) {
        return FAIL(context, CF_ERROR_INPUT,
                    "give --ratio, the second group's a over the first's: from %g to %g, and not 1",
                    1 / MOST_RATIO, MOST_RATIO);
    }
    if (!(request->level >= 1e-100 && request->level < request->power && request->power < 1)) {
        return FAIL(context, CF_ERROR_INPUT,
                    "--level and --power are chances under 1, such as 0.05 and 0.8, and the power "
                    "must be the greater");
    }
    if (request->cells < 0 || request->frames < 0 || request->frames > MOST_FRAMES) {
        return FAIL(context, CF_ERROR_INPUT, "--cells must be positive, and --frames from 1 to %d",
                    MOST_FRAMES);
    }
    if (request->interval != 0 && request->frames <= 1 && !seeks_frames(request)) {
        return FAIL(context, CF_ERROR_INPUT,
                    "--interval plans movies; give --frames to find the cells, or --cells to find "
                    "the frames");
    }
    return CF_OK;
}

static double critical_value(const cf_power_request *request) {
    return gsl_cdf_ugaussian_Qinv(request->level / 2);
}

/* n d^2, by (1). */
static double needed_information(const cf_power_request *request) {
    return 2 * pow(critical_value(request) + gsl_cdf_ugaussian_Pinv(request->power), 2);
}

static double power_at(const cf_power_request *request, double cells, double apart) {
    const double shift = apart * sqrt(cells / 2);
    return gsl_cdf_ugaussian_P(shift - critical_value(request)) +
           gsl_cdf_ugaussian_P(-shift - critical_value(request));
}

/* Each further frame adds about as much to d^2 as the last. So each trial draws a line from one
 * frame through its own number. */
static cf_status find_frames(const planned_experiment *plan, int *frames, distance *apart) {
    const double needed = needed_information(plan->request) / plan->request->cells;
    *frames = 1;
    TRY(cf_power_distance(plan, 1, apart));
    const double still = pow(apart->value, 2);
    double next = still < needed ? FIRST_FRAMES : 1;
    for (int trial = 0; trial < MOST_TRIALS && fabs(next - *frames) > SETTLED * *frames; trial++) {
        if (*frames == MOST_FRAMES && next > MOST_FRAMES) {
            return FAIL(plan->context, CF_ERROR_TOO_LARGE,
                        "even %d frames of each cell are too few; take more cells, or a longer "
                        "--interval",
                        MOST_FRAMES);
        }
        *frames = (int)fmin(next, MOST_FRAMES);
        TRY(cf_power_distance(plan, *frames, apart));
        const double gain = fmax(pow(apart->value, 2) - still, 0) / (*frames - 1);
        next = fmin(ceil(1 + (needed - still) / gain), (double)MOST_GROWTH * *frames);
    }
    return CF_OK;
}

static cf_status write_answer(const planned_experiment *plan, int frames, distance apart,
                              cf_result *result) {
    const cf_power_request *request = plan->request;
    const double least = needed_information(request) / pow(apart.value, 2);
    const double cells = request->cells > 0 ? request->cells : ceil(least);
    if (!(cells <= MOST_CELLS)) {
        return FAIL(plan->context, CF_ERROR_INPUT,
                    "the two values of a look alike in this model, so that no number of cells "
                    "under %g tells them apart",
                    MOST_CELLS);
    }
    const double power = power_at(request, cells, apart.value);
    cf_result_set_number(result, "ratio", request->ratio);
    cf_result_set_number(result, "level", request->level);
    cf_result_set_integer(result, "cells", (uint64_t)cells);
    cf_result_set_integer(result, "frames", (uint64_t)frames);
    cf_result_set_number(result, "interval", frames > 1 ? request->interval : (double)NAN);
    cf_result_set_number(result, "power", power);
    cf_result_set_number(result, "power_stderr",
                         power_at(request, cells, apart.value + apart.standard_error) - power);
    cf_result_set_number(result, "distance", apart.value);
    cf_result_set_number(result, "distance_stderr", apart.standard_error);
    if (cells * frames < FEW_CELLS) {
        cf_result_note(result, "With so few cells the power is rough; take at least %d.",
                       FEW_CELLS);
    }
    cf_result_note(result,
                   "This takes the cells of a group to share one a. If a varies from day to "
                   "day, more days help where more cells do not.");
    return CF_OK;
}

static cf_status answer(cf_context *context, const cf_model_spec *spec,
                        const cf_power_request *request, cf_result *result) {
    SCRATCH(memory, context);
    model_family family;
    cf_model *model = NULL;
    const planned_experiment plan = {
        context,
        &family,
        {request->min_visible != 0 ? request->min_visible : 1, request->detect},
        request};
    int frames = request->frames > 0 ? request->frames : 1;
    distance apart;
    TRY(check_request(context, request));
    TRY(cf_family_create(&memory, spec, &family));
    TRY(cf_detection_declare(context, plan.visibility, &family));
    TRY(cf_model_at(&memory, &family, &family.parameters, &model));
    if (!(family.parameters.of[STRENGTH].value > 0)) {
        return FAIL(context, CF_ERROR_INPUT, "a must be above 0, to be multiplied by --ratio");
    }
    cf_model_describe(model, result);
    TRY(seeks_frames(request) ? find_frames(&plan, &frames, &apart)
                              : cf_power_distance(&plan, frames, &apart));
    return write_answer(&plan, frames, apart, result);
}

cf_status cf_power(cf_context *context, const cf_model_spec *model, const cf_power_request *request,
                   cf_result **result) {
    const double usual_level = 0.05;
    const double usual_power = 0.8;
    cf_model_spec spec;
    cf_power_request current;
    *result = NULL;
    PUBLIC_CALL(context);
    TRY(cf_request_read(context, model, sizeof spec, &spec));
    TRY(cf_request_read(context, request, sizeof current, &current));
    if (current.power != 0 && current.cells != 0 && !seeks_frames(&current)) {
        return FAIL(context, CF_ERROR_INPUT,
                    "the size of the experiment settles its power; leave out --power, or --cells");
    }
    current.level = current.level != 0 ? current.level : usual_level;
    current.power = current.power != 0 ? current.power : usual_power;
    TRY(cf_result_create(context, result));
    return cf_result_finish(answer(context, &spec, &current, *result), result);
}
