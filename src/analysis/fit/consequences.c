/* The times that follow from a fitted a, and from its interval. */
#include "analysis/fit/fit.h"
#include "equilibrium/equilibrium.h"

enum {
    /* The times need not be monotone in a, so they are sampled across its interval. */
    INTERVAL_SAMPLES = 16
};

/* Each sample takes N M steps. Past the first of these, the ends alone serve if the best value lies
 * between them. Past the second they would take longer than the fit, and wait to be asked for. */
static const double MOST_SAMPLED_STEPS = 4e6;
static const double MOST_UNASKED_STEPS = 1e9;

typedef enum {
    P2,
    SEPARATION,
    RECURRENCE,
    RATE_SCALE,
    CONSEQUENCES
} consequence;

typedef struct {
    arena *memory;
    const fit_family *family;
    const cf_fit_request *request;
    int particles;
    /* A named kernel's rates of parting are proportional to a, and so are found once. */
    double *parting;
    double parting_a;
} predictor;

static cf_status find_pair_law(predictor *work, const cf_model *model, pair_law *pair) {
    SCRATCH(scratch, work->memory->context);
    equilibrium theory;
    wide *counts = NULL;
    TRY(cf_equilibrium_create(&scratch, model, &theory));
    TRY(cf_equilibrium_mean_counts(&scratch, &theory, &counts));
    if (work->parting == NULL || model->kernel == NULL) {
        TRY(cf_parting_rates(work->memory, model, &work->parting));
        work->parting_a = model->a;
    }
    cf_pair_law_from(model, counts, work->parting, pair);
    pair->flux = cf_wide_scale(pair->flux, model->a / work->parting_a);
    return CF_OK;
}

static cf_status consequences_at(predictor *work, double x, double values[CONSEQUENCES]) {
    const cf_fit_request *request = work->request;
    SCRATCH(scratch, work->memory->context);
    cf_model *model = NULL;
    pair_law pair;
    TRY(cf_family_model(&scratch, work->family, work->particles, x, &model));
    TRY(find_pair_law(work, model, &pair));
    const double means[2] = {cf_wide_ratio(pair.together, pair.flux),
                             cf_wide_ratio(pair.apart, pair.flux)};
    const double speed = request->separation_time > 0   ? means[0] / request->separation_time
                         : request->recurrence_time > 0 ? means[1] / request->recurrence_time
                                                        : 1;
    values[P2] = fmin(cf_wide_value(pair.together), 1);
    values[SEPARATION] = request->separation_time > 0 ? request->separation_time : means[0] / speed;
    values[RECURRENCE] = request->recurrence_time > 0 ? request->recurrence_time : means[1] / speed;
    values[RATE_SCALE] = model->rate_scale * speed;
    return CF_OK;
}

/* At an end of the search (`edge` -1 or 1), a value still moving with a tends to 0 or infinity. */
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

typedef struct {
    double best[CONSEQUENCES];
    double ends[CONSEQUENCES][2];
} ranges;

/* `inside` tells whether the samples alone span each best value. */
static cf_status sample_interval(predictor *work, const likelihood_peak *peak, int steps,
                                 ranges *found, bool *inside) {
    const double slack = 1e-9; /* a time may not change with a at all */
    for (const region_piece *piece = peak->pieces; piece < peak->pieces + peak->piece_count;
         piece++) {
        const double low = piece->ends[0].value;
        const double high = piece->ends[1].value;
        for (int step = 0; step <= steps; step++) {
            const int edge = step == 0 ? -piece->open[0] : step == steps && piece->open[1];
            const bool first = piece == peak->pieces && step == 0;
            double values[CONSEQUENCES];
            TRY(limits_at(work, low + (high - low) * step / steps, edge, values));
            for (int which = 0; which < CONSEQUENCES; which++) {
                double *ends = found->ends[which];
                ends[0] = first ? values[which] : fmin(ends[0], values[which]);
                ends[1] = first ? values[which] : fmax(ends[1], values[which]);
            }
        }
    }
    *inside = true;
    for (int which = 0; which < CONSEQUENCES; which++) {
        const double best = found->best[which];
        double *ends = found->ends[which];
        *inside &= best >= ends[0] * (1 - slack) && best <= ends[1] * (1 + slack);
        ends[0] = fmin(ends[0], best);
        ends[1] = fmax(ends[1], best);
    }
    return CF_OK;
}

cf_status cf_fit_write_consequences(const cf_fit_request *request, const sample_fit *sample,
                                    cf_result *result) {
    static const char *const names[CONSEQUENCES][2] = {{"p2", "p2_interval"},
                                                       {"separation.mean", "separation.interval"},
                                                       {"recurrence.mean", "recurrence.interval"},
                                                       {"rate_scale", "rate_scale_interval"}};
    const likelihood *data = &sample->data;
    const int particles = cf_likelihood_particles(data);
    const int cap = data->family->spec.max_size;
    const double steps = (double)particles * (cap > 0 && cap < particles ? cap : particles);
    const bool asked = request->separation_time > 0 || request->recurrence_time > 0;
    ranges found = {{NAN, NAN, NAN, NAN}, {{NAN, NAN}, {NAN, NAN}, {NAN, NAN}, {NAN, NAN}}};
    if (asked || steps <= MOST_UNASKED_STEPS) {
        SCRATCH(scratch, data->family->context);
        predictor work = {&scratch, data->family, request, particles};
        bool inside = false;
        TRY(limits_at(&work, sample->peak.best.value, sample->peak.edge, found.best));
        TRY(steps > MOST_SAMPLED_STEPS ? sample_interval(&work, &sample->peak, 1, &found, &inside)
                                       : CF_OK);
        TRY(inside ? CF_OK
                   : sample_interval(&work, &sample->peak, INTERVAL_SAMPLES, &found, &inside));
    } else {
        cf_result_note(result,
                       "At this N, P2 and the times take longer than the fit, and were left "
                       "out. For them, give the fitted a to `times --method formula`.");
    }
    for (int which = 0; which < CONSEQUENCES; which++) {
        cf_fit_write_interval(result, names[which][0], names[which][1], found.best[which],
                              found.ends[which]);
    }
    if (data->count > 1) {
        cf_result_note(result,
                       "The cells have from %d to %d particles. P2 and the times are for their "
                       "median, N = %d.",
                       data->strata[0].unit->particles,
                       data->strata[data->count - 1].unit->particles, particles);
    }
    return CF_OK;
}
