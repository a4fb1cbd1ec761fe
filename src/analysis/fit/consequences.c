/* P2, the two mean times and the rate scale, at a setting and over a region of a. With J
 * the steady flux of a pair from together to apart, the mean separation time is P2 / J and the mean
 * recurrence time is (1 - P2) / J. */
#include "analysis/fit/answer.h"
#include "equilibrium/equilibrium.h"

enum {
    /* The times need not be monotone in a, so each piece of the region is sampled in equal steps.
     */
    INTERVAL_STEPS = 16
};

/* One sample costs N M operations. Past the first limit, the ends of the region are tried alone,
 * and serve if the best value lies between them. Past the second, the samples would take longer
 * than the fit, and are made only for a measured time. */
static const double MOST_SAMPLED_COST = 4e6;
static const double MOST_UNASKED_COST = 1e9;

predictor cf_predictor(arena *owner, const cf_fit_request *request, const likelihood *data) {
    const int particles = data->particles.median;
    const int cap = data->family->spec.max_size;
    const double cost = (double)particles * (cap > 0 && cap < particles ? cap : particles);
    return (predictor){owner, request, data, cost,
                       cost <= MOST_UNASKED_COST || has_measured_time(request)};
}

cf_status cf_consequences_at(predictor *work, const fit_setting *at, double values[CONSEQUENCES]) {
    const cf_fit_request *request = work->request;
    SCRATCH(scratch, work->memory->context);
    cf_model *model = NULL;
    equilibrium theory;
    wide *counts = NULL;
    pair_law pair;
    TRY(cf_fit_model(&scratch, work->data->family, work->data->particles.median, &at->parameters,
                     true, &model));
    TRY(cf_equilibrium_create(&scratch, model, &theory));
    TRY(cf_equilibrium_mean_counts(&scratch, &theory, &counts));
    if (work->parting == NULL || model->kernel == NULL) {
        TRY(cf_parting_rates(model->kernel != NULL ? work->memory : &scratch, model,
                             &work->parting));
        work->parting_a = model->a;
    }
    cf_pair_law_from(model, counts, work->parting, &pair);
    const wide flux = cf_wide_scale(pair.flux, model->a / work->parting_a);
    const double separation = cf_wide_ratio(pair.together, flux);
    const double recurrence = cf_wide_ratio(pair.apart, flux);
    const double speed = request->separation_time > 0   ? separation / request->separation_time
                         : request->recurrence_time > 0 ? recurrence / request->recurrence_time
                                                        : at->rate_scale;
    values[CONSEQUENCE_P2] = fmin(cf_wide_value(pair.together), 1);
    values[CONSEQUENCE_SEPARATION] =
        request->separation_time > 0 ? request->separation_time : separation / speed;
    values[CONSEQUENCE_RECURRENCE] =
        request->recurrence_time > 0 ? request->recurrence_time : recurrence / speed;
    values[CONSEQUENCE_RATE_SCALE] = model->rate_scale * speed;
    return CF_OK;
}

static cf_status consequences_at(predictor *work, double x, double values[CONSEQUENCES]) {
    const fit_setting at = {parameters_at(work->data->family, x), 1};
    return cf_consequences_at(work, &at, values);
}

/* At an edge of the search (-1 or 1), a value that still moves with a tends to 0 or infinity. */
static cf_status limits_at(predictor *work, double x, int edge, double values[CONSEQUENCES]) {
    const double moving = 1.5; /* over one step, which multiplies a by e and sqrt(a) by 1.65 */
    double inner[CONSEQUENCES];
    TRY(consequences_at(work, x, values));
    TRY(edge != 0 ? consequences_at(work, x - edge, inner) : CF_OK);
    for (int which = 0; edge != 0 && which < CONSEQUENCES; which++) {
        values[which] = values[which] > moving * inner[which]   ? HUGE_VAL
                        : values[which] < inner[which] / moving ? 0
                                                                : values[which];
    }
    return CF_OK;
}

/* Widens each interval to the values that it takes over the region. */
static cf_status sample_region(predictor *work, const likelihood_peak *peak, int steps,
                               interval_estimate figures[CONSEQUENCES]) {
    for (const search_result *ends = peak->ends; ends < peak->ends + peak->end_count; ends += 2) {
        const double low = ends[0].x.value;
        const double high = ends[1].x.value;
        for (int step = 0; step <= steps; step++) {
            const int edge = step == 0 ? ends[0].edge : step == steps ? ends[1].edge : 0;
            double values[CONSEQUENCES];
            TRY(limits_at(work, low + (high - low) * step / steps, edge, values));
            for (int which = 0; which < CONSEQUENCES; which++) {
                figures[which].low = fmin(figures[which].low, values[which]);
                figures[which].high = fmax(figures[which].high, values[which]);
            }
        }
    }
    return CF_OK;
}

cf_status cf_consequences_over(predictor *work, const likelihood_peak *peak,
                               interval_estimate figures[CONSEQUENCES]) {
    const double slack = 1e-9; /* a time may not change with a at all */
    double best[CONSEQUENCES];
    bool ends_serve = work->cost > MOST_SAMPLED_COST;
    TRY(limits_at(work, peak->best.x.value, peak->best.edge, best));
    TRY(ends_serve ? sample_region(work, peak, 1, figures) : CF_OK);
    for (int which = 0; which < CONSEQUENCES; which++) {
        interval_estimate *figure = &figures[which];
        figure->value = best[which];
        ends_serve &= figure->value >= figure->low * (1 - slack) &&
                      figure->value <= figure->high * (1 + slack);
        figure->low = fmin(figure->low, figure->value);
        figure->high = fmax(figure->high, figure->value);
    }
    return ends_serve ? CF_OK : sample_region(work, peak, INTERVAL_STEPS, figures);
}
