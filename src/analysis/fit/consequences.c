/* P2, the two mean times and the rate scale, at the best a and over its confidence region. With J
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

typedef struct {
    arena *memory;
    const likelihood *data;
    const cf_fit_request *request;
    /* A named kernel's rates of parting are proportional to a, and so are found once, at this a. */
    double *parting;
    double parting_a;
} predictor;

static cf_status consequences_at(predictor *work, double x, double values[CONSEQUENCES]) {
    const cf_fit_request *request = work->request;
    SCRATCH(scratch, work->memory->context);
    cf_model *model = NULL;
    equilibrium theory;
    wide *counts = NULL;
    pair_law pair;
    const parameter_list parameters = parameters_at(work->data->family, x);
    TRY(cf_fit_model(&scratch, work->data->family, work->data->particles.median, &parameters, true,
                     &model));
    TRY(cf_equilibrium_create(&scratch, model, &theory));
    TRY(cf_equilibrium_mean_counts(&scratch, &theory, &counts));
    if (work->parting == NULL || model->kernel == NULL) {
        TRY(cf_parting_rates(work->memory, model, &work->parting));
        work->parting_a = model->a;
    }
    cf_pair_law_from(model, counts, work->parting, &pair);
    const wide flux = cf_wide_scale(pair.flux, model->a / work->parting_a);
    const double separation = cf_wide_ratio(pair.together, flux);
    const double recurrence = cf_wide_ratio(pair.apart, flux);
    const double speed = request->separation_time > 0   ? separation / request->separation_time
                         : request->recurrence_time > 0 ? recurrence / request->recurrence_time
                                                        : 1;
    values[CONSEQUENCE_P2] = fmin(cf_wide_value(pair.together), 1);
    values[CONSEQUENCE_SEPARATION] =
        request->separation_time > 0 ? request->separation_time : separation / speed;
    values[CONSEQUENCE_RECURRENCE] =
        request->recurrence_time > 0 ? request->recurrence_time : recurrence / speed;
    values[CONSEQUENCE_RATE_SCALE] = model->rate_scale * speed;
    return CF_OK;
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
static cf_status sample_region(predictor *work, int steps, sample_fit *fit) {
    for (const search_result *ends = fit->peak.ends; ends < fit->peak.ends + fit->peak.end_count;
         ends += 2) {
        const double low = ends[0].x.value;
        const double high = ends[1].x.value;
        for (int step = 0; step <= steps; step++) {
            const int edge = step == 0 ? ends[0].edge : step == steps ? ends[1].edge : 0;
            double values[CONSEQUENCES];
            TRY(limits_at(work, low + (high - low) * step / steps, edge, values));
            for (int which = 0; which < CONSEQUENCES; which++) {
                interval_estimate *figure = &fit->consequences[which];
                figure->low = fmin(figure->low, values[which]);
                figure->high = fmax(figure->high, values[which]);
            }
        }
    }
    return CF_OK;
}

cf_status cf_fit_consequences(const cf_fit_request *request, sample_fit *fit) {
    const double slack = 1e-9; /* a time may not change with a at all */
    const int particles = fit->data->particles.median;
    const int cap = fit->data->family->spec.max_size;
    const double cost = (double)particles * (cap > 0 && cap < particles ? cap : particles);
    if (cost > MOST_UNASKED_COST && !has_measured_time(request)) {
        return CF_OK;
    }
    SCRATCH(scratch, fit->data->context);
    predictor work = {&scratch, fit->data, request};
    double best[CONSEQUENCES];
    bool ends_serve = cost > MOST_SAMPLED_COST;
    TRY(limits_at(&work, fit->peak.best.x.value, fit->peak.best.edge, best));
    TRY(ends_serve ? sample_region(&work, 1, fit) : CF_OK);
    for (int which = 0; which < CONSEQUENCES; which++) {
        interval_estimate *figure = &fit->consequences[which];
        const double value = best[which];
        ends_serve &= value >= figure->low * (1 - slack) && value <= figure->high * (1 + slack);
        *figure = (interval_estimate){value, fmin(figure->low, value), fmax(figure->high, value)};
    }
    return ends_serve ? CF_OK : sample_region(&work, INTERVAL_STEPS, fit);
}
