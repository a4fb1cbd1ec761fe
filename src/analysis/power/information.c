#include "analysis/power/information.h"

#include "analysis/fit/counts/counts.h"
#include "analysis/fit/movies/movies.h"
#include "analysis/simulate/experiment.h"

enum {
    BATCHES = 8, /* of simulated cells, whose spread gives the standard error */
    BATCH_FRAMES = 2000,
    LEAST_BATCH_CELLS = 8
};

/* In log a and in the logarithm of the rate scale: the steps of the differences, for an exact law
 * and for simulated data, and the most that one pair of Gauss points covers. */
static const double LAW_STEP = 1e-3;
static const double DATA_STEP = 0.05;
static const double PANEL = 2;

/* The likelihood of cells that are simulated at x. */
static cf_status simulate(arena *owner, const planned_experiment *plan, double x,
                          cf_experiment_request design, likelihood *made) {
    const parameter_list parameters = parameters_at(plan->family, x);
    cf_model *model = NULL;
    observations *seen = NEW(owner, observations, 1);
    data_source *source = NEW(owner, data_source, 1);
    TRY(owner->status);
    design.detect = plan->visibility.formula;
    design.min_visible = plan->visibility.min_visible;
    source->seen = seen;
    TRY(cf_fit_model(owner, plan->family, plan->family->spec.particles, &parameters, true, &model));
    TRY(cf_experiment_simulate(&(analysis){plan->context, model, owner}, &design, seen));
    TRY(design.frames > 1
            ? cf_movies_source(owner, plan->family, plan->visibility, design.sizes, source)
            : cf_stills_source(owner, plan->family, plan->visibility, source));
    return source->select(owner, source, (const bool[]){true}, made);
}

static cf_status refuse_gap(const planned_experiment *plan, double x) {
    return FAIL(plan->context, CF_ERROR_INPUT, "the kernel gives no model next to a = %g", exp(x));
}

/* I = 4 times the sum over K of (d sqrt(p_K) / dx)^2. The one cell only sets the likelihood up. */
static cf_status information_of_counts(const planned_experiment *plan, double x, double *found) {
    SCRATCH(scratch, plan->context);
    likelihood data;
    likelihood_point sides[2];
    TRY(simulate(&scratch, plan, x, (cf_experiment_request){.cells = 1, .frames = 1}, &data));
    for (int side = 0; side < 2; side++) {
        TRY(cf_counts_at(&scratch, &data, x + (2 * side - 1) * LAW_STEP, &sides[side]));
        TRY(sides[side].law == NULL ? refuse_gap(plan, x) : CF_OK);
    }
    *found = 0;
    for (int clusters = sides[0].law->first; clusters <= sides[0].law->last; clusters++) {
        const double below = cf_wide_value(law_probability(sides[0].law, clusters));
        const double above = cf_wide_value(law_probability(sides[1].law, clusters));
        *found += above > 0 ? pow((sqrt(above) - sqrt(below)) / LAW_STEP, 2) : 0;
    }
    return CF_OK;
}

/* Minus the second derivatives of L, in x and in the logarithm of the rate scale. */
typedef struct {
    double strength, mixed, scale;
} curvature;

static cf_status find_curvature(const planned_experiment *plan, const likelihood *data, double x,
                                curvature *found) {
    static const int steps[][2] = {{0, 0}, {1, 0}, {-1, 0}, {0, 1}, {0, -1}, {1, 1}, {-1, -1}};
    const bool timed = data->methods->guess_rate_scale != NULL;
    const fit_setting centre = {parameters_at(plan->family, x), 1};
    double bends[3] = {0};
    double middle = 0;
    double error = 0;
    TRY(data->methods->refine(data, &centre, &error));
    TRY(data->methods->evaluate(data, &centre, &middle));
    for (int point = 1; point < (timed ? 7 : 3); point++) {
        const fit_setting at = {parameters_at(plan->family, x + steps[point][0] * DATA_STEP),
                                exp(steps[point][1] * DATA_STEP)};
        double value = 0;
        TRY(data->methods->evaluate(data, &at, &value));
        TRY(isfinite(value) ? CF_OK : refuse_gap(plan, x));
        bends[(point - 1) / 2] += (middle - value) / (DATA_STEP * DATA_STEP);
    }
    *found = (curvature){bends[0], timed ? (bends[2] - bends[0] - bends[1]) / 2 : 0, bends[1]};
    return CF_OK;
}

/* The mean curvature of L over simulated cells. The rate scale is fitted too, which leaves
 * I = I_xx - I_xs^2 / I_ss; where the frames say nothing of it, it takes nothing away. */
static cf_status information_by_simulation(const planned_experiment *plan, double x,
                                           cf_experiment_request design, distance *found) {
    curvature batches[BATCHES];
    curvature sum = {0};
    for (int which = 0; which < BATCHES; which++, design.seed++) {
        SCRATCH(scratch, plan->context);
        likelihood data;
        TRY(simulate(&scratch, plan, x, design, &data));
        TRY(find_curvature(plan, &data, x, &batches[which]));
        sum.strength += batches[which].strength;
        sum.mixed += batches[which].mixed;
        sum.scale += batches[which].scale;
    }
    const double slope = sum.scale > 1 ? sum.mixed / sum.scale : 0;
    const double mean = (sum.strength - slope * sum.mixed) / BATCHES;
    double squares = 0;
    for (const curvature *own = batches; own < batches + BATCHES; own++) {
        squares += pow(own->strength - slope * (2 * own->mixed - slope * own->scale) - mean, 2);
    }
    *found = (distance){fmax(mean, 0) / design.cells,
                        sqrt(squares / (BATCHES * (BATCHES - 1))) / design.cells};
    return CF_OK;
}

cf_status cf_power_distance(const planned_experiment *plan, int frames, distance *found) {
    const cf_power_request *request = plan->request;
    const double first = log(plan->family->parameters.of[STRENGTH].value);
    const int points = 2 * (int)ceil(fabs(log(request->ratio)) / PANEL);
    const double width = log(request->ratio) / points;
    cf_experiment_request design = {.seed = request->seed << 20,
                                    .cells = BATCH_FRAMES / frames + LEAST_BATCH_CELLS,
                                    .frames = frames,
                                    .interval = request->interval,
                                    .sizes = request->sizes};
    *found = (distance){0};
    for (int point = 0; point < points; point++, design.seed += BATCHES) {
        const double x = first + width * ((point | 1) + (point % 2 == 0 ? -1 : 1) / sqrt(3));
        distance information = {0};
        TRY(cf_context_progress(plan->context, "planning", (double)point / points));
        TRY(frames > 1 || request->sizes ? information_by_simulation(plan, x, design, &information)
                                         : information_of_counts(plan, x, &information.value));
        const double root = sqrt(information.value);
        found->value += fabs(width) * root;
        found->standard_error =
            hypot(found->standard_error,
                  width * (sqrt(information.value + information.standard_error) - root));
    }
    return CF_OK;
}
