/* An end of a profile interval is the extreme of a figure g over the region where L is within
 * `drop` of its peak. Kraft's SLSQP finds it, in the coordinates z of the peak's axes, where the
 * region is nearly a ball. The constraint is
 *
 *     c = sqrt(1 + 2 (peak - L)) - sqrt(1 + 2 drop) <= 0,                          (1)
 *
 * which is nearly linear in z. At the end, by Lagrange,
 *
 *     grad g = lambda grad c + the normals of the ranges that it presses on.       (2)
 *
 * The search stops once (1) and (2) nearly hold, and g - lambda c is then right to second order. */
#include "numeric/objective.h"

#include <math.h>
#include <nlopt.h>
#include <string.h>

enum {
    MOST_ATTEMPTS = 4,
    MOST_STEPS = 400,
    MOST_HALVINGS = 30
};

/* For c, and for what (2) leaves over, as a share of grad g. */
static const double ACCURACY = 3e-3;

/* The terms of second order are taken this many times, since a region may be far from a ball. */
static const double BEND = 20;

/* Of a forward difference, over the variable's standard deviation. */
static const double DIFFERENCE_STEP = 1e-4;

/* A variable this near an end of its range is on it. */
static const double TOUCHING = 1e-6;

/* At an open end of a range, g has no limit if it still gains this for each unit of the variable.
 */
static const double STILL_MOVING = 0.02;

/* c, where L is minus infinity; and the most at which a search starts. */
static const double FAR_OUTSIDE = 1e4;
static const double MOST_AT_START = 5;

typedef struct {
    objective *function;
    const objective_peak *peak;
    profile_request request;
    double scale; /* of g: its standard deviation */
    optimiser *search;
    cf_status status;
    bool converged;
    profile_end end;
} profiler;

/* g, times the direction, and c; each with its gradient in x. */
typedef struct {
    double x[MOST_VARIABLES];
    double g, c;
    double g_slopes[MOST_VARIABLES], c_slopes[MOST_VARIABLES];
} profile_point;

static double dot(size_t count, const double *first, const double *second) {
    double sum = 0;
    for (size_t which = 0; which < count; which++) {
        sum += first[which] * second[which];
    }
    return sum;
}

static void to_variables(const profiler *work, const double *z, double *x) {
    for (size_t which = 0; which < work->function->count; which++) {
        x[which] = work->peak->x[which];
        for (size_t axis = 0; axis < work->function->count; axis++) {
            x[which] += z[axis] * work->peak->axes[axis][which];
        }
    }
}

/* The axes are orthogonal. */
static void to_axes(const profiler *work, const double *x, double *z) {
    const size_t count = work->function->count;
    for (size_t axis = 0; axis < count; axis++) {
        const double *own = work->peak->axes[axis];
        z[axis] = (dot(count, own, x) - dot(count, own, work->peak->x)) / dot(count, own, own);
    }
}

static void slopes_in_z(const profiler *work, const double *slopes, double factor, double *in_z) {
    for (size_t axis = 0; axis < work->function->count; axis++) {
        in_z[axis] = factor * dot(work->function->count, work->peak->axes[axis], slopes);
    }
}

/* Moves x into the ranges. */
static cf_status measure(const profiler *work, double *x, double *g, double *c) {
    objective *function = work->function;
    const size_t figure = work->request.figure;
    double value = 0;
    double figures[MOST_FIGURES];
    for (size_t which = 0; which < function->count; which++) {
        const double *ends = function->ranges[which].ends;
        x[which] = fmin(fmax(x[which], ends[0]), ends[1]);
    }
    TRY(cf_objective_value(function, x, &value));
    TRY(figure >= function->count ? cf_objective_figures(function, x, figures) : CF_OK);
    *g = work->request.direction *
         (figure < function->count ? x[figure] : figures[figure - function->count]);
    *c = fmin(sqrt(1 + 2 * fmax(work->peak->value - value, -0.25)), FAR_OUTSIDE) -
         sqrt(1 + 2 * work->request.drop);
    return CF_OK;
}

static cf_status differentiate(const profiler *work, profile_point *at) {
    const size_t count = work->function->count;
    for (size_t which = 0; which < count; which++) {
        double x[MOST_VARIABLES];
        double g = 0;
        double c = 0;
        double curvature = 0;
        for (size_t axis = 0; axis < count; axis++) {
            const double *own = work->peak->axes[axis];
            curvature += pow(own[which] / dot(count, own, own), 2);
        }
        const double step = DIFFERENCE_STEP / sqrt(curvature);
        memcpy(x, at->x, sizeof x);
        x[which] += x[which] + step <= work->function->ranges[which].ends[1] ? step : -step;
        TRY(measure(work, x, &g, &c));
        const double moved = x[which] - at->x[which];
        const bool usable = moved != 0 && fmax(c, at->c) < FAR_OUTSIDE / 2 && isfinite(g - at->g);
        at->g_slopes[which] = usable ? (g - at->g) / moved : 0;
        at->c_slopes[which] = usable ? (c - at->c) / moved : 0;
    }
    return CF_OK;
}

/* -1 or 1 if the variable is on that end of its range, and otherwise 0. */
static int end_touched(const profiler *work, const double *x, size_t which) {
    const double *ends = work->function->ranges[which].ends;
    return (x[which] > ends[1] - TOUCHING) - (x[which] < ends[0] + TOUCHING);
}

static void remove_part(size_t count, const double *normal, double *vector) {
    const double square = dot(count, normal, normal);
    const double part = square > 0 ? dot(count, normal, vector) / square : 0;
    for (size_t which = 0; which < count; which++) {
        vector[which] -= part * normal[which];
    }
}

/* Solves (2) by least squares in z. Returns the length of what is left over. */
static double find_multiplier(const profiler *work, const profile_point *at, double *lambda) {
    const size_t count = work->function->count;
    double normals[MOST_VARIABLES][MOST_VARIABLES];
    double g[MOST_VARIABLES];
    double c[MOST_VARIABLES];
    size_t pressed = 0;
    slopes_in_z(work, at->g_slopes, 1, g);
    slopes_in_z(work, at->c_slopes, 1, c);
    for (size_t which = 0; which < count; which++) {
        if (end_touched(work, at->x, which) != 0) {
            for (size_t axis = 0; axis < count; axis++) {
                normals[pressed][axis] = work->peak->axes[axis][which];
            }
            for (size_t earlier = 0; earlier < pressed; earlier++) {
                remove_part(count, normals[earlier], normals[pressed]);
            }
            remove_part(count, normals[pressed], g);
            remove_part(count, normals[pressed++], c);
        }
    }
    const bool binds = at->c > -ACCURACY && pressed < count && dot(count, g, c) > 0;
    *lambda = binds ? dot(count, g, c) / dot(count, c, c) : 0;
    if (binds) {
        remove_part(count, c, g);
    }
    return sqrt(dot(count, g, g));
}

/* Takes the point as the end, with an error from how far it is from meeting (1) and (2). Returns
 * whether it meets them. */
static bool judge(profiler *work, const profile_point *at) {
    const objective *function = work->function;
    const double radius = sqrt(1 + 2 * work->request.drop);
    double lambda = 0;
    double left_over = find_multiplier(work, at, &lambda);
    double tails = 0;
    profile_end *end = &work->end;
    *end = (profile_end){at->g - lambda * at->c};
    for (size_t which = 0; which < function->count; which++) {
        const int side = end_touched(work, at->x, which);
        const double gain = side * (at->g_slopes[which] - lambda * at->c_slopes[which]);
        if (gain < 0) {
            left_over = hypot(left_over, gain); /* it should leave that end */
        } else if (side != 0 && function->ranges[which].open[side > 0]) {
            end->value = gain > STILL_MOVING ? HUGE_VAL : end->value;
            tails += 3 * gain; /* the rest of a series that falls by sqrt(e) in each unit */
        }
        end->at_closed_end |= side != 0 && which == work->request.figure && isfinite(end->value);
    }
    /* Along a level axis the region is long, and a small slope may add up. */
    const double share = left_over / work->scale;
    const double missed = work->peak->has_level_axis ? 3 * share : BEND * share * share;
    end->error = tails + lambda * (BEND * at->c * at->c + 2 * work->request.noise / radius) +
                 work->scale * radius * (missed + 5 * DIFFERENCE_STEP);
    return at->c < ACCURACY && (share < ACCURACY || isinf(end->value));
}

/* Sets the point at z, with its slopes if they are wanted. A failure stops the search. */
static void evaluate(profiler *work, const double *z, bool with_slopes, profile_point *at) {
    *at = (profile_point){.c = FAR_OUTSIDE};
    to_variables(work, z, at->x);
    if (work->status == CF_OK && !work->converged) {
        work->status = measure(work, at->x, &at->g, &at->c);
    }
    if (work->status == CF_OK && !work->converged && with_slopes) {
        work->status = differentiate(work, at);
        work->converged = work->status == CF_OK && judge(work, at);
    }
    if (work->status != CF_OK || work->converged) {
        (void)nlopt_force_stop(work->search);
    }
}

static double figure_at(unsigned count, const double *z, double *gradient, void *data) {
    profiler *work = data;
    profile_point at;
    (void)count;
    evaluate(work, z, gradient != NULL, &at);
    if (gradient != NULL) {
        slopes_in_z(work, at.g_slopes, 1 / work->scale, gradient);
    }
    return at.c < FAR_OUTSIDE / 2 && isfinite(at.g) ? at.g / work->scale : -FAR_OUTSIDE;
}

/* First (1), and then the two ends of each range. */
static void constraints_at(unsigned rows, double *values, unsigned count, const double *z,
                           double *gradients, void *data) {
    profiler *work = data;
    profile_point at;
    double x[MOST_VARIABLES];
    evaluate(work, z, gradients != NULL, &at);
    to_variables(work, z, x);
    values[0] = at.c;
    if (gradients != NULL) {
        slopes_in_z(work, at.c_slopes, 1, gradients);
    }
    for (size_t row = 1; row < rows; row++) {
        const size_t which = (row - 1) / 2;
        const double sign = row % 2 == 0 ? 1 : -1;
        values[row] = sign * (x[which] - work->function->ranges[which].ends[sign > 0]);
        for (size_t axis = 0; gradients != NULL && axis < count; axis++) {
            gradients[row * count + axis] = sign * work->peak->axes[axis][which];
        }
    }
}

static cf_status run_search(profiler *work, const double *start) {
    SCRATCH(scratch, work->function->memory->context);
    const size_t count = work->function->count;
    double z[MOST_VARIABLES] = {0};
    double value = 0;
    to_axes(work, start, z);
    TRY(cf_optimiser_create(&scratch, NLOPT_LD_SLSQP, count, &work->search));
    const bool ready = nlopt_set_max_objective(work->search, figure_at, work) > 0 &&
                       nlopt_add_inequality_mconstraint(work->search, (unsigned)(2 * count + 1),
                                                        constraints_at, work, NULL) > 0 &&
                       nlopt_set_maxeval(work->search, MOST_STEPS) > 0;
    if (!ready || nlopt_optimize(work->search, z, &value) == NLOPT_OUT_OF_MEMORY) {
        return FAIL(scratch.context, CF_ERROR_MEMORY, "out of memory");
    }
    return work->status;
}

/* Of all the points so far that lie in the region, that of greatest g. */
static cf_status find_furthest(const profiler *work, profile_point *furthest) {
    furthest->g = -HUGE_VAL;
    for (size_t place = 0; place < work->function->point_count; place++) {
        profile_point at = {.g = -HUGE_VAL};
        memcpy(at.x, work->function->points[place].x, sizeof at.x);
        const double fall = work->peak->value - work->function->points[place].value;
        TRY(fall < work->request.drop + ACCURACY ? measure(work, at.x, &at.g, &at.c) : CF_OK);
        *furthest = at.g > furthest->g ? at : *furthest;
    }
    return CF_OK;
}

/* Where the end would be if L were quadratic; or nearer the peak, if that is far outside. */
static cf_status predict(const profiler *work, const profile_point *centre, profile_point *start) {
    double z[MOST_VARIABLES] = {0};
    double length = sqrt(2 * work->request.drop) / work->scale;
    start->c = HUGE_VAL;
    for (int halving = 0; halving < MOST_HALVINGS && start->c > MOST_AT_START; halving++) {
        slopes_in_z(work, centre->g_slopes, ldexp(length, -halving), z);
        to_variables(work, z, start->x);
        TRY(measure(work, start->x, &start->g, &start->c));
    }
    return CF_OK;
}

static cf_status find_centre(profiler *work, profile_point *centre) {
    double slopes[MOST_VARIABLES] = {0};
    const size_t count = work->function->count;
    *centre = (profile_point){0};
    memcpy(centre->x, work->peak->x, sizeof centre->x);
    TRY(measure(work, centre->x, &centre->g, &centre->c));
    if (work->request.figure < count) {
        centre->g_slopes[work->request.figure] = work->request.direction;
    } else {
        TRY(differentiate(work, centre));
    }
    slopes_in_z(work, centre->g_slopes, 1, slopes);
    work->scale = sqrt(dot(count, slopes, slopes));
    return CF_OK;
}

cf_status cf_profile_centre(objective *self, const objective_peak *peak, size_t figure,
                            double *value, double *deviation) {
    profiler work = {self, peak, {figure, 1}};
    profile_point centre;
    TRY(find_centre(&work, &centre));
    *value = centre.g;
    *deviation = work.scale;
    return CF_OK;
}

cf_status cf_profile_end(objective *self, const objective_peak *peak, profile_request request,
                         profile_end *end) {
    const double constant = 1e-9; /* a figure with a smaller deviation does not vary */
    profiler work = {self, peak, request};
    profile_point centre;
    profile_point start = {0};
    profile_point furthest = {0};
    TRY(find_centre(&work, &centre));
    *end = (profile_end){request.direction * centre.g, work.scale};
    if (!(work.scale > constant)) {
        return CF_OK;
    }
    TRY(predict(&work, &centre, &start));
    for (int attempt = 0; attempt <= MOST_ATTEMPTS; attempt++) {
        TRY(find_furthest(&work, &furthest));
        if (work.converged &&
            furthest.g <= work.end.value + work.end.error + ACCURACY * work.scale) {
            break;
        }
        work.converged = false;
        if (attempt < MOST_ATTEMPTS) {
            TRY(run_search(&work, attempt == 0 && start.g > furthest.g ? start.x : furthest.x));
        } else {
            TRY(differentiate(&work, &furthest));
            const bool settled = judge(&work, &furthest);
            work.end.error += settled ? 0 : 3 * fmax(furthest.g - centre.g, work.scale);
        }
    }
    *end = work.end;
    end->value *= request.direction;
    return CF_OK;
}
